"""Which year classes a model's keys choose, and the stock–recruit curves that are fitted to them."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import isclose
from typing import TYPE_CHECKING

import numpy as np

from mse import Array, Assessment, Curve, Fit, InputError, Lanes
from operating_models.regime_shifts import RegimeShift, recruitment_shift
from operating_models.year_classes import YearClasses

if TYPE_CHECKING:
    from operating_models.fitted_curve import FittedCurve

CURVES = ("ricker", "beverton_holt", "hockey_stick")


def mean_over_median(sigma: Lanes) -> Lanes:
    """exp(σ²/2), for a lognormal error whose logarithm has the SD σ."""
    return np.exp(sigma**2 / 2)


@dataclass(frozen=True, eq=False)
class CurveFitting:
    """The fitting that the keys of `model` ask for. Nothing is read or fitted until it is needed."""

    model: "FittedCurve"

    # What the keys say

    @property
    def curves(self) -> tuple[str, ...]:
        """The names of the curves to fit."""
        curve = self.model.curve
        if isinstance(curve, tuple):
            return tuple(name for name in CURVES if name in curve)
        if curve == "mixture":
            return CURVES
        return (curve or "hockey_stick",)

    @property
    def is_mixture(self) -> bool:
        """Whether each replicate takes the likeliest curve for its own bootstrap sample, as in EqSim."""
        return self.model.curve == "mixture" or isinstance(self.model.curve, tuple)

    @property
    def given_b(self) -> float | None:
        """`model.curve_b` as a number."""
        b = self.model.curve_b
        return self.model.conditioning.default_blim() if b == "blim" else b

    @property
    def is_typed_back(self) -> bool:
        """Whether the given a and b are the fit's own. They then say nothing that the data did not."""
        a, b = self.model.curve_a, self.given_b
        if not (a and b):
            return False
        fitted = self.centred(self.classes.fit)
        return isclose(a, fitted.a, rel_tol=1e-3) and isclose(b, fitted.b, rel_tol=1e-3)

    @cached_property
    def is_given(self) -> bool:
        """Whether the keys fix the whole curve. One that is only typed back is still fitted to each drawn history."""
        if not self.model.curve_a:
            return False
        return not (self.model.history_draws and self.is_typed_back)

    @property
    def differs_by_draw(self) -> bool:
        """Whether each replicate has a curve of its own."""
        return self.is_mixture or (self.model.history_draws is not None and not self.is_given)

    # The year classes

    @cached_property
    def all_years(self) -> YearClasses:
        """Every year class, whatever `model.fit_years` is."""
        return self._spawned_in(None)

    @cached_property
    def chosen_years(self) -> YearClasses:
        """The year classes of `model.fit_years`."""
        return self._spawned_in(self.model.fit_years)

    @cached_property
    def classes(self) -> YearClasses:
        """The chosen year classes, with their fits. A curve that is given whole takes its noise from the free fit."""
        model = self.model
        fixed_b = None if model.curve_a else self.given_b
        classes = replace(self.chosen_years, fixed_b=fixed_b, resample=self.is_mixture)
        if not model.history_draws:
            return classes
        drawn = model.history_draws.tables
        spawned = classes.years - model.assessment.years[0]
        recruited = spawned + model.assessment.ages[0]
        return replace(classes, by_draw=(drawn.ssb[spawned], self._recruits_to_year_1(drawn)[recruited]))

    @cached_property
    def regime_shift(self) -> RegimeShift | None:
        """A lasting step in recruitment among the year classes that are fitted, if there is one."""
        return None if self.is_given else recruitment_shift(self.classes)

    def centred(self, fit: Fit) -> Curve:
        """The curve of mean recruitment, unless `model.median_recruitment` keeps the median.

        A lognormal fit gives the median. Left so, reference points would lie below the stock's mean levels.
        """
        if self.model.median_recruitment:
            return fit.curve
        return replace(fit.curve, a=fit.curve.a * mean_over_median(fit.sigma))

    def _spawned_in(self, years: tuple[int, int] | None) -> YearClasses:
        """The class that recruits in year 1 is the least known, so it counts only if `years` reach it."""
        past = self.model.assessment
        recruits = self._recruits_to_year_1(past) if years else past.recruits
        recruits = recruits[past.ages[0] :]  # the earlier ones were spawned before the first year
        ssb, spawned = past.ssb[: len(recruits)], past.years[: len(recruits)]
        first, last = years or (past.years[0], past.years[-1])
        is_used = (spawned >= first) & (spawned <= last) & (ssb > 0) & (recruits > 0)
        if not is_used.any():
            raise InputError(f"The assessment has no year class that was spawned in {first}–{last}.")
        return YearClasses(spawned[is_used], ssb[is_used], recruits[is_used], self.curves)

    def _recruits_to_year_1(self, past: Assessment) -> Array:
        """With those of year 1 if the file has estimated them. A draw with none of its own takes the best estimate."""
        if not self.model.conditioning.knows_first_recruits() or past.next_numbers is None:
            return past.recruits
        year_1 = np.nan_to_num(past.next_numbers[:1], nan=self.model.assessment.survivors[0])
        return np.concatenate([past.recruits, year_1])
