"""A series of observations as it was made: a survey, an index of the whole stock, or the catch at age."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self, get_args

import numpy as np

from mse.base.arrays import Array
from mse.population.baranov import caught_share

CATCH = "catch"  # the name of the catch at age among the series
RECENT_YEARS = 5
# What an index without ages may be in proportion to. `Survey.expected` gives the formulas.
Total = Literal["ssb", "biomass", "total_numbers", "fishable_biomass", "total_catch", "total_landings"]
Measure = Literal["catch", "numbers"] | Total
TOTALS: tuple[Total, ...] = get_args(Total)
UNTIMED = ("ssb", "fishable_biomass", "total_catch", "total_landings")  # these do not depend on the survey's date


@dataclass(frozen=True, eq=False, kw_only=True)
class Survey:
    """A series of observations. The catch at age is one too.

    Args:
        name: As the user knows it.
        measures: `catch` or `numbers` at age, or one of `TOTALS`. An index of a total has one row, and no ages.
        ages: Consecutive.
        years: Consecutive calendar years.
        values: (ages, years), NaN where there is none. The catch is in thousands, and a survey in any unit.
        weights: Likewise. Each divides the variance of its value's log. NaN means that none is given, and acts as 1.
        start: When the survey begins, as a share of the year; NaN if the file does not say.
        end: When it ends.
        plus_group: Whether its oldest age holds all older fish.
    """

    name: str
    measures: Measure = "numbers"
    ages: Array
    years: Array
    values: Array
    weights: Array | None = None
    start: float = 0.0
    end: float = 0.0
    plus_group: bool = False

    @property
    def time(self) -> float:
        """The middle of the survey, as a share of the year."""
        return (self.start + self.end) / 2

    @property
    def is_seen(self) -> Array:
        """Which values count, (ages, years). The errors are lognormal, so a zero counts as missing."""
        is_positive = self.values > 0
        return is_positive if self.weights is None else is_positive & ~(self.weights <= 0)

    @property
    def years_seen(self) -> Array:
        """The years in which it has any value that counts."""
        return self.years[self.is_seen.any(axis=0)]

    @property
    def interval(self) -> int:
        """The years from one survey to the next: the median of its last three gaps, unless one of them was a year."""
        gaps = np.diff(self.years_seen)[-3:]
        return int(np.median(gaps)) if len(gaps) > 1 and gaps.min() > 1 else 1

    def lead_over(self, last_catch: int) -> int | None:
        """Years by which its values come before the catch's: 1, 0 or −1. None if it has ended.

        It has ended if its next value was due before the year of the last catch.
        """
        last = int(self.years_seen[-1])
        if last >= last_catch:
            return last - last_catch
        due = last + self.interval
        if due < last_catch:
            return None
        return -1 if due == last_catch else 0

    def summed(self, weights: Array | float) -> Array:
        """Σ value · weight over the ages that are present, (years,). It is NaN in a year without a survey.

        Args:
            weights: kg, (ages, years) or (ages, 1); or 1 for a sum in numbers.
        """
        totals = np.where(self.values >= 0, self.values * weights, 0).sum(axis=0)
        return np.where(self.is_seen.any(axis=0), totals, np.nan)

    def described(self) -> str:
        """As in "Q1: ages 1 to 5+, 1983–2021, at 0.125 of the year"."""
        what = self.measures.replace("_", " ")
        if len(self.ages):
            what = f"ages {self.ages[0]} to {self.ages[-1]}{'+' if self.plus_group else ''}"
        text = f"{self.name}: {what}, {self.years[0]}–{self.years[-1]}"
        if self.measures in UNTIMED:
            return text
        return f"{text}, at {self.time:.3g} of the year" if self.time >= 0 else f"{text}, untimed"

    def within(self, years: Any = None, ages: Any = None) -> Self:
        """The part in these years and ages. Each is a first and a last, or None for all."""

        def kept(labels: Array, limits: Any) -> Array:
            return np.full(len(labels), True) if limits is None else (labels >= limits[0]) & (labels <= limits[1])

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
    def future_weights(self) -> Array:
        """For the values to come, (ages,): the median weight of the last five, or NaN if most of those have none."""
        medians = np.full(len(self.values), np.nan)
        if self.weights is None:
            return medians
        for row, is_seen in enumerate(self.is_seen):
            recent = self.weights[row, is_seen][-RECENT_YEARS:]
            if np.isfinite(recent).sum() > len(recent) / 2:
                medians[row] = np.nanmedian(recent)
        return medians

    @property
    def recent_weights(self) -> Array:
        """The `future_weights`, with 1 where there is none."""
        return np.nan_to_num(self.future_weights, nan=1.0)

    def continued(self, first: int, values: Array) -> Self:
        """With these values, (ages, years), from the year `first` on."""
        if not values.shape[1]:
            return self
        years = np.arange(self.years.min(initial=first), first + values.shape[1])
        whole, weights = np.full((2, len(values), len(years)), np.nan)
        whole[:, : len(self.years)] = self.values
        whole[:, first - years[0] :] = values
        weights[:] = self.future_weights[:, None]
        weights[:, : len(self.years)] = np.nan if self.weights is None else self.weights
        return replace(self, years=years, values=whole, weights=weights)

    def of_ages(self, first_age: int, table: Array) -> Array:
        """Its own rows of a table that has a row for each of the stock's ages, from `first_age`."""
        rows = table[self.ages - first_age]
        if self.plus_group:
            rows[-1] = table[self.ages[-1] - first_age :].sum(axis=0)
        return rows

    def expected(
        self,
        first_age: int,
        numbers: Array,
        f: Any,
        m: Any,
        weight: Any,
        spawning: Any = None,
        catch_weight: Any = None,
        landed_weight: Any = None,
        selection: Any = None,
    ) -> Array:
        """What it would see with a catchability of 1 and no error, (its ages or 1, …).

        With Z = F + M, the survey's time t, and Baranov's catch C = N · F/Z · (1 − exp(−Z)):

            numbers            N · exp(−t · Z)
            total_numbers      Σ N · exp(−t · Z)
            biomass            Σ N · exp(−t · Z) · weight
            ssb                Σ N · spawning
            fishable_biomass   Σ N · exp(−Z/2) · catch_weight · F / ΣF
            total_catch        Σ C · catch_weight
            total_landings     Σ C · landed_weight

        Args:
            first_age: The age of the first row of the tables, which are all (the stock's ages, …).
            numbers: Thousands on 1 January.
            f: Fishing mortality, a year.
            m: Natural mortality, a year.
            weight: kg in the stock.
            spawning: kg that a fish on 1 January adds to the SSB.
            catch_weight: kg in the catch.
            landed_weight: kg that a fish caught adds to the landings.
            selection: F at age on any scale, for a year in which F may be zero. By default it is `f`.
        """
        match self.measures:
            case "catch":
                return self.of_ages(first_age, numbers * caught_share(f, m))
            case "numbers":
                return self.of_ages(first_age, numbers * np.exp(-self.time * (f + m)))
            case "total_numbers":
                at_age = numbers * np.exp(-self.time * (f + m))
            case "biomass":
                at_age = numbers * np.exp(-self.time * (f + m)) * weight
            case "ssb":
                at_age = numbers * spawning
            case "fishable_biomass":
                selection = f if selection is None else selection
                at_age = numbers * np.exp(-(f + m) / 2) * catch_weight * selection / selection.sum(axis=0)
            case "total_catch":
                at_age = numbers * caught_share(f, m) * catch_weight
            case "total_landings":
                at_age = numbers * caught_share(f, m) * landed_weight
        return at_age.sum(axis=0)[None]

    def summed_from(self, age: int) -> Self:
        """With this age as the plus group. An older age that is missing counts for nothing."""
        if not len(self.ages) or self.ages[-1] <= age:
            return self
        row = max(age - self.ages[0], 0)
        total = np.nansum(np.maximum(self.values[row:], 0.0), axis=0)
        total[np.isnan(self.values[row])] = np.nan
        return replace(
            self,
            ages=np.append(self.ages[:row], age),
            values=np.vstack([self.values[:row], total]),
            weights=None if self.weights is None else self.weights[: row + 1],
            plus_group=True,
        )


def named(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that is spelt like this but for its case, spaces and punctuation, which a key may lack."""
    alike = [other for other in names if _letters(other) == _letters(name)]
    return name if name in alike else next(iter(alike), None)


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, str(name).lower()))
