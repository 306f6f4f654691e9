"""Each rule against cases worked out from its published definition."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import harvest_rules as rules
from mse import InputError, management_points
from tests.closed_loop import model, run


def assessed(ssb, **more):
    return SimpleNamespace(ssb=np.array(ssb, float, ndmin=1), **more)


def surveyed(index, last_tac=1000.0, lowest=1.0, length=np.nan):
    data = SimpleNamespace(past_index=np.array([[5 * lowest], [lowest]]), mean_length=lambda above: np.array([length]))
    return SimpleNamespace(index=np.array(index, float)[:, None], last_tac=np.array([last_tac]), data=data)


def test_ices_msy():
    stock = assessed([0, 30, 50, 100, 400])
    advice = rules.IcesMsy(f=0.3, btrigger=100.0)(stock)
    assert_allclose(advice.f, [0, 0.09, 0.15, 0.3, 0.3])
    assert advice.flags["F reduced"].tolist() == [True, True, True, False, False]
    closing = rules.IcesMsy(f=0.3, btrigger=100.0, close_below_blim=True, blim=50.0)(stock)
    assert_allclose(closing.f, [0, 0, 0.15, 0.3, 0.3])
    with pytest.raises(InputError, match="close_below_blim"):
        rules.IcesMsy(blim=50.0)


@pytest.mark.parametrize(
    "rule", [rules.HockeyStick(f=0.3, limit=100.0, trigger=400.0), rules.FortyTen(f=0.3, b0=1e3, line="f")]
)
def test_f_rises_in_a_line_from_limit_to_trigger(rule):
    advice = rule(assessed([50, 100, 200, 400, 900]))
    assert_allclose(advice.f, [0, 0, 0.1, 0.3, 0.3])
    assert advice.flags["closed"].tolist() == [True, True, False, False, False]


def test_the_councils_forty_ten_is_a_line_in_catch():
    depletion = np.array([0, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.9])
    stock = assessed(1e3 * depletion, forecast=lambda f: np.full((1, 8), 100 * f))
    assert_allclose(rules.FortyTen(f=1.0, b0=1e3)(stock).catch, [0, 0, 44.4, 66.7, 80, 88.9, 100, 100], atol=0.05)


@pytest.mark.parametrize(("flat", "shares"), [(True, [0.25, 0.25, 0.5, 1]), (False, [0.25, 0.4, 0.5, 1])])
def test_a_floor_on_f_below_blim(flat, shares):
    """Rules B and C of ICES's evaluation of North Sea plans, 2019."""
    rule = rules.IcesMsy(f=0.4, btrigger=100.0, blim=50.0, floor=0.25, flat_below_blim=flat)
    assert_allclose(rule(assessed([10, 40, 50, 200])).f, 0.4 * np.array(shares))


@pytest.mark.parametrize("stock", ["LifeHistory", "ArcticCod", "GulfCod"])
def test_the_blim_clause_leaves_blim_or_closes(stock):
    quiet = model(stock, noise=0.0)
    after = 0 if stock == "GulfCod" else 1  # it spawns at the end of the first fishery

    def next_ssb(rule):
        result = run(quiet, rule, years=2)
        return result.ssb[after, 0], result.f[0, 0]

    (unfished, _), (plain, _) = (next_ssb(rules.IcesMsy(f=f, btrigger=1.0)) for f in (0.0, 0.5))
    between = (unfished + plain) / 2
    clauses = [
        rules.IcesMsy(f=0.5, btrigger=1.0, blim_clause=True, blim=b) for b in (0.9 * plain, between, 2 * unfished)
    ]
    (_, idle), (held, _), (_, closed) = map(next_ssb, clauses)
    assert (idle, held, closed) == pytest.approx((0.5, between, 0))


def test_the_arctic_plans_limit_cannot_hold_f_below_its_floor():
    def first_f(**keys):
        rule = rules.ArcticCodPlan(bpa=2e4, **keys)
        return run(model(noise=0.0), rule, {"advice.last_tac": 100.0}, years=1).f[0, 0]

    assert first_f() == pytest.approx(0.3)
    assert first_f(min_f=0.0) < 0.01
    assert first_f(f=0.1, high_f=0.1) == pytest.approx(0.1, rel=0.15)  # the floor is no target


@pytest.mark.parametrize(("k", "warned"), [(0.31, False), (0.32, True)])
def test_rfb_is_not_for_fast_growers(k, warned):
    assert bool(rules.Rfb().cautions(management_points(model(growth_k=k)))) == warned


def test_a_hockey_stick_with_no_slope_is_a_step():
    assert_allclose(rules.HockeyStick(f=0.3, limit=100.0, trigger=80.0)(assessed([90, 101])).f, [0, 0.3])


def test_escapement():
    assert_allclose(rules.Escapement(escapement=100.0, fraction=0.5)(assessed([60, 100, 300])).catch, [0, 0, 100])
    capped = run("LifeHistory", rules.Escapement(escapement=0.0, fraction=1.0, max_f=0.25))
    assert_allclose(capped.f, 0.25)
    assert capped.events["rule: F capped"].all()


