"""What a forecast took for granted: the table above the options, and what to beware of in it."""

from collections.abc import Iterator, Mapping

import pandas as pd

from mse.base.wording import POINTS, rounded
from mse.engine.scenario import Scenario
from mse.estimators.refitting import StateSpace
from mse.evaluation.advising.first_advice import FirstAdvice
from mse.evaluation.advising.options import described, outcome
from mse.reference.ices import Point

Row = tuple[str, int | None, float, str]
CENTRES = {"median": "median", "resample": "median"}


def assumptions(first: FirstAdvice, points: Mapping[str, Point]) -> pd.DataFrame:
    rows = [*_years(first), *_biology(first), _last_tac(first)]
    rows += [(POINTS[name], None, *points[name]) for name in POINTS if name in points]
    rule = first.candidate.scenario.rule.config()
    rows += [(key, None, value, "the rule's") for key, value in rule.items() if isinstance(value, float)]
    table = pd.DataFrame(rows, columns=["assumption", "year", "value", "basis"])
    return table.astype({"year": float, "value": float})


def _years(first: FirstAdvice) -> Iterator[Row]:
    scenario, data, estimate = first.candidate.scenario, first.stock.data, first.estimate
    forecast, cycle, surveyed = scenario.forecast, scenario.advice, data.survey_year
    after = estimate.forecast(first.orders, cycle.basis, cycle.f_cap).next_year()
    recruits = {surveyed + ahead: year.value("recruits").item() for ahead, year in enumerate(after.behind)}  # type: ignore[attr-defined]
    recruits[first.stock.year + 1] = after.seasons[0].numbers[0].item()  # type: ignore[attr-defined]
    is_guess = surveyed > 1 or (surveyed == 1 and not scenario.model.conditioning.knows_first_recruits())
    replaced = forecast.replace_recruits + is_guess if forecast.assumes_recruits else 0
    for back in range(replaced):
        recruits[surveyed - back] = float(pd.Series(estimate.new_recruits(-back)).item())
    for year, thousands in sorted(recruits.items()):
        basis = "the model's stock–recruit curve" if is_guess else "as estimated"
        if year > surveyed - replaced:
            basis = _recruit_basis(first, replaced) + ", in place of the estimate" * (year <= surveyed - is_guess)
        yield "Recruits (thousands)", first.calendar(year), thousands, basis
    for year, fished in enumerate(estimate.behind, start=surveyed):
        if year <= data.catch_year:
            continue
        values, given = described(first, fished), forecast.intermediate_f
        f_basis = {None: "what takes that catch", "last": "as in the year before"}.get(given, "forecast.intermediate_f")  # type: ignore[arg-type]
        source = "the agreed TAC" if year > 0 else "advice.last_tac" if year == 0 and cycle.last_tac else "as assessed"
        yield "F", first.calendar(year), values["f"].item(), f_basis
        counted = cycle.basis if values["discards"].item() and (year > 0 or cycle.last_tac) else "catch"
        for name in ("catch", "landings") if values["discards"].item() else ("catch",):
            basis = "forecast" if name != counted else source if given is None else "what that F takes"
            yield f"{name.title()} (t)", first.calendar(year), values[name].item(), basis
        yield "SSB (t)", first.calendar(year), values["ssb"].item(), "forecast"
    yield "SSB (t)", first.calendar(first.stock.year), estimate.ssb.item(), "what the rule sees, at the last F"


def _recruit_basis(first: FirstAdvice, replaced: int) -> str:
    scenario = first.candidate.scenario
    forecast, last = scenario.forecast, first.calendar(first.stock.data.survey_year - replaced)
    if isinstance(forecast.recruits, float | tuple):
        return "forecast.recruits"
    if forecast.recruits == "curve" or (first.estimate.assumed and not forecast.assumes_recruits):
        return "the model's stock–recruit curve"
    years = forecast.recruit_years
    earliest = scenario.model.conditioning.first_year() - len(scenario.model.past_recruits)
    span = (years[0], years[1] or last) if isinstance(years, tuple) else (max(last - years + 1, earliest), last)
    return f"{CENTRES.get(str(forecast.recruits), 'geometric mean')} of {_span(*span)}"


def _biology(first: FirstAdvice) -> Iterator[Row]:
    forecast, data = first.candidate.scenario.forecast, first.stock.data
    last = first.calendar(data.catch_year)
    own = (
        "the model's own, from its recent years"
        if data.survey_year > 0 or _is_refitted(first)
        else f"as in {first.calendar(data.survey_year)}"
    )
    for name, years in (("Weights, maturity and M", forecast.weight_years), ("Selection", forecast.selection_years)):
        basis = own if not years else f"as in {last}" if years == 1 else f"mean of {_span(last - years + 1, last)}"
        yield name, None, float("nan"), basis


def _is_refitted(first: FirstAdvice) -> bool:
    return isinstance(first.candidate.scenario.estimator, StateSpace)


