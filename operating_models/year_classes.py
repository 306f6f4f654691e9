"""What an assessment's year classes say of its stock–recruit curve, and of B_lim."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse import Array, Fit, Lanes, bootstrap_fits, fit_curve

LOWEST = 3  # so many stocks are averaged for B_lim


@dataclass(frozen=True)
class YearClasses:
    """SSB, and the recruits that it gave.

    Args:
        years: The years of spawning.
        ssb: In tonnes, (years,).
        recruits: In thousands, (years,).
        curves: The names of the curves to fit.
        fixed_b: The b of a single curve, or the hockey stick's among several, if it is not to be fitted.
        resample: Whether each of `drawn_fits` is fitted to a bootstrap sample of the year classes.
        by_draw: The SSB and recruits of each drawn history, both (years, draws), if there are any.
    """

    years: Array
    ssb: Array
    recruits: Array
    curves: tuple[str, ...]
    fixed_b: float | None = None
    resample: bool = True
    by_draw: tuple[Array, Array] | None = None

    @cached_property
    def fit(self) -> Fit:
        """The likeliest of the curves."""
        fits = [fit_curve(self.ssb, self.recruits, name, self._fixed_b.get(name)) for name in self.curves]
        return max(fits, key=lambda fit: float(fit.log_likelihood))

    @cached_property
    def drawn_fits(self) -> Fit:
        """A fit for each draw, with parameters of shape (draws,)."""
        ssb, recruits = self.by_draw or (self.ssb, self.recruits)
        return bootstrap_fits(ssb, recruits, self.curves, fixed_b=self._fixed_b, resample=self.resample)

    def innovations(self, draws: Array | None, rho: Lanes, replicates: int) -> Array:
        """The independent parts of the log residuals e, scaled to a mean of 0 and a variance of 1: (years, replicates).

        They are e(t) − rho · e(t−1), and √(1 − rho²) · e for the first year (the Prais–Winsten transformation).

        Args:
            draws: Each replicate's draw, (replicates,), or None for the one best fit.
            rho: The autocorrelation of the residuals.
            replicates: How many there are.
        """
        curve = self.fit.curve if draws is None else self.drawn_fits.curve.map(lambda values: values[draws])
        if draws is None or self.by_draw is None:
            ssb, recruits = self.ssb[:, None], self.recruits[:, None]
        else:
            ssb, recruits = (table[:, draws] for table in self.by_draw)
        residuals = np.log(recruits / curve(ssb))
        innovations = np.vstack([np.sqrt(1 - rho**2) * residuals[:1], residuals[1:] - rho * residuals[:-1]])
        standard = (innovations - innovations.mean(axis=0)) / np.maximum(innovations.std(axis=0), 1e-12)
        return np.broadcast_to(standard, (len(standard), replicates))

    @property
    def lowest_good(self) -> float:
        """The mean of the three lowest SSBs that gave more than the median recruitment, to six digits."""
        good = self.ssb[self.recruits > np.median(self.recruits)]
        lowest = np.sort(good if good.size else self.ssb)[:LOWEST]
        return float(f"{lowest.mean():.6g}")

    @property
    def hockey_break(self) -> float:
        """The SSB below which recruitment falls, or the lowest seen if it never did."""
        return float(fit_curve(self.ssb, self.recruits, "hockey_stick").curve.b)

    @cached_property
    def _fixed_b(self) -> dict[str, float]:
        """By the name of the curve."""
        if not self.fixed_b:
            return {}
        name = self.curves[0] if len(self.curves) == 1 else "hockey_stick"
        return {name: self.fixed_b}
