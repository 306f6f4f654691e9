"""The one error that users are meant to see."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(ValueError):
    """A key, file or plug-in that cannot be used. The message names it and the cause."""


def unknown(what: str, name: object, known: Iterable[str]) -> InputError:
    """The error for a name that is not among the known ones, with the nearest that is."""
    choices = sorted(known)
    nearest = get_close_matches(str(name), choices, n=1)
    hint = f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {', '.join(choices) or 'none'}."
    return InputError(f"Unknown {what} '{name}'. {hint}")
