"""The hot loops of the cohort analysis. Tables are (years, ages, lanes), and cohorts count from the oldest."""

import numpy as np

from mse.base.arrays import Array
from mse.base.compiling import kernel
from mse.base.elementary import exp, log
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
    cross, squares = np.zeros((cohorts, groups, lanes)), np.zeros(lanes)
    last, residual, slope, seen = np.empty(lanes), np.empty(lanes), np.empty(lanes), np.empty(lanes)
    for cohort in range(cohorts):
        for lane in range(lanes):
            last[lane] = exp(parameters[cohort, lane])
        for year in range(max(0, cohort - ages + 1), min(years, cohort + 1)):
            age = year + ages - 1 - cohort
            q = cohorts + group[age]
            for lane in range(lanes):
                survivors, observed = last[lane] * growth[year, age, lane], log_index[year, age, lane]
                numbers, is_seen = survivors + caught[year, age, lane], observed == observed
                gap, share = observed - log(numbers) - parameters[q, lane], survivors / numbers
                residual[lane] = gap if is_seen else 0.0
                slope[lane] = share if is_seen else 0.0
                seen[lane] = 1.0 if is_seen else 0.0
            for lane in range(lanes):
                squares[lane] += residual[lane] ** 2
                slopes[cohort, lane] += slope[lane] * residual[lane]
                curvature[cohort, lane] += slope[lane] ** 2
            for lane in range(lanes):
                cross[cohort, group[age], lane] += slope[lane]
                slopes[q, lane] += residual[lane]
                curvature[q, lane] += seen[lane]

    value, precision = np.empty(lanes), np.empty(lanes)
    for lane in range(lanes):
        count = prior = 0.0
        for q in range(cohorts, cohorts + groups):
            count += curvature[q, lane]
            prior += (parameters[q, lane] / prior_sd) ** 2
        variance = squares[lane] / count + LEAST_VARIANCE
        value[lane], precision[lane] = (count * log(variance) + prior) / 2, 1 / variance
    for table in (slopes, curvature, cross.reshape(-1, lanes)):
        for row in range(len(table)):
            for lane in range(lanes):
                table[row, lane] *= precision[lane]
    for q in range(cohorts, cohorts + groups):
        for lane in range(lanes):
            slopes[q, lane] -= parameters[q, lane] / prior_sd**2
            curvature[q, lane] += 1 / prior_sd**2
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
