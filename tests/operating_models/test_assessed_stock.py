from dataclasses import fields

import numpy as np
import pandas as pd
import pytest

import mse
from harvest_rules import BiomassTarget, ConstantCatch, ConstantF, Escapement, IndexTarget
from mse.readers.assessment import ReadOptions
from operating_models import AssessedStock, LifeHistory
from tests.stocks import constant_stock, made_up, oracle_stock


@pytest.mark.validation
@pytest.mark.parametrize("case", ["projection_ple4", "projection_ple4_midyear"])
@pytest.mark.parametrize("curve", ["bevholt", "ricker", "segreg"])
def test_projections_match_flasher(shared, case, curve):
    folder = shared / "oracles" / case
    model, projections = oracle_stock(folder, curve), pd.read_csv(folder / "projection.csv")
    for name, quantity, value in pd.read_csv(folder / "scenarios.csv").to_numpy():
        theirs = projections[(projections.model == curve) & (projections.scenario == name) & (projections.year > 0)]
        rule = ConstantF(f=value) if quantity == "fbar" else ConstantCatch(catch=value)
        cycle = mse.AdviceCycle(f_cap=4, basis="landings" if quantity == "landings" else "catch")
        ours = mse.simulate(mse.Scenario(model, rule, advice=cycle), years=len(theirs), replicates=1).trajectories
        np.testing.assert_allclose(
            ours[["recruits", "ssb", "f", "catch", "landings"]],
            theirs[["recruits", "ssb", "fbar", "catch", "landings"]],
            rtol=1e-8 if quantity == "fbar" else 1e-6,
        )


# A steeper Ricker curve would cycle about its equilibrium.
CURVES = {"ricker": (0.8, 1e-5), "beverton_holt": (6e4, 2e4), "hockey_stick": (2.0, 2.5e4)}
SHAPES = {
    "plain": ({}, {}),
    "no plus group": ({}, {"plus_group": False}),
    "recruits at 0": ({"first_age": 0}, {}),
    "recruits at 3": ({"first_age": 3}, {}),
    "recruits at 0, late spawning": ({"first_age": 0, "f_before_spawning": 0.2, "m_before_spawning": 0.6}, {}),
    "weightless recruits": ({"stock_weight": [0, 1, 2, 3, 4, 5, 6], "catch_weight": [0, 1, 2, 3, 4, 5, 6]}, {}),
    "discards": ({"landed_fraction": [0, 0.3, 0.8, 1, 1, 1, 1]}, {}),
    "crowded growth": ({}, {"density_growth": 0.05}),
    "cannibals": ({}, {"cannibalism": 0.1}),
}


@pytest.mark.parametrize("curve", CURVES)
@pytest.mark.parametrize("shape", SHAPES)
def test_the_stock_settles_at_its_reference_points(curve, shape):
    (a, b), (columns, keys) = CURVES[curve], SHAPES[shape]
    table = made_up(**columns)
    table["landings_weight"] = table.catch_weight
    model = constant_stock(table, 0.3, (table.age[2], table.age[5]), curve=curve, curve_a=a, curve_b=b, **keys)
    points = mse.management_points(model)
    scenarios = [
        mse.Scenario(model, ConstantF(f=f)) for f in (0, points.f_msy, 0.97 * points.f_msy, 1.03 * points.f_msy)
    ]
    end = mse.simulate(scenarios, years=300, replicates=1).trajectories.query("year == 300")
    assert [*end.ssb[:2], end.landings.iloc[1]] == pytest.approx([points.b0, points.b_msy, points.msy], rel=1e-5)
    assert end.landings.argmax() == 1


@pytest.mark.parametrize("lag", [0, 1, 3])
def test_recruits_come_from_the_ssb_of_their_spawning_year(lag):
    model = constant_stock(made_up(lag), 0.3, (lag + 2, lag + 5), curve="ricker", curve_a=2.0, curve_b=1e-5)
    run = mse.simulate(mse.Scenario(model, ConstantF(f=0.9)), years=15, replicates=1).trajectories
    ssb = run.ssb.shift(lag).fillna(model.assessment.ssb[-1])
    np.testing.assert_allclose(run.recruits, 2 * ssb * np.exp(-1e-5 * ssb))


@pytest.mark.parametrize("median", [False, True])
def test_recruitment_has_the_stated_spread_correlation_and_centre(median):
    model = LifeHistory(steepness=1, recruit_sd=0.6, recruit_rho=0.5, median_recruitment=median)
    level = mse.Equilibria(model).at(0.0).recruits.item()
    run = mse.simulate(mse.Scenario(model, ConstantF()), years=2, replicates=40_000, keep=40_000).trajectories
    deviations = np.log(run.pivot(index="year", columns="replicate", values="recruits").to_numpy() / level)
    np.testing.assert_allclose(deviations.mean(axis=1), 0 if median else -0.18, atol=0.01)
    np.testing.assert_allclose(deviations.std(axis=1), 0.6, atol=0.01)
    assert np.corrcoef(deviations)[0, 1] == pytest.approx(0.5, abs=0.015)


def test_life_history_has_its_stated_size_and_steepness_and_starts_at_equilibrium():
    model = LifeHistory(noise=0, unfished_ssb=5e4, steepness=0.6, f_start=0.15)
    curve = model.stock_recruit()
    assert mse.management_points(model).b0 == pytest.approx(5e4)
    assert curve(1e4) / curve(5e4) == pytest.approx(0.6)
    run = mse.simulate(mse.Scenario(model, ConstantF(f=0.15)), years=20, replicates=1).trajectories
    np.testing.assert_allclose(run.ssb, run.ssb[0])


