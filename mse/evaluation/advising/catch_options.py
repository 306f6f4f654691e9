"""The table of catch options."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from mse.base.notes import Note
from mse.base.parameters import Parameters, Positive, Whole
from mse.base.wording import OUT_OF_REACH, rounded
from mse.engine.lanes import Candidate
from mse.engine.scenario import Scenario
from mse.evaluation.advising.assumptions import assumptions
from mse.evaluation.advising.diagnostics import SOLVED, diagnostics
from mse.evaluation.advising.first_advice import FirstAdvice, first_advice, on_real_data
from mse.evaluation.advising.options import Option, Options, orders_for, outcome
from mse.evaluation.advising.uncertainty import uncertainty
from mse.evaluation.diagnostics import far_from, implausible_f, out_of_order
from mse.population.fishing import Order
from mse.reference.defaults import ices_points

COLUMNS = [
    *("option", "year", "tac", "tac_change", "f", "catch", "landings", "ssb", "next_ssb", "acted"),
    *("discards", "f_landings", "f_discards", "ssb_change"),
]


@dataclass(frozen=True, kw_only=True)
class AdviceSettings(Parameters):
    """The keys of `mse advise`."""

    options: dict[str, Any] = field(default_factory=dict)  # the rows of the table: see mse list options
    tac_in_force: Positive | None = None  # t; changes are stated against it, if it is not the last TAC that is fished
    stochastic: bool = False  # add medians, intervals and the chance of falling below B_lim
    replicates: Annotated[int, Field(ge=1, le=100_000)] = 1000  # of that forecast
    seed: Whole = 0

    def rows(self) -> Options:
        """The options that were asked for. One value needs no brackets."""
        lists = {key: value if isinstance(value, list | tuple) else [value] for key, value in self.options.items()}
        return Options().but(**{key: values for key, values in lists.items() if values != [None]})


class Advised(NamedTuple):
    """Next year's advice, with all that `mse advise` shows beside it."""

    options: pd.DataFrame  # the rule's own row, and then the others
    assumptions: pd.DataFrame
    notes: list[Note]
    candidate: Candidate  # as it was run: on the real data, and with the rule's defaults filled


def catch_options(scenario: Scenario, **keys: Any) -> pd.DataFrame:
    """The table of catch options, in tonnes. Its first row is the first advice of the loop without noise.

    Args:
        scenario: The stock and its management procedure.
        keys: Those of `mse advise`, such as `options` and `stochastic`.
    """
    return advised(scenario, AdviceSettings().but(**keys)).options


def advised(scenario: Scenario, settings: AdviceSettings) -> Advised:
    """The rule's first advice on the real stock, the other options, what their forecast assumed, and the notes."""
    asked = settings.rows()
    candidate = on_real_data(scenario)
    first = _first(candidate)
    first = first._replace(last_tac=settings.tac_in_force or first.last_tac)
    points = ices_points(scenario.model, candidate.points)
    point_values = {name: point.value for name, point in points.items()}

    wanted = Options.usual(point_values) if asked == Options() else asked
    options = list(wanted.listed(first, point_values))
    orders = [orders_for(option, first) for option in options]
    rows = [_rules_row(first)]
    rows += [_options_row(first, option, own_orders) for option, own_orders in zip(options, orders, strict=True)]
    table = pd.DataFrame(rows)[COLUMNS]
    if settings.stochastic:
        table = table.join(uncertainty(first, [first.orders, *orders], settings.replicates, settings.seed))

    notes = [
        *diagnostics(first, scenario),
        *_intermediate_f(first, scenario, table.tac[0]),
        *out_of_order(point_values),
    ]
    if scenario.forecast.draws:
        text = "The rule's TAC is the median of a stochastic forecast. All else is from the best estimates."
        notes.append(Note(text, "median_of_draws", "forecast"))
    notes += far_from("options.catch", asked.catch, first.last_tac, "this stock's own")
    notes += far_from("options.ssb", asked.ssb, float(table.ssb[0]), "this stock's own")
    notes += far_from("options.next_ssb", asked.next_ssb, float(table.ssb[0]), "this stock's own")
    notes += far_from("tac_in_force", settings.tac_in_force, first.stock.last_tac.item(), "the last catch")
    return Advised(table, assumptions(first, points), notes, candidate)


