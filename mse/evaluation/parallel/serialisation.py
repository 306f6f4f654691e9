"""Tasks for other processes. Their models travel apart, and once, so a worker keeps what it has fitted to them."""

import io
import os
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any, NamedTuple
from uuid import uuid4

import cloudpickle
import numpy as np

from mse.base.own_code import is_own
from mse.population.model import OperatingModel

CACHED = type(lru_cache(len))
MOST_MODELS = 32  # that a cluster's worker keeps
_received: dict[str, OperatingModel[Any]] = {}  # in a worker, by token


@contextmanager
def own_code_by_value() -> Iterator[None]:
    """A worker that imported a user's module would miss what was set in it, or find the file changed."""
    with ExitStack() as undo:
        for name, module in sys.modules.copy().items():
            if _is_own_module(name, module) and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(module)
                undo.callback(cloudpickle.unregister_pickle_by_value, module)
        yield


def _is_own_module(name: str, module: Any) -> bool:
    about = getattr(module, "__dict__", {})  # asking a lazy module for more might import it
    file = str(about.get("__file__"))
    return about.get("__name__") == name and file.endswith(".py") and is_own(file.rpartition(os.sep)[0])


class PickledTask(NamedTuple):
    """A task in which each operating model has been replaced by its token."""

    content: bytes
    tokens: set[str]


class Serialiser:
    """Pickles tasks, and each of their operating models once.

    Attributes:
        models: Every model that has been met, pickled, by its token.
    """

    def __init__(self) -> None:
        self.models: dict[str, bytes] = {}
        self._tokens: dict[int, tuple[str, OperatingModel[Any]]] = {}  # by id; holding a model keeps its id its own

    def pickled(self, task: Callable[[], Any]) -> PickledTask:
        """The task without its models, which are added to `models`."""
        file = io.BytesIO()
        pickler = _TaskPickler(file, self)
        pickler.dump(task)
        return PickledTask(file.getvalue(), pickler.tokens)

    def token(self, model: OperatingModel[Any]) -> str:
        """What stands for this model in a task. It is unique, as a cluster's worker may serve several programs."""
        if id(model) not in self._tokens:
            file = io.BytesIO()
            _Pickler(file).dump(model)
            token = uuid4().hex
            self.models[token] = file.getvalue()
            self._tokens[id(model)] = token, model
        return self._tokens[id(model)][0]


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, value: Any) -> Any:
        if value is _global_generator():
            return _global_generator, ()
        if isinstance(value, np.random.BitGenerator | random.Random):
            raise pickle.PicklingError("each copy of a random generator would repeat the same draws")
        if type(value) is CACHED and value.__module__ in {"__main__", *cloudpickle.list_registry_pickle_by_value()}:
            return lru_cache, (value.__wrapped__,)  # it would go by its name alone
        return super().reducer_override(value)


def _global_generator() -> Any:
    """NumPy's, which each of SciPy's distributions holds too."""
    return np.random.normal.__self__  # type: ignore[attr-defined]


class _TaskPickler(_Pickler):
    def __init__(self, file: io.BytesIO, serialiser: Serialiser) -> None:
        super().__init__(file)
        self.serialiser = serialiser
        self.tokens: set[str] = set()

    def persistent_id(self, value: Any) -> str | None:
        if OperatingModel not in type(value).__mro__:  # it sees every object, and `isinstance` of an ABC is slow
            return None
        token = self.serialiser.token(value)
        self.tokens.add(token)
        return token


class _TaskUnpickler(pickle.Unpickler):
    def persistent_load(self, token: str) -> OperatingModel[Any]:
        return _received[token]


def run_task(task: bytes, models: dict[str, bytes], is_lasting: bool = False) -> Any:
    """In a worker: run a pickled task, and return its result.

    Args:
        task: The `content` of a `PickledTask`.
        models: Pickled models by token. The worker keeps them for later tasks.
        is_lasting: Whether the worker outlasts the study, as a cluster's does. It then forgets its oldest models,
            and so must be handed all that each task needs.
    """
    if is_lasting:
        unneeded = [token for token in _received if token not in models]
        for token in unneeded[:-MOST_MODELS]:
            del _received[token]
    for token, model in models.items():
        if token not in _received:
            _received[token] = pickle.loads(model)
    return _TaskUnpickler(io.BytesIO(task)).load()()
