"""Recruitment from a curve that is fitted to an assessment's own year classes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mse import Array, Conditions, Correlation, Curve, InputError, Lanes, NonNegative, Positive
from operating_models.age_structured import AgeStructured, Recruitment
from operating_models.curve_fitting import CurveFitting

CurveName = Literal["ricker", "beverton_holt", "hockey_stick"]
Curves = CurveName | Literal["mixture"] | Annotated[tuple[CurveName, ...], Field(min_length=1)]


@dataclass(frozen=True, kw_only=True)
class FittedCurve(AgeStructured):
    """An age-structured stock whose curve, and the noise about it, are fitted unless the keys give them."""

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
        fitting = self._fitting
        if self.curve_a and (self.curve_b is None or fitting.is_mixture):
            raise InputError("model.curve_a needs model.curve_b, and a single model.curve.")
        b_is_a_break = self.curve_b and (fitting.is_mixture or self.curve_b == "blim")
        if b_is_a_break and "hockey_stick" not in fitting.curves:
            raise InputError("Here model.curve_b is the break of a hockey stick, and model.curve has none.")

    @property
    def pairs(self) -> tuple[Array, Array]:
        """The SSB (t) of each year class that is fitted, and the recruits (thousands) that it gave."""
        classes = self._fitting.chosen_years
        return classes.ssb, classes.recruits

    def recruitment(self, now: Conditions) -> Recruitment:
        classes = self._fitting.classes
        noise = 0.0 if now.noise.quiet else self.noise
        draws = None
        if noise and self._fitting.differs_by_draw:
            draws = now.noise.by_replicate.past(np.size(classes.drawn_fits.sigma))
        curve, sd, rho = self._as_fitted(draws, now)

        # The keys overrule the fit.
        if self.recruit_sd is not None:
            sd = self.recruit_sd
        if self.recruit_rho == "significant":  # at 5 %, where white noise gives rho an SD of 1/√n
            rho = rho * (abs(rho) > 1.96 / np.sqrt(len(classes.ssb)))
        elif self.recruit_rho is not None:
            rho = self.recruit_rho
        if not noise or self.residuals == "lognormal":
            return Recruitment(curve, noise * sd, rho)

        replicates = now.noise.by_replicate.normal("recruitment").size
        residuals = classes.innovations(draws, rho, replicates)
        bandwidth = 0.9 * len(residuals) ** -0.2  # Silverman's rule of thumb, for a variance of 1
        return Recruitment(curve, noise * sd, rho, residuals, bandwidth if self.residuals == "smoothed" else 0.0)

    def _as_fitted(self, draws: Array | None, now: Conditions) -> tuple[Curve, Lanes, Lanes]:
        """The curve, and the SD and autocorrelation of its log residuals: of these draws, or else of the best fit."""
        fitting = self._fitting
        if draws is not None:
            fits = fitting.classes.drawn_fits
            curve = fitting.centred(fits).map(lambda values: now.noise.to_lanes(values[draws]))
            return curve, np.take(fits.sigma, draws), np.take(fits.rho, draws)
        if fitting.is_given:
            curve = Curve.of(fitting.curves[0], self.curve_a, fitting.given_b)  # type: ignore[arg-type]
            if now.noise.quiet or not self.noise:  # no fit is needed, and the data may allow none
                return curve, 0.0, 0.0
        else:
            curve = fitting.centred(fitting.classes.fit)
        return curve, fitting.classes.fit.sigma, fitting.classes.fit.rho

    @cached_property
    def _fitting(self) -> CurveFitting:
        return CurveFitting(self)
