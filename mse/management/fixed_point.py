"""Solves x = g(x) in every lane at once, for a g that does not rise with x."""

from collections.abc import Callable

import numpy as np

from mse.base.arrays import Array

TOLERANCE = 1e-9  # relative, as that of the solver for F
MOST_STEPS = 30  # a smooth g needs about five


def fixed_point(g: Callable[[Array], Array], highest: Array) -> Array:
    """By false position, with Anderson and Björck's (1973) damping of the end that stays.

    Where g jumps across x there is no solution, and the result lies below the jump, so that x ≤ g(x).
    A lane stops when it is solved, so its result does not depend on the others.

    Args:
        g: Takes and gives one value a lane.
        highest: A value that g never exceeds, (lanes,).
    """
    high, low = highest, g(highest)
    high_gap, low_gap = low - high, g(low) - low  # g(x) − x, which is negative above the solution
    is_open = low_gap > TOLERANCE * low
    for _ in range(MOST_STEPS):
        if not is_open.any():
            break
        x = np.where(is_open, low + (high - low) * low_gap / np.where(is_open, low_gap - high_gap, 1), low)
        gap = g(x) - x
        is_open &= abs(gap) > TOLERANCE * x
        is_high = is_open & (gap < 0)
        progress = 1 - gap / np.where(is_open, np.where(is_high, high_gap, low_gap), 1)
        damping = np.where(progress > 0, progress, 0.5)
        low, low_gap = np.where(is_high, low, x), np.where(is_high, low_gap * damping, gap)
        high, high_gap = np.where(is_high, x, high), np.where(is_high, gap, high_gap * damping)
    return low
