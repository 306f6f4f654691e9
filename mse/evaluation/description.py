"""What a run tested, in words, and the stock's own past to set beside it."""

from collections.abc import Iterator
from string import Formatter
from typing import Any

import numpy as np
import pandas as pd

from mse.base.parameters import Parameters
from mse.base.wording import POINTS, counted, listed, parameter, short, stated, years
from mse.engine.lanes import Candidate
from mse.engine.scenario import Scenario
from mse.evaluation.diagnostics.stand_in import assessment_kind
from mse.observation.errors import Observation
from mse.population.model import OperatingModel
from mse.reference.defaults import sources

PAST = ["calendar_year", "variable", "value", "lower", "upper"]


def scenario_description(candidate: Candidate, used: set[str]) -> dict[str, Any]:
    """A row of the table `tested`: a few sentences on each part of the scenario.

    Args:
        candidate: The scenario and its reference points.
        used: What its advice depended on in the run.
    """
    scenario = candidate.scenario
    reads_data = bool(used - {"estimator", "quota", "catch"})
    reads_errors = reads_data and scenario.observation != Observation()
    is_perfect = scenario.estimator.is_exact and not reads_errors
    stock, uncertainty = scenario.model.in_words()
    return {
        "stock": " ".join([stock, *_changes(scenario.shocks, "Unknown to management")]),
        "uncertainty": uncertainty,
        "data": _data(scenario) if reads_data else "No surveys or catch samples are read.",
        "assessment": _assessment(scenario) if "estimator" in used or is_perfect else "The rule needs none.",
        "assessment_kind": assessment_kind(scenario, used) or "",
        "timing": " ".join([*_timing(scenario), *_changes(scenario.implementation, "The fleet misses the advice")]),
        "in_words": in_words(scenario),
        "points": _points(candidate),
        "perfect_knowledge": is_perfect,
    }


def in_words(scenario: Scenario) -> str:
    """The rule, with its limits, gear and releases."""
    sentences = [
        _part(scenario.rule),
        *_changes(scenario.limits, "Limits on the TAC"),
        *_changes(scenario.gear, "Gear"),
        *_changes(scenario.release, "Releases"),
    ]
    return " ".join(sentences)


def _part(part: Any) -> str:
    """Its own sentence or else its docstring's, and then the settings that this leaves out."""
    kind, values = type(part), part.values()
    template = vars(kind).get("in_words")  # never an inherited one, as a subclass may do something else
    if template:
        named = {name for _, name, *_ in Formatter().parse(template) if name}
        amounts = {name: parameter(part.key(name)).amount(values[name]) for name in named}
        return " ".join([template.format(**amounts), *_changes(part, "Also", but=named)])
    sentence = (kind.__doc__ or "").strip().split("\n")[0].replace("`", "")
    if not sentence or sentence.startswith(f"{kind.__name__}("):  # a dataclass's own docstring is its signature
        sentence = f"Your own, {kind.__name__}."
    settings = [stated(part.key(name), value) for name, value in values.items() if value is not None]
    return f"{sentence} Settings: {'; '.join(settings)}." if settings else sentence


def _changes(part: Parameters, title: str, but: Any = ()) -> list[str]:
    """A sentence on the keys that are not at their defaults, if any."""
    settings = []
    for name, value in part.values().items():
        is_changed = value != getattr(type(part), name, None)
        if is_changed and name not in but and not isinstance(value, dict):
            settings.append(stated(part.key(name), value))
    return [f"{title}: {'; '.join(settings)}."] if settings else []


def _assessment(scenario: Scenario) -> str:
    estimator = scenario.estimator
    description = estimator.own_description() or _part(estimator)
    if estimator.is_exact or not scenario.model.conditioning.files():
        return description
    if estimator.standing(scenario.model, scenario.observation).is_own:
        return f"{description} It is the file's own assessment."
    return f"{description} It is a stand-in for the file's own assessment."


def _data(scenario: Scenario) -> str:
    errors = scenario.observation
    names = [series.survey.name for series in errors.continuing_surveys(scenario.model)]
    if names:
        read = f"The catch at age, and the surveys {listed(names)}, each with its own errors."
        if not scenario.samples_ages:
            read = f"The biomass index of {getattr(scenario.rule, 'survey', None) or names[0]}, with its own errors."
        return " ".join([read, *_changes(errors, "Also")])
    return " ".join(["The catch, and one survey of the whole stock.", *(_changes(errors, "Errors") or ["No errors."])])


def _timing(scenario: Scenario) -> Iterator[str]:
    cycle, start = scenario.advice, scenario.model.conditioning.first_year()
    every = "every year" if scenario.interval == 1 else f"every {scenario.interval} years"
    form = f"a TAC on {cycle.basis}" if scenario.sets_tac else "followed as it stands"
    lag = f"{counted(cycle.catch_lag, 'year')} after the last catch data" if cycle.lag else "with no lag"
    yield f"Advice is given {every}, and is {form}. It applies {lag}."
    if scenario.first_advice == 1:
        return
    first = f"year {scenario.first_advice}" if start == 1 else str(start + scenario.first_advice - 1)
    agreed = [f"{tac:,.0f} t for {years(year, year, start)}" for year, tac in enumerate(cycle.agreed, start=1)]
    before = f"the agreed {listed(agreed)} are caught" if agreed else "F is assumed"
    yield f"The rule starts in {first}; until then {before}."


def _points(candidate: Candidate) -> str:
    """B_lim, B_trigger and the target F, each with its source."""
    scenario, points = candidate
    source = sources(scenario.model)
    is_given = "f_msy" in scenario.model.conditioning.given_points()
    target_source = source["f_msy"] if is_given else points.target_basis
    return (
        f"{POINTS['blim']} {short(points.blim)} t ({source['blim']}); "
        f"{POINTS['btrigger']} {short(points.btrigger)} t ({source['btrigger']}); "
        f"{POINTS['f_target']} {short(points.f_target)} ({target_source})."
    )


def past(model: OperatingModel[Any]) -> pd.DataFrame:
    """The years before year 1, where they are real: the best estimates, and the middle 90 % of the replicates'."""
    tables = []
    for name, (best, *draws) in model.conditioning.past_estimates().items():
        lower, upper = np.quantile(draws, [0.05, 0.95], axis=0) if draws else (np.nan, np.nan)
        calendar_years = model.conditioning.first_year() + np.arange(-len(best), 0)
        tables.append(pd.DataFrame(dict(zip(PAST, (calendar_years, name, best, lower, upper), strict=True))))
    return pd.concat(tables) if tables else pd.DataFrame(columns=PAST, dtype=float).astype({"variable": str})
