"""The state-space assessment inside the loop: refitted at every advice, in every replicate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.elementary import exp_of
from mse.base.compiled.series import geometric_mean
from mse.estimators.estimator import Assessed, Estimator, Evidence, Standing
from mse.estimators.first_fit import FirstFit, first_fit
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.fitting import Fit
from mse.estimators.state_space.inputs import Configuration
from mse.estimators.state_space.loop_inputs import inputs_of, observations, sources_of, usual_year
from mse.estimators.state_space.objective import Objective, Search
from mse.management.estimate import RECRUITMENT_YEARS, AgeEstimate, PastF
from mse.observation.data import history_data
from mse.observation.errors import Observation
from mse.observation.series import Series
from mse.population.fishing import F_CAP, Exposed, Order
from mse.population.model import OperatingModel

TOLERANCE = 0.01  # on g′Bg: the parameters are then within a tenth of a standard error of their best
MOST_STEPS = 80
REVISED = 4  # of the years that the filter had estimated. The year before those keeps its states


class Memory(NamedTuple):
    """Where each lane's last fit ended, and its next starts. The parameters are the first fit's, in its order."""

    theta: Array  # (lanes, parameters)
    inverse: Array  # of the Hessian in θ, as the search has it: (lanes, parameters, parameters)
    states: Array  # (lanes, years, states)


@dataclass(frozen=True, kw_only=True)
class StateSpace(Estimator, Configuration):
    """The model of `mse assess`, fitted to the history and the simulated years. Its keys change the file's own."""

    group: ClassVar[str] = "estimator"
    needs: ClassVar[frozenset[str]] = frozenset({"ages"})
    fits_real_data: ClassVar[bool] = True
    in_words = "The state-space model, refitted in full at every advice in every replicate."

    method: Literal["exact", "filter"] = "exact"  # the filter keeps the first fit's parameters, and updates the states
    conditioned: bool | None = None  # on the file's history; by default a stand-in is, unless other keys change it

    @property
    def effort(self) -> int:
        """About how many times longer it makes a year of the loop."""
        return 200 if self.method == "exact" else 5

    def values_a_lane(self, ages: int, years: int) -> int:
        """About how many numbers a fit holds for each lane. An exact one has a matrix of the parameters too."""
        of_parameters = 3000 if self.method == "exact" else 0
        return 20 * ages * (years + 30) + of_parameters

    def screening_keys(self) -> dict[str, Any]:
        """The filter."""
        return {"method": "filter"}

    def own_description(self) -> str:
        """The filter is no refit, and says so."""
        if self.method == "exact":
            return ""
        return "The state-space model, updated by a filter that keeps the first fit's parameters. It is approximate."

    def remedy_for_bias(self) -> str:
        """The filter fails where the future is unlike the past."""
        return "Try estimator.method=exact." if self.method == "filter" else ""

    def standing(self, model: OperatingModel[Any], observation: Observation) -> Standing:
        """As its fit to the history shows."""
        return self._first_fit(model, observation).standing or super().standing(model, observation)

    def __call__(self, evidence: Evidence) -> Assessed:
        """The stock in the last year that any series reaches, from a fit that starts where the last one ended."""
        model = evidence.data.model
        history_fit = self._first_fit(model, evidence.data.errors)
        first, series = history_fit.fit, history_fit.with_file_estimates(evidence.data.series)
        lanes, first_year = series[0].simulated.shape[-1], first.inputs.years[0]

        memory = evidence.memory or _start(first, lanes)
        last_with_states = first_year + memory.states.shape[1] - 1
        equations, sources = self._equations(model, series, first, last_with_states)
        years = equations.inputs.years  # all of them, or the filter's last few
        memory = _grown(memory, first, years[-1] + 1 - first_year)

        states = memory.states[:, -len(years) :].reshape(lanes, -1).copy()
        objective = Objective(equations, observations(equations, sources, series), states)
        places = np.array([first.equations.parameters.index(parameter) for parameter in equations.parameters])
        if self.method == "exact":
            is_done = _refit(objective, memory, places)
        else:
            # The first year's states are held where they were. A row adds its observation to its state.
            objective.observations[:, : equations.width] = -states[:, : equations.width]
            is_done = objective.settle(memory.theta[:, places])
        memory.states[is_done, -len(years) :] = states.reshape(lanes, len(years), -1)[is_done]

        year = int(years[-1]) + 1 - model.conditioning.first_year()
        estimate = _estimate(evidence, first.equations, memory.states, year, len(series[0].real.years) > 0)
        return Assessed(estimate, ~is_done, memory, year)

    def _first_fit(self, model: OperatingModel[Any], errors: Observation) -> FirstFit:
        key = (StateSpace, repr(self.but(method="exact")), repr(errors))
        if key not in model.memo:
            model.memo[key] = first_fit(history_data(errors, model), self, self.conditioned)
        return model.memo[key]

    def _equations(
        self, model: OperatingModel[Any], series: Sequence[Series], first: Fit, last_with_states: int
    ) -> tuple[Equations, Array]:
        """This year's equations, with the sources of their observations. They are the same in every lane."""
        key = (first, self.method, last_with_states, *(each.last for each in series))
        if key not in model.memo:
            inputs = replace(inputs_of(model, series, first.inputs), is_simulated=first.inputs.is_simulated)
            if self.method == "filter":
                inputs = inputs.since(min(last_with_states, inputs.years[-1]) - REVISED)
            equations = Equations(inputs, first.equations.configuration, is_anchored=self.method == "filter")
            model.memo[key] = equations, sources_of(equations, series)
        return model.memo[key]


