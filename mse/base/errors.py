"""The one error that users are meant to see."""

import sysconfig
from collections.abc import Iterable
from difflib import get_close_matches
from pathlib import Path
from traceback import extract_tb


class InputError(ValueError):
    """A key, file or plug-in that cannot be used. The message names it and the cause."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest that is."""
    choices = sorted(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices) or 'none'}."
    return InputError(f"Unknown {what} '{name}'. {hint}")


def explain(error: BaseException) -> str:
    """An error in one line, with the place in the user's own code from which it came, if any."""
    if isinstance(error, InputError):
        return str(error)
    place = own_code(error)
    return f"{f'{place}: ' if place else ''}{type(error).__name__}: {' '.join(str(error).split()).rstrip('.')}."


def own_code(error: BaseException) -> str | None:
    """The last file and line of the traceback that belongs neither to us nor to an installed library."""
    ours = Path(__file__).parents[2]
    known = [*(ours / package for package in ("mse", "operating_models", "harvest_rules"))]
    known += [Path(folder) for folder in sysconfig.get_paths().values() if folder != sysconfig.get_path("data")]
    for frame in reversed(extract_tb(error.__traceback__)):
        path = Path(frame.filename)
        if path.is_file() and "site-packages" not in path.parts and not any(map(path.is_relative_to, known)):
            return f"{path.name}, line {frame.lineno}"
    return None
