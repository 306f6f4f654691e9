"""The stock at a constant F without noise: per recruit, and with its own recruitment."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.population.baranov import caught_share
from mse.population.fishing import Year
from mse.population.model import OperatingModel
from mse.population.recruitment import Curve
from mse.population.technical_measures import Gear, Release

F_LIMIT = 5.0  # a point beyond this is reported as missing
F_GRID = np.concatenate([np.arange(0, 1, 0.01), np.arange(1, F_LIMIT + 0.01, 0.1)])
SETTLING_YEARS, AVERAGED_YEARS = 200, 200
FLAT_TOP = 0.9  # simulated yield that keeps this share up to F_LIMIT has no peak but for its cycles
EXTINCT = 1e-3  # of the unfished SSB


class Level(NamedTuple):
    """Tonnes and thousands; kg and 1 where it is per recruit."""

    recruits: Array
    ssb: Array
    catch: Array
    landings: Array
    biomass: Array


@dataclass(frozen=True)
class Equilibria:
    """Equilibria of one model with one gear. Seasons share F equally.

    They are exact where the model is a constant biology and a stock–recruit curve. Otherwise they are the
    means of long runs from the model's starting state. Per-recruit values always hold the biology at that state.
    """

    model: OperatingModel[Any]
    gear: Gear = field(default_factory=Gear)
    release: Release = field(default_factory=Release)
    basis: str = "landings"  # what counts as yield: or `catch`
    selection: Array | None = field(default=None, compare=False)  # (draws, ages), in place of the model's

    def per_recruit(self, f: Lanes) -> Level:
        """Takes a complex F too, which is how `_slope` differentiates it."""
        f = np.atleast_1d(f)[..., None] / len(self._biology)  # ages last
        z = [season["m"] + f * season["selection"] for season in self._biology]
        annual = sum(z[1:], z[0])
        alive = np.exp(annual - np.cumsum(annual, axis=-1))
        gain = np.zeros(1) if self._survival is None else np.log(self._survival)
        alive *= np.exp(gain.cumsum())
        if self.model.past[-1][0].exposed.plus_group:
            alive[..., -1] /= -np.expm1(gain[-1] - annual[..., -1])
        biomass, totals = (
            (alive * self._biology[0]["weight"]).sum(-1),
            dict.fromkeys(("ssb", "catch", "landings"), 0),
        )
        for season, z_season in zip(self._biology, z, strict=True):
            f_at_age = f * season["selection"]
            before = f_at_age * season["f_before_spawning"] + season["m"] * season["m_before_spawning"]
            caught = alive * caught_share(f_at_age, season["m"])
            for name, numbers in (("ssb", alive * np.exp(-before)), ("catch", caught), ("landings", caught)):
                totals[name] = totals[name] + (numbers * season[name]).sum(-1)
            alive = alive * np.exp(-z_season)
        return Level(recruits=np.ones_like(biomass), biomass=biomass, **totals)  # type: ignore[arg-type]

    def at(self, f: Lanes, curve: Curve | None = None) -> Level:
        curve = curve or self._curve
        if curve is None:
            return self._simulated(np.atleast_1d(f))
        each = self.per_recruit(f)
        recruits = curve.equilibrium(each.ssb + 1e-100)
        return Level(*(recruits * values for values in each))

    @cached_property
    def on_grid(self) -> Level:
        return self.at(F_GRID)

    def f_max(self) -> float:
        return float(_peak(lambda f: getattr(self.per_recruit(f), self.basis))[0])

    def f_01(self) -> float:
        def slope(f: Array) -> Array:
            return _slope(lambda f: getattr(self.per_recruit(f), self.basis), f)

        return _first_failure(lambda f: slope(f) > 0.1 * slope(np.zeros(1)))

    def f_spr(self, share: float) -> float:
        """The F that leaves this share of the unfished spawners per recruit."""
        return _first_failure(lambda f: self.per_recruit(f).ssb > share * self.per_recruit(0.0).ssb)

    def f_crash(self) -> float:
        """The lowest F at which the stock dies out."""
        if self._curve is not None:
            return _first_failure(lambda f: self.at(f).recruits > 0)
        # Some models keep a trickle of recruits at any F: there it is the F at which the stock falls off a cliff.
        ssb = self.on_grid.ssb
        cliffs = np.flatnonzero((ssb[:-2] > 0.05 * ssb[0]) & (ssb[2:] < 0.1 * ssb[:-2]))
        return self.f_at_ssb(ssb[cliffs[0]] / 2 if cliffs.size else EXTINCT * ssb[0])

    def f_at_ssb(self, ssb: float) -> float:
        """The F past which the stock stays below this SSB."""
        above = np.flatnonzero(self.on_grid.ssb > ssb)
        if above.size == 0 or above[-1] == len(F_GRID) - 1:
            return np.nan if above.size else 0.0
        low, high = F_GRID[above[-1] : above[-1] + 2]
        for _ in range(1 if self._curve is None else 6):
            grid = np.linspace(low, high, 101)
            last = np.flatnonzero(self.at(grid).ssb[:-1] > ssb)[-1]
            low, high = grid[last : last + 2]
        return float(low)

    def f_msy(self) -> float:
        """NaN where yield has no peak below `F_LIMIT`."""
        if self._curve is not None:
            return float(self.f_msy_of(self._curve)[0])
        yields = getattr(self.on_grid, self.basis)
        best = int(np.argmax(yields))
        if yields[-1] >= FLAT_TOP * yields[best]:
            return np.nan
        grid = np.linspace(F_GRID[max(best - 1, 0)], F_GRID[best + 1], 101)
        return float(grid[np.argmax(getattr(self.at(grid), self.basis))])

    def f_msy_of(self, curves: Curve) -> Array:
        return _peak(lambda f: getattr(self.at(f, curves), self.basis))

    @cached_property
    def year(self) -> Year:
        """A year from the starting state at the last F of the history, with this gear."""
        now = self.model.quiet(self.gear)
        return self.model.fish_year(self.model.start(now), self.model.past[-1].value("f"), now)[1]

    @cached_property
    def _survival(self) -> Array | None:
        return self.model.conditioning.mean_survival_error()

    @cached_property
    def _curve(self) -> Curve | None:
        return None if self._released else self.model.stock_recruit()

    @property
    def _released(self) -> float:
        """Only releases that go on for ever change an equilibrium."""
        return self.release.number if self.release.years is None else 0.0

    @cached_property
    def _biology(self) -> list[dict[str, Array]]:
        biology = []
        for stock in (season.exposed for season in self.year):
            names = ("m", "selection", "weight", "f_before_spawning", "m_before_spawning")
            tables = {name: getattr(stock, name) for name in names}
            tables |= {kind: stock.weight_of(kind) for kind in ("catch", "landings")}
            tables["ssb"] = 0.0 if stock.spawner_weight is None else stock.spawner_weight
            biology.append({name: stock.table(values)[:, 0] for name, values in tables.items()})
        if self.selection is not None:
            biology[0]["selection"] = self.selection
        return biology

    def _simulated(self, f: Array) -> Level:
        now = replace(self.model.quiet(self.gear, len(f), self._released), release_delay=self.release.delay)
        state, means = self.model.start(now), np.zeros((len(Level._fields), len(f)))
        taper = np.hanning(AVERAGED_YEARS)  # so that a cycle cut short does not tilt the mean
        for weight in np.pad(taper / taper.sum(), (SETTLING_YEARS, 0)):
            state, year = self.model.fish_year(state, f, now)
            if weight:
                means += weight * np.array([year.value(name) for name in Level._fields])
        return Level(*means)


def _slope(function: Callable[[Array], Array], f: Array) -> Array:
    """The derivative by a complex step, which has no rounding error."""
    return function(f + 1e-30j).imag / 1e-30


def _bisect(holds: Callable[[Array], Array], low: Array, high: Array) -> Array:
    for _ in range(50):
        middle = (low + high) / 2
        inside = holds(middle)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


def _first_failure(holds: Callable[[Array], Array]) -> float:
    failures = np.flatnonzero(~holds(F_GRID))
    if failures.size == 0:
        return np.nan
    return float(_bisect(holds, F_GRID[[max(failures[0] - 1, 0)]], F_GRID[failures[:1]])[0])


def _peak(function: Callable[[Array], Array]) -> Array:
    """The F of the highest value, for each curve behind `function`. A cliff's edge counts as a peak."""
    best = np.argmax(function(F_GRID[:, None]), axis=0)
    low, high = F_GRID[np.maximum(best - 1, 0)], F_GRID[np.minimum(best + 1, len(F_GRID) - 1)]
    peak = _bisect(lambda f: _slope(function, f) > 0, low, high) * (1 - 1e-12)  # so rounding cannot tip it over
    return np.where(best == len(F_GRID) - 1, np.nan, peak)
