from dataclasses import dataclass, fields, replace
from itertools import product

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from harvest_rules import BiomassTarget, ConstantCatch, ConstantF, IcesMsy
from mse import Advice, Assessed, Estimator, InputError
from mse.engine.lanes import Chunk
from mse.engine.loop import run_chunk
from mse.population.shocks import CHANGING
from mse.reference.defaults import prepare
from tests.closed_loop import ICES, SURVEY, failures, model, run, scripted, watch

LAGS = list(product(range(4), range(4)))


@dataclass(frozen=True, kw_only=True)
class Failing(Estimator):
    """Fails in lane 0 in these years, and then sees almost no fish there."""

    years: tuple[int, ...]

    def __call__(self, evidence):
        lanes = np.arange(len(evidence.truth.biomass))
        failed = (lanes == 0) & (evidence.data.survey_year in self.years)
        return Assessed(evidence.truth.scaled(np.where(failed, 1e-3, 1.0)), failed)


def lagged(data_lag, advice_lag, **more):
    return {f"advice.{key}": value for key, value in dict(data_lag=data_lag, advice_lag=advice_lag, **more).items()}


@pytest.mark.parametrize("interval", [1, 2, 3])
@pytest.mark.parametrize(("data_lag", "advice_lag"), LAGS)
def test_advice_uses_the_right_years(data_lag, advice_lag, interval):
    rule, seen = watch(
        lambda stock: (stock.index[-1], stock.data.catch[-1], stock.last_tac),
        lambda stock: Advice(catch=3000.0 + stock.year),
    )
    keys = lagged(data_lag, advice_lag, interval=interval, agreed=[2500.0, 2600.0])
    result, advised = run("LifeHistory", rule, keys, years=15), list(range(3, 16, interval))
    assert list(seen) == advised
    tacs = [2500, 2600, *(3000 + max(each for each in advised if each <= year) for year in range(3, 16))]
    assert_allclose(result.catch.T, [tacs] * 4)
    assert_allclose(result.tac, result.catch)

    def true(variable, year):
        return getattr(result, variable)[year - 1] if year > 0 else model().past[year - 1].value(variable).item()

    for year, (index, catch, last_tac) in seen.items():
        assessed_in = year - advice_lag
        assert_allclose(index, true("biomass", assessed_in - data_lag))
        assert_allclose(catch, true("catch", min(assessed_in - data_lag, assessed_in - 1)))
        assert_allclose(last_tac, tacs[year - 2])


@pytest.mark.parametrize(("data_lag", "advice_lag"), LAGS)
def test_with_steady_recruitment_the_forecast_bridges_any_lag(data_lag, advice_lag):
    rule, seen = watch(lambda stock: stock.ssb, lambda stock: Advice(f=0.1 * (1 + stock.year % 3)))
    result = run(model(noise=0.0, steepness=1.0), rule, lagged(data_lag, advice_lag), years=12)
    assert_allclose(list(seen.values()), result.ssb)
    assert_allclose(result.f[:, 0], 0.1 * (1 + np.arange(1, 13) % 3))


@pytest.mark.parametrize("estimator", [mse.Perfect(), mse.Shortcut(), mse.Production(), mse.Cohort()])
@pytest.mark.parametrize(("data_lag", "advice_lag"), [(0, 1), (1, 0), (1, 1), (0, 3), (3, 2)])
def test_no_news_of_a_mortality_arrives_before_the_lag(data_lag, advice_lag, estimator):
    keys, last = lagged(data_lag, advice_lag), 2 + data_lag + advice_lag
    calm, struck = (
        run("GulfCod", IcesMsy(), keys | shock, years=last, estimator=estimator).tac
        for shock in ({}, {"shocks.mortality_year": 2})
    )
    assert_array_equal(calm[:-1], struck[:-1])
    assert (calm[-1] != struck[-1]).all()


@dataclass(frozen=True, kw_only=True)
class OfAnotherYear(Estimator):
    """Its estimate is the true stock of a year so many after the last survey, from a run that went the same way."""

    later: int
    stocks: object

    def __call__(self, evidence):
        year = evidence.data.survey_year + self.later
        return Assessed(self.stocks[year], year=year) if year in self.stocks else Assessed(evidence.truth)


