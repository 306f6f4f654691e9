from dataclasses import dataclass

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from harvest_rules import ConstantF, IcesMsy
from mse import Shortcut
from mse.estimators.solver import minimise, solve_lanes
from tests.closed_loop import assessments, model, run, watch


def test_the_shortcut_has_the_stated_bias_sd_and_correlation():
    estimator = Shortcut(sd=0.3, rho=0.7, bias=0.1)
    _, error = assessments("LifeHistory", IcesMsy(), estimator, years=2, replicates=range(4000))
    assert error.mean() == pytest.approx(1.1, rel=0.02)
    assert np.log(error).std() == pytest.approx(0.3, rel=0.04)
    assert np.corrcoef(np.log(error))[0, 1] == pytest.approx(0.7, abs=0.03)


def test_a_shortcut_without_error_is_perfect_and_a_bias_scales_the_tac():
    perfect = run("Mackerel", ConstantF()).catch
    assert_allclose(run("Mackerel", ConstantF(), estimator=Shortcut(sd=0.0)).catch, perfect)
    assert_allclose(run("Mackerel", ConstantF(), estimator=Shortcut(sd=0.0, bias=0.2)).catch[0], 1.2 * perfect[0])


def test_linear_systems_are_solved_lane_by_lane():
    random = np.random.default_rng(0)
    roots, vectors = random.normal(size=(5, 4, 6)), random.normal(size=(5, 4))
    matrices = roots @ roots.transpose(0, 2, 1)
    matrices[0, 1, 1] = np.nan
    solved = solve_lanes(matrices.T, vectors.T).T
    assert np.isnan(solved[0]).all()
    assert_allclose(solved[1:], np.linalg.solve(matrices[1:], vectors[1:, :, None])[..., 0])


def test_the_minimiser_refuses_impossible_steps_and_reports_lanes_that_fail():
    def linearise(x, target):
        residual, slope = 1e4 * (np.log(target) - np.log(x)), 1e4 / x
        return residual[0] ** 2 / 2, slope * residual, slope**2

    target = np.array([[0.01, 3.0, np.nan]])  # the first full step from 1 to 0.01 is below zero
    best, failed = minimise(linearise, lambda damping, slope, h: slope / (h + damping), np.ones((1, 3)), [target])
    assert failed.tolist() == [False, False, True]
    assert_allclose(best[0], [0.01, 3, 1], rtol=1e-5)


def test_the_shortcut_has_errors_by_age_and_a_retrospective_bias():
    rule, seen = watch(lambda stock: stock.estimate)
    keys = {"sd": 0.0, "age_sd": (0.4, 0.1), "retro": 0.25}
    run(model(noise=0.0), rule, years=1, replicates=range(20_000), estimator=mse.Shortcut(**keys))
    truth, estimate = model(noise=0.0).assessment, seen[1]
    errors = estimate.seasons[0].numbers / truth.numbers[:, -1:]
    assert np.log(errors).std(axis=1)[:3] == pytest.approx([0.4, 0.1, 0.1], rel=0.03)
    assert errors.mean(axis=1) == pytest.approx(1.25, rel=0.01)
    assert estimate.last_f[0] == pytest.approx(0.2 / 1.25)
    assert estimate.past_recruits[[-6, -2], 0] / truth.recruits[-1] == pytest.approx([1, 1.2])


def test_five_peels_of_the_shortcut_give_the_mohns_rho_that_it_states():
    rule, seen = watch(lambda stock: stock.estimate)
    result = run("LifeHistory", rule, years=8, estimator=mse.Shortcut(sd=0.0, retro=0.2))
    peels = [seen[8 - ago].ssb / seen[8].past_ssb(ago) - 1 for ago in range(1, 6)]
    assert_allclose(np.mean(peels, axis=0), 0.114, atol=5e-4)
    assert_allclose(seen[8].ssb / result.ssb[7], 1.2)


def test_an_estimator_is_described_by_what_it_declares_and_not_by_its_fields():
    @dataclass(frozen=True, kw_only=True)
    class Smoother(mse.Estimator):
        """Smooths the survey."""

        method: str = "filter"

        def __call__(self, evidence):
            return mse.Assessed(evidence.truth.scaled(2.0))

    @dataclass(frozen=True, kw_only=True)
    class Declared(Smoother):
        def own_description(self):
            return "Twice the stock."

        def remedy_for_bias(self):
            return "Halve it."

    plain, declared = (
        mse.run(model="life_history", rule="ices_msy", estimator=kind(), years=3, replicates=2)
        for kind in (Smoother, Declared)
    )
    assert plain.tested.assessment[0].startswith("Smooths the survey.")
    assert declared.tested.assessment[0] == "Twice the stock."
    for result, ending in ((plain, "than to the rule."), (declared, "Halve it.")):
        assert next(note for note in result.notes if note.code == "estimator_biased").endswith(ending)
