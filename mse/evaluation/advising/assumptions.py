"""What a forecast took for granted: the table above the options."""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from mse.base.wording import LAST_TAC, POINTS
from mse.evaluation.advising.first_advice import FirstAdvice
from mse.evaluation.advising.options import described
from mse.management.estimate import AgeEstimate
from mse.reference.ices import Point

Row = tuple[str, int | None, float, str]  # the assumption, its calendar year, its value and its basis
FROM_CURVE = "the model's stock–recruit curve"


def assumptions(first: FirstAdvice, points: Mapping[str, Point]) -> pd.DataFrame:
    """The table of what the forecast assumed, with the reference `points` and the rule's parameters."""
    rows = [*_recruits(first), *_intermediate_years(first), _seen_by_rule(first), *_biology(first), *_tacs(first)]
    rows += [(POINTS[name], None, *points[name]) for name in POINTS if name in points]
    rule = first.candidate.scenario.rule.config()
    rows += [(key, None, value, "the rule's") for key, value in rule.items() if isinstance(value, float)]
    table = pd.DataFrame(rows, columns=["assumption", "year", "value", "basis"])
    return table.astype({"year": float, "value": float})


def _recruits(first: FirstAdvice) -> Iterator[Row]:
    """From the first year class that was replaced, or else the last that was estimated, to that after the advice."""
    estimate, assumed, scenario = first.estimate, first.assumed, first.candidate.scenario
    after = estimate.forecast(first.orders, first.stock.basis, first.stock.f_cap).next_year()
    assert isinstance(after, AgeEstimate)
    recruits = {year: fished.value("recruits") for year, fished in enumerate(after.projected_years, start=assumed.year)}
    recruits[first.stock.year + 1] = after.seasons[0].numbers[0]
    for back in range(assumed.replaced):
        recruits[assumed.year - back] = np.asarray(estimate.new_recruits(-back))

    last_estimated = 1 if scenario.model.conditioning.knows_first_recruits() else 0  # later ones are the model's
    for year, thousands in sorted(recruits.items()):
        is_estimated = year <= last_estimated
        if year <= assumed.year - assumed.replaced:
            basis = "as estimated" if is_estimated else FROM_CURVE
        elif year <= assumed.year and is_estimated:
            basis = f"{_recruit_basis(first)}, in place of the estimate"
        else:
            basis = _recruit_basis(first)
        yield "Recruits (thousands)", first.calendar(year), thousands.item(), basis


def _recruit_basis(first: FirstAdvice) -> str:
    method = first.assumed.recruits
    if method == "given":
        return "forecast.recruits"
    if method == "curve":
        return FROM_CURVE
    return f"{method.replace('_', ' ')} of {_span(first, first.assumed.recruit_years)}"


def _intermediate_years(first: FirstAdvice) -> Iterator[Row]:
    cycle, assumed = first.candidate.scenario.advice, first.assumed
    if assumed.intermediate_f is None:
        f_basis = "what takes that catch"
    else:
        f_basis = "as in the year before" if assumed.intermediate_f == "last" else "forecast.intermediate_f"
    for year, fished in enumerate(first.estimate.projected_years, start=assumed.year):
        if year <= assumed.catch_year:
            continue
        values = {name: value.item() for name, value in described(first, fished).items()}
        calendar_year = first.calendar(year)
        yield "F", calendar_year, values["f"], f_basis
        has_tac = year > 0 or bool(cycle.last_tac)
        counted = cycle.basis if values["discards"] and has_tac else "catch"
        for name in ("catch", "landings") if values["discards"] else ("catch",):
            basis = _catch_basis(first, year) if name == counted else "forecast"
            yield f"{name.title()} (t)", calendar_year, values[name], basis
        yield "SSB (t)", calendar_year, values["ssb"], "forecast"


def _catch_basis(first: FirstAdvice, year: int) -> str:
    if first.assumed.intermediate_f is not None:
        return "what that F takes"
    if year > 0:
        return "the agreed TAC"
    return "advice.last_tac" if year == 0 and first.candidate.scenario.advice.last_tac else "as assessed"


def _seen_by_rule(first: FirstAdvice) -> Row:
    stock, basis = first.stock, "what the rule sees" if first.is_assessed else "forecast"
    if not np.array_equal(stock.ssb_acted_on, stock.ssb):
        return "SSB (t)", first.calendar(stock.year), stock.ssb_acted_on.item(), f"{basis}, at the F that it advises"
    if first.estimate.is_fished_before_spawning:
        basis += ", at the last F"
    return "SSB (t)", first.calendar(stock.year), first.estimate.ssb.item(), basis


def _biology(first: FirstAdvice) -> Iterator[Row]:
    assumed = first.assumed
    for name, years in (("Weights, maturity and M", assumed.weight_years), ("Selection", assumed.selection_years)):
        if years and years[0] < years[1]:
            basis = f"mean of {_span(first, years)}"
        elif years:
            basis = f"as in {first.calendar(years[0])}"
        elif assumed.year > 0:
            basis = "the model's own, from its recent years"
        else:
            basis = f"as in {first.calendar(assumed.year)}"
        yield name, None, float("nan"), basis


def _tacs(first: FirstAdvice) -> Iterator[Row]:
    """Each agreed TAC with its year. The last row is what changes are stated against."""
    cycle, last_tac = first.candidate.scenario.advice, first.last_tac
    is_in_force = last_tac != first.stock.last_tac.item()
    for year, tac in enumerate(cycle.agreed if is_in_force else cycle.agreed[:-1], start=1):
        yield "Agreed TAC (t)", first.calendar(year), tac, "advice.agreed"
    if is_in_force:
        yield LAST_TAC, first.calendar(first.stock.year - 1), last_tac, "tac_in_force"
    elif cycle.agreed:
        yield LAST_TAC, first.calendar(len(cycle.agreed)), last_tac, "advice.agreed"
    elif cycle.last_tac is not None:
        yield LAST_TAC, first.calendar(0), last_tac, "as given"
    else:
        yield "Last catch (t)", first.calendar(0), last_tac, f"the reported {cycle.basis}; advice.last_tac sets a TAC"


def _span(first: FirstAdvice, years: tuple[int, int]) -> str:
    """Projection years, in the calendar where the model has one."""
    start, end = map(first.calendar, years)
    return f"{start}–{end}" if start > 0 else f"years {start} to {end}"
