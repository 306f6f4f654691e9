"""Northwest Atlantic mackerel: Lett, Stobo and Doubleday 1975, ICNAF Res. Doc. 75/32."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from mse import Array, Conditioning, Conditions, Exposed, Fished, InputError, NonNegative, SpunUpModel, State


@dataclass(frozen=True)
class MackerelState(State):
    """The fish of age 2 and over, and the year class on its way."""

    year_class: Array  # thousands, spawned at the end of last year and first fished next year


@dataclass(frozen=True, kw_only=True)
class Mackerel(SpunUpModel[MackerelState]):
    """Northwest Atlantic mackerel: a dome of egg production, with a precipice just past the best F.

    Ages 2–11. The regressions take biomass in kt, temperature in °C and logarithms to base 10.
    """

    features: ClassVar[frozenset[str]] = frozenset({"ages", "temperature"})

    f_start: NonNegative = 0.6  # the paper's estimate for 1973
    m: NonNegative = 0.3
    # The paper prints neither: 1971 weights (kg) from the 42nd Northeast Regional Stock Assessment
    # Workshop, and selection from the NEFSC's 2023 assessment.
    weight: tuple[NonNegative, ...] = (0.181, 0.256, 0.327, 0.391, 0.446, 0.494, 0.532, 0.564, 0.599, 0.599)
    selection: tuple[NonNegative, ...] = (0.525, 0.881, 0.957, 0.977, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0)
    egg_biomass: float = 0.0163  # eq. 4
    egg_biomass_squared: float = -1.25e-5
    larva_eggs: float = 0.412  # eq. 5
    larva_intercept: float = 0.142
    recruit_intercept: NonNegative = 117.3  # eq. 6, millions
    recruit_larvae: NonNegative = 71.569
    temperature: float = 13.85
    temperature_sd: NonNegative = 1.26

    def validate(self) -> None:
        if len(self.weight) != len(self.selection) or len(self.weight) < 2:
            raise InputError("model.weight and model.selection need one value an age each, from age 2.")

    def build_conditioning(self) -> Conditioning:
        return Conditioning(self, first_age=2)

    def origin(self) -> MackerelState:
        numbers = 1.5e6 * np.exp(-0.6 * np.arange(len(self.weight)))[:, None]
        return MackerelState(numbers, year_class=np.array([3e6]))

    def expose(self, state: MackerelState, season: int, now: Conditions) -> Exposed:
        weight = np.array(self.weight)
        return Exposed(
            numbers=state.numbers,
            m=self.m,
            selection=np.array(self.selection),
            weight=weight,
            spawner_weight=weight,  # eq. 3: all that survive the year
            f_before_spawning=1.0,
            m_before_spawning=1.0,
        )

    def advance(self, state: MackerelState, season: int, fished: Fished, now: Conditions) -> MackerelState:
        biomass = fished.ssb / 1000
        log_eggs = np.maximum(biomass * (self.egg_biomass + self.egg_biomass_squared * biomass), 0)  # eq. 4
        log_larvae = self.larva_eggs * log_eggs + self.larva_intercept  # eq. 5
        anomaly = self.noise * self.temperature_sd * now.noise.normal("temperature")
        temperature = self.temperature + now.warming + anomaly
        millions = self.recruit_intercept + self.recruit_larvae * np.maximum(temperature, 0) * log_larvae**2  # eq. 6
        return MackerelState(fished.aged(state.year_class * np.exp(-2 * self.m)), 1000 * millions)
