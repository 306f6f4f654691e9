"""The operating model: parameters, an explicit state, and how a season changes it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import Field

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.former_names import FormerNames
from mse.base.noise import Noise
from mse.base.parameters import NonNegative, Parameters, Positive
from mse.population.conditioning import Conditioning
from mse.population.fishing import F_CAP, Exposed, Fished, Year
from mse.population.former_hooks import FormerHooks, with_overrides
from mse.population.recruitment import Curve
from mse.population.shapes import Checked
from mse.population.technical_measures import Gear, Lever

SPIN_UP_YEARS = 150
OfficialF = Annotated[float, Field(gt=0, le=F_CAP)]


@dataclass(frozen=True)
class State:
    """What a model carries from season to season. Subclasses add arrays with lanes as the last axis."""

    numbers: Array  # thousands, (ages, lanes)

    def widened(self, lanes: int) -> Self:
        """A state of one lane, repeated for so many lanes."""
        arrays = {array.name: np.repeat(getattr(self, array.name), lanes, axis=-1) for array in fields(self)}
        return replace(self, **arrays)


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What a model is told about the year."""

    gear: Mapping[str, Lanes]  # a value for each of the model's `levers`
    lanes: int = 1  # replicates × candidates
    year: int = 0  # projection years count from 1
    noise: Noise = field(default_factory=Noise)  # this year's random draws
    released: Lanes = 0.0  # thousands of juveniles
    release_delay: Lanes = 0.0  # the share of their time as juveniles that they are spared
    warming: float = 0.0  # °C


S = TypeVar("S", bound=State)


