"""What an assessment's year classes say of its stock–recruit curve, and of B_lim."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse import Array, Curve, Fit, Lanes, bootstrap_fits, fit_curve

LOWEST = 3  # so many stocks are averaged for B_lim


@dataclass(frozen=True)
class YearClasses:
    """SSB, and the recruits that it gave. `fixed_b` is the b of a single curve, or the hockey stick's among several."""

    years: Array
    ssb: Array
    recruits: Array
    curves: tuple[str, ...]
    fixed_b: float | None = None
    resample: bool = True  # draws are bootstrap fits
    own: tuple[Array, Array] | None = None  # the SSB and recruits of each plausible past, a column each

    @cached_property
    def fit(self) -> Fit:
        """The likeliest of the curves."""
        fits = (fit_curve(self.ssb, self.recruits, name, self._fixed.get(name)) for name in self.curves)
        return max(fits, key=lambda fit: float(fit.log_likelihood))

    @cached_property
    def draws(self) -> Fit:
        pairs = self.own or (self.ssb, self.recruits)
        return bootstrap_fits(*pairs, self.curves, fixed_b=self._fixed, resample=self.resample)

    def innovations(self, own: Array | None, rho: Lanes, replicates: int) -> Array:
        """The log residuals of these draws, or of the one fit: without autocorrelation, and with a variance of 1."""
        curve = self.fit.curve if own is None else self.draws.curve.map(lambda values: values[own])
        is_shared = own is None or self.own is None
        ssb, recruits = (
            (x[:, None] for x in (self.ssb, self.recruits)) if is_shared else (x[:, own] for x in self.own or ())
        )
        residuals = np.log(recruits / curve(ssb))
        residuals = np.vstack([np.sqrt(1 - rho**2) * residuals[:1], residuals[1:] - rho * residuals[:-1]])
        standard = (residuals - residuals.mean(axis=0)) / np.maximum(residuals.std(axis=0), 1e-12)
        return np.broadcast_to(standard, (len(standard), replicates))

    @cached_property
    def _fixed(self) -> dict[str, float]:
        return {self.curves[0] if len(self.curves) == 1 else "hockey_stick": self.fixed_b} if self.fixed_b else {}

    @property
    def lowest_good(self) -> float:
        """The mean of the lowest SSBs that gave more than the median recruitment."""
        good = self.ssb[self.recruits > np.median(self.recruits)]
        return float(f"{np.sort(good if good.size else self.ssb)[:LOWEST].mean():.6g}")

    @property
    def hockey_break(self) -> float:
        """The SSB below which recruitment falls, or the lowest seen if it never did."""
        return float(fit_curve(self.ssb, self.recruits, "hockey_stick").curve.b)


def to_mean(sigma: Lanes) -> Lanes:
    """A lognormal fit gives the median. Left so, reference points would lie below the stock's mean levels."""
    return np.exp(sigma**2 / 2)


def mean_curve(fit: Fit) -> Curve:
    return replace(fit.curve, a=fit.curve.a * to_mean(fit.sigma))
