"""The operating model: parameters, an explicit state, and how a season changes it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Generic, Literal, Self, TypeVar

import numpy as np
from pydantic import Field

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.noise import Noise
from mse.base.parameters import NonNegative, Parameters, Positive
from mse.population.fishing import F_CAP, Exposed, Fished, Year
from mse.population.point_source import PointSource
from mse.population.recruitment import Curve
from mse.population.technical_measures import Gear, Lever

SPIN_UP_YEARS = 150
POINT_KEYS = ("blim", "bpa", "btrigger", "f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim")
OfficialF = Annotated[float, Field(gt=0, le=F_CAP)]


@dataclass(frozen=True)
class State:
    """What a model carries from season to season. Subclasses add arrays with lanes as the last axis."""

    numbers: Array  # thousands at age

    def widened(self, lanes: int) -> Self:
        """A state of one lane, repeated."""
        return replace(self, **{f.name: np.repeat(getattr(self, f.name), lanes, -1) for f in fields(self)})


@dataclass(frozen=True, kw_only=True)
class Conditions:
    """What a model is told about the year."""

    gear: Mapping[str, Lanes]  # a value for each of the model's levers
    lanes: int = 1
    year: int = 0  # projection years count from 1
    noise: Noise = field(default_factory=Noise)
    released: Lanes = 0.0  # thousands of juveniles
    release_delay: Lanes = 0.0  # the share of their time as juveniles that they are spared
    warming: float = 0.0  # °C


S = TypeVar("S", bound=State)


@dataclass(frozen=True, kw_only=True)
class OperatingModel(Parameters, ABC, Generic[S]):
    """A simulated stock. Numbers are in thousands, weights in kg and biomass in tonnes."""

    group: ClassVar[str] = "model"
    seasons: ClassVar[tuple[str, ...]] = ("year",)
    levers: ClassVar[Mapping[str, Lever]] = {}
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

    @abstractmethod
    def start(self, now: Conditions) -> S:
        """The state on 1 January of year 1, for `now.lanes` lanes."""

    @abstractmethod
    def history(self) -> list[Year]:
        """The years before year 1, oldest first, for one lane."""

    @abstractmethod
    def expose(self, state: S, season: int, now: Conditions) -> Exposed:
        """What the fishery meets in this season."""

    @abstractmethod
    def advance(self, state: S, season: int, fished: Fished, now: Conditions) -> S:
        """The state at the start of the next season."""

    def stock_recruit(self) -> Curve | None:
        """The curve without noise, if it and a constant biology are the whole model: equilibria are then exact."""
        return None

    def stock_recruit_draws(self) -> Curve | None:
        """The curves that replicates choose from, with `noise.past(count)`."""
        return None

    def selection_draws(self) -> Array | None:
        """The selection that goes with each of those, (ages, count), if that differs too."""
        return None

    def past_of(self, now: Conditions) -> list[Year]:
        """`past`; or if each replicate has its own, that, with one lane a replicate."""
        return self.past

    def start_errors(self, now: Conditions) -> tuple[Array, Lanes]:
        """Each lane's starting numbers, and last F at age, over the best estimates."""
        exact, drawn = (self.start(each).numbers for each in (replace(now, noise=Noise()), now))
        return np.divide(drawn, exact, out=np.ones_like(drawn), where=exact > 0), 1.0

    def survival_error(self, noise: Noise) -> Lanes:
        """What next year's numbers at age are multiplied by."""
        return 1.0

    def mean_survival_error(self) -> Array | None:
        """Its mean by age, where that is not 1. Equilibria allow for it, so as to lie where noisy runs settle."""
        return None

    def fleets(self) -> Sequence[Any]:
        """The stock's real catch sampling and surveys."""
        return ()

    def fit_configuration(self) -> Any:
        """That of the stock's own state-space fit, if it has one."""
        return None

    def data_range(self) -> tuple[float, float] | None:
        """The lowest and highest SSB that the model's data cover."""
        return None

    def first_age(self) -> int:
        """That of row 0."""
        age = self.recruit_age()
        return 1 if age is None else age

    def given_points(self) -> dict[str, tuple[float, str]]:
        """The reference points that are stated and not computed, each with its source."""
        given = {name: value for name in POINT_KEYS if (value := getattr(self, name)) is not None}
        stated = PointSource("the model's own", "model")
        return {
            name: (value, stated if self._is_default(name) else PointSource(f"official, as model.{name}", "official"))
            for name, value in given.items()
        }

    def for_long_term(self, break_at: float | None = None) -> Self:
        """As stochastic reference points take it. For F_lim, a fitted curve is a hockey stick with this break."""
        return self.but(**{key: value for key, value in self.long_term.items() if self._is_default(key)})

    def _is_default(self, key: str) -> bool:
        return getattr(self, key) == getattr(type(self), key)

    def blim_candidates(self) -> dict[str, float]:
        """What the stock's own data suggest for B_lim, by the name of the method."""
        return {}

    def poorer_period(self) -> tuple[int, int] | None:
        """The `fit_years` since recruitment fell for good, if it did."""
        return None

    def variants(self) -> dict[str, dict[str, Any]]:
        """Other readings of the stock's data that a rule should withstand, each as keys of this model."""
        return {}

    def year_classes(self) -> dict[str, Array]:
        """The `year`, `ssb` and `recruits` that the curve was fitted to, if it was."""
        return {}

    def default_blim(self) -> float | None:
        """B_lim from the stock's own data, for use where the user gives none."""
        return None

    def first_year(self) -> int:
        """The calendar year of year 1, where there is one."""
        return 1

    def recruit_age(self) -> int | None:
        """Years from spawning to recruitment, where `stock_recruit` leads from the one to the other."""
        return None

    def knows_first_recruits(self) -> bool:
        """Whether the recruits of year 1 were estimated, and not merely taken from the curve."""
        return True

    def fbar_rows(self) -> slice:
        """The ages that F is the mean of."""
        return slice(None)

    def notes(self) -> tuple[str, ...]:
        """What the user should know about how this model was built."""
        return ()

    def in_words(self) -> tuple[str, str]:
        """For reports: what the stock is, and what differs between its replicates."""
        noise = "The model's own yearly noise, from one known start." if self.noise else "The model has no noise."
        return (type(self).__doc__ or "").strip().split("\n")[0], noise

    def recorded(self) -> dict[str, Array]:
        """Its real past, by variable: a row of best estimates by year, and then a row for each plausible past."""
        return {}

    def files(self) -> tuple[Path, ...]:
        """The files that this model read."""
        return ()

    def idle_keys(self) -> dict[str, str]:
        quiet = dict.fromkeys(map(self.key, () if self.noise else self.noise_keys), "with model.noise=0")
        official = {"model.target_method": "beside an official F_msy"} if "f_msy" in self.given_points() else {}
        return super().idle_keys() | quiet | official

    @cached_property
    def past(self) -> list[Year]:
        return self.history()[-self.history_years :]

    @cached_property
    def past_recruits(self) -> Array:
        """Of the whole history, (years, 1)."""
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
        """Conditions without noise or shocks."""
        return Conditions(gear=self.settings(gear or Gear()), lanes=lanes, released=released)

    def fish_year(self, state: S, f: Lanes, now: Conditions) -> tuple[S, Year]:
        """One year at an F that the seasons share equally."""
        seasons = []
        for season in range(len(self.seasons)):
            seasons.append(self.expose(state, season, now).fish(f / len(self.seasons)))
            state = self.advance(state, season, seasons[-1], now)
        return state, Year(seasons)


