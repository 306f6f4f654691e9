"""Whatever a folder, a workbook or a table holds is read, or is named."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mse
from mse.readers.detection import read_assessment, read_inputs
from tests.readers import made_up
from tests.readers.formats.test_surveys import TABLE, TUNING
from tests.readers.made_up import YEARS, N, assert_is_the_stock, text, wide_rows


def write_table(folder):
    (folder / "stock.csv").write_text(text(made_up.long_rows()))
    return folder


def write_flstock(folder):
    (folder / "stock.rds").write_bytes(made_up.rds(made_up.flstock()))
    return folder


WRITERS = [made_up.write_taf, made_up.write_lowestoft, write_table, write_flstock]


def unused(assessment, kind):
    return " ".join(note for note in assessment.notes if note.code == f"unused_{kind}")


@pytest.mark.parametrize("write", WRITERS)
def test_a_file_that_is_not_read_is_named(tmp_path, write):
    assert not unused(read_assessment(write(tmp_path)), "file")
    (tmp_path / "more").mkdir()
    strangers = {"prices.csv": b"year,price\n2001,3\n", "more/tags.xyz": b"1 2", "lengths.rds": made_up.rds([1])}
    for name, content in (strangers | {"README.md": b"Hello", "plot.R": b"x", ".hidden": b"x"}).items():
        (tmp_path / name).write_bytes(content)
    assessment = read_assessment(tmp_path)
    assert_is_the_stock(assessment)
    assert "used: lengths.rds, prices.csv, more/tags.xyz." in unused(assessment, "file")


@pytest.mark.parametrize("write", WRITERS)
@pytest.mark.parametrize(
    ("name", "content"),
    [("fleet.dat", TUNING), ("seen.csv", TABLE), ("autumn_survey.csv", "Autumn\nYear,1,2\n2020,10,5\n2022,1,8\n")],
    ids=["tuning", "plain", "wide"],
)
def test_surveys_in_any_form_are_found_beside_any_format(tmp_path, write, name, content):
    earlier = re.sub(r"202(\d)", lambda year: str(2003 + int(year[1])), content)
    (write(tmp_path) / name).write_text(earlier)
    assessment = read_assessment(tmp_path)
    survey = assessment.observations.surveys[0]
    assert (survey.years.tolist(), survey.values[0, 0], survey.values[1, 2]) == ([2003, 2004, 2005], 10, 8)
    assert not unused(assessment, "file")


def test_flindices_in_a_file_of_their_own_are_found(tmp_path):
    limits = made_up.r(np.array([1, 5, 0.25, 0.75]), names=["min", "max", "startf", "endf"])
    index = made_up.r(None, index=made_up.quant(N, "NA"), range=limits, name=["north"])
    (write_flstock(tmp_path) / "indices.rds").write_bytes(made_up.rds({"north": index}))
    (survey,) = read_assessment(tmp_path).observations.surveys
    assert (survey.name, survey.time) == ("north", 0.5)
    assert_allclose(survey.values, N)


def test_one_survey_in_two_forms_counts_once(tmp_path):
    (made_up.write_taf(tmp_path) / "survey_north.csv").write_text(text(wide_rows(N)))
    (tmp_path / "survey_north_cv.csv").write_text(text(wide_rows(N)))
    (tmp_path / "survey.dat").write_text(TUNING)
    assessment = read_assessment(tmp_path, surveys={"survey_north": {"time": 0.5}})
    assert [(survey.name, survey.time) for survey in assessment.observations.surveys] == [("north", 0.5)]
    assert "survey_north_cv.csv" in unused(assessment, "file")
    assert "survey.dat" in unused(assessment, "tuning_file")


def test_unknown_sheets_and_columns_are_named(tmp_path):
    header, *rows = made_up.long_rows()
    with pd.ExcelWriter(tmp_path / "stock.xlsx") as book:
        pd.DataFrame(rows, columns=header).assign(length=3).to_excel(book, sheet_name="stock", index=False)
        surveys = {"survey": "north", "year": YEARS, "age": 1, "index": N[0], "cv": 0.2}
        pd.DataFrame(surveys).to_excel(book, sheet_name="seen", index=False)
        pd.DataFrame({"year": YEARS, "days": 9}).to_excel(book, sheet_name="effort", index=False)
    assessment = read_assessment(tmp_path / "stock.xlsx")
    assert "used: effort in stock.xlsx." in unused(assessment, "sheet")
    assert "used: length (stock in stock.xlsx), cv (seen in stock.xlsx)." in unused(assessment, "column")


def test_an_unknown_quantity_of_a_stacked_table_is_named(tmp_path):
    tables = made_up.TAF | {"lengths": N}
    rows = [["quantity", *wide_rows(N)[0]], *([name, *row] for name in tables for row in wide_rows(tables[name])[1:])]
    (tmp_path / "stock.csv").write_text(text(rows))
    assert "used: lengths." in unused(read_assessment(tmp_path / "stock.csv"), "quantity")


def test_the_other_objects_of_a_workspace_are_named(tmp_path):
    (tmp_path / "all.RData").write_bytes(made_up.rdata(cod=made_up.flstock(), prices=np.ones(3)))
    assert "used: prices." in unused(read_assessment(tmp_path / "all.RData"), "object")


@pytest.mark.parametrize("command", ["inspect", "assess", "run", "advise", "refpoints"])
def test_every_command_names_what_it_does_not_read(examples, tmp_path, command):
    source = examples / "simulated" if command == "assess" else examples
    for name in ("inputs.csv", "surveys.csv") if command == "assess" else ("at_age.csv",):
        (tmp_path / name).write_bytes((source / name).read_bytes())
    (tmp_path / "tags.csv").write_text("year,tagged\n2001,3\n")
    keys = {"assess": ["peels=0"], "run": ["rule=ices_msy", "replicates=8", "years=3"], "advise": ["rule=ices_msy"]}
    notes = getattr(mse, command)(tmp_path, *keys.get(command, [])).notes
    assert [note.code for note in notes if "tags.csv" in note] == ["unused_file"]


@pytest.mark.parametrize("observation", ["perfect", "assessment"])
def test_a_run_names_an_unused_survey_if_it_observes_the_surveys(tmp_path, observation):
    made_up.write_taf(tmp_path, catage=made_up.CAUGHT, survey_north=N * np.linspace(0.9, 1.1, len(YEARS)))
    (tmp_path / "survey_eggs.csv").write_text("Year,Eggs\n2001,5\n2002,6\n")
    keys = ["rule=constant_f", "rule.f=0.2", "model.surveys.north.time=0", f"observation={observation}"]
    notes = mse.run(tmp_path, *keys, replicates=8, years=3).notes
    assert any("survey_eggs.csv" in note for note in notes) == (observation == "assessment")


def test_a_stock_of_stockassessment_org_is_read_from_its_top(tmp_path):
    for name in ("data", "run"):
        (tmp_path / name).mkdir()
    made_up.write_lowestoft(tmp_path / "data")
    assessment = read_assessment(tmp_path)
    assert_is_the_stock(assessment)
    assert (assessment.format, assessment.name) == ("Lowestoft", tmp_path.name)
    (tmp_path / "run/model.RData").write_bytes(made_up.rdata(fit=made_up.sam()))
    assessment = read_assessment(tmp_path)
    assert assessment.format == "SAM"
    assert made_up.noted(assessment, "The fit in run/model.RData is read")


CONFIGURATION = """# Configuration saved: Mon Jul 04 13:21:41 {year}
$minAge
1
$maxAge
5
$keyLogFsta
0 1 2 2 2
-1 -1 -1 -1 -1
-1 -1 -1 -1 -1
$keyLogFpar
-1 -1 -1 -1 -1
0 0 -1 -1 -1
1 -1 -1 -1 -1
$keyVarLogN
0 1 1 1 1
$keyVarObs
0 0 0 0 0
1 1 -1 -1 -1
2 -1 -1 -1 -1
$fbarRange
3 5
$keyBiomassTreat
-1 -1 5
"""


def configured(top, place, year=2025):
    """A suite in `top/data`, with a configuration at that place under `top`."""
    for folder in (top / "data", (top / place).parent):
        folder.mkdir(exist_ok=True)
    tuning = TUNING.replace("2020 2022", "2003 2005").replace("2021 2022", "2004 2005").replace("1 1 0 0", "1 1 .5 .5")
    (made_up.write_lowestoft(top / "data") / "survey.dat").write_text(tuning)
    (top / place).write_text(CONFIGURATION.format(year=year))
    return top


@pytest.mark.parametrize("start", ["", "data", "data/index.txt"])
@pytest.mark.parametrize("place", ["conf/model.cfg", "config/model.cfg", "data/settings.txt", "data/SAM/model.cfg"])
def test_a_configuration_beside_the_data_is_used(tmp_path, place, start):
    assessment = read_assessment(configured(tmp_path, place) / start)
    assert list(assessment.observations.configuration.f_states) == [1, 2, 3, 3, 3]
    assert assessment.fbar_ages == (3, 5)
    assert not unused(assessment, "file")


def test_a_key_names_the_configuration_or_ignores_it(tmp_path):
    configured(tmp_path, "conf/one.cfg")
    (tmp_path / "conf/two.cfg").write_text(CONFIGURATION.replace("0 1 2 2 2", "0 1 1 1 1"))
    assert "one.cfg, two.cfg as model.configuration" in read_assessment(tmp_path).observations.problem
    chosen = read_assessment(tmp_path, configuration=tmp_path / "conf/two.cfg")
    assert list(chosen.observations.configuration.f_states) == [1, 2, 2, 2, 2]
    assert "used: conf/one.cfg." in unused(chosen, "configuration")
    assert not read_assessment(tmp_path, configuration=False).observations.is_fitted
    with pytest.raises(mse.InputError, match="no such file"):
        read_assessment(tmp_path, configuration=tmp_path / "absent.cfg")


def test_an_unread_configuration_or_tuning_file_is_named_with_its_key(tmp_path):
    configured(tmp_path, "final/model.cfg")
    (tmp_path / "data/survey2.dat").write_text(TUNING)
    assessment = read_assessment(tmp_path)
    assert re.search(r"final/model\.cfg.*model\.configuration", unused(assessment, "configuration"))
    assert re.search(r"data/survey2\.dat.*model\.survey_file", unused(assessment, "tuning_file"))
    assert not unused(assessment, "file")


@pytest.mark.parametrize(
    ("script", "named"),
    [
        ("conf$corFlag<-2; conf$keyVarF[1,] = c(0, 1)\n# conf$keyQpow[2,1] <- 0", "corFlag, keyVarF."),
        ('ctrl@obs.vars["catch",] <- 1', "obs.vars."),
        ('attr(surveys[[2]], "weight") <- 1 / cv', "the data's attribute weight."),
        ("fit <- sam.fit(dat, conf, par, map = list(itrans_rho = factor(NA)))", "fixed parameters (map)."),
        ("ages <- conf$minAge:conf$maxAge\nif (conf$corFlag == 2) fit$x <- 1\nfit <- sam.fit(dat, conf, par)", None),
    ],
)
def test_what_a_script_sets_for_sam_is_named(tmp_path, script, named):
    (configured(tmp_path, "conf/model.cfg") / "src").mkdir()
    (tmp_path / "src/model.R").write_text(script)
    notes = [note for note in read_assessment(tmp_path).observations.notes if note.code == "script_not_run"]
    assert [f"not used: {named}" in note for note in notes] == ([True] if named else [])


@pytest.mark.parametrize(("year", "time"), [(2022, 0), (2025, 0.5)])
def test_an_index_of_biomass_is_timed_as_sam_did_when_the_configuration_was_saved(tmp_path, year, time):
    assert read_assessment(configured(tmp_path, "conf/model.cfg", year)).observations.surveys[1].time == time


@pytest.mark.parametrize("write", WRITERS)
def test_years_keeps_only_those_years(tmp_path, write):
    assessment = read_assessment(write(tmp_path), years=[2002, 2006])
    assert assessment.years.tolist() == [2002, 2003, 2004, 2005, 2006]
    assert_allclose(assessment.ssb, made_up.SSB[1:6])
    assert assessment.next_numbers is None  # the recruits of 2007 are not known in 2006


def test_years_gives_the_assessment_of_files_that_were_cut_by_hand(examples, tmp_path):
    for path in (examples / "simulated").iterdir():
        pd.read_csv(path).query("2000 <= year <= 2018").to_csv(tmp_path / path.name, index=False)
    keyed, cut = read_inputs(examples / "simulated", years=[2000, 2018])[0].inputs(), read_inputs(tmp_path)[0].inputs()
    assert_array_equal(keyed.years, cut.years)
    for ours, theirs in zip(keyed.fleets, cut.fleets, strict=True):
        assert_allclose(ours.values, theirs.values)


@pytest.mark.parametrize("years", [[2006, 2002], [1900, 2001], 2005, ["a", "b"]])
def test_years_that_cannot_be_used_are_refused(tmp_path, years):
    with pytest.raises(mse.InputError, match=r"model\.years"):
        read_assessment(write_table(tmp_path), years=years)


@pytest.mark.validation
@pytest.mark.parametrize(
    ("case", "keys", "ssb"),
    [
        ("data/lowestoft/yellowtail-cape-cod", [], 1751),
        ("data/lowestoft/cod-coastal", [], 89_317),
        ("data/sam/blue-whiting-2024-inputs", [], 6_827_792),
        ("cases/tuning-na", ["model.fbar_ages=[3,5]"], 48_635),
        ("cases/survey-dropped", ["model.surveys.spring.time=0.15", "model.surveys.autumn.time=0.75"], 76_347),
    ],
)
def test_folders_of_inputs_give_their_stated_ssb(shared, case, keys, ssb):
    history = mse.assess(shared / case, *keys, peels=0).history
    assert history.ssb.iloc[-1] == pytest.approx(ssb, rel=0.001)
