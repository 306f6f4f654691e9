"""A saved fit of SAM. Each of its parts is used, or named as one that our model lacks."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.estimators.state_space.inputs import Configuration, of_series
from mse.observation.survey import CATCH, Survey
from mse.readers.draft import TOTALS, Draft, Table, age_pair
from mse.readers.folding import join_fleets, weighted_mean
from mse.readers.formats.sam.biomass_timing import time_biomass_indices
from mse.readers.formats.sam.fields import Fields
from mse.readers.formats.sam.settings import (
    AT_AGE,
    BIOMASS,
    CATCHES,
    MODELLED_BIOLOGY,
    NUMBERED,
    SUMMED_CATCHES,
    Estimates,
    Fleet,
    configure,
    name_unknown,
)
from mse.readers.r.binary import RObject

TABLES = {
    "natural_mortality": "natMor",
    "maturity": "propMat",
    "stock_weight": "stockMeanWeight",
    "catch_weight": "catchMeanWeight",
    "landed_fraction": "landFrac",
    "landings_weight": "landMeanWeight",
    "f_before_spawning": "propF",
    "m_before_spawning": "propM",
}
MODELLED = {"natural_mortality": "logNM", "maturity": "logitMO", "stock_weight": "logSW", "catch_weight": "logCW"}
STATED = {"ssb": "logssb", "recruits": "logR", "f": "logfbar", "catch": "logCatch"}
VECTORS = (*(vector for _, vector in NUMBERED.values()), "itrans_rho", "rec_pars")  # the parameters that we have too

# What says nothing more about the model. Of the fit, these are its results.
RESULTS = ("plsd", "rep", "obj")
# Of the data: counts and places in `aux`, the discards' weights that the other two imply, and parts of other fleets.
DERIVED_DATA = (
    *("noFleets", "noYears", "nobs", "minAgePerFleet", "maxAgePerFleet", "idx1", "idx2"),
    *("disMeanWeight", "sumKey", "minWeek", "maxWeek", "auxData"),
)
# Of the parameters: those of a setting that is named already if it is on, and those of SAM's own forecasts.
OTHER_PARAMETERS = (
    *("missing", "sigmaObsParUS", "logSdLogTotalObs", "logitReleaseSurvival", "logitRecapturePhi", "initF", "initN"),
    *("sepFalpha", "sepFlogitRho", "sepFlogSd", "logP", "logSdLogP", "rhop", "logAlphaSCB"),
    *("logPhiSW", "logSdProcLogSW", "meanLogSW", "logSdLogSW", "logPhiCW", "logSdProcLogCW", "meanLogCW", "logSdLogCW"),
    *(
        "logPhiMO",
        "logSdProcLogitMO",
        "meanLogitMO",
        "logSdMO",
        "logPhiNM",
        "logSdProcLogNM",
        "meanLogNM",
        "logSdLogNM",
    ),
    *("logFScaleMSY", "implicitFunctionDelta", "splinePenalty"),
)


def sam(saved: RObject, path: Path, name: str) -> Draft:
    """The fit's estimates, its data and its configuration. `name` is that of the R object."""
    fit = Fields(saved.elements)
    data, conf, estimates = (Fields(fit.item(part).elements) for part in ("data", "conf", "pl"))
    draft = Draft(path, "SAM", path.resolve().parent.name if name.startswith("fit") else name)
    draft.in_table_units = TOTALS
    _add_tables(draft, data, conf, estimates)
    draft.fbar_ages = age_pair(*conf["fbarRange"])
    draft.plus_group = bool(conf["maxAgePlusGroup"][0])
    reported = fit.item("sdrep")["value"]
    labels = np.array(reported["names"].strings, str)
    for series, label in STATED.items():
        draft.state(series, data["years"].astype(int), np.exp(reported.array[labels == label]))
    if fit.item("opt")["convergence"].array.any():
        text = "SAM says that this fit has not converged, so its estimates may be far out. Fit it again before use."
        draft.note(text, "file_not_converged", "assessment", "high")
    with draft.reading_surveys():
        fleets = _add_series(draft, data, saved["data"].attribute("fleetNames").strings)
        last_catch = draft.surveys[0].years[-1]  # a retrospective peel keeps the tables of a year that it leaves out
        draft.stated["catch"] = {year: x for year, x in draft.stated.get("catch", {}).items() if year <= last_catch}
        found = _estimates(saved, estimates)
        configure(draft, conf, fleets, found)
        draft.surveys = [_with_all_weights(survey, draft.configuration) for survey in draft.surveys]
        draft.configuration = draft.configuration.but(known_correlation=_known_correlations(draft, data, fleets))
        time_biomass_indices(draft, estimates["logFpar"])
        if not found.modelled:  # otherwise it is also the likelihood of the biology
            draft.log_likelihood = next((-float(value) for value in fit.item("opt")["objective"].array), None)
        _name_the_rest(draft, fit, data, estimates)
    return draft


