import os

import pytest

from mse.base.processes import background_import


def test_a_call_runs_in_the_waiting_process_and_its_error_shows_here(tmp_path, monkeypatch):
    (tmp_path / "slow.py").write_text("import os\ndef note(path):\n    path.write_text(str(os.getpid()))\n")
    monkeypatch.syspath_prepend(tmp_path)
    with background_import.importing_in_background("slow"):
        background_import.call("slow", "note", tmp_path / "first")
        background_import.call("slow", "note", tmp_path / "second")
    assert [(tmp_path / name).read_text() == str(os.getpid()) for name in ("first", "second")] == [False, True]
    with background_import.importing_in_background("slow"), pytest.raises(FileNotFoundError):
        background_import.call("slow", "note", tmp_path / "no" / "folder")
