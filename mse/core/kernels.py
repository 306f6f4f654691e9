"""The hot loops: Baranov's equation, sums over ages, and the solver for F.

Arrays at age are (ages, lanes), or (ages, 1) where all lanes are alike. Every inner loop runs over
lanes with no call and no sum across them, so LLVM vectorises it and no lane depends on its neighbours.
"""

import math
import sys
from collections.abc import Callable
from multiprocessing import parent_process
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import intrinsic

from mse.arrays import Array

TILE = 256  # lanes that the solver iterates together: they stay in the first-level cache
STEP_TOLERANCE = 1e-6  # Newton squares the error, so a step this small leaves about 1e-12
MAX_STEPS = 200
TAYLOR = tuple(1 / math.factorial(power) for power in range(13))

# Fused multiply-add is the only liberty taken: full fast-math would hide a NaN.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}
_inline = numba.njit(inline="always", **_OPTIONS)


class _SayCompiling(event.Listener):
    said = False

    def on_start(self, happening: Any) -> None:
        ours = happening.data["dispatcher"].py_func.__module__ == __name__
        if ours and not self.said and parent_process() is None:
            self.said = True
            print("Compiling the numerical kernels: a few seconds, the first time only.", file=sys.stderr)

    def on_end(self, happening: Any) -> None:
        pass


event.register("numba:compile", _SayCompiling())


def _kernel(function: Callable[..., Any]) -> Any:
    try:
        return numba.njit(cache=True, **_OPTIONS)(function)
    except RuntimeError:  # a read-only install and no writable home: nowhere to keep the cache
        return numba.njit(**_OPTIONS)(function)


_intrinsic: Any = intrinsic  # its stubs count the typing context as an argument


@_intrinsic
def _power_of_two(_: Any, shifted: Any) -> Any:
    """2**k, where the low bits of `shifted` hold k + 1023."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        whole = context.get_value_type(numba.int64)
        return builder.bitcast(builder.shl(builder.bitcast(args[0], whole), whole(52)), args[0].type)

    return numba.float64(numba.float64), build


@_inline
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
    return survival, series if k == 0 else (1 - survival) / z


@_inline
def _row(table: Array, age: int, start: int, spare: Array) -> Array:
    """One age's values for `len(spare)` lanes from `start`."""
    if table.shape[1] > 1:
        return table[age, start : start + len(spare)]
    for lane in range(len(spare)):
        spare[lane] = table[age, 0]
    return spare


@_kernel
def baranov(numbers: Array, m: Array, selection: Array, f: Array) -> tuple[Array, Array]:
    """Survivors and catch, in numbers at age."""
    ages, lanes = len(numbers), len(f)
    survivors, caught, spare = np.empty((ages, lanes)), np.empty((ages, lanes)), np.empty((3, lanes))
    for age in range(ages):
        n, m_a = _row(numbers, age, 0, spare[0]), _row(m, age, 0, spare[1])
        s, alive, dead = _row(selection, age, 0, spare[2]), survivors[age], caught[age]
        for lane in range(lanes):
            f_a = s[lane] * f[lane]
            survival, mean_survival = _decay(f_a + m_a[lane])
            alive[lane] = n[lane] * survival
            dead[lane] = n[lane] * f_a * mean_survival
    return survivors, caught


@_kernel
def weigh(numbers: Array, weight: Array) -> Array:
    """Tonnes, from thousands and kg at age."""
    lanes = max(numbers.shape[1], weight.shape[1])
    total, spare = np.zeros(lanes), np.empty((2, lanes))
    for age in range(len(numbers)):
        n, w = _row(numbers, age, 0, spare[0]), _row(weight, age, 0, spare[1])
        for lane in range(lanes):
            total[lane] += n[lane] * w[lane]
    return total


@_kernel
def solve_f(
    numbers: Array, m: Array, selection: Array, weight: Array, target: Array, leave: bool, cap: float
) -> tuple[Array, Array]:
    """The F that catches `target` tonnes, or leaves it; and the lanes where `cap` is not enough.

    Catch is concave in F and what is left is convex, so Newton's method from F = 0 climbs to the root
    and never overshoots. A lane stops moving once it has converged.
    """
    lanes = len(target)
    solution, capped = np.zeros(lanes), np.zeros(lanes, np.bool_)
    work = np.empty((7, TILE))
    for start in range(0, lanes, TILE):
        size = min(TILE, lanes - start)
        f, goal = solution[start : start + size], target[start : start + size]
        gap, slope, moving = work[0, :size], work[1, :size], work[2, :size]
        moving[:] = 1
        for _ in range(MAX_STEPS):
            for lane in range(size):
                gap[lane] = -goal[lane] if leave else goal[lane]
            slope[:] = 0
            for age in range(len(numbers)):
                n, m_a = _row(numbers, age, start, work[3, :size]), _row(m, age, start, work[4, :size])
                s, w = _row(selection, age, start, work[5, :size]), _row(weight, age, start, work[6, :size])
                for lane in range(size):
                    f_a, biomass = s[lane] * f[lane], n[lane] * w[lane]
                    z = f_a + m_a[lane]
                    survival, mean_survival = _decay(z)
                    catch_slope = mean_survival + f_a / (z + 1e-300) * (survival - mean_survival)
                    gap[lane] += biomass * (survival if leave else -f_a * mean_survival)
                    slope[lane] += biomass * s[lane] * (survival if leave else catch_slope)
            unfinished = 0
            for lane in range(size):
                step = 0.0 if moving[lane] == 0 or gap[lane] <= 0 else gap[lane] / slope[lane]
                f[lane] += step
                still = (step > STEP_TOLERANCE * min(f[lane], 1.0)) & (f[lane] <= cap)
                moving[lane] = still
                unfinished += still
            if unfinished == 0:
                break
        for lane in range(size):
            if f[lane] > cap:
                f[lane], capped[start + lane] = cap, True
    return solution, capped


@_kernel
def pick(table: Array, columns: Array) -> Array:
    """`table[:, columns]`, several times faster than NumPy's indexing."""
    picked = np.empty((len(table), len(columns)))
    for age in range(len(table)):
        row, out = table[age], picked[age]
        for lane in range(len(columns)):
            out[lane] = row[np.uint64(columns[lane])]
    return picked
