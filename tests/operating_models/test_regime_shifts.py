from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import mse
from operating_models import AssessedStock, regime_shifts
from operating_models.year_classes import YearClasses


def checks(result):
    return " ".join(note for note in result.notes if note.startswith("Check:"))


def shifts(rho, step=1.0, trials=100):
    random, found = np.random.default_rng(1), []
    for _ in range(trials):
        noise = random.standard_normal(50)
        for year in range(1, 50):
            noise[year] = rho * noise[year - 1] + np.sqrt(1 - rho**2) * noise[year]
        ssb = np.exp(random.normal(0, 0.15, 50).cumsum())
        recruits = ssb / (0.5 + ssb) * np.exp(0.5 * noise) * np.where(np.arange(50) < 30, 1, step)
        found.append(
            regime_shifts.recruitment_shift(YearClasses(1970 + np.arange(50), ssb, recruits, ("hockey_stick",)))
        )
    return found


@pytest.mark.parametrize("rho", [0, 0.3, 0.6])
def test_a_stationary_stock_seldom_seems_to_shift(rho):
    assert np.mean(list(map(bool, shifts(rho)))) <= 0.1


def test_a_real_shift_is_mostly_found_with_its_year():
    assert np.mean([bool(shift) and 1998 <= shift.first <= 2002 for shift in shifts(0, 0.3)]) > 0.6


def test_cods_shift_and_its_extrapolation_are_checks(shared):
    said = checks(mse.run(shared / "data/sam/cod-nsea-2021", rule="ices_msy", replicates=20))
    assert "model.fit_years=[1997,2019]" in said
    assert "outside the 31,978 to 219,837 t" in said


def test_trends_and_jumps_are_checks_and_a_steady_stock_has_none(examples):
    past = mse.read_assessment(examples / "at_age.csv")
    time = past.years - past.years[-1]
    assert not [*regime_shifts.trends(past), *regime_shifts.jump(past, past.ssb[-1], past.ssb[-1])]
    assert "weight_trend=-0.03" in next(
        regime_shifts.trends(replace(past, stock_weight=past.stock_weight[:, -1:] * np.exp(-0.03 * time)))
    )
    older = past.fishing_mortality * np.exp(0.03 * past.ages[:, None] * time)
    assert "to older fish" in next(regime_shifts.trends(replace(past, fishing_mortality=older)))
    assert "jumps" in next(regime_shifts.jump(past, 3 * past.ssb[-1], 3 * past.ssb[-1]))
    assert "recent_years=1" in next(regime_shifts.jump(past, past.ssb[-1], 0.8 * past.ssb[-1]))


def test_a_limit_out_of_reach_is_a_check(examples):
    assert "out of any rule's reach" in checks(mse.advise(examples / "at_age.csv", "model.blim=4e5", "model.f_msy=0.3"))


def test_cods_first_year_can_be_the_assessments_own(shared):
    cod, keys = shared / "data/sam/cod-nsea-2021", {"years": 1, "replicates": 1, "model.noise": 0, "model.f_msy": 0.3}
    assert "+12% from the assessment's own" in checks(mse.run(cod, **keys))
    own = mse.run(cod, "model.recent_years=[2021,2021]", "shocks.weight_trend=1e-9", **keys)
    assert own.trajectories.ssb[0] == pytest.approx(37_912, rel=1e-4)
    assert "assessment's own" not in checks(own)
    assert "weight_trend" not in checks(own)


def test_the_year_class_of_year_1_is_fitted_where_it_is_named(shared):
    """The workshop's own curves level off where ours does."""
    folder = shared / "oracles/mse_wknsmse_cod_2019"
    theirs = pd.read_csv(folder / "ten_replicates_hockey_stick.csv")
    stock = AssessedStock(path=folder / "at_age.csv", fit_years=(1997, 2017), median_recruitment=True)
    assert stock.stock_recruit()(1e6) == pytest.approx((theirs.a * theirs.b).mean(), rel=0.01)
    assert stock.but(fit_years=None).year_classes()["year"][-1] == 2016
