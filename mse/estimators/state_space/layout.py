"""The arrays that the likelihood reads and fills. Its own module explains the symbols."""

from typing import Any, NamedTuple

from mse.base.arrays import Array
from mse.base.compiled.simd import SimdArray

PLAIN, RICKER, BEVERTON_HOLT = range(3)


class Rows(NamedTuple):
    """Indices into `coefficients` are of θ, then a zero, then each α with its β after it."""

    # By row
    entries: Array  # where its entries start, and the last row's end: its own states, then two for each term
    terms: Array  # likewise its terms
    observation: Array  # its y; the last y is zero
    offset: Array  # the coefficient that it subtracts
    offset_sign: Array
    log_sd: Array
    root_weight: Array
    alpha: Array
    earlier: Array  # so many rows before it are correlated with it
    curve: Array
    # By entry
    state: Array
    # By term
    constant: Array
    is_catch: Array  # ψ is the log of the share caught; otherwise it is −timing × F
    timing: Array
    m: Array
    # By state
    is_f: Array
    ends: Array  # of each column of H
    # Of the whole
    stride: int
    log_b: int  # the coefficient that bends the stock–recruit curve


class Work(NamedTuple):
    coefficients: Any
    gradient: Any  # of L in the coefficients
    y: Any
    result: Any
    # By state
    u: Any
    f: Any  # exp(u) of the F states, and 0 of the others
    step: Any
    slope: Any  # ∇f
    v: Any
    scratch: Any
    # By row
    s: Any
    x: Any
    z: Any
    e: Any
    omega: Any  # ∂f/∂z
    d: Any  # ½ tr(S ∇²z) − v · ∇z
    white_d: Any  # is to d as e is to z
    omega_d: Any
    # By entry
    dx: Any
    dz: Any
    pull: Any  # ∂ ½ tr(S H) / ∂ dz
    # By term
    share: Any  # of the sum
    psi1: Any  # the derivatives of ψ
    psi2: Any
    psi3: Any
    # Banded
    hessian: Any
    inverse: Any

    @classmethod
    def of(cls, rows: Rows, coefficients: int, observations: int) -> "Work":
        states, entries = len(rows.ends), len(rows.state)
        sizes = [coefficients] * 2 + [observations + 1, 1] + [states] * 5 + [max(states, entries)]
        sizes += [len(rows.curve)] * 8 + [entries] * 3 + [len(rows.m)] * 4 + [states * (rows.stride + 1)] * 2
        return cls(*map(SimdArray, sizes))
