"""The simplest series: all of the catch, and one survey that sees every age on 1 January."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes, read_only
from mse.base.errors import InputError
from mse.base.noise import Noise, Streams
from mse.observation.errors import Observation
from mse.observation.recorder import Cutoff, Index, Recorder
from mse.observation.series import Series
from mse.observation.survey import CATCH, Measure, Survey
from mse.observation.truth import Truth
from mse.population.fishing import Exposed, Year
from mse.population.model import OperatingModel


class ObservedTotal:
    """A true total times its error. Many rules never ask for it, so its rows are filled on demand.

    Args:
        true: Tonnes, (years, lanes), which the loop fills as it goes.
        error: Observed ÷ true, given the row.
    """

    def __init__(self, true: Array, error: Callable[[int], Lanes]) -> None:
        self._true, self.error = true, error
        self._observed: Array | None = None
        self._filled = 0

    def through(self, last_row: int) -> Array:
        """Tonnes, (years, lanes), up to and including this row."""
        if self._observed is None:
            self._observed = np.empty_like(self._true)
        for row in range(self._filled, last_row + 1):
            self._observed[row] = self._true[row] * self.error(row)
        self._filled = max(self._filled, last_row + 1)
        return self._observed[: last_row + 1]


class WholeStock(Recorder):
    """Simulated in every year, the history's too. Numbers at age are kept only if `at_age` asks for them."""

    measures: Measure

    def __init__(
        self, errors: Observation, model: OperatingModel[Any], truth: Truth, streams: Streams, at_age: bool
    ) -> None:
        self._errors, self._model, self._truth, self._streams = errors, model, truth, streams
        ages = len(model.past[-1][0].caught)
        self._at_age = np.empty((streams.years, ages, truth.lanes)) if at_age else None

    def series(self, cutoff: Cutoff) -> Series:
        """Its values at age, none of which is real."""
        values = self.all_ages(cutoff)
        ages = self._model.conditioning.first_age() + np.arange(values.shape[1])
        no_years, no_values = np.arange(0), np.zeros((len(ages), 0))
        real = Survey(name=self.name, measures=self.measures, ages=ages, years=no_years, values=no_values)
        return Series(real, self._model.conditioning.first_year() - len(self._model.past), read_only(values))

    def _at_age_through(self, year: int) -> Array:
        if self._at_age is None:
            raise InputError('Data at age are collected only for a plug-in that has `needs = {"ages"}`.')
        return self._at_age[: self._truth.row_of(year) + 1]


class WholeCatch(WholeStock):
    """The catch at age."""

    name = CATCH
    measures = "catch"
    kinds = ("catch", "catch at age")

    def after_fishing(self, row: int, fished: Year) -> None:
        """Sample the reported catch at age, if it is needed."""
        if self._at_age is not None:
            noise = Noise(self._streams, row)
            reported = fished.value("caught") * self._errors.catch_error(noise)
            self._at_age[row] = self._errors.sample_catch(reported, noise)

    def all_ages(self, cutoff: Cutoff) -> Array:
        """Thousands, (years, ages, lanes), up to the last reported catch."""
        return self._at_age_through(cutoff.catch_year)


class WholeSurvey(WholeStock):
    """Numbers at age and total biomass on 1 January, with a catchability of one."""

    name = "survey"
    measures = "numbers"
    kinds = ("index", "index at age")

    def __init__(
        self, errors: Observation, model: OperatingModel[Any], truth: Truth, streams: Streams, at_age: bool
    ) -> None:
        super().__init__(errors, model, truth, streams, at_age)
        biomass, reference = truth.totals["biomass"], reference_biomass(model)

        def error(row: int) -> Lanes:
            creep = (1 + errors.creep) ** max(row + truth.first_year, 0)
            return creep * errors.survey_error(biomass[row] / reference, Noise(streams, row))

        self._index = ObservedTotal(biomass, error)

    def on_1_january(self, row: int, stock: Exposed) -> None:
        """Sample the numbers at age, if they are needed."""
        if self._at_age is not None:
            surveyed = stock.numbers * self._index.error(row)
            self._at_age[row] = self._errors.sample_survey(surveyed, Noise(self._streams, row))

    def index(self, cutoff: Cutoff) -> Index:
        """Total biomass with the survey's errors, up to the last survey."""
        values = self._index.through(self._truth.row_of(cutoff.survey_year))
        return Index(values, np.arange(self._truth.first_year, cutoff.survey_year + 1), kinds=("index",))

    def all_ages(self, cutoff: Cutoff) -> Array:
        """Thousands, (years, ages, lanes), up to the last survey."""
        return self._at_age_through(cutoff.survey_year)


def reference_biomass(model: OperatingModel[Any]) -> float:
    """Tonnes at which hyperstability leaves an index as it is: those of the last year of the history."""
    return float(model.past[-1].value("biomass")[0]) or 1.0
