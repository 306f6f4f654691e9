"""The state-space assessment inside the loop: refitted at every advice, in every replicate."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Literal, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.elementary import exp_of
from mse.base.compiled.series import geometric_mean
from mse.base.errors import InputError
from mse.estimators.estimator import Assessed, Estimator, Evidence
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.fitting import Fit, fit
from mse.estimators.state_space.inputs import Configuration, Inputs
from mse.estimators.state_space.loop_inputs import inputs_of, observations, sources_of, usual_year
from mse.estimators.state_space.objective import Objective, Search
from mse.estimators.state_space.parameters import check_fixed
from mse.management.estimate import AgeEstimate, PastF
from mse.observation.data import Data
from mse.observation.series import Series
from mse.population.fishing import F_CAP, Exposed, Order
from mse.population.model import OperatingModel

TOLERANCE = 0.01  # on g′Bg: the parameters are then within a tenth of a standard error of their best
MOST_STEPS = 80
REVISED = 4  # of the years that the filter had estimated. The year before those keeps its states


class Memory(NamedTuple):
    """A row a lane. The parameters are those of the first fit, in its order."""

    theta: Array
    inverse: Array
    states: Array  # (lanes, years, states)


@dataclass(frozen=True, kw_only=True)
class StateSpace(Estimator, Configuration):
    """The model of `mse assess`, fitted to the history and the simulated years. Its keys change the file's own."""

    group: ClassVar[str] = "estimator"
    needs: ClassVar[frozenset[str]] = frozenset({"ages"})
    fits_real_data: ClassVar[bool] = True
    in_words = "The state-space model, refitted in full at every advice in every replicate."

    method: Literal["exact", "filter"] = "exact"  # the filter keeps the first fit's parameters, and updates the states

    @property
    def effort(self) -> int:
        return 200 if self.method == "exact" else 5

    def values_a_lane(self, ages: int, years: int) -> int:
        return 20 * ages * (years + 30) + 3000 * (self.method == "exact")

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

    def __call__(self, evidence: Evidence) -> Assessed:
        data, fleets = evidence.data, evidence.data.series
        first = self._first_fit(data)
        lanes, year_0 = fleets[0].simulated.shape[-1], first.inputs.years[0]
        memory = evidence.memory or _start(first, lanes)
        equations, sources = self._equations(data.model, fleets, first, year_0 + memory.states.shape[1] - 1)
        years = equations.inputs.years
        memory = _grown(memory, first, years[-1] + 1 - year_0)
        states = memory.states[:, -len(years) :].reshape(lanes, -1).copy()
        objective = Objective(equations, observations(equations, sources, fleets), states)
        places = np.array([first.equations.parameters.index(parameter) for parameter in equations.parameters])
        if self.method == "exact":
            is_done = _refit(objective, memory, places)
        else:
            objective.observations[:, : equations.width] = -states[:, : equations.width]  # as a row adds the two
            is_done = objective.settle(memory.theta[:, places])
        memory.states[is_done, -len(years) :] = states.reshape(lanes, len(years), -1)[is_done]
        year = int(years[-1]) + 1 - data.model.conditioning.first_year()
        return Assessed(_estimate(evidence, first.equations, memory.states, year), ~is_done, memory, year)

    def _first_fit(self, data: Data) -> Fit:
        """To the real history; and where that must be simulated, to one that is the same for every replicate."""
        model, key = data.model, (StateSpace, repr(self.but(method="exact")), repr(data.errors))
        if key not in model.memo:
            inputs = inputs_of(model, data.of_the_history().series)
            self.check_fleets(inputs.series)
            own = _usual_keys(inputs, data).under(model.conditioning.fit_configuration() or Configuration())
            found = fit(inputs, own.under(self))
            check_fixed(self, list(found.equations.uses))
            if found.unsettled and not inputs.is_simulated:
                raise InputError("The state-space model does not converge on this stock's data. mse assess shows why.")
            model.memo[key] = found
        return model.memo[key]

    def _equations(
        self, model: OperatingModel[Any], fleets: Sequence[Series], first: Fit, known: int
    ) -> tuple[Equations, Array]:
        """With the sources of their observations: the same in every lane. `known` is the last year with states."""
        key = (first, self.method, known, *(each.last for each in fleets))
        if key not in model.memo:
            inputs = inputs_of(model, fleets, first.inputs)
            if self.method == "filter":
                inputs = inputs.since(min(known, inputs.years[-1]) - REVISED)
            equations = Equations(inputs, first.equations.configuration, is_anchored=self.method == "filter")
            model.memo[key] = equations, sources_of(equations, fleets)
        return model.memo[key]


