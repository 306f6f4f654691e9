"""One fit, from a cold start, with its uncertainty."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.simd import WIDTH
from mse.base.errors import InputError
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.inputs import Configuration, Inputs, spawners
from mse.estimators.state_space.layout import POWER
from mse.estimators.state_space.objective import Objective, Search
from mse.estimators.state_space.parameters import Parameter

ONE = np.zeros(1, int)
STARTS = {"f_sd": -1.2, "n_sd": -0.7, "observation_sd": -0.7, "f_correlation": 0.5, "variance_link": np.log(2)}
SMALL_PROCESS_ERROR = -2.5  # the log SD of a second start
VAGUE_CATCHABILITY = 0.5  # the standard error of its log
START_F = 0.3
NUDGE = 1e-4  # of each parameter, for the Hessian
TOLERANCE = 1e-8  # on g′Bg
FAINT = 1.5  # θ of a correlation of 0.045 between ages. Beyond it the likelihood is soon level
VAGUE = 2.0  # a parameter with a larger standard error is on a level stretch of the likelihood
LEAST_CURVATURE = 1e-6  # a flatter likelihood counts as level

# The largest model that is fitted, each with what to do beyond it
LIMITS = {
    "years": (500, "Use fewer with model.years=[first,last]."),
    "ages": (50, "Sum the oldest with model.plus_age."),
    "surveys": (100, "Leave some out with model.surveys.NAME=null."),
    "observations": (100_000, "Use fewer years with model.years=[first,last], or leave surveys out."),
    "parameters": (1000, "Let ages share them, as in catchability.NAME=[1,2]."),
    "entries in the band of its Hessian": (
        2_500_000,
        "That grows with the years, the square of the ages, and the age of recruits under a stock–recruit curve. "
        "Give model.plus_age, model.years or fewer f_states.",
    ),
}


@dataclass(frozen=True, eq=False)
class Fit:
    """The model at its best parameters.

    Args:
        equations: The model and its data.
        theta: The coefficients of `equations.parameters`.
        states: Log numbers in thousands and log F, year by year.
        log_likelihood: With all its constants, as SAM gives it.
        gradient: Of its negative, in θ.
        hessian: Likewise, (parameters, parameters).
        following: How the states move with each parameter, (states, parameters).
        factors: Of the states' own Hessian: lower triangular, in SciPy's banded form.
    """

    equations: Equations
    theta: Array
    states: Array
    log_likelihood: float
    gradient: Array
    hessian: Array
    following: Array
    factors: Array

    @classmethod
    def at(cls, equations: Equations, theta: Array, states: Array, on_step: Callable[[], None] = lambda: None) -> "Fit":
        """At these parameters, from states near their best. The Hessian is by central differences of the gradient."""
        objective = _objective(equations, states, WIDTH)
        (value,), (gradient,) = objective(theta[None], ONE)
        states = objective.states[0].copy()
        band = objective.work.hessian.lanes[:, 0].reshape(len(states), -1).T.copy()
        inverse_pivots, band[0] = band[0].copy(), 1
        factors = band / np.sqrt(abs(inverse_pivots))

        hessian, following = np.empty((len(theta), len(theta))), np.empty((len(states), len(theta)))
        nudges = NUDGE * np.eye(len(theta))
        for first in range(0, len(theta), WIDTH // 2):  # a few at a time, to bound the memory
            nudged = slice(first, first + WIDTH // 2)
            trials = np.vstack([theta + nudges[nudged], theta - nudges[nudged]])
            objective.states[:] = states
            _, gradients = objective(trials, np.arange(len(trials)))
            for slopes, results in ((hessian, gradients), (following, objective.states[: len(trials)])):
                up, down = np.split(results, 2)
                slopes[:, nudged] = (up - down).T / (2 * NUDGE)
            on_step()
        return cls(equations, theta, states, -value, gradient, (hessian + hessian.T) / 2, following, factors)

    @property
    def inputs(self) -> Inputs:
        """The data."""
        return self.equations.inputs

    @cached_property
    def covariance(self) -> Array:
        """Of the parameters. Where the likelihood curves the wrong way, it is as if that were the right way."""
        curvatures, directions = np.linalg.eigh(np.nan_to_num(self.hessian))
        return directions / np.maximum(abs(curvatures), LEAST_CURVATURE) @ directions.T

    @cached_property
    def is_vague(self) -> Array:
        """Which parameters the data say next to nothing of, (parameters,)."""
        rows, free = self.equations.rows, self.equations.free
        is_vague = np.diag(self.covariance) >= VAGUE**2
        # A level that goes with a power is its value at an abundance of 1. It may be vague only there.
        of_power = (rows.curve >= POWER) & np.isin(rows.bend, free[~is_vague])
        of_link = np.isin(rows.link_power, free[~is_vague])
        return is_vague & ~np.isin(free, [*rows.offset[of_power], *rows.link_level[of_link]])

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

    def yearly_covariances(self) -> Array:
        """Of each year's states among themselves, (years, width, width).

        The covariance of the states is H⁻¹ + J C Jᵀ, where C is that of the parameters and J is `following`
        (Kass and Steffey 1989). These blocks of H⁻¹ lie within the band that the kernel has already inverted.
        """
        places = np.arange(len(self.states)).reshape(-1, self.equations.width)
        rows, columns = places[:, :, None], places[:, None, :]
        in_band = np.minimum(rows, columns) * self.equations.rows.stride + np.maximum(rows, columns)
        following = self.following[places]
        return self.objective().work.inverse.lanes[in_band, 0] + following @ self.covariance @ following.swapaxes(1, 2)

    def joint_covariance(self, years: int) -> Array:
        """Of the states of so many last years, and then the parameters."""
        from scipy.linalg import cho_solve_banded

        count = years * self.equations.width
        # The last corner of the factor is itself the factor of the last states' precision, with the others unknown.
        given_parameters = cho_solve_banded((self.factors[:, -count:], True), np.eye(count), check_finite=False)
        following = self.following[-count:]
        across = following @ self.covariance
        return np.block([[given_parameters + across @ following.T, across], [across.T, self.covariance]])


def fit(
    inputs: Inputs, configuration: Configuration, near: Fit | None = None, on_step: Callable[[], None] = lambda: None
) -> Fit:
    """Maximise the likelihood. A model beyond the `LIMITS` is refused.

    Noisy data can have a second, poorer optimum: a vast stock that is hardly fished, whose changes are all process
    error. So a fit that does not know the stock's size is tried again from little process error.

    Args:
        inputs: The data.
        configuration: The model's settings.
        near: A fit to more years of the same data, to start from.
        on_step: Is called after each step of the work.
    """
    equations = Equations(inputs, configuration) if near else checked_equations(inputs, configuration)
    if near:
        return _maximised(equations, *_from(near, equations), on_step)
    found = _maximised(equations, *_cold(equations), on_step)
    if not _has_vague_size(found):
        return found
    try:
        second = _maximised(equations, *_cold(equations, STARTS | {"n_sd": SMALL_PROCESS_ERROR}), on_step)
    except InputError:
        return found
    is_better = second.unsettled is None and second.log_likelihood > found.log_likelihood + 0.01
    return second if is_better else found


def _has_vague_size(found: Fit) -> bool:
    """Whether no survey's catchability is well known. An error in the stock's size is one in all of them."""
    is_catchability = [parameter.kind == "catchability" for parameter in found.equations.parameters]
    variances = np.diag(found.covariance)[is_catchability]
    return bool(len(variances)) and variances.min() > VAGUE_CATCHABILITY**2


def _maximised(equations: Equations, theta: Array, states: Array, inverse: Array, on_step: Callable[[], None]) -> Fit:
    """The optimum that this start leads to.

    The exact determinant has spurious spikes where H is nearly singular. Gauss–Newton's has none, so it goes first.
    """
    objective = _objective(equations, states, 1)
    search = Search(objective, theta[None], inverse[None], on_step)
    search.run(exact=False, tolerance=1e-2, most_steps=400)
    for _ in range(4):
        is_done = search.run(exact=True, tolerance=TOLERANCE, most_steps=150)
        if _free_correlations(search):
            is_done = search.run(exact=True, tolerance=TOLERANCE, most_steps=150)
        found = Fit.at(equations, search.theta[0].copy(), objective.states[0], on_step)
        if not np.isfinite(found.log_likelihood):
            raise InputError(
                "The assessment cannot be fitted: no history of numbers and F comes near these data. Try a younger "
                "model.plus_age, or fewer f_states."
            )
        if is_done and found.gradient @ found.covariance @ found.gradient < 100 * TOLERANCE:
            break
        search.inverse[0] = found.covariance
    return found


def _free_correlations(search: Search) -> bool:
    """A long step can strand a correlation at zero, where no gradient leads back. Returns whether it freed one."""
    objective, was_stranded = search.objective, False
    for place, parameter in enumerate(objective.equations.parameters):
        if parameter.kind != "correlation" or search.theta[0, place] <= FAINT + 1:
            continue
        trial = search.theta.copy()
        trial[0, place] = FAINT
        if objective(trial, ONE)[0] < objective(search.theta, ONE)[0]:
            search.theta[:] = trial
            search.inverse[0, place, :] = search.inverse[0, :, place] = 0
            search.inverse[0, place, place] = 0.1
            was_stranded = True
    return was_stranded


def checked_equations(inputs: Inputs, configuration: Configuration) -> Equations:
    """The model, if it is within the `LIMITS`. The counts that are quick to take come first."""

    def check(what: str, count: int) -> None:
        limit, remedy = LIMITS[what]
        if count > limit:
            raise InputError(f"The assessment has {count:,} {what}, and the limit is {limit:,}. {remedy}")

    check("years", len(inputs.series[0].years))
    check("ages", len(inputs.ages))
    check("surveys", len(inputs.series) - 1)
    check("observations", sum(int(survey.is_seen.sum()) for survey in inputs.series))
    equations = Equations(inputs, configuration)
    check("parameters", len(equations.parameters))
    check("entries in the band of its Hessian", len(equations.rows.ends) * (equations.rows.stride + 1))
    if not equations.parameters:
        raise InputError("The key fixed holds every parameter. Leave at least one to be estimated.")
    return equations


def _objective(equations: Equations, states: Array, lanes: int) -> Objective:
    return Objective(equations, np.tile(equations.observations(), (lanes, 1)), np.tile(states, (lanes, 1)))


def _from(near: Fit, equations: Equations) -> tuple[Array, Array, Array]:
    """θ, the states and B to start from, as the longer fit has them."""
    places = [near.equations.parameters.index(parameter) for parameter in equations.parameters]
    precision = np.linalg.inv(near.covariance)[np.ix_(places, places)]
    inverse = np.linalg.inv(precision + np.eye(len(places)))  # no step longer than about 1
    return near.theta[places], near.states[: len(equations.rows.ends)], inverse


def _cold(equations: Equations, starts: dict[str, Any] = STARTS) -> tuple[Array, Array, Array]:
    """θ, the states and B to start from, with nothing but the data to go by."""
    inputs, rows = equations.inputs, equations.rows
    log_n = _rough_numbers(equations)
    log_f = np.full((equations.f_states, len(inputs.years)), np.log(START_F))
    states = np.vstack([log_n, log_f]).T.ravel()
    log_ssb = np.log(spawners(inputs, log_n, np.full(log_n.shape, START_F)).sum(axis=0).mean())
    curve = {"a": log_n[0].mean() + 1 - log_ssb, "b": -log_ssb}
    if equations.configuration.recruitment == "hockey_stick":
        curve = {"a": log_n[0].mean(), "b": log_ssb}

    observed = np.append(equations.observations(), 0)[rows.observation]  # by row
    is_observation = rows.observation < len(equations.cells)
    first_state = states[rows.state[rows.entries[:-1]]]  # stands for what a row sees
    theta = np.array([equations.fixed.get(each, starts.get(each.kind, 0.0)) for each in equations.uses])
    # A power pivots on an abundance of 1, far below the data. So a step in it should bring along a step in the level.
    together = np.eye(len(theta) + 1)
    for place, parameter in zip(equations.free, equations.parameters, strict=True):
        if parameter.kind == "recruitment":
            theta[place] = curve.get(str(parameter.label), log_n[0].mean())
        elif parameter.kind == "catchability":
            served = np.flatnonzero((rows.offset == place) & is_observation)
            power = np.exp(np.append(theta, 0)[rows.bend[served]])
            theta[place] = np.mean(observed[served] - power * first_state[served])
            together[place, rows.bend[served[0]]] = -first_state[served].mean()
        elif len(served := np.flatnonzero((rows.link_level == place) & is_observation)):
            together[place, rows.link_power[served[0]]] = -2 * observed[served].mean()

    # The more rows a parameter serves, the better it is known.
    uses = [rows.offset, rows.log_sd, rows.log_extra, rows.bend[is_observation], rows.link_level, rows.link_power]
    counts = np.bincount(np.concatenate(uses), minlength=len(theta) + 1)[equations.free]
    together = together[np.ix_(equations.free, equations.free)]
    return theta[equations.free], states, together / (counts + 10) @ together.T


def _rough_numbers(equations: Equations) -> Array:
    """Log numbers, (ages, years), that give each age's catch at a middling F."""
    inputs = equations.inputs
    catch = inputs.series[0]
    log_n = np.full((len(inputs.ages), len(inputs.years)), np.nan)
    for (series, row, column), value in zip(equations.cells, equations.observations(), strict=True):
        if series == 0:
            log_n[catch.ages[row] - inputs.ages[0], catch.years[column] - inputs.years[0]] = value - np.log(START_F)
    usual = np.ma.masked_invalid(log_n).mean(axis=1).filled(np.nanmax(log_n))
    log_n = np.where(np.isnan(log_n), usual[:, None], log_n)
    most_from_here_on = np.maximum.accumulate(usual[::-1])[::-1, None]
    return np.maximum(log_n, most_from_here_on - 1)  # the young are less caught
