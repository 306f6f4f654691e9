"""Tables in CSV files and workbooks: one plain at-age table, or a sheet a quantity."""

from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mse.base.errors import unknown
from mse.readers.draft import Draft, Table, check_size
from mse.readers.files import NUMBER, NoAssessmentError, plain, refusal
from mse.readers.names import (
    FIRST_YEAR,
    KEYS,
    PLUS_GROUP,
    QUANTITIES,
    SERIES,
    age_range,
    is_plus_group,
    is_total,
    label,
    meaning,
    series_name,
    unit_in,
)
from mse.readers.sheets import Row, Sheet, read_sheets

HEADER_ROWS = 50  # a header is looked for this far down
TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")
SUMMARIES = ("summary", "sag", "sagsummary")


class Cell(NamedTuple):
    """One value of a table, with its place in the stock and its line in the file."""

    age: int
    year: int
    season: str
    part: tuple[str, str]
    value: float
    line: int
    replicate: str


def read_table_file(path: Path, stock: str | None, add_other: Callable[[Draft, Sheet], bool]) -> Draft:
    """A CSV file or a workbook. `add_other` is offered each sheet of a workbook first, and says if it took it."""
    sheets = read_sheets(path)
    draft = Draft(path, "at-age table", stock or path.stem)
    for sheet in sheets:
        is_taken = (len(sheets) > 1 and add_other(draft, sheet)) or add_sheet(draft, sheet, stock)
        if not is_taken:
            draft.contents.holds("sheet", [sheet.place])
    if not draft.tables:
        raise NoAssessmentError(
            f"{path}: no assessment was found. An at-age table has the columns year and age; the other formats are "
            "ICES TAF, Lowestoft, FLStock, SAM, WHAM, ASAP .rdat and Stock Synthesis Report.sso.",
        )
    return draft


def is_summary(name: str) -> bool:
    """Whether a sheet or a file of this name holds the yearly series that an assessment states."""
    return plain(name) in SUMMARIES or bool(meaning(name, SERIES))


def add_sheet(draft: Draft, sheet: Sheet, stock: str | None) -> bool:
    """Add what a sheet holds, whichever way up it is. Returns whether it has a layout that is known."""
    for side in (sheet, sheet.turned()):
        for index, header in enumerate(side.rows[:HEADER_ROWS]):
            keys, is_wide = key_columns(header), bool(labels_across(header))
            if "year" in keys and "age" in keys and not is_wide:
                add_long(draft, side, index, stock)
            elif is_wide and side is sheet and ("quantity" in keys or meaning(sheet.name, QUANTITIES)):
                add_wide(draft, side, index, stock)
            elif "year" in keys and is_summary(sheet.name) and not is_wide:
                stated = add_series(draft, side, header, rows_of(side, index, stock))
                draft.contents.holds("series", side.other_columns(index, {*keys.values(), *stated}))
            else:
                continue
            return True
    return False


def key_columns(header: Row) -> dict[str, int]:
    """The columns of a header that say where a value belongs, by the names of `KEYS`."""
    return {key: column for column, name in enumerate(header.cells[:100]) if (key := meaning(name, KEYS))}


def labels_across(header: Row) -> dict[int, int]:
    """The ages or years in a header, by column."""
    labels = {column: found for column, cell in enumerate(header.cells) if (found := label(cell)) is not None}
    for column in list(labels):
        if plain("".join(header.cells[column + 1 : column + 2])) in PLUS_GROUP:
            labels[column + 1] = labels[column] + 1
    first = list(labels.values())[:2]
    numeric = sum(bool(NUMBER.fullmatch(cell)) for column, cell in enumerate(header.cells) if column not in labels)
    return labels if len(first) == 2 and abs(first[1] - first[0]) == 1 and not numeric else {}


def rows_of(sheet: Sheet, index: int, stock: str | None) -> list[Row]:
    """The rows under a header; where there are several stocks, those of the chosen one."""
    rows, column = sheet.below(index), key_columns(sheet.rows[index]).get("stock")
    if column is None or NUMBER.fullmatch(rows[0].cells[column]):  # to FLR, `stock` is a biomass
        return rows
    chosen = choose([row.cells[column] for row in rows], stock, sheet.path)
    return [row for row in rows if row.cells[column] == chosen]


