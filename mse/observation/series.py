"""What continues a series of observations, and what it has seen."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.noise import Noise
from mse.observation.survey import Survey


@dataclass(frozen=True, eq=False)
class SeriesModel:
    """A series, and what continues it. The tables have a row an age, and a column for each past, or for all."""

    survey: Survey
    weighed: dict[str, Array]  # its real values, summed with the `stock` weights and with those of the `catch`
    log_q: Array  # NaN at an age that was never seen
    sd: Array
    rho: Array  # with the age before
    lead: int | None  # years by which its values come before the catch's; None if it has ended
    creep: float = 0.0
    weights: str = "stock"

    @property
    def biomass(self) -> Array:
        return self.weighed.get(self.weights, np.zeros(0))

    def of_replicates(self, once: Noise) -> "SeriesModel":
        """With the columns of their own pasts; without noise, with the middle ones."""

        def own(table: Array) -> Array:
            if once.quiet or table.shape[1] == 1:
                return np.median(table, axis=1, keepdims=True)
            return table[:, once.by_replicate.past(table.shape[1])]

        return replace(self, log_q=own(self.log_q), sd=own(self.sd), rho=own(self.rho))

    def errors(self, noise: Noise) -> Array:
        """Seen ÷ true. Their median is the catchability, as in an assessment's likelihood."""
        draws = list(noise.normal(f"survey {self.survey.name}", ages=len(self.sd)))
        for age in range(1, len(draws)):
            draws[age] = self.rho[age] * draws[age - 1] + np.sqrt(1 - self.rho[age] ** 2) * draws[age]
        return np.exp(self.log_q + self.sd * np.array(np.broadcast_arrays(*draws)))


class Series(NamedTuple):
    """All that one fleet has seen."""

    real: Survey
    first: int  # the calendar year of the first simulated values
    simulated: Array  # (years, ages, lanes)

    @property
    def last(self) -> int:
        return self.first + len(self.simulated) - 1 if len(self.simulated) else int(self.real.years.max(initial=0))