@dataclass(frozen=True, kw_only=True)
class SpunUpModel(OperatingModel[S]):
    """A model that starts where 150 years at `f_start`, without noise, leave it. They are its history."""

    f_start: Annotated[float, Field(ge=0, le=F_CAP)] = 0.2
    ramp_years: Annotated[int, Field(ge=0, le=SPIN_UP_YEARS)] = 0  # unfished, then F rises for so long

    @abstractmethod
    def origin(self) -> S:
        """Any viable state, for one lane, to begin the spin-up."""

    def idle_keys(self) -> dict[str, str]:
        return super().idle_keys() | ({} if self.f_start else {"model.ramp_years": "with model.f_start=0"})

    def start(self, now: Conditions) -> S:
        return self._spun_up[0].widened(now.lanes)

    def history(self) -> list[Year]:
        return self._spun_up[1]

    @cached_property
    def _spun_up(self) -> tuple[S, list[Year]]:
        state, now, years = self.origin(), self.quiet(), []
        for years_left in reversed(range(SPIN_UP_YEARS)):
            ramp = max(0.0, 1 - years_left / self.ramp_years) if self.ramp_years else 1.0
            state, year = self.fish_year(state, self.f_start * ramp, now)
            years.append(year)
        return state, years[-self.history_years :]
