"""Twenty Atlantic cod stocks: Myers, Mertz and Fowlow 1996, NAFO SCR Doc. 96/40."""

from dataclasses import dataclass
from functools import cached_property
from math import ceil, exp, log
from typing import Annotated, ClassVar, Literal, NamedTuple, Self

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Conditioning,
    Conditions,
    Correlation,
    Curve,
    Equilibria,
    Exposed,
    Fished,
    InputError,
    NonNegative,
    Note,
    Positive,
    SpunUpModel,
    State,
    Year,
    growth_rate,
)
from operating_models.recruitment_lag import push


class Stock(NamedTuple):
    """A row of the paper's Table 1."""

    r_m: float
    alpha: float  # α̃
    maturity_age: float
    temperature: float  # °C, at the bottom
    recruit_age: int  # j; not printed, and inferred from r_m


STOCKS = {  # Table 1, in its order: nine West Atlantic stocks, then eleven East
    "west_greenland": Stock(0.44, 12, 6, 1.75, 3),
    "labrador": Stock(0.36, 12, 7, 0.0, 3),  # 2J3KL; the last digit of r_m is unreadable
    "southern_grand_bank": Stock(0.49, 17, 6, 1.75, 3),
    "northern_gulf": Stock(0.39, 15, 7, 1.0, 3),
    "st_pierre_bank": Stock(0.53, 23, 6, 2.5, 3),
    "southern_gulf": Stock(0.33, 9, 7, 1.75, 3),
    "eastern_scotian_shelf": Stock(0.58, 49, 6, 3.75, 1),
    "southwest_scotian_shelf": Stock(0.72, 12, 3.5, 6.75, 1),
    "georges_bank": Stock(1.24, 11, 2, 8.0, 1),
    "southeast_baltic": Stock(1.20, 42, 3, 7.0, 1),
    "central_baltic": Stock(0.97, 16, 3, 5.0, 2),
    "celtic_sea": Stock(1.07, 26, 3, 11.0, 1),
    "faroe_plateau": Stock(0.78, 21, 4, 7.4, 2),
    "iceland": Stock(0.43, 22, 7, 5.8, 3),
    "irish_sea": Stock(1.52, 116, 3, 10.0, 1),
    "kattegat": Stock(0.97, 19, 3, 6.5, 1),
    "barents_sea": Stock(0.44, 33, 7.5, 4.0, 3),
    "north_sea": Stock(0.90, 45, 4, 8.6, 1),
    "skagerrak": Stock(1.29, 56, 3, 6.5, 1),
    "west_of_scotland": Stock(1.36, 32, 2.5, 10.0, 1),
}
WEST_STOCKS = 9
YEARS_A_DEGREE = -0.47  # Table 2: age at maturity on temperature, all stocks
YOUNGEST, OLDEST = 2, 9  # at maturity, however the sea warms or cools; Table 1 has 2 to 7.5
AGES = np.arange(1, OLDEST + 1)[:, None]


@dataclass(frozen=True)
class MyersState(State):
    """The recruited fish, and the year classes on their way."""

    due: Array  # thousands that recruit in each of the coming years, next year first
    warming: Array  # in which each age was spawned, from age 1; it is the same in all lanes


class Maturation(NamedTuple):
    """How a year class comes to spawn, at one temperature."""

    recruits: Array  # in each of the coming years, for each fish that would live to spawn if none were caught
    mature: Array  # the share at each age, from recruitment


