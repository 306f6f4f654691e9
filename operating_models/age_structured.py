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
    InputError,
    Lanes,
    Lever,
    NonNegative,
    OperatingModel,
    Pasts,
    Positive,
    Share,
    State,
    Year,
)
from operating_models.recruitment_lag import push

ASSUMED_SD = 0.2  # of the log starting numbers, correlated by 0.5 between ages
SIZES = {"length": 1, "weight": 3, "catch_weight": 3, "landed_weight": 3, "spawner_weight": 3}  # powers of length


class Recruitment(NamedTuple):
    """A curve, by lane, and the log deviations about it: numbers, or one value a replicate."""

    curve: Curve
    sd: Lanes
    rho: Lanes
    residuals: Array | None = None  # (year classes, replicates), with a variance of 1: drawn in place of normal ones
    smoothing: float = 0.0  # the SD of a kernel about each

    def innovation(self, noise: Any) -> Array:
        normal = noise.by_replicate.normal("recruitment")
        if self.residuals is None:
            return np.asarray(normal)
        year = noise.by_replicate.choice("residual", len(self.residuals))
        return np.asarray(self.residuals[year, np.arange(self.residuals.shape[1])] + self.smoothing * normal)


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
    def assessment(self) -> Assessment: ...

    @abstractmethod
    def recruitment(self, now: Conditions) -> Recruitment: ...

    @abstractmethod
    def tables(self, now: Conditions) -> dict[str, Lanes]:
        """This year's biology and fishery, by the names that `Exposed` gives them."""

    @property
    def pasts(self) -> Pasts | None:
        """The pool from which each replicate takes its own history, if there is one."""
        return None

    @property
    def start_sd(self) -> float:
        """Without such a pool."""
        return ASSUMED_SD if self.numbers_sd is None else self.numbers_sd

    def own(self, noise: Any) -> Array | None:
        """Each replicate's place in that pool."""
        return None if noise.quiet or not self.pasts else noise.by_replicate.past(self.pasts.count)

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
        return self._fished(self.assessment, range(len(self.assessment.years)))

    def past_of(self, now: Conditions) -> list[Year]:
        if (own := self.own(now.noise)) is None or not self.pasts:
            return self.past
        return self._fished(self.pasts.tables, range(-len(self.past), 0), own)

    def _fished(self, past: Assessment, columns: range, own: Array | None = None) -> list[Year]:
        usual, tables, years = self.tables(self.quiet()), yearly_tables(past), []
        tables |= {"numbers": past.numbers, "selection": past.fishing_mortality}
        for column in columns:
            year: dict[str, Any] = {name: of_pasts(table[:, column], own) for name, table in tables.items()}
            f = year["selection"][self.fbar_rows()].mean(axis=0)
            year["selection"] = year["selection"] / f if f.all() else usual["selection"]
            years.append(Year([Exposed(plus_group=past.plus_group, length=usual.get("length"), **year).fish(f)]))
        return years

    def start(self, now: Conditions) -> AgeState:
        past, own, once = self.assessment, self.own(now.noise), now.noise.once
        if own is not None and self.pasts:
            past = self.pasts.tables
            (last,) = self._fished(past, range(-1, 0), own)[0]
        else:
            (last,) = self.past[-1]

        def by_lane(values: Array) -> Array:
            return np.tile(values, now.lanes // values.shape[-1])

        given = np.full(len(past.ages), np.nan) if past.next_numbers is None else past.next_numbers
        given = by_lane(of_pasts(given, own))
        numbers = np.where(np.isnan(given), by_lane(last.aged(np.nan)) * self.survival_error(once), given)
        for name, ages in (("starting stock", None), ("starting numbers", len(past.ages))) if own is None else ():
            numbers *= once.lognormal(name, self.noise * self.start_sd / np.sqrt(2), ages=ages)
        recruitment, spawners = self.recruitment(now), of_pasts(past.ssb, own)
        state = AgeState(
            numbers=numbers,
            recruitment=recruitment,
            deviation=recruitment.innovation(once),
            spawners=by_lane(np.pad(spawners, [(self._lag, 0), (0, 0)], "edge")[-max(self._lag, 1) :]),
            last_biomass=by_lane(last.exposed.biomass),
            last_f=by_lane(last.f),
        )
        is_known = ~np.isnan(numbers[0]) & (self._lag > 0)
        numbers[0] = np.where(is_known, numbers[0], self._recruits(state, now))
        return state

    def start_errors(self, now: Conditions) -> tuple[Array, Lanes]:
        numbers, f = super().start_errors(now)
        return numbers, self.pasts.last_f[:, self.own(now.noise)] if self.pasts else f

    def survival_error(self, noise: Any) -> Lanes:
        """Its median is 1, as in the state-space model."""
        if noise.quiet or (sd := self._survival_sd) is None:
            return 1.0
        own = of_pasts(sd, self.own(noise))
        return noise.to_lanes(np.exp(own * noise.by_replicate.normal("survival", ages=len(sd))))

    def mean_survival_error(self) -> Array | None:
        return None if self._survival_sd is None else np.exp(self._survival_sd**2 / 2).mean(axis=1)

    @cached_property
    def _survival_sd(self) -> Array | None:
        """(ages, pasts); the recruits have none."""
        ages = np.arange(len(self.assessment.ages))
        if self.survival_sd is None:
            own = self.assessment.survival_sd if self.numbers_sd is None else None
            sd = self.pasts.survival_sd if self.pasts else np.zeros(1) if own is None else self.noise * own[:, None]
        else:
            sd = self.noise * np.take(self.survival_sd, ages - 1, mode="clip")[:, None]
        if (
            (sd[-1:] ** 2 / 2 >= self.assessment.natural_mortality[-1, -1]).all()
            and self.survival_sd
            and self.assessment.plus_group
        ):
            raise InputError("model.survival_sd is so large that the plus group would grow without end.")
        return sd * (ages > 0)[:, None] if sd.any() else None

    def expose(self, state: AgeState, season: int, now: Conditions) -> Exposed:
        tables: dict[str, Any] = self.tables(now)
        exposed = Exposed(numbers=state.numbers, plus_group=self.assessment.plus_group, **tables)
        if isinstance(shift := now.gear["shift"], np.ndarray) or shift:
            exposed = replace(exposed, selection=exposed.selection_shifted(shift))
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
        numbers, (curve, _, rho, *_) = fished.aged(0.0), state.recruitment
        if self._lag == 0:  # the year class was sized before this year's F was known: put it right
            numbers[1] *= curve(fished.ssb) / np.maximum(
                self._expected_at_age_0(state, fished.exposed.as_assumed), 1e-300
            )
        if isinstance(error := self.survival_error(now.noise), np.ndarray):
            numbers *= error
        deviation = rho * state.deviation + np.sqrt(1 - rho**2) * state.recruitment.innovation(now.noise)
        spawners, biomass = push(state.spawners, fished.ssb), fished.exposed.biomass
        state = AgeState(numbers, state.recruitment, deviation, spawners, biomass, fished.f)
        numbers[0] = self._recruits(state, now)
        return state

    def _recruits(self, state: AgeState, now: Conditions) -> Array:
        curve, sd, *_ = state.recruitment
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


def of_pasts(table: Array, own: Array | None) -> Array:
    """The columns of these replicates, from a table that may have a last axis of pasts."""
    return table[:, None].copy() if table.ndim == 1 else table if table.shape[1] == 1 else table.take(own, 1)  # type: ignore[arg-type]
