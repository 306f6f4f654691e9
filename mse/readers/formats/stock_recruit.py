"""Series of spawners and recruits: a table with a header, or R. A. Myers' five columns with none."""

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mse.base.errors import InputError, unknown
from mse.base.notes import Note
from mse.readers.contents import Contents
from mse.readers.files import refusal
from mse.readers.formats.at_age import HEADER_ROWS, key_columns, rows_of, whole
from mse.readers.names import KEYS, SERIES, THOUSANDS, label, meaning, unit_in
from mse.readers.sheets import Row, Sheet, read_sheets

if TYPE_CHECKING:
    import pandas as pd

COLUMNS = {
    "year": KEYS["year"] + " ssbyear spawningyear yearclass cohort",
    "ssb": SERIES["ssb"] + " s",
    "recruits": SERIES["recruits"],
    "recruit_year": "recyear",
    "recruit_age": "recage recruitmentage",
}
MYERS_HEADER = ["year", "ssb", "recruits", "landings", "f"]
MYERS_KILOTONNES = 5000  # a series that never reaches this is taken to be in kt


def read_stock_recruit(
    path: str | PathLike[str],
    *,
    stock: str | None = None,
    ssb_unit: str | None = None,
    number_unit: str | None = None,
    recruit_age: int | None = None,
) -> "pd.DataFrame":
    """Each year's SSB (t) beside the recruits (thousands) that it spawned; notes are in `attrs["notes"]`.

    `recruit_age` is the number of rows by which the file's recruits follow their spawners: 0 if they are
    paired already.
    """
    import pandas as pd

    if recruit_age is not None and (not isinstance(recruit_age, int) or recruit_age < 0):
        raise InputError(f"model.recruit_age must be a whole number of years, not {recruit_age!r}.")
    sheets = read_sheets(Path(path))
    sheet, index, myers = find_table(sheets, Path(path))
    rows, header = rows_of(sheet, index, stock), sheet.rows[index]
    columns = columns_of(header)
    series: dict[int, tuple[float, float]] = {}
    for row in rows:
        year = whole(sheet, row, columns["year"], "a year")
        if year in series:
            raise refusal(sheet.path, f"{year} is given twice.", row.line)
        series[year] = sheet.number(row, columns["ssb"]), sheet.number(row, columns["recruits"])
        if any(value < 0 for value in series[year]):
            raise refusal(sheet.path, "SSB or recruits is negative.", row.line)

    lag, lag_note = pairing(sheet, rows[0], columns, myers, recruit_age)
    pairs = [(year, ssb, series.get(year + lag, (0, np.nan))[1]) for year, (ssb, _) in sorted(series.items())]
    frame = pd.DataFrame(pairs, columns=["year", "ssb", "recruits"]).dropna(ignore_index=True)
    if frame.empty:
        raise refusal(sheet.path, "no year has both an SSB and its recruits.")
    notes = [lag_note]
    if len(frame) < len(pairs):
        text = f"{len(pairs) - len(frame)} of {len(pairs)} years lack SSB or recruits, and are left out."
        notes.append(Note(text, "unpaired_years", "recruitment"))
    usual = "kt" if myers and frame["ssb"].max() < MYERS_KILOTONNES else "t"
    for name, key, given, usual_units in (
        ("ssb", "model.ssb_unit", ssb_unit, (usual, "t", "kt", "kg")),
        ("recruits", "model.number_unit", number_unit, ("thousands", "ones", "millions")),
    ):
        default, unit = usual_units[0], unit_in(str(given or header.cells[columns[name]]), is_mass=name == "ssb")
        if given and not unit:
            raise unknown(key, given, set(usual_units))
        frame[name] *= (unit or unit_in(default) or THOUSANDS).as_total
        if unit:
            text = f"The unit of {name} is {unit}, as {key if given else 'the file'} says."
            notes.append(Note(text, "unit_known", "units"))
        else:
            text = f"the file gives no unit for {name}. It is taken as {default}; if not, give {key}."
            notes.append(Note(text, "unit_assumed", "units", "minor"))
    contents = Contents()
    contents.holds("sheet", [other.place for other in sheets if other.name != sheet.name])
    contents.holds("column", [] if myers else header.cells)
    contents.uses("column", [header.cells[column] for column in (*columns.values(), *key_columns(header).values())])
    frame.attrs["notes"] = (*notes, *contents.notes())
    return frame


def columns_of(header: Row) -> dict[str, int]:
    """By the names of `COLUMNS`."""
    names = list(enumerate(header.cells[:100]))
    return {name: column for column, cell in reversed(names) if (name := meaning(cell, COLUMNS))}


def find_table(sheets: list[Sheet], path: Path) -> tuple[Sheet, int, bool]:
    """The sheet, the index of its header, and whether it is one of Myers' files."""
    for sheet in sheets:
        for side in (sheet, sheet.turned()):
            for index, row in enumerate(side.rows[:HEADER_ROWS]):
                if {"year", "ssb", "recruits"} <= columns_of(row).keys():
                    return side, index, False
        first = [cell for cell in sheet.rows[0].cells if cell]
        if len(first) == len(MYERS_HEADER) and label(first[0]):
            return Sheet(path, sheet.name, [Row(0, list(MYERS_HEADER)), *sheet.rows]), 0, True
    raise refusal(path, "there is no header with year, ssb and recruits, nor the five columns of a Myers file.")


def pairing(sheet: Sheet, row: Row, columns: dict[str, int], myers: bool, given: int | None) -> tuple[int, Note]:
    """The rows by which recruits follow their spawners, and a note that says why."""
    if given is None and (myers or "recruit_year" in columns):
        text = "The file has each year's SSB beside the recruits that it spawned, so no lag is applied."
        return 0, Note(text, "recruitment_lag", "recruitment")
    if given is None and "recruit_age" not in columns:
        text = (
            "each row's recruits are taken as spawned by that row's SSB. "
            "If they stand in the year that they entered the stock, give model.recruit_age."
        )
        return 0, Note(text, "recruitment_lag_assumed", "recruitment", "medium")
    lag = whole(sheet, row, columns["recruit_age"], "an age") if given is None else given
    source = "the file" if given is None else "model.recruit_age"
    text = f"Each year's SSB is paired with the recruits {lag} years later, as {source} says."
    return lag, Note(text, "recruitment_lag", "recruitment")
