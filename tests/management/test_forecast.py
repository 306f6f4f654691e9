from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_frame_equal

import mse
from harvest_rules import ConstantF
from mse import Advice, AdviceCycle, Assessed, Cohort, Estimator, Forecast, Perfect, Production, Shortcut, StateSpace
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.request import request
from mse.engine.scenario import STAGES
from tests.closed_loop import ICES, PAPERS, model, run, watch
from tests.stocks import constant_stock, made_up


def test_a_forecast_is_baranov_with_geometric_mean_recruits():
    rule, seen = watch(lambda stock: (stock.estimate.seasons[0].numbers[:, 0], stock.forecast(0.3, years=3)[:, 0]))
    result, tables = run("LifeHistory", rule, years=12), model().assessment
    numbers, forecast = seen[12]
    f, weight = 0.3 * tables.fishing_mortality[:, 0] / 0.2, tables.catch_weight[:, 0]
    for catch in forecast:
        survivors = numbers * np.exp(-f - 0.2)
        assert catch == pytest.approx(weight @ ((numbers - survivors) * f / (f + 0.2)))
        numbers = np.array([np.prod(result.recruits[2:, 0]) ** 0.1, *survivors[:-2], survivors[-2:].sum()])


@pytest.mark.parametrize("stock", PAPERS)
def test_with_perfect_knowledge_and_a_steady_f_this_year_is_foreseen(stock):
    rule, seen = watch(lambda stock: (stock.ssb, stock.biomass, stock.forecast(0.3)[0]), lambda _: Advice(f=0.3))
    result = run(stock, rule)
    for year in range(2, 11):
        assert_allclose(seen[year], [result.ssb[year - 1], result.biomass[year - 1], result.catch[year - 1]])


def recruits_seen(keys, stock="LifeHistory", year=8, **stages):
    """The numbers that the rule sees in that year with ICES's lags, and the run."""
    rule, seen = watch(lambda stock: stock.estimate.seasons[0].numbers * stock.estimate.scale)
    keys = ICES | {f"forecast.{key}": value for key, value in keys.items()}
    result = run(stock, rule, keys, years=year, **stages)
    return seen[year], result


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        ({"recruits": 123.0}, lambda known: 123),
        ({"recruit_years": 3}, lambda known: np.exp(np.log(known[-3:]).mean(axis=0))),
        ({"recruits": "median", "recruit_years": 4}, lambda known: np.median(known[-4:], axis=0)),
        ({"recruits": "resample", "recruit_years": 4}, lambda known: np.median(known[-4:], axis=0)),
        ({"recruit_years": 1, "replace_recruits": 2}, lambda known: known[-3]),
    ],
)
def test_new_year_classes_are_as_assumed(keys, expected):
    numbers, result = recruits_seen(keys)
    assert_allclose(numbers[0], expected(result.recruits[:6]))


def test_a_number_of_recruits_is_not_scaled_by_the_assessments_error():
    assert_allclose(recruits_seen({"recruits": 123.0}, estimator=Shortcut(bias=1.0))[0][0], 123)


def test_a_replaced_class_keeps_its_estimated_survival():
    same_f = AdviceCycle(tac=False)
    usual, result = recruits_seen({"intermediate_f": 0.2}, advice=same_f)
    replaced, _ = recruits_seen({"intermediate_f": 0.2, "recruits": 500.0, "replace_recruits": 2}, advice=same_f)
    assert_allclose(replaced[2:4] / usual[2:4], 500 / result.recruits[[5, 4]])
    assert_allclose(replaced[4:], usual[4:])


@pytest.mark.parametrize("first_age", [0, 1, 3])
def test_with_the_curve_the_forecast_of_a_stock_without_noise_is_exact(first_age):
    ages = (first_age + 2, first_age + 5)
    stock = constant_stock(made_up(first_age), 0.3, ages, curve="ricker", curve_a=2.0, curve_b=1e-5)
    numbers, result = recruits_seen({"recruits": "curve", "replace_recruits": 1}, stock)
    assert_allclose(numbers[0], result.recruits[-1])
    assert_allclose(result.f[3:], 0.2)


def test_a_long_window_reaches_back_through_the_whole_assessment():
    stock = constant_stock(made_up(), 0.3, (3, 6), years=50, varied=True, curve_a=2.0, curve_b=2.5e4)
    numbers, _ = recruits_seen({"recruit_years": 99}, stock, year=2)
    assert_allclose(numbers[0], np.exp(np.log(stock.assessment.recruits).mean()))


