"""Assessments among R's objects: FLR's FLStock, SAM's fit and ASAP's report."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from mse.arrays import Array
from mse.errors import InputError
from mse.readers.at_age import choose
from mse.readers.draft import Draft, Table
from mse.readers.files import refusal
from mse.readers.folding import join_fleets, weighted_mean
from mse.readers.names import unit_in
from mse.readers.r_binary import RObject

Reader = Callable[[RObject, Path, str], Draft]

FLSTOCK_SLOTS = {
    "numbers": "stock.n",
    "fishing_mortality": "harvest",
    "natural_mortality": "m",
    "maturity": "mat",
    "stock_weight": "stock.wt",
    "catch_weight": "catch.wt",
    "landings_weight": "landings.wt",
    "discards_weight": "discards.wt",
    "f_before_spawning": "harvest.spwn",
    "m_before_spawning": "m.spwn",
    "catch_numbers": "catch.n",
    "landings_numbers": "landings.n",
    "discards_numbers": "discards.n",
}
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


def read_r_stock(root: RObject, path: Path, stock: str | None) -> Draft:
    found: dict[str, tuple[RObject, Reader]] = {}
    try:
        for name, item, reader in assessments_in(root, path.stem):
            found[f"{name}_{len(found) + 1}" if name in found else name] = item, reader
        if not found:
            raise refusal(path, "the R file holds no FLStock, SAM fit or ASAP report.")
        name = choose(list(found), stock, path)
        item, reader = found[name]
        return reader(item, path, name)
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, OverflowError):
        raise refusal(path, "a part of the assessment is missing or has the wrong shape.") from None


def assessments_in(item: RObject, name: str) -> Iterator[tuple[str, RObject, Reader]]:
    parts = item.elements.keys() | item.attributes.keys()
    if {"stock.n", "harvest", "range"} <= parts:
        yield name, item, flstock
    elif {"pl", "conf", "data"} <= parts:
        yield name, item, sam
    elif {"N.age", "F.age"} <= parts:
        yield name, item, asap
    else:
        names = item.attribute("names").strings
        for index, child in enumerate(item.children):
            yield from assessments_in(child, (names[index] if names else "") or str(index + 1))


def age_pair(first: float, last: float) -> tuple[int, int] | None:
    return (int(first), int(last)) if np.isfinite(first + last) else None


def flstock(stock: RObject, path: Path, name: str) -> Draft:
    draft = Draft(path, "FLStock", " ".join("".join(stock["name"].strings).split()) or name)
    if (kind := "".join(stock["harvest"]["units"].strings).lower()) not in ("f", "na", ""):
        raise refusal(path, f"the harvest slot is in units of {kind[:20]!r}, not F.")
    if kind != "f":
        draft.notes.append("Check: the harvest slot has no unit and is taken as F.")
    iterations = max(stock[slot].array.shape[5] for slot in FLSTOCK_SLOTS.values())
    if iterations > 1:
        draft.notes.append(f"Check: each value is the median of the file's {iterations} iterations.")

    def values(slot: str) -> Array:
        quant = np.median(stock[slot].array, axis=5)  # age, year, unit, season, area
        if quant.shape[2] * quant.shape[4] > 1:
            units, _, areas = stock["stock.n"].array.shape[2:5]
            quant = np.broadcast_to(quant, (*quant.shape[:2], units, quant.shape[3], areas))
        return quant.swapaxes(2, 3).reshape(*quant.shape[:2], quant.shape[3], -1)

    for quantity, slot in FLSTOCK_SLOTS.items():
        ages, years = (np.array(labels, float) for labels in stock[slot].dimnames[:2])
        label = "".join(stock[slot]["units"].strings)
        unit = "ones" if label == "1" else unit_in(label)
        draft.tables[quantity] = Table(ages, years, values(slot), path, unit=unit)
    tables = draft.tables
    discards_weight = tables.pop("discards_weight").values
    if np.isnan(tables["catch_weight"].values).all():
        weights = np.stack([tables["landings_weight"].values, discards_weight])
        numbers = np.stack([tables["landings_numbers"].values, tables["discards_numbers"].values])
        tables["catch_weight"].values = weighted_mean(weights, np.nan_to_num(numbers), 0)
        draft.notes.append("Catch weights are the mean of the landings' and the discards' weights.")
    limits = dict(zip(stock["range"]["names"].strings, stock["range"].array, strict=True))
    draft.fbar_ages = age_pair(limits.get("minfbar", np.nan), limits.get("maxfbar", np.nan))
    draft.plus_group = True if limits.get("plusgroup") == limits["max"] else None
    years = np.array(stock["catch"].dimnames[1], float)
    draft.state("catch", years, np.median(stock["catch"].array, axis=5).sum(axis=(0, 2, 3, 4)))
    return draft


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
