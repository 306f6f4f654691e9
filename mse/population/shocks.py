"""Events outside a model's own noise, which strike any model on 1 January."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.base.noise import Noise
from mse.base.parameters import Count, Parameters, Share, Span
from mse.population.model import S


@dataclass(frozen=True, kw_only=True)
class Shocks(Parameters):
    """Failed recruitment, a mass mortality and warming; none by default."""

    group: ClassVar[str] = "shocks"

    failure_years: Span | None = None  # a run of failed recruitment in every replicate
    failure_chance: Share = 0.0  # the chance that a run starts in any year
    failure_length: Count = 3  # years in such a run
    failure_survival: Share = 0.1  # the share of a failed year class that recruits
    mortality_year: Count | None = None  # of a mass mortality
    mortality_share: Share = 0.5  # killed at every age
    warming_step: float = 0.0  # °C
    warming_trend: float = 0.0  # °C a year
    warming_year: Count = 1  # when the step comes and the trend begins

    def validate(self) -> None:
        self.check_span("failure_years")
        for key, trigger, triggered in (
            ("failure_length", "failure_chance", self.failure_chance),
            ("failure_survival", "failure_years", self.failure_years or self.failure_chance),
            ("mortality_share", "mortality_year", self.mortality_year),
            ("warming_year", "warming_step", self.warms),
        ):
            if not triggered and getattr(self, key) != getattr(Shocks, key):
                raise InputError(f"shocks.{key} has no effect without shocks.{trigger}.")

    @property
    def warms(self) -> bool:
        return bool(self.warming_step or self.warming_trend)

    def warming(self, year: int) -> float:
        years = year - self.warming_year + 1
        return self.warming_step + self.warming_trend * years if years > 0 else 0.0

    def strike(self, state: S, year: int, noise: Noise) -> tuple[S, dict[str, Array | bool]]:
        flags: dict[str, Array | bool] = {}
        if self.failure_years or self.failure_chance:
            failed = np.asarray(
                self.failure_years is not None and self.failure_years[0] <= year <= self.failure_years[1]
            )
            for step in range(max(0, year - self.failure_length), year if self.failure_chance else 0):
                failed = failed | (Noise(noise.streams, step).uniform("failure") < self.failure_chance)
            numbers = state.numbers.copy()
            numbers[0] *= np.where(failed, self.failure_survival, 1.0)
            state, flags["recruitment failed"] = replace(state, numbers=numbers), failed
        if year == self.mortality_year:
            state = replace(state, numbers=state.numbers * (1 - self.mortality_share))
            flags["mass mortality"] = True
        return state, flags
