"""Year classes that have been spawned and have yet to recruit."""

import numpy as np

from mse import Array, Lanes


def push(queue: Array, newest: Lanes) -> Array:
    """A queue of year classes (years, lanes) a year on: the oldest has left, and `newest` has joined."""
    moved = np.empty_like(queue)
    moved[:-1], moved[-1] = queue[1:], newest
    return moved
