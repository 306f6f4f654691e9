"""Running means over replicates, and their 95 % Monte Carlo intervals."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from mse.base.arrays import Array, Lanes

Kind = Literal["mean", "share", "worst year"]
TIED = 1e-9  # replicates that take one TAC differ by so little, and rounding should not sort them


class Interval(NamedTuple):
    value: Array
    lower: Array
    upper: Array


class Tally(NamedTuple):
    """The mean and the sum of squares of so many replicates. Candidates are the last axis."""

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
        """These replicates together with earlier ones."""
        if earlier is None:
            return self
        total, gap = earlier.replicates + self.replicates, self.mean - earlier.mean
        squares = earlier.squares + self.squares + gap**2 * earlier.replicates * self.replicates / total
        return Tally(self.kind, total, earlier.mean + gap * self.replicates / total, squares)

    def interval(self, level: float = 0.95) -> Interval:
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
        return self if earlier is None else Sample(earlier.parts + self.parts)

    def interval(self, level: float = 0.95) -> Interval:
        """Woodruff's: the replicates' shares of years below the median give the quantiles that bound it."""
        columns = []
        for candidate in range(self.parts[0].shape[-1]):
            values = np.hstack([part[..., candidate] for part in self.parts])
            ordered = np.sort(values, axis=None)
            median = (ordered[(len(ordered) - 1) // 2] + ordered[len(ordered) // 2]) / 2
            is_below = values < median - TIED * abs(median)
            below = Tally.of("mean", is_below.mean(axis=0)).interval(level)
            half = below.upper - below.value
            ranks = np.clip(np.array([0.5 - half, 0.5 + half]) * len(ordered) - 0.5, 0, len(ordered) - 1)
            ends = ordered[[int(ranks[0]), int(np.ceil(ranks[1]))]] if np.isfinite(half) else [np.nan] * 2
            columns.append([median, *ends])
        return Interval(*np.transpose(columns))


def wilson(share: Array, trials: Lanes, tail: float = 0.975) -> Interval:
    share, pull = np.clip(share, 0, 1), ndtri(tail) ** 2 / trials
    centre, half = share + pull / 2, np.sqrt(pull * (share * (1 - share) + pull / 4))
    return Interval(
        share,
        np.clip((centre - half) / (1 + pull), 0, share),
        np.clip((centre + half) / (1 + pull), share, 1),
    )
