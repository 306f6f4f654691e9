"""What every reader returns, and the keys that supply what a file lacks."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mse.base.arrays import Array


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """What a file does not say, or says wrongly. A key that is given overrides the file."""

    stock: str | None = None  # which of several in the file
    fbar_ages: tuple[int, int] | None = None
    natural_mortality: float | tuple[float, ...] | None = None  # one number, or one an age
    weight_unit: str | None = None  # of one fish: kg, g or t
    number_unit: str | None = None  # ones, thousands or millions
    plus_group: bool | None = None


@dataclass(frozen=True, eq=False)
class Assessment:
    """One stock's history. Tables are (ages, years), finite and complete, in thousands, kg and tonnes."""

    name: str
    format: str
    years: Array  # consecutive; only those with both N and F estimated
    ages: Array  # consecutive
    plus_group: bool
    fbar_ages: tuple[int, int]
    numbers: Array  # on 1 January
    fishing_mortality: Array
    natural_mortality: Array
    maturity: Array
    stock_weight: Array
    catch_weight: Array  # the catch is all removals
    landed_fraction: Array  # of the catch, by number
    landings_weight: Array
    f_before_spawning: Array
    m_before_spawning: Array
    next_numbers: Array | None  # on 1 January after the last year; NaN at ages that the file does not give
    stated: dict[str, Array]  # the file's own ssb, recruits, f and catch by year; NaN where it gives none
    notes: tuple[str, ...]  # every assumption and every folding
    files: tuple[Path, ...]
    official: dict[str, float] = field(default_factory=dict)  # the file's reference points, by the names of the keys

    @property
    def ssb(self) -> Array:
        before = self.fishing_mortality * self.f_before_spawning + self.natural_mortality * self.m_before_spawning
        return (self.numbers * np.exp(-before) * self.maturity * self.stock_weight).sum(axis=0)

    @property
    def recruits(self) -> Array:
        return self.numbers[0]

    @property
    def fbar(self) -> Array:
        first, last = self.fbar_ages
        return self.fishing_mortality[(self.ages >= first) & (self.ages <= last)].mean(axis=0)

    @property
    def catch_numbers(self) -> Array:
        """Baranov's catch at age."""
        z = np.maximum(self.fishing_mortality + self.natural_mortality, 1e-300)
        return self.numbers * self.fishing_mortality / z * -np.expm1(-z)

    @property
    def catch(self) -> Array:
        return (self.catch_numbers * self.catch_weight).sum(axis=0)

    @property
    def landings(self) -> Array:
        return (self.catch_numbers * self.landed_fraction * self.landings_weight).sum(axis=0)
