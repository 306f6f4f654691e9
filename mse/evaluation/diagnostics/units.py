"""Checks on keys that seem to be in another unit."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

import numpy as np

from mse.base.notes import Note
from mse.base.wording import rounded, setting
from mse.engine.lanes import Candidate
from mse.engine.scenario import STAGES
from mse.population.shocks import CHANGING

FAR = 100  # times: far enough from the stock's own level to be a slip of the unit, which is 1000 times
HIGHEST_SHARE = 3  # no SD, bias or limit on change is as much as 300 %
SSB_KEYS = ("model.collapse_ssb", "model.recovery_ssb", "limits.above_ssb")
CATCH_KEYS = (
    "limits.max_increase_tonnes",
    "limits.max_decrease_tonnes",
    "limits.floor",
    "limits.cap",
    "advice.agreed",
    "advice.last_tac",
)
SHARE_ENDINGS = (
    *("sd", "bias", "max_increase", "multiplier", "noise", "creep"),
    *(f"{name}_{how}" for name in CHANGING if name != "selection" for how in ("step", "trend")),
)


def out_of_scale(candidate: Candidate) -> Iterator[Note]:
    """A Check for each key that seems to be in another unit: in kilotonnes, in single fish or in per cent."""
    scenario, points = candidate
    config = scenario.config()
    past_ssb = np.mean([year.value("ssb") for year in scenario.model.past])
    past_catch = np.mean([year.value("catch") for year in scenario.model.past])
    past_recruits = float(scenario.model.past_recruits.mean())
    for name in ("blim", "bpa", "btrigger"):
        if name in points.official.split():
            yield from far_from(f"model.{name}", getattr(points, name), past_ssb, "this stock's past SSB")
    for key in SSB_KEYS:
        yield from far_from(key, config[key], past_ssb, "this stock's past SSB")
    for key in CATCH_KEYS:
        yield from far_from(key, config[key], past_catch or points.msy, "this stock's catch")
    effort_cap = scenario.implementation.effort_cap
    yield from far_from("implementation.effort_cap", effort_cap, points.f_target, "the target F")
    yield from far_from("forecast.recruits", scenario.forecast.recruits, past_recruits, "this stock's past recruits")
    released = max([scenario.release.number, *scenario.release.schedule])
    if released > FAR * past_recruits:
        text = (
            f"release.number={setting(released)} is far above this stock's own {rounded(past_recruits)} recruits. "
            "Both are in thousands."
        )
        yield Note(text, "key_out_of_scale", "units", "critical")
    for name, usual in scenario.rule.defaults(points).items():
        yield from far_from(f"rule.{name}", getattr(scenario.rule, name), usual, "the model's own")
    for stage in STAGES:
        yield from _shares_in_percent(getattr(scenario, stage))


def _shares_in_percent(part: Any) -> Iterator[Note]:
    for field in fields(part):
        value = getattr(part, field.name)
        has_small_default = field.default is None or (isinstance(field.default, float) and field.default <= 1)
        is_share = field.name.endswith(SHARE_ENDINGS) and has_small_default
        if is_share and isinstance(value, float) and value >= HIGHEST_SHARE:
            yield as_percent(part.key(field.name), value)


def far_from(key: str, values: Any, usual: Any, what: str) -> Iterator[Note]:
    """A Check for each value that is far from the usual one. A rate may well be near zero; tonnes may not.

    Args:
        key: The key, as the user types it.
        values: Its value, or a tuple of them. What is no positive number is passed over.
        usual: The level to expect, in the same unit.
        what: That level in words, such as "this stock's catch".
    """
    if not _is_positive(usual):
        return
    for value in filter(_is_positive, values if isinstance(values, tuple) else [values]):
        if usual > FAR:  # tonnes or thousands
            is_far = value > usual * FAR or value < usual / FAR
            unit = "Biomass and catch are in tonnes, and fish in thousands."
        else:
            is_far = value > usual * FAR / 2
            unit = "Rates and shares are not in per cent."
        if is_far:
            text = f"{key}={setting(value)} is far from {what}, {rounded(usual)}. {unit}"
            yield Note(text, "key_out_of_scale", "units", "critical")


def _is_positive(value: Any) -> bool:
    return isinstance(value, int | float) and value > 0


def as_percent(key: str, value: float) -> Note:
    """The Check for a share that seems to have been given in per cent."""
    text = f"{key}={value:g} is {100 * value:,g} %. For {value:g} %, give {value / 100:g}."
    return Note(text, "share_in_percent", "units", "critical")