def next_advice(scenario: Scenario) -> dict[str, Any]:
    """The year, TAC and F of the first row alone."""
    row = _rules_row(_first(on_real_data(scenario)))
    return {"advice_year": row["year"], "tac": row["tac"], "f": row["f"]}


def _first(candidate: Candidate) -> FirstAdvice:
    first = first_advice(candidate)
    if candidate.scenario.forecast.draws:  # only the rule's TAC comes from them
        best = candidate._replace(scenario=candidate.scenario.but({"forecast.draws": None}))
        first = first._replace(estimate=first_advice(best).estimate)
    return first


def _intermediate_f(first: FirstAdvice, asked: Scenario, tac: float) -> Iterator[Note]:
    """The Check on an implausible F before the advice year, with the advice that the last F would give."""
    forecast_years = dict(enumerate(first.estimate.projected_years, start=first.assumed.year))
    f = [
        forecast_years[year].value("f").item() if year in forecast_years else first.run.f[year - 1, 0]
        for year in range(1, first.stock.year)
    ]

    def effect() -> str:
        at_last_f = next_advice(asked.but({"forecast.intermediate_f": "last"}))["tac"]
        return (
            f"With forecast.intermediate_f=last, the advice would be {rounded(at_last_f)} t and not {rounded(tac)} t."
        )

    tacs = asked.advice.agreed if first.assumed.intermediate_f is None else ()
    return implausible_f(asked, f, tacs, effect)


def _rules_row(first: FirstAdvice) -> dict[str, Any]:
    values = _forecast(first, first.orders)
    acted = []
    for event, happened in first.run.events.items():
        # Banking and borrowing change the quota and not the advice, and the fishery comes after it.
        if happened[-1, 0] and not event.startswith(("fishery", "limits: bank", "limits: borrow")):
            acted.append(event.partition(": ")[2])
    quota = sum(np.sum(order.amount) for order in first.orders if order.kind == first.stock.basis)
    if values["tac"] < quota * (1 - SOLVED):
        acted.append(OUT_OF_REACH)
    tacs = first.run.variables.get("tac")
    if tacs is not None and not np.isnan(tacs[-1, 0]):
        values["tac"] = tacs[-1, 0]
    return _row(first, first.candidate.scenario.rule_name, values, acted)


def _options_row(first: FirstAdvice, option: Option, orders: list[Order]) -> dict[str, Any]:
    values = _forecast(first, orders)
    is_met = np.isclose(values[option.kind], option.value, rtol=SOLVED, atol=0)
    if option.kind == "tac" and not is_met:  # it stands, however little of it is caught
        values["tac"] = option.value
    return _row(first, option.name, values, acted=[] if is_met else [OUT_OF_REACH])


def _forecast(first: FirstAdvice, orders: list[Order]) -> dict[str, float]:
    return {name: values.item() for name, values in outcome(first, first.estimate, orders).items()}


def _row(first: FirstAdvice, name: str, values: dict[str, float], acted: list[str]) -> dict[str, Any]:
    if values["f"] >= first.stock.f_cap * len(first.stock.seasons):
        acted = [*acted, "F cap"]
    return values | {
        "option": name,
        "year": first.calendar(first.stock.year),
        "tac_change": _change(values["tac"], first.last_tac),
        "ssb_change": _change(values["next_ssb"], values["ssb"]),
        "acted": ", ".join(acted),
    }


def _change(new: float, old: float) -> float:
    """As a share. Rounding, and adding zero, keep no change from showing as −0."""
    return round(new / old - 1, 9) + 0.0 if old else np.nan
