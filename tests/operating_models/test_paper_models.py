"""What all five papers' stocks must do."""

import numpy as np
import pytest

from harvest_rules import ConstantF
from mse import Conditions, Equilibria, Gear, Release, Scenario, management_points, simulate
from mse.base.noise import Noise, Streams
from mse.population.conditioning import POINT_KEYS
from operating_models import ArcticCod, CoastalCod, GulfCod, Mackerel, MyersCod

MODELS = (GulfCod, Mackerel, ArcticCod, CoastalCod, MyersCod)
LIMITS = ("blim", "btrigger", "collapse_ssb", "recovery_ssb")
OTHER_VALUES = {"stock": "iceland", "last_age": 11, "ramp_years": 20, "maturity_age": 4, "recruit_rho": 0.3}
OTHER_VALUES |= {"reading": "rounded", "capacity_step": 0.5, "capacity_year": 3}
OTHER_VALUES |= {"curve": "ricker", "fished_from": "maturity", "depletion": 0.5}


def settled(scenario, years=600):
    """SSB and catch of the last 300 years, without noise."""
    run = simulate(scenario.but({"model.noise": 0}), years=years, replicates=1).trajectories.tail(300)
    return run.ssb.to_numpy(), run.catch.to_numpy()


@pytest.mark.parametrize(
    ("model", "levers"),
    [
        (GulfCod(), {}),
        (Mackerel(), {}),
        (ArcticCod(), {}),
        (ArcticCod(last_age=11), {"gear": Gear(mesh=152)}),
        (CoastalCod(), {}),
        (CoastalCod(), {"gear": Gear(first_capture=2), "release": Release(number=10_000)}),
        (CoastalCod(constant_growth=True, constant_recruitment=True), {}),
        (CoastalCod(), {"release": Release(number=10_000, delay=0.5)}),
        (MyersCod(), {}),
        (MyersCod(stock="west_of_scotland"), {}),
    ],
)
def test_fishing_at_f_msy_settles_at_b_msy_and_msy(model, levers):
    points = management_points(model, **levers)
    ssb, catch = settled(Scenario(model, ConstantF(f=points.f_msy), **levers))
    assert ssb == pytest.approx(points.b_msy, rel=1e-4)
    assert catch == pytest.approx(points.msy, rel=1e-4)


@pytest.mark.parametrize("model", [CoastalCod(), MyersCod(stock="georges_bank")])
def test_an_unfished_stock_settles_at_b0(model):
    ssb, _ = settled(Scenario(model, ConstantF(f=0)), years=1000)
    assert ssb == pytest.approx(management_points(model).b0, rel=1e-4)


def test_unfished_arctic_cod_closes_in_on_b0_in_slowly_fading_waves():
    ssb, _ = settled(Scenario(ArcticCod(), ConstantF(f=0)), years=1000)
    gap = np.abs(ssb / management_points(ArcticCod()).b0 - 1)
    assert gap[-50:].max() < min(1e-3, gap[:50].max() / 2)


@pytest.mark.parametrize("model", [GulfCod(), Mackerel(), MyersCod(lifetime_alpha=False, curve="ricker")])
def test_an_unfished_stock_that_cycles_has_b0_as_its_mean(model):
    ssb, _ = settled(Scenario(model, ConstantF(f=0)))
    assert ssb.max() > 1.3 * ssb.min()
    assert np.average(ssb, weights=np.hanning(len(ssb))) == pytest.approx(management_points(model).b0, rel=0.01)


def outputs(model, years=12):
    """The history, and some noisy years with lengths: all that a rule or a statistic could see."""
    streams, gear = Streams(1, range(2), years, 1), model.settings(Gear())
    state, seen = model.start(model.quiet(lanes=2)), list(model.past)
    for year in range(years):
        now = Conditions(gear=gear, lanes=2, year=year + 1, noise=Noise(streams, year))
        state, fished = model.fish_year(state, 0.3, now)
        seen.append(fished)
    length = seen[-1][0].exposed.length
    values = [year.value(name) for year in seen for name in ("ssb", "catch", "recruits")]
    return np.concatenate([*values, [0 if length is None else length.mean()]])


def changed(name, value):
    if isinstance(value, bool):
        return not value
    return OTHER_VALUES.get(name) or (np.multiply(value, 0.95).tolist())


@pytest.mark.parametrize("kind", MODELS)
def test_every_parameter_changes_an_output(kind):
    model = GulfCod(capacity_step=0.2) if kind is GulfCod else kind()
    usual = outputs(model)
    for name, value in model.values().items():
        if name not in (*LIMITS, *POINT_KEYS, "target_method"):
            assert not np.allclose(outputs(model.but(**{name: changed(name, value)})), usual, rtol=1e-6), name


@pytest.mark.parametrize("kind", MODELS)
def test_the_limits_are_the_users(kind):
    limits = dict(zip(LIMITS, (11_000.0, 12_000.0, 13_000.0, 14_000.0), strict=True))
    points = management_points(kind(**limits))
    assert {name: getattr(points, name) for name in LIMITS} == limits


@pytest.mark.parametrize("kind", MODELS)
def test_noise_fades_continuously_to_none(kind):
    quiet = outputs(kind(noise=0))
    assert outputs(kind(noise=1e-7)) == pytest.approx(quiet, rel=1e-4)
    assert not np.allclose(outputs(kind()), quiet, rtol=1e-2)


@pytest.mark.parametrize("kind", [Mackerel, CoastalCod])
def test_a_run_starts_from_the_equilibrium_at_any_f(kind):
    model = kind(noise=0, f_start=0.45)
    run = simulate(Scenario(model, ConstantF(f=0.45)), years=5, replicates=1).trajectories
    assert run.ssb.to_numpy() == pytest.approx(Equilibria(model).at(0.45).ssb.item(), rel=1e-6)


def test_production_over_biomass_is_f_plus_m_where_all_ages_are_fished():
    summary = simulate(Scenario(MyersCod(), ConstantF(f=0.15)), years=5, replicates=3).summary
    assert summary.set_index("statistic").value["production_ratio"] == pytest.approx(0.35)


def test_production_over_biomass_weighs_the_ages():
    model = Mackerel(noise=0)
    summary = simulate(Scenario(model, ConstantF(f=0.6)), years=5, replicates=1).summary
    z = 0.3 + 0.6 * np.array(model.selection)
    biomass = np.exp(z - z.cumsum()) * model.weight
    assert summary.set_index("statistic").value["production_ratio"] == pytest.approx(np.average(z, weights=biomass))


def test_a_later_release_escapes_its_share_of_juvenile_mortality():
    model = CoastalCod(noise=0, constant_recruitment=True, m_juvenile=1.2)
    none, usual, later = (
        simulate(Scenario(model, ConstantF(f=1), release=each), years=2, replicates=1).trajectories.iloc[1]
        for each in (Release(), Release(number=1000), Release(number=1000, delay=0.25, cost=0.3, delay_cost=0.4))
    )
    assert [usual.recruits - none.recruits, later.recruits - none.recruits] == pytest.approx(
        1000 * np.exp([-1.2, -0.9])
    )
    assert later.release_cost == pytest.approx(400)
