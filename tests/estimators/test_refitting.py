import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from benchmarks.refits import errors
from harvest_rules import IcesMsy
from mse import InputError, Observation, StateSpace
from mse.estimators import refitting
from operating_models import AssessedStock
from tests.closed_loop import ICES, PAPERS, SURVEY, assessments, failures, run
from tests.stocks import constant_stock, made_up

METHODS = pytest.mark.parametrize("method", ["exact", "filter"])


@pytest.fixture(scope="module")
def stock(assessed):
    return AssessedStock(path=assessed, f_msy=0.3)


@pytest.mark.validation
@pytest.mark.parametrize("oracle", ["selftest", "fstep", "stress"])
def test_exact_refits_are_sams(shared, oracle):
    apart = errors(shared / "data/sam/nscod-test", shared / f"oracles/sam_{oracle}_nscod", "exact")
    assert (apart.quantile(0.9) < 0.005).all()


def test_the_filter_is_near_sam_while_f_is_steady(shared):
    apart = errors(shared / "data/sam/nscod-test", shared / "oracles/sam_selftest_nscod", "filter")
    assert (apart.quantile(0.9) < 0.1).all()


@METHODS
@pytest.mark.parametrize("name", [*PAPERS[:4], "LifeHistory"])
def test_it_follows_any_model_with_ages(name, method):
    keys = {"replicates": range(8), "years": 8, "observation": SURVEY}
    result, ratios = assessments(name, IcesMsy(), StateSpace(method=method), ICES, **keys)
    assert not failures(result).any()
    assert np.median(ratios) == pytest.approx(1, abs=0.2)


def test_a_model_without_ages_is_refused():
    with pytest.raises(InputError, match="needs a model with ages"):
        run("MyersCod", IcesMsy(), estimator=StateSpace())


def test_error_free_data_give_the_truth_though_the_oldest_are_hardly_fished():
    table = made_up(selectivity=[0.2, 0.6, 1, 1, 1, 0.8, 0.1])
    table["numbers"] = 5e4 * np.exp(-np.r_[0, (0.25 + 0.3 * table.selectivity[:-1]).cumsum()])
    table.loc[6, "numbers"] /= 1 - np.exp(-0.28)
    steady = constant_stock(table, 0.3, (3, 5), years=20, curve_a=5e4, curve_b=1.0, f_msy=0.3)
    _, ratios = assessments(steady, IcesMsy(), StateSpace(), ICES, replicates=range(1), observation=Observation())
    assert_allclose(ratios, 1, atol=0.03)


@METHODS
def test_it_never_sees_the_truth(stock, method):
    class Blind(StateSpace):
        def __call__(self, evidence):
            return super().__call__(evidence._replace(truth=None))

    keys = {"observation": mse.Surveys(), "shocks": mse.Shocks(m_step=0.5), "years": 5}
    seeing, blind = (run(stock, IcesMsy(), ICES, estimator=kind(method=method), **keys) for kind in (StateSpace, Blind))
    assert_array_equal(seeing.catch, blind.catch)


@METHODS
def test_a_replicate_is_the_same_whatever_runs_beside_it(stock, method):
    keys = {"observation": mse.Surveys(), "estimator": StateSpace(method=method), "years": 6}
    many, one = (run(stock, IcesMsy(), ICES, replicates=each, **keys) for each in (range(11), range(9, 10)))
    assert_allclose(many.catch[:, 9:10], one.catch, rtol=1e-4)


def test_the_first_refit_is_the_assessment_and_its_errors_are_reported_by_year(stock, assessed):
    keys = {"observation": "assessment", "estimator": "state_space", "advice": {"use": "ices", "agreed": 20_000}}
    result = mse.run(stock.but(recent_years=1), rule="ices_msy", years=3, replicates=16, **keys)
    years = result.trajectories.pivot(index="replicate", columns="year")
    assert years.ssb_error[1].isna().all()
    assert_allclose(years.ssb[1] * (1 + years.ssb_error[2]), mse.load(assessed).history.ssb.iloc[-1], rtol=0.005)
    assert {"ssb_error", "f_error"} <= set(result.by_year.variable)
    assert "error in SSB has a median" in " ".join(result.notes)


def test_a_failed_fit_repeats_the_advice_and_is_counted(stock, monkeypatch):
    monkeypatch.setattr(refitting, "MOST_STEPS", 0)
    keys = {"observation": "assessment", "estimator": "state_space", "advice": "ices"}
    result = mse.run(stock, rule="ices_msy", years=8, replicates=4, **keys)
    tacs = result.trajectories.pivot(index="replicate", columns="year").tac
    assert_array_equal(tacs[8], tacs[7])
    assert "failed in" in " ".join(note for note in result.notes if note.startswith("Check:"))


def test_a_biased_estimator_is_a_check(shared):
    result = mse.run(shared / "data/flstock/ple4", rule="ices_msy", estimator="production", years=20, replicates=20)
    assert any(note.startswith("Check:") and "estimator's error" in note for note in result.notes)


@pytest.mark.parametrize("name", ["whitehake", "nscod-test"])
def test_the_advice_is_the_first_that_was_tested(shared, name):
    words = (
        shared / "data/sam" / name,
        "rule=ices_msy",
        "model.f_msy=0.3",
        "advice=ices",
        "forecast.intermediate_f=last",
    )
    scenario = mse.run(*words, observation="assessment", estimator="state_space", years=2, replicates=3)
    stock = AssessedStock(path=words[0], f_msy=0.3)
    stages = {"observation": mse.Surveys(), "estimator": StateSpace(), "forecast": mse.Forecast(intermediate_f="last")}
    advice = mse.catch_options(mse.Scenario(stock, IcesMsy(), **stages).but(ICES))
    assert_allclose(scenario.trajectories.tac.dropna(), advice.tac[0], rtol=1e-3)


def test_a_filter_that_has_lost_the_stock_is_a_check(shared):
    words = ("experiment=fischer_2023_cod", "estimator.method=filter", "replicates=40")
    assert "Try estimator.method=exact" in " ".join(mse.run(shared / "data/sam/cod-nsea-2021", *words).notes)
