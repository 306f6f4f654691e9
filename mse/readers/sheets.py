"""Rows of cells from CSV files and Excel workbooks, with numbers spelt one way."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

from mse.base.errors import InputError
from mse.readers.files import MAX_SHEET_CELLS, MAX_TABLE_BYTES, decode, number, read_bytes, refusal

WORKBOOK, OLD_WORKBOOK = b"PK\3\4", b"\xd0\xcf\x11\xe0"
FIGURE = re.compile(r"[-+]?[\d.,]*\d[\d.,]*([eE][-+]?\d+)?")
SPACED = re.compile(r"[-+]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
GROUPED = {mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{mark}]\d{{3}})+([^\d{mark}]\d*)?") for mark in ".,"}
FULL_WIDTH = {code + 0xFEE0: code for code in range(ord("!"), ord("~") + 1)}  # as East Asian keyboards type them
COMMENT = re.compile(r'\s*"?#(?!N/A|DIV/0!|REF!|VALUE!|NUM!|NAME\?)|"?sep=')  # Excel's errors are none
OTHER = {".": ",", ",": "."}


class Row(NamedTuple):
    """The cells of one line of a file."""

    line: int
    cells: list[str]


@dataclass
class Sheet:
    """A CSV file, or one sheet of a workbook."""

    path: Path
    name: str
    rows: list[Row]  # none of them empty
    is_one_of_several: bool = False  # in its workbook

    @property
    def place(self) -> str:
        """As a note names it."""
        return f"{self.name} in {self.path.name}" if self.is_one_of_several else self.path.name

    def other_columns(self, index: int, taken: Collection[int]) -> list[str]:
        """The columns under the header at this index that hold something and were not taken, as a note names them."""
        header = self.rows[index].cells
        filled = {column for row in self.rows[index + 1 :] for column, cell in enumerate(row.cells) if cell}
        others = [column for column in range(len(header)) if column in filled and column not in taken]
        names = [header[column] or f"column {column + 1}" for column in others if header[column] or column > 0]
        return [f"{name} ({self.place})" for name in names]  # a first column without a name holds R's row names

    def number(self, row: Row, column: int) -> float:
        """NaN for a missing value."""
        return number(row.cells[column], self.path, row.line)

    def below(self, index: int) -> list[Row]:
        """The rows under a header, all of its width, without totals, notes and repeats of the header."""
        header = self.rows[index].cells
        rows = [row for row in self.rows[index + 1 :] if row.cells != header]
        while rows and is_note(rows[-1]):
            rows.pop()
        while rows and not any(FIGURE.fullmatch(cell) for cell in rows[0].cells):
            rows.pop(0)  # a second header line
        if rows and all(len(row.cells) == len(header) + 1 and row.cells[-1] for row in rows):
            header.insert(0, "")  # R writes no name above its row names
        width = max(column for column, cell in enumerate(header) if cell) + 1
        for line, cells in rows:
            if len(cells) < width or any(cells[width:]):
                raise refusal(self.path, f"there are {len(cells)} cells under a header of {width}.", line)
        if not rows:
            raise refusal(self.path, "there are no rows under the header.", self.rows[index].line)
        return rows

    def turned(self) -> "Sheet":
        """With rows for columns, and without its titles."""
        width = max(len(row.cells) for row in self.rows)
        full = [row.cells for row in self.rows if len(row.cells) == width and any(row.cells[1:])]
        return replace(self, rows=[Row(0, list(column)) for column in zip(*full, strict=True)])


def is_note(row: Row) -> bool:
    """Whether a row under a table is a remark or a total."""
    first = next(cell for cell in row.cells if cell)
    summary = re.match(r"(grand |arith\S* )?(total|sum|mean|average)\b", first, re.IGNORECASE)
    return bool(summary) or not any(FIGURE.fullmatch(cell) for cell in row.cells)


def read_sheets(path: Path) -> list[Sheet]:
    """Those that are not empty. A CSV file is one sheet, named as the file is."""
    data = read_bytes(path, MAX_TABLE_BYTES)
    if data.startswith(OLD_WORKBOOK):
        raise refusal(path, "old or encrypted Excel files are not read. Save it as .xlsx or CSV.")
    sheets = workbook(data, path) if data.startswith(WORKBOOK) else [delimited(decode(data), path)]
    sheets = [sheet for sheet in sheets if sheet.rows]
    return [replace(sheet, is_one_of_several=len(sheets) > 1) for sheet in sheets]


def check_cells(count: int, path: Path) -> None:
    """Refuse a file with too many cells."""
    if count > MAX_SHEET_CELLS:
        raise refusal(path, f"it has more than the limit of {MAX_SHEET_CELLS:,} cells.")


def delimited(text: str, path: Path) -> Sheet:
    """The delimiter is the first that most lines hold; failing that, spaces."""
    sheet = _parsed(text, path)
    return replace(sheet, rows=[Row(line, list(cells)) for line, cells in sheet.rows])  # a reader may change them


@lru_cache(maxsize=2)  # a folder's tables are opened several times, to learn what each holds
def _parsed(text: str, path: Path) -> Sheet:
    lines = ["" if COMMENT.match(line) else line for line in text.split("\n")]
    sample = [re.sub(r'"[^"]*"', "", line) for line in lines if line.strip()][:200]
    delimiter = next((d for d in ";\t|," if sum(d in line.strip() for line in sample) > len(sample) / 2), " ")
    if delimiter == " ":
        lines = [" ".join(line.split()) for line in lines]
    check_cells(sum(line.count(delimiter) + 1 for line in lines), path)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    try:
        rows = [Row(reader.line_num, cells) for cells in reader]
    except csv.Error:
        raise refusal(path, "this is not a table: a cell is too long or a quote is open.", reader.line_num) from None
    return tidy(Sheet(path, path.name.split(".csv")[0] if ".csv." in path.name else path.stem, rows), delimiter)


def workbook(data: bytes, path: Path) -> list[Sheet]:
    """The values that Excel last computed, and no formulas."""
    import openpyxl

    sheets, cells = [], 0
    try:
        if sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist()) > MAX_TABLE_BYTES:
            raise refusal(path, f"decompressed, it is larger than the limit of {MAX_TABLE_BYTES >> 20} MB.")
        with warnings.catch_warnings(action="ignore"):
            for page in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                page.reset_dimensions()  # those that the file declares are often wrong
                rows = []
                for line, values in enumerate(page.iter_rows(values_only=True), 1):
                    rows.append(Row(line, ["" if value is None else str(value) for value in values]))
                    cells += len(values) + 1
                    check_cells(cells, path)
                width = max((len(row.cells) for row in rows), default=0)
                check_cells(width * len(rows), path)
                rows = [Row(line, row + [""] * (width - len(row))) for line, row in rows]
                sheets.append(Sheet(path, page.title, rows))
    except InputError:
        raise
    except Exception:  # zipfile, XML and openpyxl have many ways to fail
        raise refusal(path, "this is not an Excel workbook, or it is damaged.") from None
    return [tidy(sheet, "") for sheet in sheets]


def tidy(sheet: Sheet, delimiter: str) -> Sheet:
    """Without empty rows, stray spaces and marks between thousands, and with decimal points."""
    rows = [Row(line, [trim(cell) for cell in cells]) for line, cells in sheet.rows]
    sheet.rows = [row for row in rows if any(row.cells)]
    figures = [
        (row, column, cell)
        for row in sheet.rows
        for column, cell in enumerate(row.cells)
        if ("," in cell or "." in cell) and len(cell) < 50 and FIGURE.fullmatch(cell)
    ]
    proofs = {mark: (row.line, cell) for row, _, cell in figures[::-1] if (mark := decimal_mark(cell))}
    if len(proofs) == 2:
        (_, one), (line, other) = sorted(proofs.values())
        raise refusal(sheet.path, f"decimal points and commas are mixed, as in {one} and {other}.", line)
    mark = next(iter(proofs), "," if delimiter == ";" else ".")
    for row, _, cell in figures:
        if not proofs and OTHER[mark] in cell:
            cause = f"the mark in {cell} may be for decimals or for thousands. Use {mark!r}, for decimals."
            raise refusal(sheet.path, cause, row.line)
    for row, column, cell in figures:
        if GROUPED[OTHER[mark]].fullmatch(cell):
            cell = cell.replace(OTHER[mark], "")
        row.cells[column] = cell.replace(mark, ".")
    return sheet


def trim(cell: str) -> str:
    """Without stray spaces, nor those between thousands."""
    cell = " ".join(cell.translate(FULL_WIDTH).split()).strip("'")
    return re.sub("[ '’]", "", cell) if SPACED.fullmatch(cell) else cell


def decimal_mark(figure: str) -> str | None:
    """The mark that a figure proves to be the decimal one: `0,5` and `1.234.567` do, `1,234` does not."""
    last = "," if figure.rfind(",") > figure.rfind(".") else "."
    if not GROUPED[last].fullmatch(figure):
        return last
    return OTHER[last] if figure.count(last) > 1 else None
