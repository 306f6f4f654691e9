"""Tasks for other processes. Their models travel apart, and once, so a worker keeps what it has fitted to them."""

import io
import os
import pickle
import random
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from functools import lru_cache
from typing import Any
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


class Parcels:
    """The models that have been met, pickled."""

    def __init__(self) -> None:
        self.by_token: dict[str, bytes] = {}
        self._models: dict[int, tuple[str, OperatingModel[Any]]] = {}  # by id; holding each keeps its id its own

    def packed(self, task: Callable[[], Any]) -> tuple[bytes, set[str]]:
        """The task without its models, and their tokens."""
        (packer := _Packer(file := io.BytesIO(), self)).dump(task)
        return file.getvalue(), packer.tokens

    def token(self, model: OperatingModel[Any]) -> str:
        if id(model) not in self._models:
            _Pickler(file := io.BytesIO()).dump(model)
            self.by_token[token := uuid4().hex] = file.getvalue()
            self._models[id(model)] = token, model
        return self._models[id(model)][0]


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


class _Packer(_Pickler):
    def __init__(self, file: io.BytesIO, parcels: Parcels) -> None:
        super().__init__(file)
        self.parcels, self.tokens = parcels, set[str]()

    def persistent_id(self, value: Any) -> str | None:
        if OperatingModel not in type(value).__mro__:  # it sees every object, and `isinstance` of an ABC is slow
            return None
        self.tokens.add(token := self.parcels.token(value))
        return token


class _Unpacker(pickle.Unpickler):
    def persistent_load(self, token: str) -> OperatingModel[Any]:
        return _received[token]


def work(task: bytes, parcels: dict[str, bytes], is_lasting: bool = False) -> Any:
    """A cluster's worker outlasts the study, and so forgets old models. It is always handed those that it needs."""
    for token in [token for token in _received if token not in parcels][:-MOST_MODELS] if is_lasting else ():
        del _received[token]
    _received.update({token: pickle.loads(parcel) for token, parcel in parcels.items() if token not in _received})
    return _Unpacker(io.BytesIO(task)).load()()
