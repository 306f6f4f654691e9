"""A file's configuration of the state-space model, for the ages, series and units that its data end up with."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.base.arrays import Array
from mse.base.wording import listed
from mse.estimators.state_space.inputs import BY_SERIES, NAMING_SERIES, Configuration, of_series
from mse.observation.survey import Survey
from mse.readers.draft import Draft, span
from mse.readers.names import as_key


def configuration_for(draft: Draft, series: Sequence[Survey], ages: int, thousands: float, kg: float) -> Configuration:
    """The draft's configuration, without the series and ages that keys have left out.

    Args:
        draft: With its surveys as the file has them.
        series: The catch and the surveys that are left.
        ages: How many the stock has.
        thousands: The size of the file's unit of numbers.
        kg: The size of its unit of weight.
    """
    keys = draft.configuration.values()
    changes: dict[str, Any] = {key: keys[key] and keys[key][:ages] for key in ("f_states", "f_sd", "n_sd")}
    in_the_file = {survey.name: survey for survey in draft.surveys}
    for key in (key for key in NAMING_SERIES if keys[key]):
        changes[key] = {}
        for survey in series:
            whole = in_the_file.get(survey.name, survey)
            start = max(survey.ages[0] - whole.ages[0], 0) if len(survey.ages) and len(whole.ages) else 0
            count = len(survey.values) - 1 if key == "correlation" else len(survey.values)
            given = _of_ages(key, of_series(draft.configuration, key, survey.name), start, count)
            if given:
                changes[key][survey.name] = given
    if curve := (keys["fixed"] or {}).get("recruitment"):
        changes["fixed"] = keys["fixed"] | {
            "recruitment": _curve_in_our_units(curve, keys["recruitment"], thousands, kg)
        }
    return draft.configuration.but(**changes)


def _of_ages(key: str, given: Any, start: int, count: int) -> Any:
    """What a key says of one series, for so many of its ages from the one at `start`."""
    if isinstance(given, dict):
        return {year: _of_ages(key, of_year, start, count) for year, of_year in given.items()}
    if not isinstance(given, list | tuple):
        return given
    if key in (*BY_SERIES, "extra_sd"):
        return (given[start:] or given[-1:])[:count]  # the last label holds for the older ages
    return [row[start : start + count] for row in given[start : start + count]]


def _curve_in_our_units(fixed: Any, kind: str, thousands: float, kg: float) -> Any:
    """Fixed parameters of recruitment. a is recruits or recruits a tonne, and b is tonnes or their inverse."""
    if not isinstance(fixed, dict):
        return fixed
    tonnes = thousands * kg
    sizes = {"a": thousands, "b": tonnes} if kind == "hockey_stick" else {"a": thousands / tonnes, "b": 1 / tonnes}
    return {label: value and value * sizes.get(label, thousands) for label, value in fixed.items()}


def in_stock_units(survey: Survey, configuration: Configuration, thousands: float, kg: float) -> Survey:
    """A survey whose catchability is not estimated counts in the file's own units, so it is converted as they are."""
    fixed = (configuration.fixed or {}).get("catchability")
    labels = of_series(configuration, "catchability", survey.name) or [1]
    labels_seen = [labels[min(row, len(labels) - 1)] for row in np.flatnonzero(survey.is_seen.any(axis=1)).tolist()]
    is_fixed = isinstance(fixed, dict) and any(name in fixed for name in (survey.name, *labels_seen))
    if None not in labels_seen and not is_fixed:
        return survey
    is_count = survey.measures in ("numbers", "total_numbers")
    return replace(survey, values=survey.values * (thousands if is_count else thousands * kg))


def other_ages(draft: Draft, ages: Array) -> str | None:
    """Why a configuration in a file of its own does not suit a stock with these ages, if it does not."""
    if not draft.model_ages or draft.model_ages[0] == ages[0]:
        return None
    return (
        f"{draft.survey_files[-1]}: the configuration starts at age {draft.model_ages[0]}, and the stock has ages "
        f"{span(ages)}. Give the configuration of these data as model.configuration."
    )


def other_survey_ages(draft: Draft, configuration: Configuration, surveys: Sequence[Survey]) -> str | None:
    """Why a configuration in a file of its own does not suit these surveys, if it does not.

    Its rows have no names. An age with values, but with neither a catchability nor a variance, shows that a row was
    made for other data. It would be fitted with a catchability of 1.
    """
    if not draft.model_ages:
        return None
    for survey in surveys:
        if of_series(configuration, "known_variance", survey.name):
            continue
        catchabilities = configuration.labels("catchability", len(survey.values), survey.name)
        variances = configuration.labels("observation_sd", len(survey.values), survey.name)
        is_covered = np.array([labels != (None, None) for labels in zip(catchabilities, variances, strict=True)])
        is_left_out = survey.is_seen.any(axis=1) & ~is_covered
        if not is_left_out.any():
            continue
        what, remedy = (
            survey.name,
            "The rows must be the catch and then the surveys, in their order and with their ages.",
        )
        if is_covered.any():
            what = f"{survey.name} at age {listed(map(str, survey.ages[is_left_out]))}"
            first, last = survey.ages[is_covered][[0, -1]]
            remedy += (
                f" If the assessment leaves ages out, give model.surveys.{as_key(survey.name)}.ages=[{first},{last}]."
            )
        return (
            f"{draft.survey_files[-1]}: it has no catchability and no variance for {what}. {remedy} "
            "model.configuration=false ignores the file."
        )
    return None
