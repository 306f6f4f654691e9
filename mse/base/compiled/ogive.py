"""The normal distribution function, as a trawl's selection by length."""

import math
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.compiled.compiling import inline, kernel
from mse.base.compiled.elementary import if_below, reduced

FARTHEST = 6.5  # erfc is 4e-20 there
NEAREST_T = 2 / (2 + FARTHEST)


def _rest(u: Any) -> Any:
    """erfc(z) · exp(z²), where u runs from −1 to 1 as 2 / (2 + z) does from its least to 1. It is smooth in u."""
    z = 2 / (NEAREST_T + (1 - NEAREST_T) * (u + 1) / 2) - 2
    return np.array([math.erfc(each) * math.exp(each**2) for each in z])


POWERS = tuple(np.polynomial.chebyshev.cheb2poly(np.polynomial.chebyshev.chebinterpolate(_rest, 15)))


def normal_ogive(length: Array, half: Lanes, sd: float) -> Array:
    """The share retained, Φ((length − half) ÷ sd), to within 1e-12: (ages, lanes).

    Args:
        length: The length of the fish, (ages, lanes).
        half: The length at which half are retained, in the same unit: one number, or one a lane.
        sd: The spread of the ogive, in the same unit.
    """
    return _ogive(np.ascontiguousarray(length, float), np.full(length.shape[1], half, float), float(sd))


@inline
def _cubic(first: int, u: float) -> float:
    return POWERS[first] + POWERS[first + 1] * u + u * u * (POWERS[first + 2] + POWERS[first + 3] * u)


@kernel
def _ogive(length: Array, half: Array, sd: float) -> Array:
    shares, scale = np.empty_like(length), 1 / (sd * 2**0.5)
    for age in range(len(length)):
        for lane in range(len(half)):
            x = (length[age, lane] - half[lane]) * scale
            z = if_below(FARTHEST, abs(x), FARTHEST, abs(x))
            u = (2 / (2 + z) - NEAREST_T) * (2 / (1 - NEAREST_T)) - 1
            u4 = (u * u) * (u * u)
            rest = _cubic(0, u) + u4 * (_cubic(4, u) + u4 * (_cubic(8, u) + u4 * _cubic(12, u)))
            tail = rest * reduced(-z * z)[0] / 2
            shares[age, lane] = tail if x < 0 else 1 - tail
    return shares
