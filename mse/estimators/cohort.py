"""Cohort analysis (Pope 1972), tuned to the survey's numbers at age."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, ClassVar

import numpy as np
from pydantic import Field

from mse.base.arrays import Array
from mse.base.parameters import Positive, Whole
from mse.estimators.estimator import Assessed, Estimator, Evidence
from mse.estimators.solver import LEAST_VARIANCE, minimise, solve_lanes
from mse.management.estimate import AgeEstimate
from mse.population.fishing import F_CAP, Exposed, Order

NONE = 1e-100  # thousands: stands in for no fish


@dataclass(frozen=True, kw_only=True)
class Cohort(Estimator):
    """Pope's cohort analysis, tuned to the survey at age. It knows the true M, weights and selection.

    The parameters are the logarithms of each cohort's last numbers (in the last survey, or at the oldest
    true age) and of catchability at age. The survey's variance is concentrated out.
    """

    needs: ClassVar[frozenset[str]] = frozenset({"ages"})
    reads_one_survey: ClassVar[bool] = True

    years: Annotated[int, Field(ge=3)] = 15  # the latest so many surveys are fitted
    plateau: Whole = 2  # so many of the youngest ages have their own catchability; the rest share one
    prior_sd: Positive = 1.0  # of log catchability about 0; it sets the scale where there is little catch

    def __call__(self, evidence: Evidence) -> Assessed:
        data, truth = evidence.data, evidence.truth
        stock, index = truth.seasons[0], data.index_at_age[-self.years :]
        catch = data.catch_at_age[: len(data.index_at_age) - 1][1 - len(index) :]
        m = _m(truth.seasons) + np.zeros_like(index)
        for row, year in enumerate(range(data.survey_year + 1 - len(index), min(data.survey_year, 1))):
            m[row] = _m([season.exposed for season in data.model.past[year - 1]])
        numbers, log_q, failed = self.fit(index, catch, m, stock.plus_group, evidence.memory)

        def holding(at_age: Array) -> AgeEstimate:
            recruits = numbers[:, 0].mean(axis=0) if np.any(stock.next_recruits) else 0.0
            first = replace(stock, numbers=at_age, next_recruits=recruits)
            return AgeEstimate([first, *truth.seasons[1:]], [], numbers[:, 0])

        last_year = [Order("catch", taken) for taken in data.seasonal_catch]
        last_f = holding(numbers[-2]).forecast(last_year, "catch", F_CAP).f
        return Assessed(replace(holding(numbers[-1]), last_f=last_f), failed, log_q)

    def values_a_lane(self, ages: int, years: int) -> int:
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
        seen, log_index = index[:, :ages] > 0, np.log(np.maximum(index[:, :ages], NONE))
        # Numbers are linear in a cohort's last numbers: last × `growth` + `caught`.
        growth, caught = np.ones((years, ages, lanes)), np.zeros((years, ages, lanes))
        m = np.broadcast_to(m, index.shape)
        lost_by_midyear = np.exp(m[:, : ages - 1] / 2)
        lost = lost_by_midyear**2
        for year in reversed(range(years - 1)):
            growth[year, :-1] = growth[year + 1, 1:] * lost[year]
            caught[year, :-1] = caught[year + 1, 1:] * lost[year] + catch[year, : ages - 1] * lost_by_midyear[year]

        surveyed = log_index - log_q[group]
        start = np.concatenate([surveyed[:-1, -1], surveyed[-1, ::-1], log_q])
        fitted, failed = minimise(partial(self._linearise, group), _step, start, (log_index, seen, growth, caught))
        log_q = np.where(failed, 0.0, fitted[-len(log_q) :])
        numbers = index / np.exp(log_q[-1])
        numbers[:, :ages] = _of_cohort(np.exp(fitted), years, ages) * growth + caught
        for year in range(years - 1 if plus_group else 0):  # half the survey's word, half last year's survivors
            left = numbers[year, -2:] * np.exp(-m[year, -2:]) - catch[year, -2:] * np.exp(-m[year, -2:] / 2)
            numbers[year + 1, -1] = (numbers[year + 1, -1] + np.maximum(left.sum(axis=0), 0)) / 2
        return np.where(failed, index, numbers), log_q, failed

    def _linearise(
        self, group: Array, parameters: Array, log_index: Array, seen: Array, growth: Array, caught: Array
    ) -> list[Array]:
        years, ages, _ = seen.shape
        log_q, members = parameters[years + ages - 1 :], [np.flatnonzero(group == each) for each in np.unique(group)]
        survivors = _of_cohort(np.exp(parameters), years, ages) * growth
        numbers = survivors + caught
        residual, slope = (log_index - np.log(numbers) - log_q[group]) * seen, survivors / numbers * seen
        count, misfit = seen.sum(axis=0), residual.sum(axis=0)
        variance = sum((residual**2).sum(axis=0)) / sum(count) + LEAST_VARIANCE
        q_slope = np.array([sum(misfit[rows]) for rows in members]) / variance - log_q / self.prior_sd**2
        return [
            (sum(count) * np.log(variance) + sum(log_q**2) / self.prior_sd**2) / 2,
            np.concatenate([_by_cohort(slope * residual) / variance, q_slope]),
            _by_cohort(slope**2) / variance,
            np.stack([_by_cohort(slope, rows) for rows in members], axis=1) / variance,
            np.array([sum(count[rows]) for rows in members]) / variance + 1 / self.prior_sd**2,
        ]


def _m(seasons: Sequence[Exposed]) -> Array:
    return np.asarray(sum(season.table(season.m) for season in seasons))


def _step(damping: Array, slope: Array, cohorts: Array, cross: Array, catchability: Array) -> Array:
    """Cohorts meet only through catchability, so solve for that first (a Schur complement)."""
    cohorts, own, shared = cohorts + damping, slope[: len(cohorts)], slope[len(cohorts) :]
    scaled = cross / cohorts[:, None]
    matrix = np.eye(len(shared))[..., None] * (catchability + damping) - sum(scaled[:, None] * cross[:, :, None])
    q_step = solve_lanes(matrix, shared - sum(scaled * own[:, None]))
    return np.concatenate([own / cohorts - sum(np.swapaxes(scaled * q_step, 0, 1)), q_step])


def _of_cohort(values: Array, years: int, ages: int) -> Array:
    """Each cohort's value in all its years and ages. Cohorts count from the oldest."""
    return values[np.arange(years)[:, None] + np.arange(ages)[::-1]]


def _by_cohort(table: Array, rows: Array | None = None) -> Array:
    """The sum along each cohort, over all ages or only these."""
    years, ages, lanes = table.shape
    total = np.zeros((years + ages - 1, lanes))
    for age in range(ages) if rows is None else rows:
        total[ages - 1 - age :][:years] += table[:, age]
    return total
