"""A coastal cod stock: Ulltang 1984, Flødevigen rapportserie 1: 795–817."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from mse import (
    Array,
    Conditions,
    Correlation,
    Count,
    Exposed,
    Fished,
    Lanes,
    Lever,
    NonNegative,
    Note,
    Positive,
    Share,
    SpunUpModel,
    State,
)

AGES = np.arange(1, 21)[:, None]


@dataclass(frozen=True)
class CoastalState(State):
    """The numbers at age, and the biomass that sets their growth."""

    last_biomass: Array  # last year's mean biomass, t


@dataclass(frozen=True, kw_only=True)
class CoastalCod(SpunUpModel[CoastalState]):
    """A coastal cod stock: cannibalism, density-dependent growth, and releases of juveniles."""

    levers: ClassVar[Mapping[str, Lever]] = {"first_capture": Lever(1, 1, 10)}
    features: ClassVar[frozenset[str]] = frozenset({"ages", "releases"})

    f_start: NonNegative = 1.0
    m: Positive = 0.2
    first_age_selection: Share = 0.15
    maturity_age: Count = 3  # inferred
    growth_k: Positive = 0.333
    growth_a0: Share = 0.77
    growth_b: Positive = 2.567  # eq. 1
    growth_c: float = -3.111e-6
    weight_factors: tuple[Positive, Positive] = (70.07, 1.698)  # at ages 1 and 2; inferred
    condition: Positive = 0.01  # g per cm³, for lengths; assumed
    alpha: Positive = 1.29e-5  # eq. 2
    beta: NonNegative = 0.0829
    m_juvenile: NonNegative = 0.2
    cannibalism: NonNegative = 1.68e-5
    recruit_sd: NonNegative = 0.5  # assumed
    recruit_rho: Correlation = 0.0
    constant_growth: bool = False  # weights as at F = 1
    constant_recruitment: bool = False  # natural recruits as at F = 1; releases suffer `m_juvenile` alone

    def notes(self) -> tuple[str, ...]:
        if not self.constant_recruitment:
            return ()
        text = (
            "with model.constant_recruitment, SSB has no bearing on recruits, so risks mean nothing. "
            "To judge them, give model.constant_recruitment=false."
        )
        return (Note(text, "constant_recruitment", "recruitment", "high"),)

    def origin(self) -> CoastalState:
        return CoastalState(28_000 * np.exp(-1.0 * (AGES - 1)), last_biomass=np.array([35_000.0]))

    def expose(self, state: CoastalState, season: int, now: Conditions) -> Exposed:
        biomass = self._at_f_of_one.last_biomass if self.constant_growth else state.last_biomass
        size = np.maximum(self.growth_b + self.growth_c * biomass, 0)  # eq. 1: the cube root of W∞
        weight = self._growth_curve * size**3
        first = now.gear["first_capture"]
        return Exposed(
            numbers=state.numbers,
            m=self.m,
            selection=(first < AGES) + self.first_age_selection * (first == AGES),
            weight=weight,
            spawner_weight=weight * (self.maturity_age <= AGES),
            length=np.cbrt(self._growth_curve * 1000 / self.condition) * size,
        )

    def advance(self, state: CoastalState, season: int, fished: Fished, now: Conditions) -> CoastalState:
        biomass = fished.mean_biomass
        error = now.noise.lognormal("recruitment", self.noise * self.recruit_sd, rho=self.recruit_rho)
        if self.constant_recruitment:
            mortality: Lanes = self.m_juvenile
            natural = self._at_f_of_one.numbers[0]
        else:
            mortality = self.m_juvenile + self.cannibalism * biomass
            natural = self.juveniles(fished.ssb) * np.exp(-mortality)  # eq. 2
        # Assumed: mortality is even from the usual release to age 1, so a later release escapes its share.
        recruits = natural * error + now.released * np.exp(-mortality * (1 - now.release_delay))
        return CoastalState(fished.aged(recruits), biomass)

    def juveniles(self, ssb: Array) -> Array:
        """Thousands of natural 0-group: a Beverton–Holt curve."""
        return ssb / np.maximum(self.alpha * ssb + self.beta, np.finfo(float).tiny)

    @cached_property
    def _growth_curve(self) -> Array:
        """Weight at age as a share of W∞."""
        curve = (1 - np.exp(-self.growth_k * (AGES - self.growth_a0))) ** 3
        curve[:2, 0] *= self.weight_factors
        return curve

    @cached_property
    def _at_f_of_one(self) -> CoastalState:
        paper = {"f_start": 1.0, "ramp_years": 0, "m_juvenile": CoastalCod.m_juvenile}
        return self.but(constant_growth=False, constant_recruitment=False, **paper).start(self.quiet())
