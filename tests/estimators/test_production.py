from functools import cache

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize

from harvest_rules import BiomassTarget, IcesMsy
from mse import Production, management_points
from mse.estimators.production import ProductionEstimate
from mse.population.fishing import Order
from tests.closed_loop import ICES, PAPERS, SURVEY, assessments, failures, model, run

MSY, RATE, Q = 100.0, 0.2, 0.5
TRUTH = np.log([MSY, RATE, Q * MSY / RATE, 1.0])
EFFORT = np.concatenate([np.linspace(0.2, 2.2, 16), np.full(13, 0.5)])  # down and up again: informative


def production(biomass, msy, b_msy, n):
    """In the textbook form, by carrying capacity."""
    if n == 1:
        return msy * np.e * biomass / (np.e * b_msy) * np.log(np.e * b_msy / biomass)
    depletion = biomass / (b_msy * n ** (1 / (n - 1)))
    return msy * n ** (n / (n - 1)) / (n - 1) * (depletion - depletion**n)


def history(shape, sd=0.0, lanes=1):
    biomass, catch = [1.7 * MSY / RATE], []
    for effort in EFFORT:
        catch.append(effort * RATE * biomass[-1])
        biomass.append(biomass[-1] + production(biomass[-1], MSY, MSY / RATE, shape) - catch[-1])
    error = np.exp(sd * np.random.default_rng(1).normal(size=(len(biomass), lanes)))
    return Q * np.c_[biomass] * error, np.c_[catch] * np.ones(lanes), biomass[-1]


@pytest.mark.parametrize("shape", [0.5, 1.0, 2.0, 3.0])
def test_error_free_data_overrule_wrong_priors(shape):
    index, catch, biomass = history(shape)
    estimator, prior = Production(shape=shape), np.c_[TRUTH + np.array([0.3, -0.3, 0.4, 0])]
    fitted, failed = estimator.fit(index, catch, prior, prior)
    assert not failed.any()
    assert_allclose(fitted[:3, 0], TRUTH[:3], atol=1e-4)
    assert_allclose(estimator.filter(fitted, index, catch)[0], biomass / (MSY / RATE), rtol=1e-4)


@pytest.mark.parametrize("shape", [1.0, 2.0])
def test_the_batched_fit_agrees_with_scipy(shape):
    def objective(parameters, index, catch):
        msy, rate, index_at_msy, odds = np.exp(parameters)
        q, errors = index_at_msy * rate / msy, []
        biomass = index[0] / q
        for surveys, (seen, taken) in enumerate(zip(index[1:], catch, strict=True), 2):
            biomass = max(biomass + production(biomass, msy, msy / rate, shape) - taken, 1e-9)
            errors.append(np.log(seen / q / biomass))
            biomass *= np.exp(errors[-1] * (odds + 1 / surveys) / (odds + 1))
        away = (parameters - TRUTH) / [0.2, 0.2, 0.2, 2]
        return len(errors) / 2 * np.log(np.mean(np.square(errors))) + away @ away / 2

    index, catch, _ = history(shape, sd=0.2, lanes=5)
    prior = np.c_[TRUTH] * np.ones(5)
    fitted, failed = Production(shape=shape).fit(index, catch, prior, prior)
    assert not failed.any()
    for ours, *data in zip(fitted.T, index.T, catch.T, strict=True):
        theirs = minimize(objective, TRUTH, tuple(data))
        assert objective(ours, *data) == pytest.approx(theirs.fun, abs=0.01)
        assert_allclose(ours[:3], theirs.x[:3], atol=0.01)


@pytest.mark.parametrize("overfished", [1, 8])
def test_the_filter_s_derivatives(overfished):
    index, catch, _ = history(1.5, sd=0.2)
    estimator, catch = Production(shape=1.5), overfished * catch
    terms = estimator.filter(np.c_[TRUTH], index, catch)[1]
    for which, step in enumerate(1e-6 * np.eye(4)):
        up, down = (estimator.filter(np.c_[TRUTH + each], index, catch)[1][:, -1] for each in (step, -step))
        assert_allclose(terms[:, which], (down - up) / 2e-6, atol=1e-6)


def test_the_forecast_meets_every_kind_of_order():
    points = management_points(model())

    def forecast(status, *orders, basis="catch"):
        estimate = ProductionEstimate(np.array([status]), np.array([MSY]), np.array([RATE]), 2.0, points, 0.8)
        return estimate.forecast([Order(*order) for order in orders], basis, 5.0)

    half = ("f", points.f_msy / 2)
    steady = forecast(1.0, half, half)
    assert_allclose([sum(steady.taken), steady.next_year().ssb], [[MSY], [points.b_msy]])
    assert_allclose(forecast(1.0, ("landings", 80.0)).f, points.f_msy)
    assert_allclose(forecast(1.0, ("catch", 50.0), basis="landings").taken, 40)
    assert_allclose(forecast(1.5, ("leave", 1.2 * points.b_msy), half).next_year().ssb, 1.2 * points.b_msy)
    assert_allclose(forecast(0.5, ("leave", points.b_msy)).taken, 0)
    emptied = forecast(1.0, ("catch", 1e9))
    assert_allclose(emptied.f, 5)
    assert 0 < emptied.next_year().status < 0.1


@cache
def closed_loop(stock):
    return assessments(stock, IcesMsy(), Production(), ICES, observation=SURVEY, years=15, replicates=range(40))


@pytest.mark.parametrize("stock", [*PAPERS, "LifeHistory"])
def test_in_closed_loop_few_fits_fail(stock):
    result, _ = closed_loop(stock)
    assert failures(result).mean() < 0.05
    assert 0.4 < result.catch.mean() / result.points.msy < 1.5


OVERFISHED = pytest.mark.xfail(strict=True, reason="a fit to total biomass overstates the SSB of an overfished stock")


@pytest.mark.parametrize(
    "stock",
    ["GulfCod", "Mackerel", "ArcticCod", pytest.param("CoastalCod", marks=OVERFISHED), "MyersCod", "LifeHistory"],
)
def test_in_closed_loop_the_ssb_is_about_right(stock):
    assert 2 / 3 < np.median(closed_loop(stock)[1]) < 1.5


def test_a_lane_does_not_depend_on_its_neighbours():
    together, alone = (
        run("GulfCod", BiomassTarget(), None, 8, lanes, observation=SURVEY, estimator=Production()).catch
        for lanes in (range(12), range(5, 6))
    )
    assert_array_equal(together[:, 5:6], alone)


@pytest.mark.parametrize("change", [{"shape": 2.0}, {"years": 12}, {"prior_sd": 0.4}])
def test_every_key_changes_the_catch(change):
    usual, changed = (
        run("LifeHistory", IcesMsy(), years=2, observation=SURVEY, estimator=Production(**keys)).catch
        for keys in ({}, change)
    )
    assert not np.allclose(usual, changed)
