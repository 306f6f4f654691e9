"""A user's own stock, from the file of its assessment."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from math import isclose
from pathlib import Path
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Assessment,
    Conditions,
    Correlation,
    Count,
    Curve,
    Exposed,
    Fit,
    InputError,
    Lanes,
    NonNegative,
    Positive,
    ReadOptions,
    read_assessment,
)
from operating_models.age_structured import AgeStructured, Recruitment, yearly_tables
from operating_models.spawners import YearClasses, mean_curve, to_mean

CurveName = Literal["ricker", "beverton_holt", "hockey_stick"]
Curves = CurveName | Literal["mixture"] | Annotated[tuple[CurveName, ...], Field(min_length=1)]
CURVES = ("ricker", "beverton_holt", "hockey_stick")
FISHERY = ("selection", "catch_weight", "landed_weight", "f_before_spawning")  # resampled apart from biology
READ_KEYS = tuple(key.name for key in fields(ReadOptions))
RECENT_YEARS = 3
STEEPEST_SELECTION = 10


@dataclass(frozen=True, kw_only=True)
class AssessedStock(AgeStructured, ReadOptions):
    """Your own stock, projected from the last year of its assessment."""

    long_term: ClassVar[Mapping[str, Any]] = {
        "recent_years": 10,
        "resample": True,
        "curve": "mixture",
        "recruit_clip": 3,
    }

    path: str | Path | None = None
    official_points: bool = True  # use the reference points that the file carries
    blim_method: Literal["lowest_good", "break"] = "lowest_good"  # without an official one; break is a hockey stick's
    target_method: Literal["stochastic", "equilibrium"] = "stochastic"  # of the default F, without an official F_msy
    recent_years: Count | tuple[int, int] | None = None  # of biology and selection: 3, so many, or [first,last]
    resample: bool | None = None  # draw one of those years each year, rather than take their mean
    curve: Curves | None = None  # hockey_stick; or ricker, beverton_holt, a list of them, or mixture for all three
    curve_a: Positive | None = None  # of the mean curve; fitted by default
    curve_b: Positive | Literal["blim"] | None = None  # fitted by default; in a mixture, the hockey stick's break
    fit_years: tuple[int, int] | None = None  # the year classes to fit; all by default
    recruit_sd: NonNegative | None = None  # fitted by default
    recruit_rho: Correlation | None = None  # likewise; 0 switches it off

    def validate(self) -> None:
        super().validate()
        self.check_span("fit_years")
        if isinstance(self.recent_years, tuple):
            self.check_span("recent_years")
        if self.path is None:
            raise InputError("model=assessment needs model.path, the assessment's file or folder.")
        if self.curve_a and (self.curve_b is None or self._is_mixture):
            raise InputError("model.curve_a needs model.curve_b, and a single model.curve.")
        if self.curve_b and "hockey_stick" not in self._curves and (self._is_mixture or self.curve_b == "blim"):
            raise InputError("Here model.curve_b is the break of a hockey stick, and model.curve has none.")

    def idle_keys(self) -> dict[str, str]:
        idle, given = super().idle_keys(), self.given_points()
        if self.recruit_sd == 0:
            idle["model.recruit_clip"] = "without model.recruit_sd"
        if len(self._years) == 1:
            idle["model.resample"] = "with one recent year"
        if not self.assessment.official:
            idle["model.official_points"] = "as the file has none"
        if given.keys() & {"blim", "bpa"}:
            idle["model.blim_method"] = "beside an official B_lim"
        return idle

    def but(self, **changes: Any) -> Self:
        other = super().but(**changes)
        if "assessment" in vars(self) and not changes.keys() & {"path", *READ_KEYS}:
            vars(other)["assessment"] = self.assessment  # so that the file is read once
        return other

    def for_long_term(self, break_at: float | None = None) -> Self:
        if break_at:
            return self.but(curve="hockey_stick", curve_a=None, curve_b=break_at, resample=False)
        own = self.but(curve_a=None, curve_b=None) if self._is_as_fitted else self
        usual = dict(self.long_term, recent_years=min(self.long_term["recent_years"], len(self.assessment.years)))
        if own.curve_b:
            del usual["curve"]
        return own.but(**{key: value for key, value in usual.items() if getattr(own, key) is None})

    def read(self) -> Assessment:
        return read_assessment(str(self.path), **{key: getattr(self, key) for key in READ_KEYS})

    @cached_property
    def assessment(self) -> Assessment:
        return self.read()

    def first_year(self) -> int:
        return int(self.assessment.years[-1]) + 1

    def files(self) -> tuple[Path, ...]:
        return self.assessment.files

    def given_points(self) -> dict[str, tuple[float, str]]:
        in_file = self.assessment.official if self.official_points else {}
        return {name: (value, "official, from the file") for name, value in in_file.items()} | super().given_points()

    def default_blim(self) -> float:
        given = self.given_points()
        if given.keys() & {"blim", "bpa"}:
            return given["blim"][0] if "blim" in given else given["bpa"][0] / 1.4
        return self._pairs.lowest_good if self.blim_method == "lowest_good" else self._pairs.hockey_break

    def blim_candidates(self) -> dict[str, float]:
        pairs = self._pairs
        return {
            "lowest SSB seen": float(self.assessment.ssb.min()),
            "three lowest SSBs with above-median recruits": pairs.lowest_good,
            "break of a hockey stick": pairs.hockey_break,
        }

    def year_classes(self) -> dict[str, Array]:
        return {"year": self._pairs.years, "ssb": self._pairs.ssb, "recruits": self._pairs.recruits}

    @property
    def pairs(self) -> tuple[Array, Array]:
        """SSB, and the recruits that it gave."""
        return self._pairs.ssb, self._pairs.recruits

    def tables(self, now: Conditions) -> dict[str, Lanes]:
        tables = dict(self._mean_tables)
        if self.resample and self.noise and not now.noise.quiet:
            years = [now.noise.by_replicate.choice(stream, len(self._years)) for stream in ("biology", "fishery")]
            tables |= {name: table.take(years[name in FISHERY], axis=1) for name, table in self._varying.items()}
        return tables

    def recruitment(self, now: Conditions) -> Recruitment:
        noise = 0.0 if now.noise.quiet else self.noise
        sd: Lanes = 0.0
        rho: Lanes = 0.0
        if noise and self._is_mixture:
            draws = self._classes.draws
            own = now.noise.once.by_replicate.choice("curve", np.size(draws.sigma))
            curve = self._centred(draws).map(lambda values: now.noise.to_lanes(values[own]))
            sd, rho = np.take(draws.sigma, own), np.take(draws.rho, own)
        elif self.curve_a and self._b:
            curve = Curve.of(self._curves[0], self.curve_a, self._b)
            sd, rho = (self._classes.fit.sigma, self._classes.fit.rho) if noise else (sd, rho)
        else:
            curve, sd, rho = self._centred(self._classes.fit), self._classes.fit.sigma, self._classes.fit.rho
        sd = sd if self.recruit_sd is None else self.recruit_sd
        return Recruitment(curve, noise * sd, rho if self.recruit_rho is None else self.recruit_rho)

    def stock_recruit_draws(self) -> Curve | None:
        return self._centred(self._classes.draws) if self._is_mixture and self.noise else None

    def notes(self) -> tuple[str, ...]:
        first, last = self.assessment.years[self._years[[0, -1]]]
        how = "are resampled from" if self.resample and self.noise else "are the means of"
        notes = [f"Year 1 is {self.first_year()}. Biology and selection {how} {first}–{last}.", *self._curve_notes()]
        if not self.given_points().keys() & {"blim", "bpa"}:
            basis = "the mean of the three lowest SSBs that gave above-median recruitment"
            notes.append(
                f"Check: B_lim is a guess: {self.default_blim():.7g} t, "
                f"{'the break of a hockey stick' if self.blim_method == 'break' else basis}. "
                "Give the official one as model.blim; mse refpoints shows other candidates."
            )
        if (selection := np.ravel(self._mean_tables["selection"])).max() > STEEPEST_SELECTION:
            notes.append(
                f"Check: in {first}–{last}, F at age {self.assessment.ages[selection.argmax()]} was "
                f"{selection.max():,.0f} times Fbar, so a usual Fbar would wipe out that age. "
                "Choose years with a fishery, as model.recent_years, or other model.fbar_ages."
            )
        return (*self.assessment.notes, *notes)

    def _curve_notes(self) -> Iterator[str]:
        if self.curve_a:
            return
        fit, curve = self._classes.fit, self._centred(self._classes.fit)
        if self.stock_recruit_draws() is not None:
            names = ", ".join(self._curves)
            yield f"Each replicate draws its own stock–recruit curve from 1000 bootstrap fits ({names})."
            return
        named = f"model.curve={fit.name} " * (self.curve is not None)
        yield (
            f"The stock–recruit curve is a {fit.name} fitted to {len(self._pairs.ssb)} year classes, with a residual "
            f"SD of {fit.sigma:.2f} and rho of {fit.rho:.2f}. These keys give the same stock: "
            f"{named}model.curve_a={curve.a:.7g} model.curve_b={curve.b:.7g}"
        )
        if not self.median_recruitment:
            yield (
                f"That curve is the mean, {to_mean(fit.sigma):.2f} times the fitted median. "
                "model.median_recruitment=true keeps the median."
            )
        if fit.at_boundary:
            yield "That fit is on a bound of b: the data say little about the curve beyond their range."

    @property
    def _is_mixture(self) -> bool:
        return self.curve == "mixture" or isinstance(self.curve, tuple)

    @property
    def _curves(self) -> tuple[str, ...]:
        if isinstance(self.curve, tuple):
            return tuple(name for name in CURVES if name in self.curve)
        return CURVES if self.curve == "mixture" else (self.curve or "hockey_stick",)

    @property
    def _b(self) -> float | None:
        return self.default_blim() if self.curve_b == "blim" else self.curve_b

    @property
    def _is_as_fitted(self) -> bool:
        """Whether a and b are the fit's own, typed back: they then say nothing that the data did not."""
        if not (self.curve_a and self._b):
            return False
        fitted = self._centred(self._classes.fit)
        return isclose(self.curve_a, fitted.a, rel_tol=1e-3) and isclose(self._b, fitted.b, rel_tol=1e-3)

    def _centred(self, fit: Fit) -> Curve:
        return fit.curve if self.median_recruitment else mean_curve(fit)

    @cached_property
    def _pairs(self) -> YearClasses:
        past = self.assessment
        count = max(len(past.years) - self._lag, 0)
        first, last = self.fit_years or (past.years[0], past.years[-1])
        ssb, recruits, spawned = past.ssb[:count], past.recruits[self._lag :], past.years[:count]
        used = (spawned >= first) & (spawned <= last) & (ssb > 0) & (recruits > 0)
        if not used.any():
            raise InputError(f"The assessment has no year class that was spawned in {first}–{last}.")
        return YearClasses(spawned[used], ssb[used], recruits[used], self._curves)

    @cached_property
    def _classes(self) -> YearClasses:
        """A curve that is given whole takes its noise from the free fit."""
        return replace(self._pairs, fixed_b=None if self.curve_a else self._b)

    @cached_property
    def _years(self) -> Array:
        """Where the recent years are in the tables."""
        years, recent = self.assessment.years, self.recent_years or min(RECENT_YEARS, len(self.assessment.years))
        first, last = recent if isinstance(recent, tuple) else (years[-1] + 1 - recent, years[-1])
        if first < years[0] or last > years[-1]:
            shown = list(recent) if isinstance(recent, tuple) else recent
            raise InputError(f"model.recent_years={shown} is more than the {years[0]}–{years[-1]} in the file.")
        return np.arange(first, last + 1) - years[0]

    @cached_property
    def _recent(self) -> dict[str, Array]:
        """Tables of the recent years. A year without fishing takes the mean selection of the others."""
        past, recent = self.assessment, self._years
        f, fbar = past.fishing_mortality[:, recent], past.fbar[recent]
        if not fbar.any():
            raise InputError(f"There was no fishing in the {len(recent)} recent years: raise model.recent_years.")
        selection = f / np.where(fbar > 0, fbar, np.nan)
        selection = np.where(fbar > 0, selection, np.nanmean(selection, axis=1, keepdims=True))
        return {name: table[:, recent] for name, table in yearly_tables(past).items()} | {"selection": selection}

    @cached_property
    def _varying(self) -> dict[str, Array]:
        """The landed fraction is left out: the landed weight already holds it."""
        varies = {name: table for name, table in self._recent.items() if np.ptp(table, axis=1).any()}
        return {name: table.copy() for name, table in varies.items() if name != "landed_fraction"}

    @cached_property
    def _mean_tables(self) -> dict[str, Lanes]:
        numbers, columns = self.assessment.numbers[:, :1], range(len(self._years))
        years: list[dict[str, Any]] = [{name: table[:, k] for name, table in self._recent.items()} for k in columns]
        tables = Exposed.mean_tables([Exposed(numbers=numbers, **year) for year in years])
        tables["selection"] = self._recent["selection"].mean(axis=1, keepdims=True)
        return {name: table if table.any() else 0.0 for name, table in tables.items()}
