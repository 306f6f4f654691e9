"""What the assessment is fitted to, and the keys that say which of its parameters are shared."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from mse.base.arrays import Array
from mse.base.errors import InputError, unknown
from mse.base.parameters import Parameters
from mse.observation.survey import Survey, named

BIOLOGY = ("natural_mortality", "maturity", "stock_weight", "catch_weight", "f_before_spawning", "m_before_spawning")
Label = int | str | None
Labels = Annotated[tuple[Label, ...], Field(min_length=1)]
BY_FLEET = ("catchability", "observation_sd", "correlation")


@dataclass(frozen=True, eq=False)
class Inputs:
    ages: Array
    years: Array  # the last may have surveys only
    plus_group: bool
    fbar_ages: tuple[int, int]
    biology: dict[str, Array]  # (ages, years), by the names in BIOLOGY
    fleets: tuple[Survey, ...]  # the catch, and then the surveys
    is_simulated: bool = False  # the history is a model's, which may be too smooth to estimate an SD from

    def since(self, year: int) -> Self:
        kept = self.years >= year
        biology = {name: table[:, kept] for name, table in self.biology.items()}
        fleets = tuple(fleet.within((year, self.years[-1])) for fleet in self.fleets)
        return replace(self, years=self.years[kept], biology=biology, fleets=fleets)

    def peeled(self, count: int) -> Self:
        """Each fleet loses its own last years. One that had ended before the peel's last year loses none."""
        lasts = [fleet.years[fleet.is_seen.any(axis=0)][-1] for fleet in self.fleets]
        ends = [last - count if last >= lasts[0] else min(last, lasts[0] - count) for last in lasts]
        fleets = tuple(fleet.within((0, end)) for fleet, end in zip(self.fleets, ends, strict=True))
        kept = self.years <= max(ends)
        biology = {name: table[:, kept] for name, table in self.biology.items()}
        return replace(self, years=self.years[kept], biology=biology, fleets=fleets)


@dataclass(frozen=True, kw_only=True)
class Configuration(Parameters):
    """A list has a label for each age, and its last label holds for the older ages. Equal labels share."""

    f_states: Labels | None = None  # by default one an age, with the last two shared; null for an unfished age
    f_sd: Labels | None = None  # of the yearly steps in log F; one for all
    f_correlation: Literal["independent", "equal", "ar1"] | None = None  # of those steps, between ages; ar1
    n_sd: Labels | None = None  # of recruitment and survival; [1,2]
    recruitment: Literal["walk", "ricker", "beverton_holt"] | None = None  # walk
    catchability: dict[str, Labels] | None = None  # by survey, as in catchability.NAME=[1,2,3]; as for f_states
    observation_sd: dict[str, Labels] | None = None  # by survey, or catch; one for each
    correlation: dict[str, Labels | None] | None = None  # likewise: AR(1), between each age and the next; none
    catch_scaling: tuple[int, int] | dict[str, Labels | None] | None = (
        None  # [first,last] years with a factor each; or false
    )

    def __post_init__(self) -> None:
        for key in (*BY_FLEET, "catch_scaling"):
            if isinstance(given := getattr(self, key), dict):  # one label needs no brackets
                lists = {name: _as_labels(own) for name, own in given.items()}
                object.__setattr__(self, key, {str(name): own for name, own in lists.items()})
        if self.catch_scaling in (False, [], ()):
            object.__setattr__(self, "catch_scaling", {})
        for key, given in self.values().items():
            for labels in given.values() if isinstance(given, dict) else [given]:
                if isinstance(labels, list | tuple) and any(isinstance(each, float) or each == -1 for each in labels):
                    raise InputError(
                        f"{self.key(key)} takes labels that say which ages share, as in [1,2,2], and null for none. "
                        "The values themselves are estimated."
                    )
        super().__post_init__()

    def validate(self) -> None:
        if isinstance(self.catch_scaling, tuple):
            self.check_span("catch_scaling")

    def under(self, other: "Configuration") -> "Configuration":
        """With the keys that the other sets in place of these."""
        changes = {name: value for name in Configuration().values() if (value := getattr(other, name)) is not None}
        for name in changes.keys() & BY_FLEET:
            own = (getattr(self, name) or {}).items()
            changes[name] = {fleet: labels for fleet, labels in own if not named(fleet, changes[name])} | changes[name]
        return self.but(**changes)

    def check_fleets(self, fleets: Sequence[Survey]) -> None:
        scaled = self.catch_scaling
        if scaled and not any(any(label is not None for label in self.scaling(year, 1000)) for year in fleets[0].years):
            raise InputError(f"{self.key('catch_scaling')} names years in which there is no catch.")
        for key in BY_FLEET:
            names = [fleet.name for fleet in fleets[key == "catchability" :]]
            for name in getattr(self, key) or {}:
                if not named(name, names):
                    raise unknown(f"fleet in {self.key(key)}:", name, names)

    def labels(self, key: str, count: int, fleet: str = "") -> list[Label]:
        given = getattr(self, key)
        if fleet:
            given = (given or {}).get(named(fleet, given or {}))
        usual: dict[str, list[Label]] = {"f_sd": [1], "n_sd": [1, 2], "observation_sd": [1], "correlation": [None]}
        labels = list(given or usual.get(key) or range(1, max(count, 2)))
        if given and len(given) > max(count, 1):
            place = f"{self.key(key)}.{fleet}" if fleet else self.key(key)
            raise InputError(f"{place} has {len(given)} labels, and there is room for {count}.")
        return [*labels, *labels[-1:] * count][:count]

    def scaling(self, year: int, ages: int) -> list[Label]:
        """The label of the catch's factor at each age, which is None where the catch is taken as reported."""
        given = self.catch_scaling or {}
        if isinstance(given, tuple):
            return [year if given[0] <= year <= given[1] else None] * ages
        labels = list(given.get(str(year)) or [None])
        return [*labels, *labels[-1:] * ages][:ages]


def _as_labels(given: Any) -> Any:
    if given is None or isinstance(given, bool):
        return (1,) if given else None
    return tuple(given) if isinstance(given, list | tuple) else (given,)


def spawners(inputs: Inputs, log_n: Array, f: Array) -> Array:
    """SSB at age. The tables are (…, ages, years)."""
    b = inputs.biology
    died = f * b["f_before_spawning"] + b["natural_mortality"] * b["m_before_spawning"]
    return np.exp(log_n - died) * b["maturity"] * b["stock_weight"]
