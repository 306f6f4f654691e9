"""The tables of a run or multirun, with one name for each model and rule."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.base.errors import InputError, unknown
from mse.base.stored_notes import old_first_years
from mse.base.wording import PERIODS, listed, point, years
from mse.results.contents import Contents

RISK_LIMIT = 0.05  # on risk3, as ICES has it
MET, UNDECIDED, BROKEN = "met", "undecided", "not met"
MOST_DRAWN, MOST_REPLICATES = 20, 10
REPEATS = {"net_catch": "mean_landings", "mean_landings": "mean_catch"}
TABLES = {  # and what tells one rule's rows apart
    "summary": ["statistic"],
    "by_year": ["variable", "year"],
    "trajectories": ["replicate", "year"],
    "differences": ["against", "statistic"],
    "events": ["event"],
    "points": [],
    "rule_shape": ["ssb"],
}
LATER_TABLES = {  # the first release has none of these
    "tested": ["model", "rule"],
    "past": ["model", "variable", "calendar_year", "value"],
}


def shared_settings(result: Contents) -> dict[str, Any]:
    """A multirun records its first run's settings, which hold for the others only if no sweep can change them."""
    swept = set(result.info.get("swept", []))
    return {key: value for key, value in result.info["settings"].items() if not {key, "experiment"} & swept}


def unswept(result: Contents, table: pd.DataFrame) -> pd.DataFrame:
    """A multirun's table, with the swept values moved into the names of its models and rules."""
    swept = result.info.get("swept", [])
    of_model = [key for key in swept if key.startswith("model.")]
    stocks = {(scenario["model_name"], str(scenario["model"])) for scenario in result.info["scenarios"]}
    if not of_model and len(stocks) > len(dict(stocks)):  # different stocks under one name
        of_model = swept
    for key in swept:
        form = " ({})" if key == "run" else f" {key.removeprefix('rule.').removeprefix('model.')}={{}}"
        if (other := f"against {key}") in table and key in of_model:  # a report compares rules on one model
            table = table[table[other] == table[key]]
        for column in ["model"] if key in of_model else table.columns.intersection(["rule", "against"]):
            values = table[other if column == "against" and other in table else key]
            ending = values.map({value: form.format(value) for value in values.unique()}).astype(str)
            table = table.assign(**{column: table[column].astype(str) + ending})
    return table.drop(columns=swept)


def later_table(result: Contents, name: str) -> pd.DataFrame:
    """One of `LATER_TABLES`, as `unswept` gives it. It is empty if the result is too old to have it."""
    return unswept(result, result.tables[name]) if name in result.tables else pd.DataFrame(columns=LATER_TABLES[name])


def _dated(result: Contents, by_year: pd.DataFrame, points: pd.DataFrame) -> pd.DataFrame:
    """The first release has the calendar year in a note alone."""
    if "calendar_year" in by_year or not all("path" in scenario["model"] for scenario in points.scenario):
        return by_year
    first_years = old_first_years(result.notes)
    if len(first_years) != 1:
        return by_year
    return by_year.assign(calendar_year=by_year.year + first_years.pop() - 1)