def choose(names: list[str], stock: str | None, path: Path) -> str:
    """The stock that `model.stock` names, or the only one."""
    names = list(dict.fromkeys(names))
    if stock is None and len(names) > 1:
        raise refusal(path, f"there are several stocks. Give model.stock, one of: {', '.join(names[:40])}.")
    if stock is not None and stock not in names:
        raise refusal(path, str(unknown("model.stock", stock, names[:40])))
    return stock or names[0]


def whole(sheet: Sheet, row: Row, column: int, what: str) -> int:
    """The age or year in a cell. `what` names it in the error."""
    found = label(row.cells[column])
    if found is None:
        raise refusal(sheet.path, f"{row.cells[column][:30]!r} is not {what}.", row.line)
    return found


def cell(sheet: Sheet, row: Row, column: int, age: int, year: int, keys: dict[str, int]) -> Cell:
    """The value in one column of a row. `keys` are the header's `key_columns`."""
    season, sex, area, replicate = (
        row.cells[keys[key]] if key in keys else "" for key in ("season", "sex", "area", "replicate")
    )
    return Cell(age, year, season, (sex.lower(), area.lower()), sheet.number(row, column), row.line, replicate)


def add_long(draft: Draft, sheet: Sheet, index: int, stock: str | None) -> None:
    """A row for each year and age."""
    rows, header = rows_of(sheet, index, stock), sheet.rows[index]
    keys = key_columns(header)
    others = {column: name for column, name in enumerate(header.cells) if name and column not in keys.values()}
    columns = {column: name for column, name in others.items() if meaning(name, QUANTITIES)}
    if "value" in keys:
        columns[keys["value"]] = sheet.name
    cells: dict[str, list[Cell]] = defaultdict(list)
    if len(set(columns.values())) < len(columns):
        raise refusal(sheet.path, "two columns have the same name.", header.line)
    if "quantity" in keys:
        names = (row.cells[keys["quantity"]] for row in rows)
        draft.contents.holds("quantity", [name for name in names if not meaning(name, QUANTITIES)])
        rows = [row for row in rows if meaning(row.cells[keys["quantity"]], QUANTITIES)]
    for row in rows:
        age, year = whole(sheet, row, keys["age"], "an age"), whole(sheet, row, keys["year"], "a year")
        for column, name in columns.items():
            name = row.cells[keys["quantity"]] if "quantity" in keys and column == keys.get("value") else name
            cells[name].append(cell(sheet, row, column, age, year, keys))
    add_tables(draft, sheet, cells, any(is_plus_group(row.cells[keys["age"]]) for row in rows))
    stated = add_series(draft, sheet, header, rows)
    draft.contents.holds("column", sheet.other_columns(index, {*keys.values(), *columns, *stated}))


def add_wide(draft: Draft, sheet: Sheet, index: int, stock: str | None) -> None:
    """Ages across and years down, or years across and ages down."""
    rows, header = rows_of(sheet, index, stock), sheet.rows[index]
    keys, across = key_columns(header), labels_across(header)
    years_across = min(across.values()) >= FIRST_YEAR
    free = [column for column in range(min(across)) if column not in keys.values()]
    down = keys.get("age" if years_across else "year", free[-1] if free else 0)
    if down in across:
        raise refusal(sheet.path, f"there is no column of {'ages' if years_across else 'years'}.", header.line)
    for column, name in enumerate(header.cells):
        unclaimed = column > down and column not in (*across, *keys.values())
        if unclaimed and any(row.cells[column : column + 1] not in ([], [""]) for row in rows) and not is_total(name):
            raise refusal(sheet.path, f"column {name[:30]!r} is not an age, a year or a total.", header.line)
    cells: dict[str, list[Cell]] = defaultdict(list)
    for row in rows:
        name = row.cells[keys["quantity"]] if "quantity" in keys else sheet.name
        side = whole(sheet, row, down, "an age" if years_across else "a year")
        for column, top in across.items():
            age, year = (side, top) if years_across else (top, side)
            cells[name].append(cell(sheet, row, column, age, year, keys))
    ages = [row.cells[down] for row in rows] if years_across else [header.cells[column] for column in across]
    titles = " ".join(text for row in sheet.rows[:index] for text in row.cells)
    add_tables(draft, sheet, cells, any(map(is_plus_group, ages)), titles)


