"""The assessment's inputs inside the loop: the real history, continued by the simulated years."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.equations import Equations
from mse.estimators.state_space.inputs import Inputs
from mse.observation.series import Series
from mse.population.fishing import Year
from mse.population.model import OperatingModel

NONE = 1e-30  # thousands: a smaller catch or index is no fish at all
CLOSED = 0.01  # of the last value: stands for none, whose log cannot be fitted


def inputs_of(model: OperatingModel[Any], fleets: Sequence[Series], like: Inputs | None = None) -> Inputs:
    """With the first lane's values; or with ones at the ages that `like` has seen, for any lane's to replace."""
    surveys = []
    for number, (real, first, simulated) in enumerate(fleets):
        values = simulated[..., 0].T
        if like:
            values = np.where(like.fleets[number].is_seen.any(axis=1, keepdims=True), np.ones_like(values), np.nan)
        surveys.append(real.continued(first, values))
    history, year_1 = model.history(), model.conditioning.first_year()
    years = np.arange(max(surveys[0].years[0], year_1 - len(history)), max(each.last for each in fleets) + 1)
    tables = [_biology(each) for each in (*history, usual_year(model))]
    columns = np.minimum(years - year_1 + len(history), len(history))
    biology = {name: np.column_stack([tables[column][name] for column in columns]) for name in tables[0]}
    last = history[-1][0]
    ages = model.conditioning.first_age() + np.arange(len(last.caught))
    within = tuple(each.within(years[[0, -1]]) for each in surveys)
    return Inputs(
        ages, years, last.exposed.plus_group, (ages[0], ages[-1]), biology, within, not len(fleets[0].real.years)
    )


def usual_year(model: OperatingModel[Any]) -> Year:
    """What management takes the biology of the years to come to be."""
    if usual_year not in model.memo:
        now = model.quiet()
        _, model.memo[usual_year] = model.fish_year(model.start(now), model.past[-1].value("f"), now)
    return model.memo[usual_year]


def _biology(year: Year) -> dict[str, Array]:
    """Seasons are summed into a year."""
    stocks = [season.exposed for season in year]
    season, spawning = next((n, each) for n, each in enumerate(stocks) if each.spawner_weight is not None)
    weight = spawning.table(spawning.weight)
    tables = {
        "natural_mortality": sum(each.table(each.m) for each in stocks),
        "maturity": spawning.table(spawning.spawner_weight) / np.maximum(weight, 1e-100),
        "stock_weight": weight,
        "catch_weight": spawning.table(spawning.weight_of("catch")),
        "f_before_spawning": (season + spawning.table(spawning.f_before_spawning)) / len(stocks),
        "m_before_spawning": (season + spawning.table(spawning.m_before_spawning)) / len(stocks),
    }
    return {name: np.asarray(table)[:, 0] for name, table in tables.items()}


def sources_of(equations: Equations, fleets: Sequence[Series]) -> Array:
    """The fleet, simulated year and age of each observation. A real one's year is negative."""
    years = [each.years - series.first for each, series in zip(equations.inputs.fleets, fleets, strict=True)]
    return np.transpose([(fleet, years[fleet][column], row) for fleet, row, column in equations.cells])


def observations(equations: Equations, sources: Array, fleets: Sequence[Series]) -> Array:
    """Their logs, a row a lane."""
    fleet, year, age = sources
    logs = np.tile(equations.observations(), (fleets[0].simulated.shape[-1], 1))
    for number, series in enumerate(fleets):
        own = (fleet == number) & (year >= 0)
        values = series.simulated[year[own], age[own]]
        if not (values > NONE).all():
            values = _without_zeros(series)[year[own], age[own]]
        logs[:, own] = np.log(values).T
    return logs


def _without_zeros(series: Series) -> Array:
    """A closed year tells the fit that F was very low. Left out, it would be taken for one like the last."""
    values = series.simulated.copy()
    last = np.nan_to_num(series.real.values[:, -1:]) if len(series.real.years) else np.zeros(1)
    for year in values:
        last = np.where(year > NONE, year, last)
        year[:] = np.where(year > NONE, year, np.maximum(CLOSED * last, NONE))
    return values
