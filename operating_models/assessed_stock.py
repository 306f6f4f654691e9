"""A user's own stock, from the file of its assessment."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from mse import (
    Assessment,
    Conditioning,
    Conditions,
    Count,
    Draws,
    InputError,
    Lanes,
    Positive,
    ReadOptions,
    read_assessment,
)
from operating_models import assessed_notes
from operating_models.age_structured import AgeStructured
from operating_models.assessed_conditioning import AssessedConditioning, has_official_blim
from operating_models.fitted_curve import FittedCurve
from operating_models.recent_years import RecentYears

READ_KEYS = tuple(key.name for key in fields(ReadOptions))


@dataclass(frozen=True, kw_only=True)
class AssessedStock(FittedCurve, ReadOptions):
    """Your own stock, projected from the last year of its assessment.

    `AgeStructured` has its dynamics, `FittedCurve` its recruitment, and `AssessedConditioning` its data.
    """

    long_term: ClassVar[Mapping[str, Any]] = {
        "recent_years": 10,
        "resample": True,
        "curve": "mixture",
        "recruit_clip": 3,
        "numbers_sd": 0.2,  # EqSim takes the best estimate's history alone
    }
    noise_keys: ClassVar[tuple[str, ...]] = (*AgeStructured.noise_keys, "residuals", "ensemble", "weights")

    path: str | Path | None = None
    official_points: bool = True  # use the reference points that the file carries
    blim_method: Literal["lowest_good", "break"] = "lowest_good"  # without an official one; break is a hockey stick's
    target_method: Literal["stochastic", "equilibrium"] = "stochastic"  # of the default F, without an official F_msy
    recent_years: Count | tuple[int, int] | None = None  # of biology and selection: 3, so many, or [first,last]
    resample: bool | None = None  # draw one of those years each year, rather than take their mean
    ensemble: tuple[str | Path, ...] = ()  # further assessments of this stock, which replicates also draw from
    weights: tuple[Positive, ...] = ()  # of `path`, and then of each of those; equal by default
    linf: Positive | None = None  # cm; with `growth_k` it gives the stock lengths, by von Bertalanffy
    growth_k: Positive | None = None
    growth_t0: Annotated[float, Field(lt=0.5)] = 0.0

    def validate(self) -> None:
        super().validate()
        if isinstance(self.recent_years, tuple):
            self.check_span("recent_years")
        if self.path is None:
            raise InputError("model=assessment needs model.path, the assessment's file or folder.")
        if self.weights and (not self.ensemble or len(self.weights) != 1 + len(self.ensemble)):
            raise InputError("model.weights needs one for model.path, and one for each file of model.ensemble.")
        if self.ensemble and self.numbers_sd is not None:
            raise InputError(
                "model.numbers_sd sets aside all uncertainty in the past, and so model.ensemble. Give one."
            )
        if (self.linf is None) != (self.growth_k is None) or (self.growth_t0 and not self.linf):
            raise InputError("A growth curve needs both model.linf and model.growth_k.")

    def idle_keys(self) -> dict[str, str]:
        idle = super().idle_keys()
        if self.recruit_sd == 0:
            idle["model.recruit_clip"] = "without model.recruit_sd"
        if len(self._recent.columns) == 1:
            idle["model.resample"] = "with one recent year"
        if not self.assessment.official:
            idle["model.official_points"] = "as the file has none"
        if has_official_blim(self.conditioning):
            idle["model.blim_method"] = "beside an official B_lim"
        return idle

    def but(self, **changes: Any) -> Self:
        other = super().but(**changes)
        if "assessment" in vars(self) and not changes.keys() & {"path", *READ_KEYS}:
            vars(other)["assessment"] = self.assessment  # so that the file is read once
        return other

    # The history

    def read(self) -> Assessment:
        """Reads `path`. A subclass may return an assessment from anywhere else."""
        return read_assessment(str(self.path), **{key: getattr(self, key) for key in READ_KEYS})

    @cached_property
    def assessment(self) -> Assessment:
        return self.read()

    @cached_property
    def history_draws(self) -> Draws | None:
        if not self.noise or self.numbers_sd is not None:
            return None
        if not self.ensemble:
            return Draws.of(self.assessment, self.noise)
        pools = []
        for member in self._members:
            pools.append(member.history_draws or Draws.assumed(member.assessment, self.noise * member.start_sd))
        return Draws.mixed(pools, self.weights or [1] * len(pools))

    @cached_property
    def start_sd(self) -> float:
        """Where the file states the log SD of its last SSB, the SD at age that gives year 1's SSB the same.

        Half of the variance s² at age is shared by all ages. If the ages have shares p of the SSB, the variance of
        log SSB is then about s² · (1 + Σp²) / 2.
        """
        past = self.assessment
        if self.numbers_sd is not None or not past.ssb_sd or not past.ssb[-1]:
            return super().start_sd
        spawners = np.nan_to_num(past.survivors) * (past.maturity * past.stock_weight)[:, -1]
        shares = spawners / spawners.sum()
        return float(past.ssb_sd / np.sqrt((1 + np.sum(shares**2)) / 2))

    @cached_property
    def _members(self) -> list[Self]:
        """A model for each file of the ensemble, that of `path` first."""
        if not self.ensemble:
            return [self]
        first = self.but(ensemble=(), weights=())
        vars(first)["assessment"] = self.assessment  # so that the file is read once
        return [first, *(first.but(path=path) for path in self.ensemble)]

    def build_conditioning(self) -> Conditioning:
        return AssessedConditioning(self, self._fitting, self._members)

    # The future

    def tables(self, now: Conditions) -> dict[str, Lanes]:
        draws = self.draw_indices(now.noise)
        recent = self._recent if draws is None else self._recent_by_draw
        tables = recent.mean(draws) | self._lengths
        if self.resample and self.noise and not now.noise.quiet:
            biology = now.noise.by_replicate.choice("biology", len(recent.columns))
            fishery = now.noise.by_replicate.choice("fishery", len(recent.columns))
            tables |= recent.resampled(biology, fishery, draws)
        return tables

    @cached_property
    def _recent(self) -> RecentYears:
        return RecentYears.of(self.assessment, self.recent_years)

    @cached_property
    def _recent_by_draw(self) -> RecentYears:
        return RecentYears(self.history_draws.tables, self._recent.columns) if self.history_draws else self._recent

    @cached_property
    def _lengths(self) -> dict[str, Lanes]:
        """Von Bertalanffy's L∞ · (1 − exp(−K · (age − t₀))), in the middle of the year, when fish are caught."""
        if not (self.linf and self.growth_k):
            return {}
        ages = self.assessment.ages[:, None] + 0.5
        return {"length": self.linf * -np.expm1(-self.growth_k * (ages - self.growth_t0))}

    # For the reader

    def notes(self) -> tuple[str, ...]:
        return (
            *self.assessment.notes,
            assessed_notes.on_recent_years(self, self._recent),
            *assessed_notes.on_curve(self, self._fitting),
            *assessed_notes.on_uncertainty(self, self._members),
            *assessed_notes.on_regime_shifts(self, self._fitting),
            *assessed_notes.on_blim(self),
            *assessed_notes.on_selection(self._recent),
        )

    def in_words(self) -> tuple[str, str]:
        _, without_noise = super().in_words()
        replicates = assessed_notes.replicates_in_words(self) if self.noise else without_noise
        return assessed_notes.stock_in_words(self.assessment), replicates