@pytest.mark.parametrize("estimator", [Perfect(), Production()], ids=repr)
def test_the_intermediate_year_takes_its_f_and_not_its_tac(estimator):
    def tac(agreed, **forecast):
        keys = ICES | {"advice.agreed": [agreed]} | {f"forecast.{key}": value for key, value in forecast.items()}
        return run(model(noise=0.0), ConstantF(f=0.2), keys, years=2, estimator=estimator).tac[1, 0]

    steady = model().past[-1].value("catch").item()
    assert tac(9000.0) < 0.95 * tac(steady)
    assert tac(9000.0, intermediate_f="last") == pytest.approx(tac(steady), rel=1e-4)
    assert tac(9000.0, intermediate_f=0.1) == tac(10.0, intermediate_f=0.1) > tac(steady)


@pytest.mark.parametrize("stock", ["LifeHistory", "GulfCod"])
@pytest.mark.parametrize("estimator", [Shortcut(), Production(), Cohort()], ids=["shortcut", "production", "cohort"])
@pytest.mark.parametrize(("data_lag", "advice_lag"), [(0, 1), (0, 2), (1, 1), (2, 0)])
def test_any_estimator_takes_any_intermediate_f_at_any_lag(stock, estimator, data_lag, advice_lag):
    """More fishing between the data and the advice leaves a smaller stock."""

    def ssb(intermediate_f):
        rule, seen = watch(lambda stock: stock.ssb)
        keys = {"advice.data_lag": data_lag, "advice.advice_lag": advice_lag, "advice.agreed": [3000.0] * 2}
        run(stock, rule, keys | {"forecast.intermediate_f": intermediate_f}, 3, range(1), estimator=estimator)
        return seen[3].item()

    assert ssb(0.0) > ssb("last") > ssb(2.0)


def lacking_its_first_recruits():
    """Its curve gives about 100,000 recruits, and each past year had 50,000."""
    return constant_stock(made_up(), 0.3, (3, 6), years=20, curve="hockey_stick", curve_a=1e5, curve_b=1.0, f_msy=0.3)


@pytest.mark.parametrize("recruit_years", [10, 11])
@pytest.mark.parametrize(
    ("estimator", "data_lag", "advice_lag", "is_replaced"),
    [
        (Perfect(), 0, 1, True),
        (Shortcut(sd=0), 0, 1, True),
        (Shortcut(sd=0), 0, 0, True),
        (Perfect(), 1, 1, False),  # year 1 has been fished and reported
        (Cohort(), 0, 1, False),  # it has a survey of them
    ],
)
def test_a_class_without_data_is_replaced_whatever_the_keys(
    estimator, data_lag, advice_lag, is_replaced, recruit_years
):
    def of_year_1(stock):
        """The recruits of year 1, worked back from their survivors in the advice year."""
        estimate, age = stock.estimate, stock.year - 1
        fished = [(year[0], row) for row, year in enumerate(estimate.projected_years)]
        survival = np.prod([season.survivors[row] / season.exposed.numbers[row] for season, row in fished], axis=0)
        return estimate.seasons[0].numbers[age] / survival

    rule, seen = watch(of_year_1)
    keys = {"advice.data_lag": data_lag, "advice.advice_lag": advice_lag, "forecast.recruit_years": recruit_years}
    year = 1 + data_lag + advice_lag
    result = run(lacking_its_first_recruits(), rule, keys, years=year, estimator=estimator)
    assert_allclose(result.recruits[0], 1e5)
    assert_allclose(seen[year], 5e4 if is_replaced else 1e5, rtol=1e-9 if is_replaced else 0.2)


def test_with_an_intermediate_f_the_rule_waits_for_all_the_data():
    result = run("LifeHistory", ConstantF(f=0.2), ICES | {"forecast.intermediate_f": 0.05}, years=2)
    assert_allclose(result.f[0], 0.05)
    assert np.isfinite(result.tac[:, 0]).tolist() == [False, True]


def test_a_stochastic_forecast_without_any_uncertainty_is_the_plain_one():
    stock = constant_stock(made_up(), 0.3, (3, 6), curve_a=5e4, curve_b=1.0, f_msy=0.3)
    keys = ICES | {"forecast.recruits": "resample"}
    plain, drawn = (run(stock, ConstantF(f=0.2), keys | {"forecast.draws": draws}) for draws in (None, 7))
    assert_allclose(drawn.catch, plain.catch)


