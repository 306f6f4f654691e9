"""Twenty Atlantic cod stocks: Myers, Mertz and Fowlow 1996, NAFO SCR Doc. 96/40."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, exp, log
from typing import Annotated, ClassVar, NamedTuple

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Conditions,
    Correlation,
    Curve,
    Exposed,
    Fished,
    NonNegative,
    Positive,
    SpunUpModel,
    State,
    growth_rate,
)
from operating_models.queues import push


class Stock(NamedTuple):
    r_m: float
    alpha: float  # α̃
    maturity_age: float
    temperature: float  # °C, at the bottom


STOCKS = {  # Table 1, in its order: nine West Atlantic stocks, then eleven East
    "west_greenland": Stock(0.44, 12, 6, 1.75),
    "labrador": Stock(0.38, 12, 7, 0.0),  # 2J3KL; the last digit of r_m is unreadable
    "southern_grand_bank": Stock(0.49, 17, 6, 1.75),
    "northern_gulf": Stock(0.39, 15, 7, 1.0),
    "st_pierre_bank": Stock(0.53, 23, 6, 2.5),
    "southern_gulf": Stock(0.33, 9, 7, 1.75),
    "eastern_scotian_shelf": Stock(0.58, 49, 6, 3.75),
    "southwest_scotian_shelf": Stock(0.72, 12, 3.5, 6.75),
    "georges_bank": Stock(1.24, 11, 2, 8.0),
    "southeast_baltic": Stock(1.20, 42, 3, 7.0),
    "central_baltic": Stock(0.97, 16, 3, 5.0),
    "celtic_sea": Stock(1.07, 26, 3, 11.0),
    "faroe_plateau": Stock(0.78, 21, 4, 7.4),
    "iceland": Stock(0.43, 22, 7, 5.8),
    "irish_sea": Stock(1.52, 116, 3, 10.0),
    "kattegat": Stock(0.97, 19, 3, 6.5),
    "barents_sea": Stock(0.44, 33, 7.5, 4.0),
    "north_sea": Stock(0.90, 45, 4, 8.6),
    "skagerrak": Stock(1.29, 56, 3, 6.5),
    "west_of_scotland": Stock(1.36, 32, 2.5, 10.0),
}
WEST_STOCKS = 9


@dataclass(frozen=True)
class MyersState(State):
    maturing: Array  # tonnes that first spawn in each of the coming years, next year first


@dataclass(frozen=True, kw_only=True)
class MyersCod(SpunUpModel[MyersState]):
    """Any of 20 cod stocks as spawners alone: the delayed-recruitment model behind the paper's eq. 8.

    The two rows are first-time and repeat spawners. A fish weighs 1 kg, so numbers are also tonnes.
    """

    features: ClassVar[frozenset[str]] = frozenset()

    stock: str = "labrador"
    unfished_ssb: Positive = 100_000.0  # t, at equilibrium; assumed, and it sets β
    survival: Annotated[float, Field(gt=0, lt=1)] = exp(-0.2)  # p_s; assumed
    lifetime_alpha: bool = False  # read α̃ as eq. 2 defines it, over a lifetime, not a year as in eq. 8
    recruit_sd: NonNegative = 0.5  # assumed
    recruit_rho: Correlation = 0.0

    def validate(self) -> None:
        self.check_choice("stock", STOCKS)

    def notes(self) -> tuple[str, ...]:
        cycles = "As printed, most of these stocks cycle even unfished, so low SSB need not come from fishing."
        return () if self.lifetime_alpha else (f"{cycles} model.lifetime_alpha=true is the other reading.",)

    @cached_property
    def ricker(self) -> Curve:
        """Not offered as `stock_recruit`: its equilibria are often unstable, so they are simulated."""
        alpha = STOCKS[self.stock].alpha * (1 - self.survival if self.lifetime_alpha else 1)
        return Curve.of("ricker", alpha, log(alpha / (1 - self.survival)) / self.unfished_ssb)

    def origin(self) -> MyersState:
        recruits = self.unfished_ssb * (1 - self.survival)
        due = recruits * np.cumsum(self._lags[::-1], axis=0)[::-1]
        return MyersState(np.array([[recruits], [self.unfished_ssb - recruits]]), push(due, 0.0))

    def expose(self, state: MyersState, season: int, now: Conditions) -> Exposed:
        return Exposed(
            numbers=state.numbers,
            m=-log(self.survival),
            selection=1.0,
            weight=1.0,
            spawner_weight=1.0,
            next_recruits=state.maturing[0],
            plus_group=True,
        )

    def advance(self, state: MyersState, season: int, fished: Fished, now: Conditions) -> MyersState:
        error = now.noise.lognormal("recruitment", self.noise * self.recruit_sd, rho=self.recruit_rho)
        maturing = state.maturing + self._lags * (self.ricker(fished.ssb) * error)
        return MyersState(fished.aged(maturing[0]), push(maturing, 0.0))

    @cached_property
    def _lags(self) -> Array:
        """The share of a year class that matures after 1, 2, … years.

        A fractional age is split between its two whole lags, in the shares that give eq. 8's growth rate.
        """
        age = STOCKS[self.stock].maturity_age
        rate, lags = growth_rate(self.ricker.a, age, self.survival), np.zeros((ceil(age), 1))
        early = np.expm1(rate * (ceil(age) - age)) / np.expm1(rate)
        lags[-2:, 0] = early, 1 - early
        return lags
