"""When advice is given, and in what form."""

from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

from pydantic import Field

from mse.base.errors import InputError
from mse.base.parameters import Count, NonNegative, Parameters
from mse.population.fishing import F_CAP

LONGEST_LAG = 5
Lag = Annotated[int, Field(ge=0, le=LONGEST_LAG)]


@dataclass(frozen=True, kw_only=True)
class AdviceCycle(Parameters):
    """When advice is given and in what form. By default every year, at once, and as the rule gives it."""

    group: ClassVar[str] = "advice"

    year: Count | None = None  # the calendar year that the first advice is for; the lags then follow from it
    data_lag: Lag = 0  # years from the last survey to the assessment; the last catch is always at least one before
    advice_lag: Lag = 0  # years from the assessment to the year that its advice is for
    interval: Count | None = None  # years for which advice stands; the rule's own by default
    tac: bool | None = None  # turn F into a TAC; by default whenever knowledge is imperfect or TACs are limited
    basis: Literal["catch", "landings"] = "catch"  # what a TAC counts: all removals, or landings
    agreed: tuple[NonNegative, ...] = ()  # TACs already set for years 1, 2, …; with `year`, for those just before it
    last_tac: NonNegative | None = None  # the TAC of year 0; the reported catch by default
    f_cap: Annotated[float, Field(gt=0, le=20)] = F_CAP  # the highest F of one season

    @property
    def lag(self) -> int:
        """Years from the last survey on 1 January to the advice."""
        return self.data_lag + self.advice_lag

    @property
    def catch_lag(self) -> int:
        """Years from the last reported catch to the advice.

        A year's catch is reported only after that year, so a data lag of 0 gives the same as one of 1. An assessment
        in 2025 has the catch of 2024 under both, and the survey of January 2025 only under the first.
        """
        return self.advice_lag + max(self.data_lag, 1)

    def dated(self, first_year: int, is_first_year_estimated: bool = True) -> "AdviceCycle":
        """With the lags that make the advice for `year` the first to use all the data, and no later ones.

        The last agreed TAC is that of the year before the advice. If the first falls in the last year of the data,
        it becomes `last_tac`: that year's catch is known, so its TAC is only what changes are measured from.

        Args:
            first_year: The calendar year that follows the last catch data.
            is_first_year_estimated: Whether the data say anything of that year. If not, a forecast through it starts
                from the year before, as it does under `advice=ices`.
        """
        if self.year is None:
            return self
        last_year = first_year - 1
        catch_lag = self.year - last_year
        if not 1 <= catch_lag <= LONGEST_LAG + 1:
            data = "This model has no calendar" if first_year == 1 else f"The catch data end in {last_year}"
            raise InputError(
                f"{data}, so advice.year should be from {first_year} to {first_year + LONGEST_LAG}, not {self.year}."
            )
        agreed, last_tac = self.agreed, self.last_tac
        if len(agreed) > catch_lag:
            raise InputError(
                f"advice.agreed has {len(agreed)} TACs, which end with that of {self.year - 1}, the year before "
                f"advice.year. The catch data end in {last_year}, so leave out those before that year."
            )
        if len(agreed) == catch_lag:
            if last_tac is not None:
                raise InputError(f"advice.agreed and advice.last_tac each give the TAC of {last_year}. Give one.")
            last_tac, agreed = agreed[0], agreed[1:]
        elif agreed and len(agreed) < catch_lag - 1:
            raise InputError(
                f"advice.year={self.year} needs a TAC in advice.agreed for each year from {first_year} to "
                f"{self.year - 1}, and there {'is' if len(agreed) == 1 else 'are'} only {len(agreed)}."
            )
        least_data_lag = int(catch_lag > 1 and not is_first_year_estimated)
        data_lag = min(max(self.data_lag, least_data_lag), catch_lag)
        return self.but(data_lag=data_lag, advice_lag=catch_lag - max(data_lag, 1), agreed=agreed, last_tac=last_tac)
