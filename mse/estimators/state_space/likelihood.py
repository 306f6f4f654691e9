"""The likelihood by Laplace's approximation, and its gradient. `equations.py` says what the rows stand for.

With states u and parameters θ, each row j is one residual,

    r = y + (a state, less another) − (a parameter) − G(x),    x = log Σ exp(ℓ),    ℓ = c + log N + ψ(log F),

where the sum is over the row's terms, and G is x itself or one of `curves.py`. Then

    z = s · r                       s = √weight ÷ σ
    e = α · z − Σ β · earlier z     which are independent and standard normal
    f = Σ ½ e² − log(α s)           the joint negative log density, but for a constant
    L = f + ½ log |H|               at the u that minimises f, where its Hessian is H

This is the approximation of Skaug and Fournier (2006), with its gradient written out by hand.

H is banded, as a row joins only nearby years. With S = H⁻¹ and v = S · ∇½ tr(S H) both held fixed, the gradient of L
is that of f + ½ tr(S H) − v · ∇f, whose last term allows for the way in which u follows θ.

Where a variance is linked to the prediction, σ depends on u. Its log is then the z of a further row, which is added
to f as it is. SAM integrates a missing observation out along with the states. Its log σ then moves u like any other,
but cancels in L against its share of the determinant. We do the same, so that the two likelihoods agree.
"""

from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.compiling import inline, kernel, part
from mse.base.compiled.elementary import exp, log
from mse.base.compiled.simd import WIDTH, floats
from mse.estimators.state_space.banded import at, factor, invert, log_determinant, solve
from mse.estimators.state_space.curves import add_curve_gradient, curve
from mse.estimators.state_space.layout import ALIVE, LINKED, PLAIN, SELECTED, Rows, Work

NONE, GAUSS_NEWTON, EXACT = range(3)  # the H whose determinant is taken
MAX_STEPS = 300
LONGEST_STEP = 3.0  # of a log state


@kernel
def laplace(
    rows: Rows, w: Work, lanes: Array, coefficients: Array, y: Array, u: Array, determinant: int, tolerance: float
) -> tuple[Array, Array]:
    """L, (lanes,), and its gradient in the coefficients. L is NaN where no minimum in u was found.

    Args:
        rows: The equations.
        w: Working memory.
        lanes: The rows of `y` and `u` to work on.
        coefficients: A row for each of `lanes`.
        y: Log observations, (all lanes, observations).
        u: States to start from, (all lanes, states). They are replaced by those that are found.
        determinant: EXACT or GAUSS_NEWTON. With NONE, it only finds the states.
        tolerance: On what is left to gain in f.
    """
    values, gradients = np.empty(len(lanes)), np.empty_like(coefficients)
    for first in range(0, len(lanes), WIDTH):
        for lane in range(WIDTH):
            place = min(first + lane, len(lanes) - 1)
            _put(coefficients[place], w.coefficients, lane)
            _put(y[lanes[place]], w.y, lane)
            _put(u[lanes[place]], w.u, lane)
        for i in range(coefficients.shape[1]):
            w.gradient[i] = exp(-w.coefficients[i])  # borrowed, to take each exponential once
        for j in range(len(rows.curve)):
            w.s[j] = w.gradient[rows.log_sd[j]] * w.gradient[rows.log_extra[j]] * rows.root_weight[j]
        for i in range(coefficients.shape[1]):
            w.gradient[i] = 0.0
        w.result[0] = _find_states(rows, w, tolerance)
        if determinant != NONE:
            w.result[0] += _determinant(rows, w, determinant == EXACT)
        for i in range(len(rows.ends)):  # the step that was left
            w.u[i] -= w.step[i]
        for lane in range(min(WIDTH, len(lanes) - first)):
            values[first + lane] = floats(w.result)[lane]
            _take(w.gradient, lane, gradients[first + lane])
            if np.isfinite(values[first + lane]):
                _take(w.u, lane, u[lanes[first + lane]])
    return values, gradients


@part
def _put(values: Array, vectors: Any, lane: int) -> None:
    for i in range(len(values)):
        floats(vectors)[i * WIDTH + lane] = values[i]


@part
def _take(vectors: Any, lane: int, values: Array) -> None:
    for i in range(len(values)):
        values[i] = floats(vectors)[i * WIDTH + lane]


