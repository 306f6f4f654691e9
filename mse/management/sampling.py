"""A stock's own surveys and catch sampling, continued from their real history; and surveys declared by keys."""

from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError, unknown
from mse.base.noise import Noise
from mse.base.parameters import Bias, NonNegative, Parameters, Positive, Share
from mse.management.observation import Observation
from mse.observation.series import Series, SeriesModel
from mse.observation.survey import CATCH, Survey, named
from mse.population.fishing import Year
from mse.population.model import OperatingModel

OF_ONE_SURVEY = ("index_sd", "index_rho", "index_bias", "hyperstability", "index_age_sd", "catch_sd", "catch_age_sd")


@dataclass(frozen=True, kw_only=True)
class FleetKeys(Parameters):
    """A list has a value for each age, and its last holds for the older ones."""

    group: ClassVar[str] = "observation.surveys.NAME"

    ages: tuple[int, int] | None = None
    time: Share | None = None
    catchability: tuple[Positive, ...] | None = None
    sd: tuple[NonNegative, ...] | None = None
    rho: Annotated[float, Field(ge=0, lt=1)] | None = None
    lead: Annotated[int, Field(ge=-3, le=1)] | None = None
    creep: Bias | None = None
    weights: Literal["stock", "catch"] | None = None

    def new(self, name: str, ages: Array) -> SeriesModel:
        first, last = self.ages or ages[[0, -1]]
        if not ages[0] <= first <= last <= ages[-1]:
            raise InputError(f"observation.surveys.{name}.ages should lie within the model's {ages[0]} to {ages[-1]}.")
        rows, time = np.zeros((last + 1 - first, 1)), 0.5 if self.time is None else self.time
        keys: dict[str, Any] = {"start": time, "end": time, "measures": "catch" if name == CATCH else "numbers"}
        survey = Survey(name=name, ages=np.arange(first, last + 1), years=np.arange(0), values=rows[:, :0], **keys)
        sd, weights = (0.15, "catch") if name == CATCH else (0.3, "stock")
        return self.but(ages=None, time=None).of(SeriesModel(survey, {}, rows, rows + sd, rows, 0, weights=weights))

    def of(self, fleet: SeriesModel) -> SeriesModel:
        if self.ages or self.time is not None:
            raise InputError(f"{fleet.survey.name} is one of the file's. Give its ages and time as model.surveys keys.")

        def by_age(values: tuple[float, ...]) -> Array:
            return np.array(values).take(range(len(fleet.sd)), mode="clip")[:, None]

        changes: dict[str, Any] = {"lead": self.lead, "creep": self.creep, "weights": self.weights}
        changes["log_q"] = np.log(by_age(self.catchability)) if self.catchability else None
        changes["sd"] = by_age(self.sd) if self.sd else None
        changes["rho"] = None if self.rho is None else by_age((self.rho,))
        return replace(fleet, **{name: value for name, value in changes.items() if value is not None})


@dataclass(frozen=True, kw_only=True)
class Surveys(Observation):
    """The file's own surveys and catch sampling, with their real history; and any that are declared."""

    surveys: dict[str, Any] = field(default_factory=dict)  # by name: ages, time, catchability, sd and others
    weighted: bool = True  # false gives the values to come the SD of a weight of 1, though the fit trusts them more

    def validate(self) -> None:
        for key in (
            key for key in fields(self) if key.name in OF_ONE_SURVEY and getattr(self, key.name) != key.default
        ):
            raise InputError(f"observation.{key.name} goes with observation=survey. Here, see observation.surveys.")

    def fleets(self, model: OperatingModel[Any]) -> list[SeriesModel]:
        """The catch comes first. A null stops a survey, and keeps its history."""
        ages = model.conditioning.first_age() + np.arange(len(model.past[-1][0].caught))
        fleets = {fleet.survey.name: fleet for fleet in model.conditioning.series()}
        if not self.weighted:
            fleets = {
                name: replace(each, sd=each.sd * each.survey.recent_weights[:, None] ** 0.5)
                for name, each in fleets.items()
            }
        if CATCH not in fleets:
            fleets = {CATCH: FleetKeys().new(CATCH, ages)} | fleets
        for given, keys in self.surveys.items():
            if not isinstance(keys, dict | None):
                raise InputError(
                    f"observation.surveys.{given} should hold keys, as in observation.surveys.{given}.sd=0.3."
                )
            if name := named(given, fleets):
                fleets[name] = (
                    replace(fleets[name], lead=None) if keys is None else FleetKeys().but(**keys).of(fleets[name])
                )
            elif keys and "ages" in keys:
                fleets[given] = FleetKeys().but(**keys).new(given, ages)
            else:
                raise InputError(
                    f"{unknown('survey', given, fleets)} A new one needs observation.surveys.{given}.ages."
                )
        if not any(fleet.lead is not None for fleet in list(fleets.values())[1:]) or fleets[CATCH].lead is None:
            raise InputError(
                "observation=assessment needs the catch, and a survey that goes on. Give model.survey_file, or declare "
                'one, as in "observation.surveys.autumn={ages:[1,5],time:0.8,sd:0.3}".'
            )
        return list(fleets.values())

    def index_weights(self, model: OperatingModel[Any]) -> dict[str, Array]:
        """By survey and age: the last year's stock weights, so that a later value can be weighed alike."""
        stock = model.past[-1][0].exposed
        weights = stock.table(stock.weight)[:, 0]
        surveys = (fleet.survey for fleet in self.fleets(model)[1:])
        return {
            each.name: weights[each.ages - model.conditioning.first_age()] if len(each.ages) else np.ones(1)
            for each in surveys
        }

    def logbook(self, model: OperatingModel[Any], noise: Noise, lanes: int) -> "Logbook":
        return Logbook(self, model, noise, lanes)


