"""What continues a series of observations, and what it has seen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.noise import Noise
from mse.observation.survey import Survey
from mse.population.fishing import Year

LEAST = 1e-300  # stands for none in a logarithm


class VarianceLink(NamedTuple):
    """A variance that follows the prediction μ, as α · μ^β (Breivik, Nielsen and Berg 2021).

    The variance of the log is then log(1 + α · μ^(β − 2)) ÷ weight. The tables are (ages, draws), and β is NaN at an
    age with no link.
    """

    log_alpha: Array
    beta: Array
    weight: Array

    def sd(self, log_predicted: Array) -> Array:
        """Of the log of an observation."""
        return np.sqrt(np.logaddexp(0, self.log_alpha + (self.beta - 2) * log_predicted) / self.weight)


@dataclass(frozen=True, eq=False)
class SeriesModel:
    """A series, and the model that continues it: log value = log q + power · log expected + normal error.

    The tables are (ages, draws), with one column if all draws are alike.

    Args:
        survey: The real values.
        weighed: Those in biomass, (years,): summed with the `stock` weights, and with those of the `catch`. They are
            NaN in a year without a survey.
        log_q: Log catchability. It is NaN at an age that was never seen.
        sd: Of the error. At an age with a `link`, this is only its recent size.
        rho: The error's correlation with that of the age before.
        lead: Years by which its values come before the catch's. None if it has ended.
        creep: The yearly rise in its catchability.
        weights: What sums it into one index: one of `weighed`, `numbers`, or its own kg at each age.
        power: None stands for 1.
        link: Makes the SD follow the prediction.
        correlations: Between all its ages, (ages, ages), in place of `rho`.
        has_known_variance: Whether its weights are 1 ÷ a known variance, and not relative.
        interval: The years from one of its values to the next.
    """

    survey: Survey
    weighed: dict[str, Array]
    log_q: Array
    sd: Array
    rho: Array
    lead: int | None
    creep: float = 0.0
    weights: str | tuple[float, ...] = "stock"
    power: Array | None = None
    link: VarianceLink | None = None
    correlations: Array | None = None
    has_known_variance: bool = False
    interval: int = 1

    @property
    def biomass(self) -> Array:
        """The real values as one index, (years,). It is NaN in a year without a survey."""
        if self.fixed_weights is not None:
            return self.survey.summed(self.fixed_weights[:, None])
        return self.weighed.get(str(self.weights), np.zeros(0))

    @property
    def fixed_weights(self) -> Array | None:
        """What each of its rows counts for in the index, (ages or 1,). None if that is a weight of the stock's."""
        rows = len(self.survey.values)
        if self.weights == "numbers" or not len(self.survey.ages):  # an index of a total is weighed already
            return np.ones(rows)
        if isinstance(self.weights, tuple):
            return np.array(self.weights).take(range(rows), mode="clip")
        return None

    def of_replicates(self, once: Noise) -> "SeriesModel":
        """With a column for each replicate, that of its own draw; without noise, with the median one."""

        def drawn(table: Array) -> Array:
            if once.quiet or table.shape[1] == 1:
                return np.median(table, axis=1, keepdims=True)
            return table[:, once.by_replicate.past(table.shape[1])]

        return replace(
            self,
            log_q=drawn(self.log_q),
            sd=drawn(self.sd),
            rho=drawn(self.rho),
            power=None if self.power is None else drawn(self.power),
            link=self.link and VarianceLink(*map(drawn, self.link)),
        )

    def unweighted(self) -> "SeriesModel":
        """With the SD that a weight of 1 gives. A known variance stays as it is."""
        if self.has_known_variance:
            return self
        link = self.link and self.link._replace(weight=np.ones_like(self.link.weight))
        return replace(self, sd=self.sd * self.survey.recent_weights[:, None] ** 0.5, link=link)

    def expected(self, first_age: int, fished: Year, numbers: Array) -> Array:
        """What a survey would see of a simulated year with a catchability of 1, (its ages or 1, lanes).

        Args:
            first_age: The stock's youngest age.
            fished: The year.
            numbers: Thousands on 1 January, (ages, lanes), with any error at age that all surveys share.
        """
        totals = {"ssb": "ssb", "total_catch": "catch", "total_landings": "landings"}
        if self.survey.measures in totals:
            return fished.value(totals[self.survey.measures])[None]
        stock = fished[0].exposed
        f = sum(season.exposed.table(season.exposed.selection) * season.f for season in fished)
        m = sum(season.exposed.table(season.exposed.m) for season in fished)
        selection = None
        if self.survey.measures == "fishable_biomass":  # in a closed year, the gear still says which fish count
            selection = np.where(np.sum(f, axis=0) > 0, f, stock.table(stock.selection))
        return self.survey.expected(
            first_age,
            numbers,
            f=f,
            m=m,
            weight=stock.table(stock.weight),
            catch_weight=stock.table(stock.weight_of("catch")),
            selection=selection,
        )

    def sample(self, expected: Array, level: Lanes, noise: Noise) -> Array:
        """One year's values, (ages, lanes). Their median is the prediction, as in the assessment's likelihood.

        Args:
            expected: What it would see with a catchability of 1, (ages, lanes).
            level: The factor by which its catchability has changed since the fit.
            noise: The year's, with a column a replicate.
        """
        lanes = expected.shape[-1]
        if self.power is not None:
            expected = np.maximum(expected, 0) ** _widened(self.power, lanes)
        deviates = self._deviates(noise)
        if self.link is None:
            return expected * level * _widened(np.exp(self.log_q + self.sd * deviates), lanes)
        predicted = expected * level * _widened(np.exp(self.log_q), lanes)
        link = VarianceLink(*(_widened(table, lanes) for table in self.link))
        with np.errstate(invalid="ignore"):
            linked_sd = link.sd(np.log(np.maximum(predicted, LEAST)))
        sd = np.where(np.isnan(link.beta), _widened(self.sd, lanes), linked_sd)
        return predicted * np.exp(sd * _widened(deviates, lanes))

    def errors(self, noise: Noise) -> Array:
        """Seen ÷ true at a constant SD, (ages, replicates). `sample` also applies the power and the link."""
        return np.exp(self.log_q + self.sd * self._deviates(noise))

    def _deviates(self, noise: Noise) -> Array:
        """Standard normal, and correlated between ages, (ages, replicates)."""
        independent = noise.normal(f"survey {self.survey.name}", ages=len(self.sd))
        if self.correlations is not None:
            return np.linalg.cholesky(self.correlations) @ independent
        deviates = list(independent)
        for age in range(1, len(deviates)):
            deviates[age] = self.rho[age] * deviates[age - 1] + np.sqrt(1 - self.rho[age] ** 2) * deviates[age]
        return np.array(np.broadcast_arrays(*deviates))


def _widened(table: Array, lanes: int) -> Array:
    """From a column a replicate, or one for all, to a column a lane."""
    return table if table.shape[-1] == lanes else np.tile(table, lanes // table.shape[-1])


class Series(NamedTuple):
    """All that one series has seen: its real values, and then the simulated ones."""

    real: Survey
    first: int  # the calendar year of the first simulated values
    simulated: Array  # (years, ages, lanes)

    @property
    def last(self) -> int:
        """The calendar year of its last values."""
        return self.first + len(self.simulated) - 1 if len(self.simulated) else int(self.real.years.max(initial=0))
