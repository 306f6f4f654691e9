"""Surveys and catch reports: the errors in them, and the record that management keeps."""

from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from mse.base.arrays import Array, Lanes, read_only
from mse.base.caching import cached_property
from mse.base.errors import InputError, unknown
from mse.base.noise import Noise, Streams
from mse.base.parameters import Bias, Correlation, NonNegative, Parameters, Positive
from mse.observation.series import Series
from mse.observation.survey import CATCH, Survey, named
from mse.population.fishing import Exposed, Year
from mse.population.model import OperatingModel

if TYPE_CHECKING:
    from mse.management.sampling import Logbook


@dataclass(frozen=True, kw_only=True)
class Observation(Parameters):
    """Errors in the data; none by default. Surveys see the whole stock on 1 January."""

    group: ClassVar[str] = "observation"

    index_sd: NonNegative = 0.0  # the survey's year effect, common to all ages
    index_rho: Correlation = 0.0  # of that effect, from one year to the next
    index_bias: Bias = 0.0  # catchability less one: 0.1 sees 10 % too many fish
    hyperstability: Positive = 1.0  # the index follows biomass to this power; below 1 it hides a decline
    creep: Bias = 0.0  # the yearly rise in every survey's catchability, from year 1
    index_age_sd: NonNegative = 0.0  # further error at each age
    catch_sd: NonNegative = 0.0  # error in the reported catch, common to all ages
    catch_bias: Bias = 0.0  # −0.2: a fifth of the catch goes unreported
    catch_age_sd: NonNegative = 0.0  # sampling error at each age
    length_sd: NonNegative = 0.0  # error in the mean length of the catch

    def survey_error(self, relative_biomass: Array, noise: Noise) -> Lanes:
        """Index ÷ biomass, given the biomass as a share of that in the last year of the history."""
        error = (1 + self.index_bias) * noise.lognormal("survey", self.index_sd, rho=self.index_rho)
        if self.hyperstability == 1:
            return error
        return error * np.maximum(relative_biomass, 1e-12) ** (self.hyperstability - 1)

    def catch_error(self, noise: Noise) -> Lanes:
        """Reported ÷ true catch."""
        return (1 + self.catch_bias) * noise.lognormal("reported catch", self.catch_sd)

    def sample_survey(self, numbers: Array, noise: Noise) -> Array:
        return numbers * noise.lognormal("survey at age", self.index_age_sd, ages=len(numbers))

    def sample_catch(self, caught: Array, noise: Noise) -> Array:
        return caught * noise.lognormal("catch at age", self.catch_age_sd, ages=len(caught))

    def logbook(self, model: OperatingModel[Any], noise: Noise, lanes: int) -> "Logbook | None":
        """The record of separate surveys, where there are any."""
        return None

    def length_error(self, noise: Noise) -> Lanes:
        return noise.lognormal("mean length", self.length_sd)


