"""The folders in `stored/` were written by releases. Never regenerate them.

In those of 79be5c1, the path of the assessment has been made relative.
"""

import json
import shutil
from pathlib import Path

import optuna
import pandas as pd
import pytest
from optuna.storages.journal import JournalFileBackend, JournalStorage

import mse

STORED = Path(__file__).parent / "stored"


@pytest.mark.parametrize("folder", sorted(STORED.glob("*/*")), ids=lambda path: f"{path.parent.name}/{path.name}")
def test_results_of_every_release_open_whole(folder, tmp_path):
    result = mse.load(folder)
    assert {f"{name}.csv" for name in result.tables} >= {path.name for path in folder.glob("*.csv")}
    for path in folder.glob("*.csv"):
        theirs = pd.read_csv(path).dropna(axis="columns", how="all").select_dtypes("number")
        ours = result.tables[path.stem][theirs.columns].apply(pd.to_numeric)  # an age is loaded as a label
        pd.testing.assert_frame_equal(ours, theirs, check_dtype=False)
    for path in folder.glob("*.parquet"):
        pd.testing.assert_frame_equal(result.tables[path.stem], pd.read_parquet(path))
    assert result.notes == json.loads((folder / "run.json").read_text("utf-8"))["notes"]
    assert mse.report(str(shutil.copytree(folder, tmp_path / "copy"))).stat().st_size > 10_000


@pytest.mark.parametrize("folder", sorted(STORED.glob("format_*/study")), ids=lambda path: path.parent.name)
def test_a_stored_study_goes_on_and_its_recommendation_runs(folder, tmp_path):
    old, copy = mse.load(folder), shutil.copytree(folder, tmp_path / "copy")
    again = mse.run(str(folder / "recommended.yaml")).summary.set_index("statistic").value
    assert again["mean_catch"] == pytest.approx(old.pareto.mean_catch[0], rel=0.05)
    more = mse.optimise(*old.info["command"][2:], f"trials={len(old.trials) + 5}", f"out={copy}")
    pd.testing.assert_frame_equal(more.trials[: len(old.trials)], old.trials, check_dtype=False)
    storage = JournalStorage(JournalFileBackend(str(copy / "study.journal")))
    assert len(optuna.load_study(study_name=None, storage=storage).trials) == len(old.trials) + 5


@pytest.fixture
def second_release(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(STORED / "79be5c1", tmp_path / "copy"))


def test_a_stored_assessment_is_still_a_stock_and_its_rule_gives_the_same_advice(second_release):
    advice = mse.advise("evaluated/recommended.yaml").catch_options
    assert advice.tac.to_numpy() == pytest.approx(mse.load("evaluated").catch_options.tac.to_numpy(), rel=1e-6)


def test_a_stored_full_study_goes_on(second_release):
    old = mse.load("evaluated")
    more = mse.optimise(*old.info["command"][2:], f"trials={len(old.trials) + 2}", "out=evaluated")
    pd.testing.assert_frame_equal(more.trials[: len(old.trials)], old.trials, check_dtype=False)


def test_a_stored_study_is_monitored_as_it_was(second_release, examples):
    now, then = mse.monitor("evaluated", examples / "new_data.csv"), mse.load("monitored")
    pd.testing.assert_frame_equal(now.overview(), then.overview(), check_dtype=False)
