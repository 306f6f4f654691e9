"""Our own exp and log, in plain arithmetic. A call to the C library's would keep a loop from being vectorised.

They take a number, or a SIMD vector of numbers.
Both are within 2 units of the last place.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types

from mse.base.arrays import Array
from mse.base.compiled.compiling import kernel, small

TAYLOR = tuple(1 / math.factorial(power) for power in range(13))
ATANH = tuple(2 / (2 * power + 1) for power in range(11))
LN_2, LN_2_REST = 0.6931471803691238, 1.9082149292705877e-10
ROUNDER = 1.5 * 2.0**52 + 1023  # adding it rounds to a whole number, left in the low bits
ONE, ROOT_HALF, TWO_TO_52 = np.array([1.0, 0.5**0.5, 2.0**52]).view(np.int64).tolist()

_intrinsic: Any = extending.intrinsic  # its stubs count the typing context as an argument


def _bits(builder: Any, value: Any) -> Any:
    whole = ir.IntType(64)
    return builder.bitcast(value, ir.VectorType(whole, value.type.count) if hasattr(value.type, "count") else whole)


@_intrinsic
def _power_of_two(_: Any, shifted: Any) -> Any:
    """2**k, where the low bits of `shifted` hold k + 1023."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = _bits(builder, args[0])
        return builder.bitcast(builder.shl(bits, bits.type(52)), args[0].type)

    return shifted(shifted), build


@_intrinsic
def _parts(_: Any, x: Any) -> Any:
    """m from √½ to √2, and 2**52 + 1023 + k, for x = m · 2**k."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        bits = _bits(builder, args[0])
        bits = builder.add(bits, bits.type(ONE - ROOT_HALF))
        mantissa = builder.add(builder.and_(bits, bits.type(2**52 - 1)), bits.type(ROOT_HALF))
        exponent = builder.or_(builder.lshr(bits, bits.type(52)), bits.type(TWO_TO_52))
        both = [builder.bitcast(part, args[0].type) for part in (mantissa, exponent)]
        return context.make_tuple(builder, signature.return_type, both)

    return types.UniTuple(x, 2)(x), build


@_intrinsic
def if_below(_: Any, x: Any, bound: Any, then: Any, otherwise: Any) -> Any:
    """`then` where x < bound, and elsewhere `otherwise`, as where x is NaN."""

    def build(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.fcmp_ordered("<", args[0], args[1]), args[2], args[3])

    return x(x, x, x, x), build


@small
def reduced(x: Any) -> tuple[Any, Any, Any]:
    """For x = r + k · ln 2, and |x| up to 708: exp(x), then (exp(r) − 1) / r, which is exact down to 0, and k."""
    shifted = x * 1.4426950408889634 + ROUNDER
    k = shifted - ROUNDER
    r = x - k * LN_2 - k * LN_2_REST
    c, r2 = TAYLOR, r * r
    low = c[1] + c[2] * r + r2 * (c[3] + c[4] * r)
    middle = c[5] + c[6] * r + r2 * (c[7] + c[8] * r)
    high = c[9] + c[10] * r + r2 * (c[11] + c[12] * r)
    series = low + r2 * r2 * (middle + r2 * r2 * high)
    return (1 + r * series) * _power_of_two(shifted), series, k


@small
def exp(x: Any) -> Any:
    """e to the power x. It goes no lower than exp(−700), and is infinite above 708."""
    return if_below(-x, -708.0, np.inf, reduced(if_below(x, -700.0, -700.0, x))[0])


@small
def log(x: Any) -> Any:
    """The natural logarithm, from the series of 2 · atanh((m − 1) / (m + 1)). NaN unless x is positive and finite."""
    mantissa, shifted = _parts(x)
    k, s = shifted - (2.0**52 + 1023), (mantissa - 1) / (mantissa + 1)
    c, s2 = ATANH, s * s
    s4 = s2 * s2
    low = c[1] + c[2] * s2 + s4 * (c[3] + c[4] * s2)
    high = c[5] + c[6] * s2 + s4 * (c[7] + c[8] * s2 + s4 * (c[9] + c[10] * s2))
    value = k * LN_2 + (2 * s + (s * s2 * (low + s4 * s4 * high) + k * LN_2_REST))
    return if_below(-x, 0.0, value + 0 * x, np.nan)


@kernel
def _each_exp(values: Array) -> Array:
    result = np.empty_like(values)
    for i in range(len(values)):
        result[i] = exp(values[i])
    return result


def exp_of(values: Array) -> Array:
    """The exponential of each value of an array, in its shape. Without AVX-512, NumPy's is several times slower."""
    return np.asarray(_each_exp(np.require(values, float, ["C", "W"]).ravel()).reshape(np.shape(values)))
