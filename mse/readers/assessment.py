"""What every reader returns, and the keys that supply what a file lacks."""

from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.base.notes import Note
from mse.estimators.state_space.inputs import BIOLOGY, LANDED_WEIGHT, Configuration, Inputs
from mse.observation.survey import UNTIMED, Survey
from mse.population.baranov import caught_share
from mse.readers.names import as_key

FEWEST_SURVEY_YEARS = 3


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file does not say, or says wrongly. A key that is given overrides the file."""

    stock: str | None = None  # which of several in the file
    years: tuple[int, int] | None = None  # the first and the last of the file's years that are used
    fbar_ages: tuple[int, int] | None = None  # the first and the last age of the mean F
    natural_mortality: float | tuple[float, ...] | None = None  # one number, or one an age
    f_before_spawning: float | tuple[float, ...] | None = None  # a share of the year's F; likewise
    m_before_spawning: float | tuple[float, ...] | None = None  # and of its M: 0.25 for spawning on 1 April
    weight_unit: str | None = None  # of one fish: kg, g or t
    number_unit: str | None = None  # ones, thousands, millions, or a power such as 10^4
    plus_group: bool | None = None
    survey_file: str | Path | None = None  # surveys in any form, in place of the file's own
    configuration: str | Path | Literal[False] | None = None  # a file of SAM's settings; false ignores one nearby
    surveys: dict[str, Any] | None = None  # by name: time, ages, years, plus_group or measures; null leaves one out


@dataclass(frozen=True, eq=False)
class Observations:
    """What an assessment is fitted to, on its ages. Surveys may run a year past its last."""

    catch: Survey | None = None  # thousands at age, as reported
    surveys: tuple[Survey, ...] = ()
    next_biology: dict[str, Array] = field(default_factory=dict)  # at age, in that year
    configuration: Configuration = field(default_factory=Configuration)  # of the file's own state-space fit
    lacking: tuple[str, ...] = ()  # what our refit lacks of that model, in short phrases such as "the tagging data"
    notes: tuple[Note, ...] = ()
    files: tuple[Path, ...] = ()  # beside the assessment's own
    problem: str | None = None  # why they could not be read, which matters only to what needs them
    log_likelihood: float | None = None  # of that fit, where the file states it
    is_fitted: bool = False  # the file's estimates are those of a state-space fit to them


@dataclass(frozen=True, eq=False)
class Assessment:
    """One stock's history, as `read_assessment` returns it.

    Tables are (ages, years), finite and complete. Numbers are in thousands and weights in kg, so totals are
    in tonnes. Mortalities are yearly rates. Maturity, `landed_fraction` and the two `_before_spawning` tables
    are shares from 0 to 1.
    """

    name: str
    format: str
    years: Array  # consecutive; only those with both N and F estimated
    ages: Array  # consecutive
    plus_group: bool
    fbar_ages: tuple[int, int]
    numbers: Array  # on 1 January
    fishing_mortality: Array
    natural_mortality: Array
    maturity: Array
    stock_weight: Array
    catch_weight: Array  # the catch is all removals
    landed_fraction: Array  # of the catch, by number
    landings_weight: Array
    f_before_spawning: Array
    m_before_spawning: Array
    next_numbers: Array | None  # on 1 January after the last year; NaN at ages that the file does not give
    stated: dict[str, Array]  # the file's own ssb, recruits, f and catch by year; NaN where it gives none
    notes: tuple[Note, ...]  # every assumption and every folding
    files: tuple[Path, ...]
    official: dict[str, float] = field(default_factory=dict)  # the file's reference points, by the names of the keys
    observations: Observations = field(default_factory=Observations)
    iterations: dict[str, Array] = field(default_factory=dict)  # ratios to those tables that differ, in a last axis
    ssb_sd: float | None = None  # of the last year's log SSB, where the file states it
    survival_sd: Array | None = None  # at age, where a fit that we cannot repeat has error in survival
    is_bias_corrected: bool = False  # that error has a mean of 1, and not a median of 1

    def timed_series(self) -> list[Survey]:
        """The catch at age, if there is one, and then the surveys.

        Raises:
            InputError: If a survey could not be read, has fewer than three years, or has no time of year.
        """
        observed = self.observations
        if observed.problem:
            raise InputError(observed.problem)
        for survey in observed.surveys:
            if survey.is_seen.any(axis=0).sum() < FEWEST_SURVEY_YEARS:
                raise InputError(
                    f"{self.name}: survey '{survey.name}' has fewer than three years. If its name is not misspelt, "
                    f"leave it out with model.surveys.{as_key(survey.name)}=null."
                )
            if survey.start < 0 or survey.end > 1:
                raise InputError(
                    f"{self.name}: survey '{survey.name}' is timed at {survey.time:g}. "
                    "Times are shares of the year, 0 to 1."
                )
        untimed = [survey for survey in observed.surveys if survey.measures not in UNTIMED and np.isnan(survey.time)]
        if untimed:
            keys = " ".join(f"model.surveys.{as_key(survey.name)}.time=…" for survey in untimed)
            raise InputError(f"{self.name} does not say when its surveys are made. Give shares of the year: {keys}")
        return [series for series in (observed.catch, *observed.surveys) if series]

    timed_fleets = timed_series  # its earlier name

    def inputs(self) -> Inputs:
        """The catch, surveys and biology as the state-space model takes them, with a year more if a survey has one."""
        observed, all_series = self.observations, self.timed_series()
        if observed.catch is None:
            raise InputError(f"{self.name} holds no catch numbers at age, which an assessment needs.")
        if not observed.surveys:
            raise InputError(
                f"{self.name} holds no surveys, which an assessment needs. Give their folder as the path, or their "
                "file as model.survey_file."
            )
        years, biology = self.years, {name: getattr(self, name) for name in BIOLOGY}
        if any(survey.within((years[-1] + 1,) * 2).is_seen.any() for survey in observed.surveys):
            years = np.append(years, years[-1] + 1)
            biology = {name: np.column_stack([table, observed.next_biology[name]]) for name, table in biology.items()}
        landed = self.landed_fraction * self.landings_weight
        biology[LANDED_WEIGHT] = landed.take(range(len(years)), axis=1, mode="clip")
        within = tuple(series.within((years[0], years[-1])) for series in all_series)
        return Inputs(self.ages, years, self.plus_group, self.fbar_ages, biology, within)

    @property
    def survivors(self) -> Array:
        """On 1 January after the last year: the file's own numbers, or else those left. NaN for unknown recruits."""
        alive = (self.numbers * np.exp(-self.fishing_mortality - self.natural_mortality))[:, -1]
        aged = np.concatenate([np.nan * alive[:1], alive[:-1]])
        aged[-1] += alive[-1] * self.plus_group
        return aged if self.next_numbers is None else np.where(np.isnan(self.next_numbers), aged, self.next_numbers)

    @property
    def ssb(self) -> Array:
        """Spawning biomass by year, in tonnes: Σ N · exp(−F·f_before − M·m_before) · maturity · stock weight."""
        before = self.fishing_mortality * self.f_before_spawning + self.natural_mortality * self.m_before_spawning
        return (self.numbers * np.exp(-before) * self.maturity * self.stock_weight).sum(axis=0)

    @property
    def next_ssb(self) -> float | None:
        """Where surveys reach a year past the catch, the file has that year's numbers and biology. F is as the last."""
        biology, surveys = self.observations.next_biology, self.observations.surveys
        if self.next_numbers is None or not any(survey.years[-1] > self.years[-1] for survey in surveys):
            return None
        before = self.fishing_mortality[:, -1] * biology["f_before_spawning"]
        before += biology["natural_mortality"] * biology["m_before_spawning"]
        return float(np.nansum(self.survivors * np.exp(-before) * biology["maturity"] * biology["stock_weight"]))

    @property
    def recruits(self) -> Array:
        """Thousands of the youngest age on 1 January, by year."""
        return self.numbers[0]

    @property
    def fbar(self) -> Array:
        """The plain mean of F over `fbar_ages`, by year."""
        first, last = self.fbar_ages
        return self.fishing_mortality[(self.ages >= first) & (self.ages <= last)].mean(axis=0)

    @property
    def catch_numbers(self) -> Array:
        """Thousands caught, (ages, years), by Baranov's equation: N · F/Z · (1 − exp(−Z)), where Z = F + M."""
        return self.numbers * caught_share(self.fishing_mortality, self.natural_mortality)

    @property
    def catch(self) -> Array:
        """Tonnes removed by year, as fitted. The reported catch is in `observations.catch`."""
        return (self.catch_numbers * self.catch_weight).sum(axis=0)

    @property
    def landings(self) -> Array:
        """Tonnes landed by year, as fitted."""
        return (self.catch_numbers * self.landed_fraction * self.landings_weight).sum(axis=0)
