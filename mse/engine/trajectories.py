"""What happened in each year and lane of a chunk."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.management.points import ReferencePoints


@dataclass(frozen=True)
class Trajectories:
    """Arrays of (years, lanes), as attributes: `ssb`, `catch`, `landings`, `f`, `recruits`, `biomass`.

    `z`, `tac` and `release_cost` are there in runs that have them. `points` holds the reference points.
    """

    years: int
    lanes: int
    points: ReferencePoints
    variables: dict[str, Array] = field(default_factory=dict)
    events: dict[str, Array] = field(default_factory=dict)  # where a branch, limit, cap or fallback acted
    used: set[str] = field(default_factory=set)  # what advice depended on: the estimator, and kinds of data
    memo: dict[Any, Any] = field(default_factory=dict, init=False)  # what statistics share

    def __getattr__(self, name: str) -> Array:
        try:
            return vars(self)["variables"][name]
        except KeyError:
            raise AttributeError(f"A run has no variable '{name}'") from None

    def store(self, year: int, variable: str, values: Lanes) -> None:
        """Set a variable in this projection year, to a number or one a lane. A year that is never set is NaN."""
        if variable not in self.variables:
            self.variables[variable] = np.full((self.years, self.lanes), np.nan)
        self.variables[variable][year - 1] = values

    def flag(self, year: int, stage: str, flags: Mapping[str, Array | bool]) -> None:
        """Note, for each of a stage's named events, the lanes in which it happened in this projection year."""
        for name, where in flags.items():
            event = f"{stage}: {name}"
            if event not in self.events:
                self.events[event] = np.zeros((self.years, self.lanes), bool)
            self.events[event][year - 1] |= where

    def window(self, first: int, last: int) -> "Trajectories":
        """These years only; they count from 1 and both are included."""
        return replace(
            self,
            years=last - first + 1,
            variables={name: values[first - 1 : last] for name, values in self.variables.items()},
            events={name: values[first - 1 : last] for name, values in self.events.items()},
        )
