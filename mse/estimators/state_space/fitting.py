"""One fit, from a cold start, with its uncertainty."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.estimators.state_space.equations import Equations, Parameter
from mse.estimators.state_space.inputs import Configuration, Inputs, spawners
from mse.estimators.state_space.objective import Objective, Search

ONE = np.zeros(1, int)
STARTS = {"f_sd": -1.2, "n_sd": -0.7, "observation_sd": -0.7, "f_correlation": 0.5}
START_F = 0.3
NUDGE = 1e-4  # of each parameter, for the Hessian
TOLERANCE = 1e-8  # on g′Bg
LEAST_CURVATURE = 1e-6  # a flatter likelihood counts as level


@dataclass(frozen=True, eq=False)
class Fit:
    equations: Equations
    theta: Array
    states: Array
    log_likelihood: float
    gradient: Array  # of its negative
    hessian: Array
    following: Array  # how the states move with each parameter, (states, parameters)
    factors: Array  # of the states' own Hessian: lower triangular, in SciPy's banded form

    @classmethod
    def at(cls, equations: Equations, theta: Array, states: Array, exact: bool = True) -> "Fit":
        """The Hessian is by central differences of the gradient, a lane each."""
        count = len(theta)
        trials = theta + NUDGE * np.vstack([np.eye(count), -np.eye(count)])
        objective = _objective(equations, states, len(trials))
        (value,), (gradient,) = objective(theta[None], ONE, exact)
        band = objective.work.hessian.lanes[:, 0].reshape(len(states), -1).T.copy()
        inverse_pivots, band[0] = band[0].copy(), 1
        objective.states[:] = states = objective.states[0].copy()
        _, gradients = objective(trials, np.arange(len(trials)), exact)
        hessian, following = ((x[:count] - x[count:]).T / (2 * NUDGE) for x in (gradients, objective.states))
        factors = band / np.sqrt(abs(inverse_pivots))
        return cls(equations, theta, states, -value, gradient, (hessian + hessian.T) / 2, following, factors)

    @property
    def inputs(self) -> Inputs:
        return self.equations.inputs

    @cached_property
    def covariance(self) -> Array:
        """Of the parameters. Where the likelihood curves the wrong way, it is as if that were the right way."""
        curvatures, directions = np.linalg.eigh(np.nan_to_num(self.hessian))
        return directions / np.maximum(abs(curvatures), LEAST_CURVATURE) @ directions.T

    @cached_property
    def unsettled(self) -> Parameter | None:
        """If the fit has not converged, the parameter that is most to blame."""
        parameters, lost = self.equations.parameters, ~np.isfinite(np.diag(self.hessian))
        if lost.any() or not np.isfinite(self.hessian).all():
            return parameters[np.argmax(lost)]
        curvatures, directions = np.linalg.eigh(self.hessian)
        gains = self.gradient * (self.covariance @ self.gradient)
        if not gains.sum() < 1e-3:
            return parameters[np.argmax(gains)]
        return parameters[np.argmax(abs(directions[:, 0]))] if curvatures[0] < -1e-3 else None

    def objective(self) -> Objective:
        """With its work arrays filled at this fit."""
        objective = _objective(self.equations, self.states, 1)
        objective(self.theta[None], ONE)
        return objective

    def solve(self, vectors: Array) -> Array:
        """Times the covariance that the states have when the parameters are known."""
        from scipy.linalg import cho_solve_banded

        return cho_solve_banded((self.factors, True), vectors, check_finite=False)

    @cached_property
    def joint_covariance(self) -> Array:
        """Of the states, and then the parameters."""
        across = self.following @ self.covariance
        states = self.solve(np.eye(len(self.states))) + across @ self.following.T
        return np.block([[states, across], [across.T, self.covariance]])


def fit(inputs: Inputs, configuration: Configuration, near: Fit | None = None) -> Fit:
    """`near` is a fit to more years of the same data, to start from.

    The exact determinant has spurious spikes where H is nearly singular. Gauss–Newton's has none, so it goes first.
    """
    equations = Equations(inputs, configuration)
    theta, states, inverse = _from(near, equations) if near else _cold(equations)
    objective = _objective(equations, states, 1)
    search = Search(objective, theta[None], inverse[None])
    search.run(exact=False, tolerance=1e-2, most_steps=400)
    for _ in range(4):
        is_done = search.run(exact=True, tolerance=TOLERANCE, most_steps=150)
        found = Fit.at(equations, search.theta[0].copy(), objective.states[0])
        if not np.isfinite(found.log_likelihood):
            raise InputError(
                "The assessment cannot be fitted: no history of numbers and F comes near these data. Try a younger "
                "model.plus_age, or fewer f_states."
            )
        if is_done and found.gradient @ found.covariance @ found.gradient < 100 * TOLERANCE:
            break
        search.inverse[0] = found.covariance
    return found


def _objective(equations: Equations, states: Array, lanes: int) -> Objective:
    return Objective(equations, np.tile(equations.observations(), (lanes, 1)), np.tile(states, (lanes, 1)))


def _from(near: Fit, equations: Equations) -> tuple[Array, Array, Array]:
    places = [near.equations.parameters.index(parameter) for parameter in equations.parameters]
    states = near.states[: len(equations.rows.ends)]
    return (
        near.theta[places],
        states,
        np.linalg.inv(np.linalg.inv(near.covariance)[np.ix_(places, places)] + np.eye(len(places))),
    )


def _cold(equations: Equations) -> tuple[Array, Array, Array]:
    """Numbers are those that give each age's catch at a middling F, and catchabilities follow from them."""
    inputs, rows = equations.inputs, equations.rows
    catch, shape = inputs.fleets[0], (len(inputs.ages), len(inputs.years))
    log_n = np.full(shape, np.nan)
    for (fleet, row, column), value in zip(equations.cells, equations.observations(), strict=True):
        if fleet == 0:
            log_n[catch.ages[row] - inputs.ages[0], catch.years[column] - inputs.years[0]] = value - np.log(START_F)
    usual = np.ma.masked_invalid(log_n).mean(axis=1).filled(np.nanmax(log_n))
    log_n = np.where(np.isnan(log_n), usual[:, None], log_n)
    log_n = np.maximum(log_n, np.maximum.accumulate(usual[::-1])[::-1, None] - 1)  # the young are less caught
    states = np.vstack([log_n, np.full((equations.f_states, shape[1]), np.log(START_F))]).T.ravel()
    ssb = spawners(inputs, log_n, np.full(shape, START_F)).sum(axis=0).mean()
    theta = np.array([STARTS.get(parameter.kind, 0.0) for parameter in equations.parameters])
    counts = np.bincount(np.concatenate([rows.offset, rows.log_sd]), minlength=len(theta) + 1)[:-1]
    for place, (kind, _, label) in enumerate(equations.parameters):
        if kind == "recruitment":
            theta[place] = (log_n[0].mean() + 1) * (label == "a") - np.log(ssb)
        elif kind == "catchability":
            own = np.flatnonzero(rows.offset == place)
            seen = states[rows.state[rows.entries[own]]]
            theta[place] = np.mean(equations.observations()[rows.observation[own]] - seen)
    return theta, states, np.diag(1 / (counts + 10))
