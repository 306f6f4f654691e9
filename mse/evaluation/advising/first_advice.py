"""What management believes, and orders, when the loop first gives advice. There is no noise."""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from mse.engine.briefing import facts_of
from mse.engine.lanes import Candidate
from mse.engine.loop import run_quietly
from mse.engine.scenario import Scenario
from mse.engine.trajectories import Trajectories
from mse.estimators.estimator import Perfect
from mse.management.estimate import AgeEstimate, Assumed, Assumption, StochasticEstimate
from mse.management.forecast import Forecast
from mse.management.implementation import Implementation
from mse.management.knowledge import Knowledge
from mse.management.rule import Perceived
from mse.observation.errors import Observation
from mse.population.fishing import Order
from mse.population.shocks import Shocks
from mse.reference.defaults import prepare

REPEATED = 1e-3  # a refit whose last SSB is so near the file's has the file's own numbers


class FirstAdvice(NamedTuple):
    """The loop at its first advice, in one lane."""

    candidate: Candidate
    stock: Perceived
    estimate: AgeEstimate  # on 1 January of the advice year
    orders: list[Order]
    run: Trajectories
    last_tac: float  # that changes are stated against
    is_assessed: bool  # whether the rule or its limits asked for the estimate, as an index rule does not

    @property
    def assumed(self) -> Assumed:
        """The forecast's own record of what it assumed."""
        assert self.estimate.record is not None
        return self.estimate.record

    def calendar(self, year: int) -> int:
        """The calendar year of a projection year."""
        return facts_of(self.candidate.scenario.model).calendar(year)


def on_real_data(scenario: Scenario) -> Candidate:
    """The scenario whose first advice is next year's. It starts from the file's own numbers, without any errors.

    It keeps the tested procedure's lags and forecast. A refit is run only if it repeats the file's numbers; otherwise
    those take its place.
    """
    series = scenario.observation.series_models(scenario.model)
    is_all_real = bool(series) and all(len(each.survey.years) for each in series)
    fits_real_data = scenario.estimator.fits_real_data and is_all_real
    is_refitted = fits_real_data and _repeats_the_file(scenario)
    if fits_real_data and scenario.advice.data_lag == 1 and any(each.lead == 1 for each in series):
        scenario = scenario.but({"advice.data_lag": 0})  # the same data: its estimate is of the year that they reach
    scenario = replace(
        scenario,
        observation=scenario.observation if series else Observation(),  # without noise, real surveys add no error
        estimator=scenario.estimator if is_refitted else Perfect(),
        implementation=Implementation(),
        shocks=Shocks(),
    )
    cycle, forecast = scenario.advice, scenario.forecast
    if not forecast.is_usual:  # it is for the years after the data, so the lags must reach back to them
        intermediate_years = max(len(cycle.agreed), forecast.intermediate_f is not None)
        least_lag = intermediate_years + 1 - max(cycle.data_lag, 1)
        scenario = scenario.but({"advice.advice_lag": max(cycle.advice_lag, least_lag)})
    if fits_real_data and not is_refitted and forecast.selection_years is None:
        scenario = scenario.but({"forecast.selection_years": 1})  # a refit forecasts with its last selection
    return prepare(scenario)


def _repeats_the_file(scenario: Scenario) -> bool:
    standing = scenario.estimator.standing(scenario.model, scenario.observation)
    return standing.is_own and standing.ratio is not None and abs(standing.ratio - 1) < REPEATED


def first_advice(candidate: Candidate) -> FirstAdvice:
    """Run the loop up to its first advice. The estimate of a stochastic forecast has a lane for each draw."""
    watched, scenario = [], candidate.scenario

    def watch(stock: Perceived, orders: list[Order]) -> None:
        is_assessed = "estimate" in vars(stock)  # it is cached once it has been asked for
        watched.append((stock, stock.estimate, orders, is_assessed))

    run = run_quietly(candidate, scenario.first_advice, watch=watch)
    ((stock, estimate, orders, is_assessed),) = watched
    estimate = estimate.each if isinstance(estimate, StochasticEstimate) else estimate
    assert isinstance(estimate, AgeEstimate)
    if scenario.knows_stock:
        estimate = _with_own_recruits(estimate, scenario)
    return FirstAdvice(candidate, stock, estimate, orders, run, stock.last_tac[0].item(), is_assessed)


def _with_own_recruits(estimate: AgeEstimate, scenario: Scenario) -> AgeEstimate:
    """Perfect knowledge includes the recruits that are on their way, where the model can tell them."""
    facts, year = facts_of(scenario.model), scenario.first_advice
    if facts.curve is not None and facts.recruit_age is not None:
        known = Knowledge(facts=facts, estimate_year=year, catch_year=year - 1)
        assumed: Assumption = partial(Forecast(recruits="curve").assume, known)
    elif np.any(estimate.seasons[0].next_recruits):
        assumed = lambda *_: estimate.seasons[0].next_recruits  # noqa: E731
    else:
        return estimate
    assert estimate.record is not None
    return replace(estimate, assumed=assumed, record=estimate.record._replace(recruits="curve"))
