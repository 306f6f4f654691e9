"""`study.from_file`: the fullest procedure that a stock's file allows, and the doubts that its data leave."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from mse.base.errors import InputError
from mse.config.build import Builder, present
from mse.engine.loop import run_quietly
from mse.engine.scenario import Scenario
from mse.estimators.estimator import Shortcut
from mse.estimators.refitting import StateSpace
from mse.management.sampling import Surveys
from mse.reference.defaults import prepare

MOST_AGES = 12  # with more, refits take hours
DECLARE = 'Give model.survey_file, or declare one: "observation.surveys.autumn={ages:[1,5],time:0.8,sd:0.3}".'


def suit(builder: Builder) -> list[str]:
    """Changes the builder's config, and returns what it did and why. What the user has typed stands."""
    notes = [*_present_recruitment(builder), *_procedure(builder), *_first_year(builder)]
    scenario, study = _scenario(builder), dict(builder.config.values["study"])
    tests = dict(study.get("test_models") or {})
    if not isinstance(scenario.estimator, StateSpace):
        study["screen"] = None
    if isinstance(scenario.estimator, Shortcut):  # it sees no survey
        tests = {name: each for name, each in present(tests).items() if "observation" not in each}
        tests["SSB overestimated by 20 %"] = {"estimator": {"bias": 0.2}}
    own = {name: {"model": keys} for name, keys in scenario.model.variants().items()}
    study["test_models"] = own | tests
    builder.config = replace(builder.config, values=builder.config.values | {"study": study})
    return notes


def _present_recruitment(builder: Builder) -> Iterator[str]:
    """A rule that is tuned to year classes that no longer come would be neither safe nor true to its promise."""
    values = builder.config.values["model"]
    if "fit_years" not in values and (years := builder.part("model", values).poorer_period()):
        _change(builder, {"model": {"fit_years": list(years)}})
        yield (
            f"Check: recruitment has been poorer since the year class of {years[0]}, so the rule is tuned to that "
            f"period: model.fit_years=[{years[0]},{years[1]}]. For all year classes, give model.fit_years=null."
        )


def _procedure(builder: Builder) -> Iterator[str]:
    config = builder.config
    if any(key in config.typed for key in ("observation", "estimator")):
        return
    model = builder.part("model", config.values["model"])
    has_own = model.fit_configuration() is not None
    if (ages := len(model.past[-1][0].caught)) > MOST_AGES and not has_own:
        why = f"with {ages} ages, refits would take hours. Give estimator=state_space if you can wait."
    elif not (why := _failure(builder, {})):
        names = (fleet.survey.name for fleet in Surveys.fleets(_scenario(builder).observation, model)[1:])  # type: ignore[arg-type]
        whose = "The file's own assessment" if has_own else "The state-space model, with its usual settings,"
        yield f"{whose} is refitted every year, to the catch and the surveys {', '.join(names)}."
        return
    elif any(key.startswith("observation.") for key in config.typed):
        raise InputError(why)
    elif not _failure(builder, {"observation": "survey"}):
        _change(builder, {"observation": "survey"})
        cause = f"The file's own cannot be used: {why}" if len(model.fleets()) > 1 else DECLARE
        yield f"Check: the assessment is refitted every year, but to a survey whose errors are assumed. {cause}"
        return
    _change(builder, {"observation": "perfect", "estimator": "shortcut"})
    yield f"Check: a shortcut with an assumed error stands for the assessment, which tends to understate risk: {why}"


def _failure(builder: Builder, changes: dict[str, Any]) -> str:
    """Why the first advice cannot be given, if it cannot."""
    try:
        scenario = builder.from_nodes(builder.nodes(changes))
        run_quietly(prepare(scenario), scenario.first_advice)
    except InputError as error:
        return str(error)
    return ""


def _first_year(builder: Builder) -> Iterator[str]:
    scenario = _scenario(builder)
    if scenario.first_advice < scenario.advice.catch_lag and "intermediate_f" not in builder.config.values["forecast"]:
        _change(builder, {"forecast": {"intermediate_f": "last"}})
        yield (
            f"Check: the TAC of {scenario.model.first_year()} is not given, so that year is fished at the last F, "
            'as every forecast then assumes. Give it as "advice.agreed=[tonnes]".'
        )


def _scenario(builder: Builder) -> Scenario:
    return builder.from_nodes(builder.nodes({}))


def _change(builder: Builder, changes: dict[str, Any]) -> None:
    config, options = builder.config, {stage: name for stage, name in changes.items() if isinstance(name, str)}
    builder.config = replace(config, values=config.values | builder.nodes(changes), choices=config.choices | options)
