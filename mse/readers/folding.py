"""Fleets, sexes, areas, seasons and the oldest ages, folded into one stock with a yearly step."""

import numpy as np

from mse.base.arrays import Array
from mse.population.baranov import caught_share
from mse.readers.draft import Tables

SEASONS, PARTS = 2, 3  # axes


def ratio(top: Array, bottom: Array, otherwise: Array | float = 0.0) -> Array:
    """top ÷ bottom, or `otherwise` where the bottom is not positive."""
    return np.where(bottom > 0, top / np.where(bottom > 0, bottom, 1), otherwise)


def weighted_mean(values: Array, weights: Array, axis: int) -> Array:
    """A value with no weight may be missing. Where all weights are zero, the plain mean."""
    values, weights = np.broadcast_arrays(values, weights)
    total = np.where(weights > 0, values * weights, 0).sum(axis)
    return ratio(total, weights.sum(axis), values.sum(axis) / values.shape[axis])


def join_fleets(f: Array, catch_weight: Array, landed_fraction: Array, landings_weight: Array) -> Tables:
    """Fleets are the first axis. They fish the same fish, so each one's share of the catch is its F."""
    return {
        "fishing_mortality": f.sum(axis=0),
        "catch_weight": weighted_mean(catch_weight, f, 0),
        "landed_fraction": weighted_mean(landed_fraction, f, 0),
        "landings_weight": weighted_mean(landings_weight, f * landed_fraction, 0),
    }


def join_oldest(values: Array, numbers: Array) -> Array:
    """The mean over ages, weighted by numbers; the first age's value in years with none."""
    numbers = np.nan_to_num(numbers)
    return np.where(numbers.sum(axis=0) > 0, weighted_mean(values, numbers, 0), values[0])


def spawning_season(tables: Tables) -> int:
    """The first season with mature fish, counted from 0."""
    return int(np.argmax(tables["maturity"].sum(axis=(0, 1, PARTS)) > 0))


def fold(tables: Tables) -> Tables:
    """One stock with the same survivors, spawning biomass, catch and landings at every age.

    Args:
        tables: Each (ages, years, seasons, parts), where a mortality is that of the whole season.

    Returns:
        The same tables as (ages, years), in the same units.
    """
    tables = dict(zip(tables, np.broadcast_arrays(*tables.values()), strict=True))
    n, f, m = tables["numbers"], tables["fishing_mortality"], tables["natural_mortality"]
    # M is the mortality that the parts together would have unfished, and F the rest of their Z.
    alive = n.sum(PARTS)
    born = (alive.cumsum(SEASONS) > 0) | (alive.sum(SEASONS, keepdims=True) == 0)
    seasonal_m = -np.log(weighted_mean(np.exp(-m), n, PARTS)) * born
    seasonal_f = np.maximum(-np.log(weighted_mean(np.exp(-f - m), n, PARTS)) * born - seasonal_m, 0)
    yearly_f, yearly_m = seasonal_f.sum(SEASONS), seasonal_m.sum(SEASONS)

    numbers = alive[..., 0].copy()
    # Recruits may enter in any season. They are counted as they do, with the mortality that leaves their survivors.
    left = (n * np.exp(-f - m))[0]
    before = np.concatenate([0 * left[:, :1], left[:, :-1]], axis=1)
    numbers[0] = np.where(n[0] > 1.01 * before, n[0] - before, 0).sum(axis=(1, 2))
    exposed = ratio(np.log(ratio(numbers[0], left[:, -1].sum(-1), 1.0)), yearly_f[0] + yearly_m[0], 1.0)
    yearly_f[0], yearly_m[0] = exposed * yearly_f[0], exposed * yearly_m[0]

    # Maturity takes up whatever the yearly numbers and mortalities miss of the SSB.
    season = spawning_season(tables)
    at_spawning = {name: table[:, :, season] for name, table in tables.items()}

    def before_spawning(seasonal: Array, name: str) -> Array:
        within = weighted_mean(at_spawning[name], at_spawning["numbers"], -1)
        elapsed = seasonal[..., :season].sum(SEASONS) + within * seasonal[..., season]
        return np.minimum(ratio(elapsed, seasonal.sum(SEASONS), (season + within) / n.shape[SEASONS]), 1)

    f_before = before_spawning(seasonal_f, "f_before_spawning")
    m_before = before_spawning(seasonal_m, "m_before_spawning")
    died = at_spawning["fishing_mortality"] * at_spawning["f_before_spawning"]
    died = died + at_spawning["natural_mortality"] * at_spawning["m_before_spawning"]
    ssb = (at_spawning["numbers"] * np.exp(-died) * at_spawning["maturity"] * at_spawning["stock_weight"]).sum(-1)
    spawners = numbers * np.exp(-yearly_f * f_before - yearly_m * m_before)
    ssb_per_fish = ratio(ssb, spawners, (at_spawning["maturity"] * at_spawning["stock_weight"]).mean(-1))
    stock_weight = np.maximum(weighted_mean(at_spawning["stock_weight"], at_spawning["numbers"], -1), ssb_per_fish)

    # The weights take up whatever a yearly Baranov equation misses of the catch.
    caught = n * caught_share(f, m)
    landed = caught * tables["landed_fraction"]
    yearly_caught = numbers * caught_share(yearly_f, yearly_m)
    landed_fraction = np.minimum(ratio(landed.sum((SEASONS, PARTS)), caught.sum((SEASONS, PARTS)), 1), 1)

    def weight(name: str, fish: Array, yearly_fish: Array) -> Array:
        biomass = (fish * tables[name]).sum((SEASONS, PARTS))
        return ratio(biomass, yearly_fish, tables[name].mean((SEASONS, PARTS)))

    return {
        "numbers": numbers,
        "fishing_mortality": yearly_f,
        "natural_mortality": yearly_m,
        "maturity": ratio(ssb_per_fish, stock_weight),
        "stock_weight": stock_weight,
        "catch_weight": weight("catch_weight", caught, yearly_caught),
        "landed_fraction": landed_fraction,
        "landings_weight": weight("landings_weight", landed, yearly_caught * landed_fraction),
        "f_before_spawning": f_before,
        "m_before_spawning": m_before,
    }