def _add_tables(draft: Draft, data: Fields, conf: Fields, estimates: Fields) -> None:
    """Numbers, F and biology, with the fishing fleets folded into one."""
    path = draft.path
    numbers = Table(None, data["years"], np.exp(estimates["logN"]), path).values
    ages, years = int(conf["minAge"][0]) + np.arange(len(numbers)), data["years"].astype(int)
    states = conf["keyLogFsta"][data["fleetTypes"] == CATCHES].astype(int)  # a row a fishing fleet
    f = np.where(states[..., None] >= 0, np.exp(estimates["logF"][states]), 0)

    tables = {}
    for quantity, source in TABLES.items():
        given, modelled = data.item(source), estimates[MODELLED.get(quantity, "")]
        values = given.array
        if modelled.size:
            values = np.exp(modelled[: len(values)])
            values = values / (1 + values) if quantity == "maturity" else values
            switch = MODELLED_BIOLOGY[quantity][0]
            text = f"The fit models {quantity} ({switch}), so its estimates are used in place of the data."
            draft.note(text, "biology_modelled", "biology")
        elif not values.size:
            values, given = np.full((len(years), len(ages)), 1.0 if source == "landFrac" else np.nan), RObject()
        labels = [np.array(names, float) for names in given.dimnames[:2]]
        rows, columns = labels if labels and all(map(len, labels)) else (years[: len(values)], ages)
        by_fleet = Table(columns, rows, np.atleast_3d(values).swapaxes(0, 1), path).on(ages, years)
        tables[quantity] = np.moveaxis(by_fleet[..., 0], 2, 0)
    joined = join_fleets(f, tables["catch_weight"], tables["landed_fraction"], tables["landings_weight"])
    tables["f_before_spawning"] = weighted_mean(tables["f_before_spawning"], f, 0)[None]
    tables = {quantity: table[0] for quantity, table in tables.items()} | joined | {"numbers": numbers}
    draft.tables = {quantity: Table(ages, years, table, path) for quantity, table in tables.items()}
    if len(f) > 1:
        draft.note(f"The {len(f)} fleets are folded into one.", "fleets_folded")


def _add_series(draft: Draft, data: Fields, names: Sequence[str]) -> list[Fleet]:
    """The catch and the surveys, with their weights as SAM was given them."""
    kinds = data["fleetTypes"].astype(int)
    year, fleet, age = data["aux"][:, :3].astype(int).T  # of each observation
    names = names or [f"fleet_{number + 1}" for number in range(len(kinds))]
    weight = data["weight"] if data["weight"].size else np.full(len(year), np.nan)

    def tables(chosen: Array) -> dict[str, Any]:
        ages, years = (np.arange(labels[chosen].min(), labels[chosen].max() + 1) for labels in (age, year))
        values, weights = np.zeros((len(ages), len(years))), np.full((len(ages), len(years)), np.nan)
        cells = age[chosen] - ages[0], year[chosen] - years[0]
        np.add.at(values, cells, np.nan_to_num(np.exp(data["logobs"][chosen])))
        weights[cells] = weight[chosen]
        return {"ages": ages, "years": years, "values": np.where(values > 0, values, np.nan), "weights": weights}

    draft.add_catch(**tables(np.isin(kinds[fleet - 1], (CATCHES, SUMMED_CATCHES))))
    starts, ends = data["sampleTimes"], data["sampleTimes"]
    if "sampleTimesStart" in data:  # from version 0.12.4
        starts, ends = data["sampleTimesStart"], data["sampleTimesEnd"]
        if ((starts > 0) | (ends < 1))[kinds == CATCHES].any():
            draft.lacking.append("a catch of part of the year (sampleTimesStart)")
    for number, (name, kind, start, end) in enumerate(zip(names, kinds, starts, ends, strict=True), start=1):
        if kind in (AT_AGE, BIOMASS) and (fleet == number).any():
            draft.surveys.append(Survey(name=name, start=start, end=end, **tables(fleet == number)))
    return [Fleet(CATCH if kind == CATCHES else name, kind) for name, kind in zip(names, kinds.tolist(), strict=True)]