@pytest.mark.parametrize(("data_lag", "advice_lag", "later"), [(1, 1, -1), (2, 0, -1), (0, 1, 1), (1, 2, 2), (1, 1, 2)])
def test_an_estimate_of_another_year_is_projected_once_through_each_year_to_the_advice(data_lag, advice_lag, later):
    stock, tacs = model(noise=0.0, steepness=1.0), scripted(*range(2000, 10_000, 1000))
    rule, stocks = watch(lambda stock: stock.estimate, tacs)
    run(stock, rule, years=8)
    rule, seen = watch(lambda stock: stock.ssb, tacs)
    scenario = mse.Scenario(stock, rule, estimator=OfAnotherYear(later=later, stocks=stocks))
    candidate = prepare(scenario.but(lagged(data_lag, advice_lag)))
    result = run_chunk(Chunk([candidate], [0], range(4), 8, 1, extras=("errors",)))
    assert_allclose(list(seen.values()), result.ssb)
    assert_allclose(result.variables["ssb_error"], 0, atol=1e-9)


@pytest.mark.parametrize("year", [-3, 2, 2024])
def test_an_estimate_of_a_year_out_of_reach_is_refused(year):
    class Misdated(Estimator):
        def __call__(self, evidence):
            return Assessed(evidence.truth, year=year)

    with pytest.raises(InputError, match=f"Misdated gave an estimate of year {year} .* from -2, .* to 1"):
        run("LifeHistory", ConstantF(f=0.2), ICES, estimator=Misdated())


def test_an_overshoot_is_unknown_until_it_is_reported():
    rule, seen = watch(lambda stock: stock.ssb, scripted(5000, 5000, 5000))
    keys, stock = {"implementation.bias": 0.5}, model(noise=0.0, steepness=1.0)
    result = run(stock, rule, keys | lagged(1, 0), years=3)
    assert_allclose(seen[3], result.ssb[2])
    run(stock, rule, keys | lagged(0, 1), years=3)
    assert (seen[3] > 1.02 * result.ssb[2]).all()


def test_the_tac_of_year_0_stands_for_its_unreported_catch():
    rule, seen = watch(lambda stock: (stock.ssb, stock.last_tac))
    stock = model(noise=0.0, steepness=1.0)
    result = run(stock, rule, ICES | {"advice.last_tac": stock.past[-1].value("catch").item()}, years=1)
    assert_allclose(seen[1][0], result.ssb[0])
    run(stock, rule, ICES | {"advice.last_tac": 100.0}, years=1)
    assert (seen[1][0] > 1.1 * result.ssb[0]).all()
    assert_allclose(seen[1][1], 100)


def test_under_f_control_the_last_tac_is_the_last_reported_catch():
    rule, seen = watch(lambda stock: stock.last_tac)
    result = run("LifeHistory", rule, ICES | {"advice.tac": False, "observation.catch_bias": -0.2})
    assert_allclose(seen[7], 0.8 * result.catch[4])
    assert_allclose(result.f, 0.2)
    assert "tac" not in result.variables


@pytest.mark.parametrize("basis", ["catch", "landings"])
@pytest.mark.parametrize("estimator", [mse.Perfect(), mse.Production(), mse.Cohort()])
def test_a_tac_counts_what_the_basis_says(basis, estimator):
    class Discarding(type(model())):
        def tables(self, now):
            tables = super().tables(now)
            return tables | {"landed_weight": 0.7 * tables["weight"]}

    keys = {"advice.basis": basis, "advice.tac": True}
    result = run(Discarding(noise=0.0), ConstantF(f=0.2), keys, estimator=estimator)
    assert_allclose(result.tac, getattr(result, basis))
    assert_allclose(result.landings, 0.7 * result.catch)
    assert_allclose(result.f, 0.2, rtol=0.15)  # mistaking the basis would be 30 % or more


@pytest.mark.parametrize(
    "rule", [BiomassTarget(target=1e7), ConstantCatch(catch=0.0)], ids=["biomass_target", "constant_catch"]
)
def test_a_floor_does_not_reopen_a_season_that_the_rule_closed(rule):
    floored = run("GulfCod", rule, {"limits.floor": 20_000.0})
    assert_allclose(floored.ssb, run("GulfCod", ConstantCatch(catch=20_000.0)).ssb)


