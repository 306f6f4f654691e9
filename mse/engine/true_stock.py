"""The true stock in the form of an estimate: what an estimator is shown, and what its error is measured against."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from mse.base.arrays import Array
from mse.base.compiled.series import geometric_mean
from mse.management.estimate import RECRUITMENT_YEARS, AgeEstimate, Estimate, PastF
from mse.observation.truth import Truth
from mse.population.fishing import Exposed, Order, Year

NEGLIGIBLE = 1e-9  # a true SSB or F below this has no relative error


def true_stock(truth: Truth, year: int, seasons: Sequence[Exposed] | None = None) -> AgeEstimate:
    """The stock on 1 January of a recent year. A year that has not been fished yet needs its `seasons`."""
    if seasons is None:
        seasons = [season.exposed.as_assumed for season in truth.year(year)]
    first = seasons[0]
    if first.numbers.shape[1] != truth.lanes:  # the history has one lane
        seasons = [replace(first, numbers=np.repeat(first.numbers, truth.lanes, axis=1)), *seasons[1:]]
    last_f = [season.f for season in truth.year(year - 1)]
    return AgeEstimate(seasons, last_f, truth.through("recruits", year))


def with_true_past(stock: AgeEstimate, truth: Truth, year: int, catch_year: int, f_years: int | None) -> AgeEstimate:
    """The `stock` of this `year` with its past SSB, and with the F of so many years up to `catch_year`."""
    ssb = truth.through("ssb", year - 1)

    def past_ssb(years_ago: int) -> Array:
        return ssb[-min(years_ago, len(ssb))]

    years = [truth.year(catch_year - back) for back in reversed(range(f_years or 0))]
    past_f = []
    for season_by_year in zip(*years, strict=True):
        at_age = [fished.exposed.table(fished.exposed.as_assumed.selection) * fished.f for fished in season_by_year]
        past_f.append(PastF(at_age, [fished.f for fished in season_by_year]))
    return replace(stock, past_ssb=past_ssb, past_f=past_f)


def without_true_numbers(estimate: Estimate) -> Estimate:
    """The `estimate` with its own numbers in its later seasons, as they would be at last year's F.

    An estimator borrows those seasons from the true stock for their biology, and their numbers come with them.
    """
    if not isinstance(estimate, AgeEstimate) or len(estimate.seasons) == 1:
        return estimate
    first, *later = estimate.seasons
    seasons = [first]
    for season, f_before in zip(later, estimate.last_f, strict=False):
        numbers = seasons[-1].fish(f_before).survivors
        recruits_spawn = np.any(season.next_recruits)
        next_recruits = geometric_mean(estimate.past_recruits[-RECRUITMENT_YEARS:]) if recruits_spawn else 0.0
        seasons.append(replace(season, numbers=numbers, next_recruits=next_recruits, unchanged=None))
    return replace(estimate, seasons=seasons)


def relative_errors(
    estimate: Estimate, stock: AgeEstimate, year_before: Year, f_cap: float
) -> Iterator[tuple[str, Array]]:
    """Estimated ÷ true − 1, one value a lane, as `ssb_error` and `f_error`. The F is that of the year before."""
    if isinstance(estimate, AgeEstimate):
        estimated_f, true_f = estimate.last_f, stock.last_f
    else:  # it has no F, so both are asked for the F that would take last year's catch
        catch = [Order("catch", season.catch) for season in year_before]
        estimated_f = estimate.forecast(catch, "catch", f_cap).f
        true_f = stock.forecast(catch, "catch", f_cap).f
    pairs = {"ssb_error": (estimate.ssb, stock.ssb), "f_error": (sum(estimated_f), sum(true_f))}
    for name, (estimated, true) in pairs.items():
        yield name, np.where(true > NEGLIGIBLE, estimated / np.maximum(true, NEGLIGIBLE) - 1, 0)
