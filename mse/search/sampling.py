"""The search: Optuna proposes a generation, and one pass of the engine scores it."""

import inspect
import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from hydra.errors import HydraException
from hydra.utils import get_class, instantiate
from optuna.samplers import BaseSampler, nsgaii
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from mse.base.errors import InputError, unknown
from mse.base.progress import progress_bar
from mse.evaluation.workers import Workers
from mse.search.journal import Journal
from mse.search.problem import Problem


def search(problem: Problem, storage: Path | None, identity: dict[str, Any], workers: Workers) -> optuna.Study:
    """Run trials until there are `trials` in all.

    Stored trials are replayed through the sampler, without simulation. That restores its state exactly, so a
    study that was interrupted ends as one that was not.
    """
    total, population = problem.run.trials, problem.study.population
    directions = [StudyDirection.MINIMIZE if aim.sign > 0 else StudyDirection.MAXIMIZE for aim in problem.study.aims]
    study = optuna.create_study(directions=directions, sampler=new_sampler(problem))
    journal = Journal(storage, directions, identity)
    if (stored := len(journal.trials)) > total:
        raise InputError(f"{storage} already holds {stored} trials, more than trials={total}.")
    with progress_bar("Searching", total) as progress:
        done = 0
        while done < total:
            trials = [study.ask(problem.distributions) for _ in range(min(population, total - done))]
            known = journal.trials[done : done + len(trials)]
            if any(new.params != old.params for new, old in zip(trials, known, strict=False)):
                # Another release of Optuna samples differently: take the stored trials as they are.
                study, done = optuna.create_study(directions=directions, sampler=new_sampler(problem, stored)), stored
                study.add_trials(journal.trials)
                continue
            scores = [trial.user_attrs["scores"] for trial in known]
            if rules := [problem.scenarios(trial.params) for trial in trials[len(known) :]]:
                scores += problem.scores(problem.simulate(rules, workers)).to_dict("records")
            finished = [_tell(study, trial, own, problem) for trial, own in zip(trials, scores, strict=True)]
            journal.add(finished[len(known) :])
            done += len(trials)
            progress(len(trials))
    return study


def trial_table(study: optuna.Study, problem: Problem) -> pd.DataFrame:
    trials = study.get_trials(deepcopy=False)
    numbers = np.arange(len(trials))
    table = pd.DataFrame({"trial": numbers, "generation": numbers // problem.study.population})
    # Objects, so that whole numbers and null choices stay as they were sampled.
    values = pd.DataFrame([trial.params for trial in trials], dtype=object)
    scores = pd.DataFrame([trial.user_attrs["scores"] for trial in trials], dtype=float)
    feasible = [all(excess <= 0 for excess in trial.constraints.values()) for trial in trials]
    return table.join([values, scores]).assign(feasible=feasible)


def _tell(study: optuna.Study, trial: optuna.Trial, scores: dict[str, Any], problem: Problem) -> FrozenTrial:
    # JSON has no NaN, which is the interval of a single replicate.
    trial.set_user_attr("scores", {name: None if pd.isna(value) else value for name, value in scores.items()})
    for limit in problem.study.limits:
        trial.set_constraint(limit.name, limit.sign * (scores[limit.name] - limit.limit))
    return study.tell(trial, [scores[aim.name] for aim in problem.study.aims])


def new_sampler(problem: Problem, offset: int = 0) -> BaseSampler:
    node = problem.study.sampler
    if isinstance(node, str):
        names = [name for name in optuna.samplers.__all__ if name.endswith("Sampler") and "Base" not in name]
        if node not in names:
            raise unknown("study.sampler", node, names)
        node = {"_target_": f"optuna.samplers.{node}"}
    with warnings.catch_warnings(action="ignore", category=optuna.exceptions.ExperimentalWarning):
        ours = {
            "seed": int(np.random.SeedSequence([problem.run.seed, offset]).generate_state(1)[0]),
            "population_size": problem.study.population,
            "constant_liar": True,  # TPE: keeps one generation's trials apart
            # Optuna's own defaults only swap and redraw values, so they close in on an optimum slowly.
            "crossover": nsgaii.SBXCrossover(eta=15),
            "mutation": nsgaii.PolynomialMutation(eta=20),
        }
        try:
            accepted = inspect.signature(get_class(node["_target_"])).parameters.keys() - node.keys()
            sampler = instantiate(node, _convert_="all", _partial_=True)(
                **{key: ours[key] for key in accepted & ours.keys()}
            )
        except (HydraException, ImportError, KeyError, TypeError, ValueError) as error:
            raise InputError(f"study.sampler cannot be built: {' '.join(str(error).split())}") from None
    if hasattr(sampler, "get_parent_population"):
        # Optuna looks through every past trial for each child's parents, which makes a long study quadratic.
        sampler.get_parent_population = lru_cache(maxsize=2)(sampler.get_parent_population)
    return sampler
