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
from mse.population.shapes import Checked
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
    Each method that gives an F gives NaN where none up to `F_LIMIT` will do.

    Args:
        model: The stock.
        gear: The gear that fishes.
        release: Releases of young fish.
        basis: What counts as yield: `landings` or `catch`.
        selection: (draws, ages), in place of the model's.
    """

    model: OperatingModel[Any]
    gear: Gear = field(default_factory=Gear)
    release: Release = field(default_factory=Release)
    basis: str = "landings"
    selection: Array | None = field(default=None, compare=False)

    def per_recruit(self, f: Lanes) -> Level:
        """What one recruit gives in its life at each F, by Thompson and Bell's sums over the ages a:

            N(a + 1) = N(a) · exp(−Z(a)),    Z(a) = M(a) + F · selection(a)
            yield    = Σ N(a) · F(a) / Z(a) · (1 − exp(−Z(a))) · catch weight(a)
            SSB      = Σ N(a) · exp(−the F and M that precede spawning) · maturity(a) · weight(a)

        A plus group has N / (1 − exp(−Z)). F may be complex, which is how `_slope` differentiates this.
        """
        f = np.atleast_1d(f)[..., None] / len(self._biology)  # in each season, with ages last
        z_by_season = [season["m"] + f * season["selection"] for season in self._biology]
        z = sum(z_by_season[1:], z_by_season[0])
        alive = np.exp(z - np.cumsum(z, axis=-1))  # at the start of each age
        # An error in survival whose mean is not 1 adds fish at each age.
        log_gain = np.zeros(1) if self._survival is None else np.log(self._survival)
        alive *= np.exp(log_gain.cumsum())
        if self.model.past[-1][0].exposed.plus_group:
            alive[..., -1] /= -np.expm1(log_gain[-1] - z[..., -1])
        biomass = (alive * self._biology[0]["weight"]).sum(-1)

        ssb, catch, landings = np.zeros((3, *biomass.shape))
        for season, z_of_season in zip(self._biology, z_by_season, strict=True):
            f_at_age = f * season["selection"]
            z_before_spawning = f_at_age * season["f_before_spawning"] + season["m"] * season["m_before_spawning"]
            caught = alive * caught_share(f_at_age, season["m"])
            ssb = ssb + (alive * np.exp(-z_before_spawning) * season["ssb"]).sum(-1)
            catch = catch + (caught * season["catch"]).sum(-1)
            landings = landings + (caught * season["landings"]).sum(-1)
            alive = alive * np.exp(-z_of_season)
        return Level(recruits=np.ones_like(biomass), ssb=ssb, catch=catch, landings=landings, biomass=biomass)

    def at(self, f: Lanes, curve: Curve | None = None) -> Level:
        """The equilibrium at each F, under this stock–recruit curve or the model's.

        The recruits R are those that replace themselves: R = curve(R · SSB per recruit), as in Sissenwine and
        Shepherd (1987). All else is R times its value per recruit.
        """
        curve = curve or self._curve
        if curve is None:
            return self._simulated(np.atleast_1d(f))
        per_recruit = self.per_recruit(f)
        recruits = curve.equilibrium(per_recruit.ssb + 1e-100)
        return Level(*(recruits * values for values in per_recruit))

    @cached_property
    def on_grid(self) -> Level:
        """The equilibria at `F_GRID`."""
        return self.at(F_GRID)

    def f_max(self) -> float:
        """The F with the highest yield per recruit."""
        return float(_peak(self._yield_per_recruit)[0])

    def f_01(self) -> float:
        """F0.1 of Gulland and Boerema (1973): yield per recruit rises there at a tenth of its slope at F = 0."""
        first_slope = _slope(self._yield_per_recruit, np.zeros(1))
        return _first_failure(lambda f: _slope(self._yield_per_recruit, f) > 0.1 * first_slope)

    def _yield_per_recruit(self, f: Array) -> Array:
        return getattr(self.per_recruit(f), self.basis)

    def f_spr(self, share: float) -> float:
        """The F that leaves this share of the unfished spawners per recruit."""
        return _first_failure(lambda f: self.per_recruit(f).ssb > share * self.per_recruit(0.0).ssb)

    def f_crash(self) -> float:
        """The lowest F at which the stock dies out."""
        if self._curve is not None:
            return _first_failure(lambda f: self.at(f).recruits > 0)
        # Some models keep a trickle of recruits at any F: there it is the F at which the stock falls off a cliff.
        ssb = self.on_grid.ssb
        is_alive = ssb[:-2] > 0.05 * ssb[0]
        falls_tenfold = ssb[2:] < 0.1 * ssb[:-2]  # within two steps of F
        cliffs = np.flatnonzero(is_alive & falls_tenfold)
        return self.f_at_ssb(ssb[cliffs[0]] / 2 if cliffs.size else EXTINCT * ssb[0])

    def f_at_ssb(self, ssb: float) -> float:
        """The F past which the stock stays below this SSB."""
        above = np.flatnonzero(self.on_grid.ssb > ssb)
        if above.size == 0:
            return 0.0
        if above[-1] == len(F_GRID) - 1:
            return np.nan
        low, high = F_GRID[above[-1] : above[-1] + 2]
        refinements = 1 if self._curve is None else 6  # simulated equilibria are slow, and not so exact
        for _ in range(refinements):
            grid = np.linspace(low, high, 101)
            last = np.flatnonzero(self.at(grid).ssb[:-1] > ssb)[-1]
            low, high = grid[last : last + 2]
        return float(low)

    def f_msy(self) -> float:
        """The F with the highest yield at equilibrium."""
        if self._curve is not None:
            return float(self.f_msy_of(self._curve)[0])
        yields = getattr(self.on_grid, self.basis)
        best = int(np.argmax(yields))
        if yields[-1] >= FLAT_TOP * yields[best]:
            return np.nan
        grid = np.linspace(F_GRID[max(best - 1, 0)], F_GRID[best + 1], 101)
        return float(grid[np.argmax(getattr(self.at(grid), self.basis))])

    def f_msy_of(self, curves: Curve) -> Array:
        """F_msy under each of many stock–recruit curves, (draws,)."""
        return _peak(lambda f: getattr(self.at(f, curves), self.basis))

    @cached_property
    def year(self) -> Year:
        """A year from the starting state at the last F of the history, with this gear."""
        now = self.model.quiet(self.gear)
        return self.model.fish_year(Checked(self.model).start(now), self.model.past[-1].value("f"), now)[1]

    @cached_property
    def _survival(self) -> Array | None:
        return Checked(self.model).mean_survival_error()

    @cached_property
    def _curve(self) -> Curve | None:
        return None if self._released else Checked(self.model).stock_recruit()

    @property
    def _released(self) -> float:
        """Only releases that go on for ever change an equilibrium."""
        return self.release.number if self.release.years is None else 0.0

    @cached_property
    def _biology(self) -> list[dict[str, Array]]:
        """For each season, tables by age. `ssb`, `catch` and `landings` are the kg that one fish adds to each."""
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
        state, means = Checked(self.model).start(now), np.zeros((len(Level._fields), len(f)))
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
    """The highest F at which a condition holds, given that it holds at `low` and fails at `high`."""
    for _ in range(50):
        middle = (low + high) / 2
        inside = holds(middle)
        low, high = np.where(inside, middle, low), np.where(inside, high, middle)
    return low


def _first_failure(holds: Callable[[Array], Array]) -> float:
    """The F at which a condition first ceases to hold; NaN if it holds on the whole grid."""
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