def _with_all_weights(survey: Survey, configuration: Configuration) -> Survey:
    """A missing weight is 1. Only among known variances does it say more: that this variance is estimated."""
    if survey.weights is None or of_series(configuration, "known_variance", survey.name):
        return survey
    return replace(survey, weights=np.nan_to_num(survey.weights, nan=1.0))


def _known_correlations(draft: Draft, data: Fields, fleets: Sequence[Fleet]) -> dict[str, Any] | None:
    """The key `known_correlation`. `idxCor` has the place in `corList` of each fleet's matrix in each year."""
    places, matrices = data["idxCor"], data.item("corList").children
    by_name, known = {survey.name: survey for survey in draft.surveys}, {}
    has_one_catch = [fleet.name for fleet in fleets].count(CATCH) == 1
    for fleet, of_fleet in zip(fleets, places, strict=False):
        if fleet.name not in by_name or (fleet.name == CATCH and not has_one_catch):
            continue
        changes, before = {}, None
        for year, place in zip(data["years"].astype(int), of_fleet, strict=True):
            matrix = matrices[int(place)].array.tolist() if place >= 0 else None
            if matrix != before and year in by_name[fleet.name].years:
                changes[str(year)] = before = matrix
        if changes:
            known[fleet.name] = changes
    return known or None


def _estimates(saved: RObject, estimates: Fields) -> Estimates:
    """A parameter that is in `pl` and not in `opt$par` was held fixed, or else tied to one that it equals."""
    found = Estimates(modelled=[table for table, name in MODELLED.items() if estimates[name].size])
    optimised = saved["opt"]["par"]
    names = np.array(optimised["names"].strings, str)
    former_curve = {"rec_loga": 0, "rec_logb": 1}  # older versions have these in place of rec_pars
    for name in (*VECTORS, *former_curve):
        values, free = estimates[name].ravel(), optimised.array[names == name]
        if not names.size or len(free) >= len(values):
            continue
        unclaimed = list(range(len(values)))
        for value in free:
            unclaimed.remove(min(unclaimed, key=lambda number: abs(values[number] - value)))
        for number in unclaimed:
            equals = [other for other in np.flatnonzero(values == values[number]).tolist() if other not in unclaimed]
            if equals:
                found.tied[name, number] = equals[0]
            elif name in former_curve:
                found.fixed["rec_pars", former_curve[name]] = values[number]
            elif name == "predVarObs" and not _is_before_0_10(saved):  # its β is 1 + exp(p), and was exp(p)
                found.fixed[name, number] = np.logaddexp(0, values[number])
            else:
                found.fixed[name, number] = values[number]
    return found


def _is_before_0_10(saved: RObject) -> bool:
    version = "".join(saved.attribute("Version").strings).split(".")
    return version[0] == "0" and len(version) > 1 and len(version[1]) == 1


def _name_the_rest(draft: Draft, fit: Fields, data: Fields, estimates: Fields) -> None:
    for side in ("low", "hig"):
        for name, bounds in fit.item(side).elements.items():
            if np.isfinite(bounds.array).any() and name != "sigmaObsParUS":
                draft.lacking.append(f"the bounds on {name} ({side})")
    fit.skip(*RESULTS)
    data.skip(*DERIVED_DATA)
    estimates.skip(*OTHER_PARAMETERS)
    for fields, prefix in ((fit, ""), (data, "data$"), (estimates, "pl$")):
        name_unknown(draft, fields, prefix)
