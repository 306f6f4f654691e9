"""Running means over replicates, and their 95 % Monte Carlo intervals."""

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from mse.arrays import Array, Lanes

Kind = Literal["mean", "share", "worst year"]


class Interval(NamedTuple):
    value: Array
    lower: Array
    upper: Array


@dataclass
class Tally:
    """The count, mean and sum of squares of values that arrive in batches of replicates (the last axis)."""

    kind: Kind
    count: int = 0
    mean: Lanes = 0.0
    squares: Lanes = 0.0

    def add(self, values: Array) -> None:
        size, mean = values.shape[-1], values.mean(axis=-1)
        gap, share = mean - self.mean, size / (self.count + size)
        squares = size * mean * (1 - mean) if values.dtype == bool else values.var(axis=-1) * size
        self.squares = self.squares + squares + gap**2 * self.count * share
        self.mean, self.count = self.mean + gap * share, self.count + size

    def interval(self, level: float = 0.95) -> Interval:
        mean, tail = np.asarray(self.mean), (1 + level) / 2
        if self.kind == "worst year":
            return wilson(mean.max(axis=0), self.count, tail)
        variance = np.asarray(self.squares) / self.count
        if self.kind == "mean":
            half = stdtrit(self.count - 1, tail) * np.sqrt(variance / max(self.count - 1, 1))
            return Interval(mean, mean - half, mean + half)
        # A replicate's years are not independent: count as many trials as would give the spread seen.
        binomial = mean * (1 - mean)
        trials = np.where((binomial > 0) & (self.count > 1), binomial / np.maximum(variance, 1e-30), 1)
        return wilson(mean, self.count * trials, tail)


def wilson(share: Array, trials: Lanes, tail: float = 0.975) -> Interval:
    share, pull = np.clip(share, 0, 1), ndtri(tail) ** 2 / trials
    centre, half = share + pull / 2, np.sqrt(pull * (share * (1 - share) + pull / 4))
    return Interval(
        share,
        np.clip((centre - half) / (1 + pull), 0, share),
        np.clip((centre + half) / (1 + pull), share, 1),
    )
