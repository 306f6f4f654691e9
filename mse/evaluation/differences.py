"""Paired differences that need the kept trajectories: of risk3, and between the runs of a sweep."""

from collections import Counter
from collections.abc import Iterator
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.evaluation.intervals import Tally
from mse.results import Result

MAX_PAIRED = 25  # rules on one model whose every pair is compared
MEANS = ("catch", "landings", "ssb", "f")


class _Outcome(NamedTuple):
    """One scenario of one run."""

    job: int  # the run's place in the sweep
    model: str
    rule: str
    statistics: pd.Series  # over all replicates, by name
    by_replicate: dict[str, Array]  # what each kept replicate adds to them, (replicates,)


def paired(runs: list[Result], labels: list[dict[str, Any]]) -> pd.DataFrame:
    """Differences between scenarios on the same model and futures, with 95 % intervals.

    Within a single run only risk3 is compared, whose worst year is each rule's own: the run has measured the rest.

    Args:
        runs: One run, or those of a sweep.
        labels: For each run, the keys that were swept and its values of them.
    """
    is_sweep = len(runs) > 1
    outcomes = [outcome for job, run in enumerate(runs) for outcome in _outcomes(job, run)]
    per_model = Counter(outcome.model for outcome in outcomes)
    compared = [outcome for outcome in outcomes if per_model[outcome.model] <= MAX_PAIRED]
    rows = []
    for earlier, later in combinations(compared, 2):
        settings, later_settings = runs[earlier.job].info["settings"], runs[later.job].info["settings"]
        has_same_futures = all(settings[key] == later_settings[key] for key in ("seed", "replicates", "keep"))
        if earlier.model != later.model or not has_same_futures or (is_sweep and earlier.job == later.job):
            continue
        names = {"model": later.model, "rule": later.rule, "against": earlier.rule}
        swept = {key: value for key, value in labels[later.job].items() if key not in ("model", "rule")}
        swept |= {f"against {key}": labels[earlier.job][key] for key in swept}
        for statistic in later.by_replicate if is_sweep else ["risk3"]:
            difference = _difference(later, earlier, statistic, settings["replicates"])
            rows.append(names | {"statistic": statistic} | difference | swept)
    return pd.DataFrame(rows)


def _outcomes(job: int, run: Result) -> Iterator[_Outcome]:
    for (model, rule), rows in run.trajectories.groupby(["model", "rule"], sort=False):
        summary = run.summary[(run.summary.model == model) & (run.summary.rule == rule)].set_index("statistic")
        blim = run.points.blim[(run.points.model == model) & (run.points.rule == rule)].item()
        first, last = summary.loc["risk3", ["first_year", "last_year"]]
        # Each is (replicates, years of the window).
        window = {name: rows[name].to_numpy().reshape(-1, rows.year.max())[:, first - 1 : last] for name in MEANS}
        is_below = window["ssb"] < blim
        worst_year = is_below.mean(axis=0).argmax()
        by_replicate = {f"mean_{name}": window[name].mean(axis=1) for name in MEANS}
        by_replicate |= {"risk1": is_below.mean(axis=1), "risk3": is_below[:, worst_year] * 1.0}
        yield _Outcome(job, str(model), str(rule), summary.value, by_replicate)


def _difference(one: _Outcome, other: _Outcome, statistic: str, replicates: int) -> dict[str, float]:
    """The value is from all replicates. Its spread is from those that were kept, scaled up to all."""
    kept = Tally.of("mean", one.by_replicate[statistic] - other.by_replicate[statistic])
    value = np.array(one.statistics[statistic] - other.statistics[statistic])
    interval = Tally("mean", replicates, value, kept.squares * replicates / kept.replicates).interval()
    return {name: float(end) for name, end in interval._asdict().items()}
