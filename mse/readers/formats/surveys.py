"""Surveys in files of their own: the plain table, and a table of years by ages for each, as in TAF."""

import re
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from unicodedata import normalize

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.observation.survey import CATCH, TOTALS, Measure, Survey
from mse.readers.draft import Draft, Table
from mse.readers.files import MAX_AGES, MAX_YEARS, first_bytes, plain, refusal
from mse.readers.folding import ratio
from mse.readers.formats.at_age import HEADER_ROWS, TABLE_SUFFIXES, add_sheet, key_columns, labels_across, whole
from mse.readers.formats.flstock import add_flindices
from mse.readers.formats.lowestoft.tuning import add_tuning, is_tuning
from mse.readers.names import FIRST_YEAR, is_plus_group, is_total, label, meaning, short_name
from mse.readers.r import binary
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
BIOMASS: dict[str, Measure] = {"tsb": "biomass", **{plain(total): total for total in TOTALS}}
# A table of years by ages is a survey if a word of its name starts like one of the first, and none is of the second.
SURVEY_WORDS = re.compile(r"survey|index|indices|i?bts|tun(?!a)|cpue|acoustic")
OTHER_WORDS = re.compile(r"weights?|wts?|mat|maturity|cvs?|sds?|var|variances?|res|resid\w*|fit|fitted|pred\w*")
TIMES = "surveytime"  # the name of TAF's table of each survey's start and end


def add_survey_file(draft: Draft, path: Path) -> None:
    """Add the surveys of a file in any form. A fault is kept as the draft's `survey_problem`."""
    with draft.reading_surveys(path):
        if path.is_file() and binary.SIGNATURE.match(first_bytes(path, 64)):
            count = len(draft.surveys)
            add_flindices(draft, binary.read_r_binary(path))
            if len(draft.surveys) == count:
                raise refusal(path, "the R file holds no FLIndices.")
            return
        if is_tuning(path):
            add_tuning(draft, path)
            return
        sheets = read_sheets(path)
        others = [sheet for sheet in sheets if not add_survey_sheet(draft, sheet)]
        if len(others) < len(sheets):
            draft.contents.holds("sheet", [sheet.place for sheet in others])
        elif len(sheets) == 1 and (table := _at_age(sheets[0])):
            draft.surveys.append(_from_table(path.stem, table))
        else:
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
    """Whether it is a plain table of surveys, and no more."""
    with suppress(InputError):
        sheets = read_sheets(path)
        return bool(sheets) and all(map(survey_header, sheets))
    return False


def add_survey_sheet(draft: Draft, sheet: Sheet) -> bool:
    """Returns whether it is a table of surveys."""
    if not (found := survey_header(sheet)):
        return False
    with draft.reading_surveys(sheet.path):
        index, columns = found
        by_name = defaultdict(list)
        spellings: dict[str, str] = {}  # "IBTS Q1" and "ibts-q1" are one survey
        if "age" not in columns:
            raise refusal(sheet.path, "there is no column of ages. For an index of biomass, the age is ssb or biomass.")
        for row in sheet.below(index):
            name = normalize("NFKC", row.cells[columns["survey"]])
            by_name[spellings.setdefault(plain(name) or name, name)].append(row)
        draft.surveys += [_from_rows(draft, name, sheet, rows, columns) for name, rows in by_name.items()]
        draft.contents.holds("column", sheet.other_columns(index, columns.values()))
    return True


def _from_rows(draft: Draft, name: str, sheet: Sheet, rows: list[Row], columns: dict[str, int]) -> Survey:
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
    values[cells], weights[cells] = column("index", np.nan), column("weight", np.nan)
    starts = column("start", np.nan)
    times = np.ma.masked_invalid([starts, column("end", starts)])
    start, end = times.mean(axis=1).filled(np.nan)
    if (times.ptp(axis=1) > 0).filled(False).any():
        text = f"The time of {name} differs between rows, and its mean is used: {(start + end) / 2:.3g} of the year."
        draft.survey_note(text, "survey_time_averaged")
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


# A table for each survey


def is_survey_name(name: str) -> bool:
    """Whether a file is named as a survey is: `autumn_survey` and `NS-IBTS Q1` are, and `survey_cv` is not."""
    words = re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z][a-z])", " ", name).lower())
    return any(map(SURVEY_WORDS.match, words)) and not any(map(OTHER_WORDS.fullmatch, words))


def add_survey_tables(draft: Draft, files: list[Path]) -> None:
    """Add those of a folder's files that are plain tables of surveys, or are named for a survey.

    `survey_x.csv` holds numbers at age; or `survey_x_catage.csv` their shares, beside `survey_x_index.csv`.
    """
    by_stem = {path.stem.lower(): path for path in reversed(files)}
    times = _times(draft, by_stem.pop(TIMES), set(by_stem)) if TIMES in by_stem else {}
    totals = {}
    for stem in [stem for stem in by_stem if stem.endswith("_catage")]:
        if index := by_stem.pop(stem.removesuffix("_catage") + "_index", None):
            totals[stem] = index
    for stem, path in sorted(by_stem.items()):
        is_named = stem in times or stem in totals or is_survey_name(path.stem)
        if is_named and path.suffix.lower() in TABLE_SUFFIXES:
            with draft.reading_surveys(path):
                _add_named_table(draft, path, totals.get(stem), times)
        elif holds_surveys(path):
            add_survey_file(draft, path)


