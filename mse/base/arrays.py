"""The arrays that pass through the framework.

A *lane* is one replicate of one candidate, and a candidate is one set of keys, such as a rule with one value of F. The
loop runs many lanes at once, along the last axis of its arrays. All the replicates of one candidate come first, and
then those of the next: lane = candidate × replicates + replicate, each counted from 0. So `np.tile` widens values by
replicate to all lanes, and `np.repeat` widens values by candidate. A stochastic forecast repeats all those lanes once
for each of its draws. No lane's result may depend on another lane.
"""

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