def outputs(model):
    result = mse.simulate(mse.Scenario(model, ConstantF(f=0.3)), years=12, replicates=30)
    return [*result.summary.value, *result.by_year["mean"], *result.points.select_dtypes("number").fillna(0).iloc[0]]


@pytest.mark.validation
def test_every_key_changes_some_output(examples):
    shared = {"noise": 0.5, "blim": 3e4, "btrigger": 9e4, "collapse_ssb": 5e4, "recovery_ssb": 9e4, "recruit_sd": 0.9}
    shared |= {"recruit_clip": 0.5, "numbers_sd": 0.4, "density_growth": 0.1, "cannibalism": 0.3, "recruit_rho": -0.2}
    shared |= {"median_recruitment": True, "bpa": 8e4, "f_msy": 0.1, "f_msy_lower": 0.1, "f_msy_upper": 0.5}
    shared |= {"f_pa": 0.5, "f_lim": 0.6, "survival_sd": 0.1}
    from_file = {"recent_years": 8, "resample": True, "curve": "ricker", "fit_years": (2000, 2020)}
    from_file |= {"curve_a": 1.0, "curve_b": 6e4, "blim_method": "break", "target_method": "equilibrium"}
    from_file |= {"residuals": "smoothed"}
    from_numbers = {"m": 0.3, "linf": 80, "growth_k": 0.3, "growth_t0": -1, "condition": 0.02, "maturity_age": 5}
    from_numbers |= {"selection_age": 2, "plus_age": 9, "steepness": 0.9, "unfished_ssb": 9e4, "f_start": 0.1}
    from_numbers |= {"target_method": "stochastic"}
    assessed = AssessedStock(path=examples / "at_age.csv")
    for model, changes in ((assessed, from_file), (LifeHistory(), from_numbers)):
        elsewhere = {"path", "official_points", *(key.name for key in fields(ReadOptions))}
        elsewhere |= {"ensemble", "weights", "linf", "growth_k", "growth_t0"} - changes.keys()
        assert {*shared, *changes} == model.values().keys() - elsewhere
        usual = outputs(model)
        for key, value in (shared | changes).items():
            base = model.but(curve_a=1.3, curve_b=4e4) if key.startswith("curve_") else model
            assert outputs(base.but(**{key: value})) != (usual if base is model else outputs(base)), key


@pytest.mark.validation
def test_every_complete_assessment_runs(shared):
    stated = pd.read_csv(shared / "data" / "expected.csv").path.unique()
    for path in (*stated, "taf/sandeel-dtu"):
        path, _, stock = path.removesuffix(")").partition(" (stock ")
        words = (str(shared / "data" / path), *[f"model.stock={stock}"] * bool(stock))
        result = mse.run(*words, "rule=ices_msy", "replicates=100")
        past = mse.inspect(*words).history
        assert 0.3 < result.by_year.query("year == 1 and variable == 'ssb'")["mean"].item() / past.ssb.iloc[-1] < 3, (
            path
        )
        assert 0.2 < result.summary.value[0] / past.catch.mean() < 8, path


@pytest.mark.parametrize("curve", ["hockey_stick", "beverton_holt"])
def test_the_unfished_ssb_is_the_mean_of_noisy_runs(examples, curve):
    model = AssessedStock(path=examples / "at_age.csv", curve=curve)
    run = mse.simulate(mse.Scenario(model, ConstantF(f=0)), years=150, window=(101, 150), replicates=2000)
    assert run.summary.set_index("statistic").value["relative_ssb"] == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize("f_before", [0, 0.67, 1])
def test_a_biomass_target_is_reached_whenever_the_stock_spawns(f_before):
    table = made_up(f_before_spawning=f_before, m_before_spawning=0.5, maturity=[0.1, 0.5, 1, 1, 1, 1, 1])
    model = constant_stock(table, 0.3, (3, 6), curve_a=2.0, curve_b=2.5e4)
    scenario = mse.Scenario(model, BiomassTarget(target=9e4))
    assert mse.simulate(scenario, years=80, replicates=1).trajectories.ssb.iloc[-1] == pytest.approx(9e4)
    advice = mse.catch_options(scenario).iloc[0]
    assert (advice.ssb if f_before == 1 else advice.next_ssb) == pytest.approx(9e4)


@pytest.mark.parametrize("basis", ["catch", "landings"])
@pytest.mark.parametrize("rule", [IndexTarget(), Escapement()])
def test_a_default_tac_gives_the_target_f_whatever_it_counts(rule, basis):
    model = constant_stock(made_up(landed_fraction=[0, 0.2, 0.5, 1, 1, 1, 1]), 0.2, (3, 6), curve_a=2.0, curve_b=2.5e4)
    run = mse.simulate(mse.Scenario(model, rule, advice=mse.AdviceCycle(basis=basis)), years=200, replicates=1)
    assert run.trajectories.f.iloc[-1] == pytest.approx(mse.management_points(model).f_target)


def test_a_default_f_on_the_edge_of_collapse_is_pointed_out(examples):
    words = (str(examples / "at_age.csv"), "model.curve_a=0.3", "model.curve_b=1e5", "model.target_method=equilibrium")
    assert "edge of collapse" in " ".join(mse.advise(*words, "model.blim=1000").notes)
    assert "edge of collapse" not in " ".join(mse.advise(*words, "model.blim=1e5").notes)
