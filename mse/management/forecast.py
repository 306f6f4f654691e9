"""The short-term forecast, from the last data to the year of the advice. The loop and `mse advise` both make it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field
from scipy.special import ndtr

from mse.base.arrays import Array, Lanes
from mse.base.compiled.series import geometric_mean
from mse.base.errors import InputError
from mse.base.noise import Noise, Streams
from mse.base.parameters import Count, NonNegative, Parameters, Whole
from mse.management.estimate import RECRUITMENT_YEARS, AgeEstimate, Draws, Estimate, repeated
from mse.population.fishing import F_CAP, Exposed, Order, Year
from mse.population.model import OperatingModel

MOST_YEARS = 16  # of a stochastic forecast, after which its errors repeat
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
    recruit_years: Count | tuple[int, int | None] = RECRUITMENT_YEARS  # so many, or [first,last]; null runs on
    replace_recruits: Whole = 0  # so many of the last estimated year classes give way to that assumption
    intermediate_f: IntermediateF | None = None  # an F, or last; by default the TAC is taken
    weight_years: Count | None = None  # weights, maturity and M are means of so many; as in the estimate's year
    selection_years: Count | None = None  # likewise F at age
    draws: Annotated[int, Field(ge=1, le=100_000)] | None = None  # makes it stochastic: the advice is their median
    seed: ClassVar[int] = 0  # of those draws, which are the same in every replicate

    def validate(self) -> None:
        if isinstance(self.recruit_years, tuple) and None not in self.recruit_years:
            self.check_span("recruit_years")

    def idle_keys(self) -> dict[str, str]:
        is_level = isinstance(self.recruits, float | tuple) or self.recruits == "curve"
        return {"forecast.recruit_years": f"with forecast.recruits={self.recruits}"} if is_level else {}

    def check_model(self, model: OperatingModel[Any]) -> None:
        first, last = model.conditioning.first_year() - len(model.past_recruits), model.conditioning.first_year() - 1
        span, ages = self.recruit_years, len(model.past[-1][0].caught)
        if isinstance(span, tuple) and not first <= span[0] <= (last if span[1] is None else span[1]) <= last:
            raise InputError(f"forecast.recruit_years={list(span)} is not within the assessed {first} to {last}.")
        if isinstance(span, int) and span > 1000:  # a calendar year
            raise InputError(
                f"forecast.recruit_years={span} counts years, and there are {last - first + 1}. "
                f"For a span, give [first,last], as in [{max(first, last - 9)},{last}]."
            )
        if self.recruits == "curve" and (model.conditioning.recruit_age() is None or model.stock_recruit() is None):
            raise InputError("forecast.recruits=curve needs an assessment or life_history, with no density dependence.")
        if self.replace_recruits > (most := max(min(ages - 3, len(model.past) - 2), 0)):
            raise InputError(f"forecast.replace_recruits={self.replace_recruits} is more than this stock's {most}.")

    @cached_property
    def assumes_recruits(self) -> bool:
        is_given = self.recruits is not None or self.recruit_years != RECRUITMENT_YEARS
        return bool(is_given or self.replace_recruits or self.draws)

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
            begun = self.begin(estimate, known)
            if self.draws:
                begun = self._drawn(begun, known, self.draws)
            estimate = Draws(begun, self.draws) if self.draws else begun
            last_year = [Order("f", f) for f in begun.last_f]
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
            if estimate.past_f and self.selection_years:
                at_age, f = (each[-self.selection_years :].sum(axis=0) for each in estimate.past_f)
                seasons[0] = replace(seasons[0], selection=at_age / f)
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

    def _drawn(self, best: AgeEstimate, known: Hindsight, count: int) -> AgeEstimate:
        """With the assessment's own errors in numbers, F and survival, and with uncertain recruits."""
        stock = best.seasons[0]
        errors = _errors(known.model, count, self.seed)
        rows = known.model.conditioning.fbar_rows()
        lanes, width = stock.numbers.shape[1], stock.numbers.shape[1] * count
        pool = np.sort(np.maximum(self.pool(known, best), 1e-100), axis=0)

        def recruits(estimate: AgeEstimate, after: int) -> Array:
            """Resampled if the forecast says so, and otherwise lognormal about its assumption with the pool's SD."""
            normal = errors.normal(f"recruits {after}")
            if self.recruits == "resample":
                return np.broadcast_to(pool[(ndtr(normal) * len(pool)).astype(int)], (count, lanes)).ravel()
            spread = np.exp(np.outer(normal, np.log(pool).std(axis=0, ddof=int(len(pool) > 1)) * np.ones(lanes)))
            centre = self.assume(known, estimate if self.recruits == "curve" else best, after)
            return repeated(centre, width) * spread.ravel()

        usual = repeated(stock.table(stock.selection), width)
        selection = usual * errors.f.repeat(lanes, axis=-1)
        level = selection[rows].sum(axis=0) / usual[rows].sum(axis=0)
        each = replace(
            best,
            last_f=[repeated(f, width) * level for f in best.last_f],
            scale=repeated(best.scale, width),
            assumed=recruits,
            survival_error=lambda year: errors.survival(year).repeat(lanes, axis=-1),
        ).holding(
            numbers=repeated(stock.numbers, width),
            selection=selection / level,
            next_recruits=repeated(stock.next_recruits, width),
        )
        error = errors.numbers.repeat(lanes, axis=-1)
        for row in range(len(best.behind) + self.replaced(known)):  # year classes that were assumed, not estimated
            after = len(best.behind) - row
            error[row] = each.new_recruits(after) / repeated(best.new_recruits(after), width)
        return each.holding(numbers=each.seasons[0].numbers * error)

    def replaced(self, known: Hindsight) -> int:
        """How many year classes give way. That of year 1 always does, where the assessment did not estimate it."""
        is_guess = known.year == 1 and not known.model.conditioning.knows_first_recruits()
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
        years, start = self.recruit_years, model.conditioning.first_year() - len(model.past_recruits)
        if isinstance(years, tuple):
            if years[1] is not None:
                return model.past_recruits[years[0] - start : years[1] + 1 - start]
            years = max(model.conditioning.first_year() + known.year - self.replaced(known) - years[0], 1)
        kept = estimated[: max(len(estimated) - self.replaced(known), 1)]
        if len(kept) < years and len(estimated) == len(model.past) + known.year:
            earlier = model.past_recruits[: -len(model.past)]  # from before the years that the loop holds
            kept = np.vstack([np.repeat(earlier, kept.shape[1], axis=1), kept])
        return kept[-years:] * estimate.scale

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
    curve, spawned = known.model.stock_recruit(), after - (known.model.conditioning.recruit_age() or 0)
    assert curve is not None
    if spawned == len(estimate.behind):
        return curve(estimate.ssb)
    ssb = estimate.behind[spawned].value("ssb") if spawned >= 0 else known.ssb[max(spawned, -len(known.ssb))]
    return curve(repeated(ssb, max(ssb.size, np.size(estimate.scale))) * estimate.scale)


