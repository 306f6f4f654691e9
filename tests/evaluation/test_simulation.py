import numpy as np
import pandas as pd
import pytest
from scipy import stats

import mse
from harvest_rules import ConstantF, IcesMsy, TwoOverThree
from operating_models import LifeHistory

MODEL = LifeHistory(blim=25_000)
SCENARIOS = [mse.Scenario(MODEL, rule) for rule in (ConstantF(f=0.2), ConstantF(f=0.3), IcesMsy(f=0.3))]


@pytest.fixture(scope="module")
def result():
    return mse.simulate(SCENARIOS, years=30, replicates=4500, keep=4500, window=(8, 25))


@pytest.mark.parametrize(
    ("suffix", "years"), {"": (8, 25), "_short": (1, 5), "_medium": (6, 10), "_long": (11, 30)}.items()
)
def test_the_summary_follows_from_the_trajectories(result, suffix, years):
    run = result.trajectories.query("rule == 'constant_f f=0.3' and @years[0] <= year <= @years[1]")
    summary = result.summary.query("rule == 'constant_f f=0.3'").set_index("statistic")
    below, catch = run.ssb < 25_000, run.groupby("replicate").catch
    expected = {
        "mean_catch": run.catch.mean(),
        "catch_sd": catch.std().mean(),
        "risk1": below.mean(),
        "risk2": below.groupby(run.replicate).any().mean(),
        "risk3": below.groupby(run.year).mean().max(),
    }
    assert {name: summary.value[name + suffix] for name in expected} == pytest.approx(expected)
    interval = stats.ttest_1samp(catch.mean(), 0).confidence_interval()
    assert summary.loc[f"mean_catch{suffix}", ["lower", "upper"]].tolist() == pytest.approx(interval)


def test_yearly_means_and_quantiles_follow_from_the_trajectories(result):
    ssb = result.trajectories.query("rule == 'ices_msy'").groupby("year").ssb
    table = result.by_year.query("rule == 'ices_msy' and variable == 'ssb'")
    expected = [ssb.mean(), ssb.quantile(0.05), ssb.median(), ssb.quantile(0.95)]
    np.testing.assert_allclose(table[["mean", "q05", "q50", "q95"]].T, expected)


def test_differences_are_paired_by_replicate(result):
    means = result.trajectories.query("8 <= year <= 25").groupby(["rule", "replicate"]).catch.mean()
    row = result.differences.set_index(["rule", "against", "statistic"]).loc[
        "ices_msy", "constant_f f=0.2", "mean_catch"
    ]
    expected = stats.ttest_rel(means["ices_msy"], means["constant_f f=0.2"]).confidence_interval()
    assert (row.lower, row.upper) == pytest.approx(expected)


def test_statistics_use_every_replicate_however_few_are_kept(result):
    few = mse.simulate(SCENARIOS, years=30, replicates=4500, keep=10, window=(8, 25))
    pd.testing.assert_frame_equal(few.summary, result.summary)
    pd.testing.assert_series_equal(few.by_year["mean"], result.by_year["mean"])
    assert few.trajectories.replicate.max() == 10


def test_the_rules_shape_is_its_definition(result):
    shape, trigger = result.rule_shape.query("rule == 'ices_msy'"), 1.4 * 25_000
    assert shape.ssb.min() < trigger < shape.ssb.max()
    np.testing.assert_allclose(shape.f, 0.3 * np.minimum(shape.ssb / trigger, 1))


def test_keys_that_a_rule_does_not_use_are_pointed_out():
    scenario = mse.Scenario(MODEL, TwoOverThree(), estimator=mse.Shortcut(), observation=mse.Observation(index_sd=0.2))
    notes = " ".join(mse.simulate(scenario, years=3, replicates=2).notes)
    assert "estimator keys have no effect" in notes
    assert "observation" not in notes
    assert "(risk3) is biased upward" in notes


@pytest.mark.parametrize(
    ("statistic", "message"),
    [(lambda run: run.catch.mean(), "one value a lane"), (lambda run: run.f[0] * np.nan, "NaN")],
)
def test_a_faulty_statistic_is_refused(statistic, message):
    with pytest.raises(mse.InputError, match=message):
        mse.simulate(SCENARIOS[0], years=3, replicates=2, statistics=[statistic])
