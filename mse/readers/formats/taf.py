"""A folder with a table for each quantity, as in ICES TAF."""

from pathlib import Path

from mse.readers.draft import Draft
from mse.readers.files import refusal
from mse.readers.formats.at_age import add_sheet, is_summary
from mse.readers.formats.surveys import add_taf_surveys
from mse.readers.names import (
    QUANTITIES,
    meaning,
)
from mse.readers.sheets import read_sheets

TAF_FOLDERS = ("output", ".", "data", "input", "report")  # estimates come before data
TAF_SUFFIXES = (".csv", ".tsv", ".xlsx")


def tables_in(folder: Path, names: tuple[str, ...]) -> list[Path]:
    inner = {path.name.lower(): path for path in folder.iterdir() if path.is_dir()} | {".": folder}
    files = [path for name in names if name in inner for path in sorted(inner[name].iterdir())]
    return [path for path in files if path.suffix.lower() in TAF_SUFFIXES]


def taf_files(folder: Path) -> list[Path]:
    return [path for path in tables_in(folder, TAF_FOLDERS) if meaning(path.stem, QUANTITIES) or is_summary(path.stem)]


def read_taf(folder: Path, stock: str | None) -> Draft:
    held = {meaning(path.stem, QUANTITIES) for path in taf_files(folder)}
    if folder.resolve().name.lower() in TAF_FOLDERS and not held >= {"numbers", "maturity"}:
        folder = folder.resolve().parent  # the rest is in the folders beside this one
    draft = Draft(folder, "ICES TAF", folder.resolve().name)
    for path in taf_files(folder):
        quantity = meaning(path.stem, QUANTITIES)
        if quantity in draft.tables:
            draft.note(
                f"{draft.tables[quantity].path.relative_to(folder)} is used, not {path.relative_to(folder)}.",
                "table_twice",
            )
            continue
        draft.files.append(path)
        for sheet in read_sheets(path)[:1]:
            sheet.name = path.stem
            add_sheet(draft, sheet, stock)

    for path in draft.files:
        if meaning(path.stem, QUANTITIES) not in (None, *draft.tables):
            raise refusal(path, "no header of ages or years was found.")
    add_taf_surveys(draft, tables_in(folder, (".", "data", "input")))
    return draft
