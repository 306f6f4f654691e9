"""The likelihood as a function of the parameters, for any number of lanes, and the search for its best."""

from dataclasses import dataclass

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.layout import Work
from mse.estimators.state_space.likelihood import EXACT, GAUSS_NEWTON, NONE, laplace

LONGEST_STEP = 1.0  # of any parameter
# Beyond these an SD is as good as 0, or a correlation as 1. The likelihood is level there, and H too near singular.
BOUNDS = dict.fromkeys(("f_sd", "n_sd", "observation_sd"), (-6, 10)) | {
    "f_correlation": (-5, 5),
    "correlation": (-8, 8),
}
# A simulated history has little variation, or none. SDs that were fitted to it alone would let nothing change later.
LEAST_SDS, STIFFNESS = {"f_sd": 0.2, "recruits": 0.3, "n_sd": 0.05, "observation_sd": 0.05}, 1000
SHORTEST_SHARE = 1e-4  # of a step, at which a search gives up


class Objective:
    """Lanes are the first axis here, as each has its own matrix. It keeps each lane's last states, to start from."""

    def __init__(self, equations: Equations, observations: Array, states: Array) -> None:
        self.equations, self.observations, self.states = equations, observations, states
        count, kinds = len(equations.parameters), equations.correlations
        self.work = Work.of(equations.rows, count + 1 + 2 * len(kinds), observations.shape[1])
        self._earlier = np.array([earlier for earlier, _ in kinds])
        self._uses = np.array([np.bincount(between, minlength=count) for _, between in kinds], float)
        self._is_of_f = np.array([each.kind == "f_correlation" for each in equations.parameters])
        self._lowest, self._highest = np.transpose([BOUNDS.get(each.kind, (-40, 40)) for each in equations.parameters])
        self._floors = _floors(equations)

    def __call__(self, theta: Array, lanes: Array, exact: bool = True, tolerance: float = 1e-12) -> tuple[Array, Array]:
        """The negative log likelihood and its gradient. `theta` has a row for each of `lanes`."""
        return self._laplace(theta, lanes, EXACT if exact else GAUSS_NEWTON, tolerance)

    def settle(self, theta: Array) -> Array:
        """Only finds the states, and returns the lanes in which it did."""
        return np.isfinite(self._laplace(theta, np.arange(len(theta)), NONE, 0.05)[0])

    def _laplace(self, theta: Array, lanes: Array, determinant: int, tolerance: float) -> tuple[Array, Array]:
        count, is_free = theta.shape[1], (theta > self._lowest) & (theta < self._highest)
        theta = np.clip(theta, self._lowest, self._highest)
        with np.errstate(all="ignore"):  # a wild trial gives NaN, and is stepped back from
            pairs, slopes, by_theta = self._whitening(theta)
            coefficients = np.hstack([theta, 0 * theta[:, :1], pairs.reshape(len(theta), -1)])
            given = coefficients, self.observations, self.states
            values, gradient = laplace(self.equations.rows, self.work, lanes, *given, determinant, tolerance)
            by_sum = (gradient[:, count + 1 :].reshape(slopes.shape) * slopes).sum(axis=-1)
            gradient = gradient[:, :count] + np.einsum("lk,kp->lp", by_sum, self._uses) * by_theta
        short = np.maximum(self._floors - theta, 0)
        return values + STIFFNESS * (short**2).sum(axis=1) / 2, is_free * (gradient - STIFFNESS * short)

    def _whitening(self, theta: Array) -> tuple[Array, Array, Array]:
        """α and β of each kind of row; their derivatives in its sum of parameters; and those of the summands in θ.

        F's steps have the correlation tanh θ, and a fleet's ages 0.5 ^ Σ exp θ over the gaps between them. Given m
        earlier values with a common correlation ρ, the next has the mean c · their sum and the variance 1 − m ρ c.
        """
        is_of_f, m = self._uses @ self._is_of_f > 0, self._earlier
        summands = np.where(self._is_of_f, theta, np.exp(theta))
        total = np.einsum("lp,kp->lk", summands, self._uses)
        rho = np.where(is_of_f, np.tanh(total), 0.5**total) * (m > 0)
        by_total = np.where(is_of_f, 1 - rho**2, np.log(0.5) * rho)
        c, c_by_rho = rho / (1 + (m - 1) * rho), 1 / (1 + (m - 1) * rho) ** 2
        alpha = 1 / np.sqrt(1 - m * rho * c)
        alpha_by_rho = alpha**3 * m * (c + rho * c_by_rho) / 2
        slopes = np.stack([alpha_by_rho, c * alpha_by_rho + alpha * c_by_rho], axis=-1) * by_total[..., None]
        return np.stack([alpha, c * alpha], axis=-1), slopes, np.where(self._is_of_f, 1.0, summands)


def _floors(equations: Equations) -> Array:
    """The log SDs below which a penalty sets in."""
    floors, inputs = np.full(len(equations.parameters), -np.inf), equations.inputs
    for place, (parameter, uses) in enumerate(equations.uses.items()):
        kind = "recruits" if parameter.kind == "n_sd" and inputs.ages[0] in uses[""] else parameter.kind
        if inputs.is_simulated and kind in LEAST_SDS:
            floors[place] = np.log(LEAST_SDS[kind])
    return floors


@dataclass
class Search:
    """BFGS, with each lane at its own pace. It updates `theta` and `inverse`, its guess at their covariance."""

    objective: Objective
    theta: Array
    inverse: Array

    def run(self, exact: bool, tolerance: float, most_steps: int) -> Array:
        """Until g′Bg, twice what is left to gain, is within the tolerance. Returns the lanes in which it is."""
        lanes, inner = np.arange(len(self.theta)), tolerance * 1e-3
        value, gradient = self.objective(self.theta, lanes, exact, inner)
        best_states, share = self.objective.states.copy(), np.ones(len(lanes))
        for _ in range(most_steps + 1):
            direction = -np.einsum("lij,lj->li", self.inverse, gradient)
            gain = -(direction * gradient).sum(axis=1)
            is_done = (gain < tolerance) & np.isfinite(value)
            if not (open_ := lanes[(gain >= tolerance) & (share > SHORTEST_SHARE)]).size or _ == most_steps:
                break
            length = share[open_] * np.minimum(1, LONGEST_STEP / abs(direction[open_]).max(axis=1))
            step = length[:, None] * direction[open_]
            new_value, new_gradient = self.objective(self.theta[open_] + step, open_, exact, inner)
            is_better = new_value < value[open_] - 1e-4 * length * gain[open_] + inner
            moved, stayed = open_[is_better], open_[~is_better]
            self._learn(moved, step[is_better], new_gradient[is_better] - gradient[moved])
            self.theta[moved] += step[is_better]
            value[moved], gradient[moved] = new_value[is_better], new_gradient[is_better]
            best_states[moved], self.objective.states[stayed] = self.objective.states[moved], best_states[stayed]
            share[open_] = np.where(is_better, np.minimum(3 * share[open_], 1), share[open_] / 3)
        return is_done

    def _learn(self, lanes: Array, step: Array, change: Array) -> None:
        curvature = (step * change).sum(axis=1)
        kept = curvature > 1e-12
        lanes, step, change = lanes[kept], step[kept] / curvature[kept, None], change[kept]
        expected = np.einsum("lij,lj->li", self.inverse[lanes], change)
        size = curvature[kept] + (change * expected).sum(axis=1)
        half = step[:, :, None] * (size[:, None] * step / 2 - expected)[:, None, :]
        self.inverse[lanes] += half + half.swapaxes(1, 2)
