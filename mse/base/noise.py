"""Named noise streams keyed by (seed, name, replicate), so that every rule meets the same futures."""

from collections.abc import Callable
from dataclasses import dataclass, field
from hashlib import sha256
from math import prod
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.compiled.elementary import exp_of

BLOCK = 250  # replicates that share a generator; always drawn whole, so none depends on how many are run
MOST_ROWS = 4000  # of a block that are drawn at once, where few of its replicates may be wanted


@dataclass(frozen=True)
class Streams:
    """The noise of some replicates for all their years, repeated for each of `copies` candidates."""

    seed: int | str | None  # None: no noise at all
    replicates: range
    years: int
    copies: int = 1
    _drawn: dict[Any, Array] = field(default_factory=dict)

    def series(self, name: str, draw: str, years: int, shape: tuple[int, ...] = (), rho: float = 0.0) -> Array:
        """(years, *shape, replicates) draws from a method of NumPy's `Generator`."""
        key = (name, draw, shape, rho)
        if key not in self._drawn:
            first, stop = self.replicates.start, self.replicates.stop
            series, at_once = np.empty((years, *shape, stop - first)), max(MOST_ROWS // prod(shape), 1)
            for start in range(first - first % BLOCK, stop, BLOCK):
                generator = self._generator(name, start // BLOCK, draw)
                low, high = max(first, start), min(stop, start + BLOCK)
                # Years are the slowest axis, so a longer run starts as a shorter one does.
                for part in (series[year : year + at_once] for year in range(0, years, at_once)):
                    block = generator((len(part), *shape, BLOCK))
                    part[..., low - first : high - first] = block[..., low - start : high - start]
            for year in range(1, years if rho else 0):  # year 0 stays as drawn: a stationary start
                series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * series[year]
            self._drawn[key] = series
        return self._drawn[key]

    def _generator(self, name: str, block: int, draw: str) -> Callable[[tuple[int, ...]], Array]:
        entropy = np.frombuffer(sha256(repr((self.seed, name, block)).encode()).digest()[::-1], "<u4")
        return getattr(np.random.Generator(np.random.SFC64(entropy)), draw)


@dataclass(frozen=True)
class Noise:
    """One year's draws, one a lane. Without streams it is quiet: every error takes its neutral value."""

    streams: Streams | None = None
    step: int | None = 0  # None is `once`
    by_lane: bool = True

    @property
    def quiet(self) -> bool:
        return self.streams is None or self.streams.seed is None

    @property
    def once(self) -> "Noise":
        """Draws that a replicate keeps for all its years."""
        return Noise(self.streams, None, self.by_lane)

    @property
    def by_replicate(self) -> "Noise":
        """The same draws, not yet repeated for each candidate: what depends on them alone is then done once."""
        return Noise(self.streams, self.step, by_lane=False)

    def normal(self, name: str, *, rho: float = 0.0, ages: int | None = None) -> Array:
        """Standard normal; AR(1) from year to year with `rho`; one value an age with `ages`."""
        return self.to_lanes(self._draw(name, "standard_normal", 0.0, ages, rho))

    def lognormal(self, name: str, sd: float, *, rho: float = 0.0, ages: int | None = None) -> Lanes:
        """A multiplier with mean one. `sd` is the marginal SD of its logarithm."""
        if sd == 0 or self.quiet:
            return 1.0
        return self.to_lanes(exp_of(sd * self._draw(name, "standard_normal", 0.0, ages, rho) - sd**2 / 2))

    def uniform(self, name: str) -> Array:
        return self.to_lanes(self._draw(name, "random", 0.5))

    def choice(self, name: str, count: int) -> Array:
        """A whole number below `count`."""
        return self.to_lanes((self._draw(name, "random", 0.0) * count).astype(np.intp))

    def past(self, count: int) -> Array:
        """Each replicate's place in a pool of plausible pasts, and of the curves that go with them."""
        return self.once.choice("curve", count)

    def _draw(self, name: str, draw: str, quiet: float, ages: int | None = None, rho: float = 0.0) -> Array:
        shape = () if ages is None else (ages,)
        if self.streams is None or self.quiet:
            return np.full((*shape, 1), quiet)
        if self.step is None:
            return self.streams.series(f"{name}, once", draw, 1, shape)[0]
        return self.streams.series(name, draw, self.streams.years, shape, rho)[self.step]

    def to_lanes(self, values: Array) -> Array:
        if not self.by_lane or self.streams is None or self.streams.copies == 1 or self.quiet:
            return values
        return values[..., None, :].repeat(self.streams.copies, axis=-2).reshape(*values.shape[:-1], -1)
