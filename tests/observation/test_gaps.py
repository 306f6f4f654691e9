"""Surveys that skip years, lack ages, end, or count fish that have no weight."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import harvest_rules as rules
import mse
from mse.observation.survey import Survey
from operating_models import AssessedStock
from tests.closed_loop import ICES, failures, run, watch
from tests.stocks import StockInMemory

NAN = np.nan


def made_in(years, name="eggs"):
    """An index of SSB that rises by 100 a year."""
    span = np.arange(years[0], years[-1] + 1)
    values = np.where(np.isin(span, years), 100.0 * (span - 1980), NAN)
    return Survey(name=name, measures="ssb", ages=np.arange(0), years=span, values=values[None])


@pytest.mark.parametrize(
    ("years", "interval", "lead"),
    [
        ([2017, 2018, 2019, 2020], 1, 0),
        ([2017, 2018, 2019], 1, -1),
        ([2016, 2017, 2018], 1, None),
        ([2014, 2015, 2016, 2018, 2021], 1, 1),  # two surveys were lost
        ([2009, 2012, 2015, 2018, 2019, 2020], 1, 0),  # it has become yearly
        ([2012, 2015, 2018, 2021], 3, 1),
        ([2009, 2012, 2015, 2018], 3, 0),
        ([2008, 2011, 2014, 2017], 3, -1),
        ([2007, 2010, 2013, 2016], 3, None),
        ([2011, 2012, 2015, 2017, 2020], 3, 0),
    ],
)
def test_a_surveys_rhythm_and_whether_it_has_ended(years, interval, lead):
    survey = made_in(years)
    assert (survey.interval, survey.lead_over(last_catch=2020)) == (interval, lead)


@pytest.fixture(scope="module")
def past(assessed):
    return mse.read_assessment(assessed)


def with_surveys(past, *surveys, **tables):
    """Without the fit, so that the surveys' errors come from their residuals."""
    observations = replace(past.observations, surveys=surveys, is_fitted=False)
    observations = replace(observations, configuration=type(observations.configuration)())
    return StockInMemory(tables_at_age=replace(past, observations=observations, **tables), f_msy=0.3)


def codes(stock, rule, observation=None):
    scenario = mse.Scenario(stock, rule, observation=observation or mse.Surveys())
    return {note.code: note for note in mse.simulate(scenario, years=2, replicates=2).notes}


def triennial(past, age_of_last):
    years = np.arange(past.years[-1] - age_of_last, past.years[0], -3)[::-1]
    survey = made_in(years)
    errors = np.random.default_rng(0).lognormal(0, 0.1, len(survey.years))
    return replace(survey, values=np.sign(survey.values) * past.ssb[survey.years - past.years[0]] * errors)


@pytest.mark.parametrize("age_of_last", [0, 1, 2, 3])
def test_a_triennial_survey_stays_triennial(past, age_of_last):
    eggs = triennial(past, age_of_last)
    rule, seen = watch(lambda stock: (stock.data.index_years, stock.index, stock.data.series[1]))
    run(with_surveys(past, eggs), rule, observation=mse.Surveys(), years=12)
    years, index, series = seen[12]
    assert set(np.diff(years)) == {3}
    assert years[-1] >= past.years[-1] + 8
    assert (index > 0).all()
    assert (series.first + np.flatnonzero(series.simulated[:, 0, 0] > 0)).tolist() == years[
        len(eggs.years_seen) :
    ].tolist()


@pytest.mark.parametrize("method", ["exact", "filter"])
def test_the_assessment_is_refitted_to_a_triennial_survey(past, method):
    stock = with_surveys(past, past.observations.surveys[0], triennial(past, 1))
    stages = {"observation": mse.Surveys(), "estimator": mse.StateSpace(method=method)}
    result = run(stock, rules.IcesMsy(), ICES, years=7, replicates=range(2), **stages)
    assert not np.any(failures(result))


def test_surveys_that_end_or_skip_years_are_named(past):
    stock = with_surveys(past, triennial(past, 0), replace(triennial(past, 4), name="old eggs"))
    notes = codes(stock, rules.TwoOverThree())
    assert f"old eggs ended in {past.years[-1] - 4}" in notes["survey_ended"]
    assert "advice.interval=3" in notes["index_reused"]
    resumed = codes(stock, rules.TwoOverThree(), mse.Surveys(surveys={"oldeggs": {"lead": 0}, "eggs": {"interval": 1}}))
    assert not resumed.keys() & {"survey_ended", "index_reused"}
    with pytest.raises(mse.InputError, match="old eggs has ended"):
        codes(stock, rules.TwoOverThree(survey="old eggs"))


def test_a_survey_that_is_resumed_has_no_invented_history(past):
    last = past.years[-1]
    stock = with_surveys(past, made_in(np.arange(last - 10, last - 3)))
    rule, seen = watch(lambda stock: stock.data.index_years)
    run(stock, rule, observation=mse.Surveys(surveys={"eggs": {"lead": 0}}), years=3)
    assert seen[3][-3:].tolist() == [last - 4, last + 1, last + 2]


