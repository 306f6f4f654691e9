"""Rules that need no assessment: they move the TAC with a survey index."""

from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

import numpy as np
from pydantic import Field

from mse import (
    FROM_MODEL,
    Advice,
    Array,
    InputError,
    Lanes,
    Limits,
    NonNegative,
    Note,
    Perceived,
    Positive,
    ReferencePoints,
    Rule,
    Share,
)

TINY = 1e-100  # stands in for an index of zero


@dataclass(frozen=True, kw_only=True)
class _OnIndex(Rule):
    survey: str | None = None  # with observation=assessment, the one whose biomass is the index; by default the first


def _years_back(stock: Perceived) -> Array:
    """For each value of the index, the years from it to the latest one. A survey may have skipped some."""
    years = getattr(stock.data, "index_years", np.arange(len(stock.index)))
    return years[-1] - years


def _trend(stock: Perceived) -> Array:
    """r: the index's mean over its last two years, over its mean in the three before.

    As in ICES's category 3 rules, each mean is of the years that are present. If none of those three is, the last
    value before them stands for them.
    """
    years_back = _years_back(stock)
    recent, earlier = stock.index[years_back < 2], stock.index[years_back >= 2]
    if not len(earlier):
        raise InputError("The rule needs an index that goes back three years or more.")
    count = max(int(np.count_nonzero((years_back >= 2) & (years_back < 5))), 1)
    return recent.mean(axis=0) / np.maximum(earlier[-count:].mean(axis=0), TINY)


def _safeguarded(catch: Lanes, stock: Perceived) -> Advice:
    """ICES category 3: cut the catch near the lowest past index; otherwise hold it to +20 % and −30 %."""
    safeguard = np.minimum(stock.index[-1] / np.maximum(1.4 * stock.data.past_index.min(axis=0), TINY), 1)
    tac, flags = Limits.hold_change(catch * safeguard, stock.last_tac, down=0.3, up=0.2, applies=safeguard == 1)
    return Advice(catch=tac, flags=flags | {"safeguard": safeguard < 1})


@dataclass(frozen=True, kw_only=True)
class TwoOverThree(_OnIndex):
    """The last advice times the index's trend, within ±20 %."""

    in_words = "Move the TAC with the survey's last two years over the three before, by at most {max_change}."

    max_change: Share = 0.2  # as a share of the last TAC

    def __call__(self, stock: Perceived) -> Advice:
        catch = stock.last_tac * _trend(stock)
        tac, flags = Limits.hold_change(catch, stock.last_tac, self.max_change, self.max_change)
        return Advice(catch=tac, flags=flags)


@dataclass(frozen=True, kw_only=True)
class Rb(_OnIndex):
    """ICES rb: last advice × trend × safeguard × 0.5, every second year. It is built to shrink the catch."""

    interval: ClassVar[int] = 2

    multiplier: NonNegative = 0.5  # the precautionary multiplier, m

    def __call__(self, stock: Perceived) -> Advice:
        return _safeguarded(stock.last_tac * _trend(stock) * self.multiplier, stock)


@dataclass(frozen=True, kw_only=True)
class Rfb(_OnIndex):
    """ICES rfb: as rb, and times the mean length in the catch over its value at F = M."""

    interval: ClassVar[int] = 2
    needs: ClassVar[frozenset[str]] = frozenset({"lengths"})

    multiplier: NonNegative = FROM_MODEL  # 0.95 if the model's growth k is below 0.2, else 0.9
    lc: Positive = FROM_MODEL  # cm, length at first capture; the model's
    linf: Positive = FROM_MODEL  # cm; the model's

    def __call__(self, stock: Perceived) -> Advice:
        length = stock.data.mean_length(above=self.lc) / (0.75 * self.lc + 0.25 * self.linf)
        length = np.nan_to_num(length, nan=1.0)  # no catch to measure
        return _safeguarded(stock.last_tac * _trend(stock) * length * self.multiplier, stock)

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        slow = points.growth_k is not None and round(points.growth_k, 6) < 0.2  # a fitted 0.2 may fall just short
        return {"multiplier": 0.95 if slow else 0.9, "lc": points.first_capture_length, "linf": points.linf}

    def cautions(self, points: ReferencePoints) -> list[str]:
        if points.growth_k is None or round(points.growth_k, 6) < 0.32:
            return []
        text = f"this stock's growth k is {points.growth_k:.2f}. ICES uses rfb only below 0.32, and chr above."
        return [Note(f"{text} Try rule=chr.", "growth_too_fast", "rule", "low")]


@dataclass(frozen=True, kw_only=True)
class Chr(_OnIndex):
    """ICES chr: index × harvest rate × safeguard × 0.5."""

    harvest_rate: NonNegative = FROM_MODEL  # catch ÷ total biomass at the model's target F
    rate_years: tuple[int, ...] | None = None  # or the mean of catch ÷ index in these years, as ICES has it
    multiplier: NonNegative = 0.5  # the precautionary multiplier, m

    def __call__(self, stock: Perceived) -> Advice:
        rate = stock.data.catch_per_index(self.rate_years) if self.rate_years else self.harvest_rate
        return _safeguarded(stock.index[-1] * rate * self.multiplier, stock)

    def validate(self) -> None:
        if self.rate_years and self.harvest_rate is not None:
            raise InputError("rule.harvest_rate and rule.rate_years each give the harvest rate. Give one.")

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {} if self.rate_years else {"harvest_rate": points.catch_at_target / points.total_at_target}


@dataclass(frozen=True, kw_only=True)
class IndexSlope(_OnIndex):
    """The last TAC · (1 + gain · slope of the log index)."""

    gain: NonNegative = 1.0  # λ; at 1 the TAC follows the index
    years: Annotated[int, Field(ge=2, le=20)] = 5  # over which the slope is fitted

    def __call__(self, stock: Perceived) -> Advice:
        years_back = _years_back(stock)
        count = max(
            int(np.count_nonzero(years_back < self.years)), 2
        )  # the values in those years, or else the last two
        log_index = np.log(np.maximum(stock.index[-count:], TINY))
        time = years_back[-count:].mean() - years_back[-count:]
        slope = (time[:, None] * log_index).sum(axis=0) / (time @ time)
        return Advice(catch=stock.last_tac * np.maximum(1 + self.gain * slope, 0))


@dataclass(frozen=True, kw_only=True)
class IndexTarget(_OnIndex):
    """A TAC that is `catch` when the five-year mean index is on target, and half of it at the limit."""

    in_words = (
        "A TAC of {catch} when the five-year mean index is {target}, and of half that at {limit} times this index."
    )

    catch: NonNegative = FROM_MODEL  # t; the catch at the model's target F
    target: Positive = FROM_MODEL  # the total biomass at that F
    limit: Annotated[float, Field(gt=0, lt=1)] = 0.5  # I₀, as a share of the target

    def __call__(self, stock: Perceived) -> Advice:
        index = stock.index[_years_back(stock) < 5].mean(axis=0) / self.target
        low = index < self.limit
        share = np.where(low, (index / self.limit) ** 2, 1 + (index - self.limit) / (1 - self.limit))
        return Advice(catch=self.catch * share / 2, flags={"below the limit": low})

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"catch": points.catch_at_target, "target": points.total_at_target}
