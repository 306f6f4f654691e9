"""How the fleet departs from its orders."""

from dataclasses import dataclass
from typing import ClassVar

from mse.base.arrays import Lanes
from mse.base.noise import Noise
from mse.base.parameters import Bias, Correlation, NonNegative, Parameters


@dataclass(frozen=True, kw_only=True)
class Implementation(Parameters):
    """Error in the catch taken under a TAC, or in the F exerted otherwise; none by default."""

    group: ClassVar[str] = "implementation"

    sd: NonNegative = 0.0  # of the log error
    rho: Correlation = 0.0  # from one year to the next
    bias: Bias = 0.0  # 0.1 overshoots by 10 %
    effort_cap: NonNegative | None = None  # the highest F of a year; the fishery closes when it is reached

    def error(self, noise: Noise) -> Lanes:
        """Taken ÷ ordered, for this year."""
        return (1 + self.bias) * noise.lognormal("implementation", self.sd, rho=self.rho)
