"""Fits of stock–recruit curves to pairs that are already lagged, and in the order of their years.

Every fit is the global optimum within bounds on `b`. They keep the unfished stock finite when the data
show no density dependence; such a fit is flagged `at_boundary`, as the bound and not the data has set it.

    ricker          0.01 / largest SSB  to  100 / largest SSB
    beverton_holt   0                   to  100 × largest SSB
    hockey_stick    smallest SSB        to  largest SSB
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError, unknown
from mse.population.recruitment import CURVES, Curve, Mixture, Ricker

if TYPE_CHECKING:
    import pandas as pd

FEWEST_PAIRS = 4
LOWEST_STOCKS = 6  # as in Myers, Mertz and Fowlow
REACH = 100.0  # of the bounds above
ROUNDING = 1e-9  # log residuals as small as this are no scatter
TINY = np.finfo(float).tiny


@dataclass(frozen=True)
class Fit:
    """The median curve; the SD (divisor n) and lag-1 correlation of log residuals about it.

    A bootstrap has one value a draw.
    """

    name: str
    curve: Curve
    sigma: Lanes
    rho: Lanes
    log_likelihood: Lanes
    at_boundary: bool | Array


@dataclass(frozen=True)
class LeastSquaresFit:
    """The mean curve, with linearised 95 % limits. They are symmetric, so a lower one can be negative."""

    curve: Ricker
    a_limits: tuple[float, float]
    b_limits: tuple[float, float]
    covariance: Array  # of a and b
    student_t: float
    at_boundary: bool

    def band(self, ssb: ArrayLike) -> tuple[Array, Array]:
        """Lower and upper 95 % limits of the curve itself, not of a single year's recruits."""
        ssb = np.asarray(ssb, float)
        gradient = _ricker_gradient(self.curve, ssb)
        margin = self.student_t * np.sqrt(np.sum(gradient @ self.covariance * gradient, axis=-1))
        return np.maximum(self.curve(ssb) - margin, 0), self.curve(ssb) + margin


@dataclass(frozen=True)
class Slopes:
    """Recruits per unit of SSB at low abundance."""

    ricker: float  # the mean: a·exp(½σ²)
    regression: float  # through the origin, on the six lowest stocks
    median: float  # of R/S on the same six


def fit_curve(ssb: ArrayLike, recruits: ArrayLike, curve: str, b: float | None = None) -> Fit:
    """Fit `ricker`, `beverton_holt` or `hockey_stick` by lognormal likelihood; with `b` given, only its a.

        log R = log curve(S) + e,    e ~ N(0, σ²)

    Args:
        ssb: S in tonnes, (year classes,).
        recruits: R in thousands, that each S gave.
        curve: Its name.
        b: A value to hold it at: in tonnes, or per tonne for Ricker's.
    """
    ssb, recruits = _pairs(ssb, recruits)
    fitted = _fit_samples(curve, ssb, recruits, np.arange(ssb.size)[:, None], b)
    a, fitted_b, sigma, rho, at_boundary = fitted[:, 0].tolist()
    return Fit(
        name=curve,
        curve=CURVES[curve](a, fitted_b),
        sigma=sigma,
        rho=rho,
        log_likelihood=float(_log_likelihood(sigma, ssb.size)),
        at_boundary=bool(at_boundary),
    )


