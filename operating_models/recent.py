"""The biology and selection of an assessment's recent years, which its future takes."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse import Array, Assessment, Exposed, InputError, Lanes
from operating_models.age_structured import of_pasts, yearly_tables

OF_THE_STOCK = ("natural_mortality", "maturity", "stock_weight", "f_before_spawning", "m_before_spawning")
OF_THE_CATCH = ("fishing_mortality", "catch_weight", "landed_fraction", "landings_weight")
FISHERY = ("selection", "catch_weight", "landed_weight", "f_before_spawning")  # resampled apart from biology


@dataclass(frozen=True, eq=False)
class Recent:
    """`past` may hold a pool of pasts; `own` is then each replicate's place in it."""

    past: Assessment
    years: Array  # their places in the tables

    def mean(self, own: Array | None = None) -> dict[str, Lanes]:
        return {name: of_pasts(x, own) if isinstance(x, np.ndarray) else x for name, x in self._means.items()}

    def drawn(self, biology: Array, fishery: Array, own: Array | None = None) -> dict[str, Array]:
        """Those tables that vary between the years, given the year that each replicate has drawn."""
        tables = {}
        for name, table in self._varying.items():
            year, pasts = fishery if name in FISHERY else biology, table.shape[2]
            column = year if pasts == 1 else year * pasts + own
            tables[name] = table.reshape(len(table), -1).take(column, axis=1, mode="clip")  # unchecked is twice as fast
        return tables

    @cached_property
    def _tables(self) -> dict[str, Array]:
        """(ages, years, pasts). A year without fishing takes the mean selection of the others."""
        past = self._with_year_1() if self.years[-1] == len(self.past.years) else self.past
        f, fbar = past.fishing_mortality[:, self.years], past.fbar[self.years]
        if not fbar.any(axis=0).all():
            raise InputError(f"There was no fishing in the {len(self.years)} recent years: raise model.recent_years.")
        selection = f / np.where(fbar > 0, fbar, np.nan)
        selection = np.where(fbar > 0, selection, np.nanmean(selection, axis=1, keepdims=True))
        tables = {name: table[:, self.years] for name, table in yearly_tables(past).items()}
        tables = {name: np.atleast_3d(table) for name, table in (tables | {"selection": selection}).items()}
        return {name: table if np.ptp(table, axis=2).any() else table[..., :1] for name, table in tables.items()}

    def _with_year_1(self) -> Assessment:
        """It has its own biology, and as yet no fishery: that is the other recent years' mean, or the last year's."""
        tables: dict[str, Any] = {}
        for name in OF_THE_STOCK + OF_THE_CATCH:
            table = getattr(self.past, name)
            own = table[:, self.years[:-1] if len(self.years) > 1 else [-1]].mean(axis=1)
            if name in OF_THE_STOCK:
                own = np.broadcast_to(self.past.observations.next_biology[name], own.T.shape).T
            tables[name] = np.concatenate([table, own[:, None]], axis=1)
        return replace(self.past, **tables)

    @cached_property
    def _varying(self) -> dict[str, Array]:
        """The landed fraction is left out: the landed weight already holds it."""
        varies = {name: table for name, table in self._tables.items() if np.ptp(table, axis=1).any()}
        return {name: table.copy() for name, table in varies.items() if name != "landed_fraction"}

    @cached_property
    def _means(self) -> dict[str, Lanes]:
        numbers = np.atleast_3d(self.past.numbers)[:, 0]
        years: list[dict[str, Any]] = [
            {name: x[:, k] for name, x in self._tables.items()} for k in range(len(self.years))
        ]
        tables = Exposed.mean_tables([Exposed(numbers=numbers, **year) for year in years])
        tables["selection"] = self._tables["selection"].mean(axis=1)
        return {name: table if table.any() else 0.0 for name, table in tables.items()}
