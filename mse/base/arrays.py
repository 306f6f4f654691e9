"""The arrays that pass through the framework."""

from typing import Any, TypeAlias

from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
"""Lanes, where there are any, are the last axis; a length of 1 there stands for every lane."""

Lanes: TypeAlias = float | Array
"""One number for all lanes, or one value a lane."""


def read_only(values: Array) -> Array:
    """A view of the same memory that cannot be written through, to hand to a user's code."""
    view = values.view()
    view.flags.writeable = False
    return view
