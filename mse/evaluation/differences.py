"""Paired differences that need the kept trajectories: of risk3, and between the runs of a sweep."""

from collections.abc import Iterator
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.evaluation.intervals import Tally
from mse.results import Result

MAX_PAIRED = 25  # rules on one model whose every pair is compared
MEANS = ("catch", "landings", "ssb", "f")


def by_replicate(run: Result) -> Iterator[tuple[str, str, pd.Series, dict[str, Array]]]:
    """For each scenario: its names, its statistics, and what each kept replicate adds to them."""
    for (model, rule), own in run.trajectories.groupby(["model", "rule"], sort=False):
        summary = run.summary[(run.summary.model == model) & (run.summary.rule == rule)].set_index("statistic")
        first, last = summary.loc["risk3", ["first_year", "last_year"]]
        years = {name: own[name].to_numpy().reshape(-1, own.year.max())[:, first - 1 : last] for name in MEANS}
        below = years["ssb"] < run.points.blim[(run.points.model == model) & (run.points.rule == rule)].item()
        values = {f"mean_{name}": years[name].mean(axis=1) for name in MEANS}
        values |= {"risk1": below.mean(axis=1), "risk3": below[:, below.mean(axis=0).argmax()] * 1.0}
        yield str(model), str(rule), summary.value, values


def paired(runs: list[Result], labels: list[dict[str, Any]]) -> pd.DataFrame:
    """Within one run, risk3, whose worst year is each rule's own. Between runs on the same futures, the rest too."""
    scenarios, rows = [(job, *each) for job, run in enumerate(runs) for each in by_replicate(run)], []
    models = [model for _, model, *_ in scenarios]
    few = [each for each in scenarios if models.count(each[1]) <= MAX_PAIRED]
    for (job, model, against, theirs, their_parts), (own_job, own_model, rule, ours, parts) in combinations(few, 2):
        one, other = (runs[each].info["settings"] for each in (job, own_job))
        is_alike = all(one[key] == other[key] for key in ("seed", "replicates", "keep"))
        if model != own_model or not is_alike or (len(runs) > 1 and job == own_job):
            continue
        swept = {key: value for key, value in labels[own_job].items() if key not in ("model", "rule")}
        swept |= {f"against {key}": labels[job][key] for key in swept}
        for name in parts if len(runs) > 1 else ["risk3"]:
            tally, gap = Tally.of("mean", parts[name] - their_parts[name]), ours[name] - theirs[name]
            whole = Tally(
                "mean", one["replicates"], np.array(gap), tally.squares * one["replicates"] / tally.replicates
            )
            limits = dict(zip(("value", "lower", "upper"), map(float, whole.interval()), strict=True))
            rows.append({"model": model, "rule": rule, "against": against, "statistic": name} | limits | swept)
    return pd.DataFrame(rows)
