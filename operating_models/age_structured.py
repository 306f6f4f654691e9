"""The general age-structured stock: it projects the tables of an `Assessment`."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mse import (
    Array,
    Assessment,
    Conditioning,
    Conditions,
    Curve,
    Draws,
    Exposed,
    Fished,
    Lanes,
    Lever,
    NonNegative,
    OperatingModel,
    Positive,
    Share,
    State,
    Year,
)
from operating_models.age_conditioning import AgeConditioning
from operating_models.recruitment_lag import push
from operating_models.yearly_tables import fished_years, of_draws

# The SD of the log starting numbers where a file states none. It is our own choice, as is their correlation of 0.5
# between ages. ICES assumes the same SD for the last SSB when it sets B_pa at 1.4 · B_lim.
ASSUMED_SD = 0.2
LENGTH_POWERS = {"length": 1, "weight": 3, "catch_weight": 3, "landed_weight": 3, "spawner_weight": 3}
SMALLEST_LENGTH = 0.1  # the share of its usual length below which crowding cannot push a fish


class Recruitment(NamedTuple):
    """R = curve(SSB) · exp(sd · d − sd²/2), where d = rho · last year's d + √(1 − rho²) · an innovation.

    With `model.median_recruitment` the term sd²/2 is left out.
    """

    curve: Curve  # with one set of parameters, or one a lane
    sd: Lanes  # one number, or one a replicate
    rho: Lanes  # likewise
    residuals: Array | None = None  # (year classes, replicates), with a variance of 1: drawn in place of normal ones
    smoothing: float = 0.0  # the SD of a normal kernel about each residual

    def innovation(self, noise: Any) -> Array:
        """This year's independent part of the deviation, (replicates,)."""
        normal = noise.by_replicate.normal("recruitment")
        if self.residuals is None:
            return np.asarray(normal)
        year_classes, replicates = self.residuals.shape
        drawn = noise.by_replicate.choice("residual", year_classes)
        return np.asarray(self.residuals[drawn, np.arange(replicates)] + self.smoothing * normal)


@dataclass(frozen=True)
class AgeState(State):
    """The stock on 1 January.

    `numbers` are in thousands, with one exception. Recruits of age 0 come from this year's spawning, which has yet to
    happen. So `numbers[0]` is then a factor without a unit, about 1, on the curve. `expose` multiplies it by the
    curve's recruits, so an `Exposed` is always in thousands. A shock can scale either form.
    """

    recruitment: Recruitment
    deviation: Array  # of recruitment: standard normal and AR(1), (replicates,)
    spawners: Array  # the SSB (t) behind each year class that has yet to recruit, (years, lanes), oldest first
    last_biomass: Array  # t, on 1 January of last year, (lanes,)
    last_f: Array  # last year's Fbar, (lanes,)


