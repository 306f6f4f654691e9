"""A real series of observations, continued by simulated ones."""

from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.noise import Noise
from mse.observation.errors import Observation
from mse.observation.recorder import Cutoff, Index, Recorder
from mse.observation.series import Series, SeriesModel
from mse.observation.whole_stock import reference_biomass
from mse.population.fishing import Year
from mse.population.model import OperatingModel


class ContinuedSeries(Recorder):
    """Real values stand as far as there are any. Simulated ones follow, with the series' own catchability and errors.

    From year 1, the keys of `Observation` add errors of which the fit to the history knows nothing.

    Args:
        series: The real values and what continues them.
        errors: Those further errors.
        model: The stock.
        noise: The chunk's draws.
        lanes: How many the chunk has.
    """

    def __init__(
        self, series: SeriesModel, errors: Observation, model: OperatingModel[Any], noise: Noise, lanes: int
    ) -> None:
        self._series, self._survey = series.of_replicates(noise.once), series.survey
        self._errors, self._streams, self._lanes = errors, noise.streams, lanes
        self.name = series.survey.name
        self.goes_on = series.lead is not None
        self._is_catch = series.survey.measures == "catch"
        self.kinds = ("catch", "catch at age") if self._is_catch else ("surveys",)

        self._first_age = model.conditioning.first_age()
        self._year_0 = model.conditioning.first_year() - 1  # these four are calendar years
        self._first_year = self._year_0 + 1 - len(model.past)
        seen = self._survey.years_seen
        self._last_real = int(seen[-1]) if len(seen) else self._year_0  # a new survey is in step with year 0
        self._first_simulated = self._first_simulated_year()
        self._real_index = self._series.biomass
        self._reference_biomass = reference_biomass(model)
        self._monitoring_weights = errors.index_weights(model).get(self.name)
        self._at_age: list[Array] = []  # simulated, (ages, lanes) by year; NaN in a year without a survey
        self._in_biomass: list[Array] = []  # likewise, (lanes,)

    def after_fishing(self, row: int, fished: Year) -> None:
        """Simulate the year's values, unless they are real ones or the survey is not made that year."""
        year = self._first_year + row
        if not self.goes_on or year < self._first_simulated:
            return
        if (year - self._last_real) % self._series.interval:  # it is not made this year
            self._at_age.append(np.full((len(self._series.sd), self._lanes), np.nan))
            self._in_biomass.append(np.full(self._lanes, np.nan))
            return
        noise = Noise(self._streams, row)
        years_ahead = max(year - self._year_0, 0)
        observe = self._sampled_catch if self._is_catch else self._surveyed
        expected, level = observe(fished, years_ahead, noise)
        values = self._series.sample(self._in_all_lanes(expected), level, noise.by_replicate)
        self._at_age.append(values)
        self._in_biomass.append(np.nansum(values * self._weights(fished), axis=0))

    def series(self, cutoff: Cutoff) -> Series:
        """Its values as far as its own lead allows, and never of the advice year."""
        last_year = self._year_0 + min(cutoff.catch_year + (self._series.lead or 0), cutoff.advice_year - 1)
        real = self._survey.within((0, min(last_year, self._first_simulated - 1)))
        count = min(max(last_year + 1 - self._first_simulated, 0), len(self._at_age))
        simulated = np.reshape(self._at_age[:count], (count, len(self._series.sd), self._lanes))
        return Series(real, self._first_simulated, simulated)

    def index(self, cutoff: Cutoff) -> Index:
        """Those values summed with its weights, in the years in which it was made."""
        series = self.series(cutoff)
        real = np.repeat(self._real_index[: len(series.real.years), None], self._lanes, axis=1)
        simulated = self._in_biomass[: len(series.simulated)]
        values = np.vstack([real, *simulated])
        years = np.concatenate([series.real.years, series.first + np.arange(len(simulated))])
        is_made = ~np.isnan(values[:, 0])
        if not is_made.any():
            raise InputError(f"The survey {self.name} has no value that comes in time for the first advice.")
        kinds = ("surveys", "simulated index") if is_made[len(real) :].any() else ("surveys",)
        return Index(values[is_made], years[is_made] - self._year_0, kinds)

    def real_total(self, row: int) -> float | None:
        """The tonnes that were really observed in this year, if any were."""
        year = self._first_year + row
        if year not in self._survey.years_seen:
            return None
        return float(self._real_index[year - self._survey.years[0]])

    def latest_index(self) -> Array | None:
        """It is NaN while the values are still real ones, and in a year without a survey."""
        if self._monitoring_weights is None or not self.goes_on:
            return None
        if not self._at_age or np.isnan(self._in_biomass[-1][0]):
            return np.full(1, np.nan)
        return np.nansum(self._at_age[-1] * self._monitoring_weights[:, None], axis=0)

    def _first_simulated_year(self) -> int:
        """A new series has its whole history simulated. A real one has only the years that are still to be reported."""
        if not len(self._survey.years_seen):
            return self._first_year
        first_unreported = self._year_0 + 1 + min(self._series.lead or 0, 0)
        return max(self._last_real + 1, first_unreported, self._first_year)

    def _sampled_catch(self, fished: Year, years_ahead: int, noise: Noise) -> tuple[Array, Lanes]:
        """Thousands at the series' ages, and the factor by which all are misreported."""
        caught = fished.value("caught")
        if not years_ahead:
            return self._survey.of_ages(self._first_age, caught), 1.0
        sampled = self._errors.sample_catch(caught, noise)
        return self._survey.of_ages(self._first_age, sampled), self._errors.catch_error(noise)

    def _surveyed(self, fished: Year, years_ahead: int, noise: Noise) -> tuple[Array, Lanes]:
        """What the survey would see with a catchability of one, and the factor by which its own has changed."""
        stock = fished[0].exposed
        numbers = stock.numbers
        level: Lanes = ((1 + self._errors.creep) * (1 + self._series.creep)) ** years_ahead
        if years_ahead:
            numbers = self._errors.sample_survey(numbers, noise)
            level = level * self._errors.survey_error(stock.biomass / self._reference_biomass, noise)
        return self._series.expected(self._first_age, fished, numbers), level

    def _weights(self, fished: Year) -> Lanes:
        """What each of the series' rows counts for in its index."""
        if self._series.fixed_weights is not None:
            return self._series.fixed_weights[:, None]
        stock = fished[0].exposed
        weight = stock.weight_of("catch") if self._series.weights == "catch" else stock.weight
        return self._in_all_lanes(stock.table(weight)[self._survey.ages - self._first_age])

    def _in_all_lanes(self, values: Array) -> Array:
        """The history and the noise have one column for all lanes, or one a replicate."""
        width = values.shape[-1]
        return values if width == self._lanes else np.tile(values, self._lanes // width)
