"""Each sentence against numbers that are set by hand."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.base.wording import listed, percent, statistic
from mse.reporting.pages.run_page import run_page
from mse.results.comparison import Comparison
from mse.results.findings.runs import cautions, findings

F, QUOTA, TARGET = "constant_f", "constant_catch", "biomass_target"
SAFE = (0.0, 0.0, 0.01)


@pytest.fixture
def said(result):
    def sentences(paired=None, **statistics):
        runs = Comparison.of(result("strategies"))
        summary, differences = runs.summary.copy(), runs.differences.copy()
        for name, rows in statistics.items():
            summary.loc[summary.statistic == name, ["value", "lower", "upper"]] = np.array(rows, float)
        differences[["lower", "upper"]] = paired or (0, 0)
        return " ".join(findings(replace(runs, summary=summary, differences=differences[: None if paired else 0])))

    return sentences


def test_a_limit_is_met_or_broken_only_by_the_whole_interval(said):
    text = said(risk3=[(0.03, 0.02, 0.05), (0.04, 0.03, 0.051), (0.06, 0.051, 0.07)])
    assert f"is met by {F} (3 %). It is not met by {TARGET} (6 %). For {QUOTA} (4 %) it is undecided" in text
    assert "in the worst of years 51–100" in text


def test_the_leader_is_the_best_of_the_safe_rules(said):
    catch = [(100, 99, 101), (200, 199, 201), (80, 79, 81)]
    text = said(risk3=[SAFE, (0.04, 0.03, 0.06), SAFE], mean_catch=catch)
    assert f"Of the rules that meet the limit, {F} has the highest mean catch over years 51–100: 100 t" in text
    assert f"{QUOTA} catches 100 t a year (100 %) more than {F}" in text
    assert text.count("But it is not shown to meet the risk limit") == 1
    assert f"{TARGET} catches 20 t a year (20 %) less than {F}" in text


def test_no_rule_is_called_safe_when_none_is(said):
    text = said(risk3=[(0.5, 0.4, 0.6)] * 3)
    assert text.startswith("The 5 % risk limit is not met by")
    assert "is met" not in text
    assert "whatever their risk" in text


@pytest.mark.parametrize(
    ("paired", "half_width", "verdict"),
    [
        ((1, 3), 10, "on the same futures, that is beyond Monte Carlo error"),  # though the intervals overlap
        ((-1, 5), 0.1, "on the same futures, that is within Monte Carlo error"),
        (None, 10, "their intervals overlap, so that may be Monte Carlo error (no paired test)"),
        (None, 0.1, "their intervals do not overlap (no paired test)"),
        (None, np.nan, "with no measure of Monte Carlo error"),
    ],
)
def test_a_gap_is_judged_by_pairs_where_there_are_any(said, paired, half_width, verdict):
    catch = [(value, value - half_width, value + half_width) for value in (100, 98, 96)]
    assert said(paired, risk3=[SAFE] * 3, mean_catch=catch).count(verdict) == 2


def test_no_catch_at_all_divides_by_nothing(said):
    assert said(mean_catch=[(0, 0, 0)] * 3).count("has the same mean catch") == 2


def test_a_stock_that_starts_below_the_limit_is_judged_on_later_years_too():
    runs = Comparison.of(mse.run("model.blim=150000", "rule.f=0", "replicates=100", "years=15"))
    verdict, start, *_ = findings(runs)
    assert verdict.startswith("Over years 11–15: ")
    assert start.startswith("In year 1 no rule can meet the limit: the stock is below B_lim in all replicates")


def test_several_models_are_counted(result):
    runs = Comparison.of(result("models"))
    met = (result("models").summary.query("statistic == 'risk3'").upper <= 0.05).sum()
    text = " ".join(findings(runs))
    assert f"met on {met}" in text
    assert ("is met on every model" in text) == (met == 4)


def test_cautions(result):
    assert not list(cautions(Comparison.of(result("strategies"))))
    assert "one replicate" in next(cautions(Comparison.of(result("tiny"))))
    assert "model.noise=0" in next(cautions(Comparison.of(result("collapsed"))))


def test_swept_settings_are_not_stated_as_the_first_run_has_them():
    page = run_page(mse.run("-m", "years=3,4", "replicates=5"))
    assert page.subtitle == "5 replicates · statistics over each run's own window (years 1–3 and years 1–4)"
    assert "not like for like" in page.notes[0]


def test_wording():
    assert [percent(share) for share in (0, 1e-4, 0.0504, 0.9999, 1, np.nan)] == ["0", "<0.1", "5", ">99.9", "100", "–"]
    assert [listed("abcdefg"[:n]) for n in (0, 1, 3, 7)] == ["", "a", "a, b and c", "a, b, c, d and 3 others"]
    assert statistic("risk3_long").title == "Risk in the worst year, long term (%)"


def test_every_statistic_has_a_label():
    from mse.evaluation.statistics import STATISTICS

    assert [name for name in STATISTICS if statistic(name).label == name] == []
