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
    """The noise of some replicates for all their years.

    Args:
        seed: With a stream's name and a replicate's number, it decides every draw.
        replicates: Their numbers in the whole run, from 0.
        years: Of the projection.
        copies: The candidates that meet this same noise. There are `copies` × replicates lanes.
    """

    seed: int | str | None  # None: no noise at all
    replicates: range
    years: int
    copies: int = 1
    _drawn: dict[Any, Array] = field(default_factory=dict)

    def series(self, name: str, draw: str, years: int, shape: tuple[int, ...] = (), rho: float = 0.0) -> Array:
        """All the draws of one stream, (years, *shape, replicates).

        Args:
            name: Of the stream. Streams of different names are independent.
            draw: A method of NumPy's `Generator`, such as `standard_normal`.
            years: How many to draw.
            shape: Of one replicate's draws in one year.
            rho: Makes normal draws e an AR(1) series of the same variance: x[t] = rho x[t−1] + √(1 − rho²) e[t].
        """
        key = (name, draw, shape, rho)
        if key not in self._drawn:
            series = self._independent(name, draw, years, shape)
            if rho:
                for year in range(1, years):  # year 0 stays as drawn: a stationary start
                    series[year] = rho * series[year - 1] + np.sqrt(1 - rho**2) * series[year]
            self._drawn[key] = series
        return self._drawn[key]

    def _independent(self, name: str, draw: str, years: int, shape: tuple[int, ...]) -> Array:
        """Draw each block of replicates whole, and keep the part of it that these streams cover."""
        first, stop = self.replicates.start, self.replicates.stop
        series = np.empty((years, *shape, stop - first))
        years_at_once = max(MOST_ROWS // prod(shape), 1)
        for block_start in range(first - first % BLOCK, stop, BLOCK):
            generator = self._generator(name, block_start // BLOCK, draw)
            low, high = max(first, block_start), min(stop, block_start + BLOCK)
            # Years are the slowest axis, so a longer run starts as a shorter one does.
            for year in range(0, years, years_at_once):
                part = series[year : year + years_at_once]
                block = generator((len(part), *shape, BLOCK))
                part[..., low - first : high - first] = block[..., low - block_start : high - block_start]
        return series

    def _generator(self, name: str, block: int, draw: str) -> Callable[[tuple[int, ...]], Array]:
        entropy = np.frombuffer(sha256(repr((self.seed, name, block)).encode()).digest()[::-1], "<u4")
        return getattr(np.random.Generator(np.random.SFC64(entropy)), draw)


@dataclass(frozen=True)
class Noise:
    """One year's draws, one a lane. Each method takes the name of a stream; the same name gives the same draws.

    Args:
        streams: Without them the noise is quiet: every error takes its neutral value, in an array of one lane.
        step: The year of the projection, from 0.
        by_lane: Whether each replicate's draws are repeated for every candidate.
    """

    streams: Streams | None = None
    step: int | None = 0  # None is `once`
    by_lane: bool = True

    @property
    def quiet(self) -> bool:
        """Whether there is no noise, as in a spin-up or a deterministic forecast."""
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
        """Standard normal, (lanes,), or (ages, lanes) with `ages`. `rho` is the correlation between years, as AR(1)."""
        return self.to_lanes(self._draw(name, "standard_normal", 0.0, ages, rho))

    def lognormal(self, name: str, sd: float, *, rho: float = 0.0, ages: int | None = None) -> Lanes:
        """A multiplier with mean one: exp(sd x − sd²/2), where x is what `normal` gives for the other arguments."""
        if sd == 0 or self.quiet:
            return 1.0
        return self.to_lanes(exp_of(sd * self._draw(name, "standard_normal", 0.0, ages, rho) - sd**2 / 2))

    def uniform(self, name: str) -> Array:
        """Uniform from 0 to 1, (lanes,). It is 0.5 when quiet."""
        return self.to_lanes(self._draw(name, "random", 0.5))

    def choice(self, name: str, count: int) -> Array:
        """A whole number from 0 to `count` − 1, (lanes,). It is 0 when quiet."""
        return self.to_lanes((self._draw(name, "random", 0.0) * count).astype(np.intp))

    def past(self, count: int) -> Array:
        """Which of `count` draws of the stock's history and curve each replicate has, (lanes,), in all its years."""
        return self.once.choice("curve", count)

    def _draw(self, name: str, draw: str, quiet: float, ages: int | None = None, rho: float = 0.0) -> Array:
        shape = () if ages is None else (ages,)
        if self.streams is None or self.quiet:
            return np.full((*shape, 1), quiet)
        if self.step is None:
            return self.streams.series(f"{name}, once", draw, 1, shape)[0]
        return self.streams.series(name, draw, self.streams.years, shape, rho)[self.step]

    def to_lanes(self, values: Array) -> Array:
        """Repeat values by replicate for each candidate: (…, replicates) becomes (…, lanes)."""
        if not self.by_lane or self.streams is None or self.streams.copies == 1 or self.quiet:
            return values
        return values[..., None, :].repeat(self.streams.copies, axis=-2).reshape(*values.shape[:-1], -1)
