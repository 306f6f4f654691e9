"""The search: Optuna proposes a generation, and one pass of the engine scores it."""

from pathlib import Path
from typing import Any

import numpy as np
import optuna
import pandas as pd
from optuna.trial import FrozenTrial

from mse.base.errors import InputError
from mse.base.progress import progress_bar
from mse.evaluation.parallel.workers import Workers
from mse.search.journal import Journal
from mse.search.problem import Problem
from mse.search.samplers import Sampled


def search(problem: Problem, storage: Path | None, identity: dict[str, Any], workers: Workers) -> optuna.Study:
    """Run trials until there are `trials` in all, or the sampler has tried every choice.

    Stored trials are replayed through the sampler, without simulation. That restores its state exactly, so a
    study that was interrupted ends as one that was not.
    """
    total, population = problem.run.trials, problem.study.population
    study = Sampled(problem)
    journal = Journal(
        storage, dict(zip((aim.name for aim in problem.study.aims), study.directions, strict=True)), identity
    )
    if (stored := len(journal.trials)) > total:
        raise InputError(f"{storage} already holds {stored} trials, more than trials={total}.")
    _check_unchanged(journal.trials, problem, workers, storage)
    with progress_bar("Searching", total * problem.effort * problem.run.replicates) as progress:
        done = 0
        while done < total and not study.exhausted:
            trials = [study.ask(problem.distributions) for _ in range(min(population, total - done))]
            known = journal.trials[done : done + len(trials)]
            if any(new.params != old.params for new, old in zip(trials, known, strict=False)):
                # Another release of Optuna samples differently: take the stored trials as they are.
                study, done = Sampled(problem, stored), stored
                study.add_trials(journal.trials)
                continue
            scores = [trial.user_attrs["scores"] for trial in known]
            if rules := [problem.scenarios(trial.params) for trial in trials[len(known) :]]:
                scores += problem.scores(problem.simulate(rules, workers)).to_dict("records")
            finished = [_tell(study, trial, own, problem) for trial, own in zip(trials, scores, strict=True)]
            journal.add(finished[len(known) :])
            done += len(trials)
            progress(len(trials) * problem.effort * problem.run.replicates)
    return study


def _check_unchanged(trials: list[FrozenTrial], problem: Problem, workers: Workers, storage: Path | None) -> None:
    """Trials of two releases may be mixed only if they are scored alike, so a generation's worth is run again."""
    sample = trials[:: 1 + len(trials) // problem.study.population]
    if not sample:
        return
    refusal = f"{storage} cannot go on, as a default has changed since it was made: {{}}. "
    refusal += "Choose a new out, or add the keys that restore the old meaning (docs/upgrading.md)."
    for name, now in problem.distributions.items():
        if not _same_range(sample[0].distributions[name], now):
            raise InputError(refusal.replace("{}", f"the range of {name} has moved with the reference points"))
    scores = problem.scores(problem.simulate([problem.scenarios(trial.params) for trial in sample], workers))
    for trial, (_, own) in zip(sample, scores.iterrows(), strict=True):
        for name in problem.study.columns:
            if not np.isclose(own[name], stored := trial.user_attrs["scores"][name], rtol=1e-6):
                raise InputError(
                    refusal.replace("{}", f"a trial's {name} was {stored:.6g}, and is now {own[name]:.6g}")
                )


def _same_range(one: Any, other: Any) -> bool:
    return one == other or (hasattr(one, "low") and np.allclose([one.low, one.high], [other.low, other.high], 1e-6))


def trial_table(study: optuna.Study, problem: Problem) -> pd.DataFrame:
    """A row a trial: its generation, its parameters, its scores and whether it is `feasible`."""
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
