"""The hot loops: Baranov's equation, the solver for F, and sums over ages and years.

Numbers are (ages, lanes). Other tables may be narrower, and then repeat: (ages, 1) where all lanes are alike,
(ages, replicates) where all candidates are. Every inner loop runs over a tile of lanes with no call and no
sum across them, so LLVM vectorises it and no lane depends on its neighbours.
"""

import math
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

from mse.base.arrays import Array
from mse.base.compiling import inline, kernel

TILE = 256  # lanes that are worked on together: they stay in the first-level cache
TOLERANCE = 2e-11  # on step² ÷ F, which is about the relative error that a Newton step leaves
MAX_STEPS = 200
TAYLOR = tuple(1 / math.factorial(power) for power in range(13))

_intrinsic: Any = intrinsic  # its stubs count the typing context as an argument


@_intrinsic
def _power_of_two(_: Any, shifted: Any) -> Any:
    """2**k, where the low bits of `shifted` hold k + 1023."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.get_value_type(numba.int64)
        return builder.bitcast(builder.shl(builder.bitcast(args[0], whole), whole(52)), args[0].type)

    return numba.float64(numba.float64), build


@inline
def _inverse(z: float) -> float:
    return 1 / (z + 1e-300)  # LLVM shares this one division between its uses


@inline
def _decay(z: float) -> tuple[float, float]:
    """exp(−z), and its mean over the season, (1 − exp(−z)) / z. A call to libm would not vectorise."""
    x = -700.0 if z > 700.0 else -z
    rounder = 1.5 * 2.0**52 + 1023  # adding it rounds to a whole number, left in the low bits
    shifted = x * 1.4426950408889634 + rounder
    k = shifted - rounder
    r = x - k * 0.6931471803691238 - k * 1.9082149292705877e-10  # ln 2, in two parts
    c, r2 = TAYLOR, r * r
    low = c[1] + c[2] * r + r2 * (c[3] + c[4] * r)
    middle = c[5] + c[6] * r + r2 * (c[7] + c[8] * r)
    high = c[9] + c[10] * r + r2 * (c[11] + c[12] * r)
    series = low + r2 * r2 * (middle + r2 * r2 * high)  # (exp(r) − 1) / r, exact down to z = 0
    survival = (1 + r * series) * _power_of_two(shifted)
    return survival, series if k == 0 else (1 - survival) * _inverse(z)


@inline
def _tiles(lanes: int, period: int) -> Array:
    """Where tiles start, and the last ends. None is wider than `TILE` or crosses the end of a period."""
    each = -(-period // TILE)
    starts = np.empty(lanes // period * each + 1, np.uint64)  # unsigned: indexing then needs no test for < 0
    for tile in range(len(starts)):
        starts[tile] = tile // each * period + tile % each * TILE
    return starts


@inline
def _period(table: Array, lanes: int) -> int:
    return lanes if table.shape[1] == 1 else min(lanes, table.shape[1])


@inline
def _wide(table: Array) -> Array:
    """A table that all lanes share, repeated to the width of a tile."""
    if table.shape[1] > 1:
        return table
    wide = np.empty((len(table), TILE))
    for age in range(len(table)):
        for lane in range(TILE):
            wide[age, lane] = table[age, 0]
    return wide


@inline
def _column(table: Array, start: Any) -> Any:
    """Where in the table the tile that starts at this lane begins."""
    return start % np.uint64(table.shape[1])


@kernel
def baranov(numbers: Array, m: Array, selection: Array, f: Array) -> tuple[Array, Array]:
    """Survivors and catch, in numbers at age."""
    survivors, caught = np.empty_like(numbers), np.empty_like(numbers)
    starts, m_wide, s_wide = _tiles(len(f), _period(m, _period(selection, len(f)))), _wide(m), _wide(selection)
    for age in range(len(numbers)):
        for tile in range(len(starts) - 1):
            at = starts[tile]
            m_at, s_at = _column(m, at), _column(selection, at)
            for lane in range(starts[tile + 1] - at):
                n, f_a = numbers[age, at + lane], s_wide[age, s_at + lane] * f[at + lane]
                survival, mean_survival = _decay(f_a + m_wide[age, m_at + lane])
                survivors[age, at + lane] = n * survival
                caught[age, at + lane] = n * f_a * mean_survival
    return survivors, caught


@kernel
def weigh(numbers: Array, weight: Array) -> Array:
    """Tonnes, from thousands and kg at age."""
    total = np.zeros(numbers.shape[1])
    starts, w_wide = _tiles(len(total), _period(weight, len(total))), _wide(weight)
    for tile in range(len(starts) - 1):
        at = starts[tile]
        w_at = _column(weight, at)
        for age in range(len(numbers)):
            for lane in range(starts[tile + 1] - at):
                total[at + lane] += numbers[age, at + lane] * w_wide[age, w_at + lane]
    return total


@kernel
def solve_f(
    numbers: Array, m: Array, selection: Array, weight: Array, target: Array, leave: bool, cap: float
) -> tuple[Array, Array]:
    """The F that catches `target` tonnes, or leaves it; and the lanes where `cap` is not enough.

    Catch is concave in F and what is left is convex, so Newton's method from F = 0 climbs to the root
    and never overshoots. A lane stops moving once it has converged.
    """
    f, gap, slope, moving = np.zeros(len(target)), np.empty(TILE), np.empty(TILE), np.empty(TILE)
    starts = _tiles(len(f), _period(m, _period(selection, _period(weight, len(f)))))
    m_wide, s_wide, w_wide = _wide(m), _wide(selection), _wide(weight)
    for tile in range(len(starts) - 1):
        at, size = starts[tile], starts[tile + 1] - starts[tile]
        m_at, s_at, w_at = _column(m, at), _column(selection, at), _column(weight, at)
        moving[:] = 1
        for _ in range(MAX_STEPS):
            for lane in range(size):
                gap[lane], slope[lane] = -target[at + lane] if leave else target[at + lane], 0
            for age in range(len(numbers)):
                for lane in range(size):
                    s, biomass = s_wide[age, s_at + lane], numbers[age, at + lane] * w_wide[age, w_at + lane]
                    f_a = s * f[at + lane]
                    z = f_a + m_wide[age, m_at + lane]
                    survival, mean_survival = _decay(z)
                    catch_slope = mean_survival + f_a * _inverse(z) * (survival - mean_survival)
                    gap[lane] += biomass * (survival if leave else -f_a * mean_survival)
                    slope[lane] += biomass * s * (survival if leave else catch_slope)
            unfinished = 0
            for lane in range(size):
                step = 0.0 if moving[lane] == 0 or gap[lane] <= 0 else gap[lane] / slope[lane]
                f[at + lane] += step
                still = (step * step > TOLERANCE * f[at + lane]) & (f[at + lane] <= cap)
                moving[lane] = still
                unfinished += still
            if unfinished == 0:
                break
    capped = np.empty(len(f), np.bool_)
    for lane in range(len(f)):
        capped[lane] = f[lane] > cap
        f[lane] = cap if capped[lane] else f[lane]
    return f, capped


@kernel
def variation(series: Array, mean: Array) -> tuple[Array, Array]:
    """Summed over the years of each lane: squared departures from the mean, and changes from the year before."""
    squares, changes = np.zeros(len(mean)), np.zeros(len(mean))
    for year in range(len(series)):
        now, before = series[year], series[max(year - 1, 0)]
        for lane in range(len(mean)):
            squares[lane] += (now[lane] - mean[lane]) ** 2
            changes[lane] += abs(now[lane] - before[lane])
    return squares, changes
