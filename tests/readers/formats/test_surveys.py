import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.readers.detection import read_inputs
from tests.readers import made_up

TUNING = """Two fleets
102
North trawl
2020 2022
1 1 0.25 0.5
1 2
10 100 50 7
20 100 -1 7
10 0 80 7
Eggs
2021 2022
1 1 0 0
-1 -1
1 900
1 800
"""
TABLE = """Survey,Start,End,Year,Age,Index
North trawl,0.25,0.5,2020,1,10
North trawl,0.25,0.5,2020,2,5
North trawl,0.25,0.5,2021,1,5
North trawl,0.25,0.5,2022,2,8
Eggs,,,2021,SSB,900
Eggs,,,2022,SSB,800
"""


@pytest.fixture
def read(examples, tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "file").write_bytes(text.encode(encoding))
        return mse.read_assessment(examples / "at_age.csv", survey_file=tmp_path / "file").observations.surveys

    return read


@pytest.mark.parametrize("text", [TUNING, TABLE])
@pytest.mark.parametrize("saved", ["plain", "windows", "european", "utf-16"])
def test_surveys_read_the_same_however_they_are_saved(read, text, saved):
    text = text.replace(",", ";").replace(".", ",") if saved == "european" else text
    trawl, eggs = read(text.replace("\n", "\r\n") if saved == "windows" else text, saved if "utf" in saved else "utf-8")
    assert (trawl.name, trawl.time, trawl.ages.tolist(), trawl.years[0]) == ("North trawl", 0.375, [1, 2], 2020)
    assert_array_equal(np.where(trawl.is_seen, trawl.values, 0), [[10, 5, 0], [5, 0, 8]])
    assert (eggs.measures, eggs.values.tolist()) == ("ssb", [[900, 800]])


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TUNING.replace("2020 2022", "2020 2021"), "more rows than years"),
        (TUNING.replace("2020 2022", "2019 2022"), "line 10"),
        (TUNING.replace("10 0 80 7", "10 0"), "line 9"),
        (TABLE.replace("2021,1,5", "2020,1,5"), "twice"),
        (TABLE.replace("2021,1,5", "2021,1+,5"), "plus group"),
        (TABLE.replace("2021,1,5", "2021,1,five"), "not a number"),
        ("year,ssb\n2020,3\n", "no surveys"),
    ],
)
def test_refusals(read, text, cause):
    with pytest.raises(mse.InputError, match=cause):
        read(text)


@pytest.mark.parametrize("second", ["", "2", "1 2", "100", "102 surveys", "revised in May", "# two", "101", "103"])
def test_a_tuning_file_may_have_any_second_line(examples, tmp_path, second):
    (tmp_path / "file").write_text(TUNING.replace("102", second))
    observed = mse.read_assessment(examples / "at_age.csv", survey_file=tmp_path / "file").observations
    assert [survey.name for survey in observed.surveys] == ["North trawl", "Eggs"]
    assert any(note.code == "survey_count_differs" for note in observed.notes) == (second in ("101", "103"))


@pytest.mark.parametrize("row", ["1 NA", "NA NA", "1\tNaN", "-1 -1", "0 5"])
@pytest.mark.parametrize("commas", [False, True])
def test_a_missing_value_in_a_tuning_file_is_missing(read, row, commas):
    text = TUNING.replace("1 900", row)
    eggs = read(re.sub(r"(?<=[\dA])[ \t]", ",", text) if commas else text)[1]
    assert eggs.is_seen.tolist() == [[False, True]]
    assert eggs.values[0, 1] == 800


def test_a_workbook_may_hold_the_inputs_and_the_surveys(examples, tmp_path):
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as book:
        for path in (examples / "simulated").iterdir():
            pd.read_csv(path).to_excel(book, sheet_name=path.stem, index=False)
    fits = [mse.assess(path, peels=0) for path in (tmp_path / "stock.xlsx", examples / "simulated")]
    pd.testing.assert_frame_equal(fits[0].history, fits[1].history)


