"""A folder with a table for each quantity, as in ICES TAF."""

from dataclasses import replace
from pathlib import Path

from mse.readers.draft import Draft
from mse.readers.files import refusal
from mse.readers.folders import files_in, subfolder
from mse.readers.formats.at_age import TABLE_SUFFIXES, add_sheet, is_summary
from mse.readers.names import QUANTITIES, meaning
from mse.readers.sheets import read_sheets

TAF_FOLDERS = ("output", ".", "data", "input", "report")  # estimates come before data


def taf_files(folder: Path) -> list[Path]:
    """The tables that are named for a quantity or for the stated series, in the order in which they are read."""
    folders = [folder if name == "." else subfolder(folder, name) for name in TAF_FOLDERS]
    files = [path for inner in folders if inner for path in files_in(inner)]
    tables = [path for path in files if path.suffix.lower() in TABLE_SUFFIXES]
    return [path for path in tables if meaning(path.stem, QUANTITIES) or is_summary(path.stem)]


def read_taf(folder: Path, stock: str | None) -> Draft:
    """From the top folder, or from one within it. The surveys are left to `companions`."""
    quantities = {meaning(path.stem, QUANTITIES) for path in taf_files(folder)}
    if folder.resolve().name.lower() in TAF_FOLDERS and not quantities >= {"numbers", "maturity"}:
        folder = folder.resolve().parent  # the rest is in the folders beside this one
    draft = Draft(folder, "ICES TAF", folder.resolve().name, folder=folder)
    for path in taf_files(folder):
        quantity = meaning(path.stem, QUANTITIES)
        if quantity in draft.tables:
            used = draft.tables[quantity].path
            draft.note(f"{used.relative_to(folder)} is used, not {path.relative_to(folder)}.", "table_twice")
            draft.explained.append(path)
            continue
        sheets = read_sheets(path)
        is_read = bool(sheets) and add_sheet(draft, replace(sheets[0], name=path.stem, is_one_of_several=False), stock)
        if quantity and quantity not in draft.tables:
            raise refusal(path, "no header of ages or years was found.")
        if is_read:
            draft.files.append(path)
            draft.contents.holds("sheet", [sheet.place for sheet in sheets[1:]])
    return draft
