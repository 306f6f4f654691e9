"""`mse assess`, against SAM's own fits and against a known truth."""

import runpy
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mse
from mse.cli import main
from mse.estimators.state_space import fitting
from mse.readers.formats import r_stocks

FILES = {"nscod": "nscod-test", "cod2021": "cod-nsea-2021", "whitehake": "whitehake"}
NAMES = {"ssb": "ssb", "f": "fbar", "recruits": "rec"}
FBAR = "model.fbar_ages=[3,6]"


def checks(result):
    return " ".join(note for note in result.notes if note.startswith("Check:"))


@pytest.fixture(autouse=True)
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.validation
@pytest.mark.parametrize("case", FILES)
def test_sams_fits_are_repeated_from_their_files(shared, case):
    result, folder = mse.assess(shared / "data/sam" / FILES[case]), shared / "oracles" / f"sam_fit_{case}"
    theirs = {path.stem: pd.read_csv(path) for path in folder.glob("*.csv")}
    assert result.info["log_likelihood"] == pytest.approx(theirs["fit"].value[0], abs=1e-4)
    ours, summary, mohn = result.history, theirs["summary"], theirs["mohn"].set_index("quantity")
    for name, own in NAMES.items():
        assert_allclose(ours[name], summary[own], rtol=1e-4)
        assert_allclose(
            np.log(ours[f"{name}_upper"] / ours[name]), np.log(summary[f"{own}_high"] / summary[own]), rtol=0.01
        )
        assert result.mohn.set_index("series").rho[name] == pytest.approx(mohn.rho[own], abs=1e-3)
    # White hake's third peel has a spurious optimum beside the true one.
    assert_allclose(result.retro.groupby("peel").log_likelihood.first(), theirs["retro_fit"].log_likelihood, atol=1e-4)
    last = result.covariance.name[result.covariance.name.str.fullmatch(f"log .* in {ours.year.iloc[-1]}")]
    assert_allclose(result.covariance.loc[last.index, last], theirs["last_state_cov"].iloc[:, 1:], rtol=0.01, atol=1e-5)


@pytest.mark.parametrize(("path", "stated"), [("sam/herring-us", -900.90129), ("flstock/herring-flsam", -167.44473)])
def test_a_beverton_holt_fit_and_one_with_an_index_of_ssb_have_their_files_likelihood(shared, path, stated):
    assert mse.assess(shared / "data" / path, peels=0).info["log_likelihood"] == pytest.approx(stated, abs=1e-4)


def test_lowestoft_inputs_lead_to_a_run(shared):
    path = shared / "data/lowestoft/cod-347d-2016"
    with pytest.raises(mse.InputError, match="run mse assess"):
        mse.run(path)
    with pytest.raises(mse.InputError, match=r"model\.plus_age=6.*model\.fbar_ages"):
        mse.assess(path)
    result = mse.assess(path, "model.plus_age=6", "model.fbar_ages=[2,4]", out="cod", report=False)
    as_tables = mse.assess(shared / "data/taf/cod-347d-2016", peels=0)
    assert result.info["log_likelihood"] == pytest.approx(as_tables.info["log_likelihood"], abs=1e-4)
    run = mse.run("cod", "model.noise=0", "model.f_msy=0.3", years=1, replicates=1)
    assert run.trajectories.recruits[0] == pytest.approx(result.history.recruits.iloc[-1])
    assert "has no unit for numbers" in " ".join(run.notes)


@pytest.mark.validation
def test_the_intervals_cover_the_truth_and_the_residuals_are_standard(examples):
    write, covered, residuals = runpy.run_path(examples / "simulate_stock.py")["write"], [], []
    for seed in range(60):
        truth = write(Path("stock"), seed)
        result = mse.assess("stock", FBAR, recruitment="beverton_holt", peels=0)
        assert result.info["converged"]
        covered.append(
            [truth[name].between(result.history[f"{name}_lower"], result.history[f"{name}_upper"]) for name in NAMES]
        )
        residuals.append(result.observations.residual.to_numpy())
    assert_allclose(np.mean(covered, axis=(0, 2)), 0.95, atol=0.03)
    residuals = np.array(residuals)
    assert (np.nanmean(residuals), np.nanstd(residuals)) == pytest.approx((0, 1), abs=0.03)
    assert np.nanmean(residuals[:, 1:] * residuals[:, :-1]) == pytest.approx(0, abs=0.03)


def test_the_shipped_stock_is_the_scripts(examples):
    script = runpy.run_path(examples / "simulate_stock.py")
    script["write"](Path("stock"), script["SEED"])
    for name in ("inputs.csv", "surveys.csv"):
        pd.testing.assert_frame_equal(
            pd.read_csv(Path("stock", name)), pd.read_csv(examples / "simulated" / name), rtol=1e-3
        )