@pytest.mark.parametrize(
    ("ssb", "f", "catches", "last_tac", "published"),
    [
        (1_227_000, 0.4 + 0.2 * 307 / 460, (761080, 674767, 633166), 725000, 689672),
        (1_373_000, 0.4 + 0.2 * 453 / 460, (1059716, 866192, 745559), 738000, 885600),
        (700_000, 0.4, (504244, 528049, 557768), 885600, 708480),
        (450_572, 0.3918, (287330, 309101, 338329), 453427, 311587),
    ],
)
def test_the_published_arctic_cod_advice(ssb, f, catches, last_tac, published):
    def forecast(asked, years=1):
        if years == 1:  # at the floor, which was not published and did not bind
            return np.array([[catches[0] * asked / f]])
        assert (asked.item(), years) == (pytest.approx(f, abs=5e-5), 3)
        return np.array(catches, float)[:, None]

    stock = assessed(ssb, forecast=forecast, last_tac=np.array([last_tac], float))
    # The published forecasts are themselves rounded to the tonne: the first case's mean is 689671.
    assert rules.ArcticCodPlan(bpa=460_000.0)(stock).catch.item() == pytest.approx(published, abs=1)


@pytest.mark.parametrize(
    ("index", "tac"), [([99, 9, 10, 11, 10, 12], 1100), ([10, 10, 10, 20, 20], 1200), ([10, 10, 10, 1, 1], 800)]
)
def test_two_over_three(index, tac):
    assert_allclose(rules.TwoOverThree()(surveyed(index)).catch, tac)


@pytest.mark.parametrize(
    ("index", "lowest", "tac"),
    [
        ([10, 10, 10, 18, 18], 1, 900),
        ([10, 10, 10, 40, 40], 1, 1200),
        ([10, 10, 10, 10, 10], 1, 700),
        ([10, 10, 10, 7, 7], 10, 1000 * 0.7 * 0.5 * 0.5),  # the safeguard lifts the limit on change
    ],
)
def test_rb(index, lowest, tac):
    assert_allclose(rules.Rb()(surveyed(index, lowest=lowest)).catch, tac)


def test_rfb():
    rule, index = rules.Rfb(multiplier=0.95, lc=40.0, linf=80.0), [10, 10, 10, 11, 11]
    assert_allclose(rule(surveyed(index, length=45)).catch, 1000 * 1.1 * 45 / 50 * 0.95)
    assert_allclose(rule(surveyed(index)).catch, 1000 * 1.1 * 0.95)  # no catch to measure


@pytest.mark.parametrize(("k", "multiplier"), [(0.19, 0.95), (0.2 - 1e-15, 0.9), (0.3, 0.9)])
def test_the_rfb_multiplier_follows_growth(k, multiplier):
    points = SimpleNamespace(growth_k=k, first_capture_length=40.0, linf=80.0)
    assert rules.Rfb().defaults(points)["multiplier"] == multiplier


def test_chr():
    rule = rules.Chr(harvest_rate=0.2)
    assert_allclose(rule(surveyed([1, 9000])).catch, 900)
    assert_allclose(rule(surveyed([1, 7000], lowest=10_000)).catch, 350)


def test_index_slope():
    index = [50, 3, 5, 4, 7, 6]
    slope = np.polyfit(range(5), np.log(index[1:]), 1)[0]
    assert_allclose(rules.IndexSlope(gain=2.0)(surveyed(index)).catch, 1000 * (1 + 2 * slope))
    assert rules.IndexSlope()(surveyed([9, 9, 9, 0, 0])).catch == 0


@pytest.mark.parametrize(("mean", "tac"), [(25, 125), (50, 500), (100, 1000), (150, 1500)])
def test_index_target(mean, tac):
    index = [999, mean - 2, mean - 1, mean, mean + 1, mean + 2]
    assert_allclose(rules.IndexTarget(catch=1000.0, target=100.0)(surveyed(index)).catch, tac)


def test_the_constant_strategies_hold_what_they_name():
    assert_allclose(run("GulfCod", rules.ConstantF(f=0.3, summer_share=0.8)).f, 0.3)
    assert_allclose(run("GulfCod", rules.SeasonalF(summer_f=0.1, winter_f=0.25)).f, 0.35)
    assert_allclose(run("GulfCod", rules.BiomassTarget(target=100_000.0), years=3).ssb, 100_000)
    quota = run("GulfCod", rules.ConstantCatch(catch=20_000.0))
    assert_allclose([quota.catch, quota.tac], 20_000)


def test_defaults_come_from_the_model():
    points = management_points(model("ArcticCod"))
    assert rules.ArcticCodPlan().unset(points) == {"bpa": 460_000}
    assert rules.IcesMsy(f=0.1).unset(points) == {"btrigger": 460_000}


@pytest.mark.parametrize(
    "rule", [rules.SeasonalF(), rules.ConstantF(summer_share=0.5), rules.ConstantCatch(other_f=0.1), rules.Rfb()]
)
def test_a_rule_that_the_model_cannot_serve_is_refused(rule):
    with pytest.raises(InputError, match="needs a model with"):
        run("MyersCod", rule)
