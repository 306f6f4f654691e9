import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from harvest_rules import ConstantF
from mse import InputError, Shocks
from tests.closed_loop import PAPERS, model, run, watch

RULE = ConstantF(f=0.2)


@pytest.mark.parametrize("stock", [*PAPERS, "LifeHistory"])
@pytest.mark.parametrize(
    ("shocks", "variable", "left"),
    [
        (Shocks(failure_years=(3, 3), failure_survival=0.2), "recruits", 0.2),
        (Shocks(mortality_year=3, mortality_share=0.3), "biomass", 0.7),
    ],
)
def test_a_shock_strikes_every_model_in_its_year(stock, shocks, variable, left):
    calm, struck = run(stock, RULE), run(stock, RULE, shocks=shocks)
    assert_allclose((getattr(struck, variable) / getattr(calm, variable))[:3].T, [[1, 1, left]] * 4)
    (years,) = (where for name, where in struck.events.items() if name.startswith("shock"))
    assert years.sum(axis=1).tolist() == [0, 0, 4, 0, 0, 0, 0, 0, 0, 0]


def test_failures_come_in_runs_at_the_stated_rate():
    stock, lanes = model(steepness=1.0), range(4000)
    struck = run(stock, RULE, replicates=lanes, shocks=Shocks(failure_chance=0.1))
    failed = struck.events["shock: recruitment failed"]
    assert_allclose(failed.mean(axis=1), [0.1, 0.19, *[1 - 0.9**3] * 8], atol=0.025)
    assert failed[:3, failed[0]].all()
    assert_allclose(struck.recruits / run(stock, RULE, replicates=lanes).recruits, 1 - 0.9 * failed)


def test_warming_is_a_step_and_a_trend_from_its_year():
    shocks = Shocks(warming_step=1.0, warming_trend=0.5, warming_year=3)
    assert [shocks.warming(year) for year in range(1, 5)] == [0, 0, 1.5, 2]
    calm, warm = run("Mackerel", RULE).recruits, run("Mackerel", RULE, shocks=shocks).recruits
    assert_array_equal(warm[:4], calm[:4])  # the year class of year 3 recruits in year 5
    assert (warm[4] > calm[4]).all()


@pytest.mark.parametrize("key", ["warming_step", "mortality_share", "failure_survival"])
def test_a_shock_that_could_do_nothing_is_refused(key):
    with pytest.raises(InputError, match=r"shocks\."):
        run("ArcticCod", RULE, {f"shocks.{key}": 0.3})


@pytest.mark.parametrize(
    ("key", "true_ssb"), [("weight_step", 1.2), ("weight_trend", 1.2), ("maturity_step", None), ("m_step", 1.0)]
)
def test_the_truth_changes_and_management_does_not_know(key, true_ssb):
    rule, seen = watch(lambda stock: (stock.ssb, stock.forecast(0.2)[0]))
    usual = run(model(noise=0.0), rule, years=3)
    before = dict(seen)
    changed = run(model(noise=0.0), rule, {f"shocks.{key}": 0.2, "shocks.change_year": 2}, years=3)
    np.testing.assert_allclose(seen[2], before[2])
    ratio = changed.ssb[1, 0] / usual.ssb[1, 0]
    assert ratio == pytest.approx(true_ssb) if true_ssb else 1 < ratio < 1.2
    assert (changed.ssb[0] == usual.ssb[0]).all()


def test_a_higher_m_gives_the_stock_that_has_it():
    changed = run(model(noise=0.0, steepness=1.0), lambda stock: mse.Advice(f=0.2), {"shocks.m_step": 0.5}, years=150)
    expected = mse.Equilibria(model(m=0.3)).per_recruit(0.2).ssb.item()
    assert changed.ssb[-1, 0] / changed.recruits[-1, 0] == pytest.approx(expected)


def test_a_trend_can_end_and_one_that_runs_away_is_a_check():
    ended = run("LifeHistory", RULE, shocks=Shocks(recruitment_trend=-0.1, trend_years=1))
    assert_allclose(ended.ssb, run("LifeHistory", RULE, shocks=Shocks(recruitment_step=-0.1)).ssb)
    keys = {"model": "life_history", "replicates": 2, "years": 50}
    assert "multiplied it by 0.36" in " ".join(mse.run("shocks.weight_trend=-0.02", **keys).notes)
    assert "multiplied" not in " ".join(mse.run("shocks.weight_trend=-0.02", "shocks.trend_years=10", **keys).notes)
    assert "For 30 %, give 0.3" in " ".join(mse.run("shocks.m_step=30", **keys).notes)