class _Errors:
    """A model's errors, a column a draw. They come in opposite pairs, so that a few draws give a steady median."""

    def __init__(self, model: OperatingModel[Any], count: int, seed: int) -> None:
        self.model, self.count, half = model, count, -(-count // 2)
        self.streams = Streams(seed, range(half), MOST_YEARS)
        numbers, f = model.conditioning.start_errors(replace(model.quiet(lanes=half), noise=Noise(self.streams)))
        self.numbers, self.f = self._mirrored(numbers), self._mirrored(f)

    def survival(self, year: int) -> Array:
        return self._mirrored(self.model.conditioning.survival_error(Noise(self.streams, year % MOST_YEARS)))

    def normal(self, name: str) -> Array:
        return np.log(self._mirrored(np.exp(Noise(self.streams).once.normal(name))))

    def _mirrored(self, errors: Lanes) -> Array:
        logs = np.log(errors * np.ones(len(self.streams.replicates)))
        logs -= logs.mean(axis=-1, keepdims=True)
        return np.exp(np.concatenate([logs, -logs], axis=-1))[..., : self.count]


def _errors(model: OperatingModel[Any], count: int, seed: int) -> _Errors:
    if (key := (_Errors, count, seed)) not in model.memo:
        model.memo[key] = _Errors(model, count, seed)
    return model.memo[key]
