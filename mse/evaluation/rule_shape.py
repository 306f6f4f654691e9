"""The rule's own shape: its first advice, for a range of stock sizes."""

from copy import copy
from dataclasses import dataclass

import numpy as np
import pandas as pd

from mse.engine.lanes import Candidate
from mse.engine.loop import run_quietly
from mse.estimators.estimator import Assessed, Estimator, Evidence
from mse.management.advice import Advice
from mse.management.cycle import AdviceCycle
from mse.management.forecast import Forecast
from mse.management.rule import Perceived, Rule

POINTS = 120


@dataclass(frozen=True, kw_only=True)
class _EverySize(Estimator):
    """Each lane is told of the starting stock at another size, up to a little above the unfished."""

    def __call__(self, evidence: Evidence) -> Assessed:
        sizes = np.linspace(0.002, 1.1, POINTS) * evidence.points.b0
        return Assessed(evidence.truth.scaled(sizes / np.maximum(evidence.truth.ssb, 1e-100)))


def rule_shape(candidate: Candidate) -> pd.DataFrame:
    """Perceived `ssb`, with the `f` and `catch` advised. Empty for a rule that reads survey data itself."""
    rule, shape = candidate.scenario.rule, dict[str, object]()

    @dataclass(frozen=True, kw_only=True)
    class Probe(Rule):
        needs = rule.needs

        def __call__(self, stock: Perceived) -> Advice:
            advice = rule(stock)
            if isinstance(advice, Advice) and not stock.data.read:
                orders = advice.orders(stock.seasons, stock.spawning_season, stock.basis)
                forecast = stock.estimate.forecast(orders, stock.basis, stock.f_cap)
                shape.update(ssb=stock.ssb_acted_on, f=sum(forecast.f), catch=sum(forecast.taken))
            return Advice(f=0.0)

    scenario = copy(candidate.scenario)
    cycle = scenario.advice
    at_once = AdviceCycle(basis=cycle.basis, last_tac=cycle.last_tac, f_cap=cycle.f_cap)
    # Set on a copy, because a new Scenario would check these stand-ins against the model and the observations.
    vars(scenario).update(rule=Probe(), estimator=_EverySize(), advice=at_once, forecast=Forecast())
    run_quietly(Candidate(scenario, candidate.points), years=1, lanes=POINTS)
    return pd.DataFrame(shape, columns=["ssb", "f", "catch"], dtype=float)
