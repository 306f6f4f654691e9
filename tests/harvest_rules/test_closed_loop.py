"""The rules in the whole loop."""

from dataclasses import fields

import numpy as np
import pytest
from numpy.testing import assert_allclose

import harvest_rules as rules
from mse import Scenario
from mse.engine.lanes import Chunk
from mse.engine.loop import run_chunk
from mse.reference.defaults import prepare
from tests.closed_loop import PAPERS, SURVEY, model, run

SEASONAL = {"summer_share": 0.9, "other_f": 0.1, "season": "summer"}
OTHER = {"close_below_blim": True, "max_f": 0.05, "years": 3, "line": "f", "floor": 0.9}
OTHER |= {"blim_clause": True, "flat_below_blim": True}
BESIDE = {  # what a key needs if it is to act
    "blim": {"close_below_blim": True},
    "high_f": {"bpa": 2000.0},
    "min_f": {"bpa": 2000.0, "max_change": 0.01, "f": 0.9, "high_f": 0.9, "min_f": 0.8},
    "flat_below_blim": {"floor": 0.01},
}


@pytest.mark.parametrize("stock", PAPERS)
@pytest.mark.parametrize("name", ["IcesMsy", "FortyTen", "Escapement", "TwoOverThree", "IndexSlope"])
def test_rules_give_sensible_catches_with_no_keys(name, stock):
    result = run(stock, getattr(rules, name)(), years=30, replicates=range(50))
    assert 0.25 < result.catch.mean() / result.points.msy < 1.5


@pytest.mark.parametrize("name", ["ConstantF", "BiomassTarget", "IcesMsy", "HockeyStick", "Escapement", "IndexTarget"])
def test_without_noise_the_defaults_settle_at_the_target(name):
    result = run(model(noise=0.0), getattr(rules, name)(), years=200, replicates=range(1))
    assert_allclose(result.ssb[-1], result.points.ssb_at_target, rtol=1e-3)


@pytest.mark.parametrize(
    ("name", "key"),  # three keys need a special stock, and are tested with it
    [
        (name, key.name)
        for name in rules.__all__
        for key in fields(getattr(rules, name))
        if key.name not in ("survey", "rate_years", "ssb_at")
    ],
)
def test_every_key_changes_the_result_and_may_differ_by_lane(name, key):
    stock = model("GulfCod") if key in SEASONAL or name == "SeasonalF" else model(f_start=0.5)
    given = BESIDE.get(key, {})
    if (name, key) == ("ArcticCodPlan", "max_change"):  # it acts only above B_pa
        given = {"bpa": 2000.0}
    first = prepare(Scenario(stock, getattr(rules, name)(**given), observation=SURVEY))
    value = (SEASONAL | OTHER).get(key) or 0.7 * getattr(first.scenario.rule, key)
    second = prepare(first.scenario.but({f"rule.{key}": value}))

    def outputs(*candidates):
        result = run_chunk(Chunk(candidates, range(len(candidates)), range(20), 20, 1))
        return np.vstack([result.catch, result.ssb])

    apart = [outputs(first), outputs(second)]
    assert not np.allclose(*apart)
    if isinstance(getattr(first.scenario.rule, key), float):
        assert_allclose(outputs(first, second), np.hstack(apart), rtol=1e-12)


def test_rb_stands_for_two_years():
    tac = run("LifeHistory", rules.Rb()).tac
    assert (tac[0::2] == tac[1::2]).all()
    assert (tac[2::2] != tac[:-2:2]).all()
