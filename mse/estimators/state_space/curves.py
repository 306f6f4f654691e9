"""The curves G(x) that a row of the likelihood may have, with their derivatives in x and in their parameters.

x is the log of an abundance, such as the SSB, S. b is the exponential of the row's `bend`.

    PLAIN           G = x
    RICKER          G = log(S · exp(−b·S))
    BEVERTON_HOLT   G = log(S / (1 + b·S))
    HOCKEY_STICK    G = log min(S/b, 1), with its corner rounded: −log(1 + (b/S)^k) / k
    POWER           G = b · x

The other two are for an observation y whose variance is linked to its prediction (Breivik, Nielsen and Berg 2021).
With the predicted log μ = offset + b · x, its variance is σ² = log(1 + exp(t)), where t = log α + (β − 2) · μ.

    LINKED          G = −(y − μ) / σ, which is the whole of the residual
    LOG_SD          G = −log σ
"""

from typing import Any

import numpy as np

from mse.base.compiled.compiling import part
from mse.base.compiled.elementary import exp, log
from mse.estimators.state_space.layout import BEVERTON_HOLT, HOCKEY_STICK, LINKED, POWER, RICKER, Rows, Work

# k above. Newton's method cannot settle on a sharp corner. This one is 3.4 % below it at the break, and within 0.2 %
# once SSB is a fifth away.
SHARPNESS = 20.0


@part
def curve(rows: Rows, w: Work, j: int) -> tuple[Any, Any, Any, Any]:
    """G of row j at its x, and its three derivatives. The row is not PLAIN."""
    kind, x, log_b = rows.curve[j], w.x[j], w.coefficients[rows.bend[j]]
    if kind == RICKER:
        crowding = exp(x + log_b)
        return x - crowding, 1 - crowding, -crowding, -crowding
    if kind == BEVERTON_HOLT:
        s0, s1, s2, s3 = _softplus(x + log_b)
        return x - s0, 1 - s1, -s2, -s3
    if kind == HOCKEY_STICK:
        s0, s1, s2, s3 = _softplus(SHARPNESS * (log_b - x))
        return -s0 / SHARPNESS, s1, -SHARPNESS * s2, SHARPNESS * SHARPNESS * s3
    if kind == POWER:
        power = exp(log_b)
        return power * x, power, 0 * x, 0 * x
    _, r, r1, t1, (c0, c1, c2, c3) = _link(rows, w, j)
    return (
        -r * c0,
        -(r * t1 * c1 + r1 * c0),
        -t1 * (r * t1 * c2 + 2 * r1 * c1),
        -t1 * t1 * (r * t1 * c3 + 3 * r1 * c2),
    )


@part
def add_curve_gradient(rows: Rows, w: Work, j: int, by_z: Any, by_slope: Any, by_curvature: Any) -> None:
    """Adds the gradient of L in the parameters of row j's curve, given its derivatives in z, z′ and z″."""
    kind, bend = rows.curve[j], rows.bend[j]
    a0, a1, a2 = -w.s[j] * by_z, -w.s[j] * by_slope, -w.s[j] * by_curvature  # likewise in G, G′ and G″
    by_x = a0 * w.g1[j] + a1 * w.g2[j] + a2 * w.g3[j]
    if kind <= BEVERTON_HOLT:  # or RICKER: log b moves G as x does, but for G's own x
        w.gradient[bend] += by_x - a0
        return
    if kind == HOCKEY_STICK:
        w.gradient[bend] -= by_x
        return
    w.gradient[bend] += w.x[j] * by_x + a1 * w.g1[j] + 2 * a2 * w.g2[j]  # a power stretches x
    if kind == POWER:
        return
    power, beta = exp(w.coefficients[bend]), exp(w.coefficients[rows.link_power[j]])
    predicted, r, r1, t1, (_, c1, c2, c3) = _link(rows, w, j)
    by_t = -(a0 * r * c1 + a1 * (r * t1 * c2 + r1 * c1) + a2 * t1 * (r * t1 * c3 + 2 * r1 * c2))
    by_t1 = -(a1 * r * c1 + 2 * a2 * (r * t1 * c2 + r1 * c1))
    w.gradient[rows.offset[j]] += rows.offset_sign[j] * by_x / power
    w.gradient[rows.link_level[j]] += by_t
    w.gradient[rows.link_power[j]] += beta * (predicted * by_t + power * by_t1)


@part
def _link(rows: Rows, w: Work, j: int) -> tuple[Any, Any, Any, Any, tuple[Any, Any, Any, Any]]:
    """The parts of −G = r · c(t): μ; r and ∂r/∂x; ∂t/∂x; and c with its three derivatives.

    In a LINKED row r is y − μ and c is 1/σ. In a LOG_SD row r is 1 and c is log σ.
    """
    power = exp(w.coefficients[rows.bend[j]])
    exponent = exp(w.coefficients[rows.link_power[j]]) - 2
    predicted = rows.offset_sign[j] * w.coefficients[rows.offset[j]] + power * w.x[j]
    variance, v1, v2, v3 = _softplus(w.coefficients[rows.link_level[j]] + exponent * predicted)
    v1, v2, v3 = v1 / variance, v2 / variance, v3 / variance
    h1, h2, h3 = v1 / 2, (v2 - v1 * v1) / 2, (v3 - 3 * v1 * v2) / 2 + v1 * v1 * v1  # the derivatives of log σ
    if rows.curve[j] != LINKED:
        return predicted, 1 + 0 * power, 0 * power, exponent * power, (log(variance) / 2, h1, h2, h3)
    c = 1 / np.sqrt(variance)
    inverse_sd = (c, -h1 * c, (h1 * h1 - h2) * c, (3 * h1 * h2 - h1 * h1 * h1 - h3) * c)
    return predicted, w.y[rows.observation[j]] - predicted, -power, exponent * power, inverse_sd


@part
def _softplus(t: Any) -> tuple[Any, Any, Any, Any]:
    """log(1 + exp(t)), and its three derivatives."""
    small = exp(-abs(t))
    rising = np.where(t > 0, 1.0, small) / (1 + small)
    bell = rising * (1 - rising)
    return np.where(t > 0, t, 0.0) + log(1 + small), rising, bell, bell * (1 - 2 * rising)
