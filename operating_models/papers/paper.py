"""What the papers share: experiments from conf/experiment/, and the measures of a time series."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mse import Array, Fished, Gear, Lanes, OperatingModel, Release, run

NEAR = 0.05  # a series this close to a level, as a share of it, has reached it


class Series(NamedTuple):
    """One line or set of points of a figure."""

    series: str
    x: ArrayLike
    y: ArrayLike
    panel: str = ""
    mark: str = "line"  # or `dashed`, `dotted`, `points`
    error: ArrayLike = np.nan  # half the length of a bar
    label: Any = ""  # written beside each point


class Experiment:
    """The runs of one config. `experiment("catch", f=0.4)` is that scenario's (years, replicates), in kt."""

    def __init__(self, name: str, replicates: int, seed: int, *words: str) -> None:
        self.result = run(*words, experiment=name, replicates=replicates, keep=replicates, seed=seed)
        self.scenarios: list[dict[str, Any]] = self.result.info["scenarios"]
        self._settings = self.result.info["settings"]

    def __call__(self, variable: str, **keys: Any) -> Array:
        """In thousands of the engine's unit, so kt or millions of fish."""
        has_keys = [keys.items() <= _keys(scenario).items() for scenario in self.scenarios]
        (position,) = np.flatnonzero(has_keys)
        shape = (len(self.scenarios), self._settings["replicates"], len(self.years))
        return self.result.trajectories[variable].to_numpy().reshape(shape)[position].T / 1000

    def settled(self, variable: str, **keys: Any) -> Array:
        """The years of the experiment's window."""
        first, last = self._settings["window"] or (1, len(self.years))
        return self(variable, **keys)[first - 1 : last]

    def levels(self, key: str) -> list[Any]:
        """The values that this key takes among the scenarios, in their order."""
        return list(dict.fromkeys(_keys(scenario)[key] for scenario in self.scenarios))

    @property
    def years(self) -> Array:
        """The projection years, from 1."""
        return np.arange(1, self._settings["years"] + 1)


@dataclass(frozen=True)
class Paper:
    """A method gives a claim's value, or one value for each run like the paper's, or a figure's series."""

    has_noise: ClassVar[bool] = True  # without it, one replicate tells all

    replicates: int
    seed: int
    reading: str | None = None  # the `model.reading`, of a paper that has two
    _experiments: dict[str, Experiment] = field(default_factory=dict)

    def experiment(self, name: str) -> Experiment:
        """The runs of this config in conf/experiment/, which are made once."""
        if name not in self._experiments:
            words = [f"model.reading={self.reading}"] if self.reading else []
            self._experiments[name] = Experiment(name, self.replicates if self.has_noise else 1, self.seed, *words)
        return self._experiments[name]


def project(
    model: OperatingModel[Any], f: Lanes, years: int, gear: Gear | None = None, release: Release | None = None
) -> Iterator[Fished]:
    """Year by year without noise, with an F for each lane."""
    now = model.quiet(gear, np.size(f))
    state = model.start(now)
    for year in range(1, years + 1):
        released = release.in_year(year) if release else 0.0
        state, (fished,) = model.fish_year(state, f, replace(now, year=year, released=released))
        yield fished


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


def _keys(scenario: dict[str, Any]) -> dict[str, Any]:
    return scenario["model"] | scenario["gear"] | scenario["rule"]
