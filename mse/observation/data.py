"""What rules and estimators may read of the record: the observations that have come by the time of the advice."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from mse.base.arrays import Array, Lanes, read_only
from mse.base.caching import cached_property
from mse.base.errors import InputError
from mse.base.former_names import FormerNames
from mse.base.noise import Streams
from mse.base.wording import listed
from mse.observation.errors import Observation
from mse.observation.record import ObservationRecord
from mse.observation.recorder import Cutoff, Index, Recorder
from mse.observation.series import Series
from mse.population.fishing import Year
from mse.population.model import OperatingModel


class Data(FormerNames):
    """What had been observed when advice was given: read-only series, oldest year first.

    Catch series are a year shorter than the surveys when there is no data lag.

    Attributes:
        survey_year: The projection year of the last survey on 1 January. The history ends with year 0.
        catch_year: Likewise, of the last reported catch.
        model: The operating model, for its ages, published history and usual biology. It holds no replicate's state
            or noise. It does hold the true parameters, so a rule that reads those knows more than a real one could.
        errors: The run's `Observation`.
        read: The kinds of data that have been looked at.
    """

    _former_names: ClassVar[Mapping[str, str]] = {"fleets": "series"}

    def __init__(self, record: ObservationRecord, cutoff: Cutoff, survey: str | None = None) -> None:
        self._record, self._cutoff, self._survey_name = record, cutoff, survey
        self.survey_year, self.catch_year = cutoff.survey_year, cutoff.catch_year
        self.model, self.errors = record.model, record.errors
        self.read: set[str] = set()

    @property
    def index(self) -> Array:
        """Survey biomass, (years, lanes). Among several surveys: that of the rule's key `survey`, or the first.

        A year in which the survey was not made has no row: `index_years` says which years there are.
        """
        return read_only(self._index.values)

    @property
    def index_years(self) -> Array:
        """The calendar year of each row of `index`."""
        return self._index.years + self.model.conditioning.first_year() - 1

    @property
    def past_index(self) -> Array:
        """The part of `index` from before year 1."""
        return self.index[: np.count_nonzero(self._index.years < 1)]

    @property
    def catch(self) -> Array:
        """Reported catch in tonnes, (years, lanes)."""
        self.read.add("catch")
        return read_only(self._record.reported_through(self.catch_year))

    def catch_per_index(self, years: Sequence[int]) -> Array:
        """The mean of catch ÷ index over those of these calendar years that have a survey, (lanes,)."""
        last_catch = self.model.conditioning.first_year() - 1 + self.catch_year
        first = max(last_catch + 1 - len(self.catch), self.index_years[0])
        last = min(last_catch, self.index_years[-1])
        if min(years) < first or max(years) > last:
            raise InputError(f"At the first advice, both catch and index are known only for {first}–{last}.")
        is_wanted = np.isin(self.index_years, years)
        if not is_wanted.any():
            raise InputError(f"The survey was not made in {listed(map(str, years))}, so those years give no rate.")
        catch = self.catch[self.index_years[is_wanted] - last_catch - 1]
        return np.mean(catch / self.index[is_wanted], axis=0)

    @property
    def series(self) -> list[Series]:
        """The catch at age, and then each survey, with their real and simulated values."""
        recorders = (self._record.catch, *self._record.surveys)
        for recorder in recorders:
            self.read.update(recorder.kinds)
        return [recorder.series(self._cutoff) for recorder in recorders]

    @property
    def index_at_age(self) -> Array:
        """Survey numbers in thousands, (years, ages, lanes)."""
        return self._all_ages(self._record.surveys[0])

    @property
    def catch_at_age(self) -> Array:
        """Sampled catch numbers in thousands, (years, ages, lanes)."""
        return self._all_ages(self._record.catch)

    @property
    def seasonal_catch(self) -> list[Array]:
        """Reported catch of each season in tonnes, in the year before the last survey."""
        return self.catch_by_season(self.survey_year - 1)

    def catch_by_season(self, year: int) -> list[Array]:
        """Reported catch of each season in tonnes, (lanes,), in a projection year that `catch` covers."""
        first, last = self._record.truth.first_year, self.catch_year
        if not first <= year <= last:
            raise InputError(
                f"data.catch_by_season({year}): the advice for year {self._cutoff.advice_year} has the catches of "
                f"years {first} to {last} only. The history ends with year 0, and data.catch_year is the last reported."
            )
        self.read.add("catch")
        return self._record.published_by_season(year)

    def mean_length(self, above: Lanes = 0.0) -> Array:
        """Mean length (cm) in the latest catch, of ages at least `above` cm long; NaN where none were caught."""
        self.read.add("lengths")
        count, total_length = 0.0, 0.0
        for season in self._record.truth.year(self.catch_year):
            length = season.exposed.table(season.exposed.length)
            measured = season.caught * (length >= above)
            count = count + measured.sum(axis=0)
            total_length = total_length + (measured * length).sum(axis=0)
        error = self.errors.length_error(self._record.noise(self.catch_year))
        return error * total_length / np.where(count > 0, count, np.nan)

    def of_the_history(self) -> "Data":
        """All the data before the run, in one lane. Simulated ones have noise of their own, the same in any run.

        The lags do not cut these off. They are for setting up an estimator, as was done before the procedure began.
        """
        return history_data(self.errors, self.model)

    @cached_property
    def _index(self) -> Index:
        index = self._record.survey(self._survey_name).index(self._cutoff)
        self.read.update(index.kinds)
        return index

    def _all_ages(self, recorder: Recorder) -> Array:
        values = recorder.all_ages(self._cutoff)
        self.read.update(recorder.kinds)
        return read_only(values)


def history_data(errors: Observation, model: OperatingModel[Any]) -> Data:
    """All the data on a model before the run, in one lane. Simulated ones have noise that is the same in any run."""
    past = model.past
    streams = Streams("history", range(1), len(past))
    totals = np.empty((len(Year.VARIABLES), len(past), 1))
    record = ObservationRecord(errors, model, past, streams, totals, at_age=True, years_back=1)
    return Data(record, Cutoff(survey_year=0, catch_year=0, advice_year=2))  # with a real survey of year 1
