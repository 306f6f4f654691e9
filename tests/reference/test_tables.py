import numpy as np
import pandas as pd
import pytest

import mse
from harvest_rules import ConstantF
from operating_models import AssessedStock, CoastalCod, GulfCod, LifeHistory, Mackerel
from tests.stocks import oracle_stock

OURS = {"virgin": "unfished", "f0.1": "f01", "fmax": "fmax", "spr.30": "spr30", "msy": "msy", "crash": "crash"}
each_case = pytest.mark.parametrize("case", ["refpts_ple4", "refpts_ple4_midyear"])
each_curve = pytest.mark.parametrize("curve", ["bevholt", "ricker", "segreg"])


@each_case
@each_curve
@pytest.mark.parametrize("basis", ["landings", "catch"])
def test_points_match_flbrp(shared, case, curve, basis):
    folder = shared / "oracles" / case
    stock = mse.Equilibria(oracle_stock(folder, curve), basis=basis)
    ours = mse.reference_points(stock).set_index("point")
    theirs = pd.read_csv(folder / "reference_points.csv").query("model == @curve and yield_basis == @basis")
    assert set(theirs.point) == set(OURS)
    for row in theirs.itertuples():
        assert ours.f[OURS[row.point]] == pytest.approx(row.fbar_exact, rel=1e-8)
        if row.point != "crash":
            level = stock.at(row.fbar)
            assert (getattr(level, basis).item(), level.ssb.item()) == pytest.approx((row._5, row.ssb), rel=1e-9)


@each_case
@each_curve
def test_curves_match_flbrp(shared, case, curve):
    folder = shared / "oracles" / case
    stock, curves = mse.Equilibria(oracle_stock(folder, curve)), pd.read_csv(folder / "equilibrium_curves.csv")
    for name, function in ((curve, stock.at), ("per_recruit", stock.per_recruit)):
        theirs = curves[curves.model == name]
        ours = function(theirs.fbar.to_numpy())
        for column in ("recruits", "ssb", "landings", "catch"):
            np.testing.assert_allclose(getattr(ours, column), theirs[column], rtol=2e-8)


def test_the_plaice_file_gives_flbrps_per_recruit_points(shared):
    ours = mse.refpoints(str(shared / "data/flstock/ple4/ple4.RData")).reference_points.set_index("point").f
    theirs = pd.read_csv(shared / "oracles/refpts_ple4/reference_points.csv")
    theirs = theirs.query("model == 'per_recruit' and yield_basis == 'landings'").set_index("point").fbar_exact
    assert [ours.f01, ours.fmax, ours.spr30] == pytest.approx(theirs[["f0.1", "fmax", "spr.30"]].tolist(), rel=1e-6)


@pytest.mark.validation
def test_stochastic_points_match_eqsim(shared):
    settings = ("stochastic=true", "model.blim=207288", "model.btrigger=564599")
    result = mse.refpoints(str(shared / "data/flstock/ple4/ple4.RData"), *settings)
    ours = result.reference_points.set_index("point")
    spread = pd.read_csv(shared / "oracles/eqsim_ple4/seed_spread.csv").set_index(["scenario", "quantity"])
    theirs, triggered = spread.loc["advice_error"], spread.loc["advice_error_btrigger"].loc["fp05"]
    for point, quantity in {
        "msy_stochastic": "fmsy_median",
        "msy_lower": "fmsy_lower",
        "msy_upper": "fmsy_upper",
    }.items():
        assert ours.f[point] == pytest.approx(theirs["mean"][quantity], abs=0.015)
    assert ours.f["p05"] == pytest.approx(theirs["mean"]["fp05"], abs=0.02)
    assert ours.f["p05_trigger"] == pytest.approx(triggered["mean"], abs=2 * (triggered["max"] - triggered["min"]))
    assert ours["yield"]["msy_stochastic"] == pytest.approx(theirs["mean"]["msy_landings"], rel=0.02)


def test_closed_forms_and_long_runs_agree():
    class Simulated(LifeHistory):
        def stock_recruit(self):
            return None

    exact, simulated = (
        mse.reference_points(mse.Equilibria(kind())).set_index("point") for kind in (LifeHistory, Simulated)
    )
    np.testing.assert_allclose(simulated.drop("crash"), exact.drop("crash"), rtol=2e-3)
    assert simulated.f["crash"] == pytest.approx(exact.f["crash"], rel=0.05)


@pytest.mark.parametrize("model", [GulfCod(noise=0), Mackerel(noise=0)], ids=["gulf_cod", "mackerel"])
def test_a_stock_with_a_cliff_stands_just_below_its_f_of_extinction_and_falls_just_above(model):
    edge = mse.Equilibria(model).f_crash()
    scenarios = [mse.Scenario(model, ConstantF(f=edge * factor)) for factor in (0.99, 1.01)]
    summary = mse.simulate(scenarios, years=600, replicates=1).summary
    assert summary[summary.statistic == "p_collapse"].value.tolist() == [0, 1]


def test_points_follow_the_gear_but_limits_do_not():
    model = LifeHistory()
    usual, later = mse.management_points(model), mse.management_points(model, mse.Gear(shift=1))
    moved = mse.management_points(LifeHistory(selection_age=4))
    assert (later.f_msy, later.msy) == pytest.approx((moved.f_msy, moved.msy), rel=1e-3)
    assert later.f_msy > 1.1 * usual.f_msy
    assert (later.blim, later.base_msy) == (usual.blim, usual.msy)


def test_each_replicate_is_judged_by_its_own_curve(examples):
    """With its own F_msy and no other noise, every replicate ends at its own B_msy."""
    seen = {}

    def own_points(run):
        seen.update(f_msy=run.points.f_msy, b_msy=run.points.b_msy, ssb=run.ssb[-1].copy())
        return run.ssb[-1]

    model = AssessedStock(path=examples / "at_age.csv", curve="mixture", recruit_sd=0)
    settings = {"replicates": 120, "statistics": [own_points], "workers": 1}
    mse.simulate(mse.Scenario(model, ConstantF()), years=1, **settings)
    f_msy = seen["f_msy"]
    mse.simulate(mse.Scenario(model, lambda stock: mse.Advice(f=f_msy * (1 - 1e-9))), years=600, **settings)
    assert np.ptp(f_msy) > 0.02
    assert np.mean(np.isclose(seen["ssb"], seen["b_msy"], rtol=1e-4)) > 0.95  # the rest sit on a hockey stick's edge


@pytest.mark.parametrize(("f", "growth", "recruitment"), [(0.1, False, False), (0.7, True, False), (2.0, True, True)])
def test_the_two_kinds_of_overfishing(f, growth, recruitment):
    assert mse.overfishing(mse.Equilibria(CoastalCod()), f) == {"growth": growth, "recruitment": recruitment}


@pytest.mark.parametrize("slope", np.linspace(0.2, 0.4, 12))
def test_msy_on_the_edge_of_a_hockey_stick_is_the_plateaus_yield(examples, slope):
    stock = mse.Equilibria(AssessedStock(path=examples / "at_age.csv", curve_a=slope, curve_b=1e5))
    assert stock.f_msy() == pytest.approx(stock.f_crash(), rel=1e-9)
    assert stock.at(stock.f_msy()).ssb.item() == pytest.approx(1e5)
