"""The tables of `mse assess`, and what to beware of in them."""

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.base.wording import listed
from mse.estimators.state_space import diagnostics
from mse.estimators.state_space.equations import Parameter
from mse.estimators.state_space.fitting import Fit, fit
from mse.readers.assessment import Assessment
from mse.readers.draft import span

SPREAD = 2.0  # SDs to each end of an interval, as SAM has it
SERIES = ("ssb", "recruits", "f")
FEWEST_YEARS = 8  # of catch, in a fit or a peel
KINDS = {
    "catchability": "catchability",
    "observation_sd": "observation SD",
    "correlation": "correlation with the next age",
    "f_sd": "SD of the steps in log F",
    "f_correlation": "correlation of the steps in F",
    "n_sd": "SD of ",
    "recruitment": "stock–recruit curve",
    "catch_scaling": "true ÷ reported catch",
}


def history(found: Fit, past: Assessment, own: Assessment | None) -> pd.DataFrame:
    logs, sds = diagnostics.log_series(found, found.states), diagnostics.log_sds(found)
    table = pd.DataFrame({"year": found.inputs.years})
    with np.errstate(over="ignore"):
        for name, values in logs.items():
            for ending, side in (("", 0), ("_lower", -SPREAD), ("_upper", SPREAD)):
                table[name + ending] = np.exp(values + side * np.nan_to_num(sds[name]))
    table.loc[table.year > past.years[-1], ["catch", "catch_lower", "catch_upper"]] = np.nan
    catch = found.inputs.fleets[0]
    weights = past.catch_weight[np.ix_(catch.ages - past.ages[0], catch.years - past.years[0])]
    reported = pd.Series(np.nansum(np.maximum(catch.values, 0) * weights, axis=0), catch.years)
    table["reported_catch"] = table.year.map(reported)
    if own:
        stated = {"ssb": own.ssb, "recruits": own.recruits, "f": own.fbar}
        is_alike = {"recruits": own.ages[0] == past.ages[0], "f": own.fbar_ages == past.fbar_ages}
        for name in (name for name in stated if is_alike.get(name, True)):
            table[f"stated_{name}"] = table.year.map(pd.Series(stated[name], own.years))
    return table


def at_age(found: Fit, past: Assessment) -> pd.DataFrame:
    """The plain table that every command reads. A last year with surveys only has no F."""
    inputs, (log_n, f) = found.inputs, found.equations.at_age(found.states)
    tables = {"numbers": np.exp(log_n), "fishing_mortality": f[:, : len(past.years)], **inputs.biology}
    for name in ("landed_fraction", "landings_weight"):
        tables[name] = getattr(past, name).take(range(len(inputs.years)), axis=1, mode="clip")
    index = pd.MultiIndex.from_product([inputs.years, inputs.ages], names=["year", "age"])
    return pd.DataFrame(
        {name: pd.Series(table.T.ravel(), index[: table.size]) for name, table in tables.items()}
    ).reset_index()


def observations(found: Fit) -> pd.DataFrame:
    """The plain table of surveys, with the catch among them."""
    misfit, ahead = (
        diagnostics.residuals(found) if found.unsettled is None else np.full((2, len(found.equations.cells)), np.nan)
    )
    cells, parts = np.array(found.equations.cells), []
    for number, fleet in enumerate(found.inputs.fleets):
        own, extra = cells[:, 0] == number, np.full((2, *fleet.values.shape), np.nan)
        extra[:, cells[own, 1], cells[own, 2]] = misfit[own], ahead[own]
        ages = [*map(str, fleet.ages)] or [fleet.measures]
        ages[-1] += "+" * (fleet.plus_group and len(fleet.ages) > 0)
        columns = {
            "index": fleet.values,
            "weight": np.ones_like(fleet.values) if fleet.weights is None else fleet.weights,
        }
        columns |= {"fitted": fleet.values * np.exp(-extra[0]), "residual": extra[1]}
        about = {"survey": fleet.name, "start": fleet.start, "end": fleet.end}
        about |= {"year": fleet.years.repeat(len(ages)), "age": ages * len(fleet.years)}
        parts.append(pd.DataFrame(about | {name: table.T.ravel() for name, table in columns.items()}))
    return pd.concat(parts, ignore_index=True)