def bootstrap_fits(
    ssb: ArrayLike,
    recruits: ArrayLike,
    curves: Sequence[str] = tuple(CURVES),
    draws: int = 1000,
    seed: int = 0,
    fixed_b: Mapping[str, float] | None = None,
    resample: bool = True,
) -> Fit:
    """Resample the pairs, fit each curve and keep the likeliest, as EqSim does.

    `rho` comes from a draw's residuals on the original series. A draw does not depend on how many follow it.

    Args:
        ssb: In tonnes, (year classes,); or (year classes, draws), where each draw has its own history.
        recruits: In thousands, in the same shape.
        curves: The names of those to choose from.
        draws: How many to make of a single history.
        seed: Of the resampling.
        fixed_b: The b of those curves in which only a is fitted.
        resample: If false, draws differ only in their histories.
    """
    ssb, recruits = np.asarray(ssb), np.asarray(recruits)
    if ssb.ndim == 2:
        _pairs(ssb[:, 0], recruits[:, 0])
        draws = ssb.shape[1]
    else:
        ssb, recruits = _pairs(ssb, recruits)
    names = (curves,) if isinstance(curves, str) else tuple(curves)
    if draws < 1 or not names:
        raise InputError("A stock–recruit bootstrap needs at least one draw and one curve.")
    samples = np.random.default_rng(seed).integers(len(ssb), size=(draws, len(ssb))).T
    if not resample:
        samples = np.indices(samples.shape)[0]
    fixed_b = fixed_b or {}
    by_curve = [_fit_samples(name, ssb, recruits, samples, fixed_b.get(name)) for name in names]
    fits = np.stack(by_curve, axis=1)  # (5, curves, draws)
    _, b, sigma, _, _ = fits
    # A flat Beverton–Holt curve ties with a flat hockey-stick. Keep the one whose stock can collapse.
    best = np.argmin(sigma + ROUNDING * (b == 0), axis=0)
    a, b, sigma, rho, at_boundary = fits[:, best, np.arange(draws)]
    kind = np.array([list(CURVES).index(name) for name in names])[best]
    curve = Mixture(a, b, kind) if resample or len(names) > 1 else CURVES[names[0]](a, b)
    return Fit("mixture", curve, sigma, rho, _log_likelihood(sigma, len(ssb)), at_boundary.astype(bool))


def fit_ricker_least_squares(ssb: ArrayLike, recruits: ArrayLike) -> LeastSquaresFit:
    """Minimise Σ(R − a·S·exp(−b·S))², as Garrod and Jones (1974) did. The arguments are those of `fit_curve`.

    The covariance of a and b is s² · (JᵀJ)⁻¹, where J is the curve's gradient and s² the residual variance.
    """
    from scipy.special import stdtrit

    stock, young = _pairs(ssb, recruits)

    def best_curve(position: Array) -> Ricker:
        b = (REACH ** (2 * position - 1)).item() / stock.max()
        shape = Ricker(1, b)(stock)
        return Ricker(float(shape @ young / (shape @ shape)), float(b))

    def squares(position: Array) -> Array:
        return np.sum((young - best_curve(position)(stock)) ** 2, keepdims=True)

    position = _minimise(squares, lanes=1)
    curve, freedom = best_curve(position), stock.size - 2
    gradient = _ricker_gradient(curve, stock)
    scale = np.abs(gradient).max(axis=0)  # a and b are many orders of magnitude apart
    inverse = np.linalg.pinv(gradient / scale) / scale[:, None]
    covariance = squares(position) / freedom * inverse @ inverse.T
    student_t = float(stdtrit(freedom, 0.975))
    a_margin, b_margin = student_t * np.sqrt(np.diag(covariance))
    return LeastSquaresFit(
        curve=curve,
        a_limits=(float(curve.a - a_margin), float(curve.a + a_margin)),
        b_limits=(float(curve.b - b_margin), float(curve.b + b_margin)),
        covariance=covariance,
        student_t=student_t,
        at_boundary=position.item() in (0, 1),
    )


def slope_at_origin(ssb: ArrayLike, recruits: ArrayLike) -> Slopes:
    """The three estimates of Myers, Mertz and Fowlow (1996), in thousands per tonne. See `fit_curve` for the arguments.

    The last two suit a stock that has been very low.
    """
    ssb, recruits = _pairs(ssb, recruits, fewest=LOWEST_STOCKS)
    ricker = fit_curve(ssb, recruits, "ricker")
    lowest = np.argsort(ssb, kind="stable")[:LOWEST_STOCKS]
    ssb, recruits = ssb[lowest], recruits[lowest]
    return Slopes(
        ricker=float(ricker.curve.a * np.exp(ricker.sigma**2 / 2)),
        regression=float(ssb @ recruits / (ssb @ ssb)),
        median=float(np.median(recruits / ssb)),
    )