@dataclass(frozen=True, kw_only=True)
class SeesAFifth(Estimator):
    def __call__(self, evidence):
        truth = evidence.truth
        fifth = truth.holding(numbers=0.2 * truth.seasons[0].numbers)
        return Assessed(replace(fifth, past_recruits=0.2 * truth.past_recruits))


def recruiting_at_3():
    return constant_stock(made_up(3), 0.3, (5, 8), curve="beverton_holt", curve_a=2.0, curve_b=1e-5, f_msy=0.3)


@pytest.mark.parametrize(
    ("estimator", "seen_share"),
    [(Perfect(), 1), (SeesAFifth(), 0.2), (Shortcut(sd=0, bias=-0.8), 0.2), (Shortcut(sd=0, retro=0.5), 1.3)],
    ids=["perfect", "own", "bias", "retro"],
)
def test_the_curve_is_given_the_ssb_that_the_estimator_saw(estimator, seen_share):
    """The stock is at equilibrium. The class after the estimate was spawned two years before it."""
    stock = recruiting_at_3()
    rule, seen = watch(lambda stock: stock.estimate.new_recruits(1) * stock.estimate.scale)
    run(stock, rule, {"forecast.recruits": "curve"}, years=1, estimator=estimator)
    assert_allclose(seen[1], stock.stock_recruit()(seen_share * stock.past[-2].value("ssb").item()), rtol=1e-4)


@pytest.mark.parametrize("estimator", [Cohort(), StateSpace()], ids=["cohort", "state_space"])
def test_a_fitted_estimator_gives_its_own_past_ssb(estimator):
    """A closure makes the stock grow, so each year's SSB is unlike the next."""
    rule, seen = watch(lambda stock: [stock.estimate.past_ssb(ago) for ago in (3, 2, 1)], lambda _: Advice(f=0.05))
    result = run(model(noise=0.0), rule, {"advice.tac": False}, years=5, estimator=estimator, replicates=range(1))
    assert (result.ssb[2:4] > 1.07 * result.ssb[1:3]).all()
    assert_allclose(seen[5], result.ssb[1:4], rtol=0.03)


@pytest.mark.parametrize("years", [5, (-5, -2), (-5, None)], ids=str)
def test_the_pool_of_year_classes_is_the_estimators_own(years):
    keys = {"recruit_years": years, "recruits": "median"}
    exact, fifth = (recruits_seen(keys, model(noise=0.0), 2, estimator=each)[0] for each in (Perfect(), SeesAFifth()))
    assert_allclose(fifth[0], 0.2 * exact[0])


def test_the_forecast_is_shown_no_true_numbers():
    shown = []

    class Spy(Forecast):
        def __call__(self, estimate, known):
            shown.append(known)
            return super().__call__(estimate, known)

    run("GulfCod", ConstantF(f=0.2), ICES, years=4, forecast=Spy(weight_years=2))
    seasons = [season.tables for known in shown for year in known.measured for season in year]
    assert len(seasons) == 4 * 2 * len(model("GulfCod").seasons)
    assert all(np.isnan(each.numbers).all() and each.unchanged is None and not each.next_recruits for each in seasons)


def test_the_forecast_records_what_it_assumed():
    rule, seen = watch(lambda stock: stock.estimate.record)
    keys = {"recruits": "resample", "recruit_years": 4, "replace_recruits": 1, "weight_years": 3}
    run("LifeHistory", rule, ICES, years=8, forecast=Forecast(**keys))
    assert seen[8] == (6, 6, "median", (2, 5), 1, (4, 6), None, None)


@pytest.mark.parametrize("words", ["", "advice=ices estimator=shortcut", "estimator=cohort observation=survey"])
def test_typing_every_default_changes_nothing(words):
    words = ["model=life_history", "rule=ices_msy", "years=4", "replicates=3", *words.split()]
    plain = mse.run(*words)
    builder = Builder(compose(request(words, {})))
    scenario = builder.from_nodes(builder.nodes({}))
    typed = {stage: getattr(scenario, stage).values() for stage in STAGES}
    assert typed["forecast"]["recruits"] == "geometric_mean"
    for keys in (typed, {"forecast": {"recruits": None}}):
        assert_frame_equal(mse.run(*words, **keys).trajectories, plain.trajectories)
