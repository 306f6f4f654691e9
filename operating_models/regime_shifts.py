"""Signs that an assessed stock's future will not be like the past that it is built from."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mse import Array, Assessment, Note
from operating_models.spawners import YearClasses

LEVEL = 0.05  # of each test
SHORTEST = 8  # year classes on each side of a shift
TRIALS = 400  # series without a shift, that the real one is set against
TREND_YEARS = 10
AS_LONG = f"shocks.trend_years={TREND_YEARS}, or other model.recent_years."
WEIGHT_TREND, SELECTION_TREND = 0.015, 0.04  # a year, as a share and in years of age: smaller ones hardly matter


class Shift(NamedTuple):
    first: int  # the year classes since
    last: int
    factor: float  # their recruits, over what the same spawners gave before

    def check(self) -> str:
        side = "high" if self.factor < 1 else "low"
        return (
            f"Check: recruitment shifted with the year class of {self.first}, to {self.factor:.2g} times what the same "
            "spawners gave before. The curve is fitted to both periods, so yields may be far too "
            f"{side}. For the present one, give model.fit_years=[{self.first},{self.last}]."
        )


def recruitment_shift(classes: YearClasses) -> Shift | None:
    """The best step in log recruitment, against what autocorrelated noise alone gives. The curve is free to bend."""
    count, ssb = len(classes.ssb), classes.ssb
    if count < 2 * SHORTEST or classes.fit.sigma < 1e-6:
        return None
    shapes = np.log([classes.fit.curve(ssb), *(np.minimum(ssb, b) for b in np.quantile(ssb, np.linspace(0, 1, 12)))])
    rho = np.clip((count * classes.fit.rho + 2) / (count - 3), 0, 0.9)  # a short series understates it
    noise = np.random.default_rng(0).standard_normal((count, TRIALS))
    for year in range(1, count):
        noise[year] = rho * noise[year - 1] + np.sqrt(1 - rho**2) * noise[year]
    series = np.vstack([np.log(classes.recruits), shapes[0] + classes.fit.sigma * noise.T])
    residuals = series[:, None] - shapes
    residuals -= residuals.mean(axis=2, keepdims=True)
    before = np.arange(SHORTEST, count - SHORTEST + 1)
    sums, squares = residuals.cumsum(axis=2)[..., before - 1], (residuals**2).sum(axis=2)
    stepped = squares[..., None] - sums**2 * count / (before * (count - before))
    gains = squares.min(axis=1) / stepped.min(axis=(1, 2))
    if np.mean(gains[1:] >= gains[0]) >= LEVEL:
        return None
    shape, split = np.unravel_index(stepped[0].argmin(), stepped[0].shape)
    factor = np.exp(-sums[0, shape, split] * count / (before * (count - before))[split])
    return Shift(int(classes.years[before[split]]), int(classes.years[-1]), float(factor))


def trends(past: Assessment) -> Iterator[str]:
    if len(past.years) < TREND_YEARS:
        return
    weights, f = past.stock_weight[:, -TREND_YEARS:], past.fishing_mortality[:, -TREND_YEARS:]
    spawners = (past.numbers * past.maturity)[:, -TREND_YEARS:].mean(axis=1)
    since = f"Since {past.years[-TREND_YEARS]}"
    if (spawners @ weights > 0).all() and abs(slope := _trend(np.log(spawners @ weights))) > WEIGHT_TREND:
        yield Note(
            f"{since.lower()} weights at age have {'risen' if slope > 0 else 'fallen'} by {abs(slope):.1%} a "
            f"year, and the model holds them level. Try shocks.weight_trend={slope:.3f} {AS_LONG}",
            "weight_trend",
            "biology",
            "medium",
        )
    if f.any(axis=0).all() and abs(slope := _trend(past.ages @ f / f.sum(axis=0))) > SELECTION_TREND:
        yield Note(
            f"{since.lower()} fishing has moved to {'older' if slope > 0 else 'younger'} fish by "
            f"{abs(slope):.2f} years "
            f"a year, and the model holds it level. Try shocks.selection_trend={slope:.2f} {AS_LONG}",
            "selection_trend",
            "biology",
            "medium",
        )


def jump(past: Assessment, first_ssb: float, with_last_biology: float) -> Iterator[str]:
    """Year 1's SSB at the last F, and what it would be if biology stayed as in the last year."""
    ssb, year = past.ssb[past.ssb > 0], past.years[-1] + 1
    if not len(ssb) > 1 or not first_ssb > 0 < with_last_biology:
        return
    if (own := past.next_ssb) and abs(np.log(first_ssb / own)) > np.log(1.1):
        yield (
            f"Check: SSB in {year} is {first_ssb / own - 1:+.0%} from the assessment's own {own:,.0f} t, as the model "
            f"has the mean biology of several years. model.recent_years=[{year},{year}] keeps that of {year}."
        )
    elif abs(np.log(first_ssb / with_last_biology)) > np.log(1.15):
        yield (
            f"Check: SSB in {year} is {first_ssb / with_last_biology - 1:+.0%} from what the biology of {year - 1} "
            "would give, only because several years are averaged. model.recent_years=1 keeps the last."
        )
    elif abs(np.log(first_ssb / ssb[-1])) > max(1.25 * abs(np.diff(np.log(ssb))).max(), np.log(1.3)):
        yield (
            f"Check: SSB jumps by {first_ssb / ssb[-1] - 1:+.0%} into {year}, more than ever before. Look at the last "
            "year classes with mse inspect; forecast.replace_recruits sets them aside in the advice."
        )


def _trend(values: Array) -> float:
    """The slope by year if it is clear, and otherwise 0. Such series are smooth, so the test is a strict one."""
    time = np.arange(len(values)) - (len(values) - 1) / 2
    slope = time @ values / (time @ time)
    error = np.std(values - slope * time, ddof=2) / np.sqrt(time @ time)
    return float(slope) if abs(slope) > 4 * error else 0.0
