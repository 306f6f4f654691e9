"""What a forecast may know beside the estimate. None of it is a replicate's true numbers or F."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.noise import Noise, Streams
from mse.population.fishing import F_CAP, Exposed, Order
from mse.population.recruitment import Curve

MOST_YEARS = 16  # of a stochastic forecast, after which its errors in survival repeat


class Facts(NamedTuple):
    """What was published about the stock before year 1. It is the same in every replicate."""

    first_year: int  # the calendar year of year 1
    fbar_rows: slice  # the ages that F is the mean of
    assessed_recruits: Array  # thousands, (years, 1): the best estimates of the whole history
    years_held: int  # how many of those years the loop holds
    knows_first_recruits: bool  # whether the recruits of year 1 were estimated too
    curve: Curve | None  # the best fit to an assessed stock; for an invented stock, the true curve without its noise
    recruit_age: int | None  # years from spawning to recruitment

    def calendar(self, year: int) -> int:
        """The calendar year of a projection year."""
        return self.first_year + year - 1


class Measured(NamedTuple):
    """What sampling shows of one past season. It is taken to have no error."""

    tables: Exposed  # weights, maturity, M and the gear's selection; its numbers are NaN
    was_fished: Array  # by lane


@dataclass(frozen=True)
class ForecastErrors:
    """The errors of a stochastic forecast, with a column a draw. They are the same in every replicate.

    They come in opposite pairs (antithetic variates), so that a few draws give a steady median.
    """

    numbers: Array  # a factor on the last estimated numbers, (ages, draws)
    f: Array  # likewise on F at age
    survival: Sequence[Array]  # likewise on the survivors of each forecast year
    streams: Streams  # with a replicate for each pair of draws

    def recruits(self, after: int) -> Array:
        """Standard normal deviates, (draws,), for the year class so many years after the last estimated one."""
        deviates = Noise(self.streams).once.normal(f"recruits {after}")
        return np.log(paired(np.exp(deviates), self.numbers.shape[-1]))


def paired(factors: Array | float, draws: int) -> Array:
    """Factors for half of the draws, centred on the log scale and followed by their inverses."""
    logs = np.log(factors * np.ones((draws + 1) // 2))
    logs -= logs.mean(axis=-1, keepdims=True)
    return np.exp(np.concatenate([logs, -logs], axis=-1))[..., :draws]


@dataclass(frozen=True, kw_only=True)
class Knowledge:
    """All that management knows when it makes one forecast, but for the estimate. Orders are by season."""

    facts: Facts
    estimate_year: int  # the estimate is of its 1 January. These are projection years: the history ends with year 0
    catch_year: int  # of the last reported catch
    is_last_class_guessed: bool = False  # no data lie behind the recruits of `estimate_year`
    measured: Sequence[Sequence[Measured]] = ()  # by year and season, up to `catch_year`
    last_catch: Sequence[Order] = ()  # that of `catch_year`
    reported: Sequence[Sequence[Order]] = ()  # the catch of each year from `estimate_year` to `catch_year`
    expected: Sequence[Sequence[Order]] = ()  # the orders of each later year, until that of the advice
    errors: ForecastErrors | None = None  # for a stochastic forecast
    f_cap: float = F_CAP  # the highest F of one season

    @property
    def year(self) -> int:
        """The name that `estimate_year` had in earlier releases."""
        return self.estimate_year
