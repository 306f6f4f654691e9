import numpy as np
import pytest
from numpy.testing import assert_allclose

from mse import Cohort, InputError, Observation
from tests.closed_loop import ICES, SURVEY, model, run, watch


def observed(look, lanes=4000, **errors):
    """What `look` sees in year 4, and the run."""
    rule, seen = watch(look)
    result = run("LifeHistory", rule, None, 4, range(lanes), observation=Observation(**errors), estimator=Cohort())
    return seen[4], result


def test_the_index_has_the_stated_bias_sd_and_correlation():
    index, result = observed(lambda stock: stock.index[-2:], index_sd=0.3, index_rho=0.6, index_bias=0.2)
    error = index / result.biomass[-2:]
    assert error.mean() == pytest.approx(1.2, rel=0.02)
    assert np.log(error).std() == pytest.approx(0.3, rel=0.04)
    assert np.corrcoef(np.log(error))[0, 1] == pytest.approx(0.6, abs=0.04)


def test_a_hyperstable_index_follows_a_power_of_biomass():
    index, result = observed(lambda stock: stock.index[-4:], 5, hyperstability=0.5)
    assert_allclose(index, np.sqrt(result.biomass * model().past[-1].value("biomass")))


def test_reported_catch_has_the_stated_error_and_matches_the_catch_at_age():
    (catch, at_age), result = observed(
        lambda stock: (stock.data.catch[-1], stock.data.catch_at_age[-1]), catch_sd=0.1, catch_bias=-0.2
    )
    assert (catch / result.catch[2]).mean() == pytest.approx(0.8, rel=0.01)
    assert np.log(catch / result.catch[2]).std() == pytest.approx(0.1, rel=0.04)
    assert_allclose((at_age * model().assessment.catch_weight[:, :1]).sum(axis=0), catch)


@pytest.mark.parametrize("series", ["index", "catch"])
def test_errors_at_age_are_independent(series):
    exact, noisy = (
        observed(lambda stock: getattr(stock.data, f"{series}_at_age")[-1], **{f"{series}_age_sd": sd})[0]
        for sd in (0.0, 0.3)
    )
    assert_allclose(np.cov(np.log(noisy / exact)), 0.09 * np.eye(15), atol=0.008)


def test_mean_length_is_of_the_catch_above_a_length():
    (mean, caught), _ = observed(lambda stock: (stock.data.mean_length(50.0), stock.data.catch_at_age[-1]), 1)
    length = 100 * (1 - np.exp(-0.2 * np.arange(1, 16)))
    assert_allclose(mean, np.average(length[length > 50], weights=caught[length > 50, 0]))


def test_a_rule_cannot_alter_the_record_or_read_ages_unasked():
    with pytest.raises(ValueError, match="read-only"):
        observed(lambda stock: stock.index.fill(0), 1)
    with pytest.raises(InputError, match="needs"):
        run("LifeHistory", watch(lambda stock: stock.data.index_at_age)[0])


@pytest.mark.parametrize("stock", ["LifeHistory", "GulfCod"])
@pytest.mark.parametrize("lags", [{}, ICES], ids=["at once", "ices"])
def test_the_catch_by_season_is_there_for_the_reported_years_and_no_others(stock, lags):
    def look(stock):
        data = stock.data
        years = range(data.catch_year + 1 - len(data.catch), data.catch_year + 1)
        assert_allclose([sum(data.catch_by_season(year)) for year in years], data.catch)
        for year in (years[0] - 1, years[-1] + 1, stock.year, 2024):
            with pytest.raises(InputError, match=f"years {years[0]} to {years[-1]} only"):
                data.catch_by_season(year)
        history = data.of_the_history()
        assert_allclose(sum(history.seasonal_catch), history.catch[-2])

    rule, seen = watch(look)
    run(stock, rule, lags, years=6, observation=SURVEY)
    assert len(seen) == 6


@pytest.mark.parametrize("lags", [{}, ICES], ids=["at once", "ices"])
def test_data_that_are_kept_show_nothing_of_later_years(lags):
    def everything(data):
        series = [each.simulated for each in data.series]
        tables = [data.index, data.past_index, data.catch, data.index_at_age, data.catch_at_age, *series]
        assert not any(table.flags.writeable for table in tables)
        return [np.array(each) for each in (*tables, data.index_years, data.seasonal_catch)]

    rule, seen = watch(lambda stock: (stock.data, everything(stock.data)))
    run("LifeHistory", rule, lags, years=9, observation=SURVEY, estimator=Cohort())
    for data, at_the_time in seen.values():
        for now, then in zip(everything(data), at_the_time, strict=True):
            np.testing.assert_array_equal(now, then)