# The residuals, and their derivatives in the states


@part
def _psi(kind: int, timing: float, m: float, f: Any, log_f: Any) -> tuple[Any, Any, Any, Any]:
    """ψ, and its three derivatives in log F."""
    if kind == ALIVE:
        return -timing * f, -timing * f, -timing * f, -timing * f
    if kind == SELECTED:
        return log_f - timing * f, 1 - timing * f, -timing * f, -timing * f
    survival, share = exp(-f - m), f / (f + m)
    odds = survival / (1 - survival)
    first = f * odds - share  # F^n times the nth derivative of log((1 − exp(−Z)) / Z)
    second = share * share - f * f * odds * (1 + odds)
    third = f * f * f * odds * (1 + odds) * (1 + 2 * odds) - 2 * share * share * share
    return log(share * (1 - survival)), 1 + first, first + second, first + 3 * second + third


@inline
def _slopes(rows: Rows, w: Work, j: int) -> tuple[Any, Any, Any]:
    """The three derivatives of G, as `_residuals` left them."""
    if rows.curve[j] == PLAIN:
        zero = 0 * w.x[j]
        return zero + 1, zero, zero
    return w.g1[j], w.g2[j], w.g3[j]


@part
def _residuals(rows: Rows, w: Work) -> Any:
    """Fills z, dz, e and ω, and returns the part of f that depends on the states."""
    for i in range(len(rows.ends)):
        if rows.is_f[i]:
            w.f[i] = exp(w.u[i])
    for j in range(len(rows.curve)):
        terms = range(rows.terms[j], rows.terms[j + 1])
        shift = rows.entries[j + 1] - 2 * terms.stop  # term t has the entries shift + 2t, for N, and the next, for F
        r, sign = w.y[rows.observation[j]] - rows.offset_sign[j] * w.coefficients[rows.offset[j]], 1.0
        for k in range(rows.entries[j], shift + 2 * terms.start):
            r += sign * w.u[rows.state[k]]
            w.dz[k], sign = sign * w.s[j], -sign
        if len(terms):
            for t in terms:
                n, f = rows.state[shift + 2 * t], rows.state[shift + 2 * t + 1]
                psi, w.psi1[t], w.psi2[t], w.psi3[t] = _psi(rows.kind[t], rows.timing[t], rows.m[t], w.f[f], w.u[f])
                w.share[t] = rows.constant[t] + w.u[n] + psi
            w.x[j] = _to_shares(w.share, terms.start, terms.stop)
            by_x = -w.s[j]
            if rows.curve[j] == PLAIN:
                r -= w.x[j]
            else:
                g0, w.g1[j], w.g2[j], w.g3[j] = curve(rows, w, j)
                r = -g0 if rows.curve[j] >= LINKED else r - g0
                by_x *= w.g1[j]
            for t in terms:
                k = shift + 2 * t
                w.dx[k], w.dx[k + 1] = w.share[t], w.share[t] * w.psi1[t]
                w.dz[k], w.dz[k + 1] = by_x * w.dx[k], by_x * w.dx[k + 1]
        w.z[j] = w.s[j] * r
    total = _whiten(rows, w, w.z, w.e, w.omega)
    for j in rows.log_sd_rows:
        total += w.z[j]
        w.omega[j] += 1
    return total


@part
def _to_shares(logs: Any, start: int, stop: int) -> Any:
    """Turns logarithms into shares of their sum, and returns the log of the sum."""
    first, logs[start] = logs[start], 1.0
    if stop == start + 1:
        return first
    total = logs[start]
    for t in range(start + 1, stop):
        logs[t] = exp(logs[t] - first)
        total += logs[t]
    for t in range(start, stop):
        logs[t] /= total
    return first + log(total)


@part
def _whiten(rows: Rows, w: Work, z: Any, e: Any, omega: Any) -> Any:
    """Fills e from z, and ω with the derivative in z of what it returns, Σ ½ e²."""
    total: Any = 0.0
    for j in range(len(rows.curve)):
        alpha = w.coefficients[rows.alpha[j]]
        white = alpha * z[j]
        for i in range(j - rows.earlier[j], j):
            white -= w.coefficients[rows.alpha[j] + j - i] * z[i]
        e[j], omega[j] = white, alpha * white
        for i in range(j - rows.earlier[j], j):
            omega[i] -= w.coefficients[rows.alpha[j] + j - i] * white
        total += white * white
    return total / 2


