import copy
import json
import pickle
import re
import shutil
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest
import yaml

import mse
from mse.base.notes import SEVERITIES, Note, as_note, checks

ROOT = Path(__file__).parents[2]
AT_AGE, SIMULATED = ROOT / "examples" / "at_age.csv", ROOT / "examples" / "simulated"
STORED = ROOT / "tests" / "stored"
SMALL = ("years=8", "replicates=20")
GUESS = Note("B_lim is a guess.", "blim_guessed", "reference_points", "high")
COMMANDS = {  # each raises at least one Check
    "run": (AT_AGE, "rule=ices_msy", "observation=survey", "rule.btrigger=56", "hydra.job.chdir=true", *SMALL),
    "run -m": ("-m", AT_AGE, "rule.f=0.2,9", "implementation.sd=20", *SMALL),
    "optimise": (AT_AGE, "study=kobe_tuning", "window=null", "trials=6", "study.confirm_replicates=9", *SMALL),
    "refpoints": (AT_AGE, "stochastic=true", "replicates=10", "years=40"),
    "advise": (AT_AGE, "rule=ices_msy", "advice.agreed=[20]"),
    "advise stochastic": (AT_AGE, "rule=ices_msy", "stochastic=true", "replicates=20"),
    "inspect": (SIMULATED.parent / "at_age.csv", "hydra.job.chdir=true"),
    "assess": (SIMULATED, "peels=1", "hydra.job.chdir=true"),
    "monitor": (STORED / "79be5c1" / "evaluated", ROOT / "examples" / "new_data.csv"),
}


def types(notes):
    return [(note.code, note.topic, note.severity) for note in notes]


def reword_every_note(monkeypatch):
    """Different texts stay different, but none keeps a word, a number or its place in the alphabet."""
    make = Note.__new__

    def reworded(cls, text, *arguments, **keywords):
        if not re.fullmatch("[0-9a-f]{64}", text):  # a copy of a note is the same note
            text = sha256(text.encode()).hexdigest()
        return make(cls, text, *arguments, **keywords)

    monkeypatch.setattr(Note, "__new__", reworded)


@pytest.mark.parametrize("name", COMMANDS)
def test_rewording_the_notes_changes_no_result_and_no_order(name, monkeypatch, tmp_path):
    command = getattr(mse, name.split()[0])
    usual = command(*COMMANDS[name])
    assert checks(usual.notes)
    assert [note for note in usual.notes if note.code == "untyped"] == []

    reword_every_note(monkeypatch)
    reworded = command(*COMMANDS[name], out=tmp_path, report=False)
    assert set(checks(reworded.notes)).isdisjoint(usual.notes)
    for result in (reworded, mse.load(tmp_path)):
        assert types(result.notes) == types(usual.notes)
        assert types(checks(result.notes)) == types(checks(usual.notes))
    assert reworded.info.get("converged") == usual.info.get("converged")
    for table in usual.tables:
        numbers = [result.tables[table].select_dtypes(["number", "bool"]) for result in (reworded, usual)]
        pd.testing.assert_frame_equal(*numbers, check_exact=True)


def test_a_report_orders_its_checks_by_severity_whatever_they_say(tmp_path):
    result = mse.load(STORED / "format_1" / "run")
    gravest_once = "the units disagree, so the result is void"
    result.info["notes"] = [Note(f"{gravest_once} ({each}).", "made_up", severity=each) for each in SEVERITIES[::-1]]
    page = mse.report(result, out=tmp_path).read_text("utf-8")
    assert re.findall(rf"{gravest_once} \((\w+)\)", page) == list(SEVERITIES)


def test_only_the_note_type_spells_the_mark_of_a_check():
    sources = [
        path
        for package in ("mse", "operating_models", "harvest_rules")
        for path in (ROOT / package).rglob("*")
        if path.suffix in (".py", ".html", ".js")
    ]
    holders = [path.relative_to(ROOT).as_posix() for path in sources if "Check:" in path.read_text("utf-8")]
    assert holders == ["mse/base/notes.py"]


def test_a_note_is_a_string_to_a_users_program():
    assert GUESS == "Check: B_lim is a guess."
    assert json.loads(json.dumps([GUESS])) == [GUESS]
    notes = mse.Result("run", {}, {"notes": [GUESS]}).notes
    assert yaml.safe_dump(notes) == yaml.dump(notes) == yaml.dump(["Check: B_lim is a guess."])


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy, lambda note: pickle.loads(pickle.dumps(note))])
def test_a_copy_keeps_the_text_and_the_type(duplicate):
    assert (duplicate(GUESS), types([duplicate(GUESS)])) == (GUESS, types([GUESS]))


def test_a_users_plain_string_can_still_be_a_check():
    assert checks(["It is assumed.", "Check: mine.", GUESS]) == [GUESS, "Check: mine."]
    assert not as_note("It is assumed.").is_check


def test_notes_stored_without_types_keep_the_order_that_their_release_gave(tmp_path):
    folder = shutil.copytree(STORED / "format_1" / "run", tmp_path / "old")
    in_order = [
        "Check: the units disagree.",
        "Check: B_lim is a guess.",
        "Check: Mohn's rho is 0.4.",
        "Check: something else.",
        "Check: rule.f has no effect.",
    ]
    record = json.loads((folder / "run.json").read_text("utf-8"))
    (folder / "run.json").write_text(json.dumps(record | {"notes": ["The units disagree.", *in_order[::-1]]}))
    assert checks(mse.load(folder).notes) == in_order
