"""Estimators turn data into a belief about the stock. Here are the two that fit nothing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

from mse.base.arrays import Array
from mse.base.noise import Noise
from mse.base.parameters import Bias, Correlation, NonNegative, Parameters
from mse.management.estimate import AgeEstimate, Estimate
from mse.management.observation import Data
from mse.management.points import ReferencePoints


class Evidence(NamedTuple):
    """What an estimator is given. A real assessment takes from `truth` its biology and selection only."""

    data: Data
    truth: AgeEstimate  # on 1 January of the last survey year
    points: ReferencePoints
    noise: Noise
    memory: Any  # what the estimator asked to keep last time; None at first


class Assessed(NamedTuple):
    estimate: Estimate
    failed: Array | None = None  # lanes whose fit failed: they repeat their last advice
    memory: Any = None


@dataclass(frozen=True, kw_only=True)
class Estimator(Parameters, ABC):
    group: ClassVar[str] = "estimator"
    needs: ClassVar[frozenset[str]] = frozenset()  # of the model: "ages", "lengths"
    uses_points: ClassVar[bool] = False  # reads `evidence.points`, which must then follow the gear

    @abstractmethod
    def __call__(self, evidence: Evidence) -> Assessed:
        """The stock on 1 January of the last survey year."""

    def values_a_lane(self, ages: int, years: int) -> int:
        """About how many numbers a fit to so many years holds for each lane. Chunks are sized by it."""
        return 0


@dataclass(frozen=True, kw_only=True)
class Perfect(Estimator):
    """Knows the true stock."""

    def __call__(self, evidence: Evidence) -> Assessed:
        return Assessed(evidence.truth)


@dataclass(frozen=True, kw_only=True)
class Shortcut(Estimator):
    """The true stock times an autocorrelated error, the same at every age."""

    sd: NonNegative = 0.2  # of the log error
    rho: Correlation = 0.5  # from one year to the next
    bias: Bias = 0.0  # 0.1 sees 10 % too many fish

    def __call__(self, evidence: Evidence) -> Assessed:
        error = evidence.noise.lognormal("assessment", self.sd, rho=self.rho)
        return Assessed(evidence.truth.scaled((1 + self.bias) * error))
