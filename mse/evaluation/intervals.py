"""Running means over replicates, and their 95 % Monte Carlo intervals."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from mse.base.arrays import Array, Lanes

Kind = Literal["mean", "share", "worst year"]
TIED = 1e-9  # replicates that take one TAC differ by so little, and rounding should not sort them


class Interval(NamedTuple):
    """An estimate and its confidence limits, each (candidates,)."""

    value: Array
    lower: Array
    upper: Array


class Tally(NamedTuple):
    """What is kept of a statistic over so many replicates.

    Args:
        kind: It chooses the interval: Student's t for a mean, and Wilson's for the others.
        replicates: How many there are.
        mean: (candidates,), or (years, candidates) for the worst year.
        squares: The sum of squares about that mean, in the same shape.
    """

    kind: Kind
    replicates: int
    mean: Array
    squares: Array

    @classmethod
    def of(cls, kind: Kind, values: Array) -> "Tally":
        """Replicates are the last axis of `values`."""
        size = values.shape[-1]
        if values.dtype == bool:
            mean = values.view(np.uint8).sum(axis=-1, dtype=np.uint32) / size  # much faster than a mean of booleans
            return cls(kind, size, mean, size * mean * (1 - mean))
        return cls(kind, size, values.mean(axis=-1), size * values.var(axis=-1))

    def after(self, earlier: "Tally | None") -> "Tally":
        """These replicates together with earlier ones, by the update of Chan, Golub and LeVeque (1979):

        squares = squares₁ + squares₂ + (mean₂ − mean₁)² · n₁ · n₂ / (n₁ + n₂)
        """
        if earlier is None:
            return self
        total = earlier.replicates + self.replicates
        gap = self.mean - earlier.mean
        squares = earlier.squares + self.squares + gap**2 * earlier.replicates * self.replicates / total
        return Tally(self.kind, total, earlier.mean + gap * self.replicates / total, squares)

    def interval(self, level: float = 0.95) -> Interval:
        """The mean with its two-sided interval; for the worst year, those of the year with the highest share."""
        mean, tail = self.mean, (1 + level) / 2
        if self.kind == "worst year":
            return wilson(mean.max(axis=0), self.replicates, tail)
        variance = self.squares / self.replicates
        if self.kind == "mean":
            half = stdtrit(self.replicates - 1, tail) * np.sqrt(variance / max(self.replicates - 1, 1))
            return Interval(mean, mean - half, mean + half)
        # A replicate's years are not independent: count as many trials as would give the spread seen.
        binomial = mean * (1 - mean)
        trials = np.where((binomial > 0) & (self.replicates > 1), binomial / np.maximum(variance, 1e-30), 1)
        return wilson(mean, self.replicates * trials, tail)


class Sample(NamedTuple):
    """For a median: the values of each range of the first replicates, (years, replicates, candidates)."""

    parts: tuple[Array, ...]

    def after(self, earlier: "Sample | None") -> "Sample":
        """These replicates together with earlier ones."""
        return self if earlier is None else Sample(earlier.parts + self.parts)

    def interval(self, level: float = 0.95) -> Interval:
        """The median over all years and replicates, with its two-sided interval."""
        by_candidate = []
        for candidate in range(self.parts[0].shape[-1]):
            values = np.hstack([part[..., candidate] for part in self.parts])
            by_candidate.append(_woodruff(values, level))
        return Interval(*np.transpose(by_candidate))


def _woodruff(values: Array, level: float) -> tuple[float, float, float]:
    """The median of (years, replicates) and its limits, by Woodruff (1952).

    Each replicate has a share of its years below the median. If the mean share is known to ± h, the limits are the
    quantiles 0.5 ± h. So the years of one replicate need not be independent.
    """
    ordered = np.sort(values, axis=None)
    count = len(ordered)
    median = (ordered[(count - 1) // 2] + ordered[count // 2]) / 2
    is_below = values < median - TIED * abs(median)
    share_below = Tally.of("mean", is_below.mean(axis=0)).interval(level)
    half_width = share_below.upper - share_below.value
    if not np.isfinite(half_width):  # a single replicate
        return median, np.nan, np.nan
    low, high = np.clip(np.array([0.5 - half_width, 0.5 + half_width]) * count - 0.5, 0, count - 1)
    return median, ordered[int(low)], ordered[int(np.ceil(high))]


def wilson(share: Array, trials: Lanes, tail: float = 0.975) -> Interval:
    """Wilson's (1927) score interval for a share p of n trials. It stays within 0 and 1, and has a width at both.

        (p + z²/2n ± z · √(p(1 − p)/n + z²/4n²)) / (1 + z²/n)

    Args:
        share: p.
        trials: n, which need not be whole.
        tail: The normal probability below z; 0.975 gives a 95 % interval.
    """
    share = np.clip(share, 0, 1)
    pull = ndtri(tail) ** 2 / trials  # z²/n
    centre = share + pull / 2
    half_width = np.sqrt(pull * (share * (1 - share) + pull / 4))
    lower = np.clip((centre - half_width) / (1 + pull), 0, share)
    upper = np.clip((centre + half_width) / (1 + pull), share, 1)
    return Interval(share, lower, upper)