def fit_stock_recruit(ssb: ArrayLike, recruits: ArrayLike) -> "pd.DataFrame":
    """Every fit, a row a quantity: curve, method, quantity, value, lower, upper, at_boundary.

    Only least squares has limits. Slopes at the origin are left out when there are fewer than six pairs.
    """
    import pandas as pd

    ssb, recruits = _pairs(ssb, recruits)
    rows: list[tuple[object, ...]] = []
    no_limits = (np.nan, np.nan)
    fits = {name: fit_curve(ssb, recruits, name) for name in CURVES}
    for name, fit in fits.items():
        values = asdict(fit.curve) | {
            "sigma": fit.sigma,
            "rho": fit.rho,
            "log_likelihood": fit.log_likelihood,
        }
        rows += [(name, "likelihood", *item, *no_limits, fit.at_boundary) for item in values.items()]
    mean = fit_ricker_least_squares(ssb, recruits)
    rows += [
        ("ricker", "least_squares", "a", mean.curve.a, *mean.a_limits, mean.at_boundary),
        ("ricker", "least_squares", "b", mean.curve.b, *mean.b_limits, mean.at_boundary),
    ]
    if ssb.size >= LOWEST_STOCKS:
        slopes = slope_at_origin(ssb, recruits)
        rows += [
            ("ricker", "bias_corrected", "slope", slopes.ricker, *no_limits, fits["ricker"].at_boundary),
            ("proportional", "lowest_six_regression", "slope", slopes.regression, *no_limits, False),
            ("proportional", "lowest_six_median", "slope", slopes.median, *no_limits, False),
        ]
    return pd.DataFrame(rows, columns=["curve", "method", "quantity", "value", "lower", "upper", "at_boundary"])


def _pairs(ssb: ArrayLike, recruits: ArrayLike, fewest: int = FEWEST_PAIRS) -> tuple[Array, Array]:
    try:
        ssb, recruits = np.asarray(ssb, float), np.asarray(recruits, float)
    except (TypeError, ValueError) as error:
        raise InputError(f"SSB and recruits must be series of numbers: {error}.") from error
    if ssb.ndim != 1 or ssb.shape != recruits.shape:
        raise InputError(f"SSB and recruits must be series of one length, not {ssb.shape} and {recruits.shape}.")
    if ssb.size < fewest:
        raise InputError(f"This stock–recruit fit needs at least {fewest} pairs, not {ssb.size}.")
    for name, values in {"SSB": ssb, "Recruits": recruits}.items():
        bad = np.flatnonzero(~np.isfinite(values) | (values <= 0))
        if bad.size:
            raise InputError(f"{name} must be positive and finite, but pair {bad[0] + 1} has {values[bad[0]]:g}.")
    if np.ptp(ssb) == 0:
        raise InputError("SSB is the same in every pair, so no stock–recruit curve can be fitted.")
    return ssb, recruits


def _fit_samples(name: str, ssb: Array, recruits: Array, samples: Array, fixed_b: float | None) -> Array:
    """Rows of a, b, sigma, rho and at_boundary, for each column of indices in `samples`."""
    if name not in _BEST_B:
        raise unknown("stock–recruit curve", name, _BEST_B)
    ssb, recruits = ssb.reshape(len(ssb), -1), recruits.reshape(len(ssb), -1)
    if fixed_b is None:
        sampled_ssb = np.take_along_axis(ssb, samples, axis=0)
        sampled_recruits = np.take_along_axis(recruits, samples, axis=0)
        b, at_boundary = _BEST_B[name](sampled_ssb, sampled_recruits)
    else:
        b, at_boundary = np.full(samples.shape[1], fixed_b), np.zeros(samples.shape[1], bool)
    # Every curve is proportional to a, so log a is the mean residual about the curve with a = 1.
    residuals = np.log(recruits) - np.log(np.maximum(CURVES[name](1, b)(ssb), TINY))
    sampled = np.take_along_axis(residuals, samples, axis=0)
    earlier, later = _centred(residuals[:-1]), _centred(residuals[1:])
    spread = earlier.std(axis=0) * later.std(axis=0)
    rho = np.mean(earlier * later, axis=0) / np.where(spread > ROUNDING**2, spread, np.inf)
    return np.stack([np.exp(sampled.mean(axis=0)), b, sampled.std(axis=0), rho, at_boundary])


