"""Signs that an assessed stock's future will not be like the past that it is built from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse import Array, Assessment, Note
from operating_models.year_classes import YearClasses

LEVEL = 0.05  # of the test for a regime shift
SHORTEST_REGIME = 8  # year classes on each side of a shift
TRIALS = 400  # series without a shift, that the real one is set against
TREND_YEARS = 10
WEIGHT_TREND = 0.015  # as a share a year: a smaller trend hardly matters
SELECTION_TREND = 0.04  # in years of age a year: likewise


class RegimeShift(NamedTuple):
    """A lasting step in recruitment."""

    first: int  # the first year class after the step
    last: int  # the last that was fitted
    factor: float  # their recruits, over what the same spawners gave before

    def check(self) -> Note:
        """The Check that tells the user of it."""
        side = "high" if self.factor < 1 else "low"
        return Note(
            f"recruitment shifted with the year class of {self.first}, to {self.factor:.2g} times what the same "
            "spawners gave before. The curve is fitted to both periods, so yields may be far too "
            f"{side}. For the present one, give model.fit_years=[{self.first},{self.last}].",
            "recruitment_shift",
            "recruitment",
            "high",
        )


def recruitment_shift(classes: YearClasses) -> RegimeShift | None:
    """The best step in log recruitment, if it explains more than a step in autocorrelated noise would.

    This is a parametric bootstrap. The statistic is the least sum of squares without a step, over the least with one.
    Each may choose the fitted curve or any of twelve hockey sticks, so that a curve of the wrong shape is not taken
    for a step. With n year classes, k of them before the step, and centred residuals that sum to s over those k,
    a step lowers the sum of squares by s² · n / (k · (n − k)).
    """
    count, ssb = len(classes.ssb), classes.ssb
    if count < 2 * SHORTEST_REGIME or classes.fit.sigma < 1e-6:
        return None
    hockey_sticks = [np.minimum(ssb, b) for b in np.quantile(ssb, np.linspace(0, 1, 12))]
    shapes = np.log([classes.fit.curve(ssb), *hockey_sticks])
    series = np.vstack([np.log(classes.recruits), shapes[0] + _noise_like(classes)])  # the real one first

    residuals = series[:, None] - shapes  # (series, shapes, year classes)
    residuals -= residuals.mean(axis=2, keepdims=True)
    squares = (residuals**2).sum(axis=2)
    before = np.arange(SHORTEST_REGIME, count - SHORTEST_REGIME + 1)  # k
    sums = residuals.cumsum(axis=2)[..., before - 1]
    steps = -sums * count / (before * (count - before))  # the mean after, less the mean before
    squares_with_step = squares[..., None] + sums * steps

    statistic = squares.min(axis=1) / squares_with_step.min(axis=(1, 2))
    p_value = np.mean(statistic[1:] >= statistic[0])
    if p_value >= LEVEL:
        return None
    shape, split = np.unravel_index(squares_with_step[0].argmin(), squares_with_step[0].shape)
    first = classes.years[before[split]]
    return RegimeShift(int(first), int(classes.years[-1]), float(np.exp(steps[0, shape, split])))


def _noise_like(classes: YearClasses) -> Array:
    """AR(1) series with the SD and autocorrelation of the fit's log residuals, (trials, year classes)."""
    count = len(classes.ssb)
    rho = np.clip((count * classes.fit.rho + 2) / (count - 3), 0, 0.9)  # a short series understates it
    noise = np.random.default_rng(0).standard_normal((count, TRIALS))
    for year in range(1, count):
        noise[year] = rho * noise[year - 1] + np.sqrt(1 - rho**2) * noise[year]
    return classes.fit.sigma * noise.T


def trends(past: Assessment) -> Iterator[Note]:
    """Checks on clear trends in weights and in selection over the last ten years."""
    if len(past.years) < TREND_YEARS:
        return
    since = f"since {past.years[-TREND_YEARS]}"
    remedy = f"shocks.trend_years={TREND_YEARS}, or other model.recent_years."

    spawners = (past.numbers * past.maturity)[:, -TREND_YEARS:].mean(axis=1)
    their_weight = spawners @ past.stock_weight[:, -TREND_YEARS:]  # the same fish, at each year's weights
    slope = _clear_slope(np.log(their_weight)) if (their_weight > 0).all() else 0.0
    if abs(slope) > WEIGHT_TREND:
        yield Note(
            f"{since} weights at age have {'risen' if slope > 0 else 'fallen'} by {abs(slope):.1%} a year, "
            f"and the model holds them level. Try shocks.weight_trend={slope:.3f} {remedy}",
            "weight_trend",
            "biology",
            "medium",
        )

    f = past.fishing_mortality[:, -TREND_YEARS:]
    slope = _clear_slope(past.ages @ f / f.sum(axis=0)) if f.any(axis=0).all() else 0.0  # of the mean age fished
    if abs(slope) > SELECTION_TREND:
        yield Note(
            f"{since} fishing has moved to {'older' if slope > 0 else 'younger'} fish by {abs(slope):.2f} years "
            f"a year, and the model holds it level. Try shocks.selection_trend={slope:.2f} {remedy}",
            "selection_trend",
            "biology",
            "medium",
        )


def jump(past: Assessment, first_ssb: float, with_last_biology: float) -> Iterator[Note]:
    """A Check where SSB changes abruptly between the history and year 1.

    Args:
        past: The assessment.
        first_ssb: The model's SSB (t) in year 1, at the last F.
        with_last_biology: What that would be if biology stayed as in the last year.
    """
    ssb, year = past.ssb[past.ssb > 0], past.years[-1] + 1
    if len(ssb) < 2 or not (first_ssb > 0 and with_last_biology > 0):
        return

    def log_distance(other_ssb: float) -> float:
        return float(abs(np.log(first_ssb / other_ssb)))

    stated = past.next_ssb
    largest_past_change = abs(np.diff(np.log(ssb))).max()
    if stated and log_distance(stated) > np.log(1.1):
        code = "first_ssb_unlike_file"
        text = (
            f"SSB in {year} is {first_ssb / stated - 1:+.0%} from the assessment's own {stated:,.0f} t, as the model "
            f"has the mean biology of several years. model.recent_years=[{year},{year}] keeps that of {year}."
        )
    elif log_distance(with_last_biology) > np.log(1.15):
        code = "first_ssb_averaged"
        text = (
            f"SSB in {year} is {first_ssb / with_last_biology - 1:+.0%} from what the biology of {year - 1} "
            "would give, only because several years are averaged. model.recent_years=1 keeps the last."
        )
    elif log_distance(ssb[-1]) > max(1.25 * largest_past_change, np.log(1.3)):
        code = "first_ssb_jumps"
        text = (
            f"SSB jumps by {first_ssb / ssb[-1] - 1:+.0%} into {year}, more than ever before. Look at the last "
            "year classes with mse inspect; forecast.replace_recruits sets them aside in the advice."
        )
    else:
        return
    yield Note(text, code, "biology", "low")


def _clear_slope(values: Array) -> float:
    """The least-squares slope by year, or 0 if it is within four standard errors of 0.

    The test is strict because such series are smooth, which makes the usual standard error too small.
    """
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = time @ values / (time @ time)
    error = np.std(values - slope * time, ddof=2) / np.sqrt(time @ time)
    return float(slope) if abs(slope) > 4 * error else 0.0
