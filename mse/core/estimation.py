"""Estimators turn data into a belief about the stock. Here are the two that fit nothing, and the others' solver."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mse.arrays import Array
from mse.core.forecast import AgeEstimate, Estimate
from mse.core.noise import Noise
from mse.core.observation import Data
from mse.core.parameters import Bias, Correlation, NonNegative, Parameters
from mse.core.points import ReferencePoints

MAX_STEPS = 100
TOLERANCE = 1e-3  # a fit has converged when its next step promises less log-likelihood than this
LEAST_VARIANCE = 1e-8  # of log residuals: keeps the likelihood of error-free data finite


class Evidence(NamedTuple):
    """What an estimator is given. A real assessment takes from `truth` its biology and selection only."""

    data: Data
    truth: AgeEstimate  # on 1 January of the last survey year
    points: ReferencePoints
    noise: Noise
    memory: Any  # what the estimator asked to keep last time; None at first


class Assessed(NamedTuple):
    estimate: Estimate
    failed: Array | None = None  # lanes whose fit failed: they repeat their last advice
    memory: Any = None


@dataclass(frozen=True, kw_only=True)
class Estimator(Parameters, ABC):
    group: ClassVar[str] = "estimator"
    needs: ClassVar[frozenset[str]] = frozenset()  # of the model: "ages", "lengths"
    uses_points: ClassVar[bool] = False  # reads `evidence.points`, which must then follow the gear

    @abstractmethod
    def __call__(self, evidence: Evidence) -> Assessed:
        """The stock on 1 January of the last survey year."""


@dataclass(frozen=True, kw_only=True)
class Perfect(Estimator):
    """Knows the true stock."""

    def __call__(self, evidence: Evidence) -> Assessed:
        return Assessed(evidence.truth)


@dataclass(frozen=True, kw_only=True)
class Shortcut(Estimator):
    """The true stock times an autocorrelated error, the same at every age."""

    sd: NonNegative = 0.2  # of the log error
    rho: Correlation = 0.5  # from one year to the next
    bias: Bias = 0.0  # 0.1 sees 10 % too many fish

    def __call__(self, evidence: Evidence) -> Assessed:
        error = evidence.noise.lognormal("assessment", self.sd, rho=self.rho)
        return Assessed(evidence.truth.scaled((1 + self.bias) * error))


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
        here = linearise(best, *data)
        for _ in range(MAX_STEPS):
            step = solve(damping, *here[1:])
            gain = np.where(np.isfinite(here[0]), sum(step * here[1]) / 2, np.nan)
            failed[lanes[np.abs(gain) < TOLERANCE]] = False
            if not (going := gain >= TOLERANCE).all():
                if not going.any():
                    break
                lanes, damping, gain, step = lanes[going], damping[going], gain[going], step[:, going]
                here, data = ([each.compress(going, axis=-1) for each in part] for part in (here, data))
            there = linearise(best[:, lanes] + step, *data)
            kept = (here[0] - there[0]) / gain  # the share of its promise that the step keeps
            better = kept > 0
            best[:, lanes[better]] += step[:, better]
            here = [np.where(better, new, old) for new, old in zip(there, here, strict=True)]
            damping = np.where(kept > 0.5, damping / 3, np.maximum(damping * 4, 1))
    return best, failed


def solve_lanes(matrix: Array, vector: Array) -> Array:
    """Solve a small positive definite system, (n, n, lanes), in each lane. A NaN stays in its own lane."""
    rows = np.concatenate([matrix, vector[:, None]], axis=1)
    for pivot in range(len(rows)):
        row = rows[pivot] / rows[pivot, pivot]
        rows -= rows[:, pivot, None] * row
        rows[pivot] = row
    return rows[:, -1]
