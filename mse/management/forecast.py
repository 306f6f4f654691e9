"""The short-term forecast, from the last data to the year of the advice. The loop and `mse advise` both make it.

It is given an estimate and `Knowledge`, and cannot reach the model or a replicate's true numbers or F. By design,
though, it knows some things better than a working group could:

- Past weights, maturity, M and the gear's selection are measured without error, but for the changes of `shocks`.
- `recruits=curve` takes the model's curve. That is the best fit for an assessed stock, whose replicates may each have
  another. For an invented stock it is the true one.
- The catch of a year before year 1 stands for its TAC, even if the lags mean that it has yet to be reported.

Year classes are counted from one origin: `after` is the years from the estimate's year to that in which a class
recruits. Row 0 of the numbers always holds the newest class, so a class is in row `years_projected − after`.
For an estimate of 2024, with `replace_recruits=1`:

    Recruits in   after   Its size is   In `past_recruits`   Row in 2024   in 2025   in 2026
    2023          −1      estimated     [−2]                 1             2         3
    2024           0      replaced      [−1]                 0             1         2
    2025           1      assumed                                          0         1
    2026           2      assumed                                                    0
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from mse.base.arrays import Array, Lanes
from mse.base.compiled.series import geometric_mean
from mse.base.errors import InputError
from mse.base.former_names import FormerNames
from mse.base.parameters import Count, NonNegative, Parameters, Whole
from mse.management.estimate import (
    RECRUITMENT_YEARS,
    AgeEstimate,
    Assumed,
    Estimate,
    PastF,
    StochasticEstimate,
    repeated,
)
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
class Forecast(Parameters, FormerNames):
    """What management assumes of the years after its data.

    Numbers are in thousands. The comments on the fields describe the keys.
    """

    group: ClassVar[str] = "forecast"
    _former_names: ClassVar[Mapping[str, str]] = {"assumes_recruits": "changes_recruits"}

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
    def changes_recruits(self) -> bool:
        """Whether any key on recruits is changed. If none is, new year classes are as the estimate itself assumes."""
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
            estimate: The stock on 1 January of `known.estimate_year`.
            known: The catches, orders and biology that management knows of.

        Returns:
            The stock in the advice year. If it has ages, its `record` says what was assumed.
        """
        if isinstance(estimate, AgeEstimate):
            assumed = partial(self.assume, known) if self._sets_recruits(known) else estimate.assumed
            estimate = replace(estimate, assumed=assumed, record=self._record(known, estimate))

        # 1. Take off the catch that has been reported since the estimate. A fit has weighed its own year's catch
        # against the surveys already, so its F stands.
        reported = list(known.reported)
        if reported and isinstance(estimate, AgeEstimate) and estimate.fitted_f is not None:
            reported[0] = _f_orders(estimate.fitted_f)
        last_f: Sequence[Lanes] | None = None
        for orders in reported:
            year = estimate.forecast(orders, "catch", known.f_cap)
            estimate, last_f = year.next_year(), year.f

        # 2. The data end here. Put in the assumed biology, selection and year classes.
        if isinstance(estimate, AgeEstimate):
            begun = self.begin(estimate, known)
            if self.draws and known.errors:
                begun = self._drawn(begun, known, known.errors)
                estimate = StochasticEstimate(begun, self.draws)
            else:
                estimate = begun
            last_f = begun.last_f
        elif last_f is None:  # an estimate without ages has no F: that which would take the last catch stands for it
            last_f = estimate.forecast(known.last_catch, "catch", known.f_cap).f

        # 3. Fish the intermediate years.
        for orders in known.expected:
            assumed_orders = self.intermediate(_f_orders(last_f)) or orders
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
        if not self._sets_recruits(known):
            return estimate
        stock = estimate.seasons[0]
        numbers = stock.numbers.copy()
        years_projected = len(estimate.projected_years)
        for after in range(self._first_assumed(known), 1):  # the classes that are replaced
            row = years_projected - after
            # A replaced class meets the mortality that was estimated for it.
            as_estimated = np.maximum(estimate.past_recruits[after - 1], NO_FISH)
            survival = numbers[row] / as_estimated if row else 1.0
            numbers[row] = survival * estimate.new_recruits(after)
        recruits_spawn = np.any(stock.next_recruits)
        next_recruits = estimate.new_recruits(years_projected) if recruits_spawn else 0.0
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
        """How many of the estimate's last year classes give way to the assumption.

        One that was only guessed always does. `replace_recruits` counts those before it, which were estimated.
        """
        return self.replace_recruits + known.is_last_class_guessed

    def _first_assumed(self, known: Knowledge) -> int:
        """The `after` of the oldest class whose size is assumed: 1 if none is replaced."""
        return 1 - self.replaced(known)

    def _sets_recruits(self, known: Knowledge) -> bool:
        """Whether `assume` takes the place of the estimate's own assumption."""
        return self.changes_recruits or known.is_last_class_guessed

    def assume(self, known: Knowledge, estimate: AgeEstimate, after: int) -> Lanes:
        """Thousands a lane, with the estimate's scale, in the class that recruits `after` years after its year."""
        if isinstance(self.recruits, float):
            return self.recruits
        if isinstance(self.recruits, tuple):
            position = after - self._first_assumed(known)
            return self.recruits[min(position, len(self.recruits) - 1)]
        if self.recruits == "curve":
            return _from_curve(known, estimate, after)
        pool = self.pool(known, estimate)
        return np.median(pool, axis=0) if self._recruit_method == "median" else geometric_mean(pool)

    def pool(self, known: Knowledge, estimate: AgeEstimate) -> Array:
        """The year classes of `recruit_years` as the estimator found them: thousands with its scale, (years, lanes).

        Those from before its first year are the published ones.
        """
        estimated, published = estimate.past_recruits, known.facts.assessed_recruits
        first, last = self._pool_span(known, estimate)
        first_estimated = 1 - len(estimated)  # like `first` and `last`, in years after the estimate's
        pool = estimated[max(first - first_estimated, 0) : max(last + 1 - first_estimated, 0)]
        if first < first_estimated:
            years = known.estimate_year + np.arange(first, min(last + 1, first_estimated))
            earlier = published[years - 1]  # they end with projection year 0, which is row −1
            pool = np.vstack([np.repeat(earlier, estimated.shape[1], axis=1), pool])
        return pool * estimate.scale

    def _pool_span(self, known: Knowledge, estimate: AgeEstimate) -> tuple[int, int]:
        """The `after` of the first and of the last class of the pool."""
        facts = known.facts
        origin = facts.calendar(known.estimate_year)
        first_estimated = 1 - len(estimate.past_recruits)
        last = max(self._first_assumed(known) - 1, first_estimated)
        if not isinstance(self.recruit_years, tuple):
            first = last + 1 - self.recruit_years
        elif self.recruit_years[1] is None:
            first = min(self.recruit_years[0] - origin, last)
        else:
            return self.recruit_years[0] - origin, self.recruit_years[1] - origin
        # The loop holds only the latest part of a long history. An estimator that covers all of that part is taken to
        # agree with the published years before it; one with a shorter window has only its own.
        first_held = facts.first_year - facts.years_held - origin
        first_published = facts.first_year - len(facts.assessed_recruits) - origin
        earliest = min(first_estimated, first_published) if first_estimated <= first_held else first_estimated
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

        if self._sets_recruits(known):
            first, last = self._pool_span(known, estimate)
        else:
            first, last = 1 - len(estimate.past_recruits[-RECRUITMENT_YEARS:]), 0
        return Assumed(
            year=known.estimate_year,
            catch_year=known.catch_year,
            recruits=self._recruit_method,
            recruit_years=(known.estimate_year + first, known.estimate_year + last),
            replaced=self.replaced(known),
            weight_years=years_to_last_catch(self.weight_years),
            selection_years=years_to_last_catch(self.selection_years),
            intermediate_f=self.intermediate_f,
        )

    # The stochastic forecast

    def _drawn(self, best: AgeEstimate, known: Knowledge, errors: ForecastErrors) -> AgeEstimate:
        """With the assessment's own errors in numbers, F and survival, and with uncertain recruits.

        The method is our own, in the manner of SAM's forecast. A new class is resampled from the pool, or else is
        R · exp(σ·ε), where R is the assumed size, σ the SD of the pool's logarithms and ε standard normal. So R is its
        median. The result has all the lanes of one draw, and then those of the next.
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
        years_projected = len(best.projected_years)
        for after in range(self._first_assumed(known), years_projected + 1):  # assumed classes, and not estimated ones
            row = years_projected - after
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
    spawned_after = after - (known.facts.recruit_age or 0)  # the year of its spawning, from the same origin
    if spawned_after < 0 and estimate.past_ssb:
        unscaled_ssb = estimate.past_ssb(-spawned_after)
    else:
        spawned_after = max(spawned_after, 0)  # without any past SSB, that of the estimate's year stands in
        if spawned_after == len(estimate.projected_years):  # the year that the forecast has reached
            return curve(estimate.ssb)
        unscaled_ssb = estimate.projected_years[spawned_after].value("ssb")
    lanes = max(unscaled_ssb.size, np.size(estimate.scale))
    return curve(repeated(unscaled_ssb, lanes) * estimate.scale)