def _log_likelihood(sigma: Lanes, pairs: int) -> Lanes:
    return -pairs / 2 * (np.log(2 * np.pi * np.maximum(sigma, ROUNDING) ** 2) + 1)


def _ricker_b(ssb: Array, recruits: Array) -> tuple[Array, Array]:
    """The regression of log(R/S) on S."""
    largest = ssb.max(axis=0)
    stock = _centred(ssb / largest)
    slope = -np.sum(stock * np.log(recruits / ssb), axis=0) / np.maximum(np.sum(stock**2, axis=0), TINY)
    bounded = np.clip(slope, 1 / REACH, REACH)
    return bounded / largest, bounded != slope


def _beverton_holt_b(ssb: Array, recruits: Array) -> tuple[Array, Array]:
    """A search that is linear in b near 0 and logarithmic above."""
    unit, survival = ssb.min(axis=0) / REACH, recruits / ssb
    span = np.log1p(REACH * ssb.max(axis=0) / unit)

    def b(position: Lanes) -> Array:
        return unit * np.expm1(position * span)

    position = _minimise(lambda at: np.log(survival * (b(at) + ssb)).var(axis=0), lanes=ssb.shape[1])
    return b(position), np.isin(position, (0, 1))


def _hockey_stick_b(ssb: Array, recruits: Array) -> tuple[Array, Array]:
    """The likelihood has many peaks, but one in closed form between each two neighbouring stocks."""
    order = np.argsort(ssb, axis=0)
    ssb, recruits = np.take_along_axis(ssb, order, axis=0), np.take_along_axis(recruits, order, axis=0)
    below = np.arange(1, len(ssb))[:, None]
    log_slope, slope_squares = _running_moments(np.log(recruits / ssb)[:-1])
    log_plateau, plateau_squares = (moment[::-1] for moment in _running_moments(np.log(recruits)[:0:-1]))
    crossing = np.exp(log_plateau - log_slope)
    breaks = np.clip(crossing, ssb[:-1], ssb[1:])
    # Lines that would cross outside their interval pay for being made to meet at its edge.
    squares = slope_squares + plateau_squares + below * (1 - below / len(ssb)) * np.log(breaks / crossing) ** 2
    b = breaks[squares.argmin(axis=0), np.arange(ssb.shape[1])]
    return b, (b <= ssb[0] * (1 + ROUNDING)) | (b >= ssb[-1] * (1 - ROUNDING))


_BEST_B = {"ricker": _ricker_b, "beverton_holt": _beverton_holt_b, "hockey_stick": _hockey_stick_b}


def _minimise(loss: Callable[[Array], Array], lanes: int) -> Array:
    """Where in [0, 1] each lane's loss is least: a grid finds the deepest valley, halving steps its floor."""
    grid, step = np.linspace(0, 1, 65, retstep=True)
    best = grid[np.argmin([loss(np.full(lanes, position)) for position in grid], axis=0)]
    least = loss(best)
    for halvings in range(1, 25):
        for trial in np.clip(best + np.array([[-step], [step]]) / 2**halvings, 0, 1):
            value = loss(trial)
            best, least = np.where(value < least, trial, best), np.minimum(value, least)
    return best


def _running_moments(values: Array) -> tuple[Array, Array]:
    """The mean of the first 1, 2, … rows, and their sum of squares about it."""
    count, shifted = np.arange(1, len(values) + 1)[:, None], values - values[0]
    mean = shifted.cumsum(axis=0) / count
    return values[0] + mean, np.cumsum(shifted**2, axis=0) - count * mean**2


def _centred(values: Array) -> Array:
    return values - values.mean(axis=0)


def _ricker_gradient(curve: Ricker, ssb: Array) -> Array:
    """Derivatives of recruits by a and by b, along the last axis."""
    return np.stack([curve(ssb) / curve.a, -ssb * curve(ssb)], axis=-1)
