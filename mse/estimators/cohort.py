"""Cohort analysis (Pope 1972), tuned to the survey's numbers at age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse.base.arrays import Array
from mse.base.compiled.elementary import exp_of
from mse.base.parameters import Positive, Whole
from mse.estimators.cohort_kernels import linearise, traced_back, without_cohorts
from mse.estimators.estimator import Assessed, Estimator, Evidence
from mse.estimators.solver import minimise, solve_lanes
from mse.management.estimate import AgeEstimate
from mse.population.fishing import F_CAP, Exposed, Order

NONE = 1e-100  # thousands: stands in for no fish


@dataclass(frozen=True, kw_only=True)
class Cohort(Estimator):
    """Pope's cohort analysis, tuned to the survey at age. It knows the true M, weights and selection.

    Pope (1972) takes the catch at midyear: N[a, y] = N[a+1, y+1] · exp(M) + C[a, y] · exp(M/2).
    The parameters are the logarithms of each cohort's last numbers (in the last survey, or at the oldest
    true age) and of catchability at age. The survey's variance is concentrated out.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"ages"})
    reads_one_survey: ClassVar[bool] = True

    years: Annotated[int, Field(ge=3)] = 15  # the latest so many surveys are fitted
    plateau: Whole = 2  # so many of the youngest ages have their own catchability; the rest share one
    prior_sd: Positive = 1.0  # of log catchability about 0; it sets the scale where there is little catch

    def __call__(self, evidence: Evidence) -> Assessed:
        """The numbers in the last survey year, with the F that took the catch of the year before."""
        data, seasons = evidence.data, evidence.truth.seasons  # for their biology and selection
        stock = seasons[0]
        index = data.index_at_age[-self.years :]
        catch = data.catch_at_age[: len(data.index_at_age) - 1][1 - len(index) :]
        years = range(data.survey_year + 1 - len(index), data.survey_year + 1)

        def biology(year: int) -> Sequence[Exposed]:
            """A year of the history has its own, and later ones that of the last survey year."""
            return [season.exposed for season in data.model.past[year - 1]] if year < 1 else seasons

        m = _m(seasons) + np.zeros((len(index), 1, 1))
        for row, year in enumerate(years):
            if year < 1:
                m[row] = _m(biology(year))
        numbers, log_q, failed = self.fit(index, catch, m, stock.plus_group, evidence.memory)
        recruits = numbers[:, 0]
        next_recruits = recruits.mean(axis=0) if np.any(stock.next_recruits) else 0.0

        def holding(at_age: Array, tables: Sequence[Exposed] = seasons) -> AgeEstimate:
            first = replace(tables[0], numbers=at_age, next_recruits=next_recruits)
            return AgeEstimate([first, *tables[1:]], [], recruits)

        last_catch = [Order("catch", taken) for taken in data.seasonal_catch]
        last_f = holding(numbers[-2]).forecast(last_catch, "catch", F_CAP).f

        def past_ssb(years_ago: int) -> Array:
            """The last F stands for that year's, before spawning."""
            row = -1 - min(years_ago, len(years) - 1)
            return replace(holding(numbers[row], biology(years[row])), last_f=last_f).ssb

        return Assessed(replace(holding(numbers[-1]), last_f=last_f, past_ssb=past_ssb), failed, log_q)

    @property
    def effort(self) -> int:
        """About how many times longer it makes a year of the loop."""
        return 4

    def values_a_lane(self, ages: int, years: int) -> int:
        """About how many numbers a fit holds for each lane."""
        return 16 * min(self.years, years) * ages + 4 * (self.years + ages) * min(self.plateau + 1, ages) ** 2

    def fit(
        self, index: Array, catch: Array, m: Array, plus_group: bool, log_q: Array | None = None
    ) -> tuple[Array, Array, Array]:
        """Numbers (years, ages, lanes), log catchability, and the lanes that failed, which get the survey's numbers.

        `catch` is a year shorter than `index`, `m` may differ by year, and `log_q` is where the search starts.
        """
        years, ages, lanes = index[:, : index.shape[1] - plus_group].shape
        group = np.minimum(np.arange(ages), min(self.plateau, max(ages - 2, 0)))  # two ages at least share one
        log_q = np.zeros((group[-1] + 1, lanes)) if log_q is None else log_q
        m = m * np.ones((years, index.shape[1], 1))
        tables = (np.require(table, float, ["C", "W"]) for table in (index, catch, np.exp(m / 2) * np.ones(lanes)))
        log_index, growth, caught = traced_back(*tables, ages)

        surveyed = np.concatenate([log_index[:-1, -1], log_index[-1, ::-1]])
        start = np.nan_to_num(surveyed, nan=np.log(NONE)) - log_q[np.pad(group[::-1], (years - 1, 0), "edge")]
        linearised, data = partial(linearise, group, self.prior_sd), (log_index, growth, caught)
        fitted, failed = minimise(linearised, _step, np.concatenate([start, log_q]), data)
        log_q = np.where(failed, 0.0, fitted[-len(log_q) :])
        numbers = np.empty(index.shape)
        numbers[:, :ages] = _of_cohort(exp_of(fitted), years, ages) * growth + caught
        numbers[:, ages:] = index[:, ages:] / np.exp(log_q[-1])
        for year in range(years - 1 if plus_group else 0):  # half the survey's word, half last year's survivors
            left = numbers[year, -2:] * np.exp(-m[year, -2:]) - catch[year, -2:] * np.exp(-m[year, -2:] / 2)
            numbers[year + 1, -1] = (numbers[year + 1, -1] + np.maximum(left.sum(axis=0), 0)) / 2
        numbers[..., failed] = index[..., failed]
        return numbers, log_q, failed


def _m(seasons: Sequence[Exposed]) -> Array:
    return np.asarray(sum(season.table(season.m) for season in seasons))


def _step(damping: Array, slope: Array, cohorts: Array, cross: Array, catchability: Array) -> Array:
    """Cohorts meet only through catchability, so solve for that first (a Schur complement)."""
    own, shared = slope[: len(cohorts)], slope[len(cohorts) :]
    matrix, vector = without_cohorts(damping, slope, cohorts, cross)
    q_step = solve_lanes(np.eye(len(shared))[..., None] * (catchability + damping) - matrix, shared - vector)
    own = own - sum(cross[:, q] * step for q, step in enumerate(q_step))
    return np.concatenate([own / (cohorts + damping), q_step])


def _of_cohort(values: Array, years: int, ages: int) -> Array:
    """Each cohort's value in all its years and ages. Cohorts count from the oldest."""
    return values[np.arange(years)[:, None] + np.arange(ages)[::-1]]