@dataclass(frozen=True)
class Comparison:
    """Rules on models. `points` has a row for each pair, with its `scenario` as `run.json` describes it."""

    summary: pd.DataFrame
    by_year: pd.DataFrame
    trajectories: pd.DataFrame  # the first few replicates
    differences: pd.DataFrame
    events: pd.DataFrame
    points: pd.DataFrame
    rule_shape: pd.DataFrame
    tested: pd.DataFrame
    past: pd.DataFrame
    every_rule: list[str]  # of the whole result, so that a part of it keeps its colours

    @classmethod
    def of(cls, result: Contents) -> "Comparison":
        """From the result of a run, a multirun or a study. Of rules with the same names, the first is kept."""
        if not TABLES.keys() <= result.tables.keys():
            raise InputError(f"This needs the result of a run or a study, not of '{result.kind}'.")
        tables = result.tables | {
            "points": result.points.assign(scenario=result.info["scenarios"]),
            "trajectories": result.trajectories[result.trajectories.replicate <= MOST_REPLICATES],
        }
        named = {
            name: unswept(result, tables[name]).drop_duplicates(["model", "rule", *keys])
            for name, keys in TABLES.items()
        }
        for name, keys in LATER_TABLES.items():
            named[name] = later_table(result, name).drop_duplicates(keys)
        named["by_year"] = _dated(result, named["by_year"], named["points"])
        return cls(**named, every_rule=list(named["points"].rule.unique()))

    @property
    def models(self) -> list[str]:
        """The operating models' names, in the order of the run."""
        return list(self.points.model.unique())

    @property
    def rules(self) -> list[str]:
        """The rules' names, in the order of the run."""
        return list(self.points.rule.unique())

    def on(self, model: str | None) -> "Comparison":
        """The part for one model. With None there must be only one."""
        if model is None and len(self.models) > 1:
            raise InputError(f"This result has several models. Choose one with model=: {listed(self.models)}.")
        return self if model is None else self.within("model", [model])

    def under(self, rules: list[str] | None) -> "Comparison":
        """The part for these rules, or the whole with None."""
        return self if rules is None else self.within("rule", rules)

    def within(self, column: str, names: list[str]) -> "Comparison":
        """The part in which `column`, which is `model` or `rule`, has one of these names."""
        for name in set(names) - set(self.points[column]):
            raise unknown(column, name, self.points[column].unique())
        tables = {name: table for name in (*TABLES, *LATER_TABLES) if column in (table := getattr(self, name))}
        return replace(self, **{name: table[table[column].isin(names)] for name, table in tables.items()})

    @cached_property
    def start(self) -> int:
        """The calendar year of year 1, if all the models have the same one; otherwise 1."""
        first = self.by_year[self.by_year.year == 1].get("calendar_year", pd.Series([np.nan]))
        return int(first.iloc[0]) if first.notna().all() and first.nunique() == 1 else 1

    @cached_property
    def periods(self) -> list[str]:
        """The short, medium and long term, of those that every rule was run for."""
        return [name for name in PERIODS if (self.summary.statistic == f"risk3_{name}").sum() == len(self.points)]

    @cached_property
    def starts_unsafe(self) -> bool:
        """Whether every rule breaks the risk limit in year 1, and is judged on that year."""
        at_start = self.variable("below_blim").query("year == 1").groupby("model")["mean"].min().max()
        return at_start > RISK_LIMIT and all(first == 1 < last for first, last in self.windows())

    @property
    def risk(self) -> str:
        """The statistic by which rules are judged. One that no rule could meet would not tell them apart."""
        return "risk3_long" if self.starts_unsafe and "long" in self.periods else "risk3"

    def applicable(self, names: Iterable[str]) -> list[str]:
        """Without the statistics that repeat another here, or that count what never happens."""

        def values(name: str) -> Array:
            return self.summary.value[self.summary.statistic == name].to_numpy()

        idle = {name for name in ("p_closed", "p_f_cap") if not values(name).any()}
        idle |= {name for name, other in REPEATS.items() if np.array_equal(values(name), values(other))}
        idle |= set() if values("recovery_years").any() else {"p_recovered", "recovery_years"}
        return [name for name in names if name not in idle and len(values(name))]

    def statistic(self, name: str) -> pd.DataFrame:
        """Its `value`, `lower` and `upper`, by rule."""
        if not (rows := self.summary.statistic == name).any():
            raise unknown("statistic", name, self.summary.statistic.unique())
        return self.summary[rows].set_index("rule")

    def variable(self, name: str) -> pd.DataFrame:
        """The rows of `by_year` for one variable, such as `ssb`."""
        if not (rows := self.by_year.variable == name).any():
            raise unknown("variable", name, self.by_year.variable.unique())
        return self.by_year[rows]

    def point(self, name: str) -> float | None:
        """A reference point, if it is the same under every rule."""
        values = self.points[name].to_numpy(float)
        return float(values[0]) if np.allclose(values, values[0]) else None

    def label(self, name: str) -> str:
        """What to call a reference point: official, if it is so under every rule."""
        labels = {point(name, official) for official in self.points.get("official", [""])}
        return min(labels, key=len)

    def windows(self, statistic: str = "risk3") -> list[tuple[int, int]]:
        """Each different first and last year of the projection over which the statistic was taken."""
        rows = self.statistic(statistic)
        return sorted(set(zip(rows.first_year, rows.last_year, strict=True)))

    def window(self, statistic: str = "risk3") -> str:
        """Those years in words, such as "years 11–20" or "2031–2040"."""
        spans = [years(*window, self.start) for window in self.windows(statistic)]
        return spans[0] if len(spans) == 1 else f"each run's own window ({listed(spans)})"

    def risks(self, statistic: str | None = None) -> pd.DataFrame:
        """With a `verdict` on the limit, which is met or broken only if the whole interval is on one side."""
        risk = self.statistic(statistic or self.risk)
        sides = [risk.upper <= RISK_LIMIT, risk.lower > RISK_LIMIT]
        return risk.assign(verdict=np.select(sides, [MET, BROKEN], UNDECIDED))

    def leader(self) -> str:
        """The rule with the highest mean catch among those that meet the risk limit, or among all if none does."""
        catch, safe = self.statistic("mean_catch").value, (self.risks().verdict == MET).to_numpy()
        return str((catch[safe] if safe.any() else catch).idxmax())

    @cached_property
    def coloured_rules(self) -> list[str]:
        """The rules among which colours are shared out. Of very many: an even spread, and the leader."""
        rules = self.every_rule if len(self.every_rule) <= MOST_DRAWN else self.rules
        if len(rules) <= MOST_DRAWN:
            return rules
        spread = np.linspace(0, len(rules) - 1, MOST_DRAWN - 1).round().astype(int)
        return [rules[position] for position in sorted({*spread, rules.index(self.leader())})]

    @cached_property
    def drawn_rules(self) -> list[str]:
        """The rules of this part of the result that a figure draws in colour."""
        return [rule for rule in self.coloured_rules if rule in self.rules]

    def f_series(self) -> dict[str, pd.Series]:
        """Sets of rules that differ in `rule.f` alone: each maps its rules' names to their F, in rising order."""
        families: dict[tuple[str, str], dict[str, float]] = {}
        for rule, scenario in zip(self.points.rule, self.points.scenario, strict=True):
            if isinstance(f := scenario["rule"].get("f"), int | float):
                name = " ".join(word for word in rule.split(" ") if not word.startswith("f="))
                rest = scenario | {"rule": scenario["rule"] | {"f": None}, "rule_name": None}
                families.setdefault((name if name != rule else scenario["rule"]["type"], str(rest)), {})[rule] = f
        series = {key: pd.Series(family).sort_values() for key, family in families.items()}
        return {name: f for (name, _), f in series.items() if len(f) > 1 and f.is_unique}
