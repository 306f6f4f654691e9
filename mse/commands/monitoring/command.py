"""The yearly check for exceptional circumstances."""

import os
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field

from mse.base.errors import InputError, unknown
from mse.base.parameters import Parameters
from mse.base.wording import counted, listed, percent, rounded, variable
from mse.commands.monitoring.new_data import News
from mse.commands.monitoring.ranges import as_seen, placed
from mse.commands.output import Output
from mse.config.build import Builder
from mse.config.compose import Config, compose
from mse.config.request import request
from mse.evaluation.diagnostics import FAR
from mse.readers.assessment import ReadOptions
from mse.results import Result, describe, hashes, load

REVISED = 1.25  # times
LEAST_BEYOND = 5  # replicates beyond the level, below which it means little


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(Parameters):
    """The keys of `mse monitor`."""

    level: Annotated[float, Field(ge=0.5, lt=1)] = 0.95  # that there is no alarm if the evaluation holds
    under: str | None = None  # the rule in force; by default the recommended one, or the only one


def monitor(*words: Any, **keys: Any) -> Result:
    """Set new surveys, catches or a new assessment against an evaluation. Give its folder or result, and then those."""
    sources = [word for word in words if not isinstance(word, str) or "=" not in word or os.path.exists(word)]  # noqa: PTH110
    if len(sources) < 2:
        raise InputError("mse monitor needs the folder of a run or study, and then the new data: mse monitor DIR NEW.")
    config = compose(request([word for word in words if isinstance(word, str) and word not in sources], keys))
    named = ("RESULT" if isinstance(each, Result) else str(each) for each in sources)
    config = replace(config, request=replace(config.request, words=(*named, *config.request.words)))
    settings = Builder(config).settings(MonitorSettings, stages=("model",))
    output, evaluation = (
        Output.of("monitor", config),
        sources[0] if isinstance(sources[0], Result) else load(sources[0]),
    )
    scenario, futures = _in_force(evaluation, settings)
    stock = evaluation.info["stocks"][scenario["model_name"]]
    news = News(stock["first_year"], stock["surveys"])
    for path in sources[1:]:
        news.read(Path(path).expanduser(), _read_keys(config, scenario["model"] | {"fbar_ages": stock["fbar_ages"]}))

    futures = futures.assign(year=futures.year + stock["first_year"] - 1)
    simulated = {name: as_seen(futures, name).dropna(axis=1) for name in news.series if name in futures}
    pairs = [(name, year) for name, own in simulated.items() for year in news.series[name].index if year in own]
    if not pairs:
        reasons = " ".join(note.removeprefix("Check: ") for note in news.notes if "is left out" in note)
        raise InputError(
            f"{listed(map(str, sources[1:]))}: there is nothing new of what the evaluation simulated, from "
            f"{futures.year.min()} to {futures.year.max()}. {reasons}".strip()
        )
    columns = np.column_stack([simulated[name][year] for name, year in pairs])
    table, as_far = placed(columns, np.array([news.series[name][year] for name, year in pairs]), settings.level)
    table = pd.DataFrame(pairs, columns=["series", "year"]).join(table)
    info = {"scenarios": [scenario], "settings": describe(settings), "inputs": hashes(news.files)}
    info |= {"exceptional": bool((table.verdict == "exceptional").any()), "replicates": len(columns)}
    info |= {"findings": _findings(table, as_far, settings.level), "notes": news.notes}
    info["notes"] = [*_revisions(news, stock["past"]), *info["notes"]]
    info["notes"] += _doubts(table, len(columns), settings.level)
    ranges = {name: _ranges(simulated[name], settings.level) for name in table.series.unique()}
    tables = {"monitoring": table, "ranges": pd.concat(ranges, names=["series", "year"]).reset_index()}
    return output.finish(Result("monitoring", tables, info))


