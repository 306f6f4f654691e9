"""Checks on keys that were set and changed nothing.

A run records what its advice used: `estimator`, `quota` (it set a TAC), and the kinds of data that were read, such
as `index`, `catch` and `surveys`. A key is idle if it acts only on something that was not used.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import fields

import numpy as np

from mse.base.notes import Note
from mse.base.wording import listed
from mse.engine.lanes import Candidate
from mse.engine.loop import run_quietly
from mse.engine.scenario import STAGES, Scenario
from mse.observation.errors import Observation

UNREAD = "on this advice, which does not use those data"
SAMPLED = {"index", "index at age", "catch", "catch at age", "lengths"}  # the kinds of data of observation=survey
TRIAL_TACS = (1e-4, 1e4)  # times MSY


def without_effect(candidates: Sequence[Candidate], used: Sequence[set[str]], years: int) -> Iterator[Note]:
    """Notes on what changes nothing in any scenario that sets it.

    Args:
        candidates: Those of one run.
        used: For each of them, what its advice used.
        years: The length of the run.
    """
    used_by_any = set[str]().union(*used)
    scenarios = [candidate.scenario for candidate in candidates]
    for scenario, used_here in zip(scenarios, used, strict=True):
        if "estimator" not in used_here and not scenario.estimator.is_exact:
            text = f"estimator keys have no effect on {scenario.rule_name}: its advice does not use them."
            if "estimator" in used_by_any:
                yield Note(f"The {text}", "idle_estimator", "keys")
            else:
                yield Note(f"the {text}", "idle_estimator", "keys", "minor")
    has_named_series = any(scenario.observation.series_models(scenario.model) for scenario in scenarios)
    if has_named_series and "surveys" not in used_by_any:
        text = f"observation=assessment has no effect {UNREAD}. An index rule or estimator=state_space does."
        yield Note(text, "idle_surveys", "keys", "minor")

    # Errors in every kind of data, as in observation=survey, describe the sampling and not this advice.
    reads_data = bool(used_by_any & SAMPLED)
    for reason, keys in _idle_everywhere(candidates, used, years).items():
        is_spare = reads_data and keys[0].startswith("observation.") and _samples_all(scenarios[0].observation)
        text = f"{listed(keys)} {'has' if len(keys) == 1 else 'have'} no effect {reason}."
        yield Note(text, "idle_key", "keys", "info" if is_spare else "minor")
    if any(len(scenario.advice.agreed) >= years for scenario in scenarios):
        text = "advice.agreed covers every year, so the rule never acts. Give more years."
        yield Note(text, "rule_never_acts", "keys", "critical")


def _idle_everywhere(candidates: Sequence[Candidate], used: Sequence[set[str]], years: int) -> dict[str, list[str]]:
    """The keys that act in no scenario, by the reason."""
    reasons: dict[str, str] = {}
    working: set[str] = set()
    for candidate, used_here in zip(candidates, used, strict=True):
        idle = _idle(candidate, used_here, years, working)
        working |= _changed(candidate.scenario) - idle.keys()
        for key, reason in idle.items():
            reasons.setdefault(key, reason)
    keys = defaultdict(list)
    for key, reason in reasons.items():
        if key not in working:
            keys[reason].append(key)
    return keys


def _idle(candidate: Candidate, used: set[str], years: int, working: set[str]) -> dict[str, str]:
    """The reason for each key that is set and idle. Keys in `working` act in another scenario, so need no trial."""
    scenario = candidate.scenario
    changed = _changed(scenario)
    idle: dict[str, str] = {}
    for stage in STAGES:
        idle |= getattr(scenario, stage).idle_keys()
    idle |= dict.fromkeys(scenario.observation.unread_keys(used), UNREAD)

    if "advice.last_tac" in changed:
        last_tac_keys = {"advice.last_tac"}
    else:  # where no TAC is known, the reported catch stands for it
        last_tac_keys = {"observation.catch_sd", "observation.catch_bias"} & idle.keys()
    if (last_tac_keys & changed) - working:
        idle["advice.last_tac"] = "here: no limit, lag or rule looks back to it"
        if _looks_back(candidate):
            idle = {key: reason for key, reason in idle.items() if key not in last_tac_keys}

    idle |= dict.fromkeys(_unused_forecast(scenario, used), "on this advice, which makes no such forecast")
    if not used & {"quota", "catch"}:
        idle["advice.basis"] = "on this advice, which sets no TAC"
    if not used - {"quota"}:
        idle |= dict.fromkeys(("advice.data_lag", "advice.advice_lag"), "on this advice, which uses no data")
    schedule = scenario.release.schedule
    if any(schedule[years:]) and not any(schedule[:years]):
        idle["release.schedule"] = "within the years of the run"
    return {key: reason for key, reason in idle.items() if key in changed}


def _unused_forecast(scenario: Scenario, used: set[str]) -> Iterator[str]:
    has_intermediate_year = scenario.advice.catch_lag > 1
    forecasts_by_age = "estimator" in used and scenario.estimator.gives_ages
    for key in scenario.forecast.config():
        is_used = has_intermediate_year if key == "forecast.intermediate_f" else forecasts_by_age
        if not is_used:
            yield key


def _changed(scenario: Scenario) -> set[str]:
    """The keys that depart from their defaults."""
    changed = set()
    for stage in STAGES:
        part = getattr(scenario, stage)
        for field in fields(part):
            if repr(getattr(part, field.name)) not in (repr(field.default), "{}"):
                changed.add(part.key(field.name))
    return changed


def _looks_back(candidate: Candidate) -> bool:
    """Whether the TAC of year 0 changes any catch. Only a trial can tell what a rule makes of it."""
    scenario, points = candidate
    years = scenario.first_advice + scenario.advice.lag
    catches = []
    for times in TRIAL_TACS:
        trial = scenario.but({"advice.last_tac": times * points.msy})
        catches.append(run_quietly(Candidate(trial, points), years).catch)
    return not np.array_equal(catches[0], catches[1])


def _samples_all(errors: Observation) -> bool:
    return all(getattr(errors, key.name) for key in fields(Observation) if key.name.endswith("_sd"))
