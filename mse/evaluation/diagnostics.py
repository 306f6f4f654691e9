"""What to beware of in a scenario: its reference points, and keys in another unit or with nothing to act on."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import fields
from typing import Any

import numpy as np

from mse.base.wording import POINTS, listed, rounded, setting
from mse.engine.lanes import Candidate
from mse.engine.loop import run_quietly
from mse.engine.scenario import STAGES, Scenario
from mse.estimators.estimator import Perfect, Shortcut
from mse.estimators.production import Production
from mse.evaluation.settings import Settings
from mse.management.points import OFFICIAL
from mse.observation.errors import Observation
from mse.population.shocks import CHANGING
from mse.reference.defaults import AT_MSY, AT_TRIGGER, management_points

FAR = 100  # times: far enough from the stock's own level to be a slip of the unit, which is 1000 times
HIGHEST_SHARE = 3  # no SD, bias or limit on change is as much as 300 %
REACH = 1.4  # an unfished stock that is less than this times B_lim is often below it
BIASED = 0.2  # of an estimator's median log error; in a single year, twice this
SCATTERED = 4  # times, from the 5th percentile of its estimate ÷ the truth to the 95th
SSB_KEYS = ("model.collapse_ssb", "model.recovery_ssb", "limits.above_ssb")
CATCH_KEYS = (
    "limits.max_increase_tonnes",
    "limits.max_decrease_tonnes",
    "limits.floor",
    "limits.cap",
    "advice.agreed",
    "advice.last_tac",
)
IN_ORDER = (("f_msy_lower", "f_msy"), ("f_msy", "f_msy_upper"), ("f_msy", "f_lim"), ("f_pa", "f_lim"), ("blim", "bpa"))
SHARE_ENDINGS = (
    *("sd", "bias", "max_increase", "multiplier", "noise", "creep"),
    *(f"{name}_{how}" for name in CHANGING if name != "selection" for how in ("step", "trend")),
)
UNREAD = "on this advice, which does not use those data"
SAMPLED = {"index", "index at age", "catch", "catch at age", "lengths"}  # the kinds of data of observation=survey


def cautions(candidates: Sequence[Candidate]) -> Iterator[str]:
    """The models' own notes, and then all that can be told before a run."""
    models: dict[str, list[str]] = defaultdict(list)
    for candidate in candidates:
        scenario, points = candidate
        taken = [f"Try shocks.{name}_trend" for name in scenario.shocks.changes]
        yield from (note for note in scenario.model.notes() if not any(hint in note for hint in taken))
        yield from _out_of_scale(candidate)
        yield from scenario.rule.cautions(points)
        for caution in _about_points(candidate):
            models[caution] += [scenario.model_name] * (scenario.model_name not in models[caution])
    for caution, names in models.items():
        if f"Check: on{caution.removeprefix('On')}" not in models:  # the same, for a rule that does not use it
            yield caution.replace("{}", "this stock" if names == ["assessment"] else listed(names))


def _about_points(candidate: Candidate) -> Iterator[str]:
    scenario, points = candidate
    if official := [f"{POINTS[name]} {setting(getattr(points, name))}" for name in points.official.split()]:
        yield f"The official reference points of {{}} are used: {', '.join(official)}."
    if points.target_basis not in (OFFICIAL, AT_MSY, AT_TRIGGER):
        usual, defaults = management_points(scenario.model), scenario.rule.defaults(points).items()
        is_used = any(getattr(scenario.rule, key) == value not in points.limits for key, value in defaults)
        yield (
            f"{'Check: on' if is_used else 'On'} {{}}, rules default to F {usual.f_target:g}, our estimate of "
            f"{usual.target_basis}. Give the official F_msy as model.f_msy."
        )
    elif points.msy_is_proxy:
        yield "On {}, yield has no clear peak, so F at 40 % of unfished spawners stands for F_msy."
    if points.target_basis == AT_TRIGGER:
        yield "On {}, F_msy leaves less than B_trigger, so rules default to a lower F."
    if (
        points.target_basis != OFFICIAL
        and scenario.model.target_method == "equilibrium"
        and scenario.model.conditioning.files()
    ):
        yield "Check: on {}, the default F comes from an equilibrium without noise, and is often far above ICES's."
    if points.target_on_edge:
        yield (
            f"Check: on {{}}, rules default to F {points.f_target:.3g}, which is on the edge of collapse under the "
            "model's stock–recruit curve, or beyond it. Try a lower rule.f, or another curve."
        )
    yield from out_of_order({name: getattr(points, name) for name in points.official.split()})
    if points.btrigger < points.blim:
        yield "Check: on {}, B_trigger is below B_lim."
    if points.blim > points.b0 / REACH:
        side = "above" if points.blim > points.b0 else "near"
        yield (
            f"Check: on {{}}, B_lim is {side} the unfished SSB ({rounded(points.b0)} t), so it may be out of any "
            "rule's reach. See whether model.blim and model.fit_years are from the same period."
        )


