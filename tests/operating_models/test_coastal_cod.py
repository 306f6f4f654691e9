import numpy as np
import pytest

from harvest_rules import ConstantF
from mse import Equilibria, Gear, Release, Scenario, simulate
from operating_models import CoastalCod

MODEL = CoastalCod(noise=0)


def run(f, years, model=MODEL, **release):
    scenario = Scenario(model, ConstantF(f=f), release=Release(**release))
    return simulate(scenario, years=years, replicates=1).trajectories


@pytest.mark.parametrize(("f", "released", "catch"), [(1.0, 0, 27_400), (0.81, 10_000, 30_500)])
def test_long_run_catch(f, released, catch):
    assert run(f, 60, number=released).catch.iloc[-1] == pytest.approx(catch, rel=0.003)


def test_a_release_joins_next_years_recruits_after_the_juvenile_mortality():
    extra = run(1.0, 3, schedule=(0, 1000)).recruits - run(1.0, 3).recruits
    assert list(extra) == pytest.approx([0, 0, 1000 * np.exp(-0.8)], rel=2e-3)


def test_the_constant_case_keeps_recruits_and_weights_as_at_an_f_of_one():
    constant = MODEL.but(constant_growth=True, constant_recruitment=True, f_start=0.2)
    assert run(0.1, 10, constant).recruits.to_numpy() == pytest.approx(27_900, abs=50)
    assert np.ravel(constant.past[-1][0].exposed.weight)[:2] == pytest.approx([0.416, 0.955], abs=0.001)


def test_the_first_age_caught_takes_a_share_of_f():
    selection = Equilibria(MODEL, Gear(first_capture=3)).year[0].exposed.selection
    assert list(np.ravel(selection)[:5]) == [0, 0, 0.15, 1, 1]
