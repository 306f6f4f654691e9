"""The hot loops: Baranov's equation, the solver for F, and sums over ages.

Numbers are (ages, lanes). Other tables may be narrower, and then repeat: (ages, 1) where all lanes are alike,
(ages, replicates) where all candidates are. Each kernel works on a pack of lanes at a time.
"""

from math import comb, perm
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.compiling import kernel, small
from mse.base.compiled.elementary import exp
from mse.base.compiled.simd import WIDTH, read, write

PADE = tuple(comb(9, power) / perm(18, power) for power in range(10))  # exp(z) is p(z) ÷ p(−z), with these terms
PADE_TO = 2.0  # the z up to which that is right to the last place
TOLERANCE = 1e-10  # on step³ · bend² ÷ F, which is some ten times the relative error that Halley's step leaves
MAX_STEPS, TINY = 200, 1e-300


@small
def _decay(z: Any) -> tuple[Any, Any]:
    """exp(−z), and its mean over the season, (1 − exp(−z)) / z."""
    c, z2 = PADE, z * z
    even = c[0] + z2 * (c[2] + z2 * (c[4] + z2 * (c[6] + z2 * c[8])))
    odd = c[1] + z2 * (c[3] + z2 * (c[5] + z2 * (c[7] + z2 * c[9])))
    mean = 2 * odd / (even + z * odd)
    survival, is_far = 1 - z * mean, z2 > PADE_TO**2
    if not np.any(is_far):
        return survival, mean
    survival = np.where(is_far, exp(-z), survival)
    return survival, np.where(is_far, (1 - survival) / z, mean)


@small
def _terms(z: Any, is_rough: bool) -> tuple[Any, Any, Any, Any]:
    """`_decay`; then minus the mean's slope in z, and minus its curvature. Roughly, they are shorter fractions."""
    if is_rough:
        inverse = 1 / (12 + z * (6 + z))
        return (12 - z * (6 - z)) * inverse, 12 * inverse, (6 - z) * inverse, (z - 4) * inverse
    survival, mean = _decay(z)
    inverse = 1 / (z + TINY)
    fall = (mean - survival) * inverse
    return survival, mean, fall, (survival - 2 * fall) * inverse


@kernel
def baranov(numbers: Array, m: Array, selection: Array, f: Array) -> tuple[Array, Array]:
    """Survivors and catch, in numbers at age."""
    survivors, caught = np.empty_like(numbers), np.empty_like(numbers)
    for age in range(len(numbers)):
        for lane in range(0, len(f), WIDTH):
            n, f_a = read(numbers, age, lane), read(selection, age, lane) * read(f, 0, lane)
            survival, mean_survival = _decay(f_a + read(m, age, lane))
            write(survivors, age, lane, n * survival)
            write(caught, age, lane, n * f_a * mean_survival)
    return survivors, caught


@kernel
def weigh(numbers: Array, weight: Array) -> Array:
    """Tonnes, from thousands and kg at age."""
    totals = np.empty(numbers.shape[1])
    for lane in range(0, len(totals), WIDTH):
        total = 0.0
        for age in range(len(numbers)):
            total += read(numbers, age, lane) * read(weight, age, lane)
        write(totals, 0, lane, total)
    return totals


@kernel
def mean_z(numbers: Array, m: Array, selection: Array, weight: Array, f: Array) -> Array:
    """Total mortality, averaged over the ages by their biomass."""
    means = np.empty(len(f))
    for lane in range(0, len(f), WIDTH):
        own_f, dying, total = read(f, 0, lane), 0.0, TINY
        for age in range(len(numbers)):
            biomass = read(numbers, age, lane) * read(weight, age, lane)
            dying += biomass * (read(m, age, lane) + read(selection, age, lane) * own_f)
            total += biomass
        write(means, 0, lane, dying / total)
    return means


@kernel
def solve_f(
    numbers: Array, m: Array, selection: Array, weight: Array, targets: Array, leave: bool, cap: float
) -> tuple[Array, Array]:
    """The F that catches so many tonnes, or leaves them; and the lanes where `cap` is not enough.

    Catch is concave in F and what is left is convex, so there is one root. Halley's method finds it, with steps of
    at most twice Newton's; the first is rough. A lane stops moving once it has converged.
    """
    solved, capped = np.empty(len(targets)), np.empty(len(targets))
    for lane in range(0, len(targets), WIDTH):
        target = read(targets, 0, lane)
        f = 0 * target if leave else _within(_first_guess(numbers, m, selection, weight, lane, target), 0.0, cap)
        is_moving = 1.0
        for count in range(MAX_STEPS):
            gap, slope, curvature = -target if leave else target, 0.0, 0.0
            for age in range(len(numbers)):
                s, biomass = read(selection, age, lane), read(numbers, age, lane) * read(weight, age, lane)
                survival, mean, fall, flattening = _terms(s * f + read(m, age, lane), count == 0)
                gap += biomass * (survival if leave else -s * f * mean)
                slope += biomass * s * (survival if leave else mean - s * f * fall)
                curvature += biomass * s * s * (survival if leave else 2 * fall + s * f * flattening)
            newton, bend = gap / slope, curvature / slope
            new = f + _halley(newton, bend)
            is_settled = (abs(newton) * (newton * bend) * (newton * bend) <= TOLERANCE * new) * (new < cap)
            is_at_an_end = np.where(gap > 0, f == cap, (f == 0) * (gap <= 0))
            lowest = f / 8 if count > 1 else 0 * f  # going back to 0 again could cycle
            f = np.where(is_moving * (1 - is_at_an_end), _within(new, lowest, cap), f)
            if count:
                is_moving *= (1 - is_settled) * (1 - is_at_an_end) * (new == new)
                if not np.any(is_moving):
                    break
        write(solved, 0, lane, f)
        write(capped, 0, lane, (f == cap) * (gap > 0))
    return solved, capped > 0


@small
def _first_guess(numbers: Array, m: Array, selection: Array, weight: Array, lane: int, catch: Any) -> Any:
    """A step from F = 0, as if all the fish that the gear meets had their mean M and selection."""
    met, dying, selected = TINY, 0.0, 0.0
    for age in range(len(numbers)):
        s = read(selection, age, lane)
        biomass = s * read(numbers, age, lane) * read(weight, age, lane)
        met, dying, selected = met + biomass, dying + biomass * read(m, age, lane), selected + biomass * s
    inverse = 1 / met
    return _halley(catch * inverse * (1 + dying * inverse / 2), selected * inverse)


@small
def _halley(newton: Any, bend: Any) -> Any:
    damping = 1 - newton * bend / 2
    return newton / np.where(damping > 0.5, damping, 0.5)


@small
def _within(f: Any, lowest: Any, highest: float) -> Any:
    return np.where(f > highest, highest, np.where(f < lowest, lowest, f))
