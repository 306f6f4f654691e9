import numpy as np
import pytest

import mse
from mse.base import notes
from mse.results.findings import findings

UNDERSTATED = "Risks are understated"
SMALL = {"years": 15, "replicates": 100}


def test_a_run_says_what_management_knew(examples):
    words = ("rule=ices_msy", "rule.f=0.25", "rule.btrigger=216894", "model.blim=40000", "limits.max_increase=0.2")
    knowing = mse.run(examples / "at_age.csv", *words, **SMALL)
    guessing = mse.run(examples / "at_age.csv", *words, "estimator=shortcut", "advice=ices", **SMALL)
    assert [UNDERSTATED in " ".join(findings(each)) for each in (knowing, guessing)] == [True, False]
    (row,) = guessing.tested.itertuples()
    assert row.in_words == (
        "Fish at F 0.25, and less in proportion when spawning biomass is below 217,000 t. "
        "Limits on the TAC: largest rise 20 %."
    )
    assert "2 years after the last catch data" in row.timing
    assert row.points.startswith("B_lim 40,000 t (official, as model.blim)")
    assert "log SD of 0.2" in row.assessment


def test_a_survey_with_errors_is_no_perfect_knowledge():
    exact, noisy = (mse.run("rule=two_over_three", f"observation={each}", **SMALL) for each in ("perfect", "survey"))
    assert [UNDERSTATED in " ".join(each.notes) for each in (exact, noisy)] == [True, False]


def test_the_past_and_the_calendar_are_the_files(shared):
    path = shared / "data/sam/cod-nsea-2021"
    run, read = mse.run(path, "model.f_msy=0.3", **SMALL), mse.read_assessment(path)
    ssb = run.past.query("variable == 'ssb'")
    assert list(ssb.calendar_year) == list(read.years)
    assert ssb.value.to_numpy() == pytest.approx(read.ssb)
    assert np.all((ssb.lower < ssb.value) & (ssb.value < ssb.upper))
    for table in (run.by_year, run.trajectories):
        assert (table.calendar_year == table.year + 2020).all()
    assert mse.plots.trajectories(run).axes[0].get_xlim() == (1962.5, 2035.5)


def test_a_stock_that_starts_below_blim_is_judged_on_later_years(shared):
    run = mse.run(shared / "data/sam/cod-nsea-2021", "model.f_msy=0.3", "grid.rule.f=[0,0.9]", **SMALL)
    assert findings(run)[0].startswith("Over 2031–2035: The 5 % risk limit is met by constant_f f=0 (0 %).")


def test_checks_stand_in_the_order_of_their_effect(examples):
    words = ("rule=ices_msy", "observation=survey", "rule.btrigger=56")
    checks = notes.checks(mse.run(examples / "at_age.csv", *words, **SMALL).notes)
    places = [next(n for n, each in enumerate(checks) if part in each) for part in ("is far", "a guess", "no effect")]
    assert places == sorted(places)
