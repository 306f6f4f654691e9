import numpy as np
import pytest

from harvest_rules import BiomassTarget, ConstantF
from mse import Gear, Scenario, simulate
from operating_models import GulfCod
from operating_models.gulf_cod_refit import YEAR_CLASSES

MODEL = GulfCod()


def long_run(rule, statistic="mean_catch", model=MODEL):
    result = simulate(Scenario(model, rule), years=100, window=(51, 100), replicates=300, keep=1)
    return result.summary.set_index("statistic").value[statistic]


@pytest.mark.parametrize(
    ("rule", "catch"),
    [
        (ConstantF(f=0.2), 30_300),
        (ConstantF(f=0.4), 40_100),
        (ConstantF(f=0.7), 49_000),
        (BiomassTarget(target=150_000), 44_500),
    ],
)
def test_long_run_catch(rule, catch):
    assert long_run(rule) == pytest.approx(catch, rel=0.03)


def test_an_f_of_one_collapses_nearly_every_replicate():
    assert long_run(ConstantF(f=1.0), "p_collapse") > 0.93


def test_rounding_the_egg_equation_moves_the_catch_by_a_tenth():
    rounded = MODEL.but(**{name: round(value, 2) for name, value in MODEL.values().items() if name.startswith("egg_")})
    assert long_run(ConstantF(f=0.4), model=rounded) / long_run(ConstantF(f=0.4)) == pytest.approx(1.11, abs=0.02)


def test_the_misprinted_coefficient_would_leave_six_year_classes_empty():
    larvae, tonnes, observed = np.transpose(list(YEAR_CLASSES.values()))
    right, misprinted = (
        GulfCod(noise=0, recruit_larvae_squared=value).recruits(larvae, tonnes / 1e5, MODEL.quiet(lanes=9))
        for value in (1.1675, 1.675)
    )
    assert [(recruits < 0.05 * observed).sum() for recruits in (right, misprinted)] == [0, 6]


@pytest.mark.parametrize(("mesh", "length"), [(114, 40), (142.5, 50)])
def test_the_length_at_half_selection_is_in_proportion_to_the_mesh(mesh, length):
    now = MODEL.quiet(Gear(mesh=mesh))
    state = MODEL.start(now)
    state.weight[:] = 10**-5.16 * length**3.05
    assert MODEL.expose(state, 0, now).selection[1:] == pytest.approx(0.5)
