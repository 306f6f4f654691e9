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
    Conditions,
    Curve,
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
from operating_models.queues import push

SIZES = {"length": 1, "weight": 3, "catch_weight": 3, "landed_weight": 3, "spawner_weight": 3}  # powers of length


class Recruitment(NamedTuple):
    """A curve, by lane, and the log deviations about it: numbers, or one value a replicate."""

    curve: Curve
    sd: Lanes
    rho: Lanes


@dataclass(frozen=True)
class AgeState(State):
    """Where recruits are of age 0, `numbers[0]` holds only their deviation until `expose` finds the SSB."""

    recruitment: Recruitment
    deviation: Array  # standard normal and AR(1), by replicate
    spawners: Array  # the SSB behind each year class that has yet to recruit, oldest first
    last_biomass: Array
    last_f: Array


@dataclass(frozen=True, kw_only=True)
class AgeStructured(OperatingModel[AgeState]):
    """Subclasses supply the tables and the stock–recruit curve. Year 1 follows the tables' last year."""

    levers: ClassVar[Mapping[str, Lever]] = {"shift": Lever(0.0, -3.0, 3.0)}
    noise_keys: ClassVar[tuple[str, ...]] = ("recruit_sd", "recruit_rho", "recruit_clip", "numbers_sd", "resample")

    median_recruitment: bool = False  # the curve is the median, as in FLR and EqSim, and not the mean
    recruit_clip: Positive | None = None  # cut log deviations at so many SD
    numbers_sd: NonNegative = 0.2  # of the starting numbers, correlated by 0.5 between ages; assumed
    density_growth: Share = 0.0  # the share by which length falls when biomass doubles
    cannibalism: NonNegative = 0.0  # mortality of young fish at the mean past biomass

    @property
    @abstractmethod
    def assessment(self) -> Assessment: ...

    @abstractmethod
    def recruitment(self, now: Conditions) -> Recruitment: ...

    @abstractmethod
    def tables(self, now: Conditions) -> dict[str, Lanes]:
        """This year's biology and fishery, by the names that `Exposed` gives them."""

    def stock_recruit(self) -> Curve | None:
        return None if self.density_growth or self.cannibalism else self.recruitment(self.quiet()).curve

    def recruit_age(self) -> int:
        return self._lag

    def knows_first_recruits(self) -> bool:
        given = self.assessment.next_numbers
        return given is not None and not np.isnan(given[0]) and self._lag > 0

    def fbar_rows(self) -> slice:
        first, last = np.subtract(self.assessment.fbar_ages, self._lag)
        return slice(first, last + 1)

    def history(self) -> list[Year]:
        past, years = self.assessment, []
        tables = yearly_tables(past)
        for year, f in enumerate(past.fbar):
            columns: dict[str, Any] = {name: table[:, year].copy() for name, table in tables.items()}
            columns["selection"] = past.fishing_mortality[:, year] / f if f else self.tables(self.quiet())["selection"]
            columns["length"] = self.tables(self.quiet()).get("length")
            exposed = Exposed(numbers=past.numbers[:, year, None].copy(), plus_group=past.plus_group, **columns)
            years.append(Year([exposed.fish(f)]))
        return years

    def start(self, now: Conditions) -> AgeState:
        past, lanes, last = self.assessment, np.ones(now.lanes), self.past[-1][0]
        given = np.full(len(past.ages), np.nan) if past.next_numbers is None else past.next_numbers
        numbers = np.where(np.isnan(given), last.aged(np.nan)[:, 0], given)[:, None] * lanes
        for name, ages in (("starting stock", None), ("starting numbers", len(past.ages))):
            numbers *= now.noise.once.lognormal(name, self.noise * self.numbers_sd / np.sqrt(2), ages=ages)
        state = AgeState(
            numbers=numbers,
            recruitment=self.recruitment(now),
            deviation=now.noise.once.by_replicate.normal("recruitment"),
            spawners=np.pad(past.ssb, (self._lag, 0), "edge")[-max(self._lag, 1) :, None] * lanes,
            last_biomass=last.exposed.biomass * lanes,
            last_f=last.f * lanes,
        )
        if not self.knows_first_recruits():
            numbers[0] = self._recruits(state, now)
        return state

    def expose(self, state: AgeState, season: int, now: Conditions) -> Exposed:
        tables: dict[str, Any] = self.tables(now)
        exposed = Exposed(numbers=state.numbers, plus_group=self.assessment.plus_group, **tables)
        if isinstance(shift := now.gear["shift"], np.ndarray) or shift:
            exposed = replace(exposed, selection=_shifted(exposed.table(exposed.selection), shift))
        if self.density_growth:  # Ulltang's eq. 1: length falls in a line with last year's biomass
            crowding = state.last_biomass / self.past[-1].value("biomass") - 1
            size = np.maximum(1 - self.density_growth * crowding, 0.1)
            grown = {name: exposed.table(tables[name]) * size**power for name, power in SIZES.items() if name in tables}
            exposed = replace(exposed, **grown)
        if self._lag == 0:
            numbers = state.numbers.copy()
            numbers[0] *= self._expected_at_age_0(state, exposed)
            return replace(exposed, numbers=numbers)
        if self._spawns_on_arrival:
            return replace(exposed, next_recruits=state.recruitment.curve(state.spawners[min(1, self._lag - 1)]))
        return exposed

    def advance(self, state: AgeState, season: int, fished: Fished, now: Conditions) -> AgeState:
        numbers, (curve, _, rho) = fished.aged(0.0), state.recruitment
        if self._lag == 0:  # the year class was sized before this year's F was known: put it right
            numbers[1] *= curve(fished.ssb) / np.maximum(self._expected_at_age_0(state, fished.exposed), 1e-300)
        deviation = rho * state.deviation + np.sqrt(1 - rho**2) * now.noise.by_replicate.normal("recruitment")
        spawners, biomass = push(state.spawners, fished.ssb), fished.exposed.biomass
        state = AgeState(numbers, state.recruitment, deviation, spawners, biomass, fished.f)
        numbers[0] = self._recruits(state, now)
        return state

    def _recruits(self, state: AgeState, now: Conditions) -> Array:
        curve, sd, _ = state.recruitment
        clip = self.recruit_clip
        log_error = sd * (state.deviation if clip is None else np.minimum(np.maximum(state.deviation, -clip), clip))
        error = now.noise.to_lanes(np.exp(log_error if self.median_recruitment else log_error - sd**2 / 2))
        if self.cannibalism:  # Ulltang's eq. 2; the curve already holds the mortality at the mean biomass
            error = error * np.exp(-self.cannibalism * (state.last_biomass / self._mean_biomass - 1))
        return error * curve(state.spawners[0]) if self._lag else error

    def _expected_at_age_0(self, state: AgeState, exposed: Exposed) -> Array:
        """Recruits from this year's SSB, if F stays as it was last year."""
        return state.recruitment.curve(replace(exposed, numbers=state.numbers).ssb(state.last_f))

    @cached_property
    def _lag(self) -> int:
        return int(self.assessment.ages[0])

    @cached_property
    def _spawns_on_arrival(self) -> bool:
        return bool(self.assessment.maturity[0, -1] > 0)

    @cached_property
    def _mean_biomass(self) -> float:
        return float((self.assessment.numbers * self.assessment.stock_weight).sum(axis=0).mean())


def yearly_tables(past: Assessment) -> dict[str, Array]:
    """An assessment's biology and weights, (ages, years), by the names that `Exposed` gives them."""
    return {
        "m": past.natural_mortality,
        "weight": past.stock_weight,
        "spawner_weight": past.maturity * past.stock_weight,
        "f_before_spawning": past.f_before_spawning,
        "m_before_spawning": past.m_before_spawning,
        "catch_weight": past.catch_weight,
        "landed_weight": past.landed_fraction * past.landings_weight,
        "landed_fraction": past.landed_fraction,
    }


def _shifted(selection: Array, years: Lanes) -> Array:
    """Each age takes the selection of a fish `years` younger. It is 0 a year before the first age."""
    ages, lanes = len(selection), max(selection.shape[1], np.size(years))
    padded = np.broadcast_to(np.concatenate([0 * selection[:1], selection]), (ages + 1, lanes))
    position = np.broadcast_to(np.clip(np.arange(1, ages + 1)[:, None] - years, 0, ages), (ages, lanes))
    below = np.minimum(position.astype(int), ages - 1)
    lower, upper = (np.take_along_axis(padded, below + step, axis=0) for step in (0, 1))
    return lower + (upper - lower) * (position - below)
