"""The folder that a result goes to."""

import os
import re
from collections.abc import Sequence
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import Any

from mse.base.errors import InputError
from mse.results.files import RECORD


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


def new_folder(name: str) -> Path:
    """A folder under outputs/ that is not there yet."""
    stem = f"outputs/{datetime.now():%Y-%m-%d_%H-%M-%S}_{name}"
    return next(path for n in count(1) if not (path := Path(stem if n == 1 else f"{stem}_{n}")).exists())


def claim(folder: str | Path) -> Path:
    """Check that results can go here and overwrite nothing."""
    folder = Path(folder).expanduser()
    nearest = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not nearest.is_dir() or not os.access(nearest, os.W_OK):
        raise InputError(f"out={folder} cannot be used: {nearest} is not a folder that can be written to.")
    if folder.exists() and any(not path.name.startswith(".") for path in folder.iterdir()):
        what = "another run's results" if (folder / RECORD).exists() else "files"
        raise InputError(f"out={folder} already holds {what}. Choose a new or empty folder.")
    return folder
