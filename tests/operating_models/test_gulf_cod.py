from dataclasses import replace

import numpy as np
import pytest

from harvest_rules import BiomassTarget, ConstantF
from mse import Gear, Scenario, simulate
from operating_models import GulfCod
from operating_models.gulf_cod_refit import YEAR_CLASSES
from operating_models.papers.gulf_cod import LettDoubleday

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


def test_a_lost_year_class_first_lowers_spawning_biomass_at_the_age_of_maturity():
    def ssb(lost):
        state, years = MODEL.start(MODEL.quiet()), []
        for year in range(6):
            state, fished = MODEL.fish_year(state, 0.4, MODEL.quiet())
            state.larvae[-1] *= not (lost and year == 0)
            years.append(fished.value("ssb").item())
        return np.array(years)

    assert np.flatnonzero(ssb(True) != ssb(False))[0] == 4


def test_a_given_coefficient_stands_under_the_rounded_reading():
    model = GulfCod(reading="rounded", egg_biomass=3.9).as_read
    assert (model.egg_biomass, model.egg_biomass_squared) == (3.9, -1.70)


def test_twice_the_room_holds_twice_the_stock():
    usual = MODEL.start(now := replace(MODEL.quiet(), year=1))
    doubled = replace(usual, numbers=2 * usual.numbers, year_class=2 * usual.year_class)
    for _ in range(10):
        usual, _ = MODEL.fish_year(usual, 0.4, now)
        doubled, _ = GulfCod(capacity_step=1).fish_year(doubled, 0.4, now)
    assert doubled.numbers == pytest.approx(2 * usual.numbers)
    assert doubled.weight == pytest.approx(usual.weight)


def test_appendix_4c_has_the_larvae_of_eqs_1_and_3():
    years = range(1965, 1972)
    ours = [LettDoubleday(1, 0).larvae(year).item() for year in years]
    assert ours == pytest.approx([YEAR_CLASSES[year][0] for year in years], rel=0.0022)


def test_even_the_largest_year_classes_cannot_give_the_papers_catch_at_f_07():
    largest = GulfCod(noise=0, recruit_intercept=-100)
    assert long_run(ConstantF(f=0.7), model=largest) == pytest.approx(51_500, rel=0.005)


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
    state.length[:] = length
    assert MODEL.expose(state, 0, now).selection[1:] == pytest.approx(0.5)


def test_the_carried_lengths_are_those_of_eq_7():
    state = MODEL.start(MODEL.quiet())
    assert state.weight == pytest.approx(10**-5.16 * state.length**3.05, rel=1e-12)
