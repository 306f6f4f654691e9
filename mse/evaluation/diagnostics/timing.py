"""Which years the agreed TACs and the first advice are taken for, and whether the years before it are plausible."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.wording import rounded, years
from mse.engine.scenario import Scenario
from mse.population.model import OperatingModel

RECENT_CHANGES = 10  # the yearly changes in F that show what the fleet can do
PLAUSIBLE = 1.3  # times: a change in F that is plausible however steady the past was
IMPLAUSIBLE = 2.0  # times: one that is worth a Check however unsteady the past was
SMALL_F = 0.03  # a change of less is within an assessment's error, whatever its factor
MIDYEAR = 0.5


def about_timing(scenario: Scenario) -> Iterator[Note]:
    """A note on which year each given TAC and the first advice are for, if any of that was chosen."""
    cycle, conditioning = scenario.advice, scenario.model.conditioning
    if scenario.first_advice == 1 and cycle.year is None and cycle.last_tac is None:
        return
    first_year = conditioning.first_year()
    advice_year = first_year + scenario.first_advice - 1
    tacs = dict(enumerate(cycle.agreed, start=1))
    if cycle.last_tac is not None:
        tacs = {0: cycle.last_tac} | tacs

    def named(year: int) -> str:
        return years(year, year, first_year)

    sentences = [f"The catch data end in {named(0)}."]
    sentences += [f"The TAC of {rounded(tac)} t is taken for {named(year)}." for year, tac in tacs.items()]
    sentences.append(f"The first advice is for {named(scenario.first_advice)}.")
    if cycle.year is not None:
        sentences.append(f"That makes advice.data_lag {cycle.data_lag} and advice.advice_lag {cycle.advice_lag}.")
    elif scenario.first_advice > 1 and first_year > 1:
        sentences.append("If it should be for another year, give advice.year.")
    yield Note(" ".join(sentences), "advice_years", "forecast")

    if cycle.year is None and scenario.first_advice > 1 and _may_hold_this_year(scenario.model):
        text = (
            f"the advice is for {advice_year}, which may be a year late. The surveys are early in the year and none "
            f"is from {first_year}, so the assessment may have been made in {first_year - 1}, with a preliminary "
            f"catch. If so, give advice.year={first_year}. If not, advice.year={advice_year} ends this Check."
        )
        yield Note(text, "advice_a_year_late", "forecast", "high")


def _may_hold_this_year(model: OperatingModel[Any]) -> bool:
    """A file does not say when it was made. But a state-space fit would hold the next year's spring survey."""
    if model.conditioning.fit_configuration() is None:
        return False
    surveys = []
    with suppress(InputError):  # they cannot be read, which is said where they are needed
        surveys = [series for series in model.conditioning.series()[1:] if series.lead is not None]
    return bool(surveys) and all((series.lead or 0) <= 0 and series.survey.time < MIDYEAR for series in surveys)


def implausible_f(
    scenario: Scenario, intermediate_f: Sequence[float], tacs: Sequence[float], effect: Callable[[], str] | None = None
) -> Iterator[Note]:
    """A Check if the years before the advice need a change in F that this fishery is unlikely to make.

    That is a change by a larger factor than any of its last ten, where that factor is held between 1.3 and 2.

    Args:
        scenario: There is no Check unless its stock is a real one.
        intermediate_f: The F of each year from year 1 until the advice.
        tacs: The TACs (t) that are taken in the first of those years. The rest have `forecast.intermediate_f`.
        effect: Gives a sentence on how much it matters. It is called only for a Check.
    """
    model = scenario.model
    if not intermediate_f or not model.conditioning.files():
        return
    past_f = [year.value("f").item() for year in model.past[-RECENT_CHANGES - 1 :]]
    largest_change = max(_factor(*pair) for pair in pairwise(past_f))
    limit = np.clip(largest_change, PLAUSIBLE, IMPLAUSIBLE)
    for year, (before, after) in enumerate(pairwise([past_f[-1], *intermediate_f]), start=1):
        if _factor(before, after) <= limit or abs(after - before) < SMALL_F:
            continue
        cause = f"taking the agreed TAC of {rounded(tacs[year - 1])} t" if year <= len(tacs) else "the assumed F"
        when = years(year, year, model.conditioning.first_year())
        sentences = [f"{cause} in {when} needs F to {'rise' if after > before else 'fall'}"]
        sentences.append(f"from {before:.2f} to {after:.2f}.")
        if largest_change <= limit:
            sentences.append(f"That is a larger change than in any of the last {len(past_f) - 1} years.")
        else:
            sentences.append("A fleet seldom changes so much in one year.")
        if effect:
            sentences.append(effect())
        if year <= len(tacs):
            sentences.append("If the TAC will not be taken as it stands, give the expected catch as advice.agreed.")
        else:
            sentences.append("See forecast.intermediate_f.")
        yield Note(" ".join(sentences), "implausible_f", "forecast", "medium")
        return


def _factor(one: float, other: float) -> float:
    """The larger over the smaller."""
    return max(one, other) / max(min(one, other), 1e-9)
