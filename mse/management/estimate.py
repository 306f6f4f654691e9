"""The stock as management believes it to be, and a year's step from that belief."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.caching import cached_property
from mse.base.compiled.series import geometric_mean
from mse.population.fishing import Exposed, Fished, Order, Year

RECRUITMENT_YEARS = 10  # unless told otherwise, new year classes are the geometric mean of so many

# The thousands that recruit so many years after the last estimated year class, given the stock so far.
Assumption = Callable[["AgeEstimate", int], Lanes]


class Projected(NamedTuple):
    """One forecast year: the F and the catch of each season, and the stock that follows."""

    f: list[Array]
    taken: list[Array]
    next_year: Callable[[], "Estimate"]


class Estimate(ABC):
    """A belief about the stock on 1 January."""

    @property
    @abstractmethod
    def ssb(self) -> Array:
        """Spawning biomass this year, if F stays as it was last year."""

    @property
    @abstractmethod
    def biomass(self) -> Array:
        """Total biomass."""

    @abstractmethod
    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Projected:
        """The year under these orders. `basis` is what is counted as taken: `catch` or `landings`."""


@dataclass(frozen=True)
class AgeEstimate(Estimate):
    """Numbers at age, projected with the biology and selection that its seasons hold."""

    seasons: Sequence[Exposed]  # the first holds the estimated numbers
    last_f: Sequence[Lanes]  # by season
    past_recruits: Array  # (years, lanes)
    scale: Lanes = 1.0  # multiplies all numbers; the arithmetic is linear in them, so it is applied last
    assumed: Assumption | None = None
    behind: tuple[Year, ...] = ()  # the years through which it has been projected, not yet scaled
    past_f: tuple[Array, Array] | None = None  # its own F at age and F, by year, up to the last catch
    survival_error: Callable[[int], Lanes] | None = None  # of a stochastic forecast, by the count of those years

    def scaled(self, factor: Lanes) -> "AgeEstimate":
        return replace(self, scale=self.scale * factor)

    @cached_property
    def ssb(self) -> Array:
        numbers = self.seasons[0].numbers
        for season, f in enumerate(self.last_f):
            exposed = self._exposed(season, numbers)
            if exposed.spawner_weight is not None:
                break
            numbers = exposed.fish(f).survivors
        return exposed.ssb(f) * self.scale

    @property
    def biomass(self) -> Array:
        return self.seasons[0].biomass * self.scale

    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Projected:
        numbers, fished = self.seasons[0].numbers, []
        for season, order in enumerate(orders):
            exposed = self._exposed(season, numbers)
            unscaled = order if order.kind == "f" else Order(order.kind, order.amount / self.scale)
            fished.append(exposed.fish(exposed.f_for(unscaled, f_cap)[0]))
            numbers = fished[-1].survivors
        taken = [getattr(season, basis) * self.scale for season in fished]
        return Projected([season.f for season in fished], taken, lambda: self._after(fished))

    def _exposed(self, season: int, numbers: Array) -> Exposed:
        return replace(self.seasons[season], numbers=numbers) if season else self.seasons[0]

    def holding(self, **changes: Any) -> "AgeEstimate":
        """With other numbers, or next recruits, on 1 January."""
        return replace(self, seasons=[replace(self.seasons[0], **changes), *self.seasons[1:]])

    def new_recruits(self, after: int) -> Lanes:
        """The year class that comes so many years after the last estimated one, not yet scaled."""
        if self.assumed is None:
            return geometric_mean(self.past_recruits[-RECRUITMENT_YEARS:])
        return self.assumed(self, after) / self.scale

    def _after(self, fished: list[Fished]) -> "AgeEstimate":
        numbers, behind = fished[-1].aged(0.0), (*self.behind, Year(fished))
        if self.survival_error:
            numbers = numbers * self.survival_error(len(self.behind))
        later = replace(self, last_f=[season.f for season in fished], behind=behind)
        numbers[0] = recruits = later.holding(numbers=numbers).new_recruits(len(behind))
        spawn_at_once = np.any(self.seasons[0].next_recruits)  # and those beyond the data are not known
        return later.holding(numbers=numbers, next_recruits=recruits if spawn_at_once else 0.0)


@dataclass(frozen=True)
class Draws(Estimate):
    """So many plausible stocks for each lane, of which management is shown the medians."""

    each: AgeEstimate  # all the lanes of one draw, and then those of the next
    count: int

    @cached_property
    def ssb(self) -> Array:
        return self._median(self.each.ssb)

    @property
    def biomass(self) -> Array:
        return self._median(self.each.biomass)

    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Projected:
        lanes = self.each.seasons[0].numbers.shape[1]
        year = self.each.forecast([Order(kind, repeated(amount, lanes)) for kind, amount in orders], basis, f_cap)
        f, taken = ([self._median(season) for season in each] for each in (year.f, year.taken))
        return Projected(f, taken, lambda: replace(self, each=year.next_year()))  # type: ignore[arg-type]

    def _median(self, values: Array) -> Array:
        return np.median(values.reshape(self.count, -1), axis=0)


def repeated(values: Lanes, lanes: int) -> Array:
    """Over and over, to fill so many lanes."""
    values = np.atleast_1d(values)
    return np.tile(values, lanes // values.shape[-1])
