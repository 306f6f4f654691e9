"""Performance statistics. Each takes the trajectories of a window and gives one value a replicate.

The type of the values chooses the interval. Numbers are averaged, with a t interval. Booleans are shares,
with a Wilson interval: of replicates if there is one a lane, of years if there is one a year and lane.
The first line of each docstring is the definition that reports show. Trajectories are (years, lanes).
risk1, risk2 and risk3 are the Prob1, Prob2 and Prob3 of ICES's guidelines for management strategy evaluations.
"""

from collections.abc import Callable
from functools import wraps
from typing import NamedTuple, TypeVar

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.series import median_change, variation
from mse.engine.trajectories import Trajectories


class WorstYear(NamedTuple):
    """Booleans, (years, lanes), whose share of replicates is taken in the year in which it is highest."""

    happened: Array


class Pooled(NamedTuple):
    """Values, (years, lanes), whose median is taken over all years and replicates."""

    values: Array


T = TypeVar("T")
Statistic = Callable[[Trajectories], Array | WorstYear | Pooled]
ROUNDING = 1 + 1e-9  # fishing at exactly F_msy counts as not above it


def _shared(function: Callable[[Trajectories], T]) -> Callable[[Trajectories], T]:
    """Computed once a window, for the several statistics that need it."""

    @wraps(function)
    def once(run: Trajectories) -> T:
        if once not in run.memo:
            run.memo[once] = function(run)
        return run.memo[once]

    return once


@_shared
def _lowest_ssb(run: Trajectories) -> Array:
    return run.ssb.min(axis=0)


@_shared
def _catch_variation(run: Trajectories) -> tuple[Array, Array]:
    return variation(run.catch, mean_catch(run))


@_shared
def _recovered(run: Trajectories) -> Array:
    return run.ssb >= run.points.recovery_ssb


@_shared
def mean_catch(run: Trajectories) -> Array:
    """Mean yearly catch, landings and discards together (t)."""
    return run.catch.mean(axis=0)


@_shared
def mean_landings(run: Trajectories) -> Array:
    """Mean yearly landings (t)."""
    return run.landings.mean(axis=0)


def net_catch(run: Trajectories) -> Array:
    """Mean yearly landings less the cost of releases (t)."""
    cost = run.variables.get("release_cost")
    return mean_landings(run) - (0 if cost is None else cost.mean(axis=0))


def relative_catch(run: Trajectories) -> Array:
    """Mean yearly landings as a share of MSY with the usual gear."""
    return mean_landings(run) / run.points.base_msy


@_shared
def mean_ssb(run: Trajectories) -> Array:
    """Mean spawning biomass (t)."""
    return run.ssb.mean(axis=0)


def relative_ssb(run: Trajectories) -> Array:
    """Mean spawning biomass as a share of the unfished."""
    return mean_ssb(run) / run.points.b0


def mean_f(run: Trajectories) -> Array:
    """Mean fishing mortality, summed over seasons (per year)."""
    return run.f.mean(axis=0)


def production_ratio(run: Trajectories) -> Array:
    """Production over biomass, as Baranov has it: F + M, averaged over the ages by biomass (per year)."""
    return run.z.mean(axis=0)


def median_catch(run: Trajectories) -> Pooled:
    """Median catch, over all years and replicates (t)."""
    return Pooled(run.catch)


def median_ssb(run: Trajectories) -> Pooled:
    """Median spawning biomass, over all years and replicates (t)."""
    return Pooled(run.ssb)


def median_f(run: Trajectories) -> Pooled:
    """Median fishing mortality, over all years and replicates (per year)."""
    return Pooled(run.f)


def catch_sd(run: Trajectories) -> Array:
    """Standard deviation of the catch between years (t)."""
    return np.sqrt(_catch_variation(run)[0] / max(run.years - 1, 1))


def catch_cv(run: Trajectories) -> Array:
    """Standard deviation of the catch between years, over its mean; 0 where nothing is caught."""
    return _ratio(catch_sd(run), mean_catch(run))


def catch_aav(run: Trajectories) -> Array:
    """Sum of the changes in catch from the year before, over the sum of those years' catches.

    AAV = Σ |C(y) − C(y − 1)| / Σ C(y), from the window's second year on.
    """
    return _ratio(_catch_variation(run)[1], run.catch[1:].sum(axis=0))


def catch_iav(run: Trajectories) -> Array:
    """Median change in catch as a share of the year before, as ICES has it; a reopening counts as 1.

    IAV = the median over years of |C(y) − C(y − 1)| / C(y − 1).
    """
    if run.years == 1:
        return np.zeros(run.lanes)
    return median_change(run.catch)


def p_collapse(run: Trajectories) -> Array:
    """Share of replicates whose spawning biomass is ever below the collapse level."""
    return _lowest_ssb(run) < run.points.collapse_ssb


@_shared
def risk1(run: Trajectories) -> Array:
    """Chance that spawning biomass is below B_lim, averaged over the years."""
    return run.ssb < run.points.blim


def risk2(run: Trajectories) -> Array:
    """Share of replicates whose spawning biomass is ever below B_lim."""
    return _lowest_ssb(run) < run.points.blim


def risk3(run: Trajectories) -> WorstYear:
    """Chance that spawning biomass is below B_lim, in the worst year. ICES asks for 5 % at most."""
    return WorstYear(risk1(run))


def p_kobe_green(run: Trajectories) -> Array:
    """Share of years with spawning biomass at or above B_msy and F at or below F_msy."""
    return (run.ssb >= run.points.b_msy / ROUNDING) & (run.f <= run.points.f_msy * ROUNDING)


def p_closed(run: Trajectories) -> Array:
    """Share of years without any catch."""
    return run.catch == 0


def p_f_cap(run: Trajectories) -> Array:
    """Share of years in which the advice could not be met at the highest F allowed."""
    return run.events["fishery: F cap"]


def p_outside_data(run: Trajectories) -> Array:
    """Share of years with spawning biomass outside the range that the model's data cover."""
    if run.points.lowest_seen is None:
        return np.zeros((run.years, run.lanes), bool)
    return (run.ssb < run.points.lowest_seen) | (run.ssb > run.points.highest_seen)


def p_recovered(run: Trajectories) -> Array:
    """Share of replicates whose spawning biomass reaches the recovery level."""
    return _recovered(run).max(axis=0)


def recovery_years(run: Trajectories) -> Array:
    """Years before spawning biomass reaches the recovery level; the whole window if it never does."""
    years, waiting = np.zeros(run.lanes), np.ones(run.lanes, bool)
    for recovered in _recovered(run):
        waiting &= ~recovered
        if not waiting.any():
            break
        years += waiting
    return years


def _ratio(top: Array, bottom: Array) -> Array:
    """0 for 0 ÷ 0, and 1 for anything else ÷ 0. Less than a gram counts as nothing."""
    if bottom.min() > 1e-6:
        return top / bottom
    return np.divide(top, bottom, out=(top > 1e-6).astype(float), where=bottom > 1e-6)


STATISTICS: dict[str, Statistic] = {
    statistic.__name__: statistic
    for statistic in (
        *(mean_catch, mean_landings, net_catch, relative_catch, mean_ssb, relative_ssb, mean_f),
        *(catch_sd, catch_cv, catch_aav, catch_iav),
        *(p_collapse, risk1, risk2, risk3, p_kobe_green, p_closed, p_f_cap, p_recovered, recovery_years),
        *(median_catch, median_ssb, median_f, p_outside_data, production_ratio),
    )
}
