"""What management believes, and orders, when the loop first gives advice. There is no noise."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.engine.lanes import Candidate
from mse.engine.loop import run_quietly
from mse.engine.scenario import Scenario
from mse.engine.trajectories import Trajectories
from mse.estimators.estimator import Perfect
from mse.estimators.refitting import StateSpace
from mse.management.estimate import AgeEstimate, Assumption, Draws
from mse.management.forecast import Forecast, Hindsight
from mse.management.implementation import Implementation
from mse.management.rule import Perceived
from mse.observation.errors import Observation
from mse.population.fishing import Order
from mse.population.shocks import Shocks
from mse.reference.defaults import prepare


class FirstAdvice(NamedTuple):
    candidate: Candidate
    stock: Perceived
    estimate: AgeEstimate  # on 1 January of the advice year
    orders: list[Order]
    run: Trajectories
    last_tac: float  # that changes are stated against

    def calendar(self, year: int) -> int:
        return self.candidate.scenario.model.conditioning.first_year() + year - 1


def on_real_data(scenario: Scenario) -> Candidate:
    """The model's history stands for the assessment, so the scenario's errors play no part. Its lags do.

    A state-space assessment of the stock's real data has no errors to leave out, and is run as it was tested.
    """
    errors = scenario.observation
    fleets = errors.series_models(scenario.model)
    is_refitted = isinstance(scenario.estimator, StateSpace) and fleets and all(len(x.survey.years) for x in fleets)
    exact = {
        "observation": errors if fleets else Observation(),  # without noise, real surveys add no error
        "estimator": scenario.estimator if is_refitted else Perfect(),
        "implementation": Implementation(),
    }
    if is_refitted and scenario.advice.data_lag == 1 and any(fleet.lead == 1 for fleet in fleets):
        scenario = scenario.but({"advice.data_lag": 0})  # the same data: its estimate is of the year that they reach
    scenario = replace(scenario, shocks=Shocks(), **exact)  # type: ignore[arg-type]
    cycle, forecast = scenario.advice, scenario.forecast
    if not forecast.is_usual:  # it is for the years after the data, so the lags must reach back to them
        intermediate = max(len(cycle.agreed), forecast.intermediate_f is not None)
        scenario = scenario.but({"advice.advice_lag": max(cycle.advice_lag, intermediate + 1 - max(cycle.data_lag, 1))})
    return prepare(scenario)


def first_advice(candidate: Candidate) -> FirstAdvice:
    """The estimate of a stochastic forecast has a lane for each draw."""
    seen, scenario = [], candidate.scenario

    def watch(stock: Perceived, orders: list[Order]) -> None:
        seen.append((stock, stock.estimate, orders))

    run = run_quietly(candidate, scenario.first_advice, watch=watch)
    ((stock, estimate, orders),) = seen
    estimate = estimate.each if isinstance(estimate, Draws) else estimate
    assert isinstance(estimate, AgeEstimate)
    if scenario.knows_stock:  # and so the recruits that are on their way
        estimate = replace(estimate, assumed=_own_recruits(scenario, estimate, run))
    return FirstAdvice(candidate, stock, estimate, orders, run, stock.last_tac[0].item())


def _own_recruits(scenario: Scenario, estimate: AgeEstimate, run: Trajectories) -> Assumption | None:
    model, coming = scenario.model, estimate.seasons[0].next_recruits
    if model.conditioning.recruit_age() is None or model.stock_recruit() is None:
        return (lambda *_: coming) if np.any(coming) else None
    ssb = np.vstack([[year.value("ssb") for year in model.past], run.ssb[:-1, :1]])
    return partial(Forecast(recruits="curve").assume, Hindsight(model, scenario.first_advice, (), ssb))
