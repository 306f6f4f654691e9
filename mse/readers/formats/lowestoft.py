"""Lowestoft (VPA) suites: a file a quantity, each with five header lines, and often an index file."""

import re
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path, PureWindowsPath

import numpy as np

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.readers.draft import Draft, Table
from mse.readers.files import (
    MAX_AGES,
    MAX_YEARS,
    NUMBER,
    decode,
    first_bytes,
    number,
    plain,
    read_text,
    refusal,
)
from mse.readers.formats.at_age import add_sheet
from mse.readers.formats.surveys import TAF_SURVEY, TUNING, add_survey_file
from mse.readers.formats.taf import TAF_SUFFIXES
from mse.readers.names import QUANTITIES, meaning, unit_in
from mse.readers.sheets import read_sheets

# The order of an index file, and of the type codes 1 to 8
INDEXED = (
    "catch",
    "catch_numbers",
    "catch_weight",
    "stock_weight",
    "natural_mortality",
    "maturity",
    "f_before_spawning",
    "m_before_spawning",
)
CODES = dict(enumerate(INDEXED, 1)) | dict.fromkeys((11, 27), "fishing_mortality")
CODES |= dict.fromkeys((12, 13, 28), "numbers")
NAMES = QUANTITIES | {"catch": "caton la", "unused": "dw wedi survey fleet tun"}
ENDINGS = ("cn", "cw", "sw", "nm", "mo", "pf", "pm", "lf", "lw", "dw")  # as in hadivcn.dat
TITLES = {"fishing mortalit": "fishing_mortality", "stock number": "numbers", "discard": "unused"}
OFTEN_CONSTANT = INDEXED[4:]
RESULTS = ("numbers", "fishing_mortality")
MOST_MISFIT = 0.5  # of a pair of tables that is taken for those on their values alone
FULL = 1  # the layout code of a year × age table
PEEK = 4096


@dataclass
class Header:
    title: str
    code: int
    years: range
    ages: range
    layout: int
    lines: int
    commas_separate: bool


def header_of(text: str) -> Header | None:
    lines = text[:PEEK].split("\n")
    filled = [(line, content) for line, content in enumerate(lines[1:], 2) if content.strip(" \t,;")][:4]
    starts = [re.match(r"[\s\d,;]*", content, re.ASCII) for _, content in filled]
    match [[int(x) for x in re.findall(r"\d+", start[0])] for start in starts if start]:
        case [[_, code], [first_year, last_year], [first_age, last_age], [layout]]:
            years, ages = range(first_year, last_year + 1), range(first_age, last_age + 1)
            if 0 <= last_year - first_year < MAX_YEARS and 0 <= first_age <= last_age < MAX_AGES:
                return Header(lines[0], code, years, ages, layout, filled[3][0], "," in filled[1][1])
    return None


def listed_in(text: str) -> list[str]:
    """The file names of an index file; none if the text is not one."""
    lines = [line.strip(' \t,;"') for line in text[:PEEK].split("\n")[1:] if line.strip()]
    is_name = [bool(re.fullmatch(r"\*+|[^,;\t]*[^\d.\s][^,;\t]*", line)) for line in lines[1:9]]
    if len(lines) > 8 and lines[0].isdigit() and all(is_name):
        return [PureWindowsPath(line).name for line in lines[1:9]]
    return []


def is_lowestoft(text: str) -> bool:
    return bool(header_of(text) or listed_in(text))


