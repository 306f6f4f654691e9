"""What has been seen since an evaluation, as yearly series that can be set against its own."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.base.wording import listed
from mse.observation.survey import Survey, named
from mse.readers.assembling.cross_check import computed
from mse.readers.assessment import Assessment
from mse.readers.detection import read_assessment, read_inputs
from mse.readers.draft import Draft
from mse.readers.files import refusal
from mse.readers.formats.at_age import HEADER_ROWS, key_columns, labels_across, whole
from mse.readers.formats.surveys import add_survey_file, is_tuning, survey_header
from mse.readers.names import SERIES, meaning, unit_in
from mse.readers.sheets import Sheet, read_sheets

YEARLY = {name: SERIES[name] for name in ("ssb", "recruits", "f", "catch", "landings")}


@dataclass
class News:
    """`weights` are the evaluation's, by survey. `series` are named as its trajectories are."""

    first_year: int
    weights: dict[str, Any]
    series: dict[str, pd.Series] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    files: list[Path] = field(default_factory=list)

    def read(self, path: Path, keys: dict[str, Any]) -> None:
        sheets = []
        if path.is_file():
            with suppress(InputError):  # it is then no table, and the assessments' reader says what it is
                sheets = read_sheets(path)
        yearly = [(sheet, index) for sheet in sheets if (index := _yearly_header(sheet)) is not None]
        has_surveys = any(map(survey_header, sheets)) or (path.is_file() and is_tuning(path))
        if any(map(_is_at_age, sheets)) or not (yearly or has_surveys):
            self._add_assessment(path, keys)
            return
        self.files.append(path)
        for sheet, index in yearly:
            for name, values in _yearly(sheet, index):
                self._add(name, values)
        if has_surveys:
            add_survey_file(draft := Draft(path, "", path.name), path)
            if draft.survey_problem:
                raise InputError(draft.survey_problem)
            for survey in draft.surveys:
                self._add_survey(survey)

    def _add_assessment(self, path: Path, keys: dict[str, Any]) -> None:
        try:
            past = read_assessment(path, **keys)
            series = computed(past)
        except InputError as error:
            past, series = _inputs_alone(path, keys, error), {}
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
        self.notes += [note for note in past.notes if note.startswith("Check:")]

    def _add_survey(self, survey: Survey) -> None:
        if survey.years[-1] < self.first_year:
            return
        if not (name := named(survey.name, self.weights)):
            known = f"It has {listed(self.weights)}." if self.weights else "That needs observation=assessment."
            self.notes.append(f"Check: {survey.name} is left out, as the evaluation did not simulate it. {known}")
            return
        own = self.weights[name]
        survey = survey.summed_from(own["ages"][-1]) if own["plus_group"] else survey
        values = pd.DataFrame(np.where(survey.values >= 0, survey.values, np.nan), survey.ages.tolist() or [None])
        values = values.reindex(own["ages"] or [None]).set_axis(survey.years, axis=1)
        new = values.loc[:, self.first_year :]
        if len(short := new.columns[new.isna().any() & new.notna().any()]):
            self.notes.append(f"{name} lacks some of its ages in {listed(map(str, short))}, and is left out there.")
        elif new.isna().all(axis=None):
            self.notes.append(f"Check: {name} is left out, as it lacks the simulated ages: {own['ages'] or 'none'}.")
        self._add(f"index {name}", values.mul(own["weights"], axis=0).sum(skipna=False))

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
        if "year" in keys and "age" not in keys and any(meaning(cell, YEARLY) for cell in row.cells):
            return index
    return None


def _yearly(sheet: Sheet, index: int) -> Iterator[tuple[str, pd.Series]]:
    header, rows = sheet.rows[index], sheet.below(index)
    years = [whole(sheet, row, key_columns(header)["year"], "a year") for row in rows]
    if len(set(years)) < len(years):
        raise refusal(sheet.path, "a year is given twice.")
    for column, title in enumerate(header.cells):
        if name := meaning(title, YEARLY):
            values = pd.Series([sheet.number(row, column) for row in rows], years)
            if (values < 0).any():
                raise refusal(sheet.path, f"{title} is negative in {values.idxmin()}.")
            unit = None if name == "f" else unit_in(title, is_mass=name != "recruits")
            yield name, values * (unit.as_total if unit else 1)
