"""Tells a user's own code from ours, and from the libraries that are installed."""

import sys
import sysconfig
from functools import cache
from pathlib import Path
from traceback import extract_tb

ROOT = Path(__file__).parents[2]  # from which our packages are imported


@cache
def is_own(folder: str) -> bool:
    """Whether the modules in this folder are the user's own: not ours, Python's or an installed library's."""
    if "site-packages" in folder or "dist-packages" in folder:
        return False
    return not any(map(Path(folder).is_relative_to, _libraries()))


@cache
def _libraries() -> list[Path]:
    ours = [ROOT / package for package in ("mse", "conf", "operating_models", "harvest_rules")]
    pythons = [Path(sysconfig.get_path(name)) for name in ("stdlib", "platstdlib", "scripts")]
    installed = [Path(folder) for folder in sys.path if any(Path(folder).glob("*.dist-info"))]  # by pip --target
    return ours + pythons + installed


def own_code(error: BaseException) -> str | None:
    """The last file and line of the traceback that is the user's."""
    for frame in reversed(extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and is_own(str(path.parent)):
            return f"{path.name}, line {frame.lineno}"
    return None
