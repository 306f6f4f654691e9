"""`simulate`: scenarios in, tables out."""

import pickle
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, replace
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.progress import progress_bar
from mse.base.wording import PERIODS, setting
from mse.engine.lanes import Candidate, effort, plan
from mse.engine.scenario import Scenario
from mse.evaluation.description import past, scenario_description
from mse.evaluation.diagnostics import cautions, of_the_run, without_effect
from mse.evaluation.diagnostics.stand_in import standing_note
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
    """Run scenarios on the same futures.

    Args:
        scenarios: Each is an operating model with a management procedure.
        settings: The top-level config keys, which are the fields of `Settings`: `years`, `replicates`, `seed`, …

    Returns:
        The tables of `mse run`, such as `summary`, `by_year` and `trajectories`, with the notes.
    """
    Settings.check_names(settings)
    run = Settings(**settings)
    scenarios = _named_apart([scenarios] if isinstance(scenarios, Scenario) else list(scenarios))
    _check_size(scenarios, run)
    candidates = [prepare(scenario) for scenario in scenarios]
    measures = run.measures()
    over_main_window = [name for name in measures if name.rpartition("_")[2] not in PERIODS]

    extras = ["z", "errors", "indices"]
    if run.keep_ages:
        extras.append("ages")
    chunks = list(plan(candidates, run.replicates, run.years, run.seed, extras=tuple(extras)))
    measured = Measured(len(candidates), _pairs(scenarios), over_main_window)
    work = effort(scenarios) * run.replicates
    draws_before = _global_draws()
    with Workers.shared(run, work * run.years) as workers, progress_bar("Simulating", work) as progress:
        measure(measured, chunks, measures, workers, run.keep, progress)

    tables = _tables(candidates, measured, measures, run)
    is_fished = measured.statistics["mean_f"].mean > 0
    notes = [*perfect_knowledge(tables["tested"][is_fished])]
    if draws_before != _global_draws():
        notes.append(UNSEEDED)
    for (scenario, _), used in zip(candidates, measured.used, strict=True):
        if scenario.estimator.fits_real_data and "estimator" in used and scenario.model.conditioning.files():
            notes.append(standing_note(scenario))
    notes += cautions(candidates)
    notes += without_effect(candidates, measured.used, run.years)
    notes += of_the_run(candidates, measured, run)
    info = {
        "seed": run.seed,
        "settings": describe(run),
        "scenarios": [describe(candidate.scenario) for candidate in candidates],
        "definitions": {name: measures[name].definition for name in over_main_window},
        "stocks": {scenario.model_name: _stock(scenario) for scenario in reversed(scenarios)},
        "inputs": hashes(file for scenario in scenarios for file in scenario.model.conditioning.files()),
        "notes": list(dict.fromkeys(notes)),
    }
    result = Result("run", tables, info)
    risk3_differences = paired([result], [{}])
    if len(risk3_differences):
        tables["differences"] = pd.concat([tables["differences"], risk3_differences], ignore_index=True)
    return result


def _check_size(scenarios: list[Scenario], run: Settings) -> None:
    rows = len(scenarios) * min(run.keep, run.replicates) * run.years
    if run.keep_ages:  # the numbers at age make a row about three times as wide
        rows *= 3
    if rows > MAX_KEPT:
        raise InputError(f"keep={run.keep} would store {rows:,} rows of trajectories; the limit is {MAX_KEPT:,}.")
    for scenario in scenarios:
        scenario.check_years(run.years)


def _tables(
    candidates: list[Candidate], measured: Measured, measures: dict[str, Measure], run: Settings
) -> dict[str, pd.DataFrame]:
    scenarios = [candidate.scenario for candidate in candidates]

    def by_scenario(tables: Iterable[pd.DataFrame]) -> pd.DataFrame:
        names = [(scenario.model_name, scenario.rule_name) for scenario in scenarios]
        return pd.concat(tables, keys=names, names=["model", "rule"]).reset_index([0, 1]).reset_index(drop=True)

    kept = [measured.trajectories(position) for position in range(len(candidates))]
    descriptions = map(scenario_description, candidates, measured.used)
    tables = {
        "summary": by_scenario(summaries(measured, measures, candidates)),
        "by_year": by_scenario(map(partial(by_year, replicates=run.replicates), measured.sums, kept)),
        "trajectories": by_scenario(map(_trajectories, kept)),
        "differences": _differences(measured, scenarios),
        "events": by_scenario(_events(events, run) for events in measured.events),
        "points": by_scenario(pd.DataFrame([asdict(points)]).drop(columns="msy_by_draw") for _, points in candidates),
        "rule_shape": by_scenario(map(rule_shape, candidates)),
        "tested": by_scenario(pd.DataFrame([description]) for description in descriptions),
    }
    models = {scenario.model_name: scenario.model for scenario in scenarios}
    histories = pd.concat({name: past(model) for name, model in models.items()}, names=["model"])
    tables["past"] = histories.reset_index(0).reset_index(drop=True)
    first_years = {name: model.conditioning.first_year() for name, model in models.items()}
    dated = {name: year for name, year in first_years.items() if year > 1}
    if dated:
        for table in (tables["by_year"], tables["trajectories"]):
            table["calendar_year"] = table.model.map(dated) + table.year - 1
    return tables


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
    model_configs = [scenario.model.config() for scenario in scenarios]
    models = _told_apart([(scenario.model_name,) for scenario in scenarios], model_configs)
    rules_on_models = [(scenario.rule_name, model) for scenario, model in zip(scenarios, models, strict=True)]
    rules = _told_apart(rules_on_models, [_procedure_config(scenario) for scenario in scenarios])
    named, copies = [], Counter[tuple[str, str]]()
    for scenario, model, rule in zip(scenarios, models, rules, strict=True):
        copies[model, rule] += 1
        number = f" ({copies[model, rule]})" if copies[model, rule] > 1 else ""
        named.append(replace(scenario, model_name=model, rule_name=rule + number))
    return named


