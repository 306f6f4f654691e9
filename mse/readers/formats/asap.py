"""The report of ASAP, the Age Structured Assessment Program. It is an R list, whose matrices are (years, ages)."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.readers.draft import TOTALS, Draft, Table, Tables, age_pair
from mse.readers.files import read_text, refusal
from mse.readers.folding import join_fleets
from mse.readers.formats.indices import BY_WEIGHT, Index, add_index, name_unused_precision
from mse.readers.formats.surveys import in_numbers
from mse.readers.r.binary import RObject

UNWEIGHTED = 1  # the code for a reported F that is a plain mean over ages


def asap(report: RObject, path: Path, name: str) -> Draft:
    """The draft of the list in an .rdat file at `path`, for the stock of this name."""
    options = report["options"]
    if options["isfecund"].array.any():
        raise refusal(path, "its maturity is a fecundity (isfecund = 1), so it gives no spawning biomass.")
    draft = Draft(path, "ASAP", name, plus_group=True, in_table_units=TOTALS)
    years, ages = (np.array(labels, float) for labels in report["N.age"].dimnames)
    fleets = len(report["fleet.FAA"].children) // 2  # each has a table for its landings, and one for its discards
    tables = _tables(report, fleets)
    draft.tables = {quantity: Table(ages, years, table, path) for quantity, table in tables.items()}
    draft.note("ASAP numbers its ages from 1, and the stock weights are those at spawning.", "ages_from_one")
    if fleets > 1:
        draft.note(f"The {fleets} fleets are folded into one.", "fleets_folded")

    draft.fbar_ages = age_pair(options["Freport.agemin"].array[0], options["Freport.agemax"].array[0])
    if options["Freport.wtopt"].array[0] == UNWEIGHTED:
        draft.state("f", years, report["F.report"].array)
    else:
        text = "The file's F.report is weighted by numbers or biomass; Fbar here is a plain mean."
        draft.note(text, "f_not_compared")
    draft.state("ssb", years, report["SSB"].array)
    draft.state("catch", years, np.atleast_2d(report["catch.pred"].array + report["discard.pred"].array).sum(axis=0))
    _add_uncertainty(draft, years)

    with draft.reading_surveys():
        ages, years = ages.astype(int), years.astype(int)
        _add_catch(draft, report, ages, years, fleets)
        name_unused_precision(draft)
        for number in range(len(report["index.obs"].elements)):
            add_index(draft, _index(report, number, ages, years), ages, years, tables)
    return draft


def _tables(report: RObject, fleets: int) -> Tables:
    """Each (ages, years). A fleet's landings and its discards are joined as if they were two fleets."""
    f, weights, is_landed = [], [], []
    for fleet in range(1, fleets + 1):
        for f_name, weight_name in (("directed", "catch"), ("discarded", "discard")):
            f.append(report["fleet.FAA"][f"FAA.{f_name}.fleet{fleet}"].array)
            weights.append(report["WAA.mats"][f"WAA.{weight_name}.fleet{fleet}"].array)
            is_landed.append(f_name == "directed")
    landed_fraction = np.array(is_landed, float)[:, None, None]
    spawning_time = np.full(report["N.age"].array.shape, report["options"]["frac.yr.spawn"].array[0])
    tables = join_fleets(np.array(f), np.array(weights), landed_fraction, np.array(weights)) | {
        "numbers": report["N.age"].array,
        "fishing_mortality": report["F.age"].array,
        "natural_mortality": report["M.age"].array,
        "maturity": report["maturity"].array,
        "stock_weight": report["WAA.mats"]["WAA.ssb"].array,
        "f_before_spawning": spawning_time,
        "m_before_spawning": spawning_time,
    }
    tables["landed_fraction"][tables["fishing_mortality"] == 0] = 1
    return {quantity: table.T for quantity, table in tables.items()}


def _add_uncertainty(draft: Draft, years: Array) -> None:
    """The SD of each year's SSB, from the .std file that ADMB writes beside the report."""
    path = draft.path
    for beside in path.parent.iterdir():
        if beside.name.lower() == f"{path.stem}.std".lower():
            sds = re.findall(r"^\s*\d+\s+SSB\s+\S+\s+([\d.e+-]+)", read_text(beside), re.MULTILINE)
            draft.files += [path, beside]
            draft.state("ssb_sd", years, np.array(sds, float))


def _add_catch(draft: Draft, report: RObject, ages: Array, years: Array, fleets: int) -> None:
    """Each fleet's observed tonnes, shared out by its observed ages, and summed over the fleets."""
    caught = np.zeros((len(ages), len(years)))
    is_not_aged = np.zeros(len(years), bool)
    for kind, fleet in product(("catch", "discard"), range(1, fleets + 1)):
        tonnes = report[f"{kind}.obs"].array.reshape(fleets, -1)[fleet - 1]
        observed = report["catch.comp.mats"][f"{kind}.fleet{fleet}.ob"].array.T
        fitted = report["catch.comp.mats"][f"{kind}.fleet{fleet}.pr"].array.T
        weights = report["WAA.mats"][f"WAA.{kind}.fleet{fleet}"].array.T
        is_aged = observed.any(axis=0)
        is_not_aged |= (tonnes > 0) & ~is_aged
        caught += np.nan_to_num(in_numbers(tonnes, np.where(is_aged, observed, fitted), weights))
    draft.add_catch(ages, years, caught)
    if is_not_aged.any():
        text = f"In {is_not_aged.sum()} years a fleet's catch was not aged, and has the fitted ages."
        draft.survey_note(text, "catch_not_aged")


def _index(report: RObject, number: int, ages: Array, years: Array) -> Index:
    """`number` counts from 0 among the indices that the run used."""
    name = list(report["index.obs"].elements)[number]

    def setting(key: str) -> float:
        return float(report["control.parms"][f"index.{key}"].array[number])

    def by_year(part: str) -> Array:
        values = np.full(len(years), np.nan)
        values[report["index.year"][name].array.astype(int) - years[0]] = report[part][name].array
        return values

    shares = report["index.comp.mats"][f"{name}.ob"].array.T
    if not shares.any() and setting("sel.start.age") == setting("sel.end.age"):  # an index of one age needs none
        shares = np.outer(ages == setting("sel.start.age"), np.ones(len(years)))
    # An index in biomass has weights of its own, which for an egg survey hold the maturity too.
    matrices = report["WAA.mats"].elements
    weights = matrices.get(f"index.WAA.{name}", matrices["WAA.jan1"]).array.T
    month = setting("month")  # −1 stands for the mean of the year
    return Index(
        name=name,
        start=(month - 1) / 12 if month > 0 else 0.0,
        end=(month - 1) / 12 if month > 0 else 1.0,
        totals=by_year("index.obs"),
        fitted=by_year("index.pred") if name in report["index.pred"].elements else None,
        shares=shares,
        total_weights=weights if setting("units.aggregate") == BY_WEIGHT else None,
        share_weights=weights if setting("units.proportions") == BY_WEIGHT else None,
    )