def out_of_order(points: Mapping[str, float]) -> Iterator[str]:
    for low, high in IN_ORDER:
        if points.get(low, 0) > points.get(high, np.inf):
            why = " F_pa holds only where the advice rule lowers F below B_trigger." * (low == "f_pa")
            yield f"Check: {POINTS[low]} ({points[low]:g}) is above {POINTS[high]} ({points[high]:g}).{why}"


def _out_of_scale(candidate: Candidate) -> Iterator[str]:
    scenario, points = candidate
    config = scenario.config()
    ssb, catch = (np.mean([year.value(name) for year in scenario.model.past]) for name in ("ssb", "catch"))
    for name in {"blim", "bpa", "btrigger"} & set(points.official.split()):
        yield from far_from(f"model.{name}", getattr(points, name), ssb, "this stock's past SSB")
    for key in SSB_KEYS:
        yield from far_from(key, config[key], ssb, "this stock's past SSB")
    for key in CATCH_KEYS:
        yield from far_from(key, config[key], catch or points.msy, "this stock's catch")
    yield from far_from(
        "implementation.effort_cap", scenario.implementation.effort_cap, points.f_target, "the target F"
    )
    recruits, release = float(scenario.model.past_recruits.mean()), scenario.release
    yield from far_from("forecast.recruits", scenario.forecast.recruits, recruits, "this stock's past recruits")
    if (released := max([release.number, *release.schedule])) > FAR * recruits:
        yield (
            f"Check: release.number={setting(released)} is far above this stock's own {rounded(recruits)} recruits. "
            "Both are in thousands."
        )
    for name, usual in scenario.rule.defaults(points).items():
        yield from far_from(f"rule.{name}", getattr(scenario.rule, name), usual, "the model's own")
    for part in (getattr(scenario, stage) for stage in STAGES):
        for field in (field for field in fields(part) if field.name.endswith(SHARE_ENDINGS)):
            is_share = field.default is None or (isinstance(field.default, float) and field.default <= 1)
            if is_share and isinstance(value := getattr(part, field.name), float) and value >= HIGHEST_SHARE:
                yield as_percent(part.key(field.name), value)


def far_from(key: str, values: Any, usual: Any, what: str) -> Iterator[str]:
    """A Check for each value that is far from the usual one. A rate may well be near zero; tonnes may not."""
    for value in values if isinstance(values, tuple) else [values]:
        if not (isinstance(value, int | float) and isinstance(usual, int | float) and value > 0 < usual):
            continue
        in_tonnes = usual > FAR
        if value > usual * (FAR if in_tonnes else FAR / 2) or (in_tonnes and value < usual / FAR):
            unit = (
                "Biomass and catch are in tonnes, and fish in thousands."
                if in_tonnes
                else "Rates and shares are not in per cent."
            )
            yield f"Check: {key}={setting(value)} is far from {what}, {rounded(usual)}. {unit}"


def as_percent(key: str, value: float) -> str:
    return f"Check: {key}={value:g} is {100 * value:,g} %. For {value:g} %, give {value / 100:g}."


def of_the_estimator(scenario: Scenario, kept: dict[str, Any], events: dict[str, Any], run: Settings) -> Iterator[str]:
    """Its measured error, where it fits anything. The shortcut's is what the user asked for."""
    if "ssb_error" not in kept or isinstance(scenario.estimator, Shortcut):
        return
    advised = ~np.isnan(kept["ssb_error"][:, 0])
    who, years = f"under {scenario.rule_name}, the estimator", np.flatnonzero(advised) + 1
    so = "The results may owe more to that than to the rule."
    so += " Try estimator.method=exact." * (getattr(scenario.estimator, "method", "") == "filter")
    for name, words in (("ssb_error", "SSB"), ("f_error", "F")):
        errors = kept[name][advised]
        (low, bias, high), by_year = np.quantile(errors, [0.05, 0.5, 0.95]), np.median(errors, axis=1)
        worst = np.argmax(abs(np.log1p(np.maximum(by_year, -0.999))))
        remark = f"{who}'s error in {words} has a median of {bias:+z.0%} ({low:+z.0%} to {high:+z.0%} 9 times in 10)."
        if abs(np.log1p(max(bias, -0.999))) > BIASED or abs(np.log1p(max(by_year[worst], -0.999))) > 2 * BIASED:
            yield f"Check: {remark} In year {years[worst]} its median is {by_year[worst]:+.0%}. {so}"
        elif 1 + high > SCATTERED * (1 + low):
            yield f"Check: {remark} {so}"
        else:
            yield remark[0].upper() + remark[1:]
    if (
        failed := events.get("estimator: fit failed, last advice repeated", [0])[0] / run.replicates / len(years)
    ) > 0.05:
        yield f"Check: {who} failed in {failed:.0%} of its fits, and the last advice was then repeated."