def _procedure_config(scenario: Scenario) -> dict[str, Any]:
    """All keys but the model's."""
    keys = {key: value for key, value in scenario.config().items() if not key.startswith("model.")}
    return {"estimator": type(scenario.estimator).__name__.lower()} | keys


def _told_apart(names: Sequence[tuple[str, ...]], configs: list[dict[str, Any]]) -> list[str]:
    """The first part of each name, and then the keys whose values differ among those of the same name."""
    values = defaultdict(set)
    for name, config in zip(names, configs, strict=True):
        for key, value in config.items():
            values[name, key].add(setting(value))
    labels = []
    for name, config in zip(names, configs, strict=True):
        varied = {key: value for key, value in config.items() if len(values[name, key]) > 1}
        without_groups = {key.rpartition(".")[2]: value for key, value in varied.items()}
        if len(without_groups) == len(varied):  # no two keys then look alike
            varied = without_groups
        labels.append(" ".join([name[0], *(f"{key}={setting(value)}" for key, value in varied.items())]))
    return labels


def _pairs(scenarios: list[Scenario]) -> list[tuple[int, int]]:
    """The positions of the scenarios to compare: each with every earlier one on the same model."""
    models = [scenario.model_name for scenario in scenarios]
    compared = [position for position, model in enumerate(models) if models.count(model) <= MAX_PAIRED]
    return [(later, earlier) for earlier, later in combinations(compared, 2) if models[earlier] == models[later]]


def summaries(measured: Measured, measures: dict[str, Measure], candidates: list[Candidate]) -> Iterator[pd.DataFrame]:
    """A table for each candidate, with a row a statistic: its value, its 95 % interval and its years."""
    first, last = np.transpose([measure.window for measure in measures.values()])
    intervals = np.transpose([measured.statistics[name].interval() for name in measures])  # (candidates, 3, statistics)
    for (value, lower, upper), candidate in zip(intervals, candidates, strict=True):
        columns = {"value": value, "lower": lower, "upper": upper, "first_year": first, "last_year": last}
        table = pd.DataFrame({"statistic": list(measures)} | columns)
        has_data = candidate.points.lowest_seen is not None
        yield table if has_data else table[~table.statistic.str.startswith("p_outside_data")]


def by_year(sums: dict[str, Array], kept: dict[str, Array], replicates: int) -> pd.DataFrame:
    """One candidate's mean and quantiles, with a row for each variable and year.

    Args:
        sums: Of each variable over all replicates, (years,).
        kept: The stored replicates of each variable, (years, replicates). They give the quantiles.
        replicates: How many are in the sums.
    """
    years = len(sums["ssb"])
    shares = list(QUANTILES.values())
    # NumPy's sort is so fast that sorting first saves time.
    quantiles = np.hstack([np.quantile(np.sort(kept[name] * 1.0), shares, axis=1) for name in sums])
    columns = {
        "year": np.tile(np.arange(1, years + 1), len(sums)),
        "variable": np.repeat(list(sums), years),
        "mean": np.concatenate(list(sums.values())) / replicates,
    }
    return pd.DataFrame(columns | dict(zip(QUANTILES, quantiles, strict=True)))


def _trajectories(kept: dict[str, Any]) -> pd.DataFrame:
    replicate, year = np.indices(kept["ssb"].T.shape).reshape(2, -1) + 1
    variables = {name: values.T.ravel() for name, values in kept.items() if name != "below_blim"}
    return pd.DataFrame({"replicate": replicate, "year": year} | variables)


def _differences(measured: Measured, scenarios: list[Scenario]) -> pd.DataFrame:
    rows = []
    for name, tally in measured.differences.items():
        for (one, other), interval in zip(measured.pairs, np.transpose(tally.interval()), strict=True):
            scenario, against = scenarios[one], scenarios[other]
            rows.append((scenario.model_name, scenario.rule_name, against.rule_name, name, *interval))
    return pd.DataFrame(rows, columns=DIFFERENCES)


def _events(events: dict[str, Any], run: Settings) -> pd.DataFrame:
    shares = np.array(list(events.values())) / [run.replicates * run.years, run.replicates]
    return pd.DataFrame({"event": list(events), "share_of_years": shares[:, 0], "share_of_replicates": shares[:, 1]})
