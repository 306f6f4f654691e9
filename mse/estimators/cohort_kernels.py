"""The hot loops of the cohort analysis. Tables are (years, ages, lanes), and cohorts count from the oldest."""

from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.compiling import kernel, small
from mse.base.compiled.elementary import exp, log
from mse.base.compiled.simd import WIDTH, read, write
from mse.estimators.solver import LEAST_VARIANCE


@kernel
def traced_back(index: Array, catch: Array, lost_by_midyear: Array, ages: int) -> tuple[Array, Array, Array]:
    """The log index, NaN where nothing was seen; and `growth` and `caught`.

    Numbers are linear in a cohort's last numbers: last × growth + caught.
    """
    years, lanes = len(index), index.shape[2]
    log_index, growth, caught = np.empty((3, years, ages, lanes))
    for year in range(years - 1, -1, -1):
        for age in range(ages):
            for lane in range(lanes):
                log_index[year, age, lane] = log(index[year, age, lane])
            if year == years - 1 or age == ages - 1:
                growth[year, age], caught[year, age] = 1.0, 0.0
                continue
            later, taken, lost = growth[year + 1, age + 1], caught[year + 1, age + 1], lost_by_midyear[year, age]
            own_growth, own_caught, own_catch = growth[year, age], caught[year, age], catch[year, age]
            for lane in range(lanes):
                own_growth[lane] = later[lane] * lost[lane] ** 2
                own_caught[lane] = (taken[lane] * lost[lane] + own_catch[lane]) * lost[lane]
    return log_index, growth, caught


@kernel
def linearise(
    group: Array, prior_sd: float, parameters: Array, log_index: Array, growth: Array, caught: Array
) -> tuple[Array, Array, Array, Array, Array]:
    """Minus the log-likelihood, its downhill slope, and its curvature: in cohorts, across, and in catchability."""
    years, ages, lanes = growth.shape
    cohorts, groups = years + ages - 1, group[-1] + 1
    slopes, curvature = np.zeros((cohorts + groups, lanes)), np.zeros((cohorts + groups, lanes))
    cross, value = np.zeros((cohorts, groups, lanes)), np.empty(lanes)
    for lane in range(0, lanes, WIDTH):
        squares = count = prior = 0.0
        for cohort in range(cohorts):
            last, own_slope, own_curvature = exp(read(parameters, cohort, lane)), 0.0, 0.0
            for year in range(max(0, cohort - ages + 1), min(years, cohort + 1)):
                age = year + ages - 1 - cohort
                cell, q = year * ages + age, cohorts + group[age]
                survivors, observed = last * read(growth, cell, lane), read(log_index, cell, lane)
                numbers, is_seen = survivors + read(caught, cell, lane), observed == observed
                residual = np.where(is_seen, observed - log(numbers) - read(parameters, q, lane), 0.0)
                share = np.where(is_seen, survivors / numbers, 0.0)
                squares, count = squares + residual * residual, count + is_seen
                own_slope, own_curvature = own_slope + share * residual, own_curvature + share * share
                _add(cross, cohort * groups + group[age], lane, share)
                _add(slopes, q, lane, residual)
                _add(curvature, q, lane, is_seen)
            write(slopes, cohort, lane, own_slope)
            write(curvature, cohort, lane, own_curvature)

        variance = squares / count + LEAST_VARIANCE
        for row in range(cohorts + groups):
            write(slopes, row, lane, read(slopes, row, lane) * (1 / variance))
            write(curvature, row, lane, read(curvature, row, lane) * (1 / variance))
        for row in range(cohorts * groups):
            write(cross, row, lane, read(cross, row, lane) * (1 / variance))
        for q in range(cohorts, cohorts + groups):
            departure = read(parameters, q, lane) / prior_sd
            prior += departure * departure
            _add(slopes, q, lane, -departure / prior_sd)
            _add(curvature, q, lane, 1 / prior_sd**2)
        write(value, 0, lane, (count * log(variance) + prior) / 2)
    return value, slopes, curvature[:cohorts], cross, curvature[cohorts:]


@kernel
def without_cohorts(damping: Array, slope: Array, cohorts: Array, cross: Array) -> tuple[Array, Array]:
    """What eliminating the cohorts takes from the curvature of catchability, and from its slope."""
    _, groups, lanes = cross.shape
    matrix, vector, scaled = np.zeros((groups, groups, lanes)), np.zeros((groups, lanes)), np.empty(lanes)
    for cohort in range(len(cohorts)):
        for one in range(groups):
            for lane in range(lanes):
                scaled[lane] = cross[cohort, one, lane] / (cohorts[cohort, lane] + damping[lane])
                vector[one, lane] += scaled[lane] * slope[cohort, lane]
            for other in range(groups):
                for lane in range(lanes):
                    matrix[one, other, lane] += scaled[lane] * cross[cohort, other, lane]
    return matrix, vector


@small
def _add(table: Array, row: int, lane: int, values: Any) -> None:
    write(table, row, lane, read(table, row, lane) + values)
