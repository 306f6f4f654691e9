"""`study.from_file`: the fullest procedure that a stock's file allows, and the questions that its data leave open."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.wording import listed
from mse.config.build import Builder, present
from mse.config.compose import Config
from mse.engine.lanes import Chunk
from mse.engine.loop import run_chunk
from mse.engine.scenario import Scenario
from mse.estimators.refitting import StateSpace
from mse.evaluation.diagnostics import BIASED
from mse.evaluation.settings import Settings
from mse.reference.defaults import prepare

MOST_AGES = 12  # a refit's work grows with their cube
TRIAL_YEARS = 15
BIASED_START = 0.05  # the most by which a stand-in's first SSB may differ from the file's
USUAL_SCREEN = {"estimator": StateSpace().screening_keys()}  # that of study=ices_full
# Its years, which suit a rule that first acts in year 2. Those of the long term move together.
USUAL_FIRST_ADVICE = 2
USUAL_EARLY_YEARS = {"short": [2, 6], "medium": [7, 11]}
USUAL_LATE_YEARS = {"years": 21, "long": [12, 21], "window": [12, 21]}
FAILURES, USUAL_FAILURE = "five year classes fail", {"shocks": {"failure_years": [2, 6]}}


class Step(NamedTuple):
    """What one step decides: changes to the groups of the config, as in an entry of `compare`, and why."""

    changes: dict[str, Any]
    notes: list[Note]


def suited_to_file(config: Config, builder: Builder | None = None) -> tuple[Config, list[Note]]:
    """The config of a study that suits its stock's file, and notes on what was chosen. What was typed stands.

    Args:
        config: The study as it was given. It is not changed.
        builder: One whose models may be used again, so that the file is read only once.
    """
    builder = builder or Builder(config)
    notes = []
    for step in (_present_recruitment, _first_year, _procedure):
        changes, step_notes = step(builder.for_config(config))
        options = {stage: name for stage, name in changes.items() if isinstance(name, str)}
        nodes = builder.for_config(config).nodes(changes)
        config = replace(config, values=config.values | nodes, choices=config.choices | options)
        notes += step_notes
    study = _study(builder.for_config(config))
    years = _managed_years(builder.for_config(config))
    return replace(config, values=config.values | years | {"study": study}), notes


def _present_recruitment(builder: Builder) -> Step:
    """A rule that is tuned to year classes that no longer come would be neither safe nor true to its promise."""
    if "fit_years" in builder.config.values["model"]:
        return Step({}, [])
    years = _part(builder, "model").conditioning.poorer_period()
    if not years:
        return Step({}, [])
    text = (
        f"recruitment has been poorer since the year class of {years[0]}, so the rule is tuned to that "
        f"period: model.fit_years=[{years[0]},{years[1]}]. For all year classes, give model.fit_years=null."
    )
    return Step({"model": {"fit_years": list(years)}}, [Note(text, "tuned_to_poorer_period", "recruitment", "high")])


def _first_year(builder: Builder) -> Step:
    """Without its TAC, the year between the data and the first advice needs an F."""
    year = _part(builder, "model").conditioning.first_year()
    cycle = _part(builder, "advice").dated(year)
    intermediate_years = cycle.catch_lag - 1
    if len(cycle.agreed) >= intermediate_years or "intermediate_f" in builder.config.values["forecast"]:
        return Step({}, [])
    text = (
        f"the TAC of {year} is not given, so that year is fished at the last F, as every forecast then assumes. "
        'Give it as "advice.agreed=[tonnes]".'
    )
    return Step({"forecast": {"intermediate_f": "last"}}, [Note(text, "first_tac_not_given", "forecast", "low")])


def _procedure(builder: Builder) -> Step:
    """The first that will do of: a refit to the file's own surveys, a refit to an assumed one, and the shortcut."""
    model, estimator = _part(builder, "model"), _part(builder, "estimator")
    typed_groups = {key.partition(".")[0] for key in builder.config.typed}
    if "observation" in typed_groups:
        return Step({}, [])
    if not estimator.fits_real_data:
        return Step({"observation": "perfect" if estimator.reads_truth else "survey"}, [])

    ages = len(model.past[-1][0].caught)
    has_own_fit = model.conditioning.fit_configuration() is not None
    if ages > MOST_AGES and not has_own_fit and "estimator" not in builder.config.typed:
        return _shortcut(f"With {ages} ages, refits are slow. Give estimator=state_space if you can wait.")

    with_real_surveys = _failure(builder, {})
    if not with_real_surveys:
        surveys = [series.survey.name for series in _part(builder, "observation").continuing_surveys(model)]
        text = f"The assessment is refitted every year, to {listed(['the catch at age', *surveys])}."
        return Step({}, [Note(text, "refitted", "assessment")])

    with_assumed_survey = _failure(builder, {"observation": "survey"})
    if not with_assumed_survey:
        text = "the assessment is refitted every year, but to a survey with assumed errors."
        note = Note(f"{text} The cause: {with_real_surveys}", "assumed_survey", "assessment", "high")
        return Step({"observation": "survey"}, [note])

    if "estimator" in typed_groups:
        raise InputError(with_assumed_survey)
    return _shortcut(with_assumed_survey)


