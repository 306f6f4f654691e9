"""From an assessment's tables to those of `Exposed`. A table of draws has one more axis, last, with a column a draw."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from mse import Array, Assessment, Exposed, Year

if TYPE_CHECKING:
    from operating_models.age_structured import AgeStructured


def yearly_tables(past: Assessment) -> dict[str, Array]:
    """An assessment's biology and weights, (ages, years), by the names that `Exposed` gives them."""
    return {
        "m": past.natural_mortality,
        "weight": past.stock_weight,
        "spawner_weight": past.maturity * past.stock_weight,
        "f_before_spawning": past.f_before_spawning,
        "m_before_spawning": past.m_before_spawning,
        "catch_weight": past.catch_weight,
        "landed_weight": past.landed_fraction * past.landings_weight,
        "landed_fraction": past.landed_fraction,
    }


def of_draws(table: Array, draws: Array | None) -> Array:
    """A column for each replicate, or one column where all draws are alike.

    Args:
        table: (rows,), (rows, 1) or (rows, all draws).
        draws: Each replicate's draw, (replicates,). It may be None unless the table differs between draws.
    """
    if table.ndim == 1:
        return table[:, None].copy()
    if table.shape[1] == 1:
        return table
    assert draws is not None
    return table.take(draws, axis=1)


def fished_years(
    model: "AgeStructured", past: Assessment, columns: Iterable[int], draws: Array | None = None
) -> list[Year]:
    """Years of an assessment, each fished again from its own numbers and F at age.

    Args:
        model: It gives the ages of Fbar, the lengths, and the selection of a year without fishing.
        past: The best estimates, or the tables of all draws.
        columns: The positions of the years in those tables.
        draws: Each replicate's draw, (replicates,), for tables of all draws.
    """
    usual = model.tables(model.quiet())
    usual_selection = np.reshape(usual["selection"], (-1, 1))
    tables = yearly_tables(past) | {"numbers": past.numbers}
    years = []
    for column in columns:
        year: dict[str, Any] = {name: of_draws(table[:, column], draws) for name, table in tables.items()}
        f_at_age = of_draws(past.fishing_mortality[:, column], draws)
        fbar = f_at_age[model.conditioning.fbar_rows()].mean(axis=0)
        is_fished = fbar > 0  # by replicate
        selection = np.where(is_fished, f_at_age / np.where(is_fished, fbar, 1), usual_selection)
        stock = Exposed(selection=selection, plus_group=past.plus_group, length=usual.get("length"), **year)
        years.append(Year([stock.fish(fbar)]))
    return years
