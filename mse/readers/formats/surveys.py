"""Surveys in files of their own: the plain table, Lowestoft's tuning file, and TAF's table for each survey."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.observation.survey import CATCH, Measure, Survey
from mse.readers.draft import Draft, Table
from mse.readers.files import MAX_AGES, MAX_YEARS, NUMBER, decode, first_bytes, number, plain, read_text, refusal
from mse.readers.folding import ratio
from mse.readers.formats.at_age import HEADER_ROWS, add_sheet, key_columns, whole
from mse.readers.names import is_plus_group, label, meaning
from mse.readers.sheets import Row, Sheet, read_sheets

COLUMNS = {
    "survey": "fleet name surveyname",
    "year": "yr years",
    "age": "ages",
    "index": "value data obs observation observed cpue",
    "start": "startf alpha from time timing",
    "end": "endf beta to",
    "weight": "weights",
}
BIOMASS: dict[str, Measure] = {"ssb": "ssb", "biomass": "biomass", "tsb": "biomass"}
TAF_SURVEY = re.compile(r"(survey|index|indices|i?bts|tun|cpue|acoustic)", re.IGNORECASE)
TUNING = re.compile(r".*\n[\s,;]*1(0[1-9]|[1-9]\d)[ \t,;]*\n")  # a title, and 100 more than the count of fleets
BY_WEIGHT = 1  # ASAP's and WHAM's code for the unit of an index; 2 is numbers


def add_survey_file(draft: Draft, path: Path) -> None:
    """Add the surveys of a tuning file or a plain table. A fault is kept as the draft's `survey_problem`."""
    with draft.reading_surveys(path):
        if is_tuning(path):
            _add_tuning(draft, path)
        elif not [sheet for sheet in read_sheets(path) if add_survey_sheet(draft, sheet)]:
            raise refusal(path, "no surveys were found. The columns are survey, start, end, year, age and index.")


def in_numbers(totals: Array, shares: Array, weights: Array | float = 1.0) -> Array:
    """Numbers at age from their shares, (ages, years), and their total; with weights, their total biomass."""
    return shares * ratio(totals, (shares * weights).sum(axis=0), np.nan)


# The plain table


def survey_header(sheet: Sheet) -> tuple[int, dict[str, int]] | None:
    """The header's place, and its columns."""
    for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
        names = {
            key: column for column, name in reversed([*enumerate(row.cells[:100])]) if (key := meaning(name, COLUMNS))
        }
        if names.keys() >= {"survey", "year", "index"}:
            return index, names
    return None


def holds_surveys(path: Path) -> bool:
    with suppress(InputError):
        return all(map(survey_header, read_sheets(path)))
    return bool(TAF_SURVEY.match(path.name))


def add_survey_sheet(draft: Draft, sheet: Sheet) -> bool:
    """Returns whether it is a table of surveys."""
    if not (found := survey_header(sheet)):
        return False
    with draft.reading_surveys(sheet.path):
        by_name, (index, columns) = defaultdict(list), found
        spellings: dict[str, str] = {}  # "IBTS Q1" and "ibts-q1" are one survey
        if "age" not in columns:
            raise refusal(sheet.path, "there is no column of ages. For an index of biomass, the age is ssb or biomass.")
        for row in sheet.below(index):
            name = normalize("NFKC", row.cells[columns["survey"]])
            by_name[spellings.setdefault(plain(name) or name, name)].append(row)
        draft.surveys += [_from_rows(name, sheet, rows, columns) for name, rows in by_name.items()]
    return True