def read_lowestoft(path: Path) -> Draft:
    """From the folder, its index file or any of its tables."""
    folder = path if path.is_dir() else path.parent
    files = [file for file in sorted(folder.iterdir()) if file.is_file() and not file.name.startswith(".")]
    starts = {file: decode(first_bytes(file, PEEK)) for file in files if file.suffix not in (".gz", ".rds")}
    headers = {file: header for file, start in starts.items() if (header := header_of(start))}
    indexes = [file for file, start in starts.items() if listed_in(start)]
    if len(indexes) > 1 and path not in indexes:
        raise refusal(folder, f"there are several index files. Name one: {', '.join(f.name for f in indexes)}.")
    draft = Draft(folder, "Lowestoft", folder.resolve().name)
    chosen: dict[str, Path] = {}
    for index in [path] if path in indexes else indexes:
        draft.files.append(index)
        by_name = {file.name.lower(): file for file in files}
        for quantity, name in zip(INDEXED, listed_in(starts[index]), strict=True):
            if name.lower() in by_name:
                chosen[quantity] = by_name[name.lower()]
            elif name.strip("*"):
                raise refusal(index, f"it lists {name}, which is not in the folder.")
    all_headers = dict(headers)
    for evidence in (by_file_name, by_title, by_code):
        claims = {file: evidence(file, headers) for file in headers if file not in chosen.values()}
        for file, claim in claims.items():
            rivals = [other.name for other in claims if claims[other] == claim]
            if claim and claim != "unused" and claim not in chosen:
                if len(rivals) > 1:
                    raise refusal(folder, f"{' and '.join(rivals)} all seem to hold {claim}. Keep one.")
                chosen[claim] = file
        headers = {file: header for file, header in headers.items() if not claims.get(file)}
    for file in starts.keys() - chosen.values():
        if (claim := meaning(file.stem, QUANTITIES)) and claim not in chosen and file.suffix in (".dat", ".txt"):
            chosen[claim] = file  # named as a table but with a broken header, which is reported below
    for quantity, file in chosen.items():
        add_file(draft, quantity, file)
    chosen |= add_results(draft, [file for file in files if file not in chosen.values()], all_headers)
    draft.note("Read " + ", ".join(f"{file.name} as {name}" for name, file in chosen.items()) + ".", "files_read")
    tuning = [file for file, start in starts.items() if TUNING.match(start)]
    listed = " ".join(starts[index] for index in draft.files if index in indexes).lower()
    tuning = [path] if path in tuning else [file for file in tuning if file.name.lower() in listed] or tuning
    if len(tuning) > 1:
        draft.survey_problem = f"{folder}: give one of {', '.join(f.name for f in tuning)} as model.survey_file."
    for file in tuning or [file for file in files if TAF_SURVEY.match(file.name) and file not in indexes]:
        add_survey_file(draft, file)
    return draft


def add_results(draft: Draft, others: list[Path], headers: dict[Path, Header]) -> dict[str, Path]:
    """Numbers and F that nothing above has found: as CSV tables, or as the pair by which the cohorts decline."""
    found = {}
    for file in (file for file in others if file.suffix.lower() in TAF_SUFFIXES):
        if (quantity := meaning(file.stem, QUANTITIES)) in RESULTS and quantity not in draft.tables:
            add_sheet(draft, read_sheets(file)[0], None)
            draft.files.append(file)
            found[quantity] = file
    options: list[dict[Path | None, Table]] = [
        {None: draft.tables[name]} if name in draft.tables else {} for name in RESULTS
    ]
    for file in (file for file in others if file in headers and not all(name in draft.tables for name in RESULTS)):
        with suppress(InputError):
            table = shape(rows_below(headers[file], read_text(file), file), headers[file], "numbers", file, [])
            for own in (own for own in options if None not in own):
                own[file] = table
    misfits = {pair: _misfit(options[0][pair[0]], options[1][pair[1]]) for pair in product(*options) if any(pair)}
    if misfits and misfits[best := min(misfits, key=lambda pair: misfits[pair])] < MOST_MISFIT:
        for quantity, file_or_none in zip(RESULTS, best, strict=True):
            if file_or_none:
                add_file(draft, quantity, found.setdefault(quantity, file_or_none))
    return found


def _misfit(numbers: Table, f: Table) -> float:
    """How much of the swings in F the cohorts' decline leaves unexplained."""
    if numbers.ages is None or numbers.years is None or f.years is None or not np.nanmax(f.values) < 10:
        return np.inf
    n, rate = (table.on(numbers.ages, numbers.years)[..., 0, 0] for table in (numbers, f))
    m = np.ma.masked_invalid(np.log(n[:-2, :-1] / n[1:-1, 1:]) - rate[:-2, :-1])
    if not m.count() or not 0 < np.ma.median(m) < 2:
        return np.inf
    return float(m.std(axis=1).mean() / np.ma.masked_invalid(rate[:-2]).std(axis=1).mean())