class Logbook:
    """What the fleets of one chunk have seen. Real values stand where there are any, and simulated ones follow."""

    def __init__(self, errors: Surveys, model: OperatingModel[Any], noise: Noise, lanes: int) -> None:
        self.errors, self.streams, self.lanes = errors, noise.streams, lanes
        self.fleets = [fleet.of_replicates(noise.once) for fleet in errors.fleets(model)]
        self.weights = errors.index_weights(model)
        self.first_age, self.year_0 = model.conditioning.first_age(), model.conditioning.first_year() - 1
        self.first_year = self.year_0 + 1 - len(model.past)
        self.seen: list[list[Array]] = [[] for _ in self.fleets]  # (ages, lanes) by year
        self.weighed: list[list[Array]] = [[] for _ in self.fleets]

    def add(self, row: int, fished: Year) -> None:
        year, noise, stock = self.first_year + row, Noise(self.streams, row), fished[0].exposed
        for fleet, seen, weighed in zip(self.fleets, self.seen, self.weighed, strict=True):
            if fleet.lead is None or year < self._first_simulated(fleet):
                continue
            survey, growth = fleet.survey, (1 + self.errors.creep) * (1 + fleet.creep)
            if survey.measures == "catch":
                true = survey.of_ages(self.first_age, fished.value("caught"))
                level: Lanes = (1 + self.errors.catch_bias) ** (year > self.year_0)
            else:
                true = self._surveyed(survey, fished)
                level = growth ** max(year - self.year_0, 0)
            seen.append(self._wide(true) * level * self._wide(fleet.errors(noise.by_replicate)))
            weight = stock.weight_of("catch") if fleet.weights == "catch" else stock.weight
            weights = self._wide(stock.table(weight)[survey.ages - self.first_age]) if len(survey.ages) else 1.0
            weighed.append(np.nansum(seen[-1] * weights, axis=0))

    def series(self, catch_year: int, advice_year: int) -> Iterator[tuple[Series, Array]]:
        """Each fleet's values at age, and in biomass, as far as they have come by then."""
        for fleet, seen, weighed in zip(self.fleets, self.seen, self.weighed, strict=True):
            last = self.year_0 + min(catch_year + (fleet.lead or 0), advice_year - 1)
            first = self._first_simulated(fleet)
            real, count = (
                fleet.survey.within((0, min(last, first - 1))),
                min(max(last + 1 - first, 0), len(seen)),
            )
            simulated = np.reshape(seen[:count], (count, len(fleet.sd), self.lanes))
            past = np.repeat(fleet.biomass[: len(real.years), None], self.lanes, axis=1)
            yield Series(real, first, simulated), np.vstack([past, *weighed[:count]])

    def indices(self) -> dict[str, Array]:
        """Each survey's latest simulated value, with the `index_weights`; NaN while its values are real."""
        return {
            fleet.survey.name: np.nansum(seen[-1] * self.weights[fleet.survey.name][:, None], axis=0)
            if seen
            else np.full(1, np.nan)
            for fleet, seen in zip(self.fleets[1:], self.seen[1:], strict=True)
            if fleet.lead is not None
        }

    def real_catch(self, row: int) -> float | None:
        catch, year = self.fleets[0], self.first_year + row
        return float(catch.biomass[year - catch.survey.years[0]]) if year in catch.survey.years else None

    def _first_simulated(self, fleet: SeriesModel) -> int:
        seen = fleet.survey.years[fleet.survey.is_seen.any(axis=0)]
        return int(max(seen[-1] + 1, self.first_year) if len(seen) else self.first_year)

    def _surveyed(self, survey: Survey, fished: Year) -> Array:
        if survey.measures == "ssb":
            return fished.value("ssb")[None]
        stock = fished[0].exposed
        f = sum(each.exposed.table(each.exposed.selection) * each.f for each in fished)
        m = sum(each.exposed.table(each.exposed.m) for each in fished)
        return survey.expected(self.first_age, stock.numbers, f=f, m=m, weight=stock.table(stock.weight))

    def _wide(self, values: Array) -> Array:
        return values if values.shape[-1] == self.lanes else np.tile(values, self.lanes // values.shape[-1])