def _shortcut(cause: str) -> Step:
    text = f"a shortcut with an assumed error stands for the assessment, which tends to understate risk. {cause}"
    return Step({"observation": "perfect", "estimator": "shortcut"}, [Note(text, "shortcut", "assessment", "high")])


def _failure(builder: Builder, changes: dict[str, Any]) -> str:
    """Why the procedure with these changes will not do, if a run without noise shows that.

    The advice takes the file's estimates, so a rule must not be tuned to make up for a bias that is only ours.
    """
    try:
        candidate = prepare(builder.from_nodes(builder.nodes(changes)))
        run = run_chunk(Chunk([candidate], [0], range(1), TRIAL_YEARS, seed=None, extras=("errors",)))
    except InputError as error:
        return str(error)
    if "ssb_error" not in run.variables:  # the rule needs no assessment
        return ""
    scenario = candidate.scenario
    standing = scenario.estimator.standing(scenario.model, scenario.observation)
    has_own_keys = any(key.startswith("estimator.") for key in builder.config.typed)
    if standing.is_own or (has_own_keys and standing.conditioned_ratio is None):
        return ""  # any bias is the real assessment's, or is that of the model which the user asked for
    errors = run.variables["ssb_error"]
    ratios = 1 + errors[~np.isnan(errors)]
    if abs(ratios[0] - 1) > BIASED_START:
        return f"Our state-space model begins with {ratios[0]:.3g} times the file's SSB."
    usual = np.median(ratios)
    if abs(np.log(usual)) > BIASED:
        return f"Our state-space model finds {usual:.2g} times the SSB of the stock that the file describes."
    return ""


def _managed_years(builder: Builder) -> dict[str, Any]:
    """The run's length and windows, counted from the rule's first year. Any that the user has set stand."""
    config, delay = builder.config, _delay(builder.from_nodes(builder.nodes({})))

    def is_usual(key: str, value: Any) -> bool:
        return config.values.get(key) == value and key not in config.typed

    usual: dict[str, Any] = USUAL_EARLY_YEARS | USUAL_LATE_YEARS
    movable = [key for key in USUAL_EARLY_YEARS if is_usual(key, usual[key])]
    if all(is_usual(key, value) for key, value in USUAL_LATE_YEARS.items()):
        movable += USUAL_LATE_YEARS
    moved = {key: np.add(usual[key], delay).tolist() for key in movable}
    years = moved.get("years", config.values.get("years", Settings.years))
    return {key: value for key, value in moved.items() if np.max(value) <= years}


def _delay(scenario: Scenario) -> int:
    """The years by which the rule first acts later than study=ices_full expects. It is −1 for year 1."""
    return scenario.first_advice - USUAL_FIRST_ADVICE


def _study(builder: Builder) -> dict[str, Any]:
    """The study's keys, with the screen and the tests of robustness that suit its estimator and its model."""
    scenario = builder.from_nodes(builder.nodes({}))
    estimator = scenario.estimator
    study = dict(builder.config.values["study"])
    if estimator.screening_keys() is None:
        study["screen"] = None
    elif study.get("screen") == USUAL_SCREEN:
        study["screen"] = {"estimator": estimator.screening_keys()}

    tests = dict(study.get("test_models") or {})
    if tests.get(FAILURES) == USUAL_FAILURE and not any(FAILURES in key for key in builder.config.typed):
        failure_years = np.add(USUAL_FAILURE["shocks"]["failure_years"], _delay(scenario)).tolist()
        tests[FAILURES] = {"shocks": {"failure_years": failure_years}}
    if estimator.reads_truth:  # and so no survey
        tests = {name: changes for name, changes in present(tests).items() if "observation" not in changes}
    tests |= {name: {"estimator": keys} for name, keys in estimator.stress_tests().items()}
    variants = {name: {"model": keys} for name, keys in scenario.model.conditioning.variants().items()}
    study["test_models"] = variants | tests
    return study


def _part(builder: Builder, stage: str) -> Any:
    return builder.part(stage, builder.config.values[stage])