def _from_rows(name: str, sheet: Sheet, rows: list[Row], columns: dict[str, int]) -> Survey:
    def column(key: str, otherwise: float | Array) -> Array:
        values = np.array([sheet.number(row, columns[key]) if key in columns else np.nan for row in rows])
        return np.where(np.isnan(values), otherwise, values)

    if not name:
        raise refusal(sheet.path, "the survey has no name.", rows[0].line)
    words = [row.cells[columns["age"]] for row in rows]
    measures = BIOMASS.get(plain(words[0])) if len(set(map(plain, words))) == 1 else None
    years = np.array([whole(sheet, row, columns["year"], "a year") for row in rows])
    ages = np.array([0 if measures else whole(sheet, row, columns["age"], "an age, ssb or biomass") for row in rows])
    if np.ptp(years) > MAX_YEARS or ages.max() > MAX_AGES:
        raise refusal(sheet.path, f"{name} has years from {years.min()} to {years.max()}, and ages to {ages.max()}.")
    places = [*zip(ages - ages.min(), years - years.min(), strict=True)]
    if len(set(places)) < len(places):
        row = next(row for count, row in enumerate(rows) if places[count] in places[:count])
        raise refusal(sheet.path, f"{name} has this year and age twice.", row.line)
    if len({age for age, word in zip(ages, words, strict=True) if is_plus_group(word)} - {ages.max()}):
        raise refusal(sheet.path, f"{name} has a plus group that is not its oldest age. Split it into two surveys.")
    values, weights = np.full((2, np.ptp(ages) + 1, np.ptp(years) + 1), np.nan)
    cells = tuple(np.transpose(places))
    values[cells], weights[cells] = column("index", np.nan), column("weight", 1.0)
    starts = column("start", np.nan)
    start, end = np.ma.masked_invalid([starts, column("end", starts)]).mean(axis=1).filled(np.nan)
    return Survey(
        name=name,
        measures=measures or ("catch" if plain(name) == CATCH else "numbers"),
        ages=np.arange(0) if measures else np.arange(ages.min(), ages.max() + 1),
        years=np.arange(years.min(), years.max() + 1),
        values=values,
        weights=weights if "weight" in columns else None,
        start=float(start),
        end=float(end),
        plus_group=any(map(is_plus_group, words)),
    )


# Lowestoft


def is_tuning(path: Path) -> bool:
    return bool(TUNING.match(decode(first_bytes(path, 4096))))


def _add_tuning(draft: Draft, path: Path) -> None:
    """Each fleet has a name; years; two codes, a start and an end; ages; and a row a year of effort and catches."""
    text = read_text(path).split("\n")
    lines = [(line, content) for line, content in enumerate(text[1:], 2) if content.split("#")[0].strip(" \t,;")]
    count = int(lines.pop(0)[1].strip(" \t,;")) - 100
    commas_separate = bool(lines[1:]) and "," in lines[1][1]

    def row(width: int, what: str) -> list[float]:
        if not lines:
            raise refusal(path, f"it ends where {what} should be. It announces {count} fleets.")
        line, content = lines.pop(0)
        content = content if commas_separate else re.sub(r"(?<=\d),(?=\d)", ".", content)
        cells = re.findall(r"[^\s,;]+", content.split("#")[0])
        if len(cells) < width or (width == 2 and not all(NUMBER.fullmatch(cell) for cell in cells[:2])):
            raise refusal(path, f"this line should hold {what}.", line)
        return [number(cell, path, line) for cell in cells[:width]]

    for fleet in range(count):
        if lines and len(re.findall(r"[^\s,;]+", lines[0][1])) > 1 and not re.search(r"[^\d\s.,;eE+-]", lines[0][1]):
            raise refusal(
                path, f"fleet {fleet + 1} should be named here. The last has more rows than years.", lines[0][0]
            )
        name = " ".join(lines.pop(0)[1].strip(' \t,;"').split()) if lines else ""
        first, last = map(int, row(2, "a fleet's first and last year"))
        *_, start, end = row(4, f"two codes and the start and end of {name}")
        youngest, oldest = map(int, row(2, f"the first and last age of {name}"))
        if not (0 <= last - first < MAX_YEARS and (youngest < 0 or youngest <= oldest < MAX_AGES)):
            raise refusal(path, f"the years or ages of {name} are out of order.")
        ages = np.arange(youngest, oldest + 1) if youngest >= 0 else np.arange(0)  # SAM's mark for a biomass
        table = np.array(
            [row(1 + max(len(ages), 1), f"the effort and catches of {name}") for _ in range(first, last + 1)]
        ).T
        values = ratio(table[1:], table[0], np.nan)
        survey = Survey(name=name, ages=ages, years=np.arange(first, last + 1), values=values, start=start, end=end)
        draft.surveys.append(survey if len(ages) else replace(survey, measures="ssb"))
        if not len(ages):
            draft.survey_note(f"{name} has no ages, and is taken as an index of SSB.", "index_taken_as_ssb")
    if any(len(re.findall(r"\d+[\s,;]+\d", content)) > 1 for _, content in lines):
        raise refusal(path, f"there are more rows than its {count} fleets and their years account for.", lines[0][0])


