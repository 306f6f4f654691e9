"""`simulate`: scenarios in, tables out."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.progress import progress_bar
from mse.base.wording import PERIODS, setting
from mse.engine.lanes import Candidate, effort, plan
from mse.engine.scenario import Scenario
from mse.evaluation.description import past, tested
from mse.evaluation.diagnostics import cautions, of_the_run, without_effect
from mse.evaluation.differences import MAX_PAIRED, paired
from mse.evaluation.measuring import Measured, measure
from mse.evaluation.parallel.workers import Workers
from mse.evaluation.rule_shape import rule_shape
from mse.evaluation.settings import Measure, Settings
from mse.reference.defaults import prepare
from mse.results import Result, describe, hashes
from mse.results.findings.runs import perfect_knowledge

MAX_KEPT = 20_000_000  # rows of stored trajectories
OVERLAP = 10  # past years by which later data can be told to be on another scale
QUANTILES = {"q05": 0.05, "q50": 0.5, "q95": 0.95}
DIFFERENCES = ["model", "rule", "against", "statistic", "value", "lower", "upper"]
UNSEEDED = Note(
    "your code drew from numpy.random, which the seed does not govern, so this run cannot be repeated. "
    "Draw in the model, from now.noise.",
    "unseeded_draws",
    "simulation",
    "low",
)


def simulate(scenarios: Scenario | Sequence[Scenario], **settings: Any) -> Result:
    """Run scenarios on the same futures. The keywords are the top-level config keys: `years`, `seed`, …"""
    Settings.check_names(settings)
    run = Settings(**settings)
    scenarios = _named_apart([scenarios] if isinstance(scenarios, Scenario) else list(scenarios))
    if (rows := len(scenarios) * min(run.keep, run.replicates) * run.years * (1 + 2 * run.keep_ages)) > MAX_KEPT:
        raise InputError(f"keep={run.keep} would store {rows:,} rows of trajectories; the limit is {MAX_KEPT:,}.")
    for scenario in scenarios:
        scenario.check_years(run.years)
    candidates, measures = [prepare(scenario) for scenario in scenarios], run.measures()
    work = effort(scenarios) * run.replicates
    main = [name for name in measures if name.rpartition("_")[2] not in PERIODS]
    measured = Measured(len(candidates), _pairs(scenarios), main)
    extras = ("z", "errors", "indices", *["ages"] * run.keep_ages)
    chunks = list(plan(candidates, run.replicates, run.years, run.seed, extras=extras))
    draws = _global_draws()
    with (
        Workers.shared(run, work * run.years) as workers,
        progress_bar("Simulating", work) as progress,
    ):
        measure(measured, chunks, measures, workers, run.keep, progress)

    def by_scenario(tables: Iterator[pd.DataFrame]) -> pd.DataFrame:
        names = [(scenario.model_name, scenario.rule_name) for scenario in scenarios]
        return pd.concat(tables, keys=names, names=["model", "rule"]).reset_index([0, 1]).reset_index(drop=True)

    kept = [measured.trajectories(position) for position in range(len(candidates))]
    tables = {
        "summary": by_scenario(summaries(measured, measures, candidates)),
        "by_year": by_scenario(map(by_year, measured.sums, kept, [run.replicates] * len(kept))),
        "trajectories": by_scenario(map(_trajectories, kept)),
        "differences": _differences(measured, scenarios),
        "events": by_scenario(_events(events, run) for events in measured.events),
        "points": by_scenario(pd.DataFrame([asdict(points)]).drop(columns="msy_by_draw") for _, points in candidates),
        "rule_shape": by_scenario(map(rule_shape, candidates)),
        "tested": by_scenario(pd.DataFrame([each]) for each in map(tested, candidates, measured.used)),
    }
    models = {scenario.model_name: scenario.model for scenario in scenarios}
    pasts = pd.concat({name: past(model) for name, model in models.items()}, names=["model"])
    tables["past"] = pasts.reset_index(0).reset_index(drop=True)
    if starts := {
        name: model.conditioning.first_year() for name, model in models.items() if model.conditioning.first_year() > 1
    }:
        for table in (tables["by_year"], tables["trajectories"]):
            table["calendar_year"] = table.model.map(starts) + table.year - 1
    is_fished = measured.statistics["mean_f"].mean > 0
    notes = [*perfect_knowledge(tables["tested"][is_fished])]
    if draws != _global_draws():
        notes.append(UNSEEDED)
    notes += cautions(candidates)
    notes += without_effect(candidates, measured.used, run.years)
    notes += of_the_run(candidates, measured, run)
    info = {
        "seed": run.seed,
        "settings": describe(run),
        "scenarios": [describe(candidate.scenario) for candidate in candidates],
        "definitions": {name: (measures[name].statistic.__doc__ or "").split("\n")[0] for name in main},
        "stocks": {scenario.model_name: _stock(scenario) for scenario in reversed(scenarios)},
        "inputs": hashes(file for scenario in scenarios for file in scenario.model.conditioning.files()),
        "notes": list(dict.fromkeys(notes)),
    }
    result = Result("run", tables, info)
    if len(worst_years := paired([result], [{}])):
        tables["differences"] = pd.concat([tables["differences"], worst_years], ignore_index=True)
    return result


def _global_draws() -> bytes:
    """Changes with every draw from NumPy's global generator."""
    return pickle.dumps(np.random.get_state())  # noqa: NPY002