def add_tables(draft: Draft, sheet: Sheet, cells: dict[str, list[Cell]], plus_group: bool, titles: str = "") -> None:
    """A table for each name in `cells` that is a quantity's. Its unit stands in that name, or in the `titles`."""
    for name, found in cells.items():
        quantity = meaning(name, QUANTITIES)
        if quantity in draft.tables:
            raise refusal(sheet.path, f"{name!r} gives {quantity} a second time.")
        if quantity:
            table = draft.tables[quantity] = over_replicates(found, sheet.path)
            is_mass = quantity.endswith("weight")
            table.plus_group, table.unit = plus_group, unit_in(name, is_mass) or unit_in(titles, is_mass)
        else:
            draft.contents.holds("quantity", [name])


def over_replicates(cells: list[Cell], path: Path) -> Table:
    """One table, which is the median of any replicates."""
    by_replicate = defaultdict(list)
    for c in cells:
        by_replicate[c.replicate].append(c)
    first, *others = tables = [tabulate(by_replicate[name], path) for name in sorted(by_replicate)]
    if not others:
        return first
    for name, table in zip(sorted(by_replicate), tables, strict=True):
        if (
            table.values.shape != first.values.shape
            or np.any(table.years != first.years)
            or np.any(table.ages != first.ages)
        ):
            raise refusal(path, f"replicate {name} has other ages or years than the first.", by_replicate[name][0].line)
    values = np.stack([table.values for table in tables], axis=-1)
    return replace(first, values=np.median(values, axis=-1), iterations=values.sum(axis=(2, 3)))


def tabulate(cells: list[Cell], path: Path) -> Table:
    """The cells of one replicate, as (ages, years, seasons, parts)."""
    ages, years = consecutive(cells, "age", path), consecutive(cells, "year", path)
    names = list(dict.fromkeys(c.season for c in cells))
    if all(name[-1:].isdigit() for name in names):
        names.sort(key=lambda name: (len(name), name))
    seasons = {name: index for index, name in enumerate(names)}
    parts = {name: index for index, name in enumerate(sorted({c.part for c in cells}))}
    check_size(shape := (len(ages), len(years), len(seasons), len(parts)), path)
    values, lines, seen = np.full(shape, np.nan), np.zeros(shape[:2], int), set()
    for c in cells:
        place = c.age - ages[0], c.year - years[0], seasons[c.season], parts[c.part]
        if place in seen:
            raise refusal(path, f"age {c.age} in {c.year} is given twice.", c.line)
        seen.add(place)
        values[place], lines[place[:2]] = c.value, c.line
    return Table(np.array(ages), np.array(years), values, path, lines)


def consecutive(cells: list[Cell], axis: str, path: Path) -> list[int]:
    """The cells' ages or years, which may have no gap."""
    lines = {getattr(c, axis): c.line for c in reversed(cells)}
    labels = sorted(lines)
    for before, after in pairwise(labels):
        if after != before + 1:
            raise refusal(path, f"{axis} {before + 1} is missing: {after} follows {before}.", lines[after])
    return labels


def add_series(draft: Draft, sheet: Sheet, header: Row, rows: list[Row]) -> list[int]:
    """Columns with one value a year are what the assessment states. Returns those that were taken."""
    year_column, taken = key_columns(header)["year"], []
    for column, name in enumerate(header.cells):
        series = series_name(name)
        if not series:
            continue
        pairs = {(whole(sheet, row, year_column, "a year"), sheet.number(row, column)) for row in rows}
        given = [(year, value) for year, value in pairs if not np.isnan(value)]
        has_one_a_year = len(given) == len(dict(given))
        if given and has_one_a_year:
            years, values = np.array(given).T
            if draft.state(series, years, values, name):
                taken.append(column)
            draft.fbar_ages = draft.fbar_ages or age_range(name)
    return taken
