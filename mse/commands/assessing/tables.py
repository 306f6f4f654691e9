"""The tables of `mse assess`. Totals are in tonnes, and numbers in thousands."""

import numpy as np
import pandas as pd

from mse.base.wording import listed
from mse.estimators.state_space import diagnostics
from mse.estimators.state_space.fitting import Fit
from mse.estimators.state_space.inputs import BIOLOGY, of_series
from mse.estimators.state_space.parameters import Parameter, scale_of
from mse.readers.assessment import Assessment
from mse.readers.draft import span

SPREAD = 2.0  # SDs to each end of an interval, as SAM has it
MOST_STATES = 2500  # in the table of covariances, which grows with their square
KINDS = {
    "catchability": "catchability",
    "catchability_power": "power of abundance",
    "observation_sd": "observation SD",
    "variance_link": "power of the prediction in the variance",
    "extra_sd": "factor on the observation SD",
    "correlation": "correlation with the next age",
    "f_sd": "SD of the steps in log F",
    "f_correlation": "correlation of the steps in F",
    "n_sd": "SD of",
    "recruitment": "mean recruitment",
    "catch_scaling": "true ÷ reported catch",
}
BY_YEAR = ("extra_sd", "recruitment", "catch_scaling")  # these serve years, and the others ages


def history(found: Fit, past: Assessment, stated: Assessment | None) -> pd.DataFrame:
    """By year: SSB, recruits, F and catch with their limits; the reported catch; and any estimates of the file's."""
    logs, sds = diagnostics.log_series(found, found.states), diagnostics.log_sds(found)
    table = pd.DataFrame({"year": found.inputs.years})
    with np.errstate(over="ignore"):
        for name, values in logs.items():
            for ending, side in (("", 0), ("_lower", -SPREAD), ("_upper", SPREAD)):
                table[name + ending] = np.exp(values + side * np.nan_to_num(sds[name]))
    table.loc[table.year > past.years[-1], ["catch", "catch_lower", "catch_upper"]] = np.nan
    catch = found.inputs.series[0]
    weights = past.catch_weight[np.ix_(catch.ages - past.ages[0], catch.years - past.years[0])]
    reported = pd.Series(np.nansum(np.maximum(catch.values, 0) * weights, axis=0), catch.years)
    table["reported_catch"] = table.year.map(reported)
    if stated:
        theirs = {"ssb": stated.ssb}
        if stated.ages[0] == past.ages[0]:
            theirs["recruits"] = stated.recruits
        if stated.fbar_ages == past.fbar_ages:
            theirs["f"] = stated.fbar
        for name, values in theirs.items():
            table[f"stated_{name}"] = table.year.map(pd.Series(values, stated.years))
    return table


def at_age(found: Fit, past: Assessment) -> pd.DataFrame:
    """The plain table that every command reads. A last year with surveys only has no F."""
    inputs = found.inputs
    log_n, f = found.equations.at_age(found.states)
    tables = {"numbers": np.exp(log_n), "fishing_mortality": f[:, : len(past.years)]}
    tables |= {name: inputs.biology[name] for name in BIOLOGY}
    for name in ("landed_fraction", "landings_weight"):
        tables[name] = getattr(past, name).take(range(len(inputs.years)), axis=1, mode="clip")
    index = pd.MultiIndex.from_product([inputs.years, inputs.ages], names=["year", "age"])
    columns = {name: pd.Series(table.T.ravel(), index[: table.size]) for name, table in tables.items()}
    return pd.DataFrame(columns).reset_index()


def observations(found: Fit) -> pd.DataFrame:
    """The plain table of surveys, with the catch among them, and with each value's fit and residual."""
    cells, parts = np.array(found.equations.cells), []
    misfits, residuals = np.full((2, len(cells)), np.nan) if found.unsettled else diagnostics.residuals(found)
    for number, survey in enumerate(found.inputs.series):
        is_its = cells[:, 0] == number
        misfit, residual = np.full((2, *survey.values.shape), np.nan)
        places = cells[is_its, 1], cells[is_its, 2]
        misfit[places], residual[places] = misfits[is_its], residuals[is_its]
        weights = np.full(survey.values.shape, np.nan) if survey.weights is None else survey.weights
        if not of_series(found.equations.configuration, "known_variance", survey.name):
            weights = np.nan_to_num(weights, nan=1.0)  # with known variances, a blank marks one that is estimated
        ages = [*map(str, survey.ages)] or [survey.measures]
        if survey.plus_group and len(survey.ages):
            ages[-1] += "+"
        about = {"survey": survey.name, "start": survey.start, "end": survey.end}
        about |= {"year": survey.years.repeat(len(ages)), "age": ages * len(survey.years)}
        tables = {
            "index": survey.values,
            "weight": weights,
            "fitted": survey.values * np.exp(-misfit),
            "residual": residual,
        }
        parts.append(pd.DataFrame(about | {name: table.T.ravel() for name, table in tables.items()}))
    return pd.concat(parts, ignore_index=True)


