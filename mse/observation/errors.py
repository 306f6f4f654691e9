"""The keys of `observation`: the errors in surveys and catch reports."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.former_names import FormerNames
from mse.base.noise import Noise
from mse.base.parameters import Bias, Correlation, NonNegative, Parameters, Positive
from mse.observation.recorder import Recorder
from mse.observation.series import SeriesModel
from mse.observation.survey import Survey
from mse.population.model import OperatingModel


@dataclass(frozen=True, kw_only=True)
class Observation(Parameters, FormerNames):
    """Errors in the data; none by default. Surveys see the whole stock on 1 January.

    Each SD is that of a logarithm, and each error has a mean of one. The comments on the fields describe the keys.
    """

    group: ClassVar[str] = "observation"
    _former_names: ClassVar[Mapping[str, str]] = {"logbook": "own_recorders"}
    # The kind of data that each key's error is in. A key has no effect on advice that never reads those.
    _read_through: ClassVar[Mapping[str, str]] = {
        "index_sd": "index",
        "index_rho": "index",
        "index_bias": "index",
        "hyperstability": "index",
        "creep": "index",
        "index_age_sd": "index at age",
        "catch_sd": "catch",
        "catch_bias": "catch",
        "catch_age_sd": "catch at age",
        "length_sd": "lengths",
    }

    index_sd: NonNegative = 0.0  # the survey's year effect, common to all ages
    index_rho: Correlation = 0.0  # of that effect, from one year to the next
    index_bias: Bias = 0.0  # catchability less one: 0.1 sees 10 % too many fish
    hyperstability: Positive = 1.0  # the index follows biomass to this power; below 1 it hides a decline
    creep: Bias = 0.0  # the yearly rise in every survey's catchability, from year 1
    index_age_sd: NonNegative = 0.0  # further error at each age
    catch_sd: NonNegative = 0.0  # error in the reported catch, common to all ages
    catch_bias: Bias = 0.0  # −0.2: a fifth of the catch goes unreported
    catch_age_sd: NonNegative = 0.0  # sampling error at each age
    length_sd: NonNegative = 0.0  # error in the mean length of the catch

    def survey_error(self, relative_biomass: Array, noise: Noise) -> Lanes:
        """Index ÷ biomass, one value a lane: (1 + bias) · exp(ε − sd²/2) · (B/B₀)^(hyperstability − 1).

        Args:
            relative_biomass: B/B₀, the biomass as a share of that in the last year of the history, (lanes,).
            noise: This year's draws. ε is normal, and AR(1) from year to year.
        """
        error = (1 + self.index_bias) * noise.lognormal("survey", self.index_sd, rho=self.index_rho)
        if self.hyperstability == 1:
            return error
        return error * np.maximum(relative_biomass, 1e-12) ** (self.hyperstability - 1)

    def catch_error(self, noise: Noise) -> Lanes:
        """Reported ÷ true catch, one value a lane, from this year's `noise`."""
        return (1 + self.catch_bias) * noise.lognormal("reported catch", self.catch_sd)

    def sample_survey(self, numbers: Array, noise: Noise) -> Array:
        """The surveyed `numbers`, (ages, lanes) in thousands, with an independent error at each age."""
        return numbers * noise.lognormal("survey at age", self.index_age_sd, ages=len(numbers))

    def sample_catch(self, caught: Array, noise: Noise) -> Array:
        """The numbers `caught`, (ages, lanes) in thousands, with an independent error at each age."""
        return caught * noise.lognormal("catch at age", self.catch_age_sd, ages=len(caught))

    def length_error(self, noise: Noise) -> Lanes:
        """Measured ÷ true mean length of the catch, one value a lane."""
        return noise.lognormal("mean length", self.length_sd)

    def series_models(self, model: OperatingModel[Any]) -> list[SeriesModel]:
        """The named series that are observed of this model: the catch, and then each survey.

        Here there are none, and the catch and one survey of the whole stock take their place.
        """
        return []

    def continuing_surveys(self, model: OperatingModel[Any]) -> list[SeriesModel]:
        """Those of the named surveys that go on into the projection."""
        return [series for series in self.series_models(model)[1:] if series.lead is not None]

    def index_weights(self, model: OperatingModel[Any]) -> dict[str, Array]:
        """By named survey, kg at each of its ages: the last year's, so that a later value can be weighed alike."""
        by_survey = {}
        for series in self.series_models(model)[1:]:
            fixed = series.fixed_weights
            by_survey[series.survey.name] = last_stock_weights(model, series.survey) if fixed is None else fixed
        return by_survey

    def own_recorders(self, model: OperatingModel[Any], noise: Noise, lanes: int) -> list[Recorder] | None:
        """A recorder for each of the `series_models`, if there are any, for a chunk with this noise and these lanes."""
        return None

    def unread_keys(self, read: set[str]) -> list[str]:
        """The keys whose errors lie in none of the kinds of data that the advice has `read`."""
        kinds = vars(type(self)).get("_read_through", {})  # a subclass may put a key to another use
        return [self.key(name) for name, kind in kinds.items() if kind not in read]


def last_stock_weights(model: OperatingModel[Any], survey: Survey) -> Array:
    """kg in the stock at the survey's ages, in the last year of the history."""
    stock = model.past[-1][0].exposed
    return stock.table(stock.weight)[survey.ages - model.conditioning.first_age(), 0]
