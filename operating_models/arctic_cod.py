"""Northeast Arctic cod: Garrod and Jones 1974, on stock, recruitment and mesh."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Conditioning,
    Conditions,
    Correlation,
    Curve,
    Exposed,
    Fished,
    Lanes,
    Lever,
    NonNegative,
    OperatingModel,
    Positive,
    State,
    Year,
)
from operating_models.recruitment_lag import push

FIRST_AGE, PLUS_AGE = 3, 15
MESHES = (130.0, 145.0, 160.0)
SELECTION = np.ones((PLUS_AGE - FIRST_AGE + 1, len(MESHES)))
SELECTION[:6] = np.transpose(  # Appendix 1, ages 3–8
    [
        (0.30, 0.60, 0.90, 1.00, 1.00, 1.00),
        (0.14, 0.43, 0.76, 0.94, 0.96, 1.00),
        (0.04, 0.24, 0.56, 0.82, 0.89, 0.96),
    ]
)
MATURITY = np.array([0, 0, 0, 0, 0.5, 1, 1, 1, 1, 1, 1, 1, 1])
# The paper prints none of these. They are from the ICES assessment of 2018: kg, and thousands.
WEIGHT = np.array([0.45, 0.88, 1.38, 2.16, 3.07, 4.22, 5.81, 7.13, 8.62, 10.83, 12.95, 14.25, 15.97])
NUMBERS_1971 = np.array([389880, 152798, 61460, 53140, 164448, 100229, 21536, 4357, 1793, 1044, 442, 117, 78.0])
RECRUITS_1972_TO_1974 = np.array([995265, 1859149, 640859.0])


@dataclass(frozen=True)
class ArcticState(State):
    """The fish of age 3 and over, and the year classes on their way."""

    year_classes: Array  # thousands that reach age 3 in each of the next two years


@dataclass(frozen=True, kw_only=True)
class ArcticCod(OperatingModel[ArcticState]):
    """Northeast Arctic cod: a Ricker curve, late maturity and a choice of mesh. Year 1 is 1971."""

    levers: ClassVar[Mapping[str, Lever]] = {"mesh": Lever(MESHES[0], MESHES[0], MESHES[-1])}

    blim: Positive | None = 220_000.0  # ICES's B_lim, in its advice for 2014
    btrigger: Positive | None = 460_000.0  # its B_pa
    collapse_ssb: Positive | None = 110_000.0  # assumed: the stock of the 1970s is near 10 % of unfished
    m: NonNegative = 0.3
    ricker_a: Positive = 3.8981  # eq. 1, in 10⁸ recruits and 10¹⁴ eggs
    ricker_b: Positive = 0.1122
    eggs_per_gram: Positive = 400.0
    spawner_scale: Positive = 1.026  # inferred from the paper's 3.12·10¹⁴ eggs for 10⁸ recruits
    last_age: Annotated[int, Field(ge=8, le=PLUS_AGE)] = PLUS_AGE  # 15 is a plus group; older fish die
    recruit_sd: NonNegative = 0.651  # about a Ricker curve through R. A. Myers' series for 1946–88
    recruit_rho: Correlation = 0.53
    f_past: Positive = 0.4  # assumed for the years before 1971

    def stock_recruit(self) -> Curve:
        """The paper's eq. 1, R = a·E·exp(−b·E), with its eggs E turned into tonnes of spawners."""
        eggs_a_tonne = self.eggs_per_gram * 1e6 / 1e14
        return Curve.of("ricker", self.ricker_a * 1e5 * eggs_a_tonne, self.ricker_b * eggs_a_tonne)

    def build_conditioning(self) -> Conditioning:
        # The range is inferred: R. A. Myers' series for 1946–68, scaled to the paper's 7.3·10¹⁴ eggs in the early 1950s
        return Conditioning(self, first_year=1971, first_age=FIRST_AGE, data_range=(460_000.0, 7_300_000.0))

    def start(self, now: Conditions) -> ArcticState:
        return ArcticState(NUMBERS_1971[self._ages, None], RECRUITS_1972_TO_1974[:2, None]).widened(now.lanes)

    def history(self) -> list[Year]:
        """The 1971 cohorts traced back at `f_past`; older ones are as large as the oldest of them."""
        now = self.quiet()
        numbers = NUMBERS_1971[self._ages]
        z = self.m + self.f_past * SELECTION[self._ages, 0]
        survivorship = np.exp(z - np.cumsum(z))
        if self.last_age == PLUS_AGE:
            survivorship[-1] /= -np.expm1(-z[-1])
        recruits = numbers / survivorship  # of the cohort at each age in 1971
        years = []
        for back in range(self.history_years, 0, -1):
            cohorts = np.minimum(np.arange(len(numbers)) + back, len(numbers) - 1)
            state = ArcticState((recruits[cohorts] * survivorship)[:, None], np.zeros((2, 1)))
            years.append(self.fish_year(state, self.f_past, now)[1])
        return years

    def expose(self, state: ArcticState, season: int, now: Conditions) -> Exposed:
        return Exposed(
            numbers=state.numbers,
            m=self.m,
            selection=self.selection(now.gear["mesh"]),
            weight=WEIGHT[self._ages],
            spawner_weight=(MATURITY * WEIGHT * self.spawner_scale)[self._ages],
            plus_group=self.last_age == PLUS_AGE,
        )

    def advance(self, state: ArcticState, season: int, fished: Fished, now: Conditions) -> ArcticState:
        error = now.noise.lognormal("recruitment", self.noise * self.recruit_sd, rho=self.recruit_rho)
        # The spawning of 1971 gave the year class of 1974, which is known.
        spawned = RECRUITS_1972_TO_1974[2] if now.year == 1 else self.stock_recruit()(fished.ssb) * error
        return ArcticState(fished.aged(state.year_classes[0]), push(state.year_classes, spawned))

    def selection(self, mesh: Lanes) -> Array:
        """Selection at age, in straight lines between the three printed meshes."""
        nearness = np.maximum(1 - np.abs(np.atleast_1d(mesh) - np.array(MESHES)[:, None]) / 15, 0)
        return np.einsum("am,ml->al", SELECTION[self._ages], nearness)

    @cached_property
    def _ages(self) -> slice:
        return slice(self.last_age - FIRST_AGE + 1)
