"""The keys of `observation=assessment`: a stock's own surveys and catch sampling, and surveys declared by keys."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field

from mse.base.arrays import Array
from mse.base.errors import InputError, unknown
from mse.base.noise import Noise
from mse.base.parameters import Bias, NonNegative, Parameters, Positive, Share
from mse.observation.continued import ContinuedSeries
from mse.observation.errors import Observation, last_stock_weights
from mse.observation.recorder import Recorder
from mse.observation.series import SeriesModel
from mse.observation.survey import CATCH, Survey, named
from mse.population.model import OperatingModel

# Assumed for a series that is declared and has no real values.
CATCH_SD, SURVEY_SD, SURVEY_TIME = 0.15, 0.3, 0.5


@dataclass(frozen=True, kw_only=True)
class SeriesKeys(Parameters):
    """The keys of one series. A list has a value for each age, and its last holds for the older ones."""

    group: ClassVar[str] = "observation.surveys.NAME"

    ages: tuple[int, int] | None = None
    time: Share | None = None
    catchability: tuple[Positive, ...] | None = None
    sd: tuple[NonNegative, ...] | None = None
    rho: Annotated[float, Field(ge=0, lt=1)] | None = None
    lead: Annotated[int, Field(ge=-3, le=1)] | None = None
    creep: Bias | None = None
    weights: Literal["stock", "catch", "numbers"] | Annotated[tuple[NonNegative, ...], Field(min_length=1)] | None = (
        None
    )
    interval: Annotated[int, Field(ge=1, le=10)] | None = None

    def declared(self, name: str, model_ages: Array) -> SeriesModel:
        """A new series, which has no real values."""
        first, last = self.ages or model_ages[[0, -1]]
        if not model_ages[0] <= first <= last <= model_ages[-1]:
            raise InputError(
                f"observation.surveys.{name}.ages should lie within the model's {model_ages[0]} to {model_ages[-1]}."
            )
        is_catch = name == CATCH
        time = SURVEY_TIME if self.time is None else self.time
        ages = np.arange(first, last + 1)
        survey = Survey(
            name=name,
            measures="catch" if is_catch else "numbers",
            ages=ages,
            years=np.arange(0),
            values=np.zeros((len(ages), 0)),
            start=time,
            end=time,
        )
        zeros = np.zeros((len(ages), 1))
        usual = SeriesModel(
            survey=survey,
            weighed={},
            log_q=zeros,
            sd=zeros + (CATCH_SD if is_catch else SURVEY_SD),
            rho=zeros,
            lead=0,
            weights="catch" if is_catch else "stock",
        )
        return self.but(ages=None, time=None).applied_to(usual)

    def applied_to(self, series: SeriesModel) -> SeriesModel:
        """The series, with these keys in place of what was fitted."""
        if self.ages or self.time is not None:
            raise InputError(
                f"{series.survey.name} is one of the file's. Give its ages and time as model.surveys keys."
            )

        name = series.survey.name
        if name == CATCH and (self.interval or self.weights not in (None, "stock", "catch")):
            raise InputError("The catch is reported every year and in tonnes, so it takes no interval or own weights.")
        if self.weights and not len(series.survey.ages):
            raise InputError(f"{name} has no ages, so observation.surveys.{name}.weights has nothing to weigh.")
        if isinstance(self.weights, tuple) and (len(self.weights) > len(series.sd) or not any(self.weights)):
            raise InputError(
                f"observation.surveys.{name}.weights takes at most {len(series.sd)} weights in kg, one for each of "
                "its ages, and not all zero."
            )

        def by_age(values: tuple[float, ...]) -> Array:
            return np.array(values).take(range(len(series.sd)), mode="clip")[:, None]

        changes: dict[str, Any] = {"lead": self.lead, "creep": self.creep, "weights": self.weights}
        changes["interval"] = self.interval
        changes["log_q"] = np.log(by_age(self.catchability)) if self.catchability else None
        changes["sd"] = by_age(self.sd) if self.sd else None
        changes["rho"] = None if self.rho is None else by_age((self.rho,))
        changes = {name: value for name, value in changes.items() if value is not None}
        # Each of these keys also replaces the more elaborate model that the fit may have had.
        displaced = {"sd": "link", "rho": "correlations", "log_q": "power"}
        changes |= {displaced[name]: None for name in changes if name in displaced}
        return replace(series, **changes)


@dataclass(frozen=True, kw_only=True)
class Surveys(Observation):
    """The file's own surveys and catch sampling, with their real history; and any that are declared.

    Each series goes on with the catchability and errors that were fitted to it. The keys of `Observation` add further
    errors from year 1, which all the surveys share.
    """

    _former_names: ClassVar[Mapping[str, str]] = {"fleets": "series_models"}
    _read_through: ClassVar[Mapping[str, str]] = {
        **Observation._read_through,
        **dict.fromkeys(("index_sd", "index_rho", "index_bias", "hyperstability", "index_age_sd"), "surveys"),
        **dict.fromkeys(("creep", "surveys"), "surveys"),
    }

    surveys: dict[str, Any] = field(default_factory=dict)  # by name: ages, time, catchability, sd and others
    weighted: bool = True  # false gives the values to come the SD of a weight of 1, though the fit trusts them more

    def series_models(self, model: OperatingModel[Any]) -> list[SeriesModel]:
        """The catch, and then each survey: the model's own as `surveys` changes them, and then the declared ones."""
        ages = model.conditioning.first_age() + np.arange(len(model.past[-1][0].caught))
        by_name = {series.survey.name: self._with_sd(series) for series in model.conditioning.series()}
        if CATCH not in by_name:
            by_name = {CATCH: SeriesKeys().declared(CATCH, ages)} | by_name
        for given, keys in self.surveys.items():
            prefix = f"observation.surveys.{given}"
            if not isinstance(keys, dict | None):
                raise InputError(f"{prefix} should hold keys, as in {prefix}.sd=0.3.")
            name = named(given, by_name)
            if name and keys is None:  # it stops, and keeps its history
                by_name[name] = replace(by_name[name], lead=None)
            elif name:
                by_name[name] = SeriesKeys().but(**(keys or {})).applied_to(by_name[name])
            elif keys and "ages" in keys:
                by_name[given] = SeriesKeys().but(**keys).declared(given, ages)
            else:
                raise InputError(f"{unknown('survey', given, by_name)} A new one needs {prefix}.ages.")
        catch, *surveys = by_name.values()
        if catch.lead is None or all(survey.lead is None for survey in surveys):
            raise InputError(
                "observation=assessment needs the catch, and a survey that goes on. Give model.survey_file, or declare "
                'one, as in "observation.surveys.autumn={ages:[1,5],time:0.8,sd:0.3}".'
            )
        return [catch, *(_with_usable_weights(series, model) for series in surveys)]

    def own_recorders(self, model: OperatingModel[Any], noise: Noise, lanes: int) -> list[Recorder]:
        """One for each of the `series_models`, for a chunk with this noise and these lanes."""
        return [ContinuedSeries(series, self, model, noise, lanes) for series in self.series_models(model)]

    def _with_sd(self, series: SeriesModel) -> SeriesModel:
        return series if self.weighted else series.unweighted()


def _with_usable_weights(series: SeriesModel, model: OperatingModel[Any]) -> SeriesModel:
    """A survey whose ages have no weight, as is common at age 0, would have an index of 0. It is summed in numbers."""
    if series.fixed_weights is not None:
        return series
    is_weightless = (series.biomass == 0).any()  # in some year of its history
    if series.weights == "stock":
        is_weightless |= not last_stock_weights(model, series.survey).any()
    return replace(series, weights="numbers") if is_weightless else series
