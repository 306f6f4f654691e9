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

# The thousands that recruit so many years after the estimate's year, given the stock so far. They include its scale.
Assumption = Callable[["AgeEstimate", int], Lanes]


class Projected(NamedTuple):
    """One forecast year: the F and the catch (t) of each season, one value a lane, and the stock that follows."""

    f: list[Array]
    taken: list[Array]
    next_year: Callable[[], "Estimate"]


class PastF(NamedTuple):
    """One season's estimated fishing mortality, by year, up to the last reported catch."""

    at_age: Sequence[Array] | Array  # (ages, lanes) for each year
    fbar: Sequence[Array] | Array  # (lanes,) for each year


class Assumed(NamedTuple):
    """What a forecast assumed. Years are projection years, and a span includes both its ends."""

    year: int  # of the estimate that it started from
    catch_year: int  # of the last reported catch; the intermediate years follow it
    recruits: str  # how new year classes were found: given, geometric_mean, median or curve
    recruit_years: tuple[int, int]  # the classes of that mean or median
    replaced: int  # how many of the estimate's own classes gave way to them
    weight_years: tuple[int, int] | None  # over which biology was averaged; None where the estimate's was kept
    selection_years: tuple[int, int] | None  # likewise
    intermediate_f: float | str | None  # an F, `last`, or None where the TAC was taken


class Estimate(ABC):
    """A belief about the stock on 1 January."""

    @property
    @abstractmethod
    def ssb(self) -> Array:
        """Spawning biomass (t) this year, if F stays as it was last year. One value a lane."""

    @property
    @abstractmethod
    def biomass(self) -> Array:
        """Total biomass (t). One value a lane."""

    @abstractmethod
    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Projected:
        """The year under these orders.

        Args:
            orders: One for each season.
            basis: What is counted as taken: `catch` or `landings`.
            f_cap: The highest F of one season.
        """

    @property
    def is_fished_before_spawning(self) -> bool:
        """Whether this year's fishing lowers this year's SSB."""
        return False

    def ssb_under(self, orders: Sequence[Order], f_cap: float) -> Array:
        """Spawning biomass (t) this year, under one order for each season. One value a lane."""
        return self.ssb


