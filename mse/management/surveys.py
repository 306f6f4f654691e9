"""Real observations: the catch at age, and surveys."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from mse.base.arrays import Array

CATCH = "catch"
Measure = Literal["catch", "numbers", "ssb", "biomass"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """A series of observations; the catch at age is one too. An index of biomass has one row, and no ages."""

    name: str
    measures: Measure = "numbers"
    ages: Array  # consecutive
    years: Array  # likewise
    values: Array  # (ages, years); NaN where there is none
    weights: Array | None = None  # likewise; each divides the variance of its value's log
    start: float = 0.0  # as a share of the year; NaN if the file does not say
    end: float = 0.0
    plus_group: bool = False  # the oldest age holds all older fish

    @property
    def time(self) -> float:
        return (self.start + self.end) / 2

    @property
    def is_seen(self) -> Array:
        """The errors are lognormal, so a zero counts as missing."""
        return (self.values > 0) & (True if self.weights is None else self.weights > 0)

    def described(self) -> str:
        ages = f"ages {self.ages[0]} to {self.ages[-1]}{'+' * self.plus_group}" if len(self.ages) else self.measures
        time = "" if self.measures == "ssb" else f", at {self.time:.3g} of the year" if self.time >= 0 else ", untimed"
        return f"{self.name}: {ages}, {self.years[0]}–{self.years[-1]}{time}"

    def within(self, years: Any = None, ages: Any = None) -> Self:
        """Each is a first and a last."""

        def kept(own: Array, limits: Any) -> Array:
            return np.full(len(own), True) if limits is None else (own >= limits[0]) & (own <= limits[1])

        kept_ages, kept_years = kept(self.ages, ages), kept(self.years, years)
        cells = np.ix_(kept_ages if len(self.ages) else np.array([True]), kept_years)
        return replace(
            self,
            ages=self.ages[kept_ages],
            years=self.years[kept_years],
            values=self.values[cells],
            weights=None if self.weights is None else self.weights[cells],
            plus_group=self.plus_group and bool(kept_ages[-1:].all()),
        )

    def summed_from(self, age: int) -> Self:
        """With this age as the plus group. An older age that is missing counts for nothing."""
        if not len(self.ages) or self.ages[-1] <= age:
            return self
        row = max(age - self.ages[0], 0)
        total = np.where(np.isnan(self.values[row]), np.nan, np.nansum(np.maximum(self.values[row:], 0), axis=0))
        weights = None if self.weights is None else self.weights[: row + 1]
        ages, values = np.append(self.ages[:row], age), np.vstack([self.values[:row], total])
        return replace(self, ages=ages, values=values, weights=weights, plus_group=True)
