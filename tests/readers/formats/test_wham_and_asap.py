"""A stock that is simulated here, season by season, and saved as WHAM 2 would save it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
from harvest_rules import ConstantF
from mse.engine.briefing import forecast_errors
from mse.estimators.state_space.diagnostics import log_series
from mse.estimators.state_space.fitting import fit
from mse.estimators.state_space.inputs import Configuration
from mse.readers.r.text import read_r_text
from operating_models import AssessedStock
from tests.readers.made_up import rds

YEARS, AGES, M = 30, 5, 0.3
WEIGHT, MATURITY = np.array([0.2, 0.6, 1.2, 2, 3]), np.array([0, 0.1, 0.6, 1, 1])
SELECTION = np.array([0.2, 0.6, 1, 1, 1])
SEASONS = np.array([0.2, 0.3, 0.5])
SPAWNING, SURVEY = (2, 0.1), (3, 0.3)  # a season, and the time into it


def wham_fit(is_open=(1, 1, 1), sd=0.0, index=None, **settings):
    """`index` turns the numbers at the survey's time, and the SSB, into an index that has no ages."""
    random = np.random.default_rng(0)
    f = np.outer(random.uniform(0.2, 0.8, YEARS), SELECTION)
    deviations = random.normal(-(sd**2) / 2, sd, (YEARS, AGES))
    deviations[0] = 0
    numbers, surveyed, caught = np.zeros((3, YEARS, AGES))
    ssb, alive = np.zeros(YEARS), 1e4 * np.exp(-0.6 * np.arange(AGES))
    for year in range(YEARS):
        numbers[year] = alive = alive * np.exp(deviations[year])
        for season, length in enumerate(SEASONS, 1):
            rate = f[year] * is_open[season - 1]
            z = rate + M
            if season == SPAWNING[0]:
                ssb[year] = alive * np.exp(-z * SPAWNING[1]) @ (MATURITY * WEIGHT)
            if season == SURVEY[0]:
                surveyed[year] = alive * np.exp(-z * SURVEY[1])
            caught[year] += alive * rate / z * -np.expm1(-z * length)
            alive = alive * np.exp(-z * length)
        alive = np.r_[random.lognormal(9.2, 0.7), alive[:-2], alive[-2:].sum()]

    totals = index(surveyed, ssb) if index else surveyed.sum(axis=1)
    yearly, table = np.ones((YEARS, 1)), np.ones((1, YEARS, AGES))
    data = {"n_ages": AGES, "Fbar_ages": np.arange(3, 5), "waa": table * WEIGHT, "mature": table * MATURITY}
    data |= dict.fromkeys(("waa_pointer_fleets", "waa_pointer_ssb", "waa_pointer_indices"), 1)
    data |= {"fracyr_seasons": SEASONS, "fleet_seasons": np.array([is_open])}
    data |= {"spawn_seasons": SPAWNING[0], "fracyr_SSB": SPAWNING[1] * yearly}
    data |= {"index_seasons": SURVEY[0], "fracyr_indices": SURVEY[1] * yearly}
    data |= {"agg_catch": (caught @ WEIGHT)[:, None], "catch_paa": (caught / caught.sum(axis=1)[:, None])[None]}
    data |= {"agg_indices": totals[:, None], "index_paa": (surveyed / surveyed.sum(axis=1)[:, None])[None]}
    data |= {"use_catch_paa": yearly, "use_indices": yearly, "use_index_paa": yearly * (index is None)}
    data |= {"units_indices": 2, "units_index_paa": 2}
    report = {"NAA": numbers[None, None], "FAA": f[None], "MAA": M * table[None], "NAA_devs": deviations[None, None]}
    report |= {"SSB": ssb[:, None], "pred_catch": data["agg_catch"], "pred_indices": data["agg_indices"]}
    return {"input": {"data": data | settings}, "rep": report, "years": 1990 + np.arange(YEARS)}


@pytest.fixture
def saved(tmp_path):
    def saved(parts):
        (tmp_path / "fit.rds").write_bytes(rds(parts))
        return tmp_path / "fit.rds"

    return saved


@pytest.mark.parametrize("is_open", [(1, 1, 1), (0, 1, 0), (1, 0, 1), (0, 0, 1)])
def test_seasons_keep_the_ssb_catch_and_survivors(saved, is_open):
    parts = wham_fit(is_open)
    past = mse.read_assessment(saved(parts))
    assert_allclose(past.ssb, parts["rep"]["SSB"][:, 0])
    assert_allclose(past.catch, parts["rep"]["pred_catch"][:, 0])
    survivors = past.numbers * np.exp(-past.fishing_mortality - past.natural_mortality)
    assert_allclose(survivors[:-2, :-1], past.numbers[1:-1, 1:])
    assert past.observations.surveys[0].time == pytest.approx(0.8)


