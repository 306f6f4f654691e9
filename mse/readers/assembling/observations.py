"""What a file's assessment was fitted to, on the ages and years of its tables."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, ClassVar

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError, unknown
from mse.base.notes import Note
from mse.base.parameters import Parameters, Share
from mse.base.wording import listed
from mse.estimators.state_space.inputs import BIOLOGY, Configuration
from mse.observation.survey import CATCH, Survey, Total, named
from mse.readers.assembling.configuration import configuration_for, in_stock_units, other_ages, other_survey_ages
from mse.readers.assembling.units import power_apart
from mse.readers.assessment import Assessment, Observations, ReadOptions
from mse.readers.draft import COUNTS, Draft, Table, span
from mse.readers.files import MAX_AGES, refusal
from mse.readers.folding import join_oldest, ratio
from mse.readers.names import short_name

STAND_IN_F, STAND_IN_NUMBERS = 0.3, 4.0  # times the catch: near enough to tell the units by
MOST_GAPS = 0.1  # of the oldest age's catches, before a younger plus group is asked for


@dataclass(frozen=True, kw_only=True)
class SurveyKeys(Parameters):
    """What `model.surveys.NAME` may say of one survey."""

    group: ClassVar[str] = "model.surveys.NAME"

    time: Share | tuple[Share, Share] | None = None
    ages: tuple[int, int] | None = None
    years: tuple[int, int] | None = None
    plus_group: bool | None = None
    measures: Total | None = None

    def of(self, survey: Survey) -> Survey:
        """The survey as these keys change it."""
        if self.plus_group and self.ages:
            survey = survey.summed_from(self.ages[1])
        survey = survey.within(self.years, self.ages)
        if self.time is not None:
            survey = replace(survey, start=np.min(self.time), end=np.max(self.time))
        if self.measures:
            if len(survey.values) > 1:
                raise InputError(
                    f"model.surveys: {survey.name} has several ages, so it cannot measure {self.measures}."
                )
            survey = replace(survey, measures=self.measures, ages=np.arange(0))
        return survey if self.plus_group is None else replace(survey, plus_group=self.plus_group)


def observations(draft: Draft, options: ReadOptions, past: Assessment, thousands: float, kg: float) -> Observations:
    """`thousands` and `kg` turn the file's numbers and weights into those of `past`."""
    notes, years = list(draft.survey_notes), (past.years[0], past.years[-1] + 1)
    catch, surveys = _catch(draft, past, thousands, notes), []
    for survey in _chosen([each for each in draft.surveys if each.measures != "catch"], options.surveys or {}):
        kept = _on_ages(survey, past).within(years)
        if lost := survey.is_seen.sum() - survey.within(years, (past.ages[0], MAX_AGES)).is_seen.sum():
            has_newer_values = survey.within((years[1] + 1, 9999)).is_seen.any()
            matters = has_newer_values or not kept.is_seen.any()
            text = f"{lost} values of {survey.name} lie outside the assessment's ages or years, and are not used."
            notes.append(Note(text, "survey_values_unused", "surveys", "medium" if matters else "info"))
        if kept.is_seen.any():
            surveys.append(kept)
    names = [survey.name for survey in surveys]
    unconfigured = [name for name in names if name not in (draft.configuration.catchability or names)]
    if options.survey_file and unconfigured:
        text = f"the file's configuration does not name {listed(unconfigured)}, so the defaults are used there."
        notes.append(Note(text, "survey_unconfigured", "surveys", "low"))
    twice = [name for count, name in enumerate(names) if named(name, [CATCH, *names[:count]])]
    configuration = configuration_for(draft, [catch, *surveys] if catch else surveys, len(past.ages), thousands, kg)
    draft.survey_problem = draft.survey_problem or other_ages(draft, past.ages)
    draft.survey_problem = draft.survey_problem or other_survey_ages(draft, configuration, surveys)
    return Observations(
        catch=catch,
        surveys=tuple(in_stock_units(survey, configuration, thousands, kg) for survey in surveys),
        next_biology=dict(_next_biology(draft, past, kg)),
        configuration=configuration,
        log_likelihood=draft.log_likelihood,
        is_fitted=draft.configuration != Configuration() or draft.format == "mse assess",
        lacking=tuple(draft.lacking),
        notes=tuple(notes),
        files=tuple(draft.survey_files),
        problem=draft.survey_problem or (twice and f"{draft.path}: two surveys are named {twice[0]}.") or None,
    )


