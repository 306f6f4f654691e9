"""What a run tested, in words, and the stock's own past to set beside it."""

from collections.abc import Iterator
from string import Formatter
from typing import Any

import numpy as np
import pandas as pd

from mse.base.parameters import Parameters
from mse.base.wording import POINTS, counted, listed, parameter, short, stated
from mse.engine.lanes import Candidate
from mse.engine.scenario import Scenario
from mse.estimators.estimator import Perfect
from mse.observation.errors import Observation
from mse.population.model import OperatingModel
from mse.reference.defaults import sources

PAST = ["calendar_year", "variable", "value", "lower", "upper"]


def tested(candidate: Candidate, used: set[str]) -> dict[str, Any]:
    """`used` is what the advice depended on."""
    scenario = candidate.scenario
    reads_data = bool(used - {"estimator", "quota", "catch"})
    is_perfect = isinstance(scenario.estimator, Perfect) and not (reads_data and scenario.observation != Observation())
    stock, uncertainty = scenario.model.in_words()
    named = (f"{POINTS[name]} {amount} ({source})" for name, (amount, source) in _points(candidate).items())
    return {
        "stock": " ".join([stock, *_changes(scenario.shocks, "Unknown to management")]),
        "uncertainty": uncertainty,
        "data": _data(scenario) if reads_data else "No surveys or catch samples are read.",
        "assessment": _assessment(scenario) if "estimator" in used or is_perfect else "The rule needs none.",
        "timing": " ".join([*_timing(scenario), *_changes(scenario.implementation, "The fleet misses the advice")]),
        "in_words": in_words(scenario),
        "points": f"{'; '.join(named)}.",
        "perfect_knowledge": is_perfect,
    }


def in_words(scenario: Scenario) -> str:
    """The rule, with its limits, gear and releases."""
    others = (("limits", "Limits on the TAC"), ("gear", "Gear"), ("release", "Releases"))
    changes = (sentence for stage, title in others for sentence in _changes(getattr(scenario, stage), title))
    return " ".join([_part(scenario.rule), *changes])


def _part(part: Any) -> str:
    """Its own sentence or else its docstring's, and then the settings that this leaves out."""
    values, doc = part.values(), (type(part).__doc__ or "").strip().split("\n")[0].replace("`", "")
    if template := vars(type(part)).get("in_words"):  # a subclass may do something else
        named = {name for _, name, *_ in Formatter().parse(template)}
        sentence = template.format(**{name: parameter(part.key(name)).amount(values[name]) for name in named if name})
        return " ".join([sentence, *_changes(part, "Also", but=named)])
    own = [f"Your own, {type(part).__name__}."] if doc.startswith(f"{type(part).__name__}(") or not doc else [doc]
    settings = [stated(part.key(name), value) for name, value in values.items() if value is not None]
    return " ".join(own + [f"Settings: {'; '.join(settings)}."] * bool(settings))


def _changes(part: Parameters, title: str, but: Any = ()) -> list[str]:
    """A sentence on the keys that are not at their defaults, if any."""
    usual = {name: getattr(type(part), name, None) for name in part.values()}
    changed = {name: value for name, value in part.values().items() if name not in but and value != usual[name]}
    settings = [stated(part.key(name), value) for name, value in changed.items() if not isinstance(value, dict)]
    return [f"{title}: {'; '.join(settings)}."] if settings else []


def _assessment(scenario: Scenario) -> str:
    estimator = scenario.estimator
    if getattr(estimator, "method", None) == "filter":
        return "The state-space model, updated by a filter that keeps the first fit's parameters. It is approximate."
    return _part(estimator)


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
    if scenario.first_advice > 1:
        first = f"{'year ' * (start == 1)}{start + scenario.first_advice - 1}"
        before = f"the agreed {listed(f'{tac:,.0f} t' for tac in cycle.agreed)} are caught" if cycle.agreed else ""
        yield f"The rule starts in {first}; until then {before or 'F is assumed'}."


def _points(candidate: Candidate) -> dict[str, tuple[str, str]]:
    scenario, points = candidate
    found = sources(scenario.model)
    target = found["f_msy"] if "f_msy" in scenario.model.conditioning.given_points() else points.target_basis
    biomass = {name: (f"{short(getattr(points, name))} t", found[name]) for name in ("blim", "btrigger")}
    return biomass | {"f_target": (short(points.f_target), target)}


def past(model: OperatingModel[Any]) -> pd.DataFrame:
    """The years before year 1, where they are real: the best estimates, and the middle 90 % of the replicates'."""
    tables = []
    for name, (best, *draws) in model.conditioning.past_estimates().items():
        lower, upper = np.quantile(draws, [0.05, 0.95], axis=0) if draws else (np.nan, np.nan)
        years = model.conditioning.first_year() + np.arange(-len(best), 0)
        tables.append(pd.DataFrame(dict(zip(PAST, (years, name, best, lower, upper), strict=True))))
    return pd.concat(tables) if tables else pd.DataFrame(columns=PAST, dtype=float).astype({"variable": str})