@dataclass(frozen=True, kw_only=True)
class OperatingModel(Parameters, FormerHooks, FormerNames, ABC, Generic[S]):
    """A simulated stock. Numbers are in thousands, weights in kg and biomass in tonnes.

    A model must supply `start`, `history`, `expose` and `advance`. In each season the loop asks `expose` what the
    fishery meets, fishes that, and hands the outcome to `advance`. The fields are the model's config keys.

    Four names concern the years before year 1:

        history()                             All those years, as the best estimate, in one lane
        past                                  Their last `history_years`, which the loop holds and observes
        conditioning.history_by_replicate()   Those same years, in each replicate's own version
        noise.past(count)                     No years, but each replicate's index in a pool of drawn histories

    Of the default reference points, B_pa = 1.4 · B_lim is ICES's convention. The shares of B0 and B_msy are our own.
    """

    group: ClassVar[str] = "model"
    seasons: ClassVar[tuple[str, ...]] = ("year",)  # their names, in order
    levers: ClassVar[Mapping[str, Lever]] = {}  # the technical measures, or `gear` keys, that it responds to
    features: ClassVar[frozenset[str]] = frozenset({"ages"})  # and "temperature", "releases"
    history_years: ClassVar[int] = 30  # before year 1, that management can see
    noise_keys: ClassVar[tuple[str, ...]] = ("recruit_sd", "recruit_rho")  # the fields that only shape noise
    long_term: ClassVar[Mapping[str, Any]] = {}  # other defaults, for stochastic reference points

    noise: NonNegative = 1.0  # scales process noise; 0 is deterministic
    blim: Positive | None = None  # t; by default from an assessment's data, or the lower of 0.2·B0 and 0.5·B_msy
    bpa: Positive | None = None  # t; by default 1.4·B_lim
    btrigger: Positive | None = None  # t; by default B_pa
    f_msy: OfficialF | None = None  # the official one, which rules then default to
    f_msy_lower: OfficialF | None = None  # likewise the ends of its range, F_pa and F_lim, for the catch options
    f_msy_upper: OfficialF | None = None
    f_pa: OfficialF | None = None
    f_lim: OfficialF | None = None
    target_method: Literal["stochastic", "equilibrium"] = "equilibrium"  # of the default F, without an official F_msy
    collapse_ssb: Positive | None = None  # by default 0.1·B0; for an assessment, at most half of B_lim
    recovery_ssb: Positive | None = None  # by default B_trigger

    # What a model must supply

    @abstractmethod
    def start(self, now: Conditions) -> S:
        """The state on 1 January of year 1, for `now.lanes` lanes."""

    @abstractmethod
    def history(self) -> list[Year]:
        """The years before year 1, oldest first, for one lane."""

    @abstractmethod
    def expose(self, state: S, season: int, now: Conditions) -> Exposed:
        """What the fishery meets in this season, which counts from 0."""

    @abstractmethod
    def advance(self, state: S, season: int, fished: Fished, now: Conditions) -> S:
        """The state at the start of the next season, given the outcome of this one. `state` must stay as it was."""

    # What a model may supply

    def stock_recruit(self) -> Curve | None:
        """The curve without noise, if it and a constant biology are the whole model: equilibria are then exact."""
        return None

    def build_conditioning(self) -> Conditioning:
        """What ties the model to a real stock: its calendar, ages and data. Read it as `conditioning`."""
        return Conditioning(self)

    def notes(self) -> tuple[str, ...]:
        """What the user should know about how this model was built."""
        return ()

    def in_words(self) -> tuple[str, str]:
        """For reports: what the stock is, and what differs between its replicates."""
        noise = "The model's own yearly noise, from one known start." if self.noise else "The model has no noise."
        return (type(self).__doc__ or "").strip().split("\n")[0], noise

    def idle_keys(self) -> dict[str, str]:
        idle = super().idle_keys()
        if not self.noise:
            idle |= {self.key(name): "with model.noise=0" for name in self.noise_keys}
        if "f_msy" in self.conditioning.given_points():
            idle["model.target_method"] = "beside an official F_msy"
        return idle

    # What follows from those

    @cached_property
    def conditioning(self) -> Conditioning:
        """What `build_conditioning` gives, built once."""
        return with_overrides(self.build_conditioning(), self)

    @cached_property
    def past(self) -> list[Year]:
        """The last `history_years` of the history, which management can see."""
        return Checked(self).history()[-self.history_years :]

    @cached_property
    def past_recruits(self) -> Array:
        """The recruits of the whole history, in thousands, (years, 1)."""
        return np.array([year.value("recruits") for year in self.history()])

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """Results that depend on this model alone, kept for as long as it lives."""
        return {}

    def settings(self, gear: Gear) -> dict[str, Lanes]:
        """The value of each lever under this gear."""
        given = gear.values()
        return {name: lever.default if given[name] is None else given[name] for name, lever in self.levers.items()}

    def check_gear(self, gear: Gear) -> None:
        """Raise `InputError` for a gear key that the model does not respond to, or a value outside its range."""
        for name, value in gear.values().items():
            if value is None:
                continue
            if name not in self.levers:
                offered = ", ".join(map(Gear.key, self.levers)) or "none"
                raise InputError(f"This model does not respond to gear.{name}. Its gear keys: {offered}.")
            _, lowest, highest = self.levers[name]
            if not lowest <= value <= highest:
                raise InputError(f"gear.{name}={value:g} is outside this model's {lowest:g} to {highest:g}.")

    def quiet(self, gear: Gear | None = None, lanes: int = 1, released: Lanes = 0.0) -> Conditions:
        """Conditions without noise or shocks, under this gear, with so many thousands of juveniles released."""
        return Conditions(gear=self.settings(gear or Gear()), lanes=lanes, released=released)

    def fish_year(self, state: S, f: Lanes, now: Conditions) -> tuple[S, Year]:
        """One year at an F that the seasons share equally. Returns next year's state, and this year's outcome."""
        model, seasons = Checked(self), []
        for season in range(len(self.seasons)):
            fished = model.expose(state, season, now).fish(f / len(self.seasons))
            state = model.advance(state, season, fished, now)
            seasons.append(fished)
        return state, Year(seasons)


@dataclass(frozen=True, kw_only=True)
class SpunUpModel(OperatingModel[S]):
    """A model that starts where 150 years at `f_start`, without noise, leave it.

    Only the last `history_years` of them, 30 by default, are kept as its history.

    A subclass supplies `origin`, `expose` and `advance`.
    """

    f_start: Annotated[float, Field(ge=0, le=F_CAP)] = 0.2  # F before year 1
    ramp_years: Annotated[int, Field(ge=0, le=SPIN_UP_YEARS)] = 0  # unfished, then F rises for so long

    @abstractmethod
    def origin(self) -> S:
        """Any viable state, for one lane, to begin the spin-up."""

    def idle_keys(self) -> dict[str, str]:
        idle = super().idle_keys()
        if not self.f_start:
            idle["model.ramp_years"] = "with model.f_start=0"
        return idle

    def start(self, now: Conditions) -> S:
        state, _ = self._spun_up
        return state.widened(now.lanes)

    def history(self) -> list[Year]:
        _, years = self._spun_up
        return years

    @cached_property
    def _spun_up(self) -> tuple[S, list[Year]]:
        state = Checked(self).state(self.origin(), "origin", lanes=1)
        now, years = self.quiet(), []
        for years_left in reversed(range(SPIN_UP_YEARS)):
            ramp = max(0.0, 1 - years_left / self.ramp_years) if self.ramp_years else 1.0
            state, year = self.fish_year(state, self.f_start * ramp, now)
            years.append(year)
        return state, years[-self.history_years :]
