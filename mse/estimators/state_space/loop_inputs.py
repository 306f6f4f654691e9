"""Between the assessment and the loop: its inputs as the simulated years continue them, and its fitted errors."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.equations import ANCHOR, Equations
from mse.estimators.state_space.inputs import LANDED_WEIGHT, Inputs, known_correlations, of_series
from mse.observation.series import Series, VarianceLink
from mse.observation.survey import RECENT_YEARS, Survey
from mse.population.fishing import Year
from mse.population.model import OperatingModel

NONE = 1e-30  # thousands: a smaller catch or index is no fish at all
CLOSED = 0.01  # of the last value: stands for none, whose log cannot be fitted


def inputs_of(model: OperatingModel[Any], series: Sequence[Series], like: Inputs | None = None) -> Inputs:
    """The real history and the simulated years, with the first lane's values.

    Args:
        model: Gives the biology.
        series: The catch, and then the surveys.
        like: An earlier fit's inputs. The simulated values are then ones at the ages that it has seen, for any lane's
            to replace.
    """
    surveys = []
    for number, (real, first, simulated) in enumerate(series):
        values = simulated[..., 0].T
        if like:
            is_made = ~np.isnan(values).all(axis=0)  # a survey may skip years
            values = np.where(like.series[number].is_seen.any(axis=1, keepdims=True) & is_made, 1.0, np.nan)
        surveys.append(real.continued(first, values))
    history, year_1 = model.history(), model.conditioning.first_year()
    years = np.arange(max(surveys[0].years[0], year_1 - len(history)), max(each.last for each in series) + 1)
    tables = [_biology(year) for year in (*history, usual_year(model))]
    columns = np.minimum(years - year_1 + len(history), len(history))
    last = history[-1][0]
    ages = model.conditioning.first_age() + np.arange(len(last.caught))
    return Inputs(
        ages=ages,
        years=years,
        plus_group=last.exposed.plus_group,
        fbar_ages=(ages[0], ages[-1]),
        biology={name: np.column_stack([tables[column][name] for column in columns]) for name in tables[0]},
        series=tuple(survey.within(years[[0, -1]]) for survey in surveys),
        is_simulated=not len(series[0].real.years),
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
        LANDED_WEIGHT: spawning.table(spawning.weight_of("landings")),
        "f_before_spawning": (season + spawning.table(spawning.f_before_spawning)) / len(stocks),
        "m_before_spawning": (season + spawning.table(spawning.m_before_spawning)) / len(stocks),
    }
    return {name: np.asarray(table)[:, 0] for name, table in tables.items()}


def sources_of(equations: Equations, series: Sequence[Series]) -> Array:
    """The series, simulated year and age of each observation, (3, observations). A real one's year is negative."""
    years = [survey.years - each.first for survey, each in zip(equations.inputs.series, series, strict=True)]
    sources = [
        (number, -1 if number == ANCHOR else years[number][column], row) for number, row, column in equations.cells
    ]
    return np.transpose(sources)


def observations(equations: Equations, sources: Array, series: Sequence[Series]) -> Array:
    """Their logs, (lanes, observations). `sources` are from `sources_of`."""
    numbers, years, ages = sources
    logs = np.tile(equations.observations(), (series[0].simulated.shape[-1], 1))
    for number, each in enumerate(series):
        is_simulated = (numbers == number) & (years >= 0)
        cells = years[is_simulated], ages[is_simulated]
        values = each.simulated[cells]
        if not (values > NONE).all():
            values = _without_zeros(each)[cells]
        logs[:, is_simulated] = np.log(values).T
    return logs


def _without_zeros(series: Series) -> Array:
    """A closed year tells the fit that F was very low. Left out, it would be taken for one like the last."""
    values = series.simulated.copy()
    last = np.nan_to_num(series.real.values[:, -1:]) if len(series.real.years) else np.zeros(1)
    for year in values:
        last = np.where(year > NONE, year, last)
        year[:] = np.where(year > NONE, year, np.maximum(CLOSED * last, NONE))
    return values


def by_age(equations: Equations, theta: Array, kind: str, ages: Array, series: str = "") -> Array:
    """The coefficient of a kind of parameter at each age, (ages or 1, draws); NaN at an age that has none.

    Args:
        equations: The model.
        theta: Draws of its estimated parameters, (draws, parameters).
        kind: Such as `n_sd`.
        ages: Empty for an index of a total.
        series: Its name, for the parameters of a series.
    """
    theta = equations.with_fixed(theta)
    values = np.full((max(len(ages), 1), len(theta)), np.nan)
    for place, (parameter, uses) in enumerate(equations.uses.items()):
        if parameter.kind == kind and series in uses:
            values[np.isin(ages, uses[series]) if len(ages) else 0] = theta[:, place]
    return values


def fitted_errors(equations: Equations, theta: Array, survey: Survey) -> dict[str, Any]:
    """The fields of a `SeriesModel` that continue this series as it was fitted, for θ of (draws, parameters)."""
    keys = equations.configuration

    def coefficients(kind: str) -> Array:
        return by_age(equations, theta, kind, survey.ages, survey.name)

    log_q = np.nan_to_num(coefficients("catchability"))  # 1 where there is no parameter
    if survey.measures != "catch":
        log_q[~survey.is_seen.any(axis=1)] = np.nan
    log_power = coefficients("catchability_power")
    log_sd, weights = coefficients("observation_sd"), survey.recent_weights[:, None]
    link = VarianceLink(log_alpha=log_sd, beta=np.exp(coefficients("variance_link")), weight=weights)
    has_known_variance = bool(of_series(keys, "known_variance", survey.name))
    if has_known_variance:
        is_known = np.isfinite(survey.future_weights)
        log_sd[is_known], link.beta[is_known] = 0.0, np.nan
    with np.errstate(invalid="ignore"):
        sd = np.where(np.isnan(link.beta), np.exp(log_sd) / np.sqrt(weights), link.sd(_recent_logs(survey)))
    with_next_age = np.nan_to_num(0.5 ** np.exp(coefficients("correlation")))
    return {
        "log_q": log_q,
        "sd": sd,
        "rho": np.roll(with_next_age, 1, axis=0),
        "power": None if np.isnan(log_power).all() else np.exp(np.nan_to_num(log_power)),
        "link": None if np.isnan(link.beta).all() else link,
        "correlations": known_correlations(keys, survey.name, int(survey.years[-1]), len(survey.values)),
        "has_known_variance": has_known_variance,
    }


def _recent_logs(survey: Survey) -> Array:
    """The mean log of each age's last values, (ages, 1)."""
    recent = [values[is_seen][-RECENT_YEARS:] for values, is_seen in zip(survey.values, survey.is_seen, strict=True)]
    return np.array([[np.log(values).mean() if len(values) else np.nan] for values in recent])
