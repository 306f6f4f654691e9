"""A refit is the file's own or a stand-in, and a stand-in begins where the file ends."""

import csv
from dataclasses import replace

import numpy as np
import pytest

import mse
from harvest_rules import ConstantF
from mse import StateSpace, Surveys
from mse.config.build import Builder
from mse.config.compose import compose
from mse.config.request import request
from operating_models import AssessedStock
from tests.closed_loop import ICES, SURVEY, assessments, model

WAITING = ICES | {"forecast.intermediate_f": "last"}  # the first advice has all the history's data
PANEL = (
    *("North Sea cod", "North Sea turbot", "Blue whiting", "Arctic cod", "Arctic haddock", "North Sea sole"),
    *("White hake", "Northeast Atlantic mackerel", "North Sea herring", "Norwegian herring"),
)


@pytest.fixture(scope="module")
def stock(assessed):
    return AssessedStock(path=assessed, f_msy=0.3)


def rescaled(stock, ages, factor):
    """The same data, in a file whose own estimates are so many times as high at these ages."""
    other, past = stock.but(), stock.assessment
    by_age = np.where(np.isin(past.ages, ages), factor, 1)
    vars(other)["assessment"] = replace(
        past, numbers=past.numbers * by_age[:, None], next_numbers=past.next_numbers * by_age
    )
    return other


def test_a_refit_is_the_files_own_only_within_2_percent(stock):
    exact, near, off = (
        StateSpace().standing(rescaled(stock, stock.assessment.ages, factor), Surveys()) for factor in (1, 1.015, 1.025)
    )
    assert (exact.is_own, near.is_own, off.is_own) == (True, True, False)
    assert (exact.ratio, near.ratio, off.ratio) == pytest.approx((1, 1 / 1.015, 1 / 1.025), abs=1e-3)
    assert near.conditioned_ratio is None
    assert off.conditioned_ratio == pytest.approx(1, abs=0.02)


def test_a_planned_survey_does_not_make_a_stand_in(stock):
    planned = Surveys(surveys={"summer": {"ages": (1, 5), "sd": 0.05}})
    assert StateSpace().standing(stock, planned) == StateSpace().standing(stock, Surveys())


def test_a_model_that_the_user_has_changed_keeps_its_own_bias(stock):
    standing = StateSpace(f_correlation="independent").standing(stock, Surveys())
    assert (standing.is_own, standing.lacks, standing.conditioned_ratio) == (False, ("the file's f_correlation",), None)


def test_a_stand_in_is_a_check_and_does_not_set_the_tac(stock):
    doubled = rescaled(stock, stock.assessment.ages, 2.0)
    scenario = mse.Scenario(doubled, ConstantF(f=0.2), observation=Surveys(), estimator=StateSpace(conditioned=False))
    result = mse.simulate(scenario.but(WAITING), years=2, replicates=2)
    (check,) = (note for note in result.notes if note.code == "stand_in")
    assert check.is_check
    assert "50 % below" in check or "0.5 times" in check
    assert result.tested.assessment_kind[0] == "stand_in"
    assert "is a stand-in" in result.tested.assessment[0]
    advice, of_stock = (mse.catch_options(each.but(WAITING)) for each in (scenario, replace(scenario, model=stock)))
    assert advice.tac[0] == pytest.approx(2 * of_stock.tac[0], rel=0.01)
    assert result.trajectories.tac.max() == pytest.approx(of_stock.tac[0], rel=0.01)


def test_only_a_file_can_be_conditioned_on():
    with pytest.raises(mse.InputError, match="needs a model that was read from"):
        StateSpace(conditioned=True).standing(model(), SURVEY)


def test_an_assumed_survey_does_not_begin_biased(shared):
    """This file's history does not follow its own F and M, so a fit to it alone finds a quarter too few fish."""
    plaice = AssessedStock(path=shared / "data/flstock/plaice-channel/stock.RData", f_msy=0.156)
    settings = {"observation": SURVEY, "years": 6, "replicates": range(48)}
    _, alone = assessments(plaice, ConstantF(f=0.156), StateSpace(conditioned=False), WAITING, **settings)
    _, conditioned = assessments(plaice, ConstantF(f=0.156), StateSpace(), WAITING, **settings)
    assert np.median(alone[0]) < 0.85
    assert np.median(conditioned[0]) == pytest.approx(1, abs=0.05)
    assert np.median(conditioned) == pytest.approx(1, abs=0.05)
    assert np.log(conditioned[-1]).std() == pytest.approx(np.log(alone[-1]).std(), rel=0.3)  # it is told no future


@pytest.mark.validation
@pytest.mark.parametrize("name", PANEL)
def test_the_panels_fits_are_labelled_and_begin_at_the_files_ssb(shared, name):
    with (shared / "panel.csv").open(encoding="utf-8") as file:
        row = next(row for row in csv.DictReader(file) if row["stock"] == name)
    units = [key for key in row["keys"].split() if "unit" in key]
    words = [shared / row["path"], *units, "model.f_msy=0.3", "model.noise=0", "rule=constant_f", "advice=ices"]
    words += ["observation=assessment", "estimator=state_space", "forecast.intermediate_f=last"]
    builder = Builder(compose(request(words, {})))
    result = mse.simulate(builder.scenarios(), years=2, replicates=1)
    assert result.tested.assessment_kind[0] == row["assessment"]
    assert abs(result.trajectories.ssb_error[1]) < 0.05


@pytest.mark.parametrize("path", ["asap/pollock", "wham/yellowtail/fit.rds", "asap/cod-gom"])
def test_a_stand_in_begins_with_the_files_f_and_so_with_its_advice(shared, path):
    """Held to the file's numbers alone, the first two set TACs of −12 % and +9 %, and the third found an F of +56 %."""
    stock = AssessedStock(path=shared / "data" / path, f_msy=0.2)
    scenario = mse.Scenario(stock, ConstantF(f=0.2), observation=Surveys(), estimator=StateSpace()).but(WAITING)
    first = mse.simulate(scenario, years=2, replicates=1).trajectories.iloc[1]
    assert first.tac == pytest.approx(mse.catch_options(scenario, options={"f": 0}).tac[0], rel=0.02)
    assert abs(first.f_error) < 0.02


def test_the_files_fitted_catch_is_not_scaled_like_the_reported_one(stock):
    """Here the file has twice the fish, so the reported catch of its last years would have to be scaled by two."""
    doubled, last = rescaled(stock, stock.assessment.ages, 2.0), int(stock.assessment.years[-1])
    estimator = StateSpace(conditioned=True, catch_scaling=(last - 2, last))
    scenario = mse.Scenario(doubled, ConstantF(f=0.2), observation=Surveys(), estimator=estimator).but(WAITING)
    first = mse.simulate(scenario, years=2, replicates=1).trajectories.iloc[1]
    assert abs(first.f_error) < 0.05
