"""Short runs of the whole loop, for the tests of rules and of the stages of management."""

from functools import cache

import numpy as np

import operating_models
from mse import Advice, Observation, Scenario
from mse.engine.lanes import Chunk
from mse.engine.loop import run_chunk
from mse.reference.defaults import prepare

PAPERS = ["GulfCod", "Mackerel", "ArcticCod", "CoastalCod", "MyersCod"]
SURVEY = Observation(index_sd=0.2, index_age_sd=0.3, catch_sd=0.05, catch_age_sd=0.15, length_sd=0.03)
ICES = {"advice.data_lag": 1, "advice.advice_lag": 1}


@cache
def model(name="LifeHistory", **keys):
    """Kept, so that its reference points are found once."""
    return getattr(operating_models, name)(**keys)


def run(stock, rule, keys=None, years=10, replicates=range(4), **stages):
    scenario = Scenario(model(stock) if isinstance(stock, str) else stock, rule, **stages).but(keys or {})
    return run_chunk(Chunk([prepare(scenario)], [0], replicates, years, 1))


def watch(look, advise=lambda stock: Advice(f=0.2)):
    """A rule that notes what `look` sees at each advice, and its notes by year."""
    seen = {}

    def rule(stock):
        seen[stock.year] = look(stock)
        return advise(stock)

    return rule, seen


def scripted(*tacs):
    """A rule that sets these TACs in years 1, 2, …"""
    return lambda stock: Advice(catch=float(tacs[stock.year - 1]))


def assessments(stock, rule, estimator, keys=None, **settings):
    """A run, and its estimated ÷ true SSB in each year of data."""
    ratios = []

    class Noted(type(estimator)):
        def __call__(self, evidence):
            assessed = super().__call__(evidence)
            ratios.append(assessed.estimate.ssb / evidence.truth.ssb)
            return assessed

    return run(stock, rule, keys, estimator=Noted(**estimator.values()), **settings), np.array(ratios)


def failures(result):
    return result.events["estimator: fit failed, last advice repeated"]