def _refit(objective: Objective, memory: Memory, places: Array) -> Array:
    """Returns the lanes that converged. The others keep the parameters that they had."""
    lanes = np.arange(len(memory.theta))
    search = Search(objective, memory.theta[:, places], memory.inverse[np.ix_(lanes, places, places)])
    is_done = search.run(exact=True, tolerance=TOLERANCE, most_steps=MOST_STEPS)
    memory.theta[np.ix_(is_done, places)] = search.theta[is_done]
    memory.inverse[np.ix_(is_done, places, places)] = search.inverse[is_done]
    return is_done


def _start(first: Fit, lanes: int) -> Memory:
    inverse = np.linalg.inv(np.linalg.inv(first.covariance) + np.eye(len(first.theta)))  # no step longer than about 1
    states = first.states.reshape(len(first.inputs.years), -1)
    return Memory(*(np.repeat(each[None], lanes, axis=0) for each in (first.theta, inverse, states)))


def _grown(memory: Memory, first: Fit, years: int) -> Memory:
    """With states for so many years. The guess for a new year is F as it was, and the survivors."""
    states = memory.states[:, :years]
    m = first.inputs.biology["natural_mortality"][:, -1]
    ages = len(first.inputs.ages)
    while states.shape[1] < years:
        log_n, f = (table[..., 0] for table in first.equations.at_age(states[:, -1]))
        log_survivors = log_n - f - m
        new = states[:, -1].copy()
        new[:, 1:ages] = log_survivors[:, :-1]
        if first.inputs.plus_group:
            new[:, ages - 1] = np.logaddexp(new[:, ages - 1], log_survivors[:, -1])
        states = np.concatenate([states, new[:, None]], axis=1)
    return memory._replace(states=states)


def _estimate(evidence: Evidence, equations: Equations, states: Array, year: int, has_real_catch: bool) -> AgeEstimate:
    """The stock on 1 January of this projection year, from states of (lanes, years, states) that end with it."""
    data, model = evidence.data, evidence.data.model
    recent = states[:, -len(model.past) :].reshape(len(states), -1)
    log_n, f = (table.T for table in equations.at_age(recent))  # (years, ages, lanes)
    recruits = exp_of(states[..., 0].T)

    def past_ssb(years_ago: int) -> Array:
        years_ago = min(years_ago, len(log_n) - 1)
        row = -1 - years_ago
        return _ssb(_biology(evidence, year - years_ago), np.exp(log_n[row]), f[row])

    stock, *later_seasons = _biology(evidence, year)
    recruits_spawn = np.any(stock.next_recruits) or np.any(usual_year(model)[0].exposed.next_recruits)
    next_recruits = geometric_mean(recruits[-RECRUITMENT_YEARS:]) if recruits_spawn else 0.0
    stock = replace(stock, numbers=exp_of(log_n[-1]), next_recruits=next_recruits)
    if later_seasons:  # a yearly model says nothing of seasons: their selection is the gear's, and their F the catch's
        year_before = AgeEstimate([replace(stock, numbers=np.exp(log_n[-2]).copy()), *later_seasons], [], recruits)
        catch = [Order("catch", tonnes) for tonnes in data.catch_by_season(year - 1)]
        last_f = year_before.forecast(catch, "catch", F_CAP).f
        return AgeEstimate([stock, *later_seasons], last_f, recruits, past_ssb=past_ssb)

    rows = model.conditioning.fbar_rows()
    fbar = f[:, rows].sum(axis=1) / stock.table(stock.selection)[rows].sum(axis=0)
    years_with_catch = len(f) - (year > data.catch_year)  # a last year of surveys says little of its F
    past_f = PastF(f[:years_with_catch], fbar[:years_with_catch])
    stock = replace(stock, selection=(past_f.at_age[-1] / past_f.fbar[-1]).copy())
    # A working group projects from its fitted F, and so does a refit to its real catch.
    fitted_f = [fbar[-1]] if year <= data.catch_year and has_real_catch else None
    return AgeEstimate([stock], [fbar[-2]], recruits, past_f=[past_f], past_ssb=past_ssb, fitted_f=fitted_f)


def _biology(evidence: Evidence, year: int) -> Sequence[Exposed]:
    """The weights, maturity and M that management takes for each season of a projection year."""
    model = evidence.data.model
    if model.stock_recruit() is None:  # biology follows the stock, so it is measured in the last survey year
        return evidence.truth.seasons
    fished = model.past[year - 1] if year < 1 else usual_year(model)
    return [season.exposed for season in fished]


def _ssb(seasons: Sequence[Exposed], numbers: Array, f: Array) -> Array:
    """Tonnes, from numbers and a year's F at age, (ages, lanes). The seasons give the biology, and share F equally."""
    fished_alike = [replace(season, numbers=numbers, selection=f) for season in seasons]
    return AgeEstimate(fished_alike, [1 / len(seasons)] * len(seasons), numbers[:1]).ssb