@dataclass(frozen=True, kw_only=True)
class Case:
    back: tuple  # the years before the last in which the survey was made
    recent: tuple
    earlier: tuple


@pytest.mark.parametrize(
    "case",
    [
        Case(back=(6, 5, 4, 3, 2, 0), recent=(0,), earlier=(4, 3, 2)),
        Case(back=(6, 5, 4, 2, 1, 0), recent=(1, 0), earlier=(4, 2)),
        Case(back=(9, 6, 3, 0), recent=(0,), earlier=(3,)),
        Case(back=(8, 7, 1, 0), recent=(1, 0), earlier=(7,)),
    ],
)
def test_rules_take_the_years_that_are_present(past, case):
    last = past.years[-1]
    stock = with_surveys(past, made_in(last - np.array(case.back)))

    def mean(back):
        return 100 * (last - 1980 - np.mean(back))

    def first_tac(rule):
        keys = {"advice.last_tac": 1000.0}
        return run(stock, rule, keys, observation=mse.Surveys(), years=1, replicates=range(1)).catch.item()

    assert first_tac(rules.TwoOverThree(max_change=1)) == pytest.approx(1000 * mean(case.recent) / mean(case.earlier))
    in_five_years = [back for back in case.back if back < 5]
    assert first_tac(rules.IndexTarget(catch=1000, target=mean(in_five_years))) == pytest.approx(1000)
    slope = np.polyfit(-np.array(in_five_years), np.log([mean(back) for back in in_five_years]), 1)[0]
    assert first_tac(rules.IndexSlope()) == pytest.approx(1000 * (1 + slope))


def test_a_harvest_rate_is_the_mean_of_the_years_with_a_survey(past):
    last = past.years[-1]
    stock = with_surveys(past, made_in(last - np.array([5, 4, 3, 1, 0])))
    rule, seen = watch(lambda stock: (stock.data.catch_per_index([last - 3, last - 2]), stock.data.catch[-4]))
    run(stock, rule, observation=mse.Surveys(), years=1)
    rate, catch = seen[1]
    assert_allclose(rate, catch / (100 * (last - 3 - 1980)))


def index_of(stock, **keys):
    rule, seen = watch(lambda stock: (stock.index[:, 0], stock.data.series[1].simulated[-1:, :, 0]))
    name = stock.assessment.observations.surveys[0].name
    run(stock, rule, observation=mse.Surveys(surveys={name: keys}), years=4)
    return seen[4]


def test_a_missing_age_is_not_filled_in(past):
    whole = past.observations.surveys[0].within(past.years[[0, -1]])
    values = whole.values.copy()
    values[1, :4] = -1
    stock = with_surveys(past, replace(whole, values=values))
    weights = past.stock_weight[np.ix_(whole.ages - past.ages[0], whole.years - past.years[0])]
    assert_allclose(index_of(stock)[0][:4], np.delete(whole.values * weights, 1, axis=0).sum(axis=0)[:4])
    note = codes(stock, rules.Chr())["index_lacks_ages"]
    assert note.is_check
    assert f"{whole.years[0]}–{whole.years[3]}" in note


@pytest.mark.parametrize(("keys", "kg"), [({}, 1), ({"weights": "numbers"}, 1), ({"weights": [0.02]}, 0.02)])
def test_a_survey_of_an_age_without_weight_is_summed_in_numbers_or_with_its_own(past, keys, kg):
    recruits = past.observations.surveys[0].within(past.years[[0, -1]], past.ages[[0, 0]])
    stock = with_surveys(past, recruits, stock_weight=past.stock_weight * (past.ages > past.ages[0])[:, None])
    index, last_simulated = index_of(stock, **keys)
    assert_allclose(index[: len(recruits.years)], kg * recruits.values[0])
    assert index[-1] == pytest.approx(kg * last_simulated.item())


def test_a_run_records_a_triennial_index_in_its_own_years(past):
    scenario = mse.Scenario(with_surveys(past, triennial(past, 1)), rules.ConstantF(f=0.3), observation=mse.Surveys())
    result = mse.simulate(scenario, years=4, replicates=200, keep=200)
    simulated = result.trajectories.groupby("calendar_year")["index eggs"].median().dropna()
    assert simulated.index.tolist() == [past.years[-1] + 2]


def test_mackerels_recruit_index_is_not_zero(shared):
    path, keys = shared / "data/sam/mackerel/fit.RData", {"model.f_msy": 0.2, "model.noise": 0}
    advice = mse.advise(path, rule={"use": "two_over_three", "survey": "R-idx(sqrttransf)", "max_change": 1}, **keys)
    (values,) = AssessedStock(path=path).assessment.observations.surveys[1].values
    assert advice.catch_options.tac_change[0] == pytest.approx(values[-2:].mean() / values[-5:-2].mean() - 1)
