"""The likelihood as a function of the parameters, for any number of lanes, and the search for its best."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.layout import Work
from mse.estimators.state_space.likelihood import EXACT, GAUSS_NEWTON, NONE, laplace

LONGEST_STEP = 1.0  # of any parameter
# Beyond these an SD is as good as 0, or a correlation as 1. The likelihood is level there, and H too near singular.
BOUNDS = dict.fromkeys(("f_sd", "n_sd", "observation_sd", "extra_sd"), (-6, 10)) | {
    "f_correlation": (-5, 5),
    "correlation": (-8, 8),
    "catchability_power": (-5, 3),
    "variance_link": (-5, 3),
}
WIDEST_BOUNDS = (-40, 40)
# A simulated history has little variation, or none. SDs that were fitted to it alone would let nothing change later.
LEAST_SDS, STIFFNESS = {"f_sd": 0.2, "recruits": 0.3, "n_sd": 0.05, "observation_sd": 0.05}, 1000
SHORTEST_SHARE = 1e-4  # of a step, at which a search gives up


class Objective:
    """The negative log likelihood as a function of θ. Lanes are the first axis here, as each has its own matrix.

    Args:
        equations: The model.
        observations: Their logs, (lanes, observations).
        states: Where to start, (lanes, states). Each call leaves here the states that it found.
    """

    def __init__(self, equations: Equations, observations: Array, states: Array) -> None:
        self.equations, self.observations, self.states = equations, observations, states
        self._whitenings = Whitenings(equations)
        coefficients = len(equations.uses) + 1 + self._whitenings.length
        self.work = Work.of(equations.rows, coefficients, observations.shape[1])
        self._lowest, self._highest = _bounds(equations)
        self._floors = _floors(equations)

    def __call__(self, theta: Array, lanes: Array, exact: bool = True, tolerance: float = 1e-12) -> tuple[Array, Array]:
        """The value, (lanes,), and its gradient in θ.

        Args:
            theta: A row for each of `lanes`.
            lanes: Which rows of the observations and states to use.
            exact: False takes Gauss and Newton's approximation to the determinant.
            tolerance: Of the search for the states.
        """
        return self._laplace(theta, lanes, EXACT if exact else GAUSS_NEWTON, tolerance)

    def settle(self, theta: Array) -> Array:
        """Only finds the states, and returns the lanes in which it did."""
        return np.isfinite(self._laplace(theta, np.arange(len(theta)), NONE, 0.05)[0])

    def _laplace(self, theta: Array, lanes: Array, determinant: int, tolerance: float) -> tuple[Array, Array]:
        equations, count = self.equations, len(self.equations.uses)
        is_inside = (theta > self._lowest) & (theta < self._highest)
        theta = np.clip(theta, self._lowest, self._highest)
        whole = equations.with_fixed(theta)
        with np.errstate(all="ignore"):  # a wild trial gives NaN, and is stepped back from
            alphas_and_betas, to_theta = self._whitenings(whole)
            coefficients = np.hstack([whole, np.zeros((len(whole), 1)), alphas_and_betas])
            values, gradient = laplace(
                equations.rows, self.work, lanes, coefficients, self.observations, self.states, determinant, tolerance
            )
            gradient = gradient[:, :count] + to_theta(gradient[:, count + 1 :])
        short = np.maximum(self._floors - theta, 0)
        penalty = STIFFNESS * (short**2).sum(axis=1) / 2
        return values + penalty, is_inside * (gradient.take(equations.free, axis=1) - STIFFNESS * short)


class Whitenings:
    """α and β of each of a model's kinds of `Whitening`, as functions of the parameters.

    F's steps have the correlation tanh θ, and a series' ages 0.5 ^ Σ exp θ over the gaps between them. Given m earlier
    values with a common correlation ρ, the next has the mean c · their sum, where c = ρ / (1 + (m − 1) ρ), and the
    variance 1 − m ρ c. So α is 1 ÷ the root of that variance, and each β is c · α.
    """

    def __init__(self, equations: Equations) -> None:
        kinds, count = equations.whitenings, len(equations.uses)
        self._is_f_correlation = np.array([parameter.kind == "f_correlation" for parameter in equations.uses])
        self._summed = np.array([np.bincount(kind.between, minlength=count) for kind in kinds], float)
        self._is_of_f = self._summed @ self._is_f_correlation > 0
        self._earlier = np.array([kind.earlier if kind.between else 0 for kind in kinds])
        # For each of the kernel's coefficients: its kind, whether it is a β, and its value if that is given.
        lengths = np.array([1 + kind.earlier for kind in kinds])
        self.length = int(lengths.sum())
        self._starts = lengths.cumsum() - lengths
        self._kind = np.arange(len(kinds)).repeat(lengths)
        self._is_beta = ~np.isin(np.arange(self.length), self._starts)
        self._given = np.concatenate([kind.given or np.full(1 + kind.earlier, np.nan) for kind in kinds])

    def __call__(self, theta: Array) -> tuple[Array, Callable[[Array], Array]]:
        """The coefficients, (lanes, length), and a function that turns a gradient in them into one in θ."""
        m = self._earlier
        summands = np.where(self._is_f_correlation, theta, np.exp(theta))
        total = np.einsum("lp,kp->lk", summands, self._summed)
        rho = np.where(self._is_of_f, np.tanh(total), 0.5**total) * (m > 0)
        c = rho / (1 + (m - 1) * rho)
        alpha = 1 / np.sqrt(1 - m * rho * c)

        def spread(of_alpha: Array, of_beta: Array) -> Array:
            return np.where(self._is_beta, of_beta.take(self._kind, axis=1), of_alpha.take(self._kind, axis=1))

        def to_theta(gradient: Array) -> Array:
            c_by_rho = 1 / (1 + (m - 1) * rho) ** 2
            alpha_by_rho = alpha**3 * m * (c + rho * c_by_rho) / 2
            beta_by_rho = c * alpha_by_rho + alpha * c_by_rho
            by_rho = np.add.reduceat(gradient * spread(alpha_by_rho, beta_by_rho), self._starts, axis=1)
            by_total = by_rho * np.where(self._is_of_f, 1 - rho**2, np.log(0.5) * rho)
            return np.einsum("lk,kp->lp", by_total, self._summed) * np.where(self._is_f_correlation, 1.0, summands)

        return np.where(np.isnan(self._given), spread(alpha, c * alpha), self._given), to_theta


def _bounds(equations: Equations) -> Array:
    """The lowest and the highest θ, (2, parameters)."""
    bounds = np.array([BOUNDS.get(parameter.kind, WIDEST_BOUNDS) for parameter in equations.parameters])
    bounds[np.isin(equations.free, equations.rows.link_level)] = WIDEST_BOUNDS  # its size depends on the units
    return bounds.T


def _floors(equations: Equations) -> Array:
    """The log SDs below which a penalty sets in."""
    floors, inputs = np.full(len(equations.parameters), -np.inf), equations.inputs
    for place, parameter in enumerate(equations.parameters):
        is_of_recruits = parameter.kind == "n_sd" and inputs.ages[0] in equations.uses[parameter][""]
        kind = "recruits" if is_of_recruits else parameter.kind
        if inputs.is_simulated and kind in LEAST_SDS:
            floors[place] = np.log(LEAST_SDS[kind])
    return floors


@dataclass
class Search:
    """The method of BFGS (Nocedal and Wright 2006, chapter 6), with each lane at its own pace.

    Args:
        objective: What to minimise.
        theta: Where to start, (lanes, parameters). It is updated.
        inverse: B, a guess at the inverse of the Hessian, (lanes, parameters, parameters). It is updated too.
        on_step: Is called after each step.
    """

    objective: Objective
    theta: Array
    inverse: Array
    on_step: Callable[[], None] = lambda: None

    def run(self, exact: bool, tolerance: float, most_steps: int) -> Array:
        """Until g′Bg, twice what is left to gain, is within the tolerance. Returns the lanes in which it is."""
        lanes, inner_tolerance = np.arange(len(self.theta)), tolerance * 1e-3
        value, gradient = self.objective(self.theta, lanes, exact, inner_tolerance)
        best_states = self.objective.states.copy()
        share = np.ones(len(lanes))  # of the full step, which each lane will try
        for steps in range(most_steps + 1):
            direction = -np.einsum("lij,lj->li", self.inverse, gradient)
            gain = -(direction * gradient).sum(axis=1)
            is_done = (gain < tolerance) & np.isfinite(value)
            going = lanes[(gain >= tolerance) & (share > SHORTEST_SHARE)]
            if not going.size or steps == most_steps:
                break
            length = share[going] * np.minimum(1, LONGEST_STEP / abs(direction[going]).max(axis=1))
            step = length[:, None] * direction[going]
            new_value, new_gradient = self.objective(self.theta[going] + step, going, exact, inner_tolerance)
            is_better = new_value < value[going] - 1e-4 * length * gain[going] + inner_tolerance  # Armijo's rule
            moved, stayed = going[is_better], going[~is_better]
            self._learn(moved, step[is_better], new_gradient[is_better] - gradient[moved])
            self.theta[moved] += step[is_better]
            value[moved], gradient[moved] = new_value[is_better], new_gradient[is_better]
            best_states[moved] = self.objective.states[moved]
            self.objective.states[stayed] = best_states[stayed]
            share[going] = np.where(is_better, np.minimum(3 * share[going], 1), share[going] / 3)
            self.on_step()
        return is_done

    def _learn(self, lanes: Array, step: Array, change: Array) -> None:
        """Update B from a step and the change in the gradient over it."""
        curvature = (step * change).sum(axis=1)
        kept = curvature > 1e-12
        lanes, step, change = lanes[kept], step[kept] / curvature[kept, None], change[kept]
        expected = np.einsum("lij,lj->li", self.inverse[lanes], change)
        size = curvature[kept] + (change * expected).sum(axis=1)
        half = step[:, :, None] * (size[:, None] * step / 2 - expected)[:, None, :]
        self.inverse[lanes] += half + half.swapaxes(1, 2)