@part
def _add_rows(rows: Rows, w: Work, weights: Any, total: Any) -> None:
    """Adds Σ weight · ∇z."""
    for j in range(len(rows.curve)):
        for k in range(rows.entries[j], rows.entries[j + 1]):
            total[rows.state[k]] += weights[j] * w.dz[k]


@inline
def _add_square(rows: Rows, matrix: Any, start: int, stop: int, values: Any, weight: Any) -> None:
    """Adds weight · a aᵀ, where the entries from start to stop give a."""
    for k in range(start, stop):
        own, state = weight * values[k], rows.state[k]
        matrix[at(rows.stride, state, state)] += own * values[k]
        for other in range(start, k):
            twice = 2.0 if rows.state[other] == state else 1.0  # ages may share a state
            matrix[at(rows.stride, state, rows.state[other])] += twice * own * values[other]


@inline
def _white_slope(rows: Rows, w: Work, j: int) -> tuple[int, int]:
    """Leaves ∇e of this row in `scratch`. Returns where its entries start, with the earlier rows', and their end."""
    for k in range(rows.entries[j], rows.entries[j + 1]):
        w.scratch[k] = w.coefficients[rows.alpha[j]] * w.dz[k]
    for i in range(j - rows.earlier[j], j):
        for k in range(rows.entries[i], rows.entries[i + 1]):
            w.scratch[k] = -w.coefficients[rows.alpha[j] + j - i] * w.dz[k]
    return rows.entries[j - rows.earlier[j]], rows.entries[j + 1]


@part
def _hessian(rows: Rows, w: Work, matrix: Any, curvature: Any) -> Any:
    """Factors H = Σ ∇e ∇eᵀ + curvature · Σ ω ∇²z, and returns whether it is positive definite."""
    for i in range(len(rows.ends) * (rows.stride + 1)):
        matrix[i] = 0.0
    for j in range(len(rows.curve)):
        start, stop = _white_slope(rows, w, j)
        _add_square(rows, matrix, start, stop, w.scratch, 1.0)
        terms, weight = range(rows.terms[j], rows.terms[j + 1]), -curvature * w.omega[j] * w.s[j]
        shift = stop - 2 * terms.stop
        if len(terms) == 1 and rows.curve[j] == PLAIN:  # as below, where the rest cancels
            matrix[at(rows.stride, rows.state[stop - 1], rows.state[stop - 1])] += weight * w.psi2[terms.start]
        elif len(terms):  # ∇²G = G′ Σ share · (∇ℓ ∇ℓᵀ + ∇²ℓ) + (G″ − G′) ∇x ∇xᵀ
            g1, g2, _ = _slopes(rows, w, j)
            _add_square(rows, matrix, shift + 2 * terms.start, stop, w.dx, weight * (g2 - g1))
            for t in terms:
                n, f, own = rows.state[shift + 2 * t], rows.state[shift + 2 * t + 1], weight * g1 * w.share[t]
                matrix[at(rows.stride, n, n)] += own
                matrix[at(rows.stride, n, f)] += own * w.psi1[t]
                matrix[at(rows.stride, f, f)] += own * (w.psi1[t] * w.psi1[t] + w.psi2[t])
    return factor(matrix, rows.ends, rows.stride)


# The states that minimise f