def test_its_folder_holds_the_whole_assessment(examples):
    keys = {"correlation.spring": [1], "catch_scaling": [2001, 2002], "f_states": [1, 2, 3], "peels": 0}
    first = mse.assess(examples / "simulated", FBAR, "model.surveys.autumn.ages=[2,4]", out="fit", report=False, **keys)
    again = mse.assess("fit", peels=0)
    assert again.info["log_likelihood"] == pytest.approx(first.info["log_likelihood"], abs=1e-6)
    past = mse.read_assessment("fit")
    assert_allclose([past.ssb, past.fbar, past.catch], first.history[["ssb", "f", "catch"]][:-1].T)
    pd.testing.assert_frame_equal(mse.load("fit").history, first.history)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("word", "more"),
    [
        ("f_states=[null,1,2,3]", 0),
        *(("f_sd=[1,2]", 1), ("n_sd=[1,2,3]", 1), ("f_correlation=independent", -1), ("f_correlation=equal", 0)),
        *(("recruitment=ricker", 2), ("catchability.SPRING=[1,2]", -3), ("observation_sd.catch=[1,2]", 1)),
        *(("correlation.spring=1", 1), ("catch_scaling=[2000,2002]", 3), ("model.surveys.autumn=null", -5)),
        *(("model.surveys.spring.time=0.5", 0), ("model.surveys.spring.plus_group=true", 0), ("model.plus_age=6", 0)),
        ("observation_sd={spring:[same],autumn:[same]}", -1),
        *(("fixed.n_sd.2=0.2", -1), ("fixed.catchability.SPRING=0.01", -5), ("recruitment=hockey_stick", 2)),
    ],
)
def test_each_key_changes_the_fit_and_the_count_of_parameters(examples, word, more):
    usual, result = (mse.assess(examples / "simulated", FBAR, "peels=0", *words) for words in ([], [word]))
    assert result.info["converged"]
    assert len(result.parameters) - len(usual.parameters) == more
    assert abs(result.info["log_likelihood"] - usual.info["log_likelihood"]) > 1e-4


@pytest.mark.parametrize(
    ("word", "cause"),
    [
        ("catchability.sprung=[1]", "Did you mean 'spring'"),
        ("catchability.autumn=[1,2,3,4,5,6]", "room for 5"),
        ("f_states=[null]", "no age fished"),
        ("model.surveys.spring.tme=0.1", "Did you mean"),
        ("model.surveys={spring:null,autumn:null}", "no surveys"),
        ("model.surveys.spring.years=[2000,2001]", "fewer than three years"),
        ("observation_sd.catch=0.2", "takes labels"),
        ("f_states=[0,1,-1]", "null for none"),
        ("catch_scaling=[2005,1993]", "ends before it starts"),
        ("model.plus_age=30", "among the catch's ages"),
        ("model.blim=3", "Unknown key"),
        ("catch_scaling=[1900,1910]", "no catch"),
        ("fixed.n_sd.3=0.1", "which has n_sd.1 and n_sd.2"),
        ("fixed.n_sd=[0.1,0.2]", "should be one number"),
        ("fixed.f_correlation=1", "between −1 and 1"),
        ("known_correlation.spring=1.2", "positive definite"),
        ("known_correlation.spring=[[1,0.5],[0.5,1]]", "6 rows"),
        ("known_variance.spring=true", "has no weights"),
        ("extra_sd.spring.1900=[1]", "no values in 1900"),
        ("extra_sd.spring.late=[1]", "end in a year"),
        ("recruitment_breaks=[2000]", "goes with recruitment=constant"),
        ("catchability_power.catch=true", "series in catchability_power"),
    ],
)
def test_refusals(examples, word, cause):
    with pytest.raises(mse.InputError, match=cause):
        mse.assess(examples / "simulated", word)


@pytest.mark.parametrize("what", fitting.LIMITS)
def test_a_model_beyond_a_limit_is_refused_before_it_is_fitted(examples, monkeypatch, what):
    monkeypatch.setitem(fitting.LIMITS, what, (1, fitting.LIMITS[what][1]))
    monkeypatch.setattr(fitting, "Search", None)
    with pytest.raises(mse.InputError, match=f"{what}, and the limit is 1"):
        mse.assess(examples / "simulated", FBAR)


def test_a_long_fit_is_announced_and_keeps_only_its_last_covariances(examples, monkeypatch, capsys):
    whole = mse.assess(examples / "simulated", FBAR, peels=0)
    assert "may take minutes" not in capsys.readouterr().err
    monkeypatch.setattr("mse.commands.assessing.command.LONG_FIT", 0)
    monkeypatch.setattr("mse.commands.assessing.tables.MOST_STATES", 50)
    cut = mse.assess(examples / "simulated", FBAR, peels=0)
    assert "may take minutes" in capsys.readouterr().err
    assert "last 3 years only" in " ".join(cut.notes)
    pd.testing.assert_frame_equal(cut.history, whole.history)
    kept = whole.covariance[cut.covariance.columns].tail(len(cut.covariance)).reset_index(drop=True)
    pd.testing.assert_frame_equal(cut.covariance, kept, atol=1e-10)