class Monitor:
    """The growing record of one chunk, true and observed. A row is a year, from the first of the history."""

    def __init__(
        self,
        errors: Observation,
        model: OperatingModel[Any],
        past: list[Year],
        streams: Streams,
        truth: Array,
        at_age: bool,
        years_back: int,
    ) -> None:
        self.errors, self.model, self.streams = errors, model, streams
        self.logbook = errors.logbook(model, Noise(streams), truth.shape[-1])
        self.at_age = at_age = at_age and not self.logbook
        self.first_year = 1 - len(past)
        self.truth = dict(zip(Year.VARIABLES, truth, strict=True))
        ages = len(past[-1][0].caught) if at_age else 0
        self.index_at_age, self.catch_at_age = np.empty((2, streams.years, ages, truth.shape[-1]))
        self._observed: dict[str, tuple[Array, int]] = {}  # each series, and its rows that are filled
        self._recent: deque[Year] = deque(maxlen=years_back)  # as far as an assessment or a forecast looks
        self._reference = float(model.past[-1].value("biomass")[0]) or 1.0
        self._row = 0
        for year in past:
            is_wanted = self.at_age or len(past) - self._row <= years_back
            year = year.tiled(streams.copies) if is_wanted and len(year[0].f) > 1 else year
            self.survey(year[0].exposed)
            self.report(year)

    def survey(self, stock: Exposed) -> None:
        """On 1 January."""
        row = self._row
        self._note("biomass", stock.biomass)
        self._note("recruits", stock.numbers[0])
        if self.at_age:
            seen = stock.numbers * self._error("biomass", row)
            self.index_at_age[row] = self.errors.sample_survey(seen, Noise(self.streams, row))

    def report(self, year: Year) -> None:
        """When the year has been fished."""
        row = self._row
        for variable in ("ssb", "catch", "landings", "f"):
            self._note(variable, year.value(variable))
        if self.logbook:
            self.logbook.add(row, year)
        if self.at_age:
            reported = year.value("caught") * self._error("catch", row)
            self.catch_at_age[row] = self.errors.sample_catch(reported, Noise(self.streams, row))
        self._recent.append(year)
        self._row += 1

    def _note(self, variable: str, values: Array) -> None:
        """The history has one value for all lanes, or one a replicate."""
        self.truth[variable][self._row].reshape(-1, len(values))[:] = values

    def observed(self, variable: str, year: int) -> Array:
        """`biomass` or `catch` with its errors, up to this year. Many rules never ask, so it is filled on demand."""
        series, filled = self._observed.get(variable) or (np.empty_like(self.truth[variable]), 0)
        rows = year - self.first_year + 1
        for row in range(filled, rows):
            series[row] = self.truth[variable][row] * self._error(variable, row)
        self._observed[variable] = series, max(filled, rows)
        return series[:rows]

    def true_year(self, year: int) -> Year:
        return self._recent[year - self.first_year - self._row]

    def reported(self, year: int, kind: str = "catch") -> list[Array]:
        """The reported `catch` or `landings` of each season."""
        error = self._error("catch", year - self.first_year)
        return [getattr(season, kind) * error for season in self.true_year(year)]

    def noise(self, year: int) -> Noise:
        return Noise(self.streams, year - self.first_year)

    def _error(self, variable: str, row: int) -> Lanes:
        noise = Noise(self.streams, row)
        if variable == "catch":
            real = self.logbook and self.logbook.real_catch(row)
            return (
                self.errors.catch_error(noise) if real is None else real / np.maximum(self.truth["catch"][row], 1e-100)
            )
        creep = (1 + self.errors.creep) ** max(row + self.first_year, 0)
        return creep * self.errors.survey_error(self.truth["biomass"][row] / self._reference, noise)


