from dataclasses import dataclass

import numpy as np
import pytest

import mse
from harvest_rules import BiomassTarget, ConstantCatch, ConstantF, IcesMsy
from mse.engine.lanes import plan
from mse.engine.loop import run_chunk
from mse.reference.defaults import prepare
from operating_models import ArcticCod, CoastalCod, GulfCod, LifeHistory, Mackerel, MyersCod

GULF = GulfCod()
MODELS = [GULF, Mackerel(), ArcticCod(), CoastalCod(), MyersCod(lifetime_alpha=True), LifeHistory()]
each_model = pytest.mark.parametrize("model", MODELS, ids=lambda model: type(model).__name__)


def catches(scenarios, replicates, years=12, seed=0, **options):
    """(scenarios, years, replicates)"""
    result = np.full((len(scenarios), years, replicates), np.nan)
    for chunk in plan([*map(prepare, scenarios)], replicates, years, seed, **options):
        split = run_chunk(chunk).catch.reshape(years, len(chunk.positions), -1).swapaxes(0, 1)
        result[chunk.positions, :, chunk.replicates.start : chunk.replicates.stop] = split
    return result


@each_model
def test_without_implementation_error_the_catch_is_the_tac(model):
    tac = 0.1 * mse.management_points(model).msy
    np.testing.assert_allclose(catches([mse.Scenario(model, ConstantCatch(catch=tac))], 20), tac, rtol=1e-9)


@each_model
def test_a_tac_above_what_is_there_gives_the_cap_and_is_counted(model):
    scenario = mse.Scenario(model, ConstantCatch(catch=1e9), advice=mse.AdviceCycle(f_cap=3))
    result = mse.simulate(scenario, years=30, replicates=5)
    run = result.trajectories
    assert (run.f == 3).all()
    assert run.catch.between(0, 1e8).all()
    assert not run.isna().any(axis=None)
    assert result.events.set_index("event").share_of_years["fishery: F cap"] == 1
    assert result.summary.set_index("statistic").value["p_f_cap"] == 1


@pytest.mark.parametrize("model", MODELS[:3] + MODELS[4:], ids=lambda model: type(model).__name__)
def test_a_biomass_target_is_what_spawns_next(model):
    target = 0.9 * mse.management_points(model).b_msy
    run = mse.simulate(mse.Scenario(model, BiomassTarget(target=target)), years=40, replicates=1).trajectories
    spawns_after_fishing = isinstance(model, GulfCod | Mackerel)
    ssb = run.ssb if spawns_after_fishing else run.ssb.shift(-1)
    fished = run.f.between(0, 5, inclusive="neither") & ssb.notna()
    assert fished.sum() > 15
    # The few recruits of life_history that spawn at once are foreseen without their noise.
    np.testing.assert_allclose(ssb[fished], target, rtol=1e-3 if isinstance(model, LifeHistory) else 1e-9)
    assert (ssb[(run.f == 0) & ssb.notna()] <= target * 1.001).all()


def test_a_replicate_is_the_same_whatever_the_rules_their_order_the_count_or_the_chunks():
    stages = {"estimator": mse.Shortcut(), "implementation": mse.Implementation(sd=0.2, rho=0.3)}
    rules = [ConstantF(f=0.3), ConstantF(f=0.5), IcesMsy(f=0.6), ConstantCatch(catch=3e4)]
    scenarios = [mse.Scenario(GULF, rule, **stages) for rule in rules]
    together = catches(scenarios, 600)
    np.testing.assert_array_equal(catches(scenarios[::-1], 600)[::-1], together)
    np.testing.assert_array_equal(catches(scenarios, 600, lanes=250), together)
    np.testing.assert_array_equal(catches(scenarios[1:2], 7), together[1:2, :, :7])
    np.testing.assert_array_equal(catches(scenarios[2:3], 260, years=5), together[2:3, :5, :260])
    assert not np.isin(catches(scenarios[:1], 600, seed=1), together).any()


def test_candidates_with_their_own_gear_and_releases_share_a_chunk_and_keep_their_results():
    model = CoastalCod()
    scenarios = [mse.Scenario(model, ConstantF(f=0.5), release=mse.Release(number=n)) for n in (0.0, 2e4)]
    scenarios += [mse.Scenario(GULF, ConstantF(f=0.5), gear=mse.Gear(mesh=mesh)) for mesh in (100, 140)]
    assert len(list(plan([*map(prepare, scenarios)], 10, 12, 0))) == 2
    np.testing.assert_allclose(catches(scenarios, 10), [catches([one], 10)[0] for one in scenarios], rtol=1e-12)


def test_a_model_that_gives_nan_stops_the_run():
    @dataclass(frozen=True, kw_only=True)
    class Broken(Mackerel):
        def advance(self, state, season, fished, now):
            state = super().advance(state, season, fished, now)
            if now.year == 3:
                state.numbers[0, 1] = np.nan
            return state

    with pytest.raises(mse.InputError, match="Model broken gave biomass=nan in year 4, replicate 2"):
        mse.simulate(mse.Scenario(Broken(), ConstantF(f=0.2)), years=6, replicates=3)
