"""What the report's explorer shows of each rule that a study has confirmed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from mse.base.progress import progress_bar
from mse.base.wording import PERIODS
from mse.config.build import present
from mse.config.recipe import takeaway
from mse.engine.lanes import effort
from mse.engine.scenario import Scenario
from mse.evaluation.description import in_words
from mse.evaluation.intervals import Tally
from mse.evaluation.parallel.workers import Workers
from mse.evaluation.rule_shape import rule_shape
from mse.evaluation.simulation import by_year, summaries
from mse.reference.defaults import prepare
from mse.results import Result
from mse.search.problem import Problem

STATISTICS = (  # beside the study's own. Medians would hold too many values, and the Kobe plot each gear's equilibria
    *("mean_catch", "mean_landings", "relative_catch", "mean_ssb", "mean_f", "catch_aav", "catch_cv"),
    *("risk3", "risk1", "p_collapse", "p_closed", "p_outside_data"),
)
TABLES, VARIABLES = ("summary", "by_year"), ("ssb", "catch", "below_blim")
KEPT_VALUES, MOST_KEPT = 2_000_000, 500  # replicate-years in all, and replicates a rule, behind the yearly quantiles
TEST_REPLICATES = 250  # of the rules that were not chosen, on the test models


@dataclass(frozen=True)
class Record:
    """One rule, on each model."""

    summary: pd.DataFrame
    by_year: pd.DataFrame


def record(
    problem: Problem, rules: Sequence[Sequence[Scenario]], workers: Workers, replicates: int, title: str
) -> tuple[dict[str, Tally], dict[str, pd.DataFrame]]:
    """One pass on the confirmation's futures. In the tables, `rule` is a position in `rules`."""
    run, places = problem.run, [(place, each.model_name) for place, rule in enumerate(rules) for each in rule]
    stems = {*STATISTICS, *(own.__name__ for own in run.statistics)}
    wanted = {f"{stem}{end}" for stem in stems for end in ("", *(f"_{period}" for period in PERIODS))}
    measures = problem.measures | {name: each for name, each in run.measures().items() if name in wanted}
    keep = int(np.clip(KEPT_VALUES // (len(places) * run.years), 20, MOST_KEPT))
    with progress_bar(title, sum(map(effort, rules)) * replicates) as progress:
        size = replicates, problem.confirm_seed
        candidates, measured = problem.measured(rules, workers, measures, size, keep, progress)
    kept = ({name: np.hstack(each[name]) for name in VARIABLES} for each in measured.kept)
    sums = ({name: each[name] for name in VARIABLES} for each in measured.sums)
    parts = {
        "summary": summaries(measured, measures, candidates),
        "by_year": (by_year(*own, replicates) for own in zip(sums, kept, strict=True)),
    }
    tables = {name: pd.concat(each, keys=places, names=["rule", "model"]) for name, each in parts.items()}
    tallies = {name: measured.statistics[name] for name in problem.measures}
    return tallies, {name: table.reset_index([0, 1]).reset_index(drop=True) for name, table in tables.items()}


def split(recorded: Result) -> list[Record]:
    """A record for each rule, from the tables that `record` made."""
    groups = ([own for _, own in recorded.tables[name].groupby("rule")] for name in TABLES)
    return [Record(*tables) for tables in zip(*groups, strict=True)]


def front_tables(
    problem: Problem, pareto: pd.DataFrame, screened: pd.DataFrame | None, tested: list[Result], workers: Workers
) -> dict[str, pd.DataFrame]:
    """`front_rules`, `front_shapes`, `front_summary` and `front_by_year`: what a run's own tables lack."""
    chosen = "recommended" if pareto.recommended[0] else "nearest"
    rows = dict(zip([chosen, *(f"Rule {n}" for n in range(2, len(pareto) + 1))], pareto.iloc, strict=False))
    scenarios = {name: problem.scenarios(row) for name, row in rows.items()} | problem.baselines()
    records = [(name, row.record, False) for name, row in list(rows.items())[1:]]
    records += [(chosen, Record(each.summary, each.by_year), False) for each in tested]
    records += _on_test_models(problem, dict(list(rows.items())[1:]), workers)
    roles = dict.fromkeys(scenarios, "baseline") | dict.fromkeys(rows, "front")
    for number, row in enumerate([] if screened is None else screened.iloc, 1):
        name = f"Screened {number}"
        rows[name], scenarios[name], roles[name] = row, problem.scenarios(row), "screened"
        records.append((name, row.record, True))

    about, shapes = [], {}
    for name, each in scenarios.items():
        candidate = prepare(each[0], own_points=False)
        nodes = problem.nodes(rows[name]) if name in rows else problem.baseline_nodes(name)
        own = takeaway(problem.builder.config, list(zip(nodes, each, strict=True)), problem.confirm_settings())
        about.append({"rule": name, "role": roles[name], "in_words": in_words(candidate.scenario)} | own)
        shapes[name] = rule_shape(candidate)
    tables = {"front_rules": pd.DataFrame(about), "front_shapes": pd.concat(shapes, names=["rule"]).reset_index(0)}
    for table in TABLES if records else ():
        parts = (getattr(own, table).assign(rule=name, approximate=rough) for name, own, rough in records)
        whole = pd.concat(parts, ignore_index=True).drop(columns="calendar_year", errors="ignore")
        tables[f"front_{table}"] = whole[whole.variable.isin(VARIABLES)] if table == "by_year" else whole
    return {name: table.reset_index(drop=True) for name, table in tables.items()}


def _on_test_models(problem: Problem, rows: dict[str, Any], workers: Workers) -> Iterator[tuple[str, Record, bool]]:
    """On few replicates, and under the screen if there is one: only the chosen rule is tested in full."""
    study = problem.study
    if not present(study.test_models):
        return
    cheap = Problem(problem.builder, study, problem.run, study.screen) if study.screen else problem
    members = [cheap.models[0], *cheap.test_models]
    rules = {name: cheap.scenarios(row, members)[1:] for name, row in rows.items()}
    if study.test_replicates:  # otherwise the baselines have been run there
        rules |= {name: each[1:] for name, each in cheap.baselines(members).items()}
    if not rules:
        return
    replicates = min(TEST_REPLICATES, study.test_replicates or problem.confirm_replicates)

    def make() -> Result:
        return Result("scores", record(cheap, list(rules.values()), workers, replicates, "Testing the others")[1])

    records = split(problem.stages.kept([list(rules.values()), replicates], make))
    yield from ((name, own, True) for name, own in zip(rules, records, strict=True))
