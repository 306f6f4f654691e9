import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import mse
from harvest_rules import ConstantF
from mse import results
from operating_models import LifeHistory

STORED = Path(__file__).parents[1] / "stored"
SMALL = ("model=life_history", "years=4", "replicates=3", "report=false")


@pytest.mark.parametrize(
    "command",
    [
        ("run", *SMALL, "compare=[ices_msy,two_over_three]"),
        ("run", "-m", *SMALL, "rule.f=0.1,0.2", "estimator=perfect,shortcut"),
        ("optimise", *SMALL, "study=kobe_tuning", "window=null", "trials=6", "study.confirm_replicates=9"),
        ("refpoints", "model=life_history", "report=false"),
        ("advise", "model=life_history", "report=false"),
    ],
    ids=lambda command: command[0],
)
def test_what_is_written_is_read_back(command, tmp_path):
    result = getattr(mse, command[0])(*command[1:], f"out={tmp_path}")
    loaded = mse.load(tmp_path)
    assert (loaded.kind, list(loaded.tables)) == (result.kind, list(result.tables))
    assert {key: loaded.info[key] for key in result.info} == result.info
    for name, table in result.tables.items():
        pd.testing.assert_frame_equal(loaded.tables[name], table, check_exact=True, check_dtype=False)


@pytest.mark.parametrize("name", ["=1+1", "+x", "-2", "@SUM(A1)", "'=x", "NA", "007", 'Bæ, "cod"\n2', "2020-01-01"])
def test_a_name_stays_text_in_a_spreadsheet_and_comes_back_whole(name, tmp_path):
    scenario = mse.Scenario(LifeHistory(), ConstantF(), rule_name=name)
    mse.simulate(scenario, years=2, replicates=2).save(tmp_path)
    cell = pd.read_csv(tmp_path / "summary.csv", dtype=str, keep_default_na=False).rule[0]
    assert cell[0] not in "=+-@"
    assert set(mse.load(tmp_path).summary.rule) == {name}


def test_a_write_that_fails_leaves_the_old_file_and_no_scrap(tmp_path):
    (path := tmp_path / "table.csv").write_text("old")
    with pytest.raises(OSError, match="full"), results.atomic(path) as partial:
        partial.write_text("ne")
        raise OSError("the disk is full")
    assert [(each.name, each.read_text()) for each in tmp_path.iterdir()] == [("table.csv", "old")]


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda folder: (folder / "run.json").unlink(), "run.json is missing"),
        (lambda folder: (folder / "by_year.csv").unlink(), "by_year.csv is missing"),
        (lambda folder: (folder / "run.json").write_text("{"), "run.json is damaged"),
        (lambda folder: (folder / "trajectories.parquet").write_text("x"), "trajectories.parquet is damaged"),
        (lambda folder: (folder / "run.json").write_text(json.dumps({"format_version": 99})), "later release"),
    ],
)
def test_a_damaged_folder_is_refused(spoil, message, tmp_path):
    spoil(folder := shutil.copytree(STORED / "format_1" / "run", tmp_path / "copy"))
    with pytest.raises(mse.InputError, match=message):
        mse.load(folder)


@pytest.mark.parametrize(
    ("command", "keys", "finding", "column"),
    [
        ("run", {"years": 4, "replicates": 3}, "risk limit", "mean_catch"),
        ("advise", {}, "advises a TAC of", "tac"),
        ("refpoints", {}, "yield is highest at", "yield"),
        ("check", {}, "Checks passed", "verdict"),
        ("optimise", {"study": "kobe_tuning", "window": None, "trials": 4, "years": 3}, "ecommended", "feasible"),
    ],
)
def test_a_notebook_shows_the_findings_above_the_main_table(command, keys, finding, column):
    label = {} if command == "refpoints" else {"rule.label": "<b>"}
    html = getattr(mse, command)(LifeHistory(), **keys, **label)._repr_html_()
    assert html.index(finding) < html.index(f"<th>{column}</th>")
    assert "<b>" not in html