def _stock(scenario: Scenario) -> dict[str, Any]:
    """What it takes to set later data against the run."""
    model, errors, surveys = scenario.model, scenario.observation, {}
    recent = model.conditioning.first_year() + np.arange(-len(model.past), 0)[-OVERLAP:]
    past = {name: [year.value(name).item() for year in model.past[-OVERLAP:]] for name in ("ssb", "catch")}
    index_weights = errors.index_weights(model)
    for series in errors.continuing_surveys(model):
        survey = series.survey
        weights = index_weights[survey.name]
        surveys[survey.name] = {
            "ages": survey.ages.tolist(),
            "plus_group": bool(survey.plus_group),
            "weights": weights.tolist(),
        }
        real = dict(zip(survey.years, weights @ np.where(survey.values >= 0, survey.values, np.nan), strict=True))
        past[f"index {survey.name}"] = [float(np.nan_to_num(real.get(year, 0))) for year in recent]
    ages = model.conditioning.first_age() + np.arange(len(model.past[-1][0].caught))[model.conditioning.fbar_rows()]
    return {
        "first_year": model.conditioning.first_year(),
        "fbar_ages": ages[[0, -1]].tolist(),
        "surveys": surveys,
        "past": past,
    }


def _named_apart(scenarios: list[Scenario]) -> list[Scenario]:
    """Scenarios that share a model's or a rule's name get the keys in which they differ added to it."""
    if not scenarios:
        raise InputError("There is no scenario to simulate.")
    models = _told_apart([(each.model_name,) for each in scenarios], [each.model.config() for each in scenarios])
    others = [
        {"estimator": type(each.estimator).__name__.lower()}
        | {k: v for k, v in each.config().items() if k[:6] != "model."}
        for each in scenarios
    ]
    rules = _told_apart([(each.rule_name, model) for each, model in zip(scenarios, models, strict=True)], others)
    named, seen = [], Counter[tuple[str, str]]()
    for scenario, model, rule in zip(scenarios, models, rules, strict=True):
        seen[model, rule] += 1
        copy = f" ({seen[model, rule]})" if seen[model, rule] > 1 else ""
        named.append(replace(scenario, model_name=model, rule_name=rule + copy))
    return named


def _told_apart(names: Sequence[tuple[str, ...]], configs: list[dict[str, Any]]) -> list[str]:
    """The first part of each name, and then the keys whose values differ among those of the same name."""
    values = defaultdict(set)
    for name, config in zip(names, configs, strict=True):
        for key, value in config.items():
            values[name, key].add(setting(value))
    labels = []
    for name, config in zip(names, configs, strict=True):
        varied = {key: value for key, value in config.items() if len(values[name, key]) > 1}
        short = {key.rpartition(".")[2]: value for key, value in varied.items()}
        varied = short if len(short) == len(varied) else varied
        labels.append(" ".join([name[0], *(f"{key}={setting(value)}" for key, value in varied.items())]))
    return labels


def _pairs(scenarios: list[Scenario]) -> list[tuple[int, int]]:
    models = [scenario.model_name for scenario in scenarios]
    few = [position for position, model in enumerate(models) if models.count(model) <= MAX_PAIRED]
    return [(later, earlier) for earlier, later in combinations(few, 2) if models[earlier] == models[later]]


def summaries(measured: Measured, measures: dict[str, Measure], candidates: list[Candidate]) -> Iterator[pd.DataFrame]:
    first, last = np.transpose([each.window for each in measures.values()])
    intervals = np.transpose([measured.statistics[name].interval() for name in measures])
    for (value, lower, upper), (_, points) in zip(intervals, candidates, strict=True):
        columns = {"value": value, "lower": lower, "upper": upper, "first_year": first, "last_year": last}
        table = pd.DataFrame({"statistic": list(measures)} | columns)
        yield table[~table.statistic.str.startswith("p_outside_data") | (points.lowest_seen is not None)]


def by_year(sums: dict[str, Any], kept: dict[str, Any], replicates: int) -> pd.DataFrame:
    years = len(sums["ssb"])
    quantiles = np.hstack([np.quantile(np.sort(kept[name] * 1.0), [*QUANTILES.values()], axis=1) for name in sums])
    keys = {"year": np.tile(np.arange(1, years + 1), len(sums)), "variable": np.repeat(list(sums), years)}
    means = {"mean": np.concatenate(list(sums.values())) / replicates}
    return pd.DataFrame(keys | means | dict(zip(QUANTILES, quantiles, strict=True)))


def _trajectories(kept: dict[str, Any]) -> pd.DataFrame:
    replicate, year = np.indices(kept["ssb"].T.shape).reshape(2, -1) + 1
    variables = {name: values.T.ravel() for name, values in kept.items() if name != "below_blim"}
    return pd.DataFrame({"replicate": replicate, "year": year} | variables)


def _differences(measured: Measured, scenarios: list[Scenario]) -> pd.DataFrame:
    rows = [
        (scenarios[one].model_name, scenarios[one].rule_name, scenarios[other].rule_name, name, *interval)
        for name, tally in measured.differences.items()
        for (one, other), interval in zip(measured.pairs, np.transpose(tally.interval()), strict=True)
    ]
    return pd.DataFrame(rows, columns=DIFFERENCES)


def _events(events: dict[str, Any], run: Settings) -> pd.DataFrame:
    shares = np.array(list(events.values())) / [run.replicates * run.years, run.replicates]
    return pd.DataFrame({"event": list(events), "share_of_years": shares[:, 0], "share_of_replicates": shares[:, 1]})