@pytest.mark.parametrize("keys", [{}, {"advice.tac": False}])
def test_a_failed_fit_repeats_the_last_advice_and_is_counted(keys):
    rule = IcesMsy(btrigger=1e4)
    result = run("LifeHistory", rule, keys, estimator=Failing(years=(4, 5)))
    advice = result.f if keys else result.tac
    assert_array_equal(advice[3:5, 0], advice[2, 0])
    assert np.argwhere(failures(result)).tolist() == [[3, 0], [4, 0]]
    assert not result.events["rule: F reduced"].any()  # the placeholder was far below the trigger
    assert_array_equal(result.catch[:, 1:], run("LifeHistory", rule, keys, estimator=Failing(years=())).catch[:, 1:])


def test_a_first_fit_that_fails_keeps_the_last_tac_the_cap_and_the_closed_season():
    keys = {"advice.last_tac": 30_000.0, "limits.cap": 20_000.0}
    result = run("GulfCod", BiomassTarget(), keys, years=1, estimator=Failing(years=(1,)))
    assert_allclose(result.ssb[0, 0], run("GulfCod", ConstantCatch(catch=20_000.0)).ssb[0, 0])


def test_a_first_fit_that_fails_orders_the_last_f_that_is_known_and_not_the_true_one():
    """The agreed TAC of year 1 takes an F that management has not been told."""
    rule, _ = watch(lambda stock: stock.ssb, lambda stock: Advice(f=0.3))
    keys = {"advice.tac": False, "advice.agreed": [12_000.0]}
    result = run(model(f_start=0.15), rule, keys, years=2, estimator=Failing(years=(2,)))
    assert result.f[0, 0] > 0.25
    assert_allclose(result.f[1], [0.15, 0.3, 0.3, 0.3])
    waiting = ICES | {"advice.tac": False, "forecast.intermediate_f": 0.05, "implementation.bias": 1.0}
    result = run("LifeHistory", rule, waiting, years=2, estimator=Failing(years=(0,)))
    assert_allclose(result.f[:, 0], 2 * 0.05)  # the overshoot of year 1 is not ordered again, and then doubled


@pytest.mark.parametrize("data_lag", [0, 1])
def test_a_fitted_estimate_holds_no_true_numbers_in_its_later_seasons(data_lag):
    class SeesAFifth(Estimator):
        def __call__(self, evidence):
            first, later = evidence.truth.seasons
            seasons = [replace(first, numbers=0.2 * first.numbers), replace(later, next_recruits=1e9)]
            return Assessed(replace(evidence.truth, seasons=seasons))

    def later_season(estimator):
        rule, seen = watch(lambda stock: stock.estimate.seasons[1])
        run(model("GulfCod", noise=0.0), rule, lagged(data_lag, 0, tac=False), years=3, estimator=estimator)
        return seen[3]

    assert_allclose(later_season(SeesAFifth()).numbers, 0.2 * later_season(mse.Perfect()).numbers)
    assert np.all(later_season(SeesAFifth()).next_recruits < 1e9)


@pytest.mark.parametrize("bad", [np.nan, -1.0, np.inf])
def test_bad_advice_stops_the_run_and_says_where(bad):
    def faulty(stock):
        return Advice(catch=np.where((np.arange(4) == 2) & (stock.year == 6), bad, 100.0))

    with pytest.raises(InputError, match=rf"Rule faulty gave catch={bad} in year 6, replicate 253"):
        run("LifeHistory", faulty, replicates=range(250, 254))


@pytest.mark.parametrize(("advice", "message"), [(0.2, "should return Advice"), (Advice(f=np.ones(3)), "shape")])
def test_advice_of_the_wrong_form_is_refused(advice, message):
    with pytest.raises(InputError, match=message):
        run("LifeHistory", lambda stock: advice)


def test_branches_are_counted_where_they_act():
    result = run("LifeHistory", IcesMsy(btrigger=30_000.0), years=30)
    assert_array_equal(result.events["rule: F reduced"], result.ssb < 30_000)
    assert 0 < result.events["rule: F reduced"].mean() < 1


