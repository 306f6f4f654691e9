"""What has been seen since an evaluation, as yearly series that can be set against its own."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.base.notes import Note, Severity, checks
from mse.base.wording import listed
from mse.observation.survey import Survey, named
from mse.readers.assembling.cross_check import computed
from mse.readers.assessment import Assessment
from mse.readers.contents import UNUSED_DATA, Contents
from mse.readers.detection import read_assessment, read_inputs
from mse.readers.draft import Draft
from mse.readers.files import NUMBER, refusal
from mse.readers.formats.at_age import HEADER_ROWS, key_columns, labels_across, whole
from mse.readers.formats.lowestoft.tuning import is_tuning
from mse.readers.formats.surveys import add_survey_file, is_survey_name, survey_header
from mse.readers.names import is_spread, series_name, unit_in
from mse.readers.sheets import Sheet, read_sheets

YEARLY = ("ssb", "recruits", "f", "catch", "landings")


@dataclass
class NewData:
    """The files given to `mse monitor`, read one after another.

    Attributes:
        first_year: The first calendar year that the evaluation simulated.
        surveys: By name, the `ages`, `plus_group` and `weights` with which the evaluation summed each survey.
        series: By calendar year, and named as the evaluation's trajectories are. In tonnes or thousands.
        left_out: A Check for each new value that is not compared. With any, there is no all-clear.
        unknown: A Check for each file, column or survey that is not known, and may be a series under another name.
    """

    first_year: int
    surveys: dict[str, Any]
    series: dict[str, pd.Series] = field(default_factory=dict)
    left_out: list[Note] = field(default_factory=list)
    unknown: list[Note] = field(default_factory=list)
    notes: list[Note] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def read(self, path: Path, keys: dict[str, Any]) -> None:
        """Add yearly values, surveys or an assessment. `keys` are the `ReadOptions` for an assessment."""
        sheets = []
        if path.is_file():
            with suppress(InputError):  # it is then no table, and the assessments' reader says what it is
                sheets = read_sheets(path)
        yearly = [(sheet, index) for sheet in sheets if (index := _yearly_header(sheet)) is not None]
        has_surveys = any(map(survey_header, sheets)) or (path.is_file() and is_tuning(path))
        is_one_survey = len(sheets) == 1 and not yearly and is_survey_name(path.stem)  # as years by ages
        has_surveys = has_surveys or is_one_survey
        if not is_one_survey and (any(map(_is_at_age, sheets)) or not (yearly or has_surveys)):
            self._add_assessment(path, keys)
            return
        self.files.append(path)
        draft = Draft(path, "", path.name)
        draft.contents.holds("sheet", [] if has_surveys else [sheet.place for sheet in sheets])
        for sheet, index in yearly:
            self._add_yearly(sheet, index, draft.contents)
        if has_surveys:
            add_survey_file(draft, path)
            if draft.survey_problem:
                raise InputError(draft.survey_problem)
            for survey in draft.surveys:
                self._add_survey(survey)
        self._pass_on([*draft.contents.notes(), *draft.survey_notes])

    def is_complete(self, simulated: Iterable[str]) -> bool:
        """Whether no new value can have escaped the comparison with these simulated series.

        What was not recognised matters only if one of them has no new value, which may then be hidden there.
        """
        last_years = [self.series[name].index.max() if name in self.series else -1 for name in simulated]
        is_any_lacking = not all(year >= self.first_year for year in last_years)
        return not self.left_out and not (self.unknown and is_any_lacking)

    def _pass_on(self, notes: Iterable[str]) -> None:
        """A reader's Checks. Those on unused data matter more here than where the stock is read."""
        for check in checks(notes):
            if check.code == "survey_values_unused":
                self.leave_out(check.text, check.code)
            elif check.code in UNUSED_DATA:
                self.unknown.append(Note(check.text, check.code, "monitoring", "medium"))
            else:
                self.notes.append(check)

    def leave_out(self, text: str, code: str, severity: Severity = "high") -> None:
        """Say what is not compared."""
        self.left_out.append(Note(text, code, "monitoring", severity))

    def _add_yearly(self, sheet: Sheet, index: int, contents: Contents) -> None:
        """A row a year, under the header at this index."""
        header, rows = sheet.rows[index], sheet.below(index)
        year_column = key_columns(header)["year"]
        years = [whole(sheet, row, year_column, "a year") for row in rows]
        if len(set(years)) < len(years):
            raise refusal(sheet.path, "a year is given twice.")
        contents.uses("sheet", [sheet.place])
        titles: dict[str, str] = {}  # by series
        not_compared, unknown = [], []
        for column, title in enumerate(header.cells):
            name = series_name(title)
            if name in titles:
                raise refusal(sheet.path, f"{titles[name]} and {title} both give {name}. Keep one.", header.line)
            if name in YEARLY:
                titles[name] = title
                values = pd.Series([sheet.number(row, column) for row in rows], years)
                self._add(name, _in_our_unit(sheet, title, values))
            elif column != year_column:
                cells = [cell for row in rows for cell in row.cells[column : column + 1]]
                if is_spread(title) or not any(map(NUMBER.fullmatch, cells)):
                    not_compared += [title] if title else []
                else:
                    unknown.append(column)
        others = set(range(len(header.cells))) - set(unknown)
        contents.holds("column", sheet.other_columns(index, others))
        if not_compared:
            text = (
                f"In {sheet.path.name}, these columns hold text or limits, and are not used: {', '.join(not_compared)}."
            )
            self.notes.append(Note(text, "unused_limits", "monitoring"))

    def _add_assessment(self, path: Path, keys: dict[str, Any]) -> None:
        try:
            past = read_assessment(path, **keys)
            series = computed(past)
        except InputError as error:
            past, series = _inputs_alone(path, keys, error), {}
            text = f"Only the catch and the surveys of {path.name} are compared, and no SSB or F. {error}"
            self.notes.append(Note(text, "inputs_alone", "monitoring"))
        for name, values in series.items():
            self._add(name, pd.Series(values, past.years))
        if series and past.next_ssb:
            self._add("ssb", pd.Series({past.years[-1] + 1: past.next_ssb}))
        if catch := past.observations.catch:  # as reported, and not as fitted
            catch = catch.within(past.years[[0, -1]])
            weights = past.catch_weight[np.ix_(catch.ages - past.ages[0], catch.years - past.years[0])]
            tonnes = pd.Series(np.nansum(np.maximum(catch.values, 0) * weights, axis=0), catch.years)
            self._add("catch", tonnes[catch.is_seen.any(axis=0)])
        for survey in past.observations.surveys:
            self._add_survey(survey)
        self.files += [*past.files, *past.observations.files]
        if problem := past.observations.problem:
            self.leave_out(f"the surveys could not all be read. {problem}", "survey_unused")
        self._pass_on([*past.notes, *past.observations.notes])

    def _add_survey(self, survey: Survey) -> None:
        if survey.years[-1] < self.first_year:
            return
        name = named(survey.name, self.surveys)
        if not name:
            known = f"It has {listed(self.surveys)}." if self.surveys else "That needs observation=assessment."
            text = f"{survey.name} is left out, as the evaluation did not simulate it. {known}"
            self.unknown.append(Note(text, "survey_unused", "monitoring", "medium"))
            return
        simulated = self.surveys[name]
        if simulated["plus_group"]:
            survey = survey.summed_from(simulated["ages"][-1])
        values = pd.DataFrame(np.where(survey.values >= 0, survey.values, np.nan), survey.ages.tolist() or [None])
        values = values.reindex(simulated["ages"] or [None]).set_axis(survey.years, axis=1)
        new = values.loc[:, self.first_year :]
        partial_years = new.columns[new.isna().any() & new.notna().any()]
        if len(partial_years):
            text = f"{name} lacks some of its ages in {listed(map(str, partial_years))}, and is left out there."
            self.leave_out(text, "survey_lacks_ages", "medium")
        elif new.isna().all(axis=None) and survey.within((self.first_year, survey.years[-1])).is_seen.any():
            text = f"{name} is left out, as it lacks the simulated ages: {simulated['ages'] or 'none'}."
            self.leave_out(text, "survey_lacks_ages")
        self._add(f"index {name}", values.mul(simulated["weights"], axis=0).sum(skipna=False))

    def _add(self, name: str, values: pd.Series) -> None:
        """Where two files have the same year, the later file stands."""
        values = values.dropna().sort_index()
        self.series[name] = values.combine_first(self.series[name]) if name in self.series else values


def _inputs_alone(path: Path, keys: dict[str, Any], otherwise: InputError) -> Assessment:
    try:
        return read_inputs(path, **keys)[0]
    except InputError:
        raise InputError(
            f"{otherwise} mse monitor takes an assessment, a table of surveys, or a table with a column of years and "
            f"any of {listed(YEARLY)}."
        ) from None


def _is_at_age(sheet: Sheet) -> bool:
    by_age = ("age" in key_columns(row) or labels_across(row) for row in sheet.rows[:1])
    return any(by_age) and not survey_header(sheet)


def _yearly_header(sheet: Sheet) -> int | None:
    for index, row in enumerate(sheet.rows[:HEADER_ROWS]):
        keys = key_columns(row)
        if "year" in keys and "age" not in keys and any(series_name(cell) in YEARLY for cell in row.cells):
            return index
    return None


def _in_our_unit(sheet: Sheet, title: str, values: pd.Series) -> pd.Series:
    """Tonnes or thousands, where the column's title names another."""
    if (values < 0).any():
        raise refusal(sheet.path, f"{title} is negative in {values.idxmin()}.")
    name = series_name(title)
    unit = None if name == "f" else unit_in(title, is_mass=name != "recruits")
    return values * (unit.as_total if unit else 1)
