"""One Lowestoft table: five header lines, and then the values."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mse.base.notes import Note
from mse.readers.draft import BEFORE_SPAWNING, Table, span
from mse.readers.files import MAX_AGES, MAX_YEARS, NUMBER, PEEK, number, read_text, refusal
from mse.readers.names import FIRST_YEAR, unit_in

OFTEN_CONSTANT = ("natural_mortality", "maturity", *BEFORE_SPAWNING)
FULL, BY_YEAR = 1, 5  # the layout codes of a year × age table, and of one value a year


@dataclass
class Header:
    """The first lines of a table."""

    title: str
    code: int | None  # of the table's type, on the second line; it is often wrong
    years: range
    ages: range
    layout: int
    lines: int  # how many the header takes
    width: int  # the number of values in the first row below it
    commas_separate: bool  # otherwise a comma is a decimal mark


def header_of(text: str) -> Header | None:
    """None if the text does not start as a table does. SAM skips the second line, so that may hold anything."""
    title, *rest = text[:PEEK].split("\n")
    filled = [(line, content) for line, content in enumerate(rest, 2) if content.strip(" \t,;")][:5]
    figures = [_leading_integers(content) for _, content in filled]
    code = figures[0][1] if figures and len(figures[0]) == 2 else None
    for skipped in (1, 0):
        match figures[skipped : skipped + 3]:
            case [[first_year, last_year], [first_age, last_age], [layout]]:
                has_code = bool(skipped) and code is not None
                has_years = 0 <= last_year - first_year < MAX_YEARS and (has_code or first_year >= FIRST_YEAR)
                if has_years and first_age <= last_age < MAX_AGES:
                    commas_separate = "," in filled[skipped][1]
                    first_row = "".join(content for _, content in filled[skipped + 3 : skipped + 4])
                    return Header(
                        title=title,
                        code=code if has_code else None,
                        years=range(first_year, last_year + 1),
                        ages=range(first_age, last_age + 1),
                        layout=layout,
                        lines=filled[skipped + 2][0],
                        width=len(cells_of(first_row, commas_separate)),
                        commas_separate=commas_separate,
                    )
    return None


def _leading_integers(line: str) -> list[int]:
    start = re.split(r"[^\s\d,;]", line, maxsplit=1, flags=re.ASCII)[0]
    return [int(digits) for digits in re.findall(r"\d+", start)]


def read_table(path: Path, quantity: str, notes: list[Note]) -> tuple[Header, Table]:
    """The table in this file, which holds that quantity. A note is added if a part of it is left out."""
    text = read_text(path)
    header = header_of(text)
    if not header:
        raise refusal(path, "the header must be five lines: a title, `1 type`, the years, the ages and a layout.")
    return header, _shaped(_rows_below(header, text, path), header, quantity, path, notes)


def _rows_below(header: Header, text: str, path: Path) -> dict[int, list[float]]:
    """By the number of their line."""
    rows = {}
    for line, content in enumerate(text.split("\n")[header.lines :], header.lines + 1):
        if cells := cells_of(content, header.commas_separate):
            rows[line] = cells
    for line in reversed(list(rows)):  # remarks under the table
        if is_figure(rows[line][0]):
            break
        del rows[line]
    return {line: [number(cell, path, line) for cell in cells] for line, cells in rows.items()}


def cells_of(line: str, commas_separate: bool) -> list[str]:
    """Without a comment, and with decimal points."""
    content = line.split("#")[0]
    if not commas_separate:
        content = re.sub(r"(?<=\d),(?=\d)", ".", content)
    return re.findall(r'[^\s,;"]+', content)


def is_figure(cell: str) -> bool:
    """Whether it is a number, or R's mark for a missing one."""
    return bool(NUMBER.fullmatch(cell)) or cell.lower() in ("na", "nan")


def _shaped(rows: dict[int, list[float]], header: Header, quantity: str, path: Path, notes: list[Note]) -> Table:
    """The layout code is often wrong, so the values decide."""
    ages, years = np.array(header.ages), np.array(header.years)
    values = np.array([value for row in rows.values() for value in row])
    lines = np.array([line for line, row in rows.items() for _ in row])
    widths = {len(row) for row in rows.values()}
    unit = unit_in(header.title, is_mass=quantity.endswith("weight"))
    may_be_constant = header.layout != FULL or quantity in OFTEN_CONSTANT

    def table(by_age: bool, by_year: bool, columns: slice = slice(None), width: int = 0) -> Table:
        width = width or (len(ages) if by_age else 1)
        grid, places = (cells.reshape(-1, width)[: len(years), columns].T for cells in (values, lines))
        return Table(ages if by_age else None, years if by_year else None, grid, path, places, unit)

    is_ragged = len(rows) == len(years) and len(widths) > 1
    if len(values) == len(ages) * len(years) and not is_ragged:
        is_on_its_side = widths == {len(years)} and len(years) != len(ages)
        if is_on_its_side:
            return Table(ages, years, values.reshape(len(ages), -1), path, lines.reshape(len(ages), -1), unit)
        return table(by_age=True, by_year=True)
    if len(values) == 1 and may_be_constant:
        return table(by_age=False, by_year=False)
    if len(values) == len(ages) and may_be_constant and header.layout != BY_YEAR:
        return table(by_age=True, by_year=False)
    if len(values) == len(years) and (widths == {1} or header.layout == BY_YEAR):
        return table(by_age=False, by_year=True)
    width = max(widths, default=0)
    if len(widths) == 1 and len(rows) >= len(years) and width >= len(ages):
        starts_with_year = width > len(ages) and np.array_equal(values[::width][: len(years)], years)
        first = int(starts_with_year)
        if len(rows) > len(years):
            notes.append(_beyond_header(path, f"{len(rows)} rows", f"years {span(years)}"))
        if width > first + len(ages):
            notes.append(_beyond_header(path, f"{width - first} columns of values", f"ages {span(ages)}"))
        return table(by_age=True, by_year=True, columns=slice(first, first + len(ages)), width=width)
    odd = next((line for line, row in rows.items() if len(row) != len(ages)), max(rows, default=header.lines))
    raise refusal(path, f"{len(values)} values do not fill {len(years)} years by {len(ages)} ages.", odd)


def _beyond_header(path: Path, found: str, announced: str) -> Note:
    text = (
        f"{path.name} has {found}, and its header says {announced}. The last are left out. "
        "If they should count, or if the extra ones come first, mend the header."
    )
    return Note(text, "table_exceeds_header", "input", "medium")
