"""Recruitment from a curve that is fitted to an assessment's own year classes."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from math import isclose
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mse import (
    Array,
    Assessment,
    Conditions,
    Correlation,
    Curve,
    Fit,
    InputError,
    Lanes,
    NonNegative,
    Note,
    Positive,
)
from operating_models.age_structured import AgeStructured, Recruitment
from operating_models.regime_shifts import SHORTEST, Shift, recruitment_shift
from operating_models.spawners import YearClasses, mean_curve, to_mean

CurveName = Literal["ricker", "beverton_holt", "hockey_stick"]
Curves = CurveName | Literal["mixture"] | Annotated[tuple[CurveName, ...], Field(min_length=1)]
CURVES = ("ricker", "beverton_holt", "hockey_stick")


@dataclass(frozen=True, kw_only=True)
class FittedCurve(AgeStructured):
    curve: Curves | None = None  # hockey_stick; or ricker, beverton_holt, a list of them, or mixture for all three
    curve_a: Positive | None = None  # of the mean curve; fitted by default
    curve_b: Positive | Literal["blim"] | None = None  # fitted by default; in a mixture, the hockey stick's break
    fit_years: tuple[int, int] | None = None  # the year classes to fit; all by default
    recruit_sd: NonNegative | None = None  # fitted by default
    recruit_rho: Correlation | Literal["significant"] | None = None  # likewise; 0 switches it off
    residuals: Literal["lognormal", "resampled", "smoothed"] = "lognormal"  # the last two draw from the fit's own

    def validate(self) -> None:
        super().validate()
        self.check_span("fit_years")
        if self.curve_a and (self.curve_b is None or self._is_mixture):
            raise InputError("model.curve_a needs model.curve_b, and a single model.curve.")
        if self.curve_b and "hockey_stick" not in self._curves and (self._is_mixture or self.curve_b == "blim"):
            raise InputError("Here model.curve_b is the break of a hockey stick, and model.curve has none.")

    def blim_candidates(self) -> dict[str, float]:
        pairs = self._pairs
        return {
            "lowest SSB seen": float(self.assessment.ssb.min()),
            "three lowest SSBs with above-median recruits": self._lowest_good,
            "break of a hockey stick": pairs.hockey_break,
        }

    def poorer_period(self) -> tuple[int, int] | None:
        return self._shift[:2] if self._shift and self._shift.factor < 1 else None

    @cached_property
    def _shift(self) -> Shift | None:
        return None if self._is_given else recruitment_shift(self._classes)

    def _other_recruitment(self) -> dict[str, dict[str, Any]]:
        """All year classes, if only some are fitted; otherwise the poorer side of a shift, or the poorer half."""
        years, recruits = (classes := self._within(None)).years, classes.recruits
        if self.curve_a or len(years) < 2 * SHORTEST:
            return {}
        if self._pairs.years[0] > years[0] or self._pairs.years[-1] < years[-1]:
            span = years
        else:
            is_late = years >= (self._shift.first if self._shift else np.median(years))
            span = years[min(is_late, ~is_late, key=lambda side: np.log(recruits[side]).mean())]
        return {f"recruitment as in {span[0]}–{span[-1]}": {"fit_years": span[[0, -1]].tolist()}}

    def year_classes(self) -> dict[str, Array]:
        return {"year": self._pairs.years, "ssb": self._pairs.ssb, "recruits": self._pairs.recruits}

    @property
    def pairs(self) -> tuple[Array, Array]:
        """SSB, and the recruits that it gave."""
        return self._pairs.ssb, self._pairs.recruits

    def recruitment(self, now: Conditions) -> Recruitment:
        noise, classes, own = 0.0 if now.noise.quiet else self.noise, self._classes, None
        sd: Lanes
        rho: Lanes
        if noise and self._has_draws:
            own = now.noise.by_replicate.past(np.size(classes.draws.sigma))
            curve = self._centred(classes.draws).map(lambda values: now.noise.to_lanes(values[own]))
            sd, rho = np.take(classes.draws.sigma, own), np.take(classes.draws.rho, own)
        elif self._is_given:
            curve = Curve.of(self._curves[0], self.curve_a, self._b)  # type: ignore[arg-type]
            sd, rho = (classes.fit.sigma, classes.fit.rho) if noise else (0.0, 0.0)
        else:
            curve, sd, rho = self._centred(classes.fit), classes.fit.sigma, classes.fit.rho
        if self.recruit_rho == "significant":
            rho = rho * (abs(rho) > 1.96 / np.sqrt(len(classes.ssb)))
        elif self.recruit_rho is not None:
            rho = self.recruit_rho
        recruitment = Recruitment(curve, noise * (sd if self.recruit_sd is None else self.recruit_sd), rho)
        if not noise or self.residuals == "lognormal":
            return recruitment
        residuals = classes.innovations(own, rho, now.noise.by_replicate.normal("recruitment").size)
        smoothing = 0.9 * len(residuals) ** -0.2 * (self.residuals == "smoothed")  # Silverman's rule
        return recruitment._replace(residuals=residuals, smoothing=smoothing)

    def stock_recruit_draws(self) -> Curve | None:
        return self._centred(self._classes.draws) if self.noise and self._has_draws else None

    def _curve_notes(self) -> Iterator[str]:
        if self._is_given:
            return
        fit, curve = self._classes.fit, self._centred(self._classes.fit)
        if self.noise and self._is_mixture:
            names = ", ".join(self._curves)
            yield f"Each replicate draws its own stock–recruit curve from 1000 bootstrap fits ({names})."
            return
        named = f"model.curve={fit.name} " * (self.curve is not None)
        yield (
            f"The stock–recruit curve is a {fit.name} fitted to {len(self._pairs.ssb)} year classes, with a residual "
            f"SD of {fit.sigma:.2f} and rho of {fit.rho:.2f}. These keys give the same stock: "
            f"{named}model.curve_a={curve.a:.7g} model.curve_b={curve.b:.7g}"
        )
        if self.pasts:
            yield Note("Each replicate has that curve fitted to its own past.", "curve_by_replicate", "uncertainty")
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

    @cached_property
    def _is_given(self) -> bool:
        """A curve that is the fit's own, typed back, is still fitted to each past."""
        return bool(self.curve_a) and not (self.pasts and self._is_as_fitted)

    @property
    def _has_draws(self) -> bool:
        return self._is_mixture or (self.pasts is not None and not self._is_given)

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
    def _lowest_good(self) -> float:
        """Of all years: a poor period's own median would lower the limit just when it matters."""
        return self._within(None).lowest_good

    @cached_property
    def _pairs(self) -> YearClasses:
        return self._within(self.fit_years)

    def _within(self, years: tuple[int, int] | None) -> YearClasses:
        """The class that recruits in year 1 is the least known, so it counts only if `years` reach it."""
        past = self.assessment
        recruits = self._with_year_1(past) if years else past.recruits
        count = max(len(recruits) - self._lag, 0)
        first, last = years or (past.years[0], past.years[-1])
        ssb, recruits, spawned = past.ssb[:count], recruits[self._lag :], past.years[:count]
        used = (spawned >= first) & (spawned <= last) & (ssb > 0) & (recruits > 0)
        if not used.any():
            raise InputError(f"The assessment has no year class that was spawned in {first}–{last}.")
        return YearClasses(spawned[used], ssb[used], recruits[used], self._curves)

    def _with_year_1(self, past: Assessment) -> Array:
        """The recruits, to year 1 if the file has estimated those. A past with none of its own takes the best."""
        if not self.knows_first_recruits() or past.next_numbers is None:
            return past.recruits
        first = np.nan_to_num(past.next_numbers[:1], nan=self.assessment.survivors[0])
        return np.concatenate([past.recruits, first])

    @cached_property
    def _classes(self) -> YearClasses:
        """A curve that is given whole takes its noise from the free fit."""
        classes = replace(self._pairs, fixed_b=None if self.curve_a else self._b, resample=self._is_mixture)
        if not self.pasts:
            return classes
        rows, pasts = classes.years - self.assessment.years[0], self.pasts.tables
        return replace(classes, own=(pasts.ssb[rows], self._with_year_1(pasts)[rows + self._lag]))