def _chosen(surveys: list[Survey], keys: dict[str, Any]) -> Iterator[Survey]:
    names = [survey.name for survey in surveys]
    keys = {name if named(name, names) else short_name(str(name)): given for name, given in keys.items()}
    for name in (name for name in keys if not named(name, names)):
        raise unknown("survey in model.surveys:", name, names)
    for survey in surveys:
        given = keys.get(named(survey.name, keys) or "", {})
        if not isinstance(given, dict | None):
            raise InputError("model.surveys holds keys, as in model.surveys.NAME.time=0.25, or null to leave one out.")
        if given is not None:
            yield SurveyKeys().but(**given).of(survey)


def _on_ages(survey: Survey, past: Assessment) -> Survey:
    summed = survey.summed_from(past.ages[-1]) if past.plus_group else survey
    return summed.within(ages=(past.ages[0], past.ages[-1]))


def reported_catch(draft: Draft) -> Survey | None:
    """In the file's own unit."""
    if given := next((each for each in draft.surveys if each.measures == "catch"), None):
        return given
    tables = {name: table for name, table in draft.tables.items() if (table.values > 0).any()}
    parts = [tables[name] for name in ("landings_numbers", "discards_numbers") if name in tables]
    if not (parts := [tables["catch_numbers"]] if "catch_numbers" in tables else parts):
        return None
    ages, years = parts[0].ages, parts[0].years
    if ages is None or years is None:
        return None
    cells = np.concatenate([part.on(ages, years).reshape(len(ages), len(years), -1) for part in parts], axis=2)
    values = np.where(np.isnan(cells).all(axis=2), np.nan, np.nansum(cells, axis=2))
    return Survey(name=CATCH, measures="catch", ages=ages, years=years, values=values)


def _catch(draft: Draft, past: Assessment, thousands: float, notes: list[Note]) -> Survey | None:
    if not (catch := reported_catch(draft)):
        return None
    totals = np.nansum(catch.values, axis=0)
    catch = _on_ages(catch, past).within((past.years[0], past.years[-1]))
    if not catch.is_seen.any():
        return None
    cells = np.ix_(catch.ages - past.ages[0], catch.years - past.years[0])
    if np.allclose(totals[totals > 0], 1, atol=0.02):
        text = "the catch at age is in shares, and is raised to the file's catch in tonnes."
        notes.append(Note(text, "catch_in_shares", "units", "low"))
        tonnes = np.nansum(catch.values * past.catch_weight[cells], axis=0)
        return replace(catch, values=catch.values * ratio(past.stated["catch"][cells[1][0]], tonnes, np.nan))
    labels = (draft.tables[name].unit for name in COUNTS if name in draft.tables and not draft.tables["numbers"].unit)
    thousands = next((unit.as_total for unit in labels if unit), thousands)
    seen = catch.is_seen
    if not 0.01 < (factor := power_apart(past.catch_numbers[cells][seen], catch.values[seen] * thousands) or 1) < 100:
        text = f"the catch at age is multiplied by {factor:g}, to be in the unit of the file's numbers."
        notes.append(Note(text, "catch_rescaled", "units", "low"))
        thousands *= factor
    return replace(catch, values=catch.values * thousands)


def _next_biology(draft: Draft, past: Assessment, kg: float) -> Iterator[tuple[str, Array]]:
    """Of the year after the last, which surveys may reach. What the file lacks is as in the year before."""
    is_folded = draft.tables["numbers"].values.shape[2:] != (1, 1)
    for name in BIOLOGY:
        last, table = getattr(past, name)[:, -1], draft.tables.get(name)
        if table is None or is_folded:
            yield name, last
            continue
        years = past.years[-1:] + np.arange(2)
        scale = kg if name.endswith("weight") else 1
        before, given = table.on(past.ages, years)[..., 0, 0].T * scale
        if table.ages is not None and table.ages[-1] > past.ages[-1] and "catch_numbers" in draft.tables:
            oldest = np.arange(past.ages[-1], table.ages[-1] + 1)
            values, caught = table.on(oldest, years), draft.tables["catch_numbers"].on(oldest, years[[0, 0]])
            before[-1], given[-1] = join_oldest(values, caught * ~np.isnan(values))[:, 0, 0] * scale
        is_usable = np.isclose(before, last) & (given >= 0) & ((given > 0) | (name not in ("stock_weight", BIOLOGY[0])))
        yield name, np.where(is_usable, given, last)  # not where a key or a repair has replaced the table


