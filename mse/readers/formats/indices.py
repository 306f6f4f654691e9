"""The indices of ASAP and WHAM: a total for each year, with or without its shares at age."""

from dataclasses import dataclass, replace

import numpy as np

from mse.base.arrays import Array
from mse.observation.survey import Measure, Survey
from mse.readers.draft import Draft, Tables
from mse.readers.folding import ratio
from mse.readers.formats.surveys import in_numbers

BY_WEIGHT = 1  # their code for the unit of an index; 2 is numbers
ALIKE = 0.05  # the SD of the log ratio of two series, below which one stands for the other without a Check
UNLIKE = 0.3  # and above which it cannot stand for it at all
WHOLE_STOCK: dict[Measure, str] = {
    "biomass": "total biomass",
    "ssb": "SSB",
    "total_numbers": "total numbers",
    "fishable_biomass": "fishable biomass",
}


@dataclass(frozen=True, eq=False, kw_only=True)
class Index:
    """One index, on all the ages and years of the file's tables.

    Args:
        name: As the user knows it.
        start: When the survey begins, as a share of the year.
        end: When it ends.
        totals: By year; NaN or 0 where there is none.
        fitted: The totals that the file's model predicts, if it gives them; NaN in a year in which it does not.
        shares: (ages, years); 0 in a year without ages.
        total_weights: (ages, years), if the totals are in biomass.
        share_weights: Likewise, if the shares are.
    """

    name: str
    start: float
    end: float
    totals: Array
    fitted: Array | None
    shares: Array
    total_weights: Array | None
    share_weights: Array | None


def name_unused_precision(draft: Draft) -> None:
    """These models are told how precise each year's data are. Ours estimates how precise each series is."""
    draft.survey_note(
        "The file's yearly CVs and sample sizes, of the catch and of the indices, are not used. Our assessment "
        "estimates the SD of each series, and gives all its years the same weight.",
        "yearly_cvs_unused",
    )


def add_index(draft: Draft, index: Index, ages: Array, years: Array, tables: Tables) -> None:
    """Add it as numbers at age, or else as the total that it follows. `tables` are the file's, each (ages, years)."""
    survey = Survey(name=index.name, ages=ages, years=years, values=index.shares, start=index.start, end=index.end)
    if (index.shares > 0).any():
        _add_at_age(draft, index, survey)
    else:
        _add_total(draft, index, survey, tables)


def _add_at_age(draft: Draft, index: Index, survey: Survey) -> None:
    shares = index.shares if index.share_weights is None else ratio(index.shares, index.share_weights)
    values = in_numbers(
        index.totals, np.maximum(shares, 0), 1.0 if index.total_weights is None else index.total_weights
    )
    sampled_ages = survey.ages[(index.shares > 0).any(axis=1)]
    draft.surveys.append(replace(survey, values=values, plus_group=True).within(ages=sampled_ages[[0, -1]]))
    not_aged = (index.totals > 0) & ~(index.shares > 0).any(axis=0)
    if not_aged.any():
        text = f"{index.name} has no ages in {not_aged.sum()} of its years, and its totals there are not used."
        draft.survey_note(text, "index_years_not_aged")


def _add_total(draft: Draft, index: Index, survey: Survey, tables: Tables) -> None:
    """The file's model sees it through a selectivity and weights of its own. Ours must take one of a few measures.

    So it is taken as the measure that best follows the file's own predictions of it.
    """
    totals = index.totals[None]
    candidates = {
        words: replace(survey, measures=measure, ages=np.arange(0), values=totals)
        for measure, words in WHOLE_STOCK.items()
    }
    for age in survey.ages:
        candidates[f"the numbers at age {age}"] = replace(survey, ages=np.array([age]), values=totals)

    if index.fitted is not None and ((index.fitted > 0) & (index.totals > 0)).sum() > 2:
        misfits = {words: _misfit(candidate, index, survey.ages[0], tables) for words, candidate in candidates.items()}
        words = min(misfits, key=lambda words: misfits[words])
        misfit = misfits[words]
        if misfit > UNLIKE:
            text = f"{index.name} is not used, as it has no ages, and follows neither one age nor the whole stock."
            draft.survey_note(text, "survey_unused", "medium")
            return
        text = (
            f"{index.name} has no ages, and is taken as an index of {words}, which follows the file's own "
            f"predictions of it with a log SD of {misfit:.2f}."
        )
        if misfit < ALIKE:
            draft.survey_note(text, "index_measure_inferred")
        else:
            remedy = f"To leave it out, give model.surveys.{index.name}=null."
            draft.survey_note(f"{text} {remedy}", "index_measure_inferred", "low")
    elif index.total_weights is not None:
        words = WHOLE_STOCK["biomass"]
        draft.survey_note(
            f"{index.name} has no ages, and is taken as an index of total biomass. If it is of spawners, give "
            f"model.surveys.{index.name}.measures=ssb.",
            "index_taken_as_biomass",
            "low",
        )
    else:
        draft.survey_note(f"{index.name} is not used, as it counts fish of unknown ages.", "survey_unused", "medium")
        return
    draft.surveys.append(candidates[words])


def _misfit(candidate: Survey, index: Index, first_age: int, tables: Tables) -> float:
    """The SD over the years of log(the file's prediction ÷ this candidate's), which is 0 if they are in proportion."""
    f, m = tables["fishing_mortality"], tables["natural_mortality"]
    survival_to_spawning = np.exp(-f * tables["f_before_spawning"] - m * tables["m_before_spawning"])
    (expected,) = candidate.expected(
        first_age,
        tables["numbers"],
        f=f,
        m=m,
        weight=tables["stock_weight"],
        spawning=survival_to_spawning * tables["maturity"] * tables["stock_weight"],
        catch_weight=tables["catch_weight"],
    )
    assert index.fitted is not None
    is_compared = (index.fitted > 0) & (index.totals > 0)
    if not (expected[is_compared] > 0).all():
        return np.inf
    return float(np.std(np.log(index.fitted[is_compared] / expected[is_compared])))
