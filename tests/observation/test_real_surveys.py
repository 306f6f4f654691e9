"""A stock's own surveys, continued."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from operating_models import AssessedStock
from tests.closed_loop import ICES, model, run, watch

DECLARED = {"autumn": {"ages": (2, 4), "time": 0.75, "sd": 0, "catchability": (0.5, 1), "lead": 1}, "catch": {"sd": 0}}


@pytest.fixture(scope="module")
def cod(shared):
    return AssessedStock(path=shared / "data/sam/cod-nsea-2021", f_msy=0.28)


def seen_with(stock, observation, look=lambda stock: stock.data.series, keys=ICES, **settings):
    rule, seen = watch(look)
    return run(stock, rule, keys, observation=observation, **settings), seen


def test_simulated_surveys_have_the_sds_and_correlations_of_the_fit(cod, shared):
    """Without noise in the stock, all that varies between replicates is the error."""
    _, seen = seen_with(
        cod.but(noise=0), mse.Surveys(), keys=ICES | {"advice.tac": False}, years=4, replicates=range(20_000)
    )
    folder = shared / "oracles/sam_fit_cod2021"
    fitted, keys = (
        pd.read_csv(folder / "parameters.csv", index_col="name").estimate,
        pd.read_csv(folder / "config_keys.csv"),
    )
    weights = pd.read_csv(folder / "observations.csv").fillna({"weight": 1}).groupby(["fleet", "age"]).tail(5)
    for number, series in enumerate(seen[4], start=1):
        logs, own = np.log(series.simulated[-1]), keys[(keys.fleet == number) & (keys.keyVarObs >= 0)]
        sds = np.exp([fitted[f"logSdLogObs_{key}"] for key in own.keyVarObs])
        assert_allclose(
            logs.std(axis=1), sds / weights[weights.fleet == number].groupby("age").weight.median() ** 0.5, rtol=0.03
        )
        rho = [0.5 ** np.exp(fitted[f"transfIRARdist_{key}"]) if key >= 0 else 0 for key in own.keyCorObs[:-1]]
        assert_allclose(np.diag(np.atleast_2d(np.corrcoef(logs)), 1), rho, atol=0.03)


def test_each_survey_keeps_its_own_lag_and_its_real_history(cod):
    _, seen = seen_with(cod, mse.Surveys(), years=4)
    assert [series.last for series in seen[2]] == [2020, 2021, 2020, 2021]
    assert [(len(series.simulated), series.last) for series in seen[4]] == [(2, 2022), (2, 2023), (2, 2022), (2, 2023)]
    assert_allclose(seen[4][1].real.values, cod.assessment.observations.surveys[0].values)


def test_the_level_goes_on_where_the_history_left_it(shared):
    """This file has no fit, so its residuals give the catchabilities."""
    stock = AssessedStock(path=shared / "data/taf/cod-347d-2016", f_msy=0.3, noise=0)
    result, seen = seen_with(stock, mse.Surveys(), keys=ICES | {"advice.tac": False}, years=3, replicates=range(4000))
    past, autumn = stock.assessment, seen[3][2]
    z = past.fishing_mortality + past.natural_mortality
    before = np.log(autumn.real.values[0] / (past.numbers * np.exp(-0.625 * z))[0, -len(autumn.real.years) :])
    z = stock.tables(stock.quiet())["m"][0] + 0.2 * stock.tables(stock.quiet())["selection"][0]
    after = np.log(autumn.simulated[0, 0] / result.recruits[0]) + 0.625 * z
    assert (after.mean(), after.std()) == pytest.approx((before.mean(), before.std(ddof=1)), abs=0.02)


def test_a_declared_survey_sees_its_ages_at_its_time_and_creeps():
    stock = model(noise=0.0)
    _, seen = seen_with(stock, mse.Surveys(surveys=DECLARED, creep=0.1), keys={}, years=3, replicates=range(1))
    past = stock.assessment  # at equilibrium, under the rule's F
    alive = (past.numbers * np.exp(-0.75 * (past.fishing_mortality + 0.2)))[1:4, -1] * [0.5, 1, 1]
    catch, autumn = seen[3]
    assert_allclose(autumn.simulated[-3:, :, 0], np.outer([1, 1.1, 1.21], alive))
    assert_allclose(catch.simulated[-1, :, 0], past.catch_numbers[:, -1])


@pytest.mark.parametrize(
    ("key", "series", "across_ages"),
    [("index_sd", 1, 1), ("index_age_sd", 1, 0), ("catch_sd", 0, 1), ("catch_age_sd", 0, 0)],
)
def test_the_keys_of_one_survey_add_errors_to_named_series_from_year_1(key, series, across_ages):
    observation = mse.Surveys(surveys=DECLARED, **{key: 0.3})
    _, seen = seen_with(model(noise=0.0), observation, keys={}, years=2, replicates=range(4000))
    history, year_1 = np.log(seen[2][series].simulated[-2:])
    assert_allclose(history.std(axis=1), 0, atol=1e-9)
    assert_allclose(year_1.std(axis=1), 0.3, rtol=0.05)
    assert np.corrcoef(year_1)[0, 1] == pytest.approx(across_ages, abs=0.05)
    assert_allclose(np.log(seen[2][1 - series].simulated[-1]).std(axis=1), 0, atol=1e-9)


def test_a_named_survey_takes_a_bias_and_hyperstability():
    def index(**keys):
        observation = mse.Surveys(surveys=DECLARED, **keys)
        result, seen = seen_with(
            model(noise=0.0), observation, keys={"advice.agreed": (0, 0, 0)}, years=4, replicates=range(1)
        )
        return seen[4][1].simulated[-3:, 0, 0], result.biomass[:3, 0]

    plain, biomass = index()
    assert biomass[-1] > 1.1 * biomass[0]
    assert_allclose(index(index_bias=0.2, hyperstability=0.5)[0] / plain, 1.2 * (biomass / biomass[0]) ** -0.5)


def test_advice_takes_a_named_surveys_real_values(cod, shared):
    table = pd.read_csv(shared / "oracles/mse_fischer_2023/cod_surveys.csv").query("survey == 'IBTS_Q3_gam'")
    weights = pd.read_csv(shared / "oracles/mse_fischer_2023/cod_at_age.csv")[["year", "age", "stock_weight"]]
    index = (
        table.astype({"age": str})
        .merge(weights.astype({"age": str}))
        .eval("tonnes = index * stock_weight")
        .groupby("year")
        .tonnes.sum()
        .to_numpy()
    )
    keys = {
        "rule": {"use": "two_over_three", "survey": "ibts q3 gam", "max_change": 1},
        "advice": {"use": "ices", "agreed": 16_000},
    }
    assert mse.advise(cod, **keys).catch_options.tac[0] == pytest.approx(
        16_000 * index[-2:].mean() / index[-5:-2].mean()
    )


def test_the_harvest_rate_of_given_years_is_the_real_catch_over_the_real_index(assessed):
    seen = mse.load(assessed).observations.query("2018 <= year <= 2019").astype({"index": float})
    weights = mse.read_assessment(assessed).stock_weight[:, -1]
    tonnes = (seen["index"] * weights[seen.age.str[0].astype(int) - 1]).groupby([seen.survey, seen.year]).sum()
    stock = AssessedStock(path=assessed, f_msy=0.3)
    _, rates = seen_with(stock, mse.Surveys(), lambda stock: stock.data.catch_per_index([2018, 2019]), years=1)
    assert_allclose(rates[1], (tonnes["catch"] / tonnes["spring"]).mean())


def test_with_a_growth_curve_rfb_runs(assessed):
    keys = {
        "model": {"linf": 100, "growth_k": 0.18, "f_msy": 0.3},
        "observation": "assessment",
        "years": 4,
        "replicates": 3,
    }
    result = mse.run(assessed, rule="rfb", **keys)
    assert result.points.loc[0, ["linf", "growth_k"]].tolist() == pytest.approx([100, 0.18])
    assert result.trajectories.catch.min() > 0


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("rule=rb rule.survey=spring", "needs observation=assessment"),
        ("observation=assessment rule=rb rule.survey=sprung", "Did you mean 'spring'"),
        ("observation=assessment observation.surveys.sprung.sd=0.1", "A new one needs"),
        ("observation=assessment observation.surveys={spring:null,autumn:null}", "a survey that goes on"),
        ("observation=assessment estimator=cohort", "needs observation=survey"),
        ("observation=assessment rule=chr rule.rate_years=[1950]", "known only for"),
    ],
)
def test_refusals(assessed, words, cause):
    with pytest.raises(mse.InputError, match=cause):
        mse.run(assessed, "model.f_msy=0.3", "replicates=2", "years=2", *words.split())


def test_an_index_can_be_weighed_as_the_catch_is(cod):
    past, seen = cod.assessment, {}
    survey = next(each for each in past.observations.surveys if each.name == "IBTS_Q3_gam")

    def rule(stock, survey: str = "IBTS_Q3_gam"):
        seen[stock.year] = stock.index[-1, 0]
        return mse.Advice(f=0.2)

    observation = mse.Surveys(surveys={"IBTS_Q3_gam": {"weights": "catch"}})
    run(cod, rule, observation=observation, years=1)
    assert seen[1] == pytest.approx(survey.values[:, -1] @ past.catch_weight[: len(survey.ages), -1])