@dataclass(frozen=True)
class AgeEstimate(Estimate):
    """Numbers at age, projected with the biology and selection that its seasons hold.

    The arithmetic is linear in the numbers, so their common factor `scale` is applied last:

        Without `scale`   seasons, past_recruits, projected_years, past_ssb(), new_recruits()
        With `scale`      ssb, biomass, ssb_under(), the orders and catches of forecast(), assumed()

    F does not depend on it. "The estimate's year" is the one that the estimator gave it for, and stays the same as it
    is projected. Only the first season's numbers are used: those of a later one are worked out from them.
    """

    # What the estimator found
    seasons: Sequence[Exposed]  # the first holds the estimated numbers, in thousands
    last_f: Sequence[Lanes]  # last year's, by season
    past_recruits: Array  # thousands, (years, lanes), up to and including the estimate's own year
    scale: Lanes = 1.0
    # What a forecast adds
    assumed: Assumption | None = None  # new year classes; by default the geometric mean of the last ten
    projected_years: tuple[Year, ...] = ()  # those that it has been fished through, from the estimate's year on
    survival_error: Callable[[int], Lanes] | None = None  # of a stochastic forecast, by the count of those years
    record: Assumed | None = None
    # What an estimator may offer too
    past_f: Sequence[PastF] | None = None  # by season
    past_ssb: Callable[[int], Array] | None = None  # tonnes a lane, so many years before the estimate's
    fitted_f: Sequence[Lanes] | None = None  # of the estimate's own year, by season, if it was fitted to that catch

    @property
    def behind(self) -> tuple[Year, ...]:
        """The name that `projected_years` had in earlier releases."""
        return self.projected_years

    def scaled(self, factor: Lanes) -> "AgeEstimate":
        """With all its numbers, past and present, multiplied by a number or by one a lane."""
        return replace(self, scale=self.scale * factor)

    def holding(self, **changes: Any) -> "AgeEstimate":
        """With other fields of `Exposed` on 1 January, such as `numbers`, (ages, lanes) in thousands."""
        return replace(self, seasons=[replace(self.seasons[0], **changes), *self.seasons[1:]])

    @cached_property
    def ssb(self) -> Array:
        """Spawning biomass (t) this year, if F stays as it was last year. One value a lane."""
        return self._ssb_at(lambda season, _: self.last_f[season])

    @property
    def is_fished_before_spawning(self) -> bool:
        """Whether this year's fishing lowers this year's SSB."""
        first = self.seasons[0]
        return first.spawner_weight is None or bool(np.any(first.f_before_spawning))

    def ssb_under(self, orders: Sequence[Order], f_cap: float) -> Array:
        """Spawning biomass (t) this year, under one order for each season. One value a lane."""
        return self._ssb_at(lambda season, exposed: self._f_for(orders[season], exposed, f_cap))

    def _ssb_at(self, f_of: Callable[[int, Exposed], Lanes]) -> Array:
        """`f_of` gives a season's F, from its number and its stock."""
        numbers = self.seasons[0].numbers
        for season in range(len(self.seasons)):
            exposed = self._exposed(season, numbers)
            f = f_of(season, exposed)
            if exposed.spawner_weight is not None:
                break
            numbers = exposed.fish(f).survivors
        return exposed.ssb(f) * self.scale

    @property
    def biomass(self) -> Array:
        """Total biomass (t). One value a lane."""
        return self.seasons[0].biomass * self.scale

    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Projected:
        """The year under these orders, by Baranov's equation. The arguments are those of `Estimate.forecast`."""
        numbers = self.seasons[0].numbers
        fished = []
        for season, order in enumerate(orders):
            exposed = self._exposed(season, numbers)
            fished.append(exposed.fish(self._f_for(order, exposed, f_cap)))
            numbers = fished[-1].survivors
        taken = [getattr(season, basis) * self.scale for season in fished]
        return Projected([season.f for season in fished], taken, lambda: self._after(fished))

    def new_recruits(self, after: int) -> Lanes:
        """Thousands, not yet scaled, in the year class that recruits `after` years after the estimate's year."""
        if self.assumed is None:
            return geometric_mean(self.past_recruits[-RECRUITMENT_YEARS:])
        return self.assumed(self, after) / self.scale

    def _f_for(self, order: Order, exposed: Exposed, f_cap: float) -> Array:
        unscaled = order if order.kind == "f" else Order(order.kind, order.amount / self.scale)
        return exposed.f_for(unscaled, f_cap)[0]

    def _exposed(self, season: int, numbers: Array) -> Exposed:
        return replace(self.seasons[season], numbers=numbers) if season else self.seasons[0]

    def _after(self, fished: list[Fished]) -> "AgeEstimate":
        """On the next 1 January."""
        numbers = fished[-1].aged(recruits=0.0)
        if self.survival_error:
            numbers = numbers * self.survival_error(len(self.projected_years))
        projected_years = (*self.projected_years, Year(fished))
        later = replace(self, last_f=[season.f for season in fished], projected_years=projected_years)
        recruits = later.holding(numbers=numbers).new_recruits(len(projected_years))
        numbers[0] = recruits
        # Where recruits spawn at once, a biomass to leave counts next year's too. They are taken to be as many.
        recruits_spawn = np.any(self.seasons[0].next_recruits)
        return later.holding(numbers=numbers, next_recruits=recruits if recruits_spawn else 0.0)


@dataclass(frozen=True)
class StochasticEstimate(Estimate):
    """So many plausible stocks for each lane, of which management is shown the medians."""

    each: AgeEstimate  # all the lanes of one draw, and then those of the next
    count: int

    @cached_property
    def ssb(self) -> Array:
        """The median spawning biomass (t). One value a lane."""
        return self._median(self.each.ssb)

    @property
    def biomass(self) -> Array:
        """The median total biomass (t). One value a lane."""
        return self._median(self.each.biomass)

    def forecast(self, orders: Sequence[Order], basis: str, f_cap: float) -> Projected:
        """Every draw follows the same orders. The F and catch that are shown are their medians."""
        year = self.each.forecast(self._for_all_draws(orders), basis, f_cap)
        return Projected(
            f=[self._median(f) for f in year.f],
            taken=[self._median(taken) for taken in year.taken],
            next_year=lambda: replace(self, each=year.next_year()),  # type: ignore[arg-type]
        )

    @property
    def is_fished_before_spawning(self) -> bool:
        """Whether this year's fishing lowers this year's SSB."""
        return self.each.is_fished_before_spawning

    def ssb_under(self, orders: Sequence[Order], f_cap: float) -> Array:
        """The median spawning biomass (t) when every draw follows these orders. One value a lane."""
        return self._median(self.each.ssb_under(self._for_all_draws(orders), f_cap))

    def _for_all_draws(self, orders: Sequence[Order]) -> list[Order]:
        width = self.each.seasons[0].numbers.shape[1]
        return [Order(kind, repeated(amount, width)) for kind, amount in orders]

    def _median(self, values: Array) -> Array:
        return np.median(values.reshape(self.count, -1), axis=0)


def repeated(values: Lanes, lanes: int) -> Array:
    """The `values` over and over along their last axis, to fill so many lanes."""
    values = np.atleast_1d(values)
    return np.tile(values, lanes // values.shape[-1])