@dataclass(frozen=True, kw_only=True)
class MyersCod(SpunUpModel[MyersState]):
    """Any of 20 cod stocks: the delayed-recruitment model behind the paper's eq. 8.

    The paper has no growth. A fish weighs 1 kg, so thousands are also tonnes.
    """

    features: ClassVar[frozenset[str]] = frozenset({"temperature"})

    stock: str = "labrador"
    unfished_ssb: Positive = 100_000.0  # t, at equilibrium; assumed, and it sets β
    survival: Annotated[float, Field(gt=0, lt=1)] = exp(-0.2)  # p_s; assumed
    lifetime_alpha: bool = True  # read α̃ as eq. 2 defines it, over a lifetime, not a year as in eq. 8
    curve: Literal["beverton_holt", "ricker"] = "beverton_holt"  # with the same slope; under Ricker's, stocks cycle
    fished_from: Literal["recruitment", "maturity"] = "recruitment"
    depletion: Annotated[float, Field(ge=0.01, lt=1)] | None = None  # start at this share of unfished SSB
    recruit_sd: NonNegative = 0.5  # assumed
    recruit_rho: Correlation = 0.0

    def validate(self) -> None:
        self.check_choice("stock", STOCKS)

    def idle_keys(self) -> dict[str, str]:
        unused = ("model.f_start", "model.ramp_years") if self.depletion else ()
        return super().idle_keys() | dict.fromkeys(unused, "beside model.depletion")

    def in_words(self) -> tuple[str, str]:
        return f"The {self.stock.replace('_', ' ').title()} cod of Myers, Mertz and Fowlow.", super().in_words()[1]

    def notes(self) -> tuple[str, ...]:
        text = "The paper measures growth at low abundance only. Tonnages and yields follow from our assumptions."
        notes = [Note(text, "scale_assumed", "recruitment")]
        if self.curve == "ricker":
            text = "Under model.curve=ricker some stocks cycle unfished, so low SSB need not come from fishing."
            notes.append(Note(text, "ricker_cycles", "recruitment"))
        if self.fished_from == "maturity":
            text = (
                "with model.fished_from=maturity every fish spawns once, so F does too little harm. "
                "To fish the young too, give model.fished_from=recruitment."
            )
            notes.append(Note(text, "young_unfished", "biology", "low"))
        else:
            text = "Young fish weigh as much as old ones here, so any lag in the advice is unusually dangerous."
            notes.append(Note(text, "equal_weights", "biology"))
        return tuple(notes)

    @cached_property
    def slope(self) -> float:
        """The spawners that a spawner leaves in a year, at low abundance."""
        return STOCKS[self.stock].alpha * (1 - self.survival if self.lifetime_alpha else 1)

    @cached_property
    def offspring(self) -> Curve:
        """The fish that would live to spawn if none were caught."""
        compensation = self.slope / (1 - self.survival)
        if self.curve == "ricker":
            return Curve.of("ricker", self.slope, log(compensation) / self.unfished_ssb)
        half = self.unfished_ssb / (compensation - 1)
        return Curve.of("beverton_holt", self.slope * half, half)

    def stock_recruit(self) -> Curve | None:
        if self.curve == "ricker":  # its equilibria are often unstable, so they are simulated
            return None
        return Curve.of(self.curve, self.offspring.a * self.maturation(0.0).recruits.sum(), self.offspring.b)

    def build_conditioning(self) -> Conditioning:
        recruit_age = STOCKS[self.stock].recruit_age if self.fished_from == "recruitment" else None
        return Conditioning(self, recruit_age=recruit_age)

    def origin(self) -> MyersState:
        """The unfished equilibrium."""
        recruits, mature = self.maturation(0.0)
        first_spawners = self.unfished_ssb * (1 - self.survival)  # each year, to replace those that die
        due = first_spawners * np.cumsum(recruits[::-1], axis=0)[::-1]
        numbers = due[0] * self.survival ** np.arange(len(mature))[:, None]
        numbers[-1] /= 1 - self.survival
        return MyersState(numbers, push(due, 0.0), np.zeros((OLDEST, 1)))

    def start(self, now: Conditions) -> MyersState:
        return self._depleted.start(now) if self.depletion else super().start(now)

    def history(self) -> list[Year]:
        return self._depleted.history() if self.depletion else super().history()

    def expose(self, state: MyersState, season: int, now: Conditions) -> Exposed:
        return Exposed(
            numbers=state.numbers,
            m=-log(self.survival),
            selection=1.0,
            weight=1.0,
            spawner_weight=self._mature(state),
            next_recruits=state.due[0],
            plus_group=True,
        )

    def advance(self, state: MyersState, season: int, fished: Fished, now: Conditions) -> MyersState:
        error = now.noise.lognormal("recruitment", self.noise * self.recruit_sd, rho=self.recruit_rho)
        offspring = self.offspring(fished.ssb) * error
        due = state.due + self.maturation(now.warming).recruits * offspring
        warming = push(state.warming[::-1], now.warming)[::-1]  # the youngest comes first
        return MyersState(fished.aged(due[0]), push(due, 0.0), warming)

    def _mature(self, state: MyersState) -> Array:
        """A year class keeps the age at maturity of the year in which it was spawned."""
        felt = state.warming[-len(state.numbers) :, 0]
        return np.array([self.maturation(warming).mature[row] for row, warming in enumerate(felt)])

    def maturity_age(self, warming: float) -> float:
        """Temperature acts through this alone: the paper finds that α̃ does not depend on it."""
        stock = STOCKS[self.stock]
        youngest = max(YOUNGEST, stock.recruit_age + 1)
        return min(max(stock.maturity_age + YEARS_A_DEGREE * warming, youngest), OLDEST)

    def maturation(self, warming: float) -> Maturation:
        """When the offspring of a year with this warming (°C) join the rows, and the share of each row that spawns."""
        key = ("maturation", warming)
        if key not in self.memo:
            first_spawning = self._first_spawning(self.maturity_age(warming))
            age = self.conditioning.recruit_age()
            if age is None:  # the rows are first-time and repeat spawners
                self.memo[key] = Maturation(first_spawning, np.ones((2, 1)))
            else:
                recruits = (first_spawning / self.survival ** (AGES - age))[age - 1 :]  # by the age of first spawning
                mature = recruits.cumsum(axis=0) / recruits.sum()
                self.memo[key] = Maturation(recruits.sum() * (age == AGES), mature)
        return self.memo[key]

    def _first_spawning(self, age: float) -> Array:
        """Its share at each of `AGES`. A fractional age is split in the shares that give eq. 8's growth rate."""
        rate = growth_rate(self.slope, age, self.survival)
        early = np.expm1(rate * (ceil(age) - age)) / np.expm1(rate)
        return early * (ceil(age) - 1 == AGES) + (1 - early) * (ceil(age) == AGES)

    @cached_property
    def _depleted(self) -> Self:
        plain = self.but(depletion=None, ramp_years=0)
        f = Equilibria(plain).f_at_ssb((self.depletion or 1) * self.unfished_ssb)
        if np.isnan(f):
            raise InputError(f"No F holds this stock as low as model.depletion={self.depletion:g}.")
        return plain.but(f_start=f)
