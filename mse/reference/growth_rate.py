"""How fast a depleted stock can grow (Myers, Mertz and Fowlow 1996). All arguments broadcast."""

import numpy as np
from numpy.typing import ArrayLike

from mse.base.arrays import Array
from mse.base.errors import InputError


def standardised_slope(slope: ArrayLike, unfished_spr: ArrayLike) -> Array:
    """α̃, the spawners that a spawner leaves at low abundance (eq. 2): α̃ = α · SPR₀.

    Args:
        slope: α, in recruits per kg of spawners, or thousands per tonne.
        unfished_spr: SPR₀, the kg of spawners that a recruit gives without fishing.
    """
    return np.asarray(_positive("slope", slope) * _positive("unfished_spr", unfished_spr))


def growth_rate(alpha: ArrayLike, age_at_maturity: ArrayLike, adult_survival: ArrayLike = 0.0) -> Array:
    """r_m a year, from α̃: the root of eq. 8, which is eq. 4 when no adult survives. Ages may be fractional.

        exp(r · a) = p · exp(r · (a − 1)) + α̃

    Eq. 8 counts `alpha` in every year of a spawner's life. For a lifetime figure, such as
    `standardised_slope` gives, `alpha * (1 - adult_survival)` is the consistent and less optimistic input.

    Args:
        alpha: α̃.
        age_at_maturity: a, in years.
        adult_survival: p, the share of spawners that survive a year.
    """
    log_alpha, age = np.log(_positive("alpha", alpha)), _positive("age_at_maturity", age_at_maturity)
    survival = np.asarray(adult_survival, float)
    if not np.all((survival >= 0) & (survival <= 1)):
        raise InputError("adult_survival must be between 0 and 1.")
    with np.errstate(divide="ignore"):
        log_survival = np.log(survival)

    # Eq. 8 is log(α̃·exp(−r·a) + p·exp(−r)) = 0. That is convex, so Newton's method climbs to the root.
    rate = np.maximum(log_alpha / age, log_survival)
    for _ in range(30):
        excess = np.logaddexp(log_alpha - rate * age, log_survival - rate)
        survivors_share = np.exp(log_survival - rate - excess)
        rate = rate + excess / (age * (1 - survivors_share) + survivors_share)
    return np.asarray(rate)


def recovery_time(rate: ArrayLike, current: ArrayLike, target: ArrayLike) -> Array:
    """Years to grow from one biomass to another: 0 if it is there already, infinite if it does not grow.

    Density dependence slows a real stock as it rebuilds, so this is the least time that it needs.

    Args:
        rate: r, a year. The time is log(target / current) / r.
        current: The biomass now.
        target: The biomass to reach, in the same unit.
    """
    gap = np.log(_positive("target", target) / _positive("current", current))
    rate = np.asarray(rate, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.select([gap <= 0, rate <= 0], [0.0, np.inf], gap / rate)


def doubling_time(rate: ArrayLike) -> Array:
    """Years to double at this rate a year: log(2) / r."""
    return recovery_time(rate, 1, 2)


def _positive(name: str, values: ArrayLike) -> Array:
    numbers = np.asarray(values, float)
    if not np.all(np.isfinite(numbers) & (numbers > 0)):
        raise InputError(f"{name} must be positive and finite.")
    return numbers
