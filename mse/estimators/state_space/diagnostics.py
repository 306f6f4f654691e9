"""What a working group reads from a fit: the history with its uncertainty, and the residuals."""

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.compiling import kernel
from mse.estimators.state_space.fitting import Fit
from mse.estimators.state_space.inputs import spawners
from mse.estimators.state_space.layout import LINKED, Rows
from mse.population.baranov import caught_share

NUDGE = 1e-6
FLAT = 1e-6  # 1 ÷ the SD of a prior that stands for a flat one
VAGUEST = 100  # a prediction whose SD is so many times the observation's own is no prediction


def log_series(fit: Fit, states: Array) -> dict[str, Array]:
    """The logs of SSB and catch in tonnes, recruits in thousands, and mean F: (…, years) for states of (…, states)."""
    inputs = fit.inputs
    log_n, f = fit.equations.at_age(states)
    caught = np.exp(log_n) * caught_share(f, inputs.biology["natural_mortality"]) * inputs.biology["catch_weight"]
    first, last = np.subtract(inputs.fbar_ages, inputs.ages[0])
    with np.errstate(divide="ignore"):
        return {
            "ssb": np.log(spawners(inputs, log_n, f).sum(axis=-2)),
            "recruits": log_n[..., 0, :],
            "f": np.log(f[..., first : last + 1, :].mean(axis=-2)),
            "catch": np.log(caught.sum(axis=-2)),
        }


def log_sds(fit: Fit) -> dict[str, Array]:
    """The SDs of `log_series`, by the delta method. Each year's value depends on that year's states alone."""
    nudges = NUDGE * np.tile(np.eye(fit.equations.width), len(fit.inputs.years))
    base, moved = log_series(fit, fit.states), log_series(fit, fit.states + nudges)
    covariances = fit.yearly_covariances()
    with np.errstate(invalid="ignore"):
        slopes = {name: (moved[name] - base[name]) / NUDGE for name in base}
        return {name: np.sqrt(np.einsum("iy,yij,jy->y", slope, covariances, slope)) for name, slope in slopes.items()}


def residuals(fit: Fit) -> tuple[Array, Array]:
    """For each observation, the log of it over its fitted value, and its one-step-ahead residual.

    The latter is the standardised error in predicting it from all before it (Thygesen et al. 2017), in the model made
    linear at the fit. Unlike the former, those are independent if the model is right. The first few observations,
    which fix the states, have none.
    """
    rows, observed = fit.equations.rows, fit.equations.observed_rows
    work = fit.objective().work
    y, x, z, s, e, dz, coefficients = (
        getattr(work, name).lanes[:, 0].copy() for name in ("y", "x", "z", "s", "e", "dz", "coefficients")
    )
    misfit = z / s
    is_ratio = ~rows.has_density[observed - 1] & (rows.earlier[observed] > 0)  # the row before holds its denominator
    misfit[observed[is_ratio]] -= misfit[observed[is_ratio] - 1]
    predicted = rows.offset_sign * coefficients[rows.offset] + np.exp(coefficients[rows.bend]) * x
    misfit = np.where(rows.curve == LINKED, y[rows.observation] - predicted, misfit)
    return misfit[observed], _recursive_residuals(rows, coefficients, dz, e)[observed]


@kernel
def _recursive_residuals(rows: Rows, coefficients: Array, dz: Array, e: Array) -> Array:
    """Each row's error given the rows before it, over the SD of that error (Brown, Durbin and Evans 1975).

    The rows [∇e | e] are rotated one by one into a triangle, by Givens's method. What is left of a row's e is its
    residual, and the product of the cosines is its own SD over that of the prediction. The triangle stays within the
    band of H, so time and memory grow only in proportion to the years.
    """
    states = len(rows.ends)
    triangle, right_side = np.zeros((states, rows.stride + 1)), np.zeros(states)  # a row starts at its diagonal
    triangle[:, 0] = FLAT
    slope, result, end = np.zeros(states), np.full(len(e), np.nan), 0
    for j in range(len(e)):
        if not rows.has_density[j]:
            continue
        start = states
        for i in range(j - rows.earlier[j], j + 1):
            coefficient = coefficients[rows.alpha[j] + j - i]
            for k in range(rows.entries[i], rows.entries[i + 1]):
                state = int(np.intp(rows.state[k]))
                slope[state] += coefficient * dz[k] if i == j else -coefficient * dz[k]
                start, end = min(start, state), max(end, state + 1)
        left, cosines = e[j], 1.0
        for pivot in range(start, end):
            length = np.hypot(triangle[pivot, 0], slope[pivot])
            cos, sin = triangle[pivot, 0] / length, slope[pivot] / length
            for column in range(pivot, min(end, int(np.intp(rows.ends[pivot])))):
                kept, new = triangle[pivot, column - pivot], slope[column]
                triangle[pivot, column - pivot], slope[column] = cos * kept + sin * new, cos * new - sin * kept
            slope[pivot] = 0.0
            right_side[pivot], left = cos * right_side[pivot] + sin * left, cos * left - sin * right_side[pivot]
            cosines *= cos
        if cosines > 1 / VAGUEST:
            result[j] = left
    return result