def described(found: Fit, parameter: Parameter) -> str:
    """In words, as in "catchability of Q1 at ages 4–5"."""
    equations = found.equations
    uses, words = equations.uses[parameter], KINDS[parameter.kind]
    if parameter.kind == "recruitment" and isinstance(parameter.label, str):
        words = f"{parameter.label} of the stock–recruit curve"
    elif parameter.kind == "n_sd":
        ages = np.array(uses[""]) - found.inputs.ages[0]
        parts = {"recruitment": 0 in ages, "survival": ages.any()}
        words += f" {listed(part for part in parts if parts[part])}"
    elif list(equations.uses).index(parameter) in equations.rows.link_level:
        words = "variance at a prediction of 1"
    elif parameter.kind == "catch_scaling" and not isinstance(equations.configuration.catch_scaling, tuple):
        words += f", label {parameter.label},"
    words += " and".join(_served(parameter.kind, series, served) for series, served in uses.items())
    weights = [survey.weights for survey in found.inputs.series if survey.name in uses and survey.weights is not None]
    if parameter.kind == "observation_sd" and any((abs(table - 1) > 0).any() for table in weights):
        words += ", for a weight of 1"
    return words


def _served(kind: str, series: str, served: list[int]) -> str:
    """As in " of Q1 at ages 4–5". `served` are ages, or years."""
    words = f" of {series}" if series else ""
    if not served:
        return words
    is_consecutive = np.ptp(served) < len(served)
    which = span(np.sort(served)) if is_consecutive else ", ".join(map(str, sorted(served)))
    if kind in BY_YEAR:
        return f"{words} in {which}"
    return f"{words} at {'age' if len(served) == 1 else 'ages'} {which}"


def parameters(found: Fit) -> pd.DataFrame:
    """Those that were estimated. `coefficient` is on the scale of the fit, and `name` is as the key `fixed` has it."""
    rows, errors = [], np.sqrt(np.diag(found.covariance))
    for parameter, theta, error in zip(found.equations.parameters, found.theta, errors, strict=True):
        with np.errstate(over="ignore"):
            value, *limits = scale_of(parameter.kind).value(theta + SPREAD * error * np.array([0, -1, 1]))
        rows.append((described(found, parameter), parameter.kind, value, *sorted(limits), theta, error, parameter.name))
    columns = ["parameter", "key", "value", "lower", "upper", "coefficient", "standard_error", "name"]
    table = pd.DataFrame(rows, columns=columns)
    return table.sort_values("key", key=lambda keys: keys.map(list(KINDS).index), kind="stable", ignore_index=True)


def years_of_covariance(found: Fit) -> int:
    """How many of the last years' states the table of covariances has room for."""
    return min(len(found.inputs.years), MOST_STATES // found.equations.width)


def covariance(found: Fit) -> pd.DataFrame:
    """The joint covariance of the states and the parameters, with a row and a column for each."""
    equations, ages, years = found.equations, found.inputs.ages, years_of_covariance(found)
    states = [f"log N at age {age}" for age in ages]
    states += [f"log F at age {ages[equations.f_of_age == state][0]}" for state in range(equations.f_states)]
    names = [f"{state} in {year}" for year in found.inputs.years[-years:] for state in states]
    estimates = np.concatenate([found.states[-len(names) :], found.theta])
    for parameter in equations.parameters:
        name = described(found, parameter)
        names.append(f"{name} ({len(names)})" if name in names else name)
    about = pd.DataFrame({"name": names, "estimate": estimates})
    return pd.concat([about, pd.DataFrame(found.joint_covariance(years), columns=names)], axis=1)
