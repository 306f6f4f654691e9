"""Odd and missing cells. A few are mended, each with a Check; many are refused."""

import numpy as np

from mse.base.arrays import Array
from mse.base.wording import counted
from mse.readers.draft import BEFORE_SPAWNING, COUNTS, FRACTIONS, RATES, WEIGHTS, Draft, Tables, span

LARGEST = dict.fromkeys(FRACTIONS, 1 + 1e-6) | dict.fromkeys(RATES, 50.0)
LARGEST_OTHER = 1e18
MISSING_MARKS = (-1, -9, -99, -999, -9999)
OVERSHOOT = 1.02  # of a fraction, by a smoother or by rounding
MOST_CELLS, MOST_AGES = 0.1, 2  # that may be filled: a share of a table; and whole ages, if a fifth of them at most
KEYS = {name: f" Or give model.{name}." for name in ("natural_mortality", *BEFORE_SPAWNING)}


def mend_odd_cells(draft: Draft, tables: Tables) -> None:
    """Marks such as −1 become missing, and a share a little above 1 becomes 1."""
    for name, values in tables.items():
        is_sum_of_marks = (values < 0) & (values % 1 == 0) & (name in COUNTS)  # as in a plus group
        if (marked := np.isin(values, MISSING_MARKS) | is_sum_of_marks).any():
            tables[name] = np.where(marked, np.nan, values)
            draft.note(
                f"{name} is {values[marked][0]:g} in {_cells(marked)}, which is taken as missing.",
                "marked_missing",
                severity="minor",
            )
        if name in FRACTIONS and (over := (values > LARGEST[name]) & (values <= OVERSHOOT)).any():
            tables[name] = np.where(over, 1, tables[name])
            draft.note(
                f"{name} is up to {values[over].max():.4g} in {_cells(over)}, and is taken as 1.",
                "share_above_one",
                severity="minor",
            )


def cover_older_ages(draft: Draft, tables: Tables, ages: Array) -> None:
    """A table whose plus group is younger than that of the numbers holds for the ages beyond it."""
    for name, table in draft.tables.items():
        if name in ("numbers", *COUNTS) or table.ages is None or not ages[0] <= table.ages[-1] < ages[-1]:
            continue
        if table.plus_group or ages[-1] - table.ages[-1] <= min(MOST_AGES, len(ages) / 5):
            last = table.ages[-1] - ages[0]
            tables[name][last:] = tables[name][last]
            # Fish go on growing, so the weight of a much younger plus group is too low.
            is_safe = table.plus_group and (name not in WEIGHTS or ages[-1] == table.ages[-1] + 1)
            draft.note(
                f"{name} ends at age {table.ages[-1]}, which is used for the older ones too.",
                "table_ends_young",
                severity="info" if is_safe else "low",
            )


def fill_gaps(draft: Draft, tables: Tables, ages: Array) -> None:
    """In the biology. Numbers and F are the assessment itself, and are never made up."""
    for name in (name for name in (*WEIGHTS, *FRACTIONS, "natural_mortality") if name in tables):
        values = tables[name].copy()
        given = draft.tables[name].on(ages, draft.tables[name].years) if name in draft.tables else values
        is_absent = np.isnan(given).all(axis=(1, 2, 3)) & np.isnan(values).any(axis=(1, 2, 3))
        young = int(np.argmin(is_absent))  # so many of the youngest ages have no value at all
        gaps = np.isnan(values[young:])
        if young > min(MOST_AGES, len(ages) / 5) or gaps.mean() > MOST_CELLS or gaps.all(axis=1).any():
            continue
        if gaps.any():
            last = "; those of the last years repeat the one before" if gaps[:, -1].any() else ""
            values[young:] = np.apply_along_axis(_between_years, 1, values[young:])
            draft.note(
                f"{name} is missing in {_cells(gaps)}, and is interpolated between years{last}.",
                "gaps_interpolated",
                "biology",
                "minor",
            )
        if young:
            how = _extend_to_the_young(name, values, young)
            draft.note(
                f"{name} is missing at age {span(ages[:young])}, and is taken {how}.",
                "young_ages_filled",
                "biology",
                "minor",
            )
        tables[name] = values


def _between_years(values: Array) -> Array:
    known = np.flatnonzero(~np.isnan(values))
    return np.interp(np.arange(len(values)), known, values[known])


def _extend_to_the_young(name: str, values: Array, young: int) -> str:
    step: Array | float = 0.0 if name == "maturity" else 1.0
    if name in WEIGHTS:
        step = np.clip(np.nan_to_num(np.mean(values[young], axis=0) / np.mean(values[young + 1], axis=0), nan=1), 0, 1)
    for age in reversed(range(young)):
        values[age] = np.where(np.isnan(values[age]), values[age + 1] * step, values[age])
    if name in WEIGHTS:
        return "from the growth between the next two ages"
    return "as 0" if name == "maturity" else "as at the next age"


def check(draft: Draft, tables: Tables, ages: Array, years: Array, complete: bool) -> None:
    """Refuse the first cell that is out of bounds or, if the tables should be `complete`, missing."""
    for name, values in tables.items():
        largest = LARGEST.get(name, LARGEST_OTHER)
        wrong = (values < 0) | (values > largest) | (np.isnan(values) & complete)
        if wrong.any():
            year, age, season, part = np.argwhere(wrong.swapaxes(0, 1))[0]  # the earliest
            value = values[age, year, season, part]
            bound = "negative" if value < 0 else f"above {largest:.3g}"
            cause = f"{name} is missing" if np.isnan(value) else f"{name} is {bound} ({value:g})"
            others = f" So are {wrong.sum() - 1} more cells." if wrong.sum() > 1 else ""
            if name in FRACTIONS and 2 < value <= 100:
                others += " Give it as a share, not in per cent."
            table = draft.tables.get(name, draft.tables["numbers"])
            raise table.refusal(
                f"{cause} at age {ages[age]} in {years[year]}.{others}{KEYS.get(name, '')}", ages[age], years[year]
            )


def _cells(where: Array) -> str:
    return counted(int(where.sum()), "cell")
