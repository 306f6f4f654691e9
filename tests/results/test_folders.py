import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from threading import Barrier

import pytest

import mse
from harvest_rules import ConstantF
from mse.cli import COMMANDS
from mse.results import claimed, claimed_new

STORED = Path(__file__).parents[1] / "stored"
EXAMPLES = Path(__file__).parents[2] / "examples"
SMALL = {"years": 3, "replicates": 2, "report": False}
WORDS = {
    "run": [],
    "optimise": ["study=kobe_tuning"],
    "refpoints": [],
    "inspect": [EXAMPLES / "at_age.csv"],
    "assess": [EXAMPLES / "simulated"],
    "advise": [],
    "monitor": [STORED / "79be5c1" / "evaluated", EXAMPLES / "new_data.csv"],
    "fit": [EXAMPLES / "at_age.csv"],
    "reproduce": [],
    "check": [],
    "report": [STORED / "format_1" / "run"],
}


@pytest.mark.parametrize("command", sorted(COMMANDS.keys() - {"list"}))
def test_every_command_is_refused_a_folder_that_another_holds(command, tmp_path):
    with claimed(tmp_path), pytest.raises(mse.InputError, match="Another mse command is working in"):
        getattr(mse, command)(*WORDS[command], out=tmp_path)
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(("words", "inner"), [((), "."), (("-m", "seed=1,2"), "."), (("-m", "seed=1,2"), "0")])
def test_a_run_holds_its_folder_while_it_works(words, inner, tmp_path):
    other, refusals = mse.load(STORED / "format_1" / "run"), []

    class Intruding(ConstantF):
        def __call__(self, stock):
            if not refusals:
                with pytest.raises(mse.InputError, match="Another mse command") as refusal:
                    other.save(tmp_path / inner)
                refusals.append(refusal)
            return super().__call__(stock)

    result = mse.run(*words, rule=Intruding(), out=tmp_path, **SMALL)
    assert refusals
    assert mse.load(tmp_path).summary.value.tolist() == pytest.approx(result.summary.value.tolist(), nan_ok=True)
    assert list(tmp_path.rglob(".lock")) == []


def test_a_command_that_fails_leaves_nothing_and_frees_its_folder(tmp_path):
    out = tmp_path / "new" / "deep"
    with pytest.raises(mse.InputError) as kept_as_a_notebook_does:
        mse.run("rule.f=-1", out=out, **SMALL)
    assert list(tmp_path.iterdir()) == []
    assert mse.run(out=out, **SMALL).folder == out
    assert kept_as_a_notebook_does.traceback


def test_a_killed_command_frees_its_folder(tmp_path):
    code = "import sys, mse.results as r\nwith r.claimed(sys.argv[1]): print(flush=True); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-c", code, tmp_path], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(mse.InputError, match="Another mse command"):
            mse.run(out=tmp_path, **SMALL)
        other.kill()
    assert mse.run(out=tmp_path, **SMALL).folder == tmp_path


def test_commands_that_start_together_get_a_new_folder_each(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    together = Barrier(8, timeout=30)

    def command(_):
        with ExitStack() as held:
            together.wait()
            folder = held.enter_context(claimed_new("run"))
            together.wait()
            return folder

    with ThreadPoolExecutor(8) as threads:
        assert len(set(threads.map(command, range(8)))) == 8