def _in_force(evaluation: Result, settings: MonitorSettings) -> tuple[dict[str, Any], pd.DataFrame]:
    """The rule's scenario and trajectories, on the first model."""
    if evaluation.kind not in ("run", "study"):
        raise InputError(f"mse monitor needs the result of a run or a study, and not of '{evaluation.kind}'.")
    if "stocks" not in evaluation.info:
        raise InputError("This result is from an earlier release, and has no calendar years. Run it again.")
    model = evaluation.info["scenarios"][0]["model_name"]
    rules = {each["rule_name"]: each for each in evaluation.info["scenarios"] if each["model_name"] == model}
    if settings.under is None and evaluation.kind == "run" and len(rules) > 1:
        raise InputError(f"Name the rule in force, as under=NAME: {', '.join(rules)}.")
    if (rule := settings.under or next(iter(rules))) not in rules:
        raise unknown("rule", rule, rules)
    futures = evaluation.trajectories
    return rules[rule], futures[(futures.model == model) & (futures.rule == rule)].drop(columns=["model", "rule"])


def _read_keys(config: Config, evaluated: dict[str, Any]) -> dict[str, Any]:
    """A new assessment is read as the evaluation's was, but for the keys that are given."""
    keys = {name: evaluated.get(name) for name in ReadOptions.__annotations__ if not name.startswith("survey")}
    for name in (key.split(".")[1] for key in config.typed if key.startswith("model.")):
        if name not in ReadOptions.__annotations__:
            raise InputError(f"model.{name} has no effect on what is read.")
        keys[name] = config.values["model"][name]
    return keys


def _ranges(simulated: pd.DataFrame, level: float) -> pd.DataFrame:
    table, _ = placed(simulated.to_numpy(), simulated.median().to_numpy(), level)
    return table[["lower", "median", "upper"]].set_axis(simulated.columns)


def _findings(table: pd.DataFrame, as_far: float, level: float) -> list[str]:
    at, values = f"at the {percent(level)} % level", counted(len(table), "new value")
    if (table.verdict == "exceptional").any():
        verdict = f"Exceptional circumstances, {at}: the evaluation does not cover what has been seen. Review the rule."
    else:
        verdict = f"No exceptional circumstances, {at}: what has been seen is within what the evaluation simulated."
    outside = table[table.verdict != "within"]
    each = (
        f"{variable(row.series).label} in {row.year} is {variable(row.series).amount(row.value)}, "
        f"{'below' if row.value < row.lower else 'above'} its range of {rounded(row.lower)} to {rounded(row.upper)}."
        for row in outside.sort_values("verdict", kind="stable").head(8).itertuples()
    )
    count = f"Of {values}, {len(outside) or 'none'} {'lie' if len(outside) > 1 else 'lies'} outside"
    chance = f" In {percent(as_far)} % of the futures, one of these values strays as far." * bool(len(outside))
    return [verdict, f"{count} the middle {percent(level)} % of the simulated ones.{chance}", *each]


def _revisions(news: News, past: dict[str, list[float]]) -> Iterator[str]:
    """New values cannot be judged if their own past is not the evaluation's."""
    for name in (name for name in past if name in news.series):
        then = pd.Series(past[name], np.arange(-len(past[name]), 0) + news.first_year)
        ratios = (news.series[name] / then[then > 0]).dropna()
        if len(ratios) and not 1 / REVISED < ratios.median() < REVISED:
            yield (
                f"Check: in {counted(len(ratios), 'year')} before the evaluation, {variable(name).label} is now "
                f"{rounded(ratios.median())} times what it was. If that is another scale or stock, the verdict is void."
            )


def _doubts(table: pd.DataFrame, replicates: int, level: float) -> list[str]:
    ratio = table.value / table["median"].where(table["median"] > 0)
    slips = table.series[(ratio > FAR) | ((ratio < 1 / FAR) & (ratio > 0))].unique()
    notes = [
        f"Check: {variable(name).label} is over {FAR} times off. Is it in the evaluation's unit?" for name in slips
    ]
    if replicates * (1 - level) < LEAST_BEYOND:
        notes.append(f"Check: {counted(replicates, 'replicate')} are too few for this level. Run and keep more.")
    return notes