# Each key, a value for it, and what else it needs: other keys, or another model or estimator.
KEYS = {
    "limits.max_decrease": (0.01, {}),
    "limits.max_increase": (0.01, {}),
    "limits.max_decrease_tonnes": (10.0, {}),
    "limits.max_increase_tonnes": (10.0, {}),
    "limits.alternate": (True, {"limits.bank": 0.1}),
    "forecast.recruits": (1e3, ICES),
    "forecast.recruit_years": (2, ICES),
    "forecast.replace_recruits": (2, ICES),
    "forecast.intermediate_f": (0.1, ICES),
    "forecast.weight_years": (3, ICES),
    "forecast.selection_years": (3, {"gear.first_capture": 3}),
    "limits.floor": (3e4, {}),
    "limits.cap": (1e4, {}),
    "limits.bank": (0.1, {}),
    "limits.borrow": (0.1, {}),
    "limits.above_ssb": (1e6, {"limits.floor": 3e4}),
    **{
        f"observation.{field.name}": (0.4, {"estimator": mse.Cohort()})
        for field in fields(mse.Observation)
        if field.name != "length_sd"
    },
    "observation.length_sd": (0.4, {"rule": lambda stock: Advice(f=stock.data.mean_length() / 200)}),
    **{f"estimator.{key}": (0.3, {}) for key in ("sd", "rho", "bias", "age_sd", "retro")},
    **{f"shocks.{name}_{kind}": (-0.2, {}) for name in CHANGING for kind in ("step", "trend")},
    "shocks.trend_years": (2, {"shocks.m_trend": 0.1}),
    "shocks.change_year": (3, {"shocks.m_step": 0.2}),
    "advice.data_lag": (1, {}),
    "advice.advice_lag": (1, {}),
    "advice.interval": (2, {}),
    "advice.tac": (False, {}),
    "advice.agreed": ([1e4], {}),
    "advice.last_tac": (1e4, {"limits.max_increase": 0.1}),
    "advice.f_cap": (0.1, {}),
    **{f"implementation.{key}": (0.3, {"implementation.sd": 0.1}) for key in ("sd", "rho", "bias", "effort_cap")},
    "shocks.failure_years": ([2, 3], {}),
    "shocks.failure_chance": (0.3, {}),
    "shocks.failure_length": (1, {"shocks.failure_chance": 0.3}),
    "shocks.failure_survival": (0.5, {"shocks.failure_chance": 0.3}),
    "shocks.mortality_year": (2, {}),
    "shocks.mortality_share": (0.2, {"shocks.mortality_year": 2}),
    "shocks.warming_step": (1.0, {"model": "Mackerel"}),
    "shocks.warming_trend": (0.1, {"model": "Mackerel"}),
    "shocks.warming_year": (3, {"model": "Mackerel", "shocks.warming_step": 1.0}),
    "gear.mesh": (145.0, {"model": "ArcticCod"}),
    "gear.first_capture": (3, {}),
    "gear.shift": (1.0, {"model": "LifeHistory"}),
    "release.number": (1e4, {}),
    "release.years": ([2, 3], {"release.number": 1e4}),
    "release.schedule": ([1e4], {}),
    "release.cost": (0.5, {"release.number": 1e4}),
    "release.delay": (0.5, {"release.number": 1e4}),
    "release.delay_cost": (0.5, {"release.number": 1e4, "release.delay": 0.5}),
}


TESTED_ELSEWHERE = ("advice.basis", "advice.year", "forecast.draws")


def outputs(keys):
    keys = {"model": "CoastalCod", "rule": ConstantF(f=0.5), "estimator": mse.Shortcut()} | keys
    stock, rule, estimator = (keys.pop(name) for name in ("model", "rule", "estimator"))
    result = run(stock, rule, keys, years=8, estimator=estimator, observation=SURVEY)
    return np.array([result.catch, result.variables.get("release_cost", result.ssb)])


def test_the_table_of_keys_is_whole():
    keys = mse.Scenario(model(), ConstantF(), estimator=mse.Shortcut()).config()
    assert {key for key in keys if not key.startswith(("model.", "rule."))} == {*KEYS, *TESTED_ELSEWHERE}


@pytest.mark.parametrize("key", KEYS)
def test_every_key_changes_the_result(key):
    value, needs = KEYS[key]
    assert not np.allclose(outputs(needs), outputs(needs | {key: value}))


@pytest.mark.parametrize("key", [key for key in KEYS if key.endswith("sd")])
def test_results_are_continuous_as_an_error_vanishes(key):
    needs = KEYS[key][1]
    assert_allclose(outputs(needs | {key: 1e-9}), outputs(needs | {key: 0.0}), rtol=1e-6)