class Data:
    """What had been observed when advice was given: read-only series, oldest year first.

    Catch series are a year shorter than the surveys when there is no data lag.
    """

    def __init__(
        self, monitor: Monitor, survey_year: int, catch_year: int, advice_year: int = 0, survey: str | None = None
    ) -> None:
        self._advice_year, self._survey = advice_year, survey
        self.model, self.errors = monitor.model, monitor.errors  # for their ages, history and usual biology
        self._monitor, self.survey_year, self.catch_year = monitor, survey_year, catch_year
        self.read: set[str] = set()  # the kinds of data that have been looked at

    @property
    def index(self) -> Array:
        """Survey biomass, (years, lanes). Among several surveys: that of the rule's key `survey`, or the first."""
        if self._monitor.logbook:
            return read_only(self._named[1])
        return self._through(self._monitor.observed("biomass", self.survey_year), self.survey_year, "index")

    @property
    def past_index(self) -> Array:
        """The part of `index` from before year 1."""
        return self.index[: len(self.index) - max(self._index_year, 0)]

    def catch_per_index(self, years: Sequence[int]) -> Array:
        """Its mean over these calendar years."""
        wanted = np.array(years) + 1 - self._monitor.model.conditioning.first_year()
        catch = self.catch
        index = self.index
        first, last = (
            max(self.catch_year + 1 - len(catch), self._index_year + 1 - len(index)),
            min(self.catch_year, self._index_year),
        )
        if wanted.min() < first or wanted.max() > last:
            offset = years[0] - wanted[0]
            raise InputError(
                f"At the first advice, both catch and index are known only for {first + offset}–{last + offset}."
            )
        return np.mean(catch[wanted - self.catch_year - 1] / index[wanted - self._index_year - 1], axis=0)

    @property
    def fleets(self) -> list[Series]:
        """The catch at age, and then each survey."""
        if logbook := self._monitor.logbook:
            self.read.update(("catch", "surveys"))
            return [series for series, _ in logbook.series(self.catch_year, self._advice_year)]
        model, fleets = self._monitor.model, []
        for name, values in ((CATCH, self.catch_at_age), ("survey", self.index_at_age)):
            ages = model.conditioning.first_age() + np.arange(values.shape[1])
            measures = "catch" if name == CATCH else "numbers"
            real = Survey(name=name, measures=measures, ages=ages, years=ages[:0], values=np.zeros((len(ages), 0)))  # type: ignore[arg-type]
            fleets.append(Series(real, model.conditioning.first_year() - len(model.past), values))
        return fleets

    @cached_property
    def _named(self) -> tuple[Series, Array]:
        logbook = self._monitor.logbook
        assert logbook is not None
        each = zip(logbook.fleets, logbook.series(self.catch_year, self._advice_year), strict=True)
        going = {fleet.survey.name: own for fleet, own in list(each)[1:] if fleet.lead is not None}
        if not (name := named(self._survey, going) if self._survey else next(iter(going))):
            raise unknown("rule.survey", self._survey, going)
        self.read.update(("surveys", *["simulated index"] * bool(len(going[name][0].simulated))))
        return going[name]

    @property
    def _index_year(self) -> int:
        return (
            self._named[0].last + 1 - self._monitor.model.conditioning.first_year()
            if self._monitor.logbook
            else self.survey_year
        )

    @property
    def catch(self) -> Array:
        """Reported catch, (years, lanes)."""
        return self._through(self._monitor.observed("catch", self.catch_year), self.catch_year, "catch")

    @property
    def index_at_age(self) -> Array:
        """Survey numbers, (years, ages, lanes)."""
        return self._through(self._monitor.index_at_age, self.survey_year, "index", "index at age")

    @property
    def catch_at_age(self) -> Array:
        """Sampled catch numbers, (years, ages, lanes)."""
        return self._through(self._monitor.catch_at_age, self.catch_year, "catch", "catch at age")

    @property
    def seasonal_catch(self) -> list[Array]:
        """Reported catch of each season, in the year before the last survey."""
        return self.catch_by_season(self.survey_year - 1)

    def catch_by_season(self, year: int) -> list[Array]:
        self.read.add("catch")
        return self._monitor.reported(year)

    def of_the_history(self) -> "Data":
        """All the data before the run. Those that are simulated have noise of their own, the same in any run."""
        past = self.model.past
        streams, truth = Streams("history", range(1), len(past)), np.empty((len(Year.VARIABLES), len(past), 1))
        return Data(Monitor(self.errors, self.model, past, streams, truth, True, 1), 0, 0, 2)

    def mean_length(self, above: Lanes = 0.0) -> Array:
        """Mean length (cm) in the latest catch, of ages at least `above` cm long; NaN where none were caught."""
        self.read.add("lengths")
        count, total = 0.0, 0.0
        for season in self._monitor.true_year(self.catch_year):
            length = season.exposed.table(season.exposed.length)
            measured = season.caught * (length >= above)
            count, total = count + measured.sum(0), total + (measured * length).sum(0)
        error = self._monitor.errors.length_error(self._monitor.noise(self.catch_year))
        return error * total / np.where(count > 0, count, np.nan)

    def _through(self, series: Array, year: int, *kinds: str) -> Array:
        if series.size == 0 and self._monitor.logbook:
            raise InputError("With observation=assessment no survey sees every age on 1 January. Read `data.fleets`.")
        if series.size == 0:
            raise InputError('Data at age are collected only for a plug-in that has `needs = {"ages"}`.')
        self.read.update(kinds)
        return read_only(series[: year - self._monitor.first_year + 1])
