"""Symmetric banded matrices of SIMD vectors. Entry (i, j), for j ≤ i < ends[j], is at j × stride + i."""

from typing import Any

from mse.base.arrays import Array
from mse.base.compiled.compiling import part
from mse.base.compiled.elementary import log


@part
def at(stride: int, i: int, j: int) -> int:
    """The place of an entry, on either side of the diagonal."""
    return min(i, j) * stride + max(i, j)


@part
def factor(matrix: Any, ends: Array, stride: int) -> Any:
    """To L D Lᵀ in place, with 1/D on the diagonal. Returns whether the matrix is positive definite."""
    is_positive: Any = 1.0
    for j in range(len(ends)):
        column = j * stride
        inverse = 1 / matrix[column + j]
        is_positive *= inverse > 0
        matrix[column + j] = inverse
        for k in range(j + 1, ends[j]):
            multiple = matrix[column + k] * inverse
            for i in range(k, ends[j]):
                matrix[k * stride + i] -= multiple * matrix[column + i]
            matrix[column + k] = multiple
    return is_positive


@part
def log_determinant(factors: Any, ends: Array, stride: int) -> Any:
    """log |H|, from what `factor` left."""
    total: Any = 0.0
    for first in range(0, len(ends), 8):  # fewer logarithms, and no overflow
        product = factors[first * stride + first]
        for j in range(first + 1, min(first + 8, len(ends))):
            product *= factors[j * stride + j]
        total -= log(product)
    return total


@part
def solve(factors: Any, ends: Array, stride: int, vector: Any) -> None:
    """Replaces the vector by H⁻¹ times it."""
    for j in range(len(ends)):
        known = vector[j]
        for i in range(j + 1, ends[j]):
            vector[i] -= factors[j * stride + i] * known
    for j in range(len(ends) - 1, -1, -1):
        value = vector[j] * factors[j * stride + j]
        for i in range(ends[j] - 1, j, -1):
            value -= factors[j * stride + i] * vector[i]
        vector[j] = value


@part
def invert(factors: Any, ends: Array, stride: int, inverse: Any, column: Any) -> None:
    """The inverse within the band, by the recursion of Takahashi, Fagan and Chen (1973).

    It may overwrite the factors. `column` is scratch.
    """
    for j in range(len(ends) - 1, -1, -1):
        own, diagonal = j * stride, factors[j * stride + j]
        for i in range(j + 1, ends[j]):
            column[i], inverse[own + i] = factors[own + i], 0.0
        for k in range(j + 1, ends[j]):
            weight = column[k]
            value = inverse[own + k] - inverse[k * stride + k] * weight
            for i in range(k + 1, ends[j]):
                entry = inverse[k * stride + i]
                value -= entry * column[i]
                inverse[own + i] -= entry * weight
            inverse[own + k] = value
            diagonal -= weight * value
        inverse[own + j] = diagonal
