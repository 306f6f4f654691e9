"""Tasks for other processes. Their models travel apart, and once, so a worker keeps what it has fitted to them."""

import io
import pickle
from collections.abc import Callable
from typing import Any
from uuid import uuid4

import cloudpickle

from mse.population.model import OperatingModel

MOST_MODELS = 32  # that a cluster's worker keeps
_received: dict[str, OperatingModel[Any]] = {}  # in a worker, by token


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
            self.by_token[token := uuid4().hex] = cloudpickle.dumps(model)
            self._models[id(model)] = token, model
        return self._models[id(model)][0]


class _Packer(cloudpickle.Pickler):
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
