"""A user's own stock, from the file of its assessment."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from mse import (
    Array,
    Assessment,
    Conditions,
    Correlation,
    Count,
    Curve,
    Fit,
    InputError,
    Lanes,
    NonNegative,
    Positive,
    ReadOptions,
    bootstrap_fits,
    fit_curve,
    read_assessment,
)
from operating_models.age_structured import AgeStructured, Recruitment, yearly_tables

CURVES = ("ricker", "beverton_holt", "hockey_stick")
FISHERY = ("selection", "catch_weight", "landed_weight", "f_before_spawning")  # resampled apart from biology


@dataclass(frozen=True, kw_only=True)
class AssessedStock(AgeStructured, ReadOptions):
    """Your own stock, projected from the last year of its assessment."""

    long_term: ClassVar[Mapping[str, Any]] = {
        "recent_years": 10,
        "resample": True,
        "curve": "mixture",
        "recruit_clip": 3,
        "median_recruitment": True,
    }

    path: str | Path | None = None
    recent_years: Count = 3  # biology and selection come from so many last years
    resample: bool = False  # draw one of those years each year, rather than take their mean
    curve: Literal["hockey_stick", "ricker", "beverton_holt", "mixture"] = "hockey_stick"
    curve_a: Positive | None = None  # fitted by default
    curve_b: Positive | None = None
    fit_years: tuple[int, int] | None = None  # the year classes to fit; all by default
    recruit_sd: NonNegative | None = None  # fitted by default
    recruit_rho: Correlation | None = None

    def validate(self) -> None:
        self.check_span("fit_years")
        if self.path is None:
            raise InputError("model=assessment needs model.path, the assessment's file or folder.")
        if (self.curve_a is None) != (self.curve_b is None) or (self.curve_a and self.curve == "mixture"):
            raise InputError("model.curve_a and model.curve_b go together, with a single model.curve.")

    def idle_keys(self) -> dict[str, str]:
        idle = super().idle_keys()
        if self.recruit_sd == 0:
            idle["model.recruit_clip"] = "without model.recruit_sd"
        if self.recent_years == 1:
            idle["model.resample"] = "with model.recent_years=1"
        return idle

    def read(self) -> Assessment:
        return read_assessment(str(self.path), **{key.name: getattr(self, key.name) for key in fields(ReadOptions)})

    @cached_property
    def assessment(self) -> Assessment:
        past = self.read()
        if self.recent_years > len(past.years):
            raise InputError(f"model.recent_years={self.recent_years} is more than the {len(past.years)} in the file.")
        return past

    def first_year(self) -> int:
        return int(self.assessment.years[-1]) + 1

    def files(self) -> tuple[Path, ...]:
        return self.assessment.files

    def tables(self, now: Conditions) -> dict[str, Lanes]:
        tables = dict(self._mean_tables)
        if self.resample and self.noise and not now.noise.quiet:
            years = [now.noise.by_replicate.choice(stream, self.recent_years) for stream in ("biology", "fishery")]
            tables |= {name: table.take(years[name in FISHERY], axis=1) for name, table in self._varying.items()}
        return tables

    def recruitment(self, now: Conditions) -> Recruitment:
        noise = 0.0 if now.noise.quiet else self.noise
        curve: Curve
        sd: Lanes
        rho: Lanes
        if noise and self.curve == "mixture":
            own = now.noise.once.by_replicate.choice("curve", np.size(self._draws.sigma))
            curve = self._mixture.map(lambda values: now.noise.to_lanes(values[own]))
            sd, rho = np.take(self._draws.sigma, own), np.take(self._draws.rho, own)
        elif self.curve_a and self.curve_b:
            curve = Curve.of(self.curve, self.curve_a, self.curve_b)
            sd, rho = (self._fit.sigma, self._fit.rho) if noise else (0.0, 0.0)
        else:
            curve, sd, rho = self._fitted_curve, self._fit.sigma, self._fit.rho
        sd = sd if self.recruit_sd is None else self.recruit_sd
        return Recruitment(curve, noise * sd, rho if self.recruit_rho is None else self.recruit_rho)

    def stock_recruit_draws(self) -> Curve | None:
        return self._mixture if self.curve == "mixture" and self.noise else None

    def default_blim(self) -> float:
        """Unless it is given, the hockey stick's break: the SSB below which recruitment falls, or the lowest seen."""
        if self.blim is not None:
            return self.blim
        return float(fit_curve(*self.pairs, "hockey_stick").curve.b)

    def notes(self) -> tuple[str, ...]:
        years = self.assessment.years
        how = "are resampled from" if self.resample and self.noise else "are the means of"
        notes = [f"Year 1 is {years[-1] + 1}. Biology and selection {how} {years[-self.recent_years]}–{years[-1]}."]
        if self.curve_a is None:
            fit = self._fit
            notes.append(
                f"The stock–recruit curve is a {fit.name} fitted to {len(self.pairs[0])} year classes "
                f"(a {fit.curve.a:.4g}, b {fit.curve.b:.4g}, residual SD {fit.sigma:.2f}, rho {fit.rho:.2f})."
            )
            if not self.median_recruitment:
                notes.append(
                    f"Recruitment without noise is the mean, {self._to_mean(fit.sigma):.2f} times that median curve. "
                    "model.median_recruitment=true keeps the median."
                )
            if fit.at_boundary:
                notes.append("That fit is on a bound of b: the data say little about the curve beyond their range.")
        if self.stock_recruit_draws() is not None:
            notes.append("Each replicate draws its own curve from 1000 bootstrap fits of the three kinds.")
        if self.blim is None:
            notes.append(
                f"B_lim is {self.default_blim():,.0f} t, the break of a hockey stick. model.blim sets your own."
            )
        return (*self.assessment.notes, *notes)

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """SSB, and the recruits that it gave."""
        past = self.assessment
        count = max(len(past.years) - self._lag, 0)
        first, last = self.fit_years or (past.years[0], past.years[-1])
        ssb, recruits, spawned = past.ssb[:count], past.recruits[self._lag :], past.years[:count]
        used = (spawned >= first) & (spawned <= last) & (ssb > 0) & (recruits > 0)
        return ssb[used], recruits[used]

    @cached_property
    def _fit(self) -> Fit:
        names = CURVES if self.curve == "mixture" else [self.curve]
        return max((fit_curve(*self.pairs, name) for name in names), key=lambda fit: fit.log_likelihood)

    @cached_property
    def _fitted_curve(self) -> Curve:
        return self._raised(self._fit)

    @cached_property
    def _mixture(self) -> Curve:
        return self._raised(self._draws)

    def _raised(self, fit: Fit) -> Curve:
        return replace(fit.curve, a=fit.curve.a * self._to_mean(fit.sigma))

    def _to_mean(self, sigma: Lanes) -> Lanes:
        """A lognormal fit gives the median. Left so, reference points would lie below the stock's mean levels."""
        return 1.0 if self.median_recruitment else np.exp(sigma**2 / 2)

    @cached_property
    def _draws(self) -> Fit:
        return bootstrap_fits(*self.pairs)

    @cached_property
    def _recent(self) -> dict[str, Array]:
        """Tables of the recent years. A year without fishing takes the mean selection of the others."""
        past, recent = self.assessment, slice(-self.recent_years, None)
        f, fbar = past.fishing_mortality[:, recent], past.fbar[recent]
        if not fbar.any():
            raise InputError(f"There was no fishing in the last {self.recent_years} years: raise model.recent_years.")
        selection = f / np.where(fbar > 0, fbar, np.nan)
        selection = np.where(fbar > 0, selection, np.nanmean(selection, axis=1, keepdims=True))
        return {name: table[:, recent] for name, table in yearly_tables(past).items()} | {"selection": selection}

    @cached_property
    def _varying(self) -> dict[str, Array]:
        return {name: table.copy() for name, table in self._recent.items() if np.ptp(table, axis=1).any()}

    @cached_property
    def _mean_tables(self) -> dict[str, Lanes]:
        """Means of maturity, weights and the landed share are taken before their products, as is usual."""
        past = self.assessment

        def mean(table: Array) -> Array:
            return table[:, -self.recent_years :].mean(axis=1, keepdims=True)

        def mean_weight(share: Array, weight_times_share: Array) -> Array:
            """The mean share, times the mean weight of those years in which there were such fish."""
            seen = share > 1e-12
            weight = np.where(seen, weight_times_share, 0) / np.where(seen, share, 1)
            return mean(share) * mean(weight) / np.maximum(mean(seen), 1e-12)

        landed = past.landed_fraction * past.landings_weight
        tables = {name: mean(table) for name, table in self._recent.items()}
        tables["spawner_weight"] = mean(past.maturity) * tables["weight"]
        tables["landed_weight"] = mean_weight(past.landed_fraction, landed)
        discarded = mean_weight(1 - past.landed_fraction, np.maximum(past.catch_weight - landed, 0))
        tables["catch_weight"] = tables["landed_weight"] + discarded
        return {name: table if table.any() else 0.0 for name, table in tables.items()}
