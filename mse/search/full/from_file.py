"""`study.from_file`: the fullest procedure that a stock's file allows, and the doubts that its data leave."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from mse.base.errors import InputError
from mse.base.wording import listed
from mse.config.build import Builder, present
from mse.engine.lanes import Chunk
from mse.engine.loop import run_chunk
from mse.engine.scenario import Scenario
from mse.estimators.estimator import Perfect, Shortcut
from mse.estimators.refitting import StateSpace
from mse.evaluation.diagnostics import BIASED
from mse.reference.defaults import prepare

MOST_AGES = 12  # a refit's work grows with their cube
TRIAL_YEARS = 15


def suit(builder: Builder) -> list[str]:
    """Changes the builder's config, and returns what it did and why. What the user has typed stands."""
    notes = [*_present_recruitment(builder), *_first_year(builder), *_procedure(builder)]
    scenario, study = _scenario(builder), dict(builder.config.values["study"])
    tests = dict(study.get("test_models") or {})
    if not isinstance(scenario.estimator, StateSpace):
        study["screen"] = None
    if isinstance(scenario.estimator, Shortcut | Perfect):  # they see no survey
        tests = {name: each for name, each in present(tests).items() if "observation" not in each}
    if isinstance(scenario.estimator, Shortcut):
        tests["SSB overestimated by 20 %"] = {"estimator": {"bias": 0.2}}
    own = {name: {"model": keys} for name, keys in scenario.model.conditioning.variants().items()}
    study["test_models"] = own | tests
    builder.config = replace(builder.config, values=builder.config.values | {"study": study})
    return notes


def _present_recruitment(builder: Builder) -> Iterator[str]:
    """A rule that is tuned to year classes that no longer come would be neither safe nor true to its promise."""
    values = builder.config.values["model"]
    if "fit_years" not in values and (years := builder.part("model", values).conditioning.poorer_period()):
        _change(builder, {"model": {"fit_years": list(years)}})
        yield (
            f"Check: recruitment has been poorer since the year class of {years[0]}, so the rule is tuned to that "
            f"period: model.fit_years=[{years[0]},{years[1]}]. For all year classes, give model.fit_years=null."
        )


def _first_year(builder: Builder) -> Iterator[str]:
    values = builder.config.values
    model, cycle = (builder.part(stage, values[stage]) for stage in ("model", "advice"))
    if len(cycle.agreed) + 1 < cycle.catch_lag and "intermediate_f" not in values["forecast"]:
        _change(builder, {"forecast": {"intermediate_f": "last"}})
        yield (
            f"Check: the TAC of {model.conditioning.first_year()} is not given, "
            "so that year is fished at the last F, as every "
            'forecast then assumes. Give it as "advice.agreed=[tonnes]".'
        )


def _procedure(builder: Builder) -> Iterator[str]:
    """The file's own surveys, or else an assumed one, or else the shortcut."""
    values, typed = builder.config.values, builder.config.typed
    model, estimator = (builder.part(stage, values[stage]) for stage in ("model", "estimator"))
    has_own, ages = model.conditioning.fit_configuration() is not None, len(model.past[-1][0].caught)
    if any(key.split(".")[0] == "observation" for key in typed):
        return
    if not isinstance(estimator, StateSpace):
        _change(builder, {"observation": "perfect" if isinstance(estimator, Shortcut | Perfect) else "survey"})
        return
    if ages > MOST_AGES and not has_own and "estimator" not in typed:
        why = f"With {ages} ages, refits are slow. Give estimator=state_space if you can wait."
    elif not (why := _failure(builder, {}, has_own)):
        names = listed(fleet.survey.name for fleet in model.conditioning.series() if fleet.lead is not None)
        whose = "The file's own assessment" if has_own else "The state-space model, with its usual settings,"
        yield f"{whose} is refitted every year, to {names}."
        return
    elif not (why_not := _failure(builder, {"observation": "survey"})):
        _change(builder, {"observation": "survey"})
        yield f"Check: the assessment is refitted every year, but to a survey with assumed errors. The cause: {why}"
        return
    elif any(key.split(".")[0] == "estimator" for key in typed):
        raise InputError(why_not)
    else:
        why = why_not
    _change(builder, {"observation": "perfect", "estimator": "shortcut"})
    yield f"Check: a shortcut with an assumed error stands for the assessment, which tends to understate risk. {why}"


def _failure(builder: Builder, changes: dict[str, Any], is_own: bool = False) -> str:
    """Why this procedure will not do, if a run without noise shows that.

    The advice takes the file's estimates, so a rule must not be tuned to make up for a bias that is only ours.
    """
    try:
        candidate = prepare(builder.from_nodes(builder.nodes(changes)))
        run = run_chunk(Chunk([candidate], [0], range(1), TRIAL_YEARS, seed=None, extras=("errors",)))
    except InputError as error:
        return str(error)
    errors = run.variables.get("ssb_error", np.zeros(1))
    ratios = 1 + errors[~np.isnan(errors)]
    worst = max(ratios[0], np.median(ratios), key=lambda ratio: abs(np.log(ratio)))
    if is_own or abs(np.log(worst)) < BIASED:
        return ""
    return f"Our state-space model finds {worst:.2g} times the SSB of the stock that the file describes."


def _scenario(builder: Builder) -> Scenario:
    return builder.from_nodes(builder.nodes({}))


def _change(builder: Builder, changes: dict[str, Any]) -> None:
    config, options = builder.config, {stage: name for stage, name in changes.items() if isinstance(name, str)}
    builder.config = replace(config, values=config.values | builder.nodes(changes), choices=config.choices | options)
