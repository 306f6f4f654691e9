"""A study's storage: an Optuna journal file, written once a generation; and the stages that follow the search."""

import json
import os
import shutil
from collections.abc import Callable, Iterable
from copy import copy
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path
from typing import Any

import optuna
from optuna.storages.journal import BaseJournalBackend, JournalStorage
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from mse.base.errors import InputError
from mse.config.upgrades import released
from mse.results import FORMAT_VERSION, RECORD, Result, describe, load, write

STUDY_NAME = "mse"


class _BatchedFile(BaseJournalBackend):
    """Optuna's own backend locks and syncs the file at every step; this one writes when it is told to."""

    def __init__(self, path: Path | None) -> None:
        self.path = path
        content = path.read_bytes() if path and path.exists() else b""
        self.size = content.rfind(b"\n") + 1  # a kill can leave half a line after it
        self.logs = [json.loads(line) for line in content[: self.size].splitlines()]
        self.written = len(self.logs)

    def read_logs(self, log_number_from: int) -> list[dict[str, Any]]:
        return self.logs[log_number_from:]

    def append_logs(self, logs: list[dict[str, Any]]) -> None:
        self.logs += logs

    def flush(self) -> None:
        if self.path is None:
            return
        lines = "".join(json.dumps(log, separators=(",", ":")) + "\n" for log in self.logs[self.written :]).encode()
        with self.path.open("ab", buffering=0) as file:
            try:
                file.truncate(self.size)
                rest = memoryview(lines)
                while rest:
                    rest = rest[file.write(rest) :]
                os.fsync(file.fileno())
            except BaseException:  # a full disk, or Ctrl-C: keep whole generations only
                file.truncate(self.size)
                raise
        self.size, self.written = self.size + len(lines), len(self.logs)


class Journal:
    """The trials so far. `identity` is what must not change between the sittings of one study."""

    def __init__(self, path: Path | None, objectives: dict[str, StudyDirection], identity: dict[str, Any]) -> None:
        identity = json.loads(json.dumps(identity))
        try:
            self._file = _BatchedFile(path)
            storage = JournalStorage(self._file)
            self._study = optuna.create_study(
                storage=storage, study_name=STUDY_NAME, directions=list(objectives.values()), load_if_exists=True
            )
        except (ValueError, KeyError, TypeError, AssertionError) as error:
            raise InputError(f"{path} is damaged, and the study cannot go on from it: {error}") from None
        stored = self._study.user_attrs
        if stored.get("format_version", FORMAT_VERSION) > FORMAT_VERSION:
            raise InputError(f"{path} is from a later release. Upgrade mse to go on with it.")
        if "identity" not in stored:
            self._study.set_user_attr("format_version", FORMAT_VERSION)
            self._study.set_user_attr("identity", identity)
        elif changes := _differences(stored["identity"], identity):
            raise InputError(f"{path} holds a study with another config: {changes}. Choose a new out.")
        if self._study.metric_names is None:
            self._study.set_metric_names(list(objectives))
        self.trials = [_with_constraints(trial, None) for trial in self._study.get_trials(deepcopy=False)]

    def add(self, trials: Iterable[FrozenTrial]) -> None:
        """Store one generation: all of it, or none."""
        for trial in trials:
            self._study.add_trial(_with_constraints(trial, list(trial.constraints.values())))
            self.trials.append(trial)
        self._file.flush()


@dataclass(frozen=True)
class Stages:
    """Keeps each result until the study ends, so that a kill costs only the stage in hand."""

    folder: Path | None = None

    def kept(self, what: Any, make: Callable[[], Result]) -> Result:
        """`what` is all that the result depends on, beyond the study's identity."""
        if self.folder is None:
            return make()
        folder = self.folder / ".stages" / sha256(repr(describe(what)).encode()).hexdigest()[:16]
        if (folder / RECORD).exists():
            return load(folder)
        write(result := make(), folder)
        return result

    def clear(self) -> None:
        """Remove the kept results, once the study has written its own."""
        if self.folder:
            shutil.rmtree(self.folder / ".stages", ignore_errors=True)


def _with_constraints(trial: FrozenTrial, listed: list[float] | None) -> FrozenTrial:
    """optuna-dashboard reads constraints only as a list. Beside the named ones, a sampler would count them twice."""
    trial = copy(trial)
    named = {key: value for key, value in trial.system_attrs.items() if key != "constraints"}
    trial.system_attrs = named | ({"constraints": listed} if listed else {})
    return trial


def _differences(old: dict[str, Any], new: dict[str, Any]) -> str:
    gained = set(released()["new_keys"]) - old.keys()
    keys = [key for key in old | new if old.get(key) != new.get(key) and key not in gained]
    changes = [f"{key} was {old.get(key, 'not set')} and is now {new.get(key, 'not set')}" for key in keys[:5]]
    return "; ".join(changes + [f"and {len(keys) - 5} more"] * (len(keys) > 5))
