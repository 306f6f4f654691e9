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
from mse.base.notes import Note
from mse.base.parameters import Parameters
from mse.base.wording import capital, counted, listed, percent, rounded, variable
from mse.commands.monitoring.new_data import NewData
from mse.commands.monitoring.ranges import as_seen, placed
from mse.commands.output import Output, holds_its_folder
from mse.config.build import Builder
from mse.config.compose import Config, compose
from mse.config.request import request
from mse.evaluation.diagnostics import FAR
from mse.readers.assessment import ReadOptions
from mse.results import Result, describe, hashes, load

REVISED = 1.25  # times
LEAST_BEYOND = 5  # replicates beyond the level, below which it means little
OF_THE_OLD_FILE = ("years", "survey_file", "surveys", "configuration")  # keys that cannot hold for new data


@dataclass(frozen=True, kw_only=True)
class MonitorSettings(Parameters):
    """The keys of `mse monitor`."""

    level: Annotated[float, Field(ge=0.5, lt=1)] = 0.95  # that there is no alarm if the evaluation holds
    under: str | None = None  # the rule in force; by default the recommended one, or the only one


@holds_its_folder
def monitor(*words: Any, **keys: Any) -> Result:
    """Set new surveys, catches or a new assessment against an evaluation, to find exceptional circumstances.

    Args:
        words: The folder or result of a run or study; then the files or folders of new data; then any `key=value`.
        keys: Those of `MonitorSettings`, and under `model` those that say how a new assessment is read.

    Returns:
        A result whose `monitoring` table has a row for each new value. `info["exceptional"]` is the verdict.
        `info["complete"]` is false if some of the new data could not be compared, and there is then no all-clear.
    """
    sources = [word for word in words if not isinstance(word, str) or "=" not in word or os.path.exists(word)]  # noqa: PTH110
    if len(sources) < 2:
        raise InputError("mse monitor needs the folder of a run or study, and then the new data: mse monitor DIR NEW.")
    config = compose(request([word for word in words if isinstance(word, str) and word not in sources], keys))
    named = ("RESULT" if isinstance(each, Result) else str(each) for each in sources)
    config = replace(config, request=replace(config.request, words=(*named, *config.request.words)))
    settings = Builder(config).settings(MonitorSettings, stages=("model",))
    output = Output.of("monitor", config)
    evaluation = sources[0] if isinstance(sources[0], Result) else load(sources[0])
    scenario, futures = _in_force(evaluation, settings)
    stock = evaluation.info["stocks"][scenario["model_name"]]
    new_data = NewData(stock["first_year"], stock["surveys"])
    read_keys = _read_keys(config, scenario["model"] | {"fbar_ages": stock["fbar_ages"]})
    for path in sources[1:]:
        new_data.read(Path(path).expanduser(), read_keys)

    futures = futures.assign(year=futures.year + stock["first_year"] - 1)
    simulated = {name: as_seen(futures, name).dropna(axis=1) for name in new_data.series if name in futures}
    pairs = _comparable(new_data, simulated)
    if not pairs:
        reasons = " ".join(capital(check.text) for check in (*new_data.left_out, *new_data.unknown))
        raise InputError(
            f"{listed(map(str, sources[1:]))}: there is nothing new of what the evaluation simulated, from "
            f"{futures.year.min()} to {futures.year.max()}. {reasons}".strip()
        )
    columns = np.column_stack([simulated[name][year] for name, year in pairs])
    new_values = np.array([new_data.series[name][year] for name, year in pairs])
    table, as_far = placed(columns, new_values, settings.level)
    table = pd.DataFrame(pairs, columns=["series", "year"]).join(table)
    is_complete = new_data.is_complete(["ssb", "catch", *(f"index {name}" for name in stock["surveys"])])
    info = {
        "scenarios": [scenario],
        "settings": describe(settings),
        "inputs": hashes(new_data.files),
        "exceptional": bool((table.verdict == "exceptional").any()),
        "complete": is_complete,
        "replicates": len(columns),
        "findings": _findings(table, as_far, settings.level, is_complete),
        "notes": [
            *_revisions(new_data, stock["past"]),
            *new_data.left_out,
            *new_data.unknown,
            *new_data.notes,
            *_diagnostics(table, len(columns), settings.level),
        ],
    }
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
    keys = {name: evaluated.get(name) for name in ReadOptions.__annotations__ if name not in OF_THE_OLD_FILE}
    for name in (key.split(".")[1] for key in config.typed if key.startswith("model.")):
        if name not in ReadOptions.__annotations__:
            raise InputError(f"model.{name} has no effect on what is read.")
        keys[name] = config.values["model"][name]
    return keys


