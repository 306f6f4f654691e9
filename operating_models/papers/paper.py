"""What the papers share: experiments from conf/experiment/, and the measures of a time series."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mse import Scenario, simulate
from mse.base.arrays import Array
from mse.config.build import Builder
from mse.config.compose import compose
from mse.evaluation.settings import Settings

NEAR = 0.05  # a series this close to a level, as a share of it, has reached it


class Experiment:
    """The runs of one config. `experiment("catch", f=0.4)` is that scenario's (years, replicates), in kt."""

    def __init__(self, name: str, replicates: int, seed: int) -> None:
        builder = Builder(compose([f"experiment={name}"]))
        self.scenarios = builder.scenarios()
        replicates = replicates if any(scenario.model.noise for scenario in self.scenarios) else 1
        self._settings = builder.settings(Settings).but(replicates=replicates, keep=replicates, seed=seed)

    def __call__(self, variable: str, **keys: Any) -> Array:
        """In thousands of the engine's unit, so kt or millions of fish."""
        (position,) = (n for n, scenario in enumerate(self.scenarios) if keys.items() <= _keys(scenario).items())
        shape = (len(self.scenarios), self._settings.replicates, self._settings.years)
        return self._trajectories[variable].to_numpy().reshape(shape)[position].T / 1000

    def settled(self, variable: str, **keys: Any) -> Array:
        """The years of the experiment's window."""
        first, last = self._settings.main_window
        return self(variable, **keys)[first - 1 : last]

    def levels(self, key: str) -> list[Any]:
        return list(dict.fromkeys(_keys(scenario)[key] for scenario in self.scenarios))

    @property
    def years(self) -> Array:
        return np.arange(1, self._settings.years + 1)

    @cached_property
    def _trajectories(self) -> Any:
        return simulate(self.scenarios, **self._settings.values()).trajectories


@dataclass(frozen=True)
class Paper:
    """A method gives a claim's value, or one value for each run like the paper's, or a figure's series."""

    replicates: int
    seed: int
    _experiments: dict[str, Experiment] = field(default_factory=dict)

    def experiment(self, name: str) -> Experiment:
        if name not in self._experiments:
            self._experiments[name] = Experiment(name, self.replicates, self.seed)
        return self._experiments[name]


def period(series: Array) -> float:
    """Years in the cycle that is strongest over all the columns."""
    padded = 4096  # for a fine scale of frequencies
    power = np.abs(np.fft.rfft(series - series.mean(axis=0), padded, axis=0)) ** 2
    return padded / (1 + power[1:].sum(axis=1).argmax())


def years_to_settle(series: Array, level: Array) -> Array:
    """The last year in which each column is not yet near the level; 0 if it always is."""
    away = np.abs(series / level - 1) > NEAR
    return np.max(away * np.arange(1, len(series) + 1)[:, None], axis=0)


def years_to_reach(series: Array, level: Array) -> Array:
    """Years before each column first comes near the level from below; all of them if it never does."""
    return np.logical_and.accumulate(series < (1 - NEAR) * level).sum(axis=0)


def _keys(scenario: Scenario) -> dict[str, Any]:
    return scenario.model.values() | scenario.gear.values() | scenario.rule.values()
