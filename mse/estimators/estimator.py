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
from mse.observation.errors import Observation
from mse.population.model import OperatingModel

RETRO_YEARS = 5  # over which a retrospective bias fades


class Evidence(NamedTuple):
    """What an estimator is given. A real assessment takes from `truth` its biology and selection only."""

    data: Data
    truth: AgeEstimate  # on 1 January of the last survey year
    points: ReferencePoints
    noise: Noise  # that year's draws
    memory: Any  # what the estimator asked to keep last time; None at first


class Assessed(NamedTuple):
    """What an estimator returns."""

    estimate: Estimate  # it must be finite in every lane, the failed ones too
    failed: Array | None = None  # lanes whose fit failed: they repeat their last advice
    memory: Any = None  # comes back in the next `Evidence`
    year: int | None = None  # of the estimate, if not `data.survey_year`: from the year before that to the advice year


class Standing(NamedTuple):
    """How an estimator stands to the assessment in the user's file."""

    is_own: bool  # it repeats that assessment; otherwise it is a stand-in
    lacks: tuple[str, ...]  # what it lacks of it, in short phrases
    ratio: float | None = None  # its last SSB ÷ the file's, from the data alone; None if it has found none
    conditioned_ratio: float | None = None  # likewise, once it has been conditioned on the file's history


@dataclass(frozen=True, kw_only=True)
class Estimator(Parameters, ABC):
    """The assessment in the management procedure. A subclass needs only `__call__`.

    Its class attributes and other methods declare what it needs and what it offers. The framework goes by those, and
    never by an estimator's type or by the names of its fields.
    """

    group: ClassVar[str] = "estimator"

    # What it needs
    needs: ClassVar[frozenset[str]] = frozenset()  # of the model: "ages", "lengths"
    reads_one_survey: ClassVar[bool] = False  # that of `observation=survey`, which sees the whole stock
    reads_truth: ClassVar[bool] = False  # in place of any data; `evidence.truth` then has its past SSB and F too
    uses_points: ClassVar[bool] = False  # reads `evidence.points`, which must then follow the gear

    # What it offers
    is_exact: ClassVar[bool] = False  # its estimate is the true stock
    gives_ages: ClassVar[bool] = True  # its estimate has numbers at age, which most keys of `forecast` act on
    fits_real_data: ClassVar[bool] = False  # it can be fitted to a stock's real catch and surveys
    in_words: ClassVar[str] = ""  # for reports, with parameters in braces; the docstring's first line by default

    @abstractmethod
    def __call__(self, evidence: Evidence) -> Assessed:
        """The stock on 1 January of the last survey year, in every lane."""

    @property
    def effort(self) -> int:
        """About how many times longer it makes a year of the loop. Work is shared out by it."""
        return 1

    def values_a_lane(self, ages: int, years: int) -> int:
        """About how many numbers a fit to so many ages and years holds for each lane. Chunks are sized by it."""
        return 0

    def screening_keys(self) -> dict[str, Any] | None:
        """Its keys for a fast approximation, under which a study can screen many rules; None if it has none."""
        return None

    def stress_tests(self) -> dict[str, dict[str, Any]]:
        """Errors of its own that a rule should withstand, as {description: its keys}."""
        return {}

    def standing(self, model: OperatingModel[Any], observation: Observation) -> Standing:
        """How it stands to the assessment in the `model`'s file, when it is given the data of `observation`."""
        return Standing(is_own=False, lacks=("the file's assessment model",))

    def own_description(self) -> str:
        """Sentences for reports, where `in_words` does not fit its present keys."""
        return ""

    def remedy_for_bias(self) -> str:
        """A sentence on what to try, for a run that finds its estimates far from the truth."""
        return ""


@dataclass(frozen=True, kw_only=True)
class Perfect(Estimator):
    """Knows the true stock."""

    reads_truth = True
    is_exact = True
    in_words = "Management sees the true stock."

    def __call__(self, evidence: Evidence) -> Assessed:
        """The true stock."""
        return Assessed(evidence.truth)


@dataclass(frozen=True, kw_only=True)
class Shortcut(Estimator):
    """The true stock times an autocorrelated error.

    All numbers are multiplied by (1 + bias) · exp(ε − sd²/2), where ε is normal and AR(1) from year to year.
    The comments on the fields describe the keys.

    With `retro`, numbers k years before the last survey are too high by retro · (1 − k/5), and earlier ones are right.
    That fade is our own choice. `retro` is Mohn's (1999) rho against an assessment that has converged. The usual rho
    of five peels is smaller, because it is measured against estimates that are still too high:
    the mean over k = 1…5 of (1 + retro) ÷ (1 + retro · (1 − k/5)) − 1, which is 0.11 for a `retro` of 0.2.
    """

    reads_truth = True
    in_words = "A shortcut: the true stock times an error, with a log SD of {sd} and an autocorrelation of {rho}."

    sd: NonNegative = 0.2  # of the log error
    rho: Correlation = 0.5  # from one year to the next
    bias: Bias = 0.0  # 0.1 sees 10 % too many fish
    age_sd: tuple[NonNegative, ...] = ()  # a further error at each age; the last holds for the older ones
    retro: Bias = 0.0  # the last numbers are so much too high and F too low; five peels show about 0.6 of it

    def __call__(self, evidence: Evidence) -> Assessed:
        """The true stock with this year's errors."""
        estimate, noise = evidence.truth, evidence.noise
        if any(self.age_sd) or self.retro:
            estimate = self._distorted(estimate, noise)
        error = (1 + self.bias) * noise.lognormal("assessment", self.sd, rho=self.rho)
        return Assessed(estimate.scaled(error))

    def stress_tests(self) -> dict[str, dict[str, Any]]:
        """It reads no survey, so a bias stands for one that creeps."""
        return {"SSB overestimated by 20 %": {"bias": 0.2}}

    def _distorted(self, truth: AgeEstimate, noise: Noise) -> AgeEstimate:
        """With the errors at age, and the retrospective bias."""
        numbers = truth.seasons[0].numbers
        ages = len(numbers)
        sd_by_age = (0.0,) if noise.quiet or not self.age_sd else self.age_sd
        sd = np.take(sd_by_age, range(ages), mode="clip")[:, None]
        age_error = np.exp(sd * noise.normal("assessment at age", ages=ages) - sd**2 / 2)

        years_ago = np.arange(len(truth.past_recruits))[::-1, None]
        recruits = truth.past_recruits * self._retro_factor(years_ago)
        recruits[-1] *= age_error[0]
        true_ssb = truth.past_ssb
        return replace(
            truth.holding(numbers=numbers * age_error * (1 + self.retro)),
            last_f=[f / (1 + self.retro) for f in truth.last_f],
            past_recruits=recruits,
            past_ssb=(lambda ago: true_ssb(ago) * self._retro_factor(ago)) if true_ssb else None,
        )

    def _retro_factor(self, years_ago: Array | int) -> Array:
        """Estimated ÷ true numbers, so many years before the last survey."""
        return 1 + self.retro * np.clip(1 - years_ago / RETRO_YEARS, 0, 1)
