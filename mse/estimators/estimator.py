"""Estimators turn data into a belief about the stock. Here are the two that fit nothing."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.noise import Noise
from mse.base.parameters import Bias, Correlation, NonNegative, Parameters
from mse.management.estimate import AgeEstimate, Estimate
from mse.management.points import ReferencePoints
from mse.observation.data import Data

RETRO_YEARS = 5  # over which a retrospective bias fades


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
    year: int | None = None  # of the estimate, if not `data.survey_year`


@dataclass(frozen=True, kw_only=True)
class Estimator(Parameters, ABC):
    group: ClassVar[str] = "estimator"
    needs: ClassVar[frozenset[str]] = frozenset()  # of the model: "ages", "lengths"
    reads_one_survey: ClassVar[bool] = False  # that of `observation=survey`, which sees the whole stock
    uses_points: ClassVar[bool] = False  # reads `evidence.points`, which must then follow the gear
    in_words: ClassVar[str] = ""  # as a rule's

    @abstractmethod
    def __call__(self, evidence: Evidence) -> Assessed:
        """The stock on 1 January of the last survey year."""

    @property
    def effort(self) -> int:
        """About how many times longer it makes a year of the loop. Work is shared out by it."""
        return 1

    def values_a_lane(self, ages: int, years: int) -> int:
        """About how many numbers a fit to so many years holds for each lane. Chunks are sized by it."""
        return 0


@dataclass(frozen=True, kw_only=True)
class Perfect(Estimator):
    """Knows the true stock."""

    in_words = "Management sees the true stock."

    def __call__(self, evidence: Evidence) -> Assessed:
        return Assessed(evidence.truth)


@dataclass(frozen=True, kw_only=True)
class Shortcut(Estimator):
    """The true stock times an autocorrelated error."""

    in_words = "A shortcut: the true stock times an error, with a log SD of {sd} and an autocorrelation of {rho}."

    sd: NonNegative = 0.2  # of the log error
    rho: Correlation = 0.5  # from one year to the next
    bias: Bias = 0.0  # 0.1 sees 10 % too many fish
    age_sd: tuple[NonNegative, ...] = ()  # a further error at each age; the last holds for the older ones
    retro: Bias = 0.0  # Mohn's rho: the last numbers are so much too high and F too low, and earlier years less so

    def __call__(self, evidence: Evidence) -> Assessed:
        estimate, noise = evidence.truth, evidence.noise
        if any(self.age_sd) or self.retro:
            numbers = estimate.seasons[0].numbers
            sd = np.take(self.age_sd or [0.0], range(len(numbers)), mode="clip")[:, None] * (not noise.quiet)
            by_age = np.exp(sd * noise.normal("assessment at age", ages=len(numbers)) - sd**2 / 2)
            fading = np.clip(1 - np.arange(len(estimate.past_recruits))[::-1] / RETRO_YEARS, 0, 1)[:, None]
            recruits = estimate.past_recruits * (1 + self.retro * fading)
            recruits[-1] *= by_age[0]
            estimate = replace(estimate, last_f=[f / (1 + self.retro) for f in estimate.last_f], past_recruits=recruits)
            estimate = estimate.holding(numbers=numbers * by_age * (1 + self.retro))
        return Assessed(estimate.scaled((1 + self.bias) * noise.lognormal("assessment", self.sd, rho=self.rho)))
