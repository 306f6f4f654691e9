"""Builds the Optuna sampler that a study names, and finds out early if it cannot do the job."""

import inspect
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np
import optuna
from hydra.errors import HydraException
from hydra.utils import get_class, instantiate
from optuna.samplers import BaseSampler, nsgaii
from optuna.study import StudyDirection
from optuna.trial import FrozenTrial

from mse.base.errors import InputError, unknown
from mse.search.problem import Problem

REHEARSED = 14  # trials: a few more than Optuna's samplers draw at random before they start


class Sampled(optuna.Study):
    """A study in memory. A sampler that has tried every choice calls `stop`, which Optuna allows only in its loop."""

    def __init__(self, problem: Problem, offset: int = 0) -> None:
        directions = [
            StudyDirection.MINIMIZE if aim.sign > 0 else StudyDirection.MAXIMIZE for aim in problem.study.aims
        ]
        storage = optuna.storages.InMemoryStorage()
        name = optuna.create_study(storage=storage, directions=directions).study_name
        super().__init__(name, storage, _new_sampler(problem, offset))
        self.exhausted = False

    def stop(self) -> None:
        self.exhausted = True

    def ask(self, fixed_distributions: Any = None) -> optuna.Trial:
        with _blaming(self.sampler):
            return super().ask(fixed_distributions)

    def tell(self, *outcome: Any, **keys: Any) -> FrozenTrial:
        with _blaming(self.sampler):
            return super().tell(*outcome, **keys)


def rehearse(problem: Problem) -> None:
    """A few trials with made-up scores, so that a sampler is refused before anything is simulated or written."""
    study, random = Sampled(problem), np.random.default_rng(0)
    for _ in range(REHEARSED):
        study.tell(study.ask(problem.distributions), random.random(len(study.directions)).tolist())


@contextmanager
def _blaming(sampler: BaseSampler) -> Iterator[None]:
    name = f"study.sampler={type(sampler).__name__}"
    try:
        yield
    except ImportError as error:
        package = error.name or getattr(error.__cause__, "name", None)
        raise InputError(f"{name} needs a package that is not installed: {package or error}.") from None
    except (ValueError, RuntimeError, NotImplementedError) as error:
        raise InputError(f"{name} cannot search this study: {' '.join(str(error).split())}") from None


def _new_sampler(problem: Problem, offset: int) -> BaseSampler:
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
