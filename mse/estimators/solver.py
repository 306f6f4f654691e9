"""Fits a small model in every lane at once."""

from collections.abc import Callable, Sequence

import numpy as np

from mse.base.arrays import Array

MAX_STEPS = 100
TOLERANCE = 1e-3  # a fit has converged when its next step promises less log-likelihood than this
LEAST_VARIANCE = 1e-8  # of log residuals: keeps the likelihood of error-free data finite


def minimise(
    linearise: Callable[..., Sequence[Array]], solve: Callable[..., Array], start: Array, data: Sequence[Array]
) -> tuple[Array, Array]:
    """Levenberg–Marquardt in every lane at once: the best parameters, and the lanes that failed.

    `linearise(parameters, *data)` gives minus the log-likelihood, its downhill slope and then its curvature
    in any form; `solve(damping, slope, *curvature)` gives the step. A lane drops out once it has converged,
    so it does not depend on its neighbours. (Nor does Python's `sum` of rows, unlike NumPy's.)
    """
    best, failed = start.copy(), np.ones(start.shape[1], bool)
    lanes, damping = np.arange(len(failed)), np.ones(len(failed))
    with np.errstate(all="ignore"):  # a step into the impossible gives NaN, and is refused
        here = linearise(reached := start.copy(), *data)
        for _ in range(MAX_STEPS):
            step = solve(damping, *here[1:])
            gain = np.where(np.isfinite(here[0]), sum(step * here[1]) / 2, np.nan)
            failed[lanes[np.abs(gain) < TOLERANCE]] = False
            if not (going := gain >= TOLERANCE).all():
                if not going.any():
                    break
                best[:, lanes] = reached
                lanes, damping, gain = lanes[going], damping[going], gain[going]
                reached, step = reached.compress(going, axis=-1), step.compress(going, axis=-1)
                here, data = ([each.compress(going, axis=-1) for each in part] for part in (here, data))
            there = linearise(tried := reached + step, *data)
            kept = (here[0] - there[0]) / gain  # the share of its promise that the step keeps
            refused = np.flatnonzero(~(kept > 0))
            for new, old in zip((*there, tried), (*here, reached), strict=True):  # few are
                new[..., refused] = old[..., refused]
            here, reached = there, tried
            damping = np.where(kept > 0.5, damping / 3, np.maximum(damping * 4, 1))
    best[:, lanes] = reached
    return best, failed


def solve_lanes(matrix: Array, vector: Array) -> Array:
    """Solve a small positive definite system, (n, n, lanes), in each lane. A NaN stays in its own lane."""
    rows = np.concatenate([matrix, vector[:, None]], axis=1)
    for pivot in range(len(rows)):
        row = rows[pivot] / rows[pivot, pivot]
        rows -= rows[:, pivot, None] * row
        rows[pivot] = row
    return rows[:, -1]
