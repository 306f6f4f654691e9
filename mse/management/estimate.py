"""The stock as management believes it to be, and the short-term forecast made from that belief."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.caching import cached_property
from mse.population.fishing import Exposed, Fished, Order

RECRUITMENT_YEARS = 10  # forecasts assume the geometric mean recruitment of so many years


class Forecast(NamedTuple):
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
    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Forecast:
        """The year under these orders. `basis` is what is counted as taken: `catch` or `landings`."""


@dataclass(frozen=True)
class AgeEstimate(Estimate):
    """Numbers at age, projected with the biology and selection of the last data year."""

    seasons: Sequence[Exposed]  # the first holds the estimated numbers
    last_f: Sequence[Lanes]  # by season
    past_recruits: Array  # (years, lanes)
    scale: Lanes = 1.0  # multiplies all numbers; the arithmetic is linear in them, so it is applied last

    def scaled(self, factor: Lanes) -> "AgeEstimate":
        return AgeEstimate(self.seasons, self.last_f, self.past_recruits, self.scale * factor)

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

    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Forecast:
        numbers, fished = self.seasons[0].numbers, []
        for season, order in enumerate(orders):
            exposed = self._exposed(season, numbers)
            unscaled = order if order.kind == "f" else Order(order.kind, order.amount / self.scale)
            fished.append(exposed.fish(exposed.f_for(unscaled, f_cap)[0]))
            numbers = fished[-1].survivors
        taken = [getattr(season, basis) * self.scale for season in fished]
        return Forecast([season.f for season in fished], taken, lambda: self._after(fished))

    def _exposed(self, season: int, numbers: Array) -> Exposed:
        return replace(self.seasons[season], numbers=numbers) if season else self.seasons[0]

    def _after(self, fished: list[Fished]) -> "AgeEstimate":
        recent = np.maximum(self.past_recruits[-RECRUITMENT_YEARS:], np.finfo(float).tiny)
        recruits = np.exp(np.log(recent).mean(axis=0))
        first = replace(self.seasons[0], numbers=fished[-1].aged(recruits))
        if np.any(first.next_recruits):  # year classes beyond the data are not known
            first = replace(first, next_recruits=recruits)
        return replace(self, seasons=[first, *self.seasons[1:]], last_f=[season.f for season in fished])
