"""What a user is told of the surveys that go on in the loop, and of the index that a rule makes of one."""

from collections.abc import Iterator, Sequence

import numpy as np

from mse.base.arrays import Array
from mse.base.notes import Note
from mse.base.wording import listed
from mse.observation.series import SeriesModel
from mse.observation.survey import Survey

RECENT_YEARS = 5  # that the rules on an index look at
LARGE_SHARE = 0.1  # of an index: a year whose missing ages usually give more than this is a Check


def on_surveys(surveys: Sequence[SeriesModel]) -> Iterator[Note]:
    """The surveys that do not go on, and those that are not made every year."""
    for series in surveys:
        survey = series.survey
        if series.lead is None and len(survey.years_seen):
            yield Note(
                f"{survey.name} ended in {survey.years_seen[-1]}, and is not continued. If it will be made again, give "
                f"observation.surveys.{_as_key(survey)}.lead=0.",
                "survey_ended",
                "surveys",
            )
        elif series.lead is not None and series.interval > 1:
            yield Note(
                f"{survey.name} is made every {series.interval} years, and goes on so. To change that, give "
                f"observation.surveys.{_as_key(survey)}.interval.",
                "survey_periodic",
                "surveys",
            )


def on_index(series: SeriesModel, weights: Array, advice_interval: int) -> Iterator[Note]:
    """How this survey is summed into the index of a rule, and what the index lacks.

    Args:
        series: The survey.
        weights: What each of its ages counted for in the last year of the history.
        advice_interval: The years for which each advice stands.
    """
    survey = series.survey
    key = f"observation.surveys.{_as_key(survey)}"
    weightless = survey.ages[weights == 0] if len(survey.ages) else survey.ages
    if series.weights == "numbers":
        text = f"The index of {survey.name} is its sum in numbers. For one in biomass, give kg at age as {key}.weights."
        yield Note(text, "index_in_numbers", "surveys")
    elif series.weights == "stock" and len(weightless):
        yield Note(
            f"age {listed(map(str, weightless))} has no stock weight, and so adds nothing to the index of "
            f"{survey.name}. To count it, give kg at age as {key}.weights, or {key}.weights=numbers.",
            "index_age_weightless",
            "surveys",
            "low",
        )
    if series.interval > advice_interval:
        yield Note(
            f"{survey.name} is made every {series.interval} years, so the rule acts on the same index more than once, "
            "and a change of TAC may compound. "
            f"To advise once for each survey, give advice.interval={series.interval}.",
            "index_reused",
            "rule",
            "medium",
        )
    if len(survey.years_seen):
        yield from _on_missing_years(series)
        yield from _on_missing_ages(survey, weights)


def _on_missing_years(series: SeriesModel) -> Iterator[Note]:
    seen = series.survey.years_seen
    missing = np.setdiff1d(np.arange(seen[-1] + 1 - RECENT_YEARS, seen[-1]), seen)
    if len(missing) and series.interval == 1:
        text = f"{series.survey.name} has no value for {_in_runs(missing)}. Our rules use the years that are present."
        yield Note(text, "index_lacks_years", "surveys")


def _on_missing_ages(survey: Survey, weights: Array) -> Iterator[Note]:
    is_present = survey.values >= 0
    is_sampled = survey.is_seen.any(axis=1, keepdims=True)
    is_missing = ~is_present & is_sampled & survey.is_seen.any(axis=0)
    if not is_missing.any():
        return
    # What each age usually gives, by its mean over the years in which it is present
    usual = weights * np.where(is_present, survey.values, 0).sum(axis=1) / np.maximum(is_present.sum(axis=1), 1)
    lacking = usual @ is_missing / usual.sum()
    is_large = lacking > LARGE_SHARE
    if not is_large.any():
        count = is_missing.any(axis=0).sum()
        text = f"{survey.name} lacks a minor age in {count} of its years. Its index is the sum of those present."
        yield Note(text, "index_lacks_ages", "surveys")
        return
    key = f"model.surveys.{_as_key(survey)}"
    yield Note(
        f"{survey.name} lacks ages in {_in_runs(survey.years[is_large])} that usually give up to "
        f"{lacking.max():.0%} of its index. The index is the sum of the ages present, so it is too low there. "
        "A trigger that is set from its lowest value may then be too low. "
        f"To compare like with like, give {key}.years or {key}.ages.",
        "index_lacks_ages",
        "surveys",
        "medium",
    )


def _in_runs(years: Array) -> str:
    """As in "1989–1996 and 2003"."""
    runs = np.split(years, np.flatnonzero(np.diff(years) > 1) + 1)
    return listed(f"{run[0]}–{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs)


def _as_key(survey: Survey) -> str:
    """A key may leave out the spaces and punctuation of a name."""
    return "".join(letter for letter in survey.name if letter.isalnum() or letter == "_")
