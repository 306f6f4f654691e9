"""The value of information: the same study again at each value of a key, such as the survey's error."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from mse.base.wording import stated, statistic
from mse.evaluation.parallel.workers import Workers
from mse.search.confirmation import confirm
from mse.search.problem import Problem
from mse.search.sampling import search, trial_table
from mse.search.study import Study


def value_of_information(
    repeats: list[tuple[str, Any, Problem]], folder: Path | None, identity: dict[str, Any], workers: Workers
) -> pd.DataFrame:
    """The best rule at each value of a key, under the same constraints, and what it loses against the first.

    Args:
        repeats: For each value: the key, the value and the study's problem with it.
        folder: Where the searches are journalled, if anywhere.
        identity: What must not change between the sittings of the study.
        workers: Where the runs are made.
    """
    rows = []
    for number, (key, value, problem) in enumerate(repeats, start=1):
        searched = search(problem, folder and folder / f"price_{number}.journal", identity | {key: value}, workers)
        best = confirm(problem, trial_table(searched, problem), workers).pareto.iloc[0]
        rows.append({"key": key, "value": value, **best.drop(["trial", "on_front", "safe", "record"])})
    table, aim = pd.DataFrame(rows), repeats[0][2].study.aims[0]
    reached = table[aim.name].where(table.recommended)
    return table.assign(loss=aim.sign * (reached / reached[0] - 1) + 0.0)


def information_findings(table: pd.DataFrame, study: Study) -> Iterator[str]:
    """A sentence for each row of the table of `value_of_information`."""
    name = study.aims[0].name
    for _, row in table.iterrows():
        outcome = f"the best rule that meets the constraints gives {statistic(name).amount(row[name])}"
        loss = f", a loss of {100 * row.loss:.1f} %" if row.name and pd.notna(row.loss) else ""
        yield f"With {stated(row.key, row.value)}, {outcome + loss if row.recommended else 'no rule is recommended'}."