def without_effect(candidates: Sequence[Candidate], used: Sequence[set[str]], years: int) -> Iterator[str]:
    """What changes nothing in any scenario that sets it. `used` is what each one's advice depended on."""
    reasons, working, everywhere = defaultdict(list), set[str](), set[str]().union(*used)
    for candidate, own in zip(candidates, used, strict=True):
        idle = dict(_idle(candidate, own, years, working))
        working |= _changed(candidate.scenario) - idle.keys()
        for key, reason in idle.items():
            reasons[key].append(reason)
        if "estimator" not in own and candidate.scenario.estimator != Perfect():
            remark = f"estimator keys have no effect on {candidate.scenario.rule_name}: its advice does not use them."
            yield f"The {remark}" if "estimator" in everywhere else f"Check: the {remark}"
    has_named_series = any(scenario.observation.series_models(scenario.model) for scenario, _ in candidates)
    if has_named_series and "surveys" not in everywhere:
        yield f"Check: observation=assessment has no effect {UNREAD}. An index rule or estimator=state_space does."
    keys = defaultdict(list)
    for key in (key for key in reasons if key not in working):
        keys[reasons[key][0]].append(key)
    for reason, names in keys.items():
        # Errors in every kind of data, as in observation=survey, describe the sampling and not this advice.
        is_spare = names[0].startswith("observation.") and _samples_all(candidates[0].scenario.observation)
        is_spare &= bool(everywhere & SAMPLED)
        remark = f"{listed(names)} {'has' if len(names) == 1 else 'have'} no effect {reason}."
        yield remark if is_spare else f"Check: {remark}"
    if any(len(candidate.scenario.advice.agreed) >= years for candidate in candidates):
        yield "Check: advice.agreed covers every year, so the rule never acts."


def _idle(candidate: Candidate, used: set[str], years: int, working: set[str]) -> Iterator[tuple[str, str]]:
    scenario = candidate.scenario
    changed = _changed(scenario)
    idle = {key: reason for stage in STAGES for key, reason in getattr(scenario, stage).idle_keys().items()}
    idle |= dict.fromkeys(scenario.observation.unread_keys(used), UNREAD)
    # Where no TAC is known, the reported catch stands for it.
    last_tac = {"advice.last_tac"} & changed or {"observation.catch_sd", "observation.catch_bias"} & idle.keys()
    if (last_tac & changed) - working:
        idle["advice.last_tac"] = "here: no limit, lag or rule looks back to it"
        if _looks_back(candidate):
            idle = {key: reason for key, reason in idle.items() if key not in last_tac}
    idle |= dict.fromkeys(_unused_forecast(scenario, used), "on this advice, which makes no such forecast")
    if not used & {"quota", "catch"}:
        idle["advice.basis"] = "on this advice, which sets no TAC"
    if not used - {"quota"}:
        idle |= dict.fromkeys(("advice.data_lag", "advice.advice_lag"), "on this advice, which uses no data")
    if any(scenario.release.schedule[years:]) and not any(scenario.release.schedule[:years]):
        idle["release.schedule"] = "within the years of the run"
    return ((key, reason) for key, reason in idle.items() if key in changed)


def _unused_forecast(scenario: Scenario, used: set[str]) -> list[str]:
    keys, intermediate = list(scenario.forecast.config()), "forecast.intermediate_f"
    at_age = "estimator" in used and not isinstance(scenario.estimator, Production)
    return [key for key in keys if not (scenario.advice.catch_lag > 1 if key == intermediate else at_age)]


def _changed(scenario: Scenario) -> set[str]:
    """The keys that depart from their defaults."""
    parts = [getattr(scenario, stage) for stage in STAGES]
    keys = ((part, key) for part in parts for key in fields(part))
    return {part.key(key.name) for part, key in keys if repr(getattr(part, key.name)) not in (repr(key.default), "{}")}


def _looks_back(candidate: Candidate) -> bool:
    """Whether the TAC of year 0 changes any catch. Only a trial can tell what a rule makes of it."""
    cycle, catches = candidate.scenario.advice, []
    for tac in (candidate.points.msy / FAR**2, candidate.points.msy * FAR**2):
        trial = candidate._replace(scenario=candidate.scenario.but({"advice.last_tac": tac}))
        catches.append(run_quietly(trial, trial.scenario.first_advice + cycle.lag).catch)
    return not np.array_equal(catches[0], catches[1])


def _samples_all(errors: Observation) -> bool:
    return all(getattr(errors, key.name) for key in fields(Observation) if key.name.endswith("_sd"))
