"""What to beware of in next year's advice."""

from collections.abc import Iterator

from mse.base.notes import Note
from mse.base.wording import listed, rounded
from mse.engine.scenario import Scenario
from mse.evaluation.advising.first_advice import FirstAdvice
from mse.evaluation.advising.options import outcome
from mse.observation.survey import named

SOLVED = 1e-6  # the relative error within which a solved F or catch has met its target
FAR_FROM_TAC = 0.1  # as a share of it
INDEX_YEARS = 5  # the latest so many values of an index are shown


def diagnostics(first: FirstAdvice, asked: Scenario) -> Iterator[Note]:
    """Notes and Checks on this advice. `asked` is the scenario as it was given, with its errors and lags."""
    yield from _lags(first, asked)
    yield from _start(first)
    yield from _index(first)
    is_set_aside = asked.estimator != first.candidate.scenario.estimator and not asked.estimator.is_exact
    if is_set_aside and asked.estimator.fits_real_data and asked.model.conditioning.files():
        text = "The advice starts from the file's own numbers, and not from a refit, which does not repeat them."
        yield Note(text, "advice_from_file", "assessment")
    elif is_set_aside:
        yield Note(
            "The advice takes the stock as assessed: the tested procedure's estimator and errors play no part.",
            "advice_without_estimator",
            "forecast",
        )
    yield from _agreed_tacs(first)
    yield from _below_blim(first)


def _lags(first: FirstAdvice, asked: Scenario) -> Iterator[Note]:
    cycle, data = first.candidate.scenario.advice, first.stock.data
    if cycle.advice_lag != asked.advice.advice_lag:
        yield Note(
            f"advice.advice_lag is taken as {cycle.advice_lag}, so that the forecast starts where the data end. "
            "Test the rule with that lag too.",
            "advice_lag_lengthened",
            "forecast",
            "low",
        )
    if data.catch_year < 0:
        yield Note(
            f"with these lags the advice for {first.calendar(first.stock.year)} is forecast from the stock of "
            f"{first.calendar(data.survey_year)}, and leaves out the later estimates. "
            f"For advice from all the data, give {first.calendar(1)}'s TAC as advice.agreed=[TAC], "
            f"or its F as forecast.intermediate_f. If the advice is for {first.calendar(1)} itself, give "
            f"advice.year={first.calendar(1)}.",
            "advice_leaves_out_data",
            "forecast",
            "medium",
        )
    elif data.survey_year > 1:
        yield Note(
            f"with these lags the rule sees {first.calendar(data.survey_year)}, as the model projects it, "
            "though that year has not happened. With advice=ices it sees the last assessed year, as ICES does.",
            "advice_sees_the_future",
            "forecast",
            "medium",
        )


def _start(first: FirstAdvice) -> Iterator[Note]:
    """Which numbers and biology the forecast starts from."""
    scenario, data = first.candidate.scenario, first.stock.data
    conditioning = scenario.model.conditioning
    if scenario.estimator.fits_real_data:
        if data.catch_year >= 0 and data.survey_year <= 1:
            yield Note(
                "The file's assessment is refitted to its catch and surveys, and repeats the file's own numbers.",
                "advice_from_refit",
                "assessment",
            )
        return
    if not conditioning.files():
        return
    if data.catch_year == 0 and data.survey_year == 0 and conditioning.knows_first_recruits():
        yield Note(
            f"The file's own numbers for {first.calendar(1)} are not used. advice.data_lag=0 starts from them.",
            "next_numbers_unused",
            "forecast",
        )
    if data.survey_year < 1 and not scenario.forecast.years_back:
        yield Note(
            f"The forecast keeps the weights and selection of {first.calendar(data.survey_year)}. "
            "Working groups mostly average three years: forecast.weight_years=3 forecast.selection_years=3.",
            "forecast_biology_of_one_year",
            "forecast",
        )


