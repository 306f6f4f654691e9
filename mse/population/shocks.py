"""Events outside a model's own noise, which strike any model."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.noise import Noise
from mse.base.notes import Note
from mse.base.parameters import Bias, Count, Parameters, Share, Span
from mse.population.fishing import Exposed
from mse.population.model import S

CHANGING = ("m", "weight", "maturity", "recruitment", "selection")
WEIGHTS = ("weight", "catch_weight", "landed_weight", "spawner_weight")


@dataclass(frozen=True, kw_only=True)
class Shocks(Parameters):
    """Failed recruitment, a mass mortality, warming, and changes that management does not know of; none by default."""

    group: ClassVar[str] = "shocks"

    failure_years: Span | None = None  # a run of failed recruitment in every replicate
    failure_chance: Share = 0.0  # the chance that a run starts in any year
    failure_length: Count = 3  # years in such a run
    failure_survival: Share = 0.1  # the share of a failed year class that recruits
    mortality_year: Count | None = None  # of a mass mortality
    mortality_share: Share = 0.5  # killed at every age
    warming_step: float = 0.0  # °C
    warming_trend: float = 0.0  # °C a year
    warming_year: Count = 1  # when the step comes and the trend begins
    m_step: Bias = 0.0  # 0.2 raises M by a fifth
    m_trend: Bias = 0.0  # likewise, each year
    weight_step: Bias = 0.0  # of all weights
    weight_trend: Bias = 0.0
    maturity_step: Bias = 0.0  # of the share mature, up to 1
    maturity_trend: Bias = 0.0
    recruitment_step: Bias = 0.0
    recruitment_trend: Bias = 0.0
    selection_step: float = 0.0  # years by which selection moves to older fish
    selection_trend: float = 0.0
    change_year: Count = 1  # when those steps come and those trends begin
    trend_years: Count | None = None  # for which those trends last; for ever by default

    def validate(self) -> None:
        self.check_span("failure_years")
        for key, trigger, triggered in (
            ("failure_length", "failure_chance", self.failure_chance),
            ("failure_survival", "failure_years", self.failure_years or self.failure_chance),
            ("mortality_share", "mortality_year", self.mortality_year),
            ("warming_year", "warming_step", self.warms),
            ("change_year", "m_step or its like", self.changes),
            ("trend_years", "m_trend or its like", any(getattr(self, f"{name}_trend") for name in CHANGING)),
        ):
            if not triggered and getattr(self, key) != getattr(Shocks, key):
                raise InputError(f"shocks.{key} has no effect without shocks.{trigger}.")

    @property
    def warms(self) -> bool:
        """Whether the sea warms, or cools."""
        return bool(self.warming_step or self.warming_trend)

    @cached_property
    def changes(self) -> set[str]:
        """Those of `CHANGING` that have a step or a trend."""
        return {name for name in CHANGING if getattr(self, f"{name}_step") or getattr(self, f"{name}_trend")}

    def changed(self, stock: Exposed, year: int) -> Exposed:
        """The stock as it truly is in this year. Its `unchanged` is the stock that management assumes."""
        if year < self.change_year or not self.changes - {"recruitment"}:
            return stock
        tables: dict[str, Any] = {"m": stock.table(stock.m) * self._factor("m", year)}
        for name in WEIGHTS:
            if getattr(stock, name) is not None:
                tables[name] = stock.table(getattr(stock, name)) * self._factor("weight", year)
        if "maturity" in self.changes and stock.spawner_weight is not None:
            all_mature = np.maximum(tables["weight"], tables["spawner_weight"])
            tables["spawner_weight"] = np.minimum(tables["spawner_weight"] * self._factor("maturity", year), all_mature)
        if "selection" in self.changes:
            tables["selection"] = stock.selection_shifted(self._shift(year))
        return replace(stock, unchanged=stock, **tables)

    def _factor(self, name: str, year: int) -> float:
        """(1 + step) · (1 + trend)^years"""
        step, trend = getattr(self, f"{name}_step"), getattr(self, f"{name}_trend")
        return float((1 + step) * (1 + trend) ** self._years_of_trend(year))

    def _shift(self, year: int) -> float:
        return self.selection_step + self.selection_trend * self._years_of_trend(year)

    def _years_of_trend(self, year: int) -> int:
        return min(year + 1 - self.change_year, self.trend_years or year)

    def runaway_trends(self, year: int) -> Iterator[Note]:
        """A Check for each trend that by then has doubled or halved the truth, or moved selection by two years."""
        for name in CHANGING:
            if not getattr(self, f"{name}_trend"):
                continue
            if name == "selection":
                is_far = abs(self._shift(year)) > 2
                change = f"moved it by {self._shift(year):.1f} years"
            else:
                is_far = not 0.5 < self._factor(name, year) < 2
                change = f"multiplied it by {self._factor(name, year):.2g}"
            if is_far:
                yield Note(
                    f"by year {year} shocks.{name}_trend has {change}, and management never learns of that. "
                    "To end the trend, give shocks.trend_years.",
                    "runaway_trend",
                    "keys",
                    "low",
                )

    def warming(self, year: int) -> float:
        """°C above the usual temperature in this year."""
        years = year - self.warming_year + 1
        return self.warming_step + self.warming_trend * years if years > 0 else 0.0

    def strike(self, state: S, year: int, noise: Noise) -> tuple[S, dict[str, Array | bool]]:
        """The state on 1 January after this year's shocks, and by the name of each shock the lanes that it struck."""
        flags: dict[str, Array | bool] = {}
        if self.failure_years or self.failure_chance:
            has_failed = self._recruitment_fails(year, noise)
            state = _with_recruits_times(state, np.where(has_failed, self.failure_survival, 1.0))
            flags["recruitment failed"] = has_failed
        if "recruitment" in self.changes and year >= self.change_year:
            state = _with_recruits_times(state, self._factor("recruitment", year))
        if year == self.mortality_year:
            state = replace(state, numbers=state.numbers * (1 - self.mortality_share))
            flags["mass mortality"] = True
        return state, flags

    def _recruitment_fails(self, year: int, noise: Noise) -> Array:
        """By lane: whether this is one of `failure_years`, or a run began within the last `failure_length` years."""
        is_named = self.failure_years is not None and self.failure_years[0] <= year <= self.failure_years[1]
        fails = np.asarray(is_named)
        if self.failure_chance:
            for step in range(max(0, year - self.failure_length), year):
                run_began = Noise(noise.streams, step).uniform("failure") < self.failure_chance
                fails = fails | run_began
        return fails


def _with_recruits_times(state: S, factor: Lanes) -> S:
    numbers = state.numbers.copy()
    numbers[0] *= factor
    return replace(state, numbers=numbers)