@pytest.mark.parametrize("corrected", [0, 1])
def test_errors_in_survival_are_centred_as_in_the_fit(saved, corrected):
    model = AssessedStock(path=saved(wham_fit(sd=0.4, bias_correct_pe=corrected)), f_msy=0.2)
    run = mse.simulate(mse.Scenario(model, ConstantF(f=0)), years=80, window=(61, 80), replicates=2000)
    mean_ssb = run.by_year.query("variable == 'ssb' and year > 60")["mean"].mean()
    assert mean_ssb == pytest.approx(mse.management_points(model).b0, rel=0.02)
    without_error = mse.management_points(model.but(survival_sd=(0.0,))).b0
    assert mean_ssb == pytest.approx(without_error, rel=0.02) if corrected else mean_ssb > 1.3 * without_error
    in_a_forecast = forecast_errors(model, 400, seed=0).survival[0][1:].mean()
    assert in_a_forecast == pytest.approx(1 if corrected else np.exp(0.4**2 / 2), abs=0.03)


@pytest.mark.parametrize(
    ("index", "measures", "ages"),
    [
        (lambda numbers, ssb: 0.01 * ssb, "ssb", []),
        (lambda numbers, ssb: numbers @ WEIGHT, "biomass", []),
        (lambda numbers, ssb: numbers.sum(axis=1), "total_numbers", []),
        (lambda numbers, ssb: 3 * numbers[:, 0], "numbers", [1]),
    ],
)
def test_an_index_without_ages_measures_what_the_fit_predicted_it_from(saved, index, measures, ages):
    observed = mse.read_assessment(saved(wham_fit(index=index))).observations
    assert [(survey.measures, survey.ages.tolist()) for survey in observed.surveys] == [(measures, ages)]
    assert not any(note.is_check for note in observed.notes)


def test_an_index_that_follows_nothing_of_ours_is_named_as_unused(saved):
    observed = mse.read_assessment(saved(wham_fit(index=lambda numbers, ssb: 1 / ssb**2))).observations
    assert not observed.surveys
    assert [note.code for note in observed.notes if note.is_check] == ["survey_unused"]


def test_an_ensemble_says_that_it_lacks_the_errors_in_survival(saved):
    path = saved(wham_fit(sd=0.4))
    alone, together = AssessedStock(path=path), AssessedStock(path=path, ensemble=(path,))
    assert ["survival_error_unused" in [note.code for note in model.notes()] for model in (alone, together)] == [0, 1]


def test_a_process_that_the_future_lacks_is_named(saved):
    plain, warmed = (mse.read_assessment(saved(wham_fit(Ecov_how_R=how))).notes for how in (0, 1))
    assert "unused_setting" not in [note.code for note in plain]
    assert ["Ecov_how_R" in note for note in warmed if note.code == "unused_setting"] == [True]


def test_us_mackerels_egg_index_is_one_of_ssb(shared):
    """ASAP weighs it by maturity times weight."""
    assert mse.read_assessment(shared / "data/asap/mackerel-us").observations.surveys[0].measures == "ssb"


@pytest.mark.parametrize(("stock", "is_domed"), [("pollock", True), ("cod-gom", False)])
@pytest.mark.validation
def test_a_refit_that_lacks_the_files_dome_says_so(shared, stock, is_domed):
    notes = mse.assess(shared / "data/asap" / stock, peels=0).notes
    assert ("file_is_domed" in [note.code for note in notes]) == is_domed


def test_us_mackerels_refit_does_not_stop_at_a_vast_unfished_stock(shared):
    """A model with less freedom cannot be likelier than the best fit. This one was, by 10 log units."""
    past = mse.read_assessment(shared / "data/asap/mackerel-us")
    free, held = (fit(past.inputs(), Configuration(fixed=fixed)) for fixed in (None, {"n_sd": {"2": 0.02}}))
    assert free.log_likelihood > held.log_likelihood
    assert 0.7 < np.median(np.exp(log_series(free, free.states)["ssb"]) / past.ssb) < 1.3


@pytest.mark.parametrize("stock", ["cod-gom", "pollock", "mackerel-us"])
def test_asaps_indices_are_read_at_their_own_times_and_ages(shared, stock):
    """With the file's catchability and selectivity, they give its own predictions."""
    (path,) = (shared / "data/asap" / stock).glob("*.RDAT")
    past, report = mse.read_assessment(path), read_r_text(path)
    for number, survey in enumerate(past.observations.surveys):
        if len(survey.ages):
            seen = survey.expected(1, past.numbers, past.fishing_mortality, past.natural_mortality, weight=None)
            totals = report["q.indices"].array[number] * report["index.sel"].array[number, survey.ages - 1] @ seen
            columns = report["index.year"][survey.name].array.astype(int) - past.years[0]
            assert_allclose(totals[columns], report["index.pred"][survey.name].array, rtol=1e-5)


@pytest.mark.parametrize("path", ["asap/cod-gom", "wham/yellowtail"])
def test_the_yearly_cvs_are_named_as_unused(shared, path):
    assert "yearly_cvs_unused" in [note.code for note in mse.inspect(shared / "data" / path).notes]
