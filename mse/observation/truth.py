"""What really happened in a chunk. Observations are made of it, and management never holds it."""

from collections import deque

import numpy as np

from mse.base.arrays import Array
from mse.population.fishing import Exposed, Year


class Truth:
    """The true totals of every year, and the latest years in full.

    Args:
        totals: Where to keep them, (`Year.VARIABLES`, years, lanes). A row is a year, from the first of the history.
        history_years: How many of those rows lie before year 1.
        years_back: How many years to keep in full: as far as an assessment or a forecast looks.
    """

    def __init__(self, totals: Array, history_years: int, years_back: int) -> None:
        self.totals = dict(zip(Year.VARIABLES, totals, strict=True))
        self.lanes = totals.shape[-1]
        self.first_year = 1 - history_years
        self.row = 0  # of the year that is under way
        self._recent: deque[Year] = deque(maxlen=years_back)
        self._by_season: dict[tuple[str, int], list[Array]] = {}  # by kind and row, where there are several seasons

    def begin_year(self, stock: Exposed) -> None:
        """Note the stock on 1 January."""
        self._note("biomass", stock.biomass)
        self._note("recruits", stock.numbers[0])

    def end_year(self, fished: Year) -> None:
        """Note the year's fishing and spawning, and go on to the next row."""
        for variable in ("ssb", "catch", "landings", "f"):
            self._note(variable, fished.value(variable))
        if len(fished) > 1:
            for kind in ("catch", "landings"):
                self._by_season[kind, self.row] = [self._in_all_lanes(getattr(season, kind)) for season in fished]
        self._recent.append(fished)
        self.row += 1

    def row_of(self, year: int) -> int:
        """The row of a projection year."""
        return year - self.first_year

    def year(self, year: int) -> Year:
        """One of the latest years that have been fished."""
        years_ago = self.row - self.row_of(year)
        if not 1 <= years_ago <= len(self._recent):
            raise IndexError(f"Year {year} is not among the last {len(self._recent)} that have been fished.")
        return self._recent[-years_ago]

    def by_season(self, kind: str, year: int) -> list[Array]:
        """The `catch` or `landings` (t) of each season of any year that has been fished, each (lanes,)."""
        row = self.row_of(year)
        if not 0 <= row < self.row:
            raise IndexError(f"Year {year} is not among those that have been fished.")
        return self._by_season.get((kind, row)) or [self.totals[kind][row]]

    def through(self, variable: str, year: int) -> Array:
        """A total up to and including this year, (years, lanes)."""
        return self.totals[variable][: self.row_of(year) + 1]

    def _in_all_lanes(self, values: Array) -> Array:
        return values if len(values) == self.lanes else np.tile(values, self.lanes // len(values))

    def _note(self, variable: str, values: Array) -> None:
        """The history has one value for all lanes, or one a replicate."""
        self.totals[variable][self.row].reshape(-1, len(values))[:] = values