def test_a_fit_that_has_not_converged_says_so_and_goes_no_further(examples, capsys):
    """With a factor for every year's catch, nothing sets the stock's size."""
    words = [str(examples / "simulated"), FBAR, "catch_scaling=[1986,2024]", "out=fit"]
    assert main(["assess", *words]) == 1
    assert "has not converged" in capsys.readouterr().out
    assert "not converged" in Path("fit/report.html").read_text("utf-8")
    with pytest.raises(mse.InputError, match=r"has not converged.*The likely cause"):
        mse.run("fit")


def test_a_fault_in_the_surveys_stops_only_what_needs_them(examples):
    shutil.copy(examples / "at_age.csv", "stock.csv")
    Path("surveys.csv").write_text("survey,year,age,index\nQ1,2020,1,5\nQ1,2020,1,6\n")
    assert "twice" in " ".join(mse.inspect(".").notes)
    with pytest.raises(mse.InputError, match=r"surveys\.csv, line 3"):
        mse.assess(".")


@pytest.mark.parametrize(("key", "value", "said"), [("fracMixF", 0.1, "heavy tails"), ("corFlag", 3, "separable F")])
def test_what_our_model_lacks_is_said_and_refused_where_it_matters(shared, monkeypatch, key, value, said):
    read, level = r_stocks.sam, [0.0]

    def altered(fit, path, name):
        fit["conf"][key].value = np.array([float(value)])
        fit["pl"]["logN"].value = fit["pl"]["logN"].value + level[0]
        return read(fit, path, name)

    monkeypatch.setattr(r_stocks, "sam", altered)
    path = shared / "data/sam/cod-nsea-2021"
    assert said in checks(mse.assess(path, peels=0))
    level[0] = 0.3
    with pytest.raises(mse.InputError, match="from_file=false"):
        mse.assess(path, peels=0)
    assert set(mse.assess(path, peels=0, from_file=False).info["configuration"].values()) == {None}


@pytest.mark.parametrize(
    ("file", "rows", "column", "times", "said"),
    [
        ("inputs", "year == 2020 and age == '4'", "catch_numbers (thousands)", 100, "catch at age 4 in 2020"),
        ("surveys", "year == 2025", "index", 30, "spring at age"),
        ("inputs", "2000 <= year <= 2001", "catch_numbers (thousands)", 0, "catch of 2000 and 2001 is zero"),
        ("inputs", "year >= 2023", "catch_numbers (thousands)", 0, "zero after 2022"),
        ("inputs", "year >= 2015 and age == '1'", "catch_numbers (thousands)", 0, "age 1 has no catch"),
        ("inputs", "year == 2025", "stock_weight (kg)", 1000, "stock_weight in 2025"),
        ("surveys", "year > 2010", "index", np.nan, "no survey goes past 2010"),
        ("surveys", "survey == 'autumn'", "year", 2, "values of autumn lie outside"),
        ("inputs", "year < 2014", "catch_numbers (thousands)", np.nan, "11 years of catch are few"),
    ],
)
def test_a_slip_in_the_data_is_a_check(examples, file, rows, column, times, said):
    shutil.copytree(examples / "simulated", "stock")
    table = pd.read_csv(path := f"stock/{file}.csv")
    table.loc[table.eval(rows), column] *= times
    table.to_csv(path, index=False)
    assert said in checks(mse.assess("stock", FBAR, peels=0))


def test_a_further_year_in_its_folder_is_assessed(examples):
    mse.assess(examples / "simulated", FBAR, "catch_scaling.2006=[1,2]", peels=0, out="fit", report=False)
    seen = pd.read_csv("fit/observations.csv")
    pd.concat([seen, seen.query("survey == 'catch' and year == 2024").assign(year=2025)]).to_csv(
        "fit/observations.csv", index=False
    )
    result = mse.assess("fit", peels=0)
    assert result.history.catch.notna().all()
    assert result.parameters.key.tolist().count("catch_scaling") == 2
    assert "catch_scaling" not in mse.assess("fit", peels=0, catch_scaling=False).parameters.key.tolist()


def test_a_unit_that_the_fit_assumed_is_not_later_called_known(examples):
    shutil.copytree(examples / "simulated", "inputs")
    table = Path("inputs/inputs.csv")
    table.write_text(table.read_text().replace(" (kg)", ""))
    assert main(["assess", "inputs", FBAR, "peels=0", "report=false", "out=fit"]) == 0
    codes = [note.code for note in mse.read_assessment("fit").notes]
    assert "unit_assumed" in codes and "unit_known" not in codes