@part
def _find_states(rows: Rows, w: Work, tolerance: float) -> Any:
    """Newton's method, with halved steps where f rises. Returns `_residuals` at the minimum, with H factored."""
    states, zero = len(rows.ends), 0 * w.y[0]
    best, rest, is_done, taken = zero + np.inf, zero, zero, zero
    for _ in range(MAX_STEPS):
        squares = _residuals(rows, w)
        is_worse = (1 - (squares < best + 1e-9)) * (taken > 1e-9)
        if np.any(is_worse):
            taken *= 1 - is_worse / 2
            for i in range(states):
                w.u[i] += is_worse * taken * w.step[i]
            continue
        is_convex = _hessian(rows, w, w.hessian, zero + 1)
        if np.any(1 - is_convex):
            _hessian(rows, w, w.hessian, is_convex)
        for i in range(states):
            w.slope[i] = 0.0
        _add_rows(rows, w, w.omega, w.slope)
        for i in range(states):
            w.step[i] = w.slope[i]
        solve(w.hessian, rows.ends, rows.stride, w.step)
        best, rest, longest = squares, zero, zero + LONGEST_STEP**2
        for i in range(states):
            rest += w.slope[i] * w.step[i] / 2
            longest = np.where(w.step[i] * w.step[i] > longest, w.step[i] * w.step[i], longest)
        is_done = (rest < tolerance) * is_convex
        taken = np.where(rest > tolerance, LONGEST_STEP / np.sqrt(longest), 0.0)
        if not np.any(taken):
            break
        for i in range(states):
            w.u[i] -= np.where(taken, taken * w.step[i], 0.0)
    return np.where(is_done, best - rest, np.nan)


# The determinant, and the gradient


@part
def _determinant(rows: Rows, w: Work, exact: bool) -> Any:
    """Returns what L has beside `_residuals`, and fills the gradient."""
    states, count, factors = len(rows.ends), len(rows.curve), w.hessian
    if not exact:
        _hessian(rows, w, w.inverse, 0 * w.y[0])
        factors = w.inverse
    value = log_determinant(factors, rows.ends, rows.stride) / 2
    invert(factors, rows.ends, rows.stride, w.inverse, w.scratch)
    for i in range(states):
        w.v[i] = 0.0
    _trace_of_squares(rows, w)
    _trace_of_curvature(rows, w, 0.5 * exact)
    _pull_on_z(rows, w)
    _add_rows(rows, w, w.omega_d, w.v)
    solve(w.hessian, rows.ends, rows.stride, w.v)
    for j in range(count):
        for k in range(rows.entries[j], rows.entries[j + 1]):
            w.d[j] -= w.v[rows.state[k]] * w.dz[k]
    _pull_on_z(rows, w)
    _add_gradient(rows, w)
    for i in range(states):  # what the last step in u would change
        value -= w.v[i] * w.slope[i]
    for j in rows.missing_rows:
        value -= w.z[j]
    densities = 0
    for first in range(0, count, 8):  # fewer logarithms, and no overflow
        product = 1 + 0 * value
        for j in range(first, min(first + 8, count)):
            if rows.has_density[j]:
                product *= w.s[j] * w.coefficients[rows.alpha[j]]
                densities += 1
        value -= log(product)
    return value + (densities - states) / 2 * np.log(2 * np.pi)


@part
def _pull_on_z(rows: Rows, w: Work) -> None:
    """Fills `omega_d` with what ∂L/∂z has beside ω: the derivative of Σ ω d, less 1 where log σ cancels."""
    _whiten(rows, w, w.d, w.white_d, w.omega_d)
    for j in rows.missing_rows:
        w.omega_d[j] -= 1


@part
def _trace_of_squares(rows: Rows, w: Work) -> None:
    """The derivatives of ½ Σ ∇eᵀ S ∇e: in dz, as `pull`, and in α and β."""
    for j in range(len(rows.curve)):
        start, stop = _white_slope(rows, w, j)
        for i in range(j - rows.earlier[j], j + 1):
            coefficient = rows.alpha[j] + j - i  # α of the row itself, and β of an earlier one
            for k in range(rows.entries[i], rows.entries[i + 1]):
                product = 0 * w.scratch[k]
                for other in range(start, stop):
                    product += w.inverse[at(rows.stride, rows.state[k], rows.state[other])] * w.scratch[other]
                if i == j:
                    w.pull[k] = w.coefficients[coefficient] * product
                    w.gradient[coefficient] += w.dz[k] * product
                else:
                    w.pull[k] -= w.coefficients[coefficient] * product
                    w.gradient[coefficient] -= w.dz[k] * product


