import numpy as np
import pytest

from harvest_rules import ConstantF
from mse import Equilibria, Gear, InputError, Scenario, fit_curve, read_stock_recruit, simulate
from operating_models import ArcticCod

MODEL = ArcticCod(noise=0)


def test_long_run_catch():
    run = simulate(Scenario(MODEL, ConstantF(f=0.26)), years=300, replicates=1).trajectories
    assert run.catch.iloc[-1] == pytest.approx(823_000, abs=500)


def test_the_known_year_classes_come_first_and_then_the_papers_curve():
    run = simulate(Scenario(MODEL, ConstantF(f=0.4)), years=5, replicates=1).trajectories
    assert list(run.recruits[:4]) == [389_880, 995_265, 1_859_149, 640_859]
    eggs = run.ssb[1] * 1e6 * 400 / 1e14
    assert run.recruits[4] * 1000 / 1e8 == pytest.approx(3.8981 * eggs * np.exp(-0.1122 * eggs))


def test_selection_is_as_printed_and_in_straight_lines_between():
    selection = MODEL.selection(np.array([130, 137.5, 145, 155, 160]))
    assert selection[0] == pytest.approx([0.30, 0.22, 0.14, 0.04 + 0.1 / 3, 0.04])
    assert selection[6:] == pytest.approx(1)


def test_a_mesh_outside_the_printed_ones_is_refused():
    with pytest.raises(InputError, match="130 to 160"):
        Scenario(MODEL, ConstantF(), gear=Gear(mesh=165))


def test_stopping_at_age_11_loses_catch_and_spawners():
    short, full = (Equilibria(model).per_recruit(0.26) for model in (MODEL.but(last_age=11), MODEL))
    assert short.catch < full.catch
    assert short.ssb < full.ssb


def test_the_recruitment_noise_is_that_of_the_data(shared):
    pairs = read_stock_recruit(shared / "data/stock_recruit/CODNEAR.dat")
    assert (pairs.year.min(), pairs.year.max(), len(pairs)) == (1946, 1988, 43)
    fit = fit_curve(pairs.ssb, pairs.recruits, "ricker")
    assert (round(fit.sigma, 3), round(fit.rho, 2)) == (MODEL.recruit_sd, MODEL.recruit_rho)
