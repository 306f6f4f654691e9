"""The hot loops: Baranov's equation, the solver for F, and sums over ages and years.

Numbers are (ages, lanes). Other tables may be narrower, and then repeat: (ages, 1) where all lanes are alike,
(ages, replicates) where all candidates are. Every inner loop runs over a tile of lanes with no call and no
sum across them, so LLVM vectorises it and no lane depends on its neighbours.
"""

from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.compiling import inline, kernel
from mse.base.elementary import exp, log, reduced

TILE = 256  # lanes that are worked on together: they stay in the first-level cache
TOLERANCE = 1e-10  # on step³ · bend² ÷ F, which is some ten times the relative error that Halley's step leaves
MAX_STEPS, ROUGH_STEPS = 200, 2


@inline
def _inverse(z: float) -> float:
    return 1 / (z + 1e-300)  # LLVM shares this one division between its uses


@inline
def _decay(z: float) -> tuple[float, float]:
    """exp(−z), and its mean over the season, (1 − exp(−z)) / z."""
    survival, series, k = reduced(-700.0 if z > 700.0 else -z)
    return survival, series if k == 0 else (1 - survival) * _inverse(z)


@inline
def _terms(z: float, is_rough: bool) -> tuple[float, float, float, float]:
    """`_decay`; then minus the mean's slope in z, and minus its curvature. Roughly, they are Padé's fractions."""
    if is_rough:
        inverse = 1 / (12 + z * (6 + z))
        return (12 - z * (6 - z)) * inverse, 12 * inverse, (6 - z) * inverse, (z - 4) * inverse
    survival, mean = _decay(z)
    fall = (mean - survival) * _inverse(z)
    return survival, mean, fall, (survival - 2 * fall) * _inverse(z)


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

    Catch is concave in F and what is left is convex, so there is one root. Halley's method finds it from F = 0, with
    steps of at most twice Newton's; the first two need no exponential. A lane stops moving once it has converged.
    """
    f, capped = np.zeros(len(target)), np.zeros(len(target), np.bool_)
    gap, slope, curvature, moving = np.empty(TILE), np.empty(TILE), np.empty(TILE), np.empty(TILE)
    starts = _tiles(len(f), _period(m, _period(selection, _period(weight, len(f)))))
    m_wide, s_wide, w_wide = _wide(m), _wide(selection), _wide(weight)
    for tile in range(len(starts) - 1):
        at, size = starts[tile], starts[tile + 1] - starts[tile]
        m_at, s_at, w_at = _column(m, at), _column(selection, at), _column(weight, at)
        moving[:] = 1
        for count in range(MAX_STEPS):
            is_rough = count < ROUGH_STEPS
            for lane in range(size):
                gap[lane], slope[lane], curvature[lane] = -target[at + lane] if leave else target[at + lane], 0, 0
            for age in range(len(numbers)):
                for lane in range(size):
                    s, biomass = s_wide[age, s_at + lane], numbers[age, at + lane] * w_wide[age, w_at + lane]
                    f_a = s * f[at + lane]
                    survival, mean, fall, flattening = _terms(f_a + m_wide[age, m_at + lane], is_rough)
                    gap[lane] += biomass * (survival if leave else -f_a * mean)
                    slope[lane] += biomass * s * (survival if leave else mean - f_a * fall)
                    curvature[lane] += biomass * s * s * (survival if leave else 2 * fall + f_a * flattening)
            unfinished, retreat = 0, 0.0 if count <= ROUGH_STEPS else 1 / 8  # going back to 0 again could cycle
            for lane in range(size):
                now, newton, bend = f[at + lane], gap[lane] / slope[lane], curvature[lane] / slope[lane]
                damping = 1 - newton * bend / 2
                new = now + newton / (damping if damping > 0.5 else 0.5)
                is_settled = (abs(newton) ** 3 * bend**2 <= TOLERANCE * new) & (new < cap)
                is_at_an_end = (now == cap) if gap[lane] > 0 else (now == 0) & (gap[lane] <= 0)
                new = cap if new > cap else retreat * now if new < retreat * now else new
                f[at + lane] = now if is_at_an_end | (moving[lane] == 0) else new
                still = is_rough | ((moving[lane] != 0) & (not (is_settled | is_at_an_end)) & (new == new))
                moving[lane] = still
                unfinished += still
            if unfinished == 0:
                break
        for lane in range(size):
            capped[at + lane] = (f[at + lane] == cap) & (gap[lane] > 0)
    return f, capped


@kernel
def mean_z(numbers: Array, m: Array, selection: Array, weight: Array, f: Array) -> Array:
    """Total mortality, averaged over the ages by their biomass."""
    dying, total = np.zeros(len(f)), np.full(len(f), 1e-300)
    starts = _tiles(len(f), _period(m, _period(selection, _period(weight, len(f)))))
    m_wide, s_wide, w_wide = _wide(m), _wide(selection), _wide(weight)
    for tile in range(len(starts) - 1):
        at = starts[tile]
        m_at, s_at, w_at = _column(m, at), _column(selection, at), _column(weight, at)
        for age in range(len(numbers)):
            for lane in range(starts[tile + 1] - at):
                biomass = numbers[age, at + lane] * w_wide[age, w_at + lane]
                dying[at + lane] += biomass * (m_wide[age, m_at + lane] + s_wide[age, s_at + lane] * f[at + lane])
                total[at + lane] += biomass
    return dying / total


@kernel
def geometric_mean(series: Array) -> Array:
    """Over the years of each lane. Products of eight spare most of the logarithms."""
    total, product = np.zeros(series.shape[1]), np.empty(series.shape[1])
    for first in range(0, len(series), 8):
        product[:] = 1.0
        for year in range(first, min(first + 8, len(series))):
            for lane in range(len(total)):
                product[lane] *= 1e-35 if series[year, lane] < 1e-35 else series[year, lane]
        for lane in range(len(total)):
            total[lane] += log(product[lane])
    for lane in range(len(total)):
        total[lane] = exp(total[lane] / len(series))
    return total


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


@kernel
def median_change(series: Array) -> Array:
    """Of each lane, as a share of the year before. A change from less than a gram to more counts as 1."""
    years, lanes = len(series) - 1, series.shape[1]
    medians, changes = np.empty(lanes), np.empty((years, TILE))
    for at in range(0, lanes, TILE):
        size = min(TILE, lanes - at)
        for year in range(years):
            before, after, own = series[year, at:], series[year + 1, at:], changes[year]
            for lane in range(size):
                step = abs(after[lane] - before[lane])
                own[lane] = step / before[lane] if before[lane] > 1e-6 else 1.0 * (step > 1e-6)
        _sort_rows(changes, size)
        medians[at : at + size] = (changes[(years - 1) // 2, :size] + changes[years // 2, :size]) / 2
    return medians


@inline
def _sort_rows(table: Array, size: int) -> None:
    """Batcher's odd–even merge sort, whose comparisons are the same in every lane."""
    merged = 1
    while merged < len(table):
        apart = merged
        while apart:
            for first in range(apart % merged, len(table) - apart, 2 * apart):
                for row in range(first, min(first + apart, len(table) - apart)):
                    if row // (2 * merged) == (row + apart) // (2 * merged):
                        low, high = table[row], table[row + apart]
                        for lane in range(size):
                            one, other = low[lane], high[lane]
                            low[lane], high[lane] = (one if one < other else other), (other if one < other else one)
            apart //= 2
        merged *= 2
