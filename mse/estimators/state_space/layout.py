"""The arrays that the likelihood reads and fills. `likelihood.py` explains the symbols."""

from typing import Any, NamedTuple

from mse.base.arrays import Array
from mse.base.compiled.simd import SimdArray

PLAIN, RICKER, BEVERTON_HOLT, HOCKEY_STICK, POWER, LINKED, LOG_SD = range(7)  # a row's G; see `curves.py`
ALIVE, CAUGHT, SELECTED = range(3)  # a term's ψ: −timing · F; the log of the share caught; log F − timing · F


class Rows(NamedTuple):
    """The model's equations as flat arrays.

    A parameter is given by its index in `Work.coefficients`. That holds θ, then a zero for the rows that lack a
    parameter, and then each α followed by its β for the row before, for the row before that, and so on.
    """

    # By row
    entries: Array  # where its entries start, and the last row's end: its own states, then two for each term
    terms: Array  # likewise its terms
    observation: Array  # its y; the last y is zero
    offset: Array  # the coefficient that it subtracts
    offset_sign: Array
    log_sd: Array
    log_extra: Array  # of a factor on its SD
    root_weight: Array
    alpha: Array
    earlier: Array  # so many rows before it enter its e
    has_density: Array  # otherwise its α is zero, and its z only serves another row or f itself
    curve: Array
    bend: Array  # the coefficient that shapes its curve: log b, or the log of a power
    link_level: Array  # log α of a linked variance
    link_power: Array  # its log β
    # Lists of rows
    log_sd_rows: Array  # those whose z is log σ of an observation with a linked variance
    missing_rows: Array  # those among them whose observation is missing
    # By entry
    state: Array
    # By term
    constant: Array
    kind: Array
    timing: Array
    m: Array
    # By state
    is_f: Array
    ends: Array  # of each column of H
    # Of the whole
    stride: int


class Work(NamedTuple):
    """The kernel's working memory. Each field is a `SimdArray`."""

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
    g1: Any  # the derivatives of G
    g2: Any
    g3: Any
    z: Any
    e: Any
    omega: Any  # ∂f/∂z
    d: Any  # ½ tr(S ∇²z) − v · ∇z
    white_d: Any  # is to d as e is to z
    omega_d: Any
    by_slope: Any  # ∂L/∂z′, where z′ = ∂z/∂x, but for the part through v
    by_curvature: Any  # ∂L/∂z″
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
        """Room for these rows, with so many coefficients and observations."""
        states, entries = len(rows.ends), len(rows.state)
        lengths = {
            "coefficients gradient": coefficients,
            "y": observations + 1,
            "result": 1,
            "u f step slope v": states,
            "scratch": max(states, entries),
            "s x g1 g2 g3 z e omega d white_d omega_d by_slope by_curvature": len(rows.curve),
            "dx dz pull": entries,
            "share psi1 psi2 psi3": len(rows.m),
            "hessian inverse": states * (rows.stride + 1),
        }
        return cls(**{name: SimdArray(length) for names, length in lengths.items() for name in names.split()})