def _times(draft: Draft, path: Path, stems: set[str]) -> dict[str, tuple[float, float]]:
    """The start and end of each survey, which are the two rows under the name of its file."""
    times = {}
    with draft.reading_surveys(path):
        sheet = read_sheets(path)[0]
        headers = (index for index, row in enumerate(sheet.rows) if stems & set(map(str.lower, row.cells)))
        index = next(headers, 0)
        # Of only two rows, one that holds no number is a fault, and not a row of units or a remark.
        figures, rows = sheet.below(index), sheet.rows[index + 1 :]
        rows = rows if len(rows) == 2 else figures
        columns = {column: name for column, name in enumerate(sheet.rows[index].cells) if name.lower() in stems}
        for column, name in columns.items():
            shares = [sheet.number(row, column) for row in rows if len(row.cells) > column]
            if not shares or np.isnan(shares).any():
                raise refusal(path, f"{name} lacks its start or its end.")
            times[name.lower()] = shares[0], shares[-1]
        draft.contents.holds("column", sheet.other_columns(index, columns))
    return times


def _add_named_table(draft: Draft, path: Path, totals: Path | None, times: dict[str, tuple[float, float]]) -> None:
    """With a file of `totals`, the table holds only their shares at age."""
    sheets = read_sheets(path)
    if any(map(survey_header, sheets)):
        add_survey_file(draft, path)
        return
    table = _at_age(sheets[0])
    if not table:
        draft.survey_note(
            f"{path.name} is not used, as it has no header of ages. An index of biomass goes in a table with the "
            "columns survey, year, age and index, where its age is ssb or biomass.",
            "survey_unused",
            "medium",
        )
        return
    draft.contents.holds("sheet", [sheet.place for sheet in sheets[1:]])
    stem = path.stem.lower()
    survey = _from_table(stem.removesuffix("_catage"), table)
    if totals:
        draft.survey_files.append(totals)
        by_year = _series(draft, read_sheets(totals)[0])
        yearly = np.array([by_year.get(year, np.nan) for year in survey.years])
        survey = replace(survey, values=in_numbers(yearly, survey.values))
        draft.survey_note(f"{totals.name} is taken as numbers, and shared out by {path.name}.", "index_shared_out")
    start, end = times.get(stem) or times.get(stem.removesuffix("_catage")) or (np.nan, np.nan)
    draft.surveys.append(replace(survey, start=start, end=end))


def _from_table(name: str, table: Table) -> Survey:
    """Untimed, as the table does not say when it was made."""
    return Survey(
        name=short_name(name.lower()),
        ages=np.asarray(table.ages),
        years=np.asarray(table.years),
        values=table.values.sum(axis=(2, 3)),
        start=np.nan,
        end=np.nan,
        plus_group=table.plus_group,
    )


def _at_age(sheet: Sheet) -> Table | None:
    """A table of years by ages. A survey may skip years, and may have one age only."""
    for index, header in enumerate(sheet.rows[:HEADER_ROWS]):
        ages, keys = labels_across(header), key_columns(header)
        if len(header.cells) == 2 and "year" in keys and (age := label(header.cells[1])) is not None:
            ages = {1: age}
        if ages and max(ages.values()) < FIRST_YEAR and keys.keys() <= {"year"}:
            return _by_year(sheet, index, ages)
    scratch = Draft(sheet.path, "", "")
    add_sheet(scratch, replace(sheet, name="numbers"), None)
    return scratch.tables.get("numbers")


def _by_year(sheet: Sheet, index: int, ages: dict[int, int]) -> Table:
    """`ages` are those in the header at this index, by column."""
    rows, header = sheet.below(index), sheet.rows[index]
    ages = labels_across(header) or ages  # the header may have gained a cell for R's row names
    year_column = key_columns(header).get("year", max(min(ages) - 1, 0))
    if year_column in ages:
        raise refusal(sheet.path, "there is no column of years.", header.line)
    for column, name in enumerate(header.cells):
        if column > year_column and name and column not in ages and not is_total(name):
            raise refusal(sheet.path, f"column {name[:30]!r} is not an age, a year or a total.", header.line)
    years = np.array([whole(sheet, row, year_column, "a year") for row in rows])
    if len(set(years)) < len(years) or np.ptp(years) > MAX_YEARS:
        raise refusal(sheet.path, "a year is given twice, or is far from the others.")
    columns = sorted(ages, key=lambda column: ages[column])
    values = np.full((len(columns), np.ptp(years) + 1), np.nan)
    values[:, years - years.min()] = [[sheet.number(row, column) for row in rows] for column in columns]
    return Table(
        ages=np.array(sorted(ages.values())),
        years=np.arange(years.min(), years.max() + 1),
        values=values,
        path=sheet.path,
        plus_group=is_plus_group(header.cells[columns[-1]]),
    )


def _series(draft: Draft, sheet: Sheet) -> dict[int, float]:
    """The column after the years."""
    headers = (index for index, row in enumerate(sheet.rows[:HEADER_ROWS]) if "year" in key_columns(row))
    index = next(headers, 0)
    rows = sheet.below(index)
    column = key_columns(sheet.rows[index]).get("year", 0)
    draft.contents.holds("column", sheet.other_columns(index, (column, column + 1)))
    return {whole(sheet, row, column, "a year"): sheet.number(row, column + 1) for row in rows}
