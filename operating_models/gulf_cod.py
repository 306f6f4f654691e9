"""Southern Gulf of St. Lawrence cod: Lett and Doubleday 1975, ICNAF Res. Doc. 75/IX/140."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Conditioning,
    Conditions,
    Count,
    Exposed,
    Fished,
    Lanes,
    Lever,
    NonNegative,
    Note,
    Positive,
    SpunUpModel,
    State,
    normal_ogive,
)
from operating_models.recruitment_lag import push

WINTER, SUMMER = 0, 1
# Fish have their birthday between the two fisheries. A row is a cohort, named by its age in winter.
AGES = np.arange(2, 17)[:, None]
UNFISHED = (0, -1)  # the row outside the paper's ages 3–16 in winter, and in summer
ADULT = (AGES >= 3) & (AGES <= 15)  # its ages 4–16, in summer and so in the next winter
BIOMASS_UNIT = 1e5  # t, in the regressions
ROUNDED = {  # eqs. 12–14, with eq. 1's terms in temperature
    "egg_biomass": 3.87,
    "egg_biomass_squared": -1.70,
    "egg_temperature": 0.74,
    "egg_temperature_squared": -0.06,
    "egg_intercept": -3.4,
    "larva_temperature": 3.15,
    "recruit_larvae": -6.11,
    "recruit_larvae_squared": 1.17,
    "recruit_biomass": 0.71,
    "recruit_intercept": 2.93,
}


@dataclass(frozen=True)
class GulfState(State):
    """The numbers and sizes of each cohort, and the young that have yet to join them."""

    weight: Array  # kg, grown for the coming season
    length: Array  # cm. It follows from the weight, but to carry it spares a power for each age
    larvae: Array  # of the last two spawnings, older first
    year_class: Array  # thousands that turn 2 this year, and join the rows next January


@dataclass(frozen=True, kw_only=True)
class GulfCod(SpunUpModel[GulfState]):
    """Gulf of St. Lawrence cod: two fisheries, density-dependent growth, and recruits from temperature.

    Temperatures are in °C and lengths in cm. Logarithms are to base 10.
    """

    seasons: ClassVar[tuple[str, ...]] = ("winter", "summer")
    levers: ClassVar[Mapping[str, Lever]] = {"mesh": Lever(114.0, 50.0, 250.0)}
    features: ClassVar[frozenset[str]] = frozenset({"ages", "temperature"})
    noise_keys: ClassVar[tuple[str, ...]] = ("recruit_sd", "may_temperature_sd", "peak_temperature_sd")

    blim: Positive | None = 63_085.0  # the lowest stock in the paper's data
    reading: Literal["tables", "rounded"] = "tables"  # the regressions' own digits, or those of eqs. 12–14
    capacity_step: Annotated[float, Field(gt=-1, le=9)] = 0.0  # 1 doubles the room that pelagic fish leave for cod
    capacity_year: Count = 1  # when that step comes
    f_start: NonNegative = 0.4
    m_season: NonNegative = 0.1
    m_recruit: NonNegative = 0.2
    recruit_weight: Positive = 0.3
    growth_max: NonNegative = 0.55  # eq. 6
    growth_biomass: float = 0.6
    growth_offset: float = 1.0
    length_offset: float = 5.16  # eq. 7
    length_power: Positive = 3.05
    selection_length: Positive = 40.0  # eq. 8, at the 114 mm mesh
    selection_sd: Positive = 7.5
    egg_biomass: float = 3.8786  # eq. 1
    egg_biomass_squared: float = -1.7033
    egg_temperature: float = 0.7444
    egg_temperature_squared: float = -0.0595
    egg_intercept: float = -3.4005
    may_temperature: float = 5.01
    may_temperature_sd: NonNegative = 1.11
    larva_temperature: float = 3.1527  # eq. 13
    larva_eggs: float = -1.85
    larva_intercept: float = -0.0221
    larva_unit: Positive = 100.0  # from eq. 3's unit to that of Appendix IV(C)
    peak_temperature: Positive = 14.39
    peak_temperature_sd: NonNegative = 1.28
    recruit_max: Positive = 130_000.0  # eq. 4
    recruit_larvae: float = -6.1121
    recruit_larvae_squared: float = 1.1675
    recruit_biomass: float = 0.7131
    recruit_intercept: float = 2.932
    recruit_sd: NonNegative = 0.1  # eq. 14

    def notes(self) -> tuple[str, ...]:
        if not self.capacity_step:
            return ()
        text = (
            "the change in carrying capacity is a scenario of assumed size, and outside the paper's data. "
            "Compare several values of model.capacity_step."
        )
        return (Note(text, "capacity_assumed", "recruitment", "medium"),)

    def idle_keys(self) -> dict[str, str]:
        unused = {} if self.capacity_step else {"model.capacity_year": "without model.capacity_step"}
        return super().idle_keys() | unused

    def build_conditioning(self) -> Conditioning:
        data_range = None if self.capacity_step else (120_000.0, 240_000.0)  # of all but one of the paper's stocks
        return Conditioning(self, first_age=int(AGES[0, 0]), data_range=data_range)

    def origin(self) -> GulfState:
        years = AGES - AGES[0]
        numbers, weight = 1e5 * np.exp(-0.5 * years), self.recruit_weight * np.exp(0.25 * years)
        return GulfState(numbers, weight, self.length(weight), np.full((2, 1), 500.0), year_class=np.array([1e5]))

    def expose(self, state: GulfState, season: int, now: Conditions) -> Exposed:
        half_retained = self.selection_length * now.gear["mesh"] / self.levers["mesh"].default
        selection = normal_ogive(state.length, half_retained, self.selection_sd)  # eq. 8
        winter = season == WINTER
        selection[UNFISHED[season]] = 0
        return Exposed(
            numbers=state.numbers,
            m=np.where(winter & (AGES == 2), self.m_recruit, self.m_season),
            selection=selection,
            weight=state.weight,
            spawner_weight=state.weight * ADULT if winter else None,  # eq. 11, at winter's end
            f_before_spawning=1.0,
            m_before_spawning=1.0,
            length=state.length,
        )

    def advance(self, state: GulfState, season: int, fished: Fished, now: Conditions) -> GulfState:
        capacity = 1 + self.capacity_step * (now.year >= self.capacity_year)
        unit = BIOMASS_UNIT * capacity
        if season == WINTER:
            spawners = fished.ssb / unit
            growth = self.growth(spawners)
            weight, length = state.weight * growth, state.length * growth ** (1 / self.length_power)
            larvae = push(state.larvae, self.as_read.larvae(spawners, now))
            return GulfState(fished.survivors, weight, length, larvae, state.year_class)
        total = fished.exposed.weigh(fished.survivors, state.weight * ADULT) / unit
        growth = self.growth(total)
        weight = _aged(state.weight, growth, self.recruit_weight)
        length = _aged(state.length, growth ** (1 / self.length_power), self.length(self.recruit_weight))
        year_class = capacity * self.as_read.recruits(state.larvae[0], total, now)
        return GulfState(fished.aged(state.year_class), weight, length, state.larvae, year_class)

    def length(self, weight: Lanes) -> Array:
        """cm from kg (eq. 7)."""
        return np.power(10.0, (np.log10(weight) + self.length_offset) / self.length_power)

    @cached_property
    def as_read(self) -> Self:
        """With the reading's coefficients, wherever the user has given none."""
        rounded = {key: value for key, value in ROUNDED.items() if getattr(self, key) == getattr(GulfCod, key)}
        return self.but(reading="tables", **rounded) if self.reading == "rounded" else self

    def growth(self, biomass: Array) -> Array:
        """Half a year's gain in weight, as a factor (eq. 6)."""
        return np.exp(0.5 * self.growth_max / (1 + np.exp(self.growth_biomass * biomass - self.growth_offset)))

    def larvae(self, spawners: Array, now: Conditions) -> Array:
        """The larval index (eqs. 1 and 13), from spawners in 100,000 t and this year's temperatures."""

        def temperature(name: str, mean: float, sd: float) -> Array:
            return mean + now.warming + self.noise * sd * now.noise.normal(name)

        may = temperature("May temperature", self.may_temperature, self.may_temperature_sd)
        peak = temperature("peak temperature", self.peak_temperature, self.peak_temperature_sd)
        root = self.egg_intercept + spawners * (self.egg_biomass + self.egg_biomass_squared * spawners)
        root = root + may * (self.egg_temperature + self.egg_temperature_squared * may)  # eq. 1
        log_eggs = np.maximum(root, 0) ** 2
        survival = self.larva_temperature * np.log10(np.maximum(peak, 1)) + self.larva_eggs
        return self.larva_unit * np.maximum(_antilog(survival * log_eggs + self.larva_intercept) - 1, 0)  # eq. 13

    def recruits(self, larvae: Array, biomass: Array, now: Conditions) -> Array:
        """Thousands at age 2 (eqs. 4 and 14). The paper's error has median one."""
        log_larvae = np.log10(np.maximum(larvae, 1))
        slope = self.recruit_larvae + self.recruit_larvae_squared * log_larvae + self.recruit_biomass * biomass
        error = np.exp(self.noise * self.recruit_sd * now.noise.normal("recruitment"))
        return error * self.recruit_max / (1 + _antilog(np.minimum(self.recruit_intercept + slope * log_larvae, 300)))


def _aged(sizes: Array, growth: Array, youngest: Lanes) -> Array:
    aged = np.empty_like(sizes)
    aged[0] = youngest
    np.multiply(sizes[:-1], growth, out=aged[1:])
    return aged


def _antilog(values: Array) -> Array:
    return np.exp(np.log(10) * values)  # much faster than a power
