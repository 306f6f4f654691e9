"""Pooled medians, and paired differences."""

import numpy as np
import pytest

import mse
from mse.evaluation import measuring

KEYS = {"model": "life_history", "years": 12, "window": (5, 12), "model.blim": 30_000}


def test_a_median_is_that_of_all_years_and_replicates():
    result = mse.run(compare=["ices_msy", "constant_f"], replicates=9000, keep=9000, **KEYS)
    pooled = result.trajectories.query("year >= 5").groupby("rule")[["catch", "ssb", "f"]].median()
    for name in pooled:
        own = result.summary[result.summary.statistic == f"median_{name}"].set_index("rule").value
        assert own.to_dict() == pooled[name].to_dict()


def test_a_median_holds_no_more_than_its_limit(monkeypatch):
    monkeypatch.setattr(measuring, "POOLED_VALUES", 12 * 300)
    few, many = (mse.run(replicates=count, **KEYS).summary.set_index("statistic") for count in (300, 9000))
    assert few.loc["median_ssb"].equals(many.loc["median_ssb"])


@pytest.mark.validation
def test_the_intervals_cover_what_a_long_run_gives():
    def rows(**size):
        result = mse.run(grid={"rule": {"f": [0.2, 0.22]}}, **KEYS, **size)
        return result.summary.query("statistic == 'median_ssb'").iloc[0], result.differences.query(
            "statistic == 'risk3'"
        ).iloc[0]

    truths = [row.value for row in rows(replicates=40_000, seed=999)]
    covered = [
        [row.lower <= truth <= row.upper for row, truth in zip(rows(replicates=400, seed=seed), truths, strict=True)]
        for seed in range(60)
    ]
    assert np.mean(covered, axis=0) == pytest.approx(0.95, abs=0.08)


def test_a_sweep_is_paired_as_a_grid_is(tmp_path):
    grid = mse.run(grid={"rule": {"f": [0.2, 0.3]}}, replicates=200, **KEYS).differences.set_index("statistic")
    sweep = mse.run("-m", "rule.f=0.2,0.3", replicates=200, out=tmp_path, **KEYS).differences.set_index("statistic")
    assert sweep[["rule.f", "against rule.f"]].iloc[0].tolist() == [0.3, 0.2]
    for name in ("mean_catch", "mean_ssb", "risk3"):
        assert sweep.loc[name, ["value", "lower", "upper"]].tolist() == pytest.approx(
            grid.loc[name, ["value", "lower", "upper"]].tolist()
        )
    assert "on the same futures" in (tmp_path / "report.html").read_text("utf-8")
    assert mse.run("-m", "seed=1,2", replicates=20, **KEYS).differences.empty


def test_p_outside_data_counts_years_beyond_the_history(examples):
    result, past = (
        mse.run(examples / "at_age.csv", "rule.f=0.15", "model.f_msy=0.3", replicates=50),
        mse.inspect(examples / "at_age.csv"),
    )
    outside = ~result.trajectories.ssb.between(past.history.ssb.min(), past.history.ssb.max())
    assert 0 < result.summary.set_index("statistic").value["p_outside_data"] == pytest.approx(outside.mean())
    assert "p_outside_data" not in set(mse.run(replicates=2, **KEYS).summary.statistic)