def _usual_keys(inputs: Inputs, data: Data) -> Configuration:
    """Ages to which a simulated survey gives one catchability share it. A level history could not tell them apart."""
    shared: dict[str, Any] = {"survey": (1,)}
    named_series = data.errors.series_models(data.model)
    if named_series:
        declared = (each for each in named_series[1:] if not len(each.survey.years))
        shared = {each.survey.name: np.unique(each.log_q[:, 0], return_inverse=True)[1].tolist() for each in declared}
    return Configuration(f_states=_f_states(inputs, share_last=bool(named_series)), catchability=shared)


def _f_states(inputs: Inputs, share_last: bool) -> tuple[int | None, ...]:
    """One for each age that is ever caught. The last two need not share where a survey sees all ages alike."""
    catch = inputs.series[0]
    is_fished = np.isin(inputs.ages, catch.ages[catch.is_seen.any(axis=1)])
    if not is_fished.any():
        raise InputError("estimator=state_space needs a history with a catch. Raise model.f_start.")
    labels = np.minimum(is_fished.cumsum(), max(is_fished.sum() - share_last, 1)).tolist()
    return tuple(label if fished else None for label, fished in zip(labels, is_fished, strict=True))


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
    """With a guess at the states of the new years: F as it was, and the survivors."""
    states, m, ages = memory.states[:, :years], first.inputs.biology["natural_mortality"][:, -1], len(first.inputs.ages)
    while states.shape[1] < years:
        log_n, f = (table[..., 0] for table in first.equations.at_age(states[:, -1]))
        new = states[:, -1].copy()
        new[:, 1:ages] = (log_n - f - m)[:, :-1]
        if first.inputs.plus_group:
            new[:, ages - 1] = np.logaddexp(new[:, ages - 1], (log_n - f - m)[:, -1])
        states = np.concatenate([states, new[:, None]], axis=1)
    return memory._replace(states=states)


def _estimate(evidence: Evidence, equations: Equations, states: Array, year: int) -> AgeEstimate:
    """Where the model's biology is constant but for noise, management has its usual one; otherwise it measures it."""
    data, model = evidence.data, evidence.data.model
    usual: list[Exposed] = [each.exposed for each in usual_year(model)]
    stock, *others = usual if model.stock_recruit() is not None else evidence.truth.seasons
    recent = states[:, -len(model.past) :].reshape(len(states), -1)
    log_n, f = (table.T for table in equations.at_age(recent))  # (years, ages, lanes)
    numbers, recruits = exp_of(log_n[-1]), exp_of(states[..., 0].T)
    next_recruits = geometric_mean(recruits[-10:]) if np.any(stock.next_recruits) else 0.0
    stock = replace(stock, numbers=numbers, next_recruits=next_recruits)

    def past_ssb(years_ago: int) -> Array:
        row = -1 - min(years_ago, len(log_n) - 1)
        past_year = year + row + 1
        seasons = [season.exposed for season in model.past[past_year - 1]] if past_year < 1 else [stock, *others]
        return _ssb(seasons, np.exp(log_n[row]), f[row])

    if others:  # a yearly model says nothing of seasons, so their selection is the gear's and their F the catch's
        before = AgeEstimate([replace(stock, numbers=np.exp(log_n[-2]).copy()), *others], [], recruits)
        last_f = before.forecast([Order("catch", each) for each in data.catch_by_season(year - 1)], "catch", F_CAP).f
        return AgeEstimate([stock, *others], last_f, recruits, past_ssb=past_ssb)
    rows = model.conditioning.fbar_rows()
    level = f[:, rows].sum(axis=1) / stock.table(stock.selection)[rows].sum(axis=0)
    fished = len(f) - (year > data.catch_year)  # a last year of surveys says little of its F
    stock = replace(stock, selection=(f[fished - 1] / level[fished - 1]).copy())
    return AgeEstimate([stock], [level[-2]], recruits, past_f=[PastF(f[:fished], level[:fished])], past_ssb=past_ssb)


def _ssb(seasons: Sequence[Exposed], numbers: Array, f: Array) -> Array:
    """Tonnes, from numbers and a year's F at age, (ages, lanes). The seasons give the biology, and share F equally."""
    fished_alike = [replace(season, numbers=numbers, selection=f) for season in seasons]
    return AgeEstimate(fished_alike, [1 / len(seasons)] * len(seasons), numbers[:1]).ssb
