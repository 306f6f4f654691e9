"""A stock built from a few life-history numbers, with no file."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Assessment,
    Conditioning,
    Conditions,
    Correlation,
    Curve,
    InputError,
    Lanes,
    NonNegative,
    Positive,
)
from operating_models.age_conditioning import AgeConditioning
from operating_models.age_structured import AgeStructured, Recruitment


class InventedConditioning(AgeConditioning):
    """That of an age-structured stock with no data behind it."""

    def knows_first_recruits(self) -> bool:
        """There is no assessment that could have left them out, so year 1 is like any later year."""
        return True


@dataclass(frozen=True, kw_only=True)
class LifeHistory(AgeStructured):
    """A stock from life-history numbers, at equilibrium under `f_start`. The defaults are a made-up gadoid.

    Growth is von Bertalanffy, maturity and selection are logistic, and recruitment at age 1 is Beverton–Holt.
    """

    m: Positive = 0.2
    linf: Positive = 100.0  # cm
    growth_k: Positive = 0.2
    growth_t0: Annotated[float, Field(lt=1)] = 0.0
    condition: Positive = 0.01  # g per cm³
    maturity_age: Positive = 4.0  # half are mature; 95 % are a year later
    selection_age: Positive = 3.0  # likewise
    plus_age: Annotated[int, Field(ge=2, le=200)] = 15
    steepness: Annotated[float, Field(gt=0.2, le=1)] = 0.75
    unfished_ssb: Positive = 100_000.0  # t
    recruit_sd: NonNegative = 0.5
    recruit_rho: Correlation = 0.3
    numbers_sd: NonNegative | None = 0.2  # of the log starting numbers, correlated by 0.5 between ages
    f_start: NonNegative = 0.2  # on fully selected fish, as is every F of this model

    def recruitment(self, now: Conditions) -> Recruitment:
        """R = a·S / (b + S), with a = 4·h·R₀ / (5h − 1) and b = S₀·(1 − h) / (5h − 1).

        The steepness h is the share of unfished recruitment R₀ that a fifth of the unfished SSB S₀ gives.
        """
        h = self.steepness
        unfished_recruits = self.unfished_ssb / self._spawners_per_recruit(0.0)
        a = 4 * h * unfished_recruits / (5 * h - 1)
        b = self.unfished_ssb * (1 - h) / (5 * h - 1)
        sd = 0.0 if now.noise.quiet else self.noise * self.recruit_sd
        return Recruitment(Curve.of("beverton_holt", a, b), sd, self.recruit_rho)

    def tables(self, now: Conditions) -> dict[str, Lanes]:
        return self._tables

    @cached_property
    def _tables(self) -> dict[str, Lanes]:
        spawner_weight = self._logistic(self.maturity_age) * self._weight
        sizes = {"weight": self._weight, "spawner_weight": spawner_weight, "length": self._length}
        return {"m": self.m, "selection": self._selection, **sizes}

    @cached_property
    def assessment(self) -> Assessment:
        """A history in which every year is the equilibrium under `f_start`."""
        recruits = self.recruitment(self.quiet()).curve.equilibrium(self._spawners_per_recruit(self.f_start))
        if recruits == 0:
            raise InputError(f"model.f_start={self.f_start:g} is more than this stock can bear.")
        columns: dict[str, Lanes] = {
            "numbers": recruits * self._survivorship(self.f_start),
            "fishing_mortality": self.f_start * self._selection,
            "natural_mortality": self.m,
            "maturity": self._logistic(self.maturity_age),
            "landed_fraction": 1.0,
            **dict.fromkeys(("stock_weight", "catch_weight", "landings_weight"), self._weight),
            **dict.fromkeys(("f_before_spawning", "m_before_spawning"), 0.0),
        }
        shape = self.plus_age, self.history_years
        tables: dict[str, Any] = {name: column * np.ones(shape) for name, column in columns.items()}
        return Assessment(
            name="life history",
            format="life history",
            years=np.arange(1 - self.history_years, 1),
            ages=self._ages[:, 0],
            plus_group=True,
            fbar_ages=(self.plus_age, self.plus_age),
            next_numbers=None,
            stated={},
            notes=(),
            files=(),
            **tables,
        )

    def build_conditioning(self) -> Conditioning:
        return InventedConditioning(self)

    @cached_property
    def _ages(self) -> Array:
        return np.arange(1, self.plus_age + 1)[:, None]

    @cached_property
    def _length(self) -> Array:
        """Von Bertalanffy's L∞ · (1 − exp(−K · (age − t₀))), in cm."""
        return self.linf * -np.expm1(-self.growth_k * (self._ages - self.growth_t0))

    @cached_property
    def _weight(self) -> Array:
        return self.condition * self._length**3 / 1000

    @cached_property
    def _selection(self) -> Array:
        return self._logistic(self.selection_age) / self._logistic(self.selection_age)[-1]

    def _logistic(self, half: float) -> Array:
        """By age: 0.5 at the age `half`, and 0.95 a year later."""
        return 1 / (1 + 19.0 ** (half - self._ages))

    def _survivorship(self, f: float) -> Array:
        """The numbers at age for each recruit. The plus group is the sum of a geometric series."""
        z = self.m + f * self._selection
        alive = np.exp(z - np.cumsum(z, axis=0))
        alive[-1] /= -np.expm1(-z[-1])
        return alive

    def _spawners_per_recruit(self, f: float) -> float:
        return float((self._survivorship(f) * self._logistic(self.maturity_age) * self._weight).sum())
