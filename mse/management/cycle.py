"""When advice is given, and in what form."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from mse.base.parameters import Count, NonNegative, Parameters
from mse.population.fishing import F_CAP

Lag = Annotated[int, Field(ge=0, le=5)]


@dataclass(frozen=True, kw_only=True)
class AdviceCycle(Parameters):
    """When advice is given and in what form. By default every year, at once, and as the rule gives it."""

    group: ClassVar[str] = "advice"

    data_lag: Lag = 0  # years from the last data to the assessment
    advice_lag: Lag = 0  # years from the assessment to the year that its advice is for
    interval: Count | None = None  # years for which advice stands; the rule's own by default
    tac: bool | None = None  # turn F into a TAC; by default whenever knowledge is imperfect or TACs are limited
    basis: Literal["catch", "landings"] = "catch"  # what a TAC counts: all removals, or landings
    agreed: tuple[NonNegative, ...] = ()  # TACs already set for years 1, 2, …
    last_tac: NonNegative | None = None  # the TAC of year 0; the reported catch by default
    f_cap: Annotated[float, Field(gt=0, le=20)] = F_CAP  # the highest F of one season

    @property
    def lag(self) -> int:
        return self.data_lag + self.advice_lag

    @property
    def catch_lag(self) -> int:
        """Years from the last reported catch to the advice."""
        return self.advice_lag + max(self.data_lag, 1)