def holds_all_inputs(draft: Draft, past: Assessment) -> bool:
    """Whether the file's estimates reach as far as its catch, and no further. Seasons can be folded only with them."""
    catch, is_folded = reported_catch(draft), draft.tables["numbers"].values.shape[2:] != (1, 1)
    if not catch or is_folded:
        return True
    if draft.model_ages not in (None, (past.ages[0], past.ages[-1])):
        return False
    is_covered = catch.within(past.years[[0, -1]], (past.ages[0], MAX_AGES)).is_seen.sum() == catch.is_seen.sum()
    return is_covered and (past.plus_group or 1 - catch.is_seen[-1].mean() <= MOST_GAPS)


def stand_in_for_results(draft: Draft, options: ReadOptions, plus_age: int | None) -> None:
    """Rough numbers and F, so that inputs are put together as the tables of a finished assessment are."""
    if not (catch := reported_catch(draft)):
        raise refusal(
            draft.path, draft.survey_problem or "it holds no catch numbers at age, which an assessment needs."
        )
    youngest = catch.ages[catch.is_seen.any(axis=1)][0]
    first, last = catch.years[catch.is_seen.any(axis=0)][[0, -1]]
    if (catch.within((last + 1, 9999)).values == 0).any():
        draft.note(
            f"the catch is zero after {last}, so the assessment ends there. For a closed fishery, give a small catch.",
            "catch_ends",
            severity="medium",
        )
    oldest = MAX_AGES
    if draft.model_ages and plus_age is None and draft.plus_group:
        plus_age = draft.model_ages[1]
    elif draft.model_ages and plus_age is None:
        oldest = draft.model_ages[1]
    catch = catch.within((first, last), (draft.model_ages[0] if draft.model_ages else youngest, oldest))
    if plus_age is None and not draft.model_ages and 1 - catch.is_seen[-1].mean() > MOST_GAPS:
        oldest = max([each.ages.max(initial=0) + 1 for each in draft.surveys if each.measures == "numbers"], default=99)
        likely = min(catch.ages[catch.is_seen.mean(axis=1) >= 1 - MOST_GAPS].max(initial=catch.ages[1]), oldest)
        asked = [f"the plus group, such as model.plus_age={likely},"]
        if not (options.fbar_ages or draft.fbar_ages):
            asked.append("the ages of Fbar, as model.fbar_ages=[first,last]")
        raise refusal(
            draft.path, f"the catch at age {catch.ages[-1]} is often zero or missing. Give {listed(asked).rstrip(',')}."
        )
    if plus_age is not None and not catch.ages[0] < plus_age <= catch.ages[-1]:
        raise InputError(
            f"model.plus_age={plus_age} should be among the catch's ages, {span(catch.ages)}, and not the first."
        )
    if "catch_numbers" not in draft.tables:
        draft.tables["catch_numbers"] = Table(catch.ages, catch.years, catch.values, draft.path)
    catch = catch.summed_from(plus_age or catch.ages[-1])
    if any(table.values.shape[2:] != (1, 1) for table in draft.tables.values()):
        raise refusal(
            draft.path, "its inputs are by season, sex or area. Give them for one stock and a year at a time."
        )
    numbers = STAND_IN_NUMBERS * np.where(catch.is_seen, catch.values, 1e-3 * np.nanmean(catch.values))
    draft.tables["numbers"] = Table(
        catch.ages, catch.years, numbers, draft.path, unit=draft.tables["catch_numbers"].unit
    )
    draft.tables["fishing_mortality"] = Table(catch.ages, catch.years, np.full_like(numbers, STAND_IN_F), draft.path)
    draft.stated = {name: series for name, series in draft.stated.items() if name in ("catch", "landings")}
    draft.plus_group = plus_age is not None or draft.plus_group is not False
    draft.has_results = False
