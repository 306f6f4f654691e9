"""Baranov's (1918) catch equation in NumPy, for tables of any shape. The loop's own is in `kernels.py`."""

import numpy as np

from mse.base.arrays import Array, Lanes


def mean_survival(z: Lanes) -> Array:
    """(1 − exp(−Z)) ÷ Z: the mean number alive during a period, for each fish at its start.

    Args:
        z: Total mortality over the period. The result is 1 where it is 0.
    """
    has_mortality = np.not_equal(z, 0)
    divisor = np.where(has_mortality, z, 1.0)
    return np.where(has_mortality, -np.expm1(-divisor) / divisor, 1.0)


def caught_share(f: Lanes, m: Lanes) -> Array:
    """F ÷ Z · (1 − exp(−Z)), with Z = F + M: the share of the fish at the start of a period that are caught in it.

    Args:
        f: Fishing mortality over the period.
        m: Natural mortality over the period, in a shape that broadcasts with `f`.
    """
    return f * mean_survival(f + m)