@part
def _trace_of_curvature(rows: Rows, w: Work, half: float) -> None:
    """Sets d to half · tr(S ∇²z), and adds to v the gradient in u of pull · dz + ω d, with pull and ω fixed."""
    stride, inverse = rows.stride, w.inverse
    for j in range(len(rows.curve)):
        terms, stop, weight = range(rows.terms[j], rows.terms[j + 1]), rows.entries[j + 1], half * w.omega[j]
        shift = stop - 2 * terms.stop
        w.d[j] = 0.0
        if len(terms) == 1 and rows.curve[j] == PLAIN:  # as below, where the rest cancels
            t, f = terms.start, rows.state[stop - 1]
            w.d[j] = -half * w.s[j] * w.psi2[t] * inverse[at(stride, f, f)]
            w.v[f] -= w.s[j] * (w.psi2[t] * w.pull[stop - 1] + weight * w.psi3[t] * inverse[at(stride, f, f)])
        elif len(terms):
            g1, g2, g3 = _slopes(rows, w, j)
            spread = pulled = along = mean = 0 * g1  # ∇xᵀ S ∇x; ∇x · pull; ∇x · scratch; the mean of `own` below
            for k in range(shift + 2 * terms.start, stop):
                product = 0 * g1
                for other in range(shift + 2 * terms.start, stop):
                    product += inverse[at(stride, rows.state[k], rows.state[other])] * w.dx[other]
                w.scratch[k] = g1 * w.pull[k] + 2 * weight * (g2 - g1) * product  # what ∇²x multiplies
                spread += w.dx[k] * product
                pulled += w.dx[k] * w.pull[k]
                along += w.dx[k] * w.scratch[k]
            for t in terms:
                k = shift + 2 * t
                n, f, scale = rows.state[k], rows.state[k + 1], -w.s[j] * w.share[t]
                nn, nf, ff = inverse[at(stride, n, n)], inverse[at(stride, n, f)], inverse[at(stride, f, f)]
                own = nn + 2 * w.psi1[t] * nf + (w.psi1[t] * w.psi1[t] + w.psi2[t]) * ff
                mean += w.share[t] * own
                with_slope = w.scratch[k] + w.psi1[t] * w.scratch[k + 1] + weight * g1 * own
                in_f = w.psi2[t] * w.scratch[k + 1] + weight * g1 * (
                    2 * w.psi2[t] * (nf + w.psi1[t] * ff) + w.psi3[t] * ff
                )
                w.v[n] += scale * with_slope
                w.v[f] += scale * (with_slope * w.psi1[t] + in_f)
            bending = g2 * pulled + weight * (g2 * (mean - spread) + g3 * spread)
            for k in range(shift + 2 * terms.start, stop):
                w.v[rows.state[k]] -= w.s[j] * w.dx[k] * (bending - along - weight * g1 * mean)
            w.d[j] = -half * w.s[j] * (g1 * (mean - spread) + g2 * spread)
            w.by_slope[j] = pulled + weight * (mean - spread)
            w.by_curvature[j] = weight * spread


@part
def _add_gradient(rows: Rows, w: Work) -> None:
    """That of f + Σ ω d, and of ½ Σ ∇eᵀ S ∇e in s and in the curves' parameters."""
    for j in range(len(rows.curve)):
        in_z = w.omega[j] + w.omega_d[j]
        in_log_s = w.z[j] * in_z + w.d[j] * w.omega[j]
        for k in range(rows.entries[j], rows.entries[j + 1]):
            in_log_s += w.dz[k] * w.pull[k]
        if rows.has_density[j]:
            in_log_s -= 1
            in_e, alpha = w.e[j] + w.white_d[j], rows.alpha[j]
            w.gradient[alpha] += in_e * w.z[j] + w.e[j] * w.d[j] - 1 / w.coefficients[alpha]
            for i in range(j - rows.earlier[j], j):
                w.gradient[alpha + j - i] -= in_e * w.z[i] + w.e[j] * w.d[i]
        w.gradient[rows.log_sd[j]] -= in_log_s
        w.gradient[rows.log_extra[j]] -= in_log_s
        if rows.curve[j] < LINKED:  # in the others, the offset is a parameter of the curve
            w.gradient[rows.offset[j]] -= rows.offset_sign[j] * w.s[j] * in_z
        if rows.curve[j] != PLAIN:
            in_slope = w.by_slope[j]
            for k in range(rows.entries[j], rows.entries[j + 1]):
                in_slope -= w.omega[j] * w.v[rows.state[k]] * w.dx[k]
            add_curve_gradient(rows, w, j, in_z, in_slope, w.by_curvature[j])
