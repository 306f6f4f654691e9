"""A survey, or the catch at age, as it was observed."""

from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from mse.base.arrays import Array
from mse.population.baranov import caught_share

CATCH = "catch"
RECENT_YEARS = 5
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

    @property
    def recent_weights(self) -> Array:
        """By age: the median of its last values', which those to come are given."""
        if self.weights is None:
            return np.ones(len(self.values))
        pairs = zip(self.weights, self.is_seen, strict=True)
        return np.array([np.median(own[seen][-RECENT_YEARS:]) if seen.any() else 1.0 for own, seen in pairs])

    def continued(self, first: int, values: Array) -> Self:
        """With these values from that year on."""
        if not values.shape[1]:
            return self
        years = np.arange(self.years.min(initial=first), first + values.shape[1])
        whole, weights = np.full((2, len(values), len(years)), np.nan)
        weights[:] = self.recent_weights[:, None]
        whole[:, : len(self.years)], whole[:, first - years[0] :] = self.values, values
        weights[:, : len(self.years)] = 1 if self.weights is None else self.weights
        return replace(self, years=years, values=whole, weights=weights)

    def of_ages(self, first_age: int, table: Array) -> Array:
        """Its own rows of a table that has all the stock's ages."""
        own = table[self.ages - first_age]
        if self.plus_group:
            own[-1] = table[self.ages[-1] - first_age :].sum(axis=0)
        return own

    def expected(self, first_age: int, numbers: Array, f: Any, m: Any, weight: Any, spawning: Any = None) -> Array:
        """With a catchability of 1. `spawning` is what a fish on 1 January adds to the SSB."""
        if self.measures == "ssb":
            return (numbers * spawning).sum(axis=0)[None]
        if self.measures == "catch":
            return self.of_ages(first_age, numbers * caught_share(f, m))
        alive = numbers * np.exp(-self.time * (f + m))
        return self.of_ages(first_age, alive) if len(self.ages) else (alive * weight).sum(axis=0)[None]

    def summed_from(self, age: int) -> Self:
        """With this age as the plus group. An older age that is missing counts for nothing."""
        if not len(self.ages) or self.ages[-1] <= age:
            return self
        row = max(age - self.ages[0], 0)
        total = np.where(np.isnan(self.values[row]), np.nan, np.nansum(np.maximum(self.values[row:], 0), axis=0))
        weights = None if self.weights is None else self.weights[: row + 1]
        ages, values = np.append(self.ages[:row], age), np.vstack([self.values[:row], total])
        return replace(self, ages=ages, values=values, weights=weights, plus_group=True)


def named(name: str, names: Any) -> str | None:
    """The one that is spelt like this but for its case, spaces and punctuation, which a key may lack."""
    letters = [(each, "".join(filter(str.isalnum, str(each).lower()))) for each in (name, *names)]
    alike = [each for each, own in letters[1:] if own == letters[0][1]]
    return name if name in alike else next(iter(alike), None)