def described(found: Fit, parameter: Parameter) -> str:
    """In words, as in "catchability of Q1 at ages 4–5"."""
    served = []
    for fleet, own in found.equations.uses[parameter].items():
        what = "in" if parameter.kind == "catch_scaling" else "at age" if len(own) == 1 else "at ages"
        which = span(np.sort(own)) if own and np.ptp(own) < len(own) else ", ".join(map(str, sorted(own)))
        served.append(f" of {fleet}" * bool(fleet) + f" {what} {which}" * bool(own))
    words = {"recruitment": f"{parameter.label} of the "}.get(parameter.kind, "") + KINDS[parameter.kind]
    if parameter.kind == "catch_scaling" and not isinstance(found.equations.configuration.catch_scaling, tuple):
        words += f", label {parameter.label},"
    if parameter.kind == "n_sd":
        ages = np.array(found.equations.uses[parameter][""]) - found.inputs.ages[0]
        words += listed(["recruitment"] * (0 in ages) + ["survival"] * bool(ages.any()))
    weights = [each.weights for each in found.inputs.fleets if each.name in found.equations.uses[parameter]]
    is_weighted = any(each is not None and np.nanmax(each) != 1 for each in weights)
    return words + " and".join(served) + ", for a weight of 1" * (is_weighted and parameter.kind == "observation_sd")


def parameters(found: Fit) -> pd.DataFrame:
    """`coefficient` is on the scale on which it was fitted, as is the covariance."""
    rows, errors = [], np.sqrt(np.diag(found.covariance))
    for parameter, value, error in zip(found.equations.parameters, found.theta, errors, strict=True):
        with np.errstate(over="ignore"):
            ends = value + SPREAD * error * np.array([0, -1, 1])
            plain = {"f_correlation": np.tanh(ends), "correlation": 0.5 ** np.exp(ends)}.get(
                parameter.kind, np.exp(ends)
            )
        rows.append((described(found, parameter), parameter.kind, plain[0], *sorted(plain[1:]), value, error))
    table = pd.DataFrame(rows, columns=["parameter", "key", "value", "lower", "upper", "coefficient", "standard_error"])
    return table.sort_values("key", key=lambda keys: keys.map(list(KINDS).index), kind="stable", ignore_index=True)


def covariance(found: Fit) -> pd.DataFrame:
    equations, ages = found.equations, found.inputs.ages
    states = [f"log N at age {age}" for age in ages]
    states += [f"log F at age {ages[equations.f_of_age == state][0]}" for state in range(equations.f_states)]
    names = [f"{state} in {year}" for year in found.inputs.years for state in states]
    for parameter in equations.parameters:
        name = described(found, parameter)
        names.append(f"{name} ({len(names)})" if name in names else name)
    about = pd.DataFrame({"name": names, "estimate": np.concatenate([found.states, found.theta])})
    return pd.concat([about, pd.DataFrame(found.joint_covariance, columns=names)], axis=1)


def retrospective(found: Fit, peels: int) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The peels, and Mohn's rho over those that converged: in each one's last year, and in the year before it."""
    whole, parts, errors = diagnostics.log_series(found, found.states), [], []
    for peel in range(1, min(peels, len(found.inputs.fleets[0].years) - FEWEST_YEARS) + 1):
        try:
            own = fit(found.inputs.peeled(peel), found.equations.configuration, near=found)
        except InputError:
            parts.append(pd.DataFrame({"peel": [peel], "converged": False}))
            continue
        logs, years = diagnostics.log_series(own, own.states), own.inputs.years
        about = {"log_likelihood": own.log_likelihood, "converged": own.unsettled is None}
        parts.append(
            pd.DataFrame({"peel": peel, "year": years} | {name: np.exp(logs[name]) for name in SERIES} | about)
        )
        if own.unsettled is None:
            errors.append([np.expm1(logs[name] - whole[name][: len(years)])[[-1, -2]] for name in SERIES])
    columns = ["peel", "year", *SERIES, "log_likelihood", "converged"]
    rho = np.mean(errors, axis=0) if errors else np.full((len(SERIES), 2), np.nan)
    mohn = pd.DataFrame({"series": SERIES, "rho": rho[:, 0], "rho_year_before": rho[:, 1], "peels": len(errors)})
    return (pd.concat(parts, ignore_index=True) if parts else pd.DataFrame()).reindex(columns=columns), mohn
