"""A saved fit of SAM, the state-space assessment model."""

from pathlib import Path

import numpy as np

from mse.readers.draft import Draft, Table, age_pair
from mse.readers.folding import join_fleets, weighted_mean
from mse.readers.r.binary import RObject

SAM_DATA = {
    "natural_mortality": "natMor",
    "maturity": "propMat",
    "stock_weight": "stockMeanWeight",
    "catch_weight": "catchMeanWeight",
    "landed_fraction": "landFrac",
    "landings_weight": "landMeanWeight",
    "f_before_spawning": "propF",
    "m_before_spawning": "propM",
}
SAM_MODELLED = {
    "natMor": "logNM",
    "propMat": "logitMO",
    "stockMeanWeight": "logSW",
    "catchMeanWeight": "logCW",
}
SAM_STATED = {"ssb": "logssb", "recruits": "logR", "f": "logfbar", "catch": "logCatch"}


def sam(fit: RObject, path: Path, name: str) -> Draft:
    data, conf, estimates = fit["data"], fit["conf"], fit["pl"]
    draft = Draft(path, "SAM", path.resolve().parent.name if name.startswith("fit") else name)
    draft.stated_in_tonnes = False
    numbers = Table(None, data["years"].array, np.exp(estimates["logN"].array), path)
    ages, years = (
        int(conf["minAge"].array[0]) + np.arange(len(numbers.values)),
        data["years"].array.astype(int),
    )
    keys = conf["keyLogFsta"].array[data["fleetTypes"].array == 0].astype(int)  # a row a fishing fleet
    f = np.where(keys[..., None] >= 0, np.exp(estimates["logF"].array[keys]), 0)

    tables = {}
    for quantity, source in SAM_DATA.items():
        given, modelled = data[source], estimates[SAM_MODELLED.get(source, "")].array
        values = given.array
        if modelled.size:
            values = np.exp(modelled[: len(values)])
            values = values / (1 + values) if source == "propMat" else values
            draft.notes.append(f"The fit models {quantity}, so its estimates are used in place of the data.")
        labels = [np.array(names, float) for names in given.dimnames[:2]]
        rows, columns = labels if labels and all(map(len, labels)) else (years[: len(values)], ages)
        by_fleet = Table(columns, rows, np.atleast_3d(values).swapaxes(0, 1), path).on(ages, years)
        tables[quantity] = np.moveaxis(by_fleet[..., 0], 2, 0)
    joined = join_fleets(f, tables["catch_weight"], tables["landed_fraction"], tables["landings_weight"])
    tables["f_before_spawning"] = weighted_mean(tables["f_before_spawning"], f, 0)[None]
    tables = {quantity: table[0] for quantity, table in tables.items()} | joined | {"numbers": numbers.values}
    draft.tables = {quantity: Table(ages, years, table, path) for quantity, table in tables.items()}
    if len(f) > 1:
        draft.notes.append(f"The {len(f)} fleets are folded into one.")
    draft.fbar_ages = age_pair(*conf["fbarRange"].array)
    draft.plus_group = bool(conf["maxAgePlusGroup"].array[0])
    reported = fit["sdrep"]["value"]
    for series, label in SAM_STATED.items():
        draft.state(series, years, np.exp(reported.array[np.array(reported["names"].strings, str) == label]))
    return draft
