"""ASAP's report."""

import re
from itertools import product
from pathlib import Path

import numpy as np

from mse.base.arrays import Array
from mse.observation.survey import Survey
from mse.readers.draft import TOTALS, Draft, Table, age_pair
from mse.readers.files import read_text, refusal
from mse.readers.folding import join_fleets
from mse.readers.formats.surveys import BY_WEIGHT, add_index, in_numbers
from mse.readers.r.binary import RObject


def asap(report: RObject, path: Path, name: str) -> Draft:
    """From the list in an .rdat file, whose matrices are (years, ages)."""
    draft, options, weights = Draft(path, "ASAP", name), report["options"], report["WAA.mats"]
    draft.in_table_units, draft.plus_group = TOTALS, True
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
    draft.note("ASAP numbers its ages from 1, and the stock weights are those at spawning.", "ages_from_one")
    if count > 1:
        draft.note(f"The {count} fleets are folded into one.", "fleets_folded")
    draft.fbar_ages = age_pair(options["Freport.agemin"].array[0], options["Freport.agemax"].array[0])
    if options["Freport.wtopt"].array[0] == 1:
        draft.state("f", years, report["F.report"].array)
    else:
        draft.note(
            "The file's F.report is weighted by numbers or biomass; Fbar here is a plain mean.", "f_not_compared"
        )
    draft.state("ssb", years, report["SSB"].array)
    draft.state("catch", years, np.atleast_2d(report["catch.pred"].array + report["discard.pred"].array).sum(axis=0))
    for beside in (file for file in path.parent.iterdir() if file.name.lower() == f"{path.stem}.std".lower()):
        sds = re.findall(r"^\s*\d+\s+SSB\s+\S+\s+([\d.e+-]+)", read_text(beside), re.MULTILINE)  # as ADMB writes them
        draft.files += [path, beside]
        draft.state("ssb_sd", years, np.array(sds, float))
    with draft.reading_surveys():
        _add_observations(draft, report, ages.astype(int), years.astype(int), count)
    return draft


def _add_observations(draft: Draft, report: RObject, ages: Array, years: Array, fleets: int) -> None:
    caught, filled = np.zeros((len(ages), len(years))), set()
    for kind, fleet in product(("catch", "discard"), range(fleets)):
        totals = report[f"{kind}.obs"].array.reshape(fleets, -1)[fleet]
        seen, fitted = (report["catch.comp.mats"][f"{kind}.fleet{fleet + 1}.{end}"].array.T for end in ("ob", "pr"))
        filled |= set(years[(totals > 0) & ~seen.any(axis=0)])
        weights = report["WAA.mats"][f"WAA.{kind}.fleet{fleet + 1}"].array.T
        caught += np.nan_to_num(in_numbers(totals, np.where(seen.any(axis=0), seen, fitted), weights))
    draft.add_catch(ages, years, caught)
    if filled:
        draft.survey_note(
            f"in {len(filled)} years a fleet's catch was not aged, and has the fitted ages.", "catch_not_aged", "low"
        )
    control, weights = report["control.parms"], report["WAA.mats"]["WAA.jan1"].array.T
    for index, (name, observed) in enumerate(report["index.obs"].elements.items()):
        totals, month = np.full(len(years), np.nan), control["index.month"].array[index]
        totals[report["index.year"][name].array.astype(int) - years[0]] = observed.array
        first, last = (control[f"index.sel.{end}.age"].array[index] for end in ("start", "end"))
        shares = report["index.comp.mats"][f"{name}.ob"].array.T
        if not shares.any():  # an index of one age needs none
            shares = np.outer((ages == first) & (first == last), np.ones(len(years)))
        start, end = ((month - 1) / 12,) * 2 if month > 0 else (0.0, 1.0)  # −1 is the mean of the year
        survey = Survey(name=name, ages=ages, years=years, values=shares, start=start, end=end, plus_group=True)
        units = (control[f"index.units.{part}"].array[index] for part in ("aggregate", "proportions"))
        add_index(draft, survey, totals, *(weights if unit == BY_WEIGHT else None for unit in units))
