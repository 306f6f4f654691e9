"""Stock–recruit curves. Spawners are in tonnes and recruits in thousands; `a` and `b` may vary by lane."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Self

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.compiled.elementary import exp_of
from mse.base.errors import unknown


@dataclass(frozen=True)
class Curve(ABC):
    """Recruits R (thousands) from spawning biomass S (t). `Curve.of` gives one of ours.

    Args:
        a: The scale of the curve: one number, or one a lane.
        b: Its shape, likewise. Each subclass gives its formula.
    """

    a: Lanes
    b: Lanes

    @staticmethod
    def of(name: str, a: Lanes, b: Lanes) -> "Curve":
        """The curve of this name.

        Args:
            name: `ricker` is a·S·exp(−b·S), `beverton_holt` is a·S / (b + S), and `hockey_stick` is a·min(S, b).
            a: Thousands of recruits a tonne at low SSB; for `beverton_holt`, the most recruits.
            b: In tonnes; for `ricker`, in 1 / tonnes.
        """
        if name not in CURVES:
            raise unknown("stock–recruit curve", name, CURVES)
        return CURVES[name](a, b)

    def map(self, change: Callable[[Array], Array]) -> Self:
        """The curves of other lanes, as `change` picks them from each parameter."""
        return replace(self, **{field.name: change(getattr(self, field.name)) for field in fields(self)})

    @abstractmethod
    def __call__(self, ssb: Lanes) -> Array:
        """Recruits from this spawning biomass."""

    @abstractmethod
    def equilibrium(self, spr: Lanes) -> Array:
        """Recruits that replace themselves when each gives `spr` kg of spawners; 0 where none can."""


class Ricker(Curve):
    """R = a·S·exp(−b·S), from Ricker (1954)."""

    def __call__(self, ssb: Lanes) -> Array:
        return np.asarray(self.a * ssb * np.exp(-self.b * ssb))

    def equilibrium(self, spr: Lanes) -> Array:
        return np.asarray(np.log(np.maximum(self.a * spr, 1)) / (self.b * spr))


class BevertonHolt(Curve):
    """R = a·S / (b + S), from Beverton and Holt (1957)."""

    def __call__(self, ssb: Lanes) -> Array:
        return np.asarray(self.a * ssb / np.maximum(self.b + ssb, np.finfo(float).tiny))

    def equilibrium(self, spr: Lanes) -> Array:
        return np.asarray(np.maximum(self.a - self.b / spr, 0))


class HockeyStick(Curve):
    """R = a·min(S, b), which ICES calls segmented regression."""

    def __call__(self, ssb: Lanes) -> Array:
        return np.asarray(self.a * np.minimum(ssb, self.b))

    def equilibrium(self, spr: Lanes) -> Array:
        return np.where(self.a * spr >= 1, self.a * self.b, 0.0)


CURVES: dict[str, type[Curve]] = {
    "ricker": Ricker,
    "beverton_holt": BevertonHolt,
    "hockey_stick": HockeyStick,
}


@dataclass(frozen=True)
class Mixture(Curve):
    """One of `CURVES` in each lane."""

    kind: Array  # a position in `CURVES`

    def __call__(self, ssb: Lanes) -> Array:
        """All three in one formula, which is much faster than choosing among them."""
        decline, half, saturates, plateau = self._terms
        return self.a * np.minimum(ssb, plateau) * exp_of(decline * ssb) / (half + saturates * ssb)

    def equilibrium(self, spr: Lanes) -> Array:
        with np.errstate(divide="ignore", invalid="ignore"):  # in lanes of another kind
            return np.choose(self.kind, [curve(self.a, self.b).equilibrium(spr) for curve in CURVES.values()])

    @cached_property
    def _terms(self) -> tuple[Array, ...]:
        """Each curve's own term in its lanes, and a neutral value in the others."""
        is_ricker, is_beverton_holt, is_hockey_stick = (self.kind == kind for kind in range(len(CURVES)))
        decline = -self.b * is_ricker
        half = np.where(is_beverton_holt, self.b + np.finfo(float).tiny, 1.0)
        saturates = 1.0 * is_beverton_holt
        plateau = np.where(is_hockey_stick, self.b, np.inf)
        return decline, half, saturates, plateau