# TAF


def add_taf_surveys(draft: Draft, files: list[Path]) -> None:
    """`survey_x.csv` holds numbers at age; or `survey_x_catage.csv` their shares, beside `survey_x_index.csv`."""
    by_stem, times = {path.stem.lower(): path for path in reversed(files)}, {}
    if path := by_stem.pop("surveytime", None):
        with draft.reading_surveys(path):
            sheet = read_sheets(path)[0]
            top = next((n for n, row in enumerate(sheet.rows) if by_stem.keys() & set(map(str.lower, row.cells))), 0)
            for column, name in enumerate(sheet.rows[top].cells):
                if name.lower() not in by_stem:
                    continue
                own = [sheet.number(row, column) for row in sheet.below(top)]
                times[name.lower()] = own[0], own[-1]
                if np.isnan(own).any():
                    raise refusal(path, f"{name} lacks its start or its end.")
    for stem, path in sorted(by_stem.items()):
        is_total = stem.endswith("_index") and f"{stem.removesuffix('_index')}_catage" in by_stem
        if is_total or not (stem in times or TAF_SURVEY.match(stem)):
            continue
        with draft.reading_surveys(path):
            if add_survey_sheet(draft, sheet := read_sheets(path)[0]):
                continue
            if not (table := _at_age(sheet)) or table.ages is None or table.years is None:
                draft.survey_note(f"{path.name} is not used, as it has no header of ages.", "survey_unused", "medium")
                continue
            values, stem = table.values.sum(axis=(2, 3)), stem.removesuffix("_catage")
            if totals := by_stem.get(f"{stem}_index"):
                draft.survey_files.append(totals)
                series = _series(read_sheets(totals)[0])
                values = in_numbers(np.array([series.get(year, np.nan) for year in table.years]), values)
                draft.survey_note(
                    f"{totals.name} is taken as numbers, and shared out by {path.name}.", "index_shared_out"
                )
            start, end = times.get(stem, (np.nan, np.nan))
            keys = {"ages": table.ages, "years": table.years, "plus_group": table.plus_group}
            name = re.sub(r"^survey_(?=.)", "", stem)
            draft.surveys.append(Survey(name=name, values=values, start=start, end=end, **keys))  # type: ignore[arg-type]


def _at_age(sheet: Sheet) -> Table | None:
    header = sheet.rows[0].cells
    if len(header) == 2 and (age := label(header[1])) is not None:
        series = _series(sheet)
        years = np.arange(min(series), max(series) + 1)
        return Table(np.array([age]), years, np.array([[series.get(year, np.nan) for year in years]]), sheet.path)
    add_sheet(own := Draft(sheet.path, "", ""), replace(sheet, name="numbers"), None)
    return own.tables.get("numbers")


def _series(sheet: Sheet) -> dict[Any, float]:
    """The column after the years."""
    column = key_columns(sheet.rows[0]).get("year", 0)
    return {whole(sheet, row, column, "a year"): sheet.number(row, column + 1) for row in sheet.below(0)}


# ASAP and WHAM


def add_index(
    draft: Draft, shares: Survey, totals: Array, total_weights: Array | None, share_weights: Array | None
) -> None:
    """A total and its shares at age, as numbers at age. Either has weights if it is in biomass."""
    if (seen := np.flatnonzero((shares.values > 0).any(axis=1))).size:
        by_number = shares.values if share_weights is None else ratio(shares.values, share_weights)
        values = in_numbers(totals, np.maximum(by_number, 0), 1.0 if total_weights is None else total_weights)
        draft.surveys.append(replace(shares, values=values).within(ages=shares.ages[seen[[0, -1]]]))
    elif total_weights is not None:
        draft.surveys.append(replace(shares, measures="biomass", ages=np.arange(0), values=totals[None]))
        draft.survey_note(
            f"{shares.name} has no ages, and is taken as an index of total biomass.", "index_taken_as_biomass", "low"
        )
    else:
        draft.survey_note(f"{shares.name} is not used, as it counts fish of unknown ages.", "survey_unused", "medium")
