"""A folder of Lowestoft tables."""

from contextlib import suppress
from itertools import product
from pathlib import Path

import numpy as np

from mse.base.errors import InputError
from mse.readers.draft import RESULTS, Draft, Table
from mse.readers.files import refusal, start_of
from mse.readers.folders import files_in
from mse.readers.formats.at_age import TABLE_SUFFIXES, add_sheet
from mse.readers.formats.lowestoft.identity import Suite, listed_in
from mse.readers.formats.lowestoft.tables import header_of, read_table
from mse.readers.names import QUANTITIES, meaning
from mse.readers.sheets import read_sheets

MOST_MISFIT = 0.5  # of a pair of tables that is taken for numbers and F on their values alone


def is_lowestoft(text: str) -> bool:
    """Whether it is the start of a table or of an index file."""
    return bool(header_of(text) or listed_in(text))


def holds_lowestoft(folder: Path) -> bool:
    """Whether any of its own files is a table or an index file."""
    return any(map(is_lowestoft, _starts(folder).values()))


def read_lowestoft(path: Path) -> Draft:
    """From the folder, its index file or any of its tables. The surveys are left to `companions`."""
    folder = path if path.is_dir() else path.parent
    starts = _starts(folder)
    headers = {file: header for file, start in starts.items() if (header := header_of(start))}
    indexes = [file for file, start in starts.items() if listed_in(start)]
    if len(indexes) > 1 and path not in indexes:
        raise refusal(folder, f"there are several index files. Name one: {', '.join(f.name for f in indexes)}.")
    index = path if path in indexes else next(iter(indexes), None)
    # A stock on stockassessment.org has its tables in data/, and its configuration in the folder beside that.
    top = folder.resolve().parent if folder.resolve().name.lower() == "data" else folder
    draft = Draft(folder, "Lowestoft", top.resolve().name, folder=folder)
    entries = listed_in(starts[index]) if index else []
    draft.files += [index] if index else []
    draft.preferred = [file for file in starts if file == path or file.name.lower() in map(str.lower, entries)]
    chosen = Suite(draft, list(starts), headers).identified(index, entries)
    if discards := chosen.pop("discards_weight", None):
        draft.explained.append(discards)
        draft.note(
            f"{discards.name} is not used, as the weights of the catch and the landings imply those of the discards.",
            "discards_weight_implied",
        )
    for quantity, file in chosen.items():
        _add_file(draft, quantity, file)
    others = [file for file in starts if file not in chosen.values()]
    chosen |= _add_results_in_csv(draft, others)
    chosen |= _add_results_by_decline(draft, [file for file in others if file in headers])
    draft.note("Read " + ", ".join(f"{file.name} as {name}" for name, file in chosen.items()) + ".", "files_read")
    return draft


def _starts(folder: Path) -> dict[Path, str]:
    return {file: start_of(file) for file in files_in(folder) if file.suffix.lower() not in (".gz", ".rds")}


def _add_file(draft: Draft, quantity: str, path: Path) -> None:
    header, table = read_table(path, quantity, draft.notes)
    draft.files.append(path)
    if quantity == "catch":
        years = np.array(header.years)
        draft.state("catch", years, table.on(np.array(header.ages), years)[0, :, 0, 0], header.title)
    elif quantity == "landed_fraction" and np.median(np.fmax.reduce(table.values, axis=0)) > 1:
        draft.tables["landings_numbers"] = table
        draft.note(f"{path.name} holds numbers landed, not fractions.", "landed_numbers")
    else:
        draft.tables[quantity] = table


def _add_results_in_csv(draft: Draft, files: list[Path]) -> dict[str, Path]:
    """Numbers and F may lie beside the suite as TAF's tables."""
    added = {}
    for file in files:
        quantity = meaning(file.stem, QUANTITIES) or ""
        if file.suffix.lower() in TABLE_SUFFIXES and quantity in RESULTS and quantity not in draft.tables:
            add_sheet(draft, read_sheets(file)[0], None)
            draft.files.append(file)
            added[quantity] = file
    return added


def _add_results_by_decline(draft: Draft, files: list[Path]) -> dict[str, Path]:
    """Numbers and F that no name, title or code has shown: the pair of tables by which the cohorts decline."""
    lacking = [quantity for quantity in RESULTS if quantity not in draft.tables]
    unknown = []
    for file in files if lacking else ():
        with suppress(InputError):
            unknown.append(read_table(file, "numbers", [])[1])
    candidates = [unknown if quantity in lacking else [draft.tables[quantity]] for quantity in RESULTS]
    best = min(product(*candidates), key=lambda pair: _misfit(*pair), default=None)
    if not lacking or not best or not _misfit(*best) < MOST_MISFIT:
        return {}
    added = {quantity: table.path for quantity, table in zip(RESULTS, best, strict=True) if quantity in lacking}
    for quantity, file in added.items():
        _add_file(draft, quantity, file)
    return added


def _misfit(numbers: Table, f: Table) -> float:
    """How much of the swings in F the cohorts' decline leaves unexplained."""
    if numbers.ages is None or numbers.years is None or f.years is None or not np.nanmax(f.values) < 10:
        return np.inf
    n, rate = (table.on(numbers.ages, numbers.years)[..., 0, 0] for table in (numbers, f))
    m = np.ma.masked_invalid(np.log(n[:-2, :-1] / n[1:-1, 1:]) - rate[:-2, :-1])
    if not m.count() or not 0 < np.ma.median(m) < 2:
        return np.inf
    return float(m.std(axis=1).mean() / np.ma.masked_invalid(rate[:-2]).std(axis=1).mean())
