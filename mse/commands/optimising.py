"""`mse optimise`: search, confirm, and set the recommended rule beside the baselines."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
import pandas as pd

from mse.base.errors import InputError
from mse.base.notes import Note
from mse.base.progress import warn_now, whole_job
from mse.commands.output import Output, holds_its_folder
from mse.config.build import Builder, nested, present
from mse.config.compose import compose
from mse.config.plugins import fingerprint, spelt
from mse.config.recipe import RECOMMENDED, as_experiment
from mse.config.request import request
from mse.engine.lanes import effort
from mse.engine.scenario import Scenario
from mse.evaluation.diagnostics.stand_in import stand_in_finding, standing_note
from mse.evaluation.parallel.workers import Workers
from mse.evaluation.settings import Settings
from mse.evaluation.simulation import simulate
from mse.results import RECORD, Result, atomic, describe, hashes
from mse.search.confirmation import confirm
from mse.search.diagnostics import hypervolume, importance
from mse.search.findings import cautions, checks_before_start, findings
from mse.search.full.finalists import USUAL_RUNS, decide
from mse.search.full.from_file import suited_to_file
from mse.search.full.short_term import short_term
from mse.search.journal import Stages
from mse.search.problem import Problem
from mse.search.records import MOST_KEPT, front_tables
from mse.search.samplers import rehearse
from mse.search.sampling import search, trial_table
from mse.search.study import SearchSettings, Study
from mse.search.value_of_information import information_findings, value_of_information

STORAGE = "study.journal"
OUTDATED = (  # by a later sitting
    *(RECORD, RECOMMENDED, "price.csv", "robustness.csv", "catch_options.csv", "assumptions.csv", "front_*"),
    *("report.html", "figures/*.png", "figures/*.svg"),
)
# Keys that may change between the sittings of one study: none of them changes a trial.
FREE = ("trials", "workers", "executor", "scheduler", "out", "report", "keep", "keep_ages", "model.path")
FREE_IN_STUDY = (
    *("confirm_replicates", "front_size", "confidence", "recommend", "tie"),
    *("baselines", "test_models", "test_replicates", "price"),
)


@holds_its_folder
def optimise(*words: Any, **keys: Any) -> Result:
    """Search a rule's parameters. With the same `out`, the same words go on from where a study stopped.

    Args:
        words: As on the command line: perhaps an assessment's path, `study=NAME`, and then `key=value`.
        keys: The same keys as keywords, whose values may be Python objects. Files are written only with `out`.

    Returns:
        A result whose main table, `pareto`, has the confirmed rules, with the recommended one first.
    """
    builder = Builder(config := compose(request(words, keys)))
    if not isinstance(own := config.values.get("study"), dict):
        raise InputError(
            f"mse optimise needs study=NAME or a YAML file. Ours: {', '.join(config.library.options('study'))}."
        )
    run = builder.settings(SearchSettings, also=("study",))
    Study.check_names(own)
    output = Output.of("optimise", config, journal=STORAGE)
    suited: list[Note] = []
    if Study(**present(own)).from_file:
        config, suited = suited_to_file(config, builder)
        builder = builder.for_config(config)
        run = builder.settings(SearchSettings, also=("study",))  # its years may have moved
    study, output = Study(**present(builder.config.values["study"])), replace(output, config=builder.config)
    problem = Problem(builder, study, run)
    early_checks = checks_before_start(problem)
    warn_now(early_checks)
    screen = problem.for_search()
    problem.stages = screen.stages = Stages(output.folder)
    with _quiet_optuna():
        rehearse(screen)
    priced = [(key, value, Problem(builder, study, run, nested(key, value))) for key, value in study.prices()]
    identity = _identity(builder, problem)
    work = _work(problem, screen) * (1 + len(priced))

    with _quiet_optuna(), Workers.shared(run, work * run.years) as workers:
        with whole_job(work):
            searched = search(screen, output.folder and output.folder / STORAGE, identity, workers)
            screened = confirm(screen, trials := trial_table(searched, screen), workers)
            confirmed = decide(problem, screened, workers) if study.screen else screened
            best = confirmed.pareto.iloc[0]
            beside, tested = _records(problem, best)
            front = front_tables(problem, confirmed.pareto, screened.pareto if study.screen else None, tested, workers)
            price = value_of_information(priced, output.folder, identity, workers) if priced else None
        tables = {
            "pareto": confirmed.pareto.drop(columns="record").infer_objects(),
            "trials": trials.infer_objects(),
            "baselines": confirmed.baselines,
            "by_model": _by_model(problem, [beside, *tested]),
            "hypervolume": hypervolume(trials, study),
            "importance": importance(searched, study),
        }
        tables |= {"screened": screened.pareto.drop(columns="record").infer_objects()} if study.screen else {}
        tables |= {"robustness": tested[0].summary} if tested else {}
        sentences = list(findings(problem, confirmed, tables["by_model"]))
        notes = [*suited, *early_checks, *cautions(problem, confirmed), *beside.notes]
        if price is not None:
            tables["price"] = price
            sentences += information_findings(price, study)
        if study.from_file:
            soon = short_term(problem, best, beside, tables.get("robustness"))
            tables, sentences, notes = tables | soon.tables, sentences + soon.findings, soon.before(notes)
        assessment_kind = beside.tested.assessment_kind.iloc[0]
        if study.from_file and assessment_kind == "stand_in":
            scenario = problem.scenarios(best)[0]
            sentences.insert(1, stand_in_finding(scenario))  # next to the verdict, which it qualifies
            notes.insert(0, standing_note(scenario))
        info = beside.info | {"seed": run.seed, "search": describe(run), "study": _outline(problem)}
        info |= {"findings": sentences, "notes": list(dict.fromkeys(notes)), "assessment_kind": assessment_kind}
        if output.folder:
            _renew(output.folder, problem, best)
        result = output.finish(Result("study", tables | beside.tables | front, info), builder.files)
        problem.stages.clear()
        return result


def _work(problem: Problem, screen: Problem) -> float:
    """About what the progress bar will count. A walk among finalists may be longer or shorter."""
    study, finals = problem.study, problem.confirm_replicates
    baselines = sum(map(effort, problem.baselines().values()))
    searching = screen.effort * (
        screen.run.trials * screen.run.replicates + study.front_size * screen.confirm_replicates
    )
    deciding = finals * (problem.effort * (1 + USUAL_RUNS * bool(study.screen)) + 2 * baselines)
    tests = effort(member.scenario for member in problem.test_models)
    return searching + deciding + tests * (study.test_replicates or finals * (1 + len(present(study.baselines))))


def _renew(folder: Path, problem: Problem, best: pd.Series) -> None:
    for stale in (path for pattern in OUTDATED for path in folder.glob(pattern)):
        stale.unlink()
    if best.recommended:
        rule = list(zip(problem.nodes(best), problem.scenarios(best), strict=True))
        with atomic(folder / RECOMMENDED) as path:
            path.write_text(as_experiment(problem.builder.config, rule, problem.confirm_settings()), "utf-8")


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _identity(builder: Builder, problem: Problem) -> dict[str, Any]:
    """What must not change between the sittings of one study."""

    def leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
        if key in FREE or key.removeprefix("study.") in FREE_IN_STUDY:
            return
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from leaves(f"{key}.{name}".lstrip("."), inner)
        else:
            yield key, value

    files = [
        *builder.files,
        *(file for member in problem.models for file in member.scenario.model.conditioning.files()),
    ]
    identity = dict(leaves("", {"seed": Settings.seed} | describe(spelt(builder.config.values))))
    identity |= {f"the content of {Path(path).name}": sha[:12] for path, sha in hashes(files).items()}
    return identity | {f"the code of {each.__name__}": fingerprint(each) for each in builder.code}


def _records(problem: Problem, best: pd.Series) -> tuple[Result, list[Result]]:
    """Whole runs on the confirmation's futures: the rule beside the baselines, and perhaps alone on the tests."""

    def record(scenarios: list[Scenario], **changes: Any) -> Result:
        settings = problem.confirm_settings() | changes
        free = {name: settings[name] for name in ("replicates", "keep", "keep_ages")}
        return problem.stages.kept([scenarios, free], lambda: simulate(scenarios, **settings))

    members, replicates = [*problem.models, *problem.test_models], problem.study.test_replicates
    name = "recommended" if best.recommended else "nearest"
    chosen = [replace(scenario, rule_name=name) for scenario in problem.scenarios(best, members)]
    count = len(problem.models if replicates else members)
    by_model = zip(chosen[:count], *problem.baselines(members[:count]).values(), strict=True)
    beside = record([scenario for scenarios in by_model for scenario in scenarios])
    return beside, [record(chosen[count:], replicates=replicates, keep=MOST_KEPT)] if chosen[count:] else []


def _by_model(problem: Problem, records: list[Result]) -> pd.DataFrame:
    table = pd.concat(record.summary for record in records)
    table = table[table.statistic.isin(problem.measures)].reset_index(drop=True)
    tested = table.model.isin([member.scenario.model_name for member in problem.test_models])
    table.insert(1, "set", tested.map({True: "test", False: "search"}))
    return table.drop(columns=["first_year", "last_year"])


def _outline(problem: Problem) -> dict[str, Any]:
    study = problem.study
    return {
        "parameters": list(problem.distributions),
        "objectives": {aim.name: "minimise" if aim.sign > 0 else "maximise" for aim in study.aims},
        "constraints": {
            goal.name: {"min": None, "max": None} | {"max" if goal.sign > 0 else "min": goal.limit}
            for goal in study.limits
        },
        "keys": describe(study),
    }
