"""`mse optimise`: search, confirm, and set the recommended rule beside the baselines."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

import optuna
import pandas as pd
from filelock import FileLock, Timeout

from mse.base.errors import InputError
from mse.commands.output import Output
from mse.config.build import Builder, present
from mse.config.compose import Config, compose
from mse.config.plugins import fingerprint, spelt
from mse.config.request import request
from mse.evaluation.settings import Settings
from mse.evaluation.simulation import simulate
from mse.evaluation.workers import Workers
from mse.results import RECORD, Result, atomic, claim, describe, hashes
from mse.search.confirmation import confirm
from mse.search.diagnostics import hypervolume, importance
from mse.search.findings import cautions, findings
from mse.search.price import price_findings, price_table
from mse.search.problem import Problem, Values
from mse.search.recipe import RECOMMENDED, as_experiment
from mse.search.samplers import rehearse
from mse.search.sampling import search, trial_table
from mse.search.study import SearchSettings, Study

STORAGE = "study.journal"
OUTDATED = (RECORD, RECOMMENDED, "price.csv", "report.html", "figures/*.png", "figures/*.svg")  # by a later sitting
# Keys that may change between the sittings of one study: none of them changes a trial.
FREE = ("trials", "workers", "executor", "scheduler", "out", "report", "keep", "keep_ages", "model.path")
FREE_IN_STUDY = ("confirm_replicates", "front_size", "confidence", "recommend", "baselines", "test_models", "price")


def optimise(*words: Any, **keys: Any) -> Result:
    """Search a rule's parameters. With the same `out`, the same words go on from where a study stopped."""
    builder = Builder(config := compose(request(words, keys)))
    if not isinstance(own := config.values.get("study"), dict):
        raise InputError(
            f"mse optimise needs study=NAME or a YAML file. Ours: {', '.join(config.library.options('study'))}."
        )
    run = builder.settings(SearchSettings, also=("study",))
    Study.check_names(own)
    study, output = Study(**present(own)), Output.of("optimise", config, resumable=True)
    problem = Problem(builder, study, run)
    with _quiet_optuna():
        rehearse(problem)
    priced = [(key, value, Problem(builder, study, run, {key: value})) for key, value in study.prices()]
    files = [*builder.files, *(file for member in problem.models for file in member.scenario.model.files())]
    identity = _identity(config) | {
        f"the content of {Path(path).name}": sha[:12] for path, sha in hashes(files).items()
    }
    identity |= {f"the code of {each.__name__}": fingerprint(each) for each in builder.code}
    size = run.trials * len(problem.models) * run.replicates * run.years * (1 + len(priced))

    with _held(output.folder), _quiet_optuna(), Workers(run, size) as workers:
        searched = search(problem, output.folder and output.folder / STORAGE, identity, workers)
        confirmed = confirm(problem, trials := trial_table(searched, problem), workers)
        best = confirmed.pareto.iloc[0]
        beside = _beside_baselines(problem, best, "recommended" if best.recommended else "nearest")
        tables = {
            "pareto": confirmed.pareto.infer_objects(),
            "trials": trials.infer_objects(),
            "baselines": confirmed.baselines,
            "by_model": _by_model(problem, beside),
            "hypervolume": hypervolume(trials, study),
            "importance": importance(searched, study),
        }
        sentences = list(findings(problem, confirmed, tables["by_model"]))
        if priced:
            tables["price"] = price_table(priced, output.folder, identity, workers)
            sentences += price_findings(tables["price"], study)
        info = beside.info | {
            "seed": run.seed,
            "search": describe(run),
            "study": _outline(problem),
            "findings": sentences,
            "notes": [*cautions(problem, confirmed), *beside.notes],
        }
        if output.folder:
            for stale in (path for pattern in OUTDATED for path in output.folder.glob(pattern)):
                stale.unlink()
            if best.recommended:
                with atomic(output.folder / RECOMMENDED) as path:
                    path.write_text(as_experiment(problem, best), "utf-8")
        return output.finish(Result("study", tables | beside.tables, info), builder.files)


@contextmanager
def _held(folder: Path | None) -> Iterator[None]:
    """A new folder or this study's own, and ours alone for now. The system frees the lock if we are killed."""
    if folder and not (folder / STORAGE).exists():
        claim(folder).mkdir(parents=True, exist_ok=True)
    try:
        with FileLock(folder / ".lock", timeout=0) if folder else nullcontext():
            yield
    except Timeout:
        raise InputError(f"Another mse optimise is working in out={folder}.") from None


@contextmanager
def _quiet_optuna() -> Iterator[None]:
    verbosity = optuna.logging.get_verbosity()
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
            yield
    finally:
        optuna.logging.set_verbosity(verbosity)


def _identity(config: Config) -> dict[str, Any]:
    def leaves(key: str, value: Any) -> Iterator[tuple[str, Any]]:
        if key in FREE or key.removeprefix("study.") in FREE_IN_STUDY:
            return
        if isinstance(value, dict):
            for name, inner in value.items():
                yield from leaves(f"{key}.{name}".lstrip("."), inner)
        else:
            yield key, value

    return dict(leaves("", {"seed": Settings.seed} | describe(spelt(config.values))))


def _beside_baselines(problem: Problem, values: Values, name: str) -> Result:
    """The whole record of one rule and the baselines, on every model and on the confirmation's futures."""
    members = [*problem.models, *problem.test_models]
    chosen = [replace(scenario, rule_name=name) for scenario in problem.scenarios(values, members)]
    by_model = zip(chosen, *problem.baselines(members).values(), strict=True)
    return simulate([scenario for scenarios in by_model for scenario in scenarios], **problem.confirm_settings())


def _by_model(problem: Problem, beside: Result) -> pd.DataFrame:
    table = beside.summary[beside.summary.statistic.isin(problem.measures)].reset_index(drop=True)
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