@pytest.mark.parametrize("case", ["nscod:nscod-test", "cod2021:cod-nsea-2021", "whitehake:whitehake"])
def test_a_sam_fits_observations_are_those_that_r_gives(shared, case):
    oracle, file = case.split(":")
    theirs = pd.read_csv(shared / f"oracles/sam_fit_{oracle}/observations.csv").dropna(subset="value")
    fleets = mse.read_assessment(shared / "data/sam" / file).inputs().fleets
    for fleet, (_, rows) in zip(fleets, theirs.groupby("fleet"), strict=True):
        assert_allclose(fleet.values.T[fleet.is_seen.T], rows.value, rtol=1e-8)
        assert_allclose(fleet.weights.T[fleet.is_seen.T], rows.weight.fillna(1), rtol=1e-8)


def test_one_stock_has_the_same_observations_in_wham_and_in_tables(shared):
    tables = mse.read_assessment(shared / "data/taf/yellowtail-wham").observations
    fit = mse.read_assessment(shared / "data/wham/yellowtail")
    assert fit.ssb[fit.years == 2010] == pytest.approx(4544.765, rel=1e-6)
    assert [each.time for each in fit.observations.surveys] == [0.25, 0.75]
    for ours, theirs in zip(fit.observations.surveys, tables.surveys[::-1], strict=True):
        assert_allclose(ours.values, theirs.values, rtol=1e-6)
    reported = pd.read_csv(next(Path(shared / "data/taf/yellowtail-wham").rglob("catch_obs.csv"))).CatchObs
    assert_allclose((fit.observations.catch.values * fit.catch_weight).sum(axis=0), reported)


@pytest.mark.parametrize("stock", ["cod-gom", "pollock"])
def test_asaps_observed_catch_at_age_is_near_its_fitted(shared, stock):
    past = mse.read_assessment(shared / "data/asap" / stock)
    assert np.median(past.observations.catch.values.sum(axis=0) / past.catch_numbers.sum(axis=0)) == pytest.approx(
        1, abs=0.05
    )
    assert len(past.observations.surveys) >= 2


def test_a_peel_of_sam_ends_with_its_last_catch(shared):
    assert mse.read_assessment(shared / "data/sam/nscod-peeled").years[-1] == 2013


def test_a_survey_that_is_spelt_in_two_ways_is_one(examples, tmp_path):
    text = (examples / "simulated/surveys.csv").read_text("utf-8")
    (tmp_path / "surveys.csv").write_text(text.replace("spring", "Ｓpring.", 1), "utf-8")
    (tmp_path / "inputs.csv").write_bytes((examples / "simulated/inputs.csv").read_bytes())
    clean, spelt = (read_inputs(folder)[0].observations.surveys for folder in (examples / "simulated", tmp_path))
    assert_array_equal(clean[0].values, spelt[0].values)


@pytest.mark.parametrize("times", ["0.25\nNA", "0.25\n#DIV/0!", "NA\n0.5"])
def test_a_surveys_start_or_end_that_is_no_number_is_not_taken_for_the_other(tmp_path, times):
    (made_up.write_taf(tmp_path) / "north.csv").write_text(made_up.text(made_up.wide_rows(made_up.N)))
    (tmp_path / "surveytime.csv").write_text(f"north\n{times}\n")
    assert "surveytime.csv" in mse.read_assessment(tmp_path).observations.problem


@pytest.mark.parametrize(
    "rows",
    ["2020 10 5\n2021 5 NA\n2022 0 8\n", "2020 10 100 50\n2021 20 100 NA\n2022 10 0 80\n"],
    ids=["in place of the effort", "before the effort"],
)
def test_a_column_of_years_is_not_taken_for_the_effort(read, rows):
    trawl, _ = read(TUNING.replace("10 100 50 7\n20 100 -1 7\n10 0 80 7\n", rows))
    assert_array_equal(np.where(trawl.is_seen, trawl.values, 0), [[10, 5, 0], [5, 0, 8]])
