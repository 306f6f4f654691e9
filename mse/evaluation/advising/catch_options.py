"""The table of catch options."""

import re
from dataclasses import dataclass, field
from typing import Annotated, Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from mse.base.notes import Note
from mse.base.parameters import Parameters, Positive, Whole
from mse.engine.lanes import Candidate
from mse.engine.scenario import Scenario
from mse.evaluation.advising.assumptions import assumptions
from mse.evaluation.advising.diagnostics import diagnostics
from mse.evaluation.advising.first_advice import FirstAdvice, first_advice, on_real_data
from mse.evaluation.advising.options import Option, Options, orders_for, outcome
from mse.evaluation.advising.uncertainty import uncertainty
from mse.evaluation.diagnostics import far_from, out_of_order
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
        """One value needs no brackets."""
        lists = {key: value if isinstance(value, list | tuple) else [value] for key, value in self.options.items()}
        return Options().but(**{key: values for key, values in lists.items() if values != [None]})


class Advised(NamedTuple):
    options: pd.DataFrame
    assumptions: pd.DataFrame
    notes: list[Note]
    candidate: Candidate


def catch_options(scenario: Scenario, **keys: Any) -> pd.DataFrame:
    """The first row is the first advice of the loop without noise. The keywords are those of `mse advise`."""
    return advised(scenario, AdviceSettings().but(**keys)).options


def advised(scenario: Scenario, settings: AdviceSettings) -> Advised:
    rows = settings.rows()
    first = _first(candidate := on_real_data(scenario))
    first = first._replace(last_tac=settings.tac_in_force or first.last_tac)
    points = ices_points(scenario.model, candidate.points)
    values = {name: found.value for name, found in points.items()}
    options = list((Options.usual(values) if rows == Options() else rows).listed(first, values))
    orders = [first.orders, *(orders_for(option, first) for option in options)]
    table = pd.DataFrame(map(_row, [first] * len(orders), [None, *options], orders))[COLUMNS]
    notes = [*diagnostics(first, scenario), *out_of_order(values)]
    if scenario.forecast.draws:
        text = "The rule's TAC is the median of a stochastic forecast. All else is from the best estimates."
        notes.append(Note(text, "median_of_draws", "forecast"))
    for name in ("catch", "ssb", "next_ssb"):
        usual = first.last_tac if name == "catch" else table.ssb[0]
        notes += far_from(f"options.{name}", getattr(rows, name), float(usual), "this stock's own")
    notes += far_from("tac_in_force", settings.tac_in_force, first.stock.last_tac.item(), "the last catch")
    if settings.stochastic:
        table = table.join(uncertainty(first, orders, settings.replicates, settings.seed))
    return Advised(table, assumptions(first, points), notes, candidate)


def next_advice(scenario: Scenario) -> dict[str, Any]:
    """The year, TAC and F of the first row alone."""
    first = _first(on_real_data(scenario))
    row = _row(first, None, first.orders)
    return {"advice_year": row["year"], "tac": row["tac"], "f": row["f"]}


def _first(candidate: Candidate) -> FirstAdvice:
    first = first_advice(candidate)
    if candidate.scenario.forecast.draws:  # only the rule's TAC comes from them
        best = candidate._replace(scenario=candidate.scenario.but({"forecast.draws": None}))
        first = first._replace(estimate=first_advice(best).estimate)
    return first


def _row(first: FirstAdvice, option: Option | None, orders: list[Order]) -> dict[str, Any]:
    """`None` is the rule's own advice."""
    row = {name: values.item() for name, values in outcome(first, first.estimate, orders).items()}
    if option is None:
        acted = [event for event, happened in first.run.events.items() if happened[-1, 0]]
        acted = [event.partition(": ")[2] for event in acted if not re.match("fishery|limits: (bank|borrow)", event)]
        quota = sum(np.sum(order.amount) for order in orders if order.kind == first.stock.basis)
        acted += ["out of reach"] * bool(row["tac"] < quota * (1 - 1e-6))
        tac = first.run.variables.get("tac", np.full((1, 1), np.nan))[-1, 0]
        row["tac"] = row["tac"] if np.isnan(tac) else tac
    else:
        acted = ["out of reach"] * (not np.isclose(row[option.kind], option.value, rtol=1e-6, atol=0))
    acted += ["F cap"] * bool(row["f"] >= first.stock.f_cap * len(orders))
    return row | {
        "option": option.name if option else first.candidate.scenario.rule_name,
        "year": first.calendar(first.stock.year),
        "tac_change": _change(row["tac"], first.last_tac),
        "ssb_change": _change(row["next_ssb"], row["ssb"]),
        "acted": ", ".join(acted),
    }


def _change(new: float, old: float) -> float:
    return round(new / old - 1, 9) + 0.0 if old else np.nan
