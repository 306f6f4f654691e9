"""The short-term forecast, from the last data to the year of the advice. The loop and `mse advise` both make it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.parameters import Count, NonNegative, Parameters, Whole
from mse.management.estimate import RECRUITMENT_YEARS, AgeEstimate, Estimate, geometric_mean
from mse.population.fishing import F_CAP, Exposed, Order, Year
from mse.population.model import OperatingModel

Recruits = (
    NonNegative
    | Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    | Literal["geometric_mean", "median", "resample", "curve"]
)
IntermediateF = Annotated[float, Field(ge=0, le=F_CAP)] | Literal["last"]


class Hindsight(NamedTuple):
    """What a forecast has beside the estimate."""

    model: OperatingModel[Any]
    year: int  # of the estimate
    recent: Sequence[Year]  # up to the last year with a reported catch
    ssb: Array  # (years, lanes), up to the year before the estimate
    last_catch: Sequence[Order] = ()  # the last reported, where the forecast needs it
    reported: Sequence[Sequence[Order]] = ()  # the catch of the estimate's own year, if that is known
    expected: Sequence[Sequence[Order]] = ()  # the orders of the intermediate years
    f_cap: float = F_CAP


@dataclass(frozen=True, kw_only=True)
class Forecast(Parameters):
    """What management assumes of the years after its data."""

    group: ClassVar[str] = "forecast"

    recruits: Recruits | None = None  # thousands, or a list by year; geometric_mean (default), median, resample, curve
    recruit_years: Count | tuple[int, int] = RECRUITMENT_YEARS  # the last so many, or [first,last] calendar years
    replace_recruits: Whole = 0  # so many of the last estimated year classes give way to that assumption
    intermediate_f: IntermediateF | None = None  # an F, or last; by default the TAC is taken
    weight_years: Count | None = None  # weights, maturity and M are means of so many; as in the estimate's year
    selection_years: Count | None = None  # likewise F at age

    def validate(self) -> None:
        if isinstance(self.recruit_years, tuple):
            self.check_span("recruit_years")

    def idle_keys(self) -> dict[str, str]:
        is_level = isinstance(self.recruits, float | tuple) or self.recruits == "curve"
        return {"forecast.recruit_years": f"with forecast.recruits={self.recruits}"} if is_level else {}

    def check_model(self, model: OperatingModel[Any]) -> None:
        first, last = model.first_year() - len(model.past_recruits), model.first_year() - 1
        span, ages = self.recruit_years, len(model.past[-1][0].caught)
        if isinstance(span, tuple) and not first <= span[0] <= span[1] <= last:
            raise InputError(f"forecast.recruit_years={list(span)} is not within the assessed {first} to {last}.")
        if isinstance(span, int) and span > 1000:  # a calendar year
            raise InputError(
                f"forecast.recruit_years={span} counts years, and there are {last - first + 1}. "
                f"For a span, give [first,last], as in [{max(first, last - 9)},{last}]."
            )
        if self.recruits == "curve" and (model.recruit_age() is None or model.stock_recruit() is None):
            raise InputError("forecast.recruits=curve needs an assessment or life_history, with no density dependence.")
        if self.replace_recruits > (most := max(min(ages - 3, len(model.past) - 2), 0)):
            raise InputError(f"forecast.replace_recruits={self.replace_recruits} is more than this stock's {most}.")

    @cached_property
    def assumes_recruits(self) -> bool:
        return bool(self.recruits is not None or self.replace_recruits or self.recruit_years != RECRUITMENT_YEARS)

    @cached_property
    def is_usual(self) -> bool:
        return self == Forecast()

    @property
    def years_back(self) -> int:
        return max(self.weight_years or 0, self.selection_years or 0)

    def __call__(self, estimate: Estimate, known: Hindsight) -> Estimate:
        """The stock on 1 January of the advice year."""
        if isinstance(estimate, AgeEstimate) and self.assumes_recruits:
            estimate = replace(estimate, assumed=partial(self.assume, known))
        last_year = known.last_catch
        for orders in known.reported:
            year = estimate.forecast(orders, "catch", known.f_cap)
            estimate, last_year = year.next_year(), [Order("f", f) for f in year.f]
        if isinstance(estimate, AgeEstimate):
            estimate = self.begin(estimate, known)
            last_year = [Order("f", f) for f in estimate.last_f]
        elif self.intermediate_f == "last":
            last_year = [Order("f", f) for f in estimate.forecast(last_year, "catch", known.f_cap).f]
        for orders in known.expected:
            estimate = estimate.forecast(self.intermediate(last_year) or orders, "catch", known.f_cap).next_year()
        return estimate

    def intermediate(self, last_year: Sequence[Order]) -> list[Order]:
        """An intermediate year's orders, given the last F of each season. There are none if it takes its TAC."""
        if isinstance(self.intermediate_f, float):
            return [Order("f", self.intermediate_f / len(last_year))] * len(last_year)
        return list(last_year) if self.intermediate_f else []

    def begin(self, estimate: AgeEstimate, known: Hindsight) -> AgeEstimate:
        """The stock just after the data, with what is assumed in place of what was estimated."""
        if self.years_back:
            seasons = [self._averaged(stock, season, known.recent) for season, stock in enumerate(estimate.seasons)]
            estimate = replace(estimate, seasons=seasons)
        if not self.assumes_recruits:
            return estimate
        numbers, ahead = estimate.seasons[0].numbers.copy(), len(estimate.behind)
        for back in range(self.replaced(known)):  # by now it has met the mortality that was estimated for it
            estimated = estimate.past_recruits[-1 - back]
            survival = numbers[ahead + back] / np.maximum(estimated, 1e-100) if ahead + back else 1.0
            numbers[ahead + back] = survival * estimate.new_recruits(-back)
        spawn_at_once = np.any(estimate.seasons[0].next_recruits)
        next_recruits = estimate.new_recruits(ahead) if spawn_at_once else 0.0
        return estimate.holding(numbers=numbers, next_recruits=next_recruits)

    def replaced(self, known: Hindsight) -> int:
        """How many year classes give way. That of year 1 always does, where the assessment did not estimate it."""
        is_guess = known.year == 1 and not known.model.knows_first_recruits()
        return self.replace_recruits + is_guess if self.assumes_recruits else 0

    def assume(self, known: Hindsight, estimate: AgeEstimate, after: int) -> Lanes:
        """Thousands in the year class that comes so many years after the last estimated one."""
        if isinstance(self.recruits, float):
            return self.recruits
        if isinstance(self.recruits, tuple):
            return self.recruits[min(after - 1 + self.replaced(known), len(self.recruits) - 1)]
        if self.recruits == "curve":
            return _from_curve(known, estimate, after)
        pool = self.pool(known, estimate)
        # Advice from resampled recruits is the median of its draws, and so that of the median year class.
        return np.median(pool, axis=0) if self.recruits in ("median", "resample") else geometric_mean(pool)

    def pool(self, known: Hindsight, estimate: AgeEstimate) -> Array:
        """The year classes of `recruit_years`, (years, lanes)."""
        model, estimated = known.model, estimate.past_recruits
        if isinstance(self.recruit_years, tuple):
            first, last = np.subtract(self.recruit_years, model.first_year() - len(model.past_recruits))
            return model.past_recruits[first : last + 1]
        kept = estimated[: max(len(estimated) - self.replaced(known), 1)]
        if len(kept) < self.recruit_years and len(estimated) == len(model.past) + known.year:
            earlier = model.past_recruits[: -len(model.past)]  # from before the years that the loop holds
            kept = np.vstack([np.repeat(earlier, kept.shape[1], axis=1), kept])
        return kept[-self.recruit_years :] * estimate.scale

    def _averaged(self, stock: Exposed, season: int, recent: Sequence[Year]) -> Exposed:
        tables: dict[str, Any] = {}
        if self.weight_years:
            tables = Exposed.mean_tables([year[season].exposed.as_assumed for year in recent[-self.weight_years :]])
        if self.selection_years:  # the mean F at age over the mean F, so that a year without fishing counts for nothing
            fished = [year[season] for year in recent[-self.selection_years :]]
            f_at_age = sum(each.exposed.table(each.exposed.as_assumed.selection) * each.f for each in fished)
            f = sum((each.f for each in fished), np.zeros(1))
            tables["selection"] = np.where(f > 0, f_at_age / np.maximum(f, 1e-100), stock.table(stock.selection))
        return replace(stock, **tables)


def _from_curve(known: Hindsight, estimate: AgeEstimate, after: int) -> Lanes:
    """The model's own curve, at the SSB of the year in which that class was spawned."""
    curve, spawned = known.model.stock_recruit(), after - (known.model.recruit_age() or 0)
    assert curve is not None
    if spawned == len(estimate.behind):
        return curve(estimate.ssb)
    ssb = estimate.behind[spawned].value("ssb") if spawned >= 0 else known.ssb[max(spawned, -len(known.ssb))]
    return curve(ssb * estimate.scale)
