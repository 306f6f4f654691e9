"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches

from mse.base.own_code import own_code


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
    message = " ".join(str(error).split()).rstrip(".")
    line = f"{type(error).__name__}: {message}."
    return f"{place}: {line}" if place else line
