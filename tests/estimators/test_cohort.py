from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from harvest_rules import BiomassTarget, IcesMsy
from mse import Advice, Cohort, InputError, Production
from tests.closed_loop import ICES, PAPERS, SURVEY, assessments, failures, model, run, watch

M = np.array([[0.5], [0.3], [0.2], [0.2], [0.2], [0.25]])
Q = np.array([[0.1], [0.3], [0.5], [0.5], [0.5], [0.5]])
WITH_AGES = [*PAPERS[:4], "LifeHistory"]


def history(plus_group, closed=(), no_recruits=(), years=10):
    """Numbers and catches when all the catch is taken at midyear, as Pope has it."""
    random = np.random.default_rng(2)
    numbers, catch = [1000 * np.exp(-0.5 * np.c_[:6])], []
    for year in range(years - 1):
        at_midyear = numbers[-1] * np.exp(-M / 2)
        catch.append(at_midyear * random.uniform(0.1, 0.5, M.shape) * (year not in closed))
        left = (at_midyear - catch[-1]) * np.exp(-M / 2)
        recruits = random.lognormal(7, 0.6) * (year not in no_recruits)
        numbers.append(np.vstack([[recruits], left[:-2], left[-2] + plus_group * left[-1]]))
    return np.array(numbers), np.array(catch)


@pytest.mark.parametrize("plus_group", [True, False])
@pytest.mark.parametrize("trouble", [{}, {"closed": (3, 7, 8)}, {"no_recruits": (1, 6, 8)}])
def test_error_free_data_give_the_true_numbers_and_catchability(plus_group, trouble):
    numbers, catch = history(plus_group, **trouble)
    fitted, log_q, failed = Cohort().fit(Q * numbers, catch, M, plus_group)
    assert not failed.any()
    assert_allclose(fitted, numbers, rtol=1e-4, atol=1e-9)
    assert_allclose(np.exp(log_q), Q[:3], rtol=1e-4)


def test_with_no_catch_at_all_the_prior_sets_the_scale():
    numbers, catch = history(True, closed=range(10))
    fitted, _, failed = Cohort(plateau=0).fit(0.5 * numbers, catch, M, True)
    assert not failed.any()
    assert_allclose(fitted, 0.5 * numbers)


def test_the_fit_agrees_with_scipy():
    numbers, catch = history(False, years=6)
    index = Q * numbers * np.random.default_rng(3).lognormal(0, 0.3, numbers.shape)

    def traced(parameters):
        table = np.empty_like(numbers)
        table[-1, :, 0], table[:-1, -1, 0] = np.split(np.exp(parameters[3:]), [6])
        for year, age in np.ndindex(5, 5):
            year = 4 - year
            table[year, age] = (table[year + 1, age + 1] * np.exp(M[age] / 2) + catch[year, age]) * np.exp(M[age] / 2)
        return table

    def objective(parameters):
        residuals = np.log(index / traced(parameters)) - parameters[[0, 1, 2, 2, 2, 2], None]
        return (index.size * np.log(np.mean(residuals**2)) + parameters[:3] @ parameters[:3]) / 2

    theirs = minimize(objective, np.r_[np.zeros(3), np.full(11, 4.0)])
    assert_allclose(Cohort().fit(index, catch, M, False)[0], traced(theirs.x), rtol=0.02)


def test_a_lane_that_fails_gets_finite_numbers_and_spoils_no_other():
    numbers, catch = history(True)
    fitted, _, failed = Cohort().fit(Q * numbers * [1, 1], catch * [1, np.nan], M * [1, 1], True)
    assert failed.tolist() == [False, True]
    assert np.isfinite(fitted).all()
    assert_allclose(fitted[..., :1], numbers, rtol=1e-4)


@pytest.mark.parametrize("stock", WITH_AGES)
@pytest.mark.parametrize("keys", [{}, ICES])
def test_with_perfect_data_only_pope_s_approximation_is_left(stock, keys):
    def stop_and_go(stock):
        return Advice(f=0.4 * (stock.year % 4 > 0) * (stock.ssb > 0))

    if stock == "LifeHistory":  # its random start would be a break in every cohort
        stock = model(numbers_sd=0.0)
    keys = keys | {"shocks.failure_years": [2, 3], "advice.tac": False}  # Pope's error grows with F: hold F
    _, ratio = assessments(stock, stop_and_go, Cohort(), keys, years=12)
    assert_allclose(ratio, 1, atol=0.05)


def test_last_year_s_f_is_estimated_season_by_season():
    rule, seen = watch(lambda stock: stock.estimate.last_f, lambda _: Advice(f={"winter": 0.3}))
    run(model("GulfCod", noise=0.0), rule, estimator=Cohort())
    assert_allclose(np.transpose(seen[10]), [[0.3, 0]] * 4, atol=0.015)


@pytest.mark.parametrize("stock", WITH_AGES)
def test_in_closed_loop_few_fits_fail(stock):
    result, ratio = assessments(stock, IcesMsy(), Cohort(), ICES, observation=SURVEY, years=15, replicates=range(40))
    assert failures(result).mean() < 0.01
    assert 0.4 < result.catch.mean() / result.points.msy < 1.5
    assert 0.8 < np.median(ratio) < 1.25


@pytest.mark.parametrize("kind", [Cohort, Production])
def test_the_real_assessments_take_no_numbers_f_or_recruits_from_the_truth(kind):
    class Blind(kind):
        def __call__(self, evidence):
            seasons = [replace(season, numbers=season.numbers * np.nan) for season in evidence.truth.seasons]
            truth = replace(evidence.truth, seasons=seasons, last_f=None, past_recruits=None)
            return super().__call__(evidence._replace(truth=truth))

    seeing, blind = (
        run("GulfCod", IcesMsy(), ICES, 4, observation=SURVEY, estimator=each()).catch for each in (kind, Blind)
    )
    assert_array_equal(seeing, blind)


def test_a_lane_does_not_depend_on_its_neighbours():
    together, alone = (
        run("GulfCod", BiomassTarget(), None, 8, lanes, observation=SURVEY, estimator=Cohort()).catch
        for lanes in (range(12), range(5, 6))
    )
    assert_array_equal(together[:, 5:6], alone)


@pytest.mark.parametrize("change", [{"years": 8}, {"plateau": 50}, {"prior_sd": 0.1}])
def test_every_key_changes_the_catch(change):
    usual, changed = (
        run("LifeHistory", IcesMsy(), years=2, observation=SURVEY, estimator=Cohort(**keys)).catch
        for keys in ({}, change)
    )
    assert not np.allclose(usual, changed)


def test_a_model_without_ages_is_refused():
    with pytest.raises(InputError, match="Cohort needs a model with ages, and myers_cod has none"):
        run("MyersCod", IcesMsy(), estimator=Cohort())
