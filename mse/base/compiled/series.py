"""Summaries of each lane's years. A series is (years, lanes)."""

from functools import cache
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.compiling import kernel
from mse.base.compiled.elementary import exp, log
from mse.base.compiled.simd import WIDTH, SimdArray, read, write


def geometric_mean(series: Array) -> Array:
    """exp(mean(log x)) over the years, (lanes,). A value below 1e-35 counts as that."""
    return _geometric_mean(np.require(series, float, ["C", "W"]))


@kernel
def _geometric_mean(series: Array) -> Array:
    means = np.empty(series.shape[1])
    for lane in range(0, len(means), WIDTH):
        total = 0.0
        for first in range(0, len(series), 8):  # products of eight spare most of the logarithms
            product: Any = 1.0
            for year in range(first, min(first + 8, len(series))):
                value = read(series, year, lane)
                product *= np.where(value < 1e-35, 1e-35, value)
            total += log(product)
        write(means, 0, lane, exp(total / len(series)))
    return means


@kernel
def variation(series: Array, mean: Array) -> tuple[Array, Array]:
    """Two sums over the years, each (lanes,): Σ (x − mean)², and Σ |x − x of the year before|.

    Args:
        series: (years, lanes).
        mean: (lanes,), in the unit of the series.
    """
    squares, changes = np.zeros(len(mean)), np.zeros(len(mean))
    for year in range(len(series)):
        now, before = series[year], series[max(year - 1, 0)]
        for lane in range(len(mean)):
            squares[lane] += (now[lane] - mean[lane]) ** 2
            changes[lane] += abs(now[lane] - before[lane])
    return squares, changes


def median_change(series: Array) -> Array:
    """The median of |change| from year to year, as a share of the year before, (lanes,).

    The series is in tonnes, and has two years or more. A change from less than a gram to more counts as 1.
    """
    changes = len(series) - 1
    return _median_change(series, _swaps(changes), SimdArray(changes))


@kernel
def _median_change(series: Array, swaps: Array, changes: Any) -> Array:
    medians, years = np.empty(series.shape[1]), len(series) - 1
    for lane in range(0, len(medians), WIDTH):
        for year in range(years):
            before = read(series, year, lane)
            step = abs(read(series, year + 1, lane) - before)
            changes[year] = np.where(before > 1e-6, step / before, step > 1e-6)
        for swap in range(len(swaps)):
            low, high = swaps[swap, 0], swaps[swap, 1]
            one, other = changes[low], changes[high]
            changes[low], changes[high] = np.where(one < other, one, other), np.where(other < one, one, other)
        write(medians, 0, lane, (changes[(years - 1) // 2] + changes[years // 2]) / 2)
    return medians


@cache
def _swaps(count: int) -> Array:
    """The pairs that Batcher's odd–even merge sort puts in order. They are the same in every lane."""
    pairs, merged = [], 1
    while merged < count:
        apart = merged
        while apart:
            for first in range(apart % merged, count - apart, 2 * apart):
                rows = range(first, min(first + apart, count - apart))
                pairs += [(row, row + apart) for row in rows if row // (2 * merged) == (row + apart) // (2 * merged)]
            apart //= 2
        merged *= 2
    return np.array(pairs, np.intp).reshape(-1, 2)