@dataclass(frozen=True, kw_only=True)
class AgeStructured(OperatingModel[AgeState]):
    """A stock with one season. Subclasses supply the tables and the stock–recruit curve.

    Year 1 follows the last year of `assessment`. Each year N(a+1) = N(a) · exp(−F(a) − M(a)) · an error in survival,
    and the youngest age follows `Recruitment`.
    """

    _former_names: ClassVar[Mapping[str, str]] = {"own": "draw_indices", "pasts": "history_draws"}
    levers: ClassVar[Mapping[str, Lever]] = {"shift": Lever(0.0, -3.0, 3.0)}
    noise_keys: ClassVar[tuple[str, ...]] = (
        "recruit_sd",
        "recruit_rho",
        "recruit_clip",
        "numbers_sd",
        "survival_sd",
        "resample",
    )

    median_recruitment: bool = False  # the curve is the median, as in FLR and EqSim, and not the mean
    recruit_clip: Positive | None = None  # cut log deviations at so many SD
    numbers_sd: NonNegative | None = None  # of the log starting numbers; by default the file's uncertainty, or 0.2
    survival_sd: tuple[NonNegative, ...] | None = None  # of log survival, by age from the second; by default the fit's
    density_growth: Share = 0.0  # the share by which length falls when biomass doubles
    cannibalism: NonNegative = 0.0  # mortality of young fish at the mean past biomass

    @property
    @abstractmethod
    def assessment(self) -> Assessment:
        """The best estimates of the stock's history."""

    @abstractmethod
    def recruitment(self, now: Conditions) -> Recruitment:
        """The curve and its noise, for the replicates of `now`."""

    @abstractmethod
    def tables(self, now: Conditions) -> dict[str, Lanes]:
        """This year's biology and fishery, by the names that `Exposed` gives them."""

    @property
    def history_draws(self) -> Draws | None:
        """The draws from which each replicate takes its own history, if there are any."""
        return None

    @property
    def start_sd(self) -> float:
        """The log SD of the starting numbers at each age, where there are no draws."""
        return ASSUMED_SD if self.numbers_sd is None else self.numbers_sd

    def draw_indices(self, noise: Any) -> Array | None:
        """Each replicate's index among the `history_draws`, (replicates,). None without those, or without noise."""
        if noise.quiet or not self.history_draws:
            return None
        return noise.by_replicate.past(self.history_draws.count)

    def build_conditioning(self) -> Conditioning:
        return AgeConditioning(self)

    def stock_recruit(self) -> Curve | None:
        if self.density_growth or self.cannibalism:  # equilibria then depend on more than the curve
            return None
        return self.recruitment(self.quiet()).curve

    def history(self) -> list[Year]:
        return fished_years(self, self.assessment, range(len(self.assessment.years)))

    def start(self, now: Conditions) -> AgeState:
        draws = self.draw_indices(now.noise)
        if draws is not None and self.history_draws:
            past = self.history_draws.tables
            (last_year,) = fished_years(self, past, [-1], draws)[0]
        else:
            past = self.assessment
            (last_year,) = self.past[-1]

        # Where the history is shorter than the age of the recruits, its first SSB stands for the earlier ones.
        ssb = np.pad(of_draws(past.ssb, draws), [(self._recruit_age, 0), (0, 0)], "edge")
        recruitment = self.recruitment(now)
        state = AgeState(
            numbers=self._starting_numbers(past, last_year, draws, now),
            recruitment=recruitment,
            deviation=recruitment.innovation(now.noise.once),
            spawners=_by_lane(ssb[-max(self._recruit_age, 1) :], now),
            last_biomass=_by_lane(last_year.exposed.biomass, now),
            last_f=_by_lane(last_year.f, now),
        )
        are_known = ~np.isnan(state.numbers[0]) & (self._recruit_age > 0)
        state.numbers[0] = np.where(are_known, state.numbers[0], self._recruits(state, now))
        return state

    def _starting_numbers(self, past: Assessment, last_year: Fished, draws: Array | None, now: Conditions) -> Array:
        """The file's own numbers for year 1, or else last year's survivors: (ages, lanes). Unknown recruits are NaN."""
        once, ages = now.noise.once, len(past.ages)
        stated = np.full(ages, np.nan) if past.next_numbers is None else past.next_numbers
        stated = _by_lane(of_draws(stated, draws), now)
        survivors = _by_lane(last_year.aged(np.nan), now) * self.conditioning.survival_error(once)
        numbers = np.where(np.isnan(stated), survivors, stated)
        if draws is None:
            sd = self.noise * self.start_sd / np.sqrt(2)  # half of the variance is shared by all ages
            numbers *= once.lognormal("starting stock", sd)
            numbers *= once.lognormal("starting numbers", sd, ages=ages)
        return numbers

    def expose(self, state: AgeState, season: int, now: Conditions) -> Exposed:
        tables: dict[str, Any] = self.tables(now)
        stock = Exposed(numbers=state.numbers, plus_group=self.assessment.plus_group, **tables)
        shift = now.gear["shift"]
        if isinstance(shift, np.ndarray) or shift:
            stock = replace(stock, selection=stock.selection_shifted(shift))
        if self.density_growth:
            stock = self._crowded(stock, state.last_biomass)
        if self._recruit_age == 0:
            numbers = state.numbers.copy()
            # From a factor on the curve to thousands: see `AgeState`.
            numbers[0] *= self._expected_at_age_0(state, stock)
            return replace(stock, numbers=numbers)
        if self._spawns_on_arrival:
            # Recruits of age 1 come from this year's SSB, which is not known yet. Last year's stands for it.
            their_spawners = state.spawners[min(1, self._recruit_age - 1)]
            return replace(stock, next_recruits=state.recruitment.curve(their_spawners))
        return stock

    def advance(self, state: AgeState, season: int, fished: Fished, now: Conditions) -> AgeState:
        numbers, recruitment = fished.aged(0.0), state.recruitment
        if self._recruit_age == 0:
            # `expose` sized the class by the SSB at last year's F. Its survivors now follow the SSB that did spawn.
            expected = self._expected_at_age_0(state, fished.exposed.as_assumed)
            numbers[1] *= recruitment.curve(fished.ssb) / np.maximum(expected, 1e-300)
        survival_error = self.conditioning.survival_error(now.noise)
        if isinstance(survival_error, np.ndarray) or survival_error != 1:
            numbers *= survival_error
        rho = recruitment.rho
        next_state = AgeState(
            numbers=numbers,
            recruitment=recruitment,
            deviation=rho * state.deviation + np.sqrt(1 - rho**2) * recruitment.innovation(now.noise),
            spawners=push(state.spawners, fished.ssb),
            last_biomass=fished.exposed.biomass,
            last_f=fished.f,
        )
        next_state.numbers[0] = self._recruits(next_state, now)
        return next_state

    def _recruits(self, state: AgeState, now: Conditions) -> Array:
        """Thousands, (lanes,). For recruits of age 0, only the factor on the curve."""
        sd, deviation = state.recruitment.sd, state.deviation
        if self.recruit_clip is not None:
            deviation = np.minimum(np.maximum(deviation, -self.recruit_clip), self.recruit_clip)
        bias_correction = 0.0 if self.median_recruitment else sd**2 / 2
        error = now.noise.to_lanes(np.exp(sd * deviation - bias_correction))
        if self.cannibalism:
            # The young die at a rate in proportion to biomass, as in eq. 2 of Ulltang (1984, Flødevigen rapportserie 1:
            # 795–817). Taking it from the mean past biomass is our own step: the curve already holds that mortality.
            error = error * np.exp(-self.cannibalism * (state.last_biomass / self._mean_biomass - 1))
        if self._recruit_age == 0:
            return error
        return error * state.recruitment.curve(state.spawners[0])

    def _expected_at_age_0(self, state: AgeState, stock: Exposed) -> Array:
        """Recruits from this year's SSB, if F stays as it was last year."""
        ssb = replace(stock, numbers=state.numbers).ssb(state.last_f)
        return state.recruitment.curve(ssb)

    def _crowded(self, stock: Exposed, last_biomass: Array) -> Exposed:
        """Length falls in a line with last year's biomass, as in eq. 1 of Ulltang (1984). Weight is its cube."""
        crowding = last_biomass / self.past[-1].value("biomass") - 1
        length = np.maximum(1 - self.density_growth * crowding, SMALLEST_LENGTH)
        sizes: dict[str, Any] = {}
        for name, power in LENGTH_POWERS.items():
            if getattr(stock, name) is not None:
                sizes[name] = stock.table(getattr(stock, name)) * length**power
        return replace(stock, **sizes)

    @cached_property
    def _recruit_age(self) -> int:
        return int(self.assessment.ages[0])

    @cached_property
    def _spawns_on_arrival(self) -> bool:
        return bool(self.assessment.maturity[0, -1] > 0)

    @cached_property
    def _mean_biomass(self) -> float:
        return float((self.assessment.numbers * self.assessment.stock_weight).sum(axis=0).mean())


def _by_lane(values: Array, now: Conditions) -> Array:
    """Values for all replicates alike, or for each replicate, repeated to give one a lane."""
    return np.tile(values, now.lanes // values.shape[-1])
