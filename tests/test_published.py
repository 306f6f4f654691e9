"""The shipped experiments against the evaluations that they repeat."""

import pandas as pd
import pytest

import mse
from benchmarks.wknsmse import beside, published

pytestmark = pytest.mark.validation


def test_fischers_cod(shared):
    theirs = pd.read_csv(shared / "oracles/mse_fischer_2023/published.csv").query("optimised == 'default'")
    theirs = theirs.set_index(theirs.MP.str.lower())
    summary = mse.run(shared / "data/sam/cod-nsea-2021/fit.rds", "experiment=fischer_2023_cod").summary
    for rule, ours in summary.pivot_table("value", "rule", "statistic").iterrows():
        assert ours.median_catch == pytest.approx(theirs["11:20_Catch"][rule], rel=0.1)
        assert 1 / 1.5 < ours.risk3 / theirs["11:20_risk_Blim_max"][rule] < 1.5
        assert ours.risk3 > 0.05


@pytest.mark.parametrize(
    ("rule", "f", "trigger"), [("A", 0.31, 150_000), ("A", 0.46, 170_000), ("A_stable", 0.5, 110_000)]
)
def test_a_cell_of_wknsmses_grid(shared, rule, f, trigger):
    folder = shared / "oracles/mse_wknsmse_cod_2019"
    cell = published(folder, rule).query(f"Ftrgt == {f} and Btrigger == {trigger}")
    (row,) = beside(folder, rule, cell, "replicates=400").itertuples()
    assert row.median_catch == pytest.approx(row.catch_median_long, rel=0.07)
    assert (row.risk3 <= 0.05) == (row.risk3_long <= 0.05)