def _index(first: FirstAdvice) -> Iterator[Note]:
    used, scenario = first.run.used, first.candidate.scenario
    is_refitted = first.is_assessed and scenario.estimator.fits_real_data
    read_by_refit_alone = is_refitted and not getattr(scenario.rule, "survey", None)
    if "index" in used:
        yield Note(
            "the rule was given the stock's past total biomass as its index. Name a survey as rule.survey.",
            "biomass_as_index",
            "surveys",
            "medium",
        )
    if "simulated index" in used:
        yield Note(
            "with these lags the rule's index runs past the survey's last real value, as the model projects it.",
            "index_projected",
            "surveys",
            "medium",
        )
    elif "surveys" in used and not read_by_refit_alone:
        yield _real_index(first)


def _real_index(first: FirstAdvice) -> Note:
    """Which survey the rule read, and its last values with their years, so that the advice can be checked by hand."""
    scenario, data = first.candidate.scenario, first.stock.data
    names = [series.survey.name for series in scenario.observation.continuing_surveys(scenario.model)]
    asked = getattr(scenario.rule, "survey", None)
    name = named(asked, names) if asked else names[0]
    latest = zip(data.index_years[-INDEX_YEARS:], data.index[-INDEX_YEARS:, 0], strict=True)
    values = listed(f"{rounded(value)} in {year}" for year, value in latest)
    text = f"The rule's index is the survey {name}, times its weights. It ends with {values}."
    if not asked and len(names) > 1:
        text += f" To read another, give rule.survey: the file also has {listed(names[1:])}."
    return Note(text, "index_values", "surveys")


def _agreed_tacs(first: FirstAdvice) -> Iterator[Note]:
    cycle, assumed = first.candidate.scenario.advice, first.assumed
    if cycle.agreed and cycle.last_tac is not None and assumed.catch_year >= 0:
        yield Note(
            "advice.last_tac has no effect beside advice.agreed. For the table's changes, give tac_in_force.",
            "last_tac_unused",
            "keys",
            "minor",
        )
    forecast_years = dict(enumerate(first.estimate.projected_years, start=assumed.year))
    for year, tac in enumerate(cycle.agreed, start=1):
        if year in forecast_years:
            caught = forecast_years[year].value(cycle.basis).item()
        else:
            caught = first.run.variables[cycle.basis][year - 1, 0]
        takes_tac = assumed.intermediate_f is None or year not in forecast_years
        if takes_tac and caught < tac * (1 - SOLVED):
            yield Note(
                f"the agreed TAC of {rounded(tac)} t cannot be caught in {first.calendar(year)}. "
                f"The highest F, {cycle.f_cap:g}, takes {rounded(caught)} t, and the advice follows from that.",
                "agreed_tac_out_of_reach",
                "forecast",
                "high",
            )
        elif assumed.intermediate_f is not None and abs(caught - tac) > FAR_FROM_TAC * tac:
            yield Note(
                f"by forecast.intermediate_f, {first.calendar(year)} has a catch of {rounded(caught)} t, and "
                f"not the agreed {rounded(tac)} t. To take the TAC, give forecast.intermediate_f=null.",
                "agreed_tac_not_taken",
                "forecast",
                "medium",
            )


def _below_blim(first: FirstAdvice) -> Iterator[Note]:
    (scenario, points), stock = first.candidate, first.stock
    advised = outcome(first, first.estimate, first.orders)
    f_at_blim = stock.f_leaving(points.blim)
    lowest_ssb = min(advised["next_ssb"], advised["ssb"])
    if advised["f"] > f_at_blim * (1 + SOLVED) and lowest_ssb < points.blim * (1 - SOLVED):
        has_clause = getattr(scenario.rule, "blim_clause", False)
        how = "which the limits override" if has_clause else "rule.blim_clause=true for ices_msy"
        yield Note(
            f"this advice leaves SSB below B_lim. ICES's B_lim clause ({how}) "
            f"would advise {rounded(stock.forecast(f_at_blim).item())} t.",
            "advice_below_blim",
            "rule",
            "high",
        )
