"""What a working group reads from a fit: the history with its uncertainty, and the residuals."""

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.fitting import Fit
from mse.estimators.state_space.inputs import spawners
from mse.population.baranov import caught_share

NUDGE = 1e-6


def log_series(fit: Fit, states: Array) -> dict[str, Array]:
    """By year, for states in the last axis."""
    inputs, (log_n, f) = fit.inputs, fit.equations.at_age(states)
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
    """Of those series, by the delta method. Each year's value depends on that year's states alone."""
    width, years = fit.equations.width, len(fit.inputs.years)
    own = np.arange(len(fit.states)).reshape(years, width)
    blocks = fit.joint_covariance[own[:, :, None], own[:, None, :]]
    base, moved = log_series(fit, fit.states), log_series(fit, fit.states + NUDGE * np.tile(np.eye(width), years))
    with np.errstate(invalid="ignore"):
        slopes = {name: (moved[name] - base[name]) / NUDGE for name in base}
        return {name: np.sqrt(np.einsum("iy,yij,jy->y", slope, blocks, slope)) for name, slope in slopes.items()}


def residuals(fit: Fit) -> tuple[Array, Array]:
    """For each observation, the log of it over its fitted value, and its one-step-ahead residual.

    The latter is the standardised error in predicting it from all before it, in the model made linear at the fit.
    Unlike the former, those are independent if the model is right. The first few, which fix the states, have none.
    """
    from scipy import linalg, sparse

    rows, seen, objective = fit.equations.rows, fit.equations.observed_rows, fit.objective()
    z, s, e, dz, coefficients = (
        getattr(objective.work, name).lanes[:, 0] for name in ("z", "s", "e", "dz", "coefficients")
    )
    count = len(z)
    whitening = sparse.lil_array((count, count))
    for j, (alpha, earlier) in enumerate(zip(rows.alpha, rows.earlier.astype(int), strict=True)):
        whitening[j, j - earlier : j + 1] = [-coefficients[alpha + 1]] * earlier + [coefficients[alpha]]
    slopes = whitening.tocsr() @ sparse.csr_array((dz, rows.state, rows.entries), shape=(count, len(fit.states)))
    observed = slopes[seen].toarray()
    precision = np.eye(len(seen)) - observed @ linalg.solve((slopes.T @ slopes).toarray(), observed.T, assume_a="pos")
    # Factored from the last observation back, the precision gives each one's density given those before it.
    rounding = max(1e-9, -2 * linalg.eigvalsh(precision, subset_by_index=[0, 0])[0])
    factor = linalg.cholesky(precision[::-1, ::-1] + rounding * np.eye(len(seen)), lower=True)
    ahead = linalg.solve_triangular(factor, e[seen][::-1], lower=True)
    return (z / s)[seen], np.where(np.diag(factor) > 0.01, ahead, np.nan)[::-1]