def _last_tac(first: FirstAdvice) -> Row:
    cycle, value = first.candidate.scenario.advice, first.last_tac
    if value != first.stock.last_tac.item():
        return "Last TAC (t)", None, value, "tac_in_force"
    if cycle.agreed or cycle.last_tac is not None:
        return "Last TAC (t)", None, value, "advice.agreed" if cycle.agreed else "advice.last_tac"
    return "Last catch (t)", None, value, f"the {cycle.basis} of {first.calendar(0)}; advice.last_tac sets your own"


def _span(first: int, last: int) -> str:
    return f"{first}–{last}" if first > 0 else f"years {first} to {last}"


def doubts(first: FirstAdvice, asked: Scenario) -> Iterator[str]:
    """`asked` is the scenario as it was given."""
    (scenario, points), stock = first.candidate, first.stock
    cycle, data, year = scenario.advice, stock.data, first.calendar(stock.year)
    if cycle.advice_lag != asked.advice.advice_lag:
        yield (
            f"Check: advice.advice_lag is taken as {cycle.advice_lag}, so that the forecast starts where the data end. "
            "Test the rule with that lag too."
        )
    if data.catch_year < 0:
        yield (
            f"Check: with these lags the advice for {year} is forecast from the stock of "
            f"{first.calendar(data.survey_year)}, and leaves out the later estimates. "
            f"For advice from all the data, give {first.calendar(1)}'s TAC as advice.agreed=[TAC], "
            "or its F as forecast.intermediate_f."
        )
    elif data.survey_year > 1:
        yield (
            f"Check: with these lags the rule sees {first.calendar(data.survey_year)}, as the model projects it, "
            "though that year has not happened. With advice=ices it sees the last assessed year, as ICES does."
        )
    elif _is_refitted(first):
        yield "The stock is as the tested procedure's own assessment finds it, from the file's catch and surveys."
    elif (
        data.survey_year == 0
        and scenario.model.conditioning.files()
        and scenario.model.conditioning.knows_first_recruits()
    ):
        yield f"The file's own numbers for {first.calendar(1)} are not used. advice.data_lag=0 starts from them."
    if (
        data.survey_year < 1
        and scenario.model.conditioning.files()
        and not (scenario.forecast.years_back or _is_refitted(first))
    ):
        yield (
            f"The forecast keeps the weights and selection of {first.calendar(data.survey_year)}. "
            "Working groups mostly average three years: forecast.weight_years=3 forecast.selection_years=3."
        )
    if cycle.agreed and cycle.last_tac is not None and data.catch_year >= 0:
        yield "Check: advice.last_tac has no effect beside advice.agreed. For the table's changes, give tac_in_force."
    if "index" in first.run.used:
        yield "Check: the rule was given the stock's past total biomass as its index. Name a survey as rule.survey."
    if "simulated index" in first.run.used:
        yield (
            "Check: with these lags the rule's index runs past the survey's last real value, as the model projects it."
        )
    elif "surveys" in first.run.used:
        yield (
            f"The rule's index ends with {', '.join(map(rounded, data.index[-5:, 0]))}: the survey times its weights."
        )
    if not isinstance(asked.estimator, type(scenario.estimator)):
        yield "The advice takes the stock as assessed: the tested procedure's estimator and errors play no part."
    taken = {n: fished.value(cycle.basis).item() for n, fished in enumerate(first.estimate.behind, data.survey_year)}
    for number, tac in enumerate(cycle.agreed, start=1):
        caught = taken.get(number, first.run.variables[cycle.basis][number - 1, 0])
        if caught < tac * (1 - 1e-6) and (scenario.forecast.intermediate_f is None or number not in taken):
            yield (
                f"Check: the agreed TAC of {rounded(tac)} t cannot be caught in {first.calendar(number)}. "
                f"The highest F, {cycle.f_cap:g}, takes {rounded(caught)} t, and the advice follows from that."
            )
        elif scenario.forecast.intermediate_f is not None and abs(caught - tac) > 0.1 * tac:
            yield (
                f"Check: by forecast.intermediate_f, {first.calendar(number)} has a catch of {rounded(caught)} t, and "
                f"not the agreed {rounded(tac)} t. To take the TAC, give forecast.intermediate_f=null."
            )
    advised = outcome(first, first.estimate, first.orders)
    most = stock.f_leaving(points.blim)
    if advised["f"] > most * (1 + 1e-6) and min(advised["next_ssb"], advised["ssb"]) < points.blim * (1 - 1e-6):
        is_set = getattr(scenario.rule, "blim_clause", False)
        how = "which the limits override" if is_set else "rule.blim_clause=true for ices_msy"
        yield (
            f"Check: this advice leaves SSB below B_lim. ICES's B_lim clause ({how}) "
            f"would advise {rounded(stock.forecast(most).item())} t."
        )
