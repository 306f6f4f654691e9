"""The short-term forecast, from the last data to the year of the advice. The loop and `mse advise` both make it.

It is given an estimate and `Knowledge`, and cannot reach the model or the record of what really happened.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from mse.base.arrays import Array, Lanes
from mse.base.compiled.series import geometric_mean
from mse.base.errors import InputError
from mse.base.parameters import Count, NonNegative, Parameters, Whole
from mse.management.estimate import RECRUITMENT_YEARS, AgeEstimate, Assumed, Draws, Estimate, PastF, repeated
from mse.management.knowledge import MOST_YEARS, ForecastErrors, Knowledge, Measured
from mse.population.fishing import F_CAP, Exposed, Order

if TYPE_CHECKING:
    from mse.population.model import OperatingModel

NO_FISH = 1e-100  # stands for zero in a logarithm or a divisor
Recruits = (
    NonNegative
    | Annotated[tuple[NonNegative, ...], Field(min_length=1)]
    | Literal["geometric_mean", "median", "resample", "curve"]
)
IntermediateF = Annotated[float, Field(ge=0, le=F_CAP)] | Literal["last"]


@dataclass(frozen=True, kw_only=True)
class Forecast(Parameters):
    """What management assumes of the years after its data.

    Numbers are in thousands. The comments on the fields describe the keys.
    """

    group: ClassVar[str] = "forecast"

    recruits: Recruits | None = "geometric_mean"  # or median, resample, curve; or thousands, or a list of them by year
    recruit_years: Count | tuple[int, int | None] = RECRUITMENT_YEARS  # so many, or [first,last]; null runs on
    replace_recruits: Whole = 0  # so many of the last estimated year classes give way to that assumption
    intermediate_f: IntermediateF | None = None  # an F, or last; by default the TAC is taken
    weight_years: Count | None = None  # weights, maturity and M are means of so many; as in the estimate's year
    selection_years: Count | None = None  # likewise F at age
    draws: Annotated[int, Field(ge=1, le=100_000)] | None = None  # makes it stochastic: the advice is their median
    seed: ClassVar[int] = 0  # of those draws, which are the same in every replicate

    def validate(self) -> None:
        """Refuse a span that ends before it starts."""
        if self.recruits is None:  # another way to write the default
            object.__setattr__(self, "recruits", "geometric_mean")
        if isinstance(self.recruit_years, tuple) and None not in self.recruit_years:
            self.check_span("recruit_years")

    def idle_keys(self) -> dict[str, str]:
        """`recruit_years` has no effect where no pool of year classes is used."""
        if self._recruit_method in ("given", "curve"):
            return {"forecast.recruit_years": f"with forecast.recruits={self.recruits}"}
        return {}

    def check_model(self, model: "OperatingModel[Any]") -> None:
        """Raise `InputError` if the keys ask for more than this operating model has. It is called before a run."""
        last = model.conditioning.first_year() - 1
        first = last + 1 - len(model.past_recruits)
        span = self.recruit_years
        if isinstance(span, tuple):
            span_end = last if span[1] is None else span[1]
            if not first <= span[0] <= span_end <= last:
                raise InputError(f"forecast.recruit_years={list(span)} is not within the assessed {first} to {last}.")
        elif span > 1000:  # a calendar year
            raise InputError(
                f"forecast.recruit_years={span} counts years, and there are {last - first + 1}. "
                f"For a span, give [first,last], as in [{max(first, last - 9)},{last}]."
            )
        if self.recruits == "curve" and (model.conditioning.recruit_age() is None or model.stock_recruit() is None):
            raise InputError("forecast.recruits=curve needs an assessment or life_history, with no density dependence.")
        ages = len(model.past[-1][0].caught)
        most_replaced = max(min(ages - 3, len(model.past) - 2), 0)
        if self.replace_recruits > most_replaced:
            raise InputError(
                f"forecast.replace_recruits={self.replace_recruits} is more than this stock's {most_replaced}."
            )

    @cached_property
    def assumes_recruits(self) -> bool:
        """Whether new year classes are other than the geometric mean of the last ten, which an estimate assumes."""
        is_changed = self.recruits != "geometric_mean" or self.recruit_years != RECRUITMENT_YEARS
        return bool(is_changed or self.replace_recruits or self.draws)

    @cached_property
    def is_usual(self) -> bool:
        """Whether every key is at its default."""
        return self == Forecast()

    @property
    def years_back(self) -> int:
        """How many past years of biology and selection it averages."""
        return max(self.weight_years or 0, self.selection_years or 0)

    # The steps

    def __call__(self, estimate: Estimate, known: Knowledge) -> Estimate:
        """Carry an estimate forward to 1 January of the advice year.

        Args:
            estimate: The stock on 1 January of `known.year`.
            known: The catches, orders and biology that management knows of.

        Returns:
            The stock in the advice year. If it has ages, its `record` says what was assumed.
        """
        if isinstance(estimate, AgeEstimate):
            assumed = partial(self.assume, known) if self.assumes_recruits else estimate.assumed
            estimate = replace(estimate, assumed=assumed, record=self._record(known, estimate))

        # 1. Take off the catch that has been reported since the estimate.
        last_year = known.last_catch
        for orders in known.reported:
            year = estimate.forecast(orders, "catch", known.f_cap)
            estimate = year.next_year()
            last_year = _f_orders(year.f)

        # 2. The data end here. Put in the assumed biology, selection and year classes.
        if isinstance(estimate, AgeEstimate):
            begun = self.begin(estimate, known)
            if self.draws and known.errors:
                begun = self._drawn(begun, known, known.errors)
                estimate = Draws(begun, self.draws)
            else:
                estimate = begun
            last_year = _f_orders(begun.last_f)
        elif self.intermediate_f == "last":  # an estimate without ages has no F until it is given a catch
            last_year = _f_orders(estimate.forecast(last_year, "catch", known.f_cap).f)

        # 3. Fish the intermediate years.
        for orders in known.expected:
            assumed_orders = self.intermediate(last_year) or orders
            estimate = estimate.forecast(assumed_orders, "catch", known.f_cap).next_year()
        return estimate

    def intermediate(self, last_year: Sequence[Order]) -> list[Order]:
        """An intermediate year's orders, given the last F of each season. There are none if it takes its TAC."""
        if self.intermediate_f is None:
            return []
        if self.intermediate_f == "last":
            return list(last_year)
        seasons = len(last_year)
        return _f_orders([self.intermediate_f / seasons] * seasons)

    def begin(self, estimate: AgeEstimate, known: Knowledge) -> AgeEstimate:
        """The `estimate` just after the data, with what is assumed in place of what was estimated."""
        if self.years_back:
            seasons = [self._averaged(estimate, season, known) for season in range(len(estimate.seasons))]
            estimate = replace(estimate, seasons=seasons)
        if not self.assumes_recruits:
            return estimate
        stock = estimate.seasons[0]
        numbers = stock.numbers.copy()
        years_on = len(estimate.behind)  # since the estimate, so its recruits are now in this row
        for back in range(self.replaced(known)):
            row = years_on + back
            # A replaced class meets the mortality that was estimated for it.
            survival = numbers[row] / np.maximum(estimate.past_recruits[-1 - back], NO_FISH) if row else 1.0
            numbers[row] = survival * estimate.new_recruits(-back)
        recruits_spawn = np.any(stock.next_recruits)
        next_recruits = estimate.new_recruits(years_on) if recruits_spawn else 0.0
        return estimate.holding(numbers=numbers, next_recruits=next_recruits)

    def _averaged(self, estimate: AgeEstimate, season: int, known: Knowledge) -> Exposed:
        """One season of the estimate, with the mean biology and selection of recent years."""
        stock = estimate.seasons[season]
        measured = [year[season] for year in known.measured]
        tables: dict[str, Any] = {}
        if self.weight_years:
            tables = Exposed.mean_tables([year.tables for year in measured[-self.weight_years :]])
        if self.selection_years:
            past = estimate.past_f[season] if estimate.past_f else _equally_fished(measured)
            # The mean F at age over the mean F, so that a year without fishing counts for nothing.
            f_at_age = sum(past.at_age[-self.selection_years :])
            f = sum(past.fbar[-self.selection_years :], np.zeros(1))
            tables["selection"] = np.where(f > 0, f_at_age / np.maximum(f, NO_FISH), stock.table(stock.selection))
        return replace(stock, **tables)

    # New year classes

    def replaced(self, known: Knowledge) -> int:
        """How many year classes give way. That of year 1 always does, where the assessment did not estimate it."""
        if not self.assumes_recruits:
            return 0
        is_guess = known.year == 1 and not known.facts.knows_first_recruits
        return self.replace_recruits + is_guess

    def assume(self, known: Knowledge, estimate: AgeEstimate, after: int) -> Lanes:
        """Thousands, one value a lane, in the year class that recruits `after` years after `known.year`."""
        if isinstance(self.recruits, float):
            return self.recruits
        if isinstance(self.recruits, tuple):
            position = self.replaced(known) + after - 1
            return self.recruits[min(position, len(self.recruits) - 1)]
        if self.recruits == "curve":
            return _from_curve(known, estimate, after)
        pool = self.pool(known, estimate)
        return np.median(pool, axis=0) if self._recruit_method == "median" else geometric_mean(pool)

    def pool(self, known: Knowledge, estimate: AgeEstimate) -> Array:
        """The year classes of `recruit_years` as the estimator found them: thousands, (years, lanes).

        Those from before its first year are the published ones.
        """
        first, last = self._pool_years(known, estimate)
        own, published = estimate.past_recruits, known.facts.assessed_recruits
        first_own = known.year + 1 - len(own)
        pool = own[max(first - first_own, 0) : max(last + 1 - first_own, 0)]
        if first < first_own:
            years = np.arange(first, min(last + 1, first_own))
            earlier = published[years - 1]  # they end with year 0, which is row −1
            pool = np.vstack([np.repeat(earlier, own.shape[1], axis=1), pool])
        return pool * estimate.scale

    def _pool_years(self, known: Knowledge, estimate: AgeEstimate) -> tuple[int, int]:
        """The projection years in which the first and last class of the pool recruited."""
        year_0 = known.facts.calendar(0)
        first_own = known.year + 1 - len(estimate.past_recruits)
        last = max(known.year - self.replaced(known), first_own)
        if not isinstance(self.recruit_years, tuple):
            first = last + 1 - self.recruit_years
        elif self.recruit_years[1] is None:
            first = min(self.recruit_years[0] - year_0, last)
        else:
            return self.recruit_years[0] - year_0, self.recruit_years[1] - year_0
        # The loop holds only the latest part of a long history. An estimator that covers all of that part is taken to
        # agree with the published years before it; one with a shorter window has only its own.
        covers_history = first_own <= 1 - known.facts.years_held
        earliest = min(first_own, 1 - len(known.facts.assessed_recruits)) if covers_history else first_own
        return max(first, earliest), last

    @property
    def _recruit_method(self) -> str:
        if not isinstance(self.recruits, str):
            return "given"
        # Advice from resampled recruits is the median of its draws, and so that of the median year class.
        return "median" if self.recruits == "resample" else self.recruits

    def _record(self, known: Knowledge, estimate: AgeEstimate) -> Assumed:
        def years_to_last_catch(count: int | None) -> tuple[int, int] | None:
            return (known.catch_year + 1 - count, known.catch_year) if count else None

        if self.assumes_recruits:
            pool_years = self._pool_years(known, estimate)
        else:
            pool_years = known.year + 1 - len(estimate.past_recruits[-RECRUITMENT_YEARS:]), known.year
        return Assumed(
            year=known.year,
            catch_year=known.catch_year,
            recruits=self._recruit_method,
            recruit_years=pool_years,
            replaced=self.replaced(known),
            weight_years=years_to_last_catch(self.weight_years),
            selection_years=years_to_last_catch(self.selection_years),
            intermediate_f=self.intermediate_f,
        )

    # The stochastic forecast

    def _drawn(self, best: AgeEstimate, known: Knowledge, errors: ForecastErrors) -> AgeEstimate:
        """With the assessment's own errors in numbers, F and survival, and with uncertain recruits.

        The result has all the lanes of one draw, and then those of the next.
        """
        stock = best.seasons[0]
        lanes, draws = stock.numbers.shape[1], errors.numbers.shape[-1]
        width = lanes * draws
        pool = np.sort(np.maximum(self.pool(known, best), NO_FISH), axis=0)
        log_sd = np.log(pool).std(axis=0, ddof=int(len(pool) > 1)) * np.ones(lanes)

        def in_all_lanes(by_draw: Array) -> Array:
            return by_draw.repeat(lanes, axis=-1)

        def recruits(estimate: AgeEstimate, after: int) -> Array:
            """Resampled if the forecast says so, and otherwise lognormal about its assumption with the pool's SD."""
            deviates = errors.recruits(after)
            if self.recruits == "resample":
                ranks = (ndtr(deviates) * len(pool)).astype(int)
                return np.broadcast_to(pool[ranks], (draws, lanes)).ravel()
            centre = self.assume(known, estimate if self.recruits == "curve" else best, after)
            return repeated(centre, width) * np.exp(np.outer(deviates, log_sd)).ravel()

        # An error in F at age changes both Fbar and the selection.
        best_selection = repeated(stock.table(stock.selection), width)
        selection = best_selection * in_all_lanes(errors.f)
        rows = known.facts.fbar_rows
        fbar_error = selection[rows].sum(axis=0) / best_selection[rows].sum(axis=0)
        drawn = replace(
            best,
            last_f=[repeated(f, width) * fbar_error for f in best.last_f],
            scale=repeated(best.scale, width),
            assumed=recruits,
            survival_error=lambda year: in_all_lanes(errors.survival[year % MOST_YEARS]),
        ).holding(
            numbers=repeated(stock.numbers, width),
            selection=selection / fbar_error,
            next_recruits=repeated(stock.next_recruits, width),
        )

        numbers_error = in_all_lanes(errors.numbers)
        years_on = len(best.behind)
        for row in range(years_on + self.replaced(known)):  # year classes that were assumed, and not estimated
            after = years_on - row
            numbers_error[row] = drawn.new_recruits(after) / repeated(best.new_recruits(after), width)
        return drawn.holding(numbers=drawn.seasons[0].numbers * numbers_error)


def _f_orders(f_by_season: Sequence[Lanes]) -> list[Order]:
    return [Order("f", f) for f in f_by_season]


def _equally_fished(measured: Sequence[Measured]) -> PastF:
    """For an estimator that gives no past F: every year with a catch counts alike."""
    fbar = [year.was_fished.astype(float) for year in measured]
    at_age = [year.tables.table(year.tables.selection) * year.was_fished for year in measured]
    return PastF(at_age, fbar)


def _from_curve(known: Knowledge, estimate: AgeEstimate, after: int) -> Lanes:
    """The published curve, at the SSB that management believes to have spawned that class."""
    curve = known.facts.curve
    assert curve is not None
    spawned = after - (known.facts.recruit_age or 0)  # years after the estimate's
    if spawned < 0 and estimate.past_ssb:
        ssb = estimate.past_ssb(-spawned)
    else:
        spawned = max(spawned, 0)  # where the estimator gives no past SSB, that of the estimate's year stands in
        if spawned == len(estimate.behind):
            return curve(estimate.ssb)
        ssb = estimate.behind[spawned].value("ssb")
    lanes = max(ssb.size, np.size(estimate.scale))
    return curve(repeated(ssb, lanes) * estimate.scale)
