"""The folder that a result goes to. A command holds it from start to end, so that no result replaces another."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from datetime import datetime
from itertools import count, takewhile
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from mse.base.errors import InputError
from mse.results.files import RECORD

LOCK = ".lock"


class FolderTakenError(InputError):
    """The folder holds files, or another command is working in it."""


def take_out(words: Sequence[Any], out: Any = None) -> tuple[list[Any], str | bool | None]:
    """The words without `out=DIR`, and that folder. The keyword `out` wins, unless it only says `True`."""
    named = [word for word in words if isinstance(word, str) and re.match(r"\+*out=", word)]
    rest = [word for word in words if not (isinstance(word, str) and word in named)]
    if named and (out is None or out is True):
        out = unquoted(named[-1].partition("=")[2])
    if out == "" or not isinstance(out, str | os.PathLike | bool | None):
        raise InputError("out= needs the name of a folder.")
    return rest, os.fspath(out) if isinstance(out, os.PathLike) else out


def unquoted(name: str) -> str:
    """Without the quotes that Hydra's grammar, or a shell that keeps them, puts round a name."""
    return name[1:-1] if len(name) > 1 and name[0] == name[-1] and name[0] in "'\"" else name


@contextmanager
def claimed(folder: str | Path, may_go_on: bool = False) -> Iterator[Path]:
    """Hold a folder for the `with` block, and keep every other command out of it.

    The system frees the lock if this process is killed. A folder that was made here and is still empty is removed.

    Args:
        folder: It is made if it is not there.
        may_go_on: Whether the folder may hold earlier work. Otherwise it must be empty.

    Raises:
        InputError: If it cannot be written to, holds files, or is held by another command.
    """
    folder = Path(folder).expanduser()
    _check_writable(folder)
    missing = list(takewhile(lambda path: not path.exists(), (folder, *folder.parents)))
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / LOCK)
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise FolderTakenError(
            f"Another mse command is working in out={folder}. Wait for it to end, or choose another folder."
        ) from None
    try:
        if not may_go_on:
            _check_empty(folder)  # under the lock, or another command could fill it in between
        yield folder
    finally:
        with suppress(OSError):  # Windows removes no open file, and does so itself on release
            (folder / LOCK).unlink()
        lock.release()
        for made in missing:
            with suppress(OSError):  # it is not empty
                made.rmdir()


@contextmanager
def claimed_new(name: str) -> Iterator[Path]:
    """Hold a new folder under `outputs/`, named by the time and `name`. Those of the same second are numbered."""
    stem = f"outputs/{datetime.now():%Y-%m-%d_%H-%M-%S}_{name}"
    with ExitStack() as held:
        for number in count(1):
            folder = Path(stem if number == 1 else f"{stem}_{number}")
            if not folder.exists():
                with suppress(FolderTakenError):  # another command was quicker
                    held.enter_context(claimed(folder))
                    break
        yield folder


def check_free(folder: Path) -> None:
    """Refuse a folder that could not be claimed later, without making it."""
    _check_writable(folder)
    if folder.exists():
        _check_empty(folder)


def _check_writable(folder: Path) -> None:
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"out={folder} cannot be used: {nearest} is not a folder that can be written to.")


def _check_empty(folder: Path) -> None:
    if any(not path.name.startswith(".") for path in folder.iterdir()):
        what = "another run's results" if (folder / RECORD).exists() else "files"
        raise FolderTakenError(f"out={folder} already holds {what}. Choose a new or empty folder.")
