import pytest

from harvest_rules import ConstantF
from mse import Equilibria, InputError, Scenario, simulate
from operating_models import Mackerel

MODEL = Mackerel(noise=0)


def run(f, years):
    return simulate(Scenario(MODEL, ConstantF(f=f)), years=years, replicates=1).trajectories


@pytest.mark.parametrize(("f", "kilotonnes"), [(0.6, 452), (0.7, 441), (0.9, 15)])
def test_long_run_catch(f, kilotonnes):
    assert run(f, 150).catch.iloc[-1] / 1000 == pytest.approx(kilotonnes, abs=0.5)


def test_the_precipice_lies_just_past_the_best_f():
    stock = Equilibria(MODEL)
    assert stock.f_msy() == pytest.approx(0.64, abs=0.005)
    assert 0.7 < stock.f_crash() < 0.8


def test_a_spawning_is_first_fished_two_years_later():
    usual, spared = run(0.6, 3).recruits, run(0.0, 3).recruits
    assert list(usual == spared) == [True, True, False]


def test_weights_and_selection_must_cover_the_same_ages():
    with pytest.raises(InputError, match="one value an age"):
        Mackerel(weight=(0.2, 0.3, 0.4))
