"""The biology and selection of an assessment's recent years, which its future takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse import Array, Assessment, Exposed, InputError, Lanes
from operating_models.yearly_tables import of_draws, yearly_tables

USUAL_YEARS = 3
OF_THE_STOCK = ("natural_mortality", "maturity", "stock_weight", "f_before_spawning", "m_before_spawning")
OF_THE_CATCH = ("fishing_mortality", "catch_weight", "landed_fraction", "landings_weight")
FISHERY = ("selection", "catch_weight", "landed_weight", "f_before_spawning")  # resampled apart from biology


@dataclass(frozen=True, eq=False)
class RecentYears:
    """Some years of an assessment, as tables with the names that `Exposed` gives them.

    Args:
        past: The best estimates, or the tables of all draws.
        columns: The positions of the years in those tables. The last may be year 1, which lies just past their end.
    """

    past: Assessment
    columns: Array

    @classmethod
    def of(cls, past: Assessment, recent_years: int | tuple[int, int] | None) -> "RecentYears":
        """The years that `model.recent_years` names: so many of the last, a first and a last, or by default 3."""
        years = past.years
        if isinstance(recent_years, tuple):
            first, last = recent_years
        else:
            count = recent_years or min(USUAL_YEARS, len(years))
            first, last = years[-1] + 1 - count, years[-1]
        last_with_biology = years[-1] + 1 if past.observations.next_biology else years[-1]
        if first < years[0] or last > last_with_biology:
            shown = list(recent_years) if isinstance(recent_years, tuple) else recent_years
            raise InputError(f"model.recent_years={shown} is more than the {years[0]}–{years[-1]} in the file.")
        return cls(past, np.arange(first, last + 1) - years[0])

    @property
    def span(self) -> tuple[int, int]:
        """The first and last calendar year."""
        first, last = self.past.years[0] + self.columns[[0, -1]]
        return int(first), int(last)

    def mean(self, draws: Array | None = None) -> dict[str, Lanes]:
        """The mean of the years: each table is (ages, replicates), (ages, 1) or 0.

        Args:
            draws: Each replicate's draw, (replicates,), if `past` holds draws.
        """
        tables: dict[str, Lanes] = {}
        for name, table in self._means.items():
            tables[name] = of_draws(table, draws) if isinstance(table, np.ndarray) else table
        return tables

    def resampled(self, biology: Array, fishery: Array, draws: Array | None = None) -> dict[str, Array]:
        """Those tables that vary between the years, each (ages, replicates).

        Args:
            biology: Which of the years each replicate takes its biology from, counted from 0.
            fishery: Likewise for its selection and catch weights.
            draws: Each replicate's draw, if `past` holds draws.
        """
        tables = {}
        for name, table in self._varying.items():
            ages, _, draw_count = table.shape
            year = fishery if name in FISHERY else biology
            column = year if draw_count == 1 else year * draw_count + draws
            tables[name] = table.reshape(ages, -1).take(column, axis=1, mode="clip")  # unchecked is twice as fast
        return tables

    @cached_property
    def _tables(self) -> dict[str, Array]:
        """Each (ages, years, draws), or (ages, years, 1) where all draws are alike."""
        reaches_year_1 = self.columns[-1] == len(self.past.years)
        past = self._with_year_1() if reaches_year_1 else self.past
        tables = {name: table[:, self.columns] for name, table in yearly_tables(past).items()}
        tables["selection"] = self._selection(past)
        for name in tables:
            table = np.atleast_3d(tables[name])
            tables[name] = table if np.ptp(table, axis=2).any() else table[..., :1]
        return tables

    def _selection(self, past: Assessment) -> Array:
        """F at age over Fbar. A year without fishing takes the mean selection of the others."""
        f, fbar = past.fishing_mortality[:, self.columns], past.fbar[self.columns]
        if not fbar.any(axis=0).all():
            raise InputError(f"There was no fishing in the {len(self.columns)} recent years: raise model.recent_years.")
        selection = f / np.where(fbar > 0, fbar, np.nan)
        return np.where(fbar > 0, selection, np.nanmean(selection, axis=1, keepdims=True))

    def _with_year_1(self) -> Assessment:
        """It has its own biology, and as yet no fishery: that is the other recent years' mean, or the last year's."""
        other_years = self.columns[:-1] if len(self.columns) > 1 else [-1]
        tables: dict[str, Any] = {}
        for name in OF_THE_STOCK + OF_THE_CATCH:
            table = getattr(self.past, name)
            year_1 = table[:, other_years].mean(axis=1)
            if name in OF_THE_STOCK:
                at_age = self.past.observations.next_biology[name]
                year_1 = np.broadcast_to(at_age, year_1.T.shape).T  # the same in every draw
            tables[name] = np.concatenate([table, year_1[:, None]], axis=1)
        return replace(self.past, **tables)

    @cached_property
    def _varying(self) -> dict[str, Array]:
        """The landed fraction is left out: the landed weight already holds it."""
        varies = {name: table for name, table in self._tables.items() if np.ptp(table, axis=1).any()}
        return {name: table.copy() for name, table in varies.items() if name != "landed_fraction"}

    @cached_property
    def _means(self) -> dict[str, Lanes]:
        """A table of zeros becomes the number 0, for which `Exposed` has a faster way to the SSB."""
        numbers = np.atleast_3d(self.past.numbers)[:, 0]  # only their shape matters
        years = []
        for column in range(len(self.columns)):
            year: dict[str, Any] = {name: table[:, column] for name, table in self._tables.items()}
            years.append(Exposed(numbers=numbers, **year))
        tables = Exposed.mean_tables(years)
        tables["selection"] = self._tables["selection"].mean(axis=1)
        return {name: table if table.any() else 0.0 for name, table in tables.items()}
