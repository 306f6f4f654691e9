"""ASAP's report."""

from pathlib import Path

import numpy as np

from mse.readers.draft import Draft, Table, age_pair
from mse.readers.files import refusal
from mse.readers.folding import join_fleets
from mse.readers.r.binary import RObject


def asap(report: RObject, path: Path, name: str) -> Draft:
    draft, options, weights = Draft(path, "ASAP", name), report["options"], report["WAA.mats"]
    draft.stated_in_tonnes, draft.plus_group = False, True
    if options["isfecund"].array.any():
        raise refusal(path, "its maturity is a fecundity (isfecund = 1), so it gives no spawning biomass.")
    years, ages = (np.array(labels, float) for labels in report["N.age"].dimnames)
    count = len(report["fleet.FAA"].children) // 2
    fleets = [(kind, fleet + 1) for fleet in range(count) for kind in ("directed", "discarded")]
    f = np.array([report["fleet.FAA"][f"FAA.{kind}.fleet{fleet}"].array for kind, fleet in fleets])
    landed = np.array([float(kind == "directed") for kind, _ in fleets])[:, None, None]
    names = {"directed": "catch", "discarded": "discard"}
    weight = np.array([weights[f"WAA.{names[kind]}.fleet{fleet}"].array for kind, fleet in fleets])
    spawning = np.full(report["N.age"].array.shape, options["frac.yr.spawn"].array[0])
    tables = join_fleets(f, weight, landed, weight) | {
        "numbers": report["N.age"].array,
        "fishing_mortality": report["F.age"].array,
        "natural_mortality": report["M.age"].array,
        "maturity": report["maturity"].array,
        "stock_weight": weights["WAA.ssb"].array,
        "f_before_spawning": spawning,
        "m_before_spawning": spawning,
    }
    tables["landed_fraction"][tables["fishing_mortality"] == 0] = 1
    draft.tables = {quantity: Table(ages, years, table.T, path) for quantity, table in tables.items()}
    draft.notes.append("ASAP numbers its ages from 1, and the stock weights are those at spawning.")
    if count > 1:
        draft.notes.append(f"The {count} fleets are folded into one.")
    draft.fbar_ages = age_pair(options["Freport.agemin"].array[0], options["Freport.agemax"].array[0])
    if options["Freport.wtopt"].array[0] == 1:
        draft.state("f", years, report["F.report"].array)
    else:
        draft.notes.append("The file's F.report is weighted by numbers or biomass; Fbar here is a plain mean.")
    draft.state("ssb", years, report["SSB"].array)
    draft.state("catch", years, np.atleast_2d(report["catch.pred"].array + report["discard.pred"].array).sum(axis=0))
    return draft