def by_file_name(file: Path, headers: dict[Path, Header]) -> str | None:
    *first, last = re.split(r"[\W_]+", file.stem)
    words = [word for word in first if len(word) > 1] + [last]  # a lone letter names a table only at the end
    endings = [ending for ending in ENDINGS if plain(file.stem).endswith(ending)]
    return next(filter(None, (meaning(name, NAMES) for name in [file.stem, *words, *endings])), None)


def by_title(file: Path, headers: dict[Path, Header]) -> str | None:
    title = headers[file].title.lower()
    return next((name for words, name in TITLES.items() if words in title and "spawn" not in title), None)


def by_code(file: Path, headers: dict[Path, Header]) -> str | None:
    if headers[file].code == 12 and any(header.code == 13 for header in headers.values()):
        return "fishing_mortality"
    return CODES.get(headers[file].code)


def add_file(draft: Draft, quantity: str, path: Path) -> None:
    text = read_text(path)
    header = header_of(text)
    if not header:
        raise refusal(path, "the header must be five lines: a title, `1 type`, the years, the ages and a layout.")
    table = shape(rows_below(header, text, path), header, quantity, path, draft.notes)
    draft.files.append(path)
    if quantity == "catch":
        years = np.array(header.years)
        draft.state("catch", years, table.on(np.array(header.ages), years)[0, :, 0, 0], header.title)
    elif quantity == "landed_fraction" and np.median(table.values.max(axis=0)) > 1:
        draft.tables["landings_numbers"] = table
        draft.note(f"{path.name} holds numbers landed, not fractions.", "landed_numbers")
    else:
        draft.tables[quantity] = table


def rows_below(header: Header, text: str, path: Path) -> dict[int, list[float]]:
    rows = {}
    for line, content in enumerate(text.split("\n")[header.lines :], header.lines + 1):
        content = content.split("#")[0]
        content = content if header.commas_separate else re.sub(r"(?<=\d),(?=\d)", ".", content)
        rows[line] = re.findall(r"[^\s,;]+", content)
    rows = {line: cells for line, cells in rows.items() if cells}
    while rows and not NUMBER.fullmatch(rows[last := next(reversed(rows))][0]):
        del rows[last]  # remarks under the table
    return {line: [number(cell, path, line) for cell in cells] for line, cells in rows.items()}


def shape(rows: dict[int, list[float]], header: Header, quantity: str, path: Path, notes: list[Note]) -> Table:
    """The layout code is often wrong, so the values decide."""
    ages, years = np.array(header.ages), np.array(header.years)
    values = np.array([value for row in rows.values() for value in row])
    lines = np.array([line for line, row in rows.items() for _ in row])
    widths, unit = {len(row) for row in rows.values()}, unit_in(header.title, quantity.endswith("weight"))
    constant = header.layout != FULL or quantity in OFTEN_CONSTANT

    def table(by_age: bool, by_year: bool, keep: slice = slice(None), width: int = 0) -> Table:
        width = width or (len(ages) if by_age else 1)
        grid, places = (x.reshape(-1, width)[: len(years), keep].T for x in (values, lines))
        return Table(ages if by_age else None, years if by_year else None, grid, path, places, unit)

    if len(values) == len(ages) * len(years) and (len(rows) != len(years) or len(widths) == 1):
        if widths == {len(years)} and len(years) != len(ages):
            return Table(ages, years, values.reshape(len(ages), -1), path, lines.reshape(len(ages), -1), unit)
        return table(by_age=True, by_year=True)
    if len(values) == 1 and constant:
        return table(by_age=False, by_year=False)
    if len(values) == len(ages) and constant and header.layout != 5:
        return table(by_age=True, by_year=False)
    if len(values) == len(years) and (widths == {1} or header.layout == 5):
        return table(by_age=False, by_year=True)
    if len(widths) == 1 and len(rows) >= len(years) and (width := widths.pop()) >= len(ages):
        dated = int(width > len(ages) and np.array_equal(values[::width][: len(years)], years))
        if len(rows) > len(years) or width > len(ages) + dated:
            text = f"{path.name} has more rows or columns than its header says; the last are left out."
            notes.append(Note(text, "table_exceeds_header", "input", "low"))
        return table(True, True, slice(dated, dated + len(ages)), width)
    odd = next((line for line, row in rows.items() if len(row) != len(ages)), max(rows, default=header.lines))
    raise refusal(path, f"{len(values)} values do not fill {len(years)} years by {len(ages)} ages.", odd)