def _comparable(new_data: NewData, simulated: dict[str, pd.DataFrame]) -> list[tuple[str, int]]:
    """The series and years that are both new and simulated. New ones that were not simulated are named."""
    pairs = []
    for name, values in new_data.series.items():
        new_years = values.index[values.index >= new_data.first_year]
        pairs += [(name, year) for year in new_years if year in simulated.get(name, ())]
        if others := [str(year) for year in new_years if year not in simulated.get(name, ())]:
            text = f"{variable(name).label} in {listed(others)} is left out, as the evaluation did not simulate it."
            new_data.leave_out(text, "not_simulated", "medium")
    return pairs


def _ranges(simulated: pd.DataFrame, level: float) -> pd.DataFrame:
    table, _ = placed(simulated.to_numpy(), simulated.median().to_numpy(), level)
    return table[["lower", "median", "upper"]].set_axis(simulated.columns)


def _findings(table: pd.DataFrame, as_far: float, level: float, is_complete: bool) -> list[str]:
    """The verdict, a count, and a sentence for each value outside its range."""
    at = f"at the {percent(level)} % level"
    if (table.verdict == "exceptional").any():
        verdict = f"Exceptional circumstances, {at}: the evaluation does not cover what has been seen. Review the rule."
    elif is_complete:
        verdict = f"No exceptional circumstances, {at}: what has been seen is within what the evaluation simulated."
    else:
        verdict = f"No verdict, as the Checks name new data that were not compared. The rest gives no alarm {at}."
    outside = table[table.verdict != "within"]
    count = (
        f"Of {counted(len(table), 'new value')}, {len(outside) or 'none'} {'lie' if len(outside) > 1 else 'lies'} "
        f"outside the middle {percent(level)} % of the simulated ones."
    )
    if len(outside):
        count += f" In {percent(as_far)} % of the futures, one of these values strays as far."
    details = [
        f"{variable(row.series).label} in {row.year} is {variable(row.series).amount(row.value)}, "
        f"{'below' if row.value < row.lower else 'above'} its range of {rounded(row.lower)} to {rounded(row.upper)}."
        for row in outside.sort_values("verdict", kind="stable").head(8).itertuples()
    ]
    return [verdict, count, *details]


def _revisions(new_data: NewData, past: dict[str, list[float]]) -> Iterator[Note]:
    """New values cannot be judged if their own past is not the evaluation's."""
    for name in (name for name in past if name in new_data.series):
        then = pd.Series(past[name], np.arange(-len(past[name]), 0) + new_data.first_year)
        ratios = (new_data.series[name] / then[then > 0]).dropna()
        if len(ratios) and not 1 / REVISED < ratios.median() < REVISED:
            text = (
                f"in {counted(len(ratios), 'year')} before the evaluation, {variable(name).label} is now "
                f"{rounded(ratios.median())} times what it was. If that is another scale or stock, the verdict is void."
            )
            yield Note(text, "past_revised", "monitoring", "critical")


def _diagnostics(table: pd.DataFrame, replicates: int, level: float) -> Iterator[Note]:
    ratio = table.value / table["median"].where(table["median"] > 0)
    is_far = (ratio > FAR) | ((ratio < 1 / FAR) & (ratio > 0))
    for name in table.series[is_far].unique():
        text = f"{variable(name).label} is over {FAR} times off. Is it in the evaluation's unit?"
        yield Note(text, "new_value_far_off", "units", "critical")
    if replicates * (1 - level) < LEAST_BEYOND:
        text = f"{counted(replicates, 'replicate')} are too few for this level. Run and keep more."
        yield Note(text, "few_replicates", "monitoring", "low")
