"""What was tested: the opening of a run's or a study's report."""

from typing import Any

import pandas as pd

from mse.base.wording import counted, listed, stated
from mse.results.comparison import Comparison

TOPICS = {
    "stock": "Stock",
    "uncertainty": "Uncertainty",
    "data": "Data",
    "assessment": "Assessment",
    "timing": "Advice",
    "points": "Reference points",
    "in_words": "Rules",
}
MOST_LINES = 6  # on one topic


def what_was_tested(runs: Comparison) -> dict[str, list[str]]:
    """By topic: one line, or where models or rules differ, one for each that names them."""
    table = runs.tested if len(runs.tested) else pd.DataFrame(map(_from_settings, runs.points.scenario))
    table = table.assign(**{name: list(runs.points[name]) for name in ("model", "rule") if name not in table})
    is_fished = table.rule.isin(runs.statistic("mean_f").query("value > 0").index)
    topics = {}
    for column, topic in TOPICS.items():
        if column in table:
            # How a closure is managed makes no difference.
            rows = table if column == "in_words" or not is_fished.any() else table[is_fished]
            topics[topic.removesuffix("s") if column == "in_words" and len(runs.rules) == 1 else topic] = _lines(
                rows, column
            )
    return topics


def _lines(table: pd.DataFrame, column: str) -> list[str]:
    groups = list(table.groupby(column, sort=False))
    if len(groups) == 1 and (column != "in_words" or table.rule.nunique() == 1):
        return [str(groups[0][0])]
    by = next((name for name in ("rule", "model") if (table.groupby(name)[column].nunique() == 1).all()), None)
    names = table[by] if by else table.rule + " on " + table.model
    lines = [f"{listed(names[rows.index].unique())}: {text}" for text, rows in groups]
    if len(lines) > MOST_LINES:
        lines[MOST_LINES - 2 :] = [f"And {len(lines) - MOST_LINES + 2} more, which tested.csv has."]
    return lines


def _from_settings(scenario: dict[str, Any]) -> dict[str, str]:
    """The first release stored no words."""
    lag, estimator = sum(scenario["advice"][key] for key in ("data_lag", "advice_lag")), scenario["estimator"]["type"]
    perfect = "Management sees the true stock, so the risks are understated."
    rule = {name: value for name, value in scenario["rule"].items() if value not in (None, False)}
    kind, settings = rule.pop("type"), (stated(f"rule.{name}", value) for name, value in rule.items())
    return {
        "assessment": perfect if estimator == "Perfect" else f"{estimator}.",
        "timing": f"From data that are {counted(lag, 'year')} old." if lag else "With no lag.",
        "in_words": f"{'; '.join([kind, *settings])}.",
    }
