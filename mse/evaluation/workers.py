"""Runs chunks on threads, processes or a Dask cluster. Results come in order, so they do not depend on which."""

import gc
import io
import pickle
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, nullcontext, suppress
from contextvars import ContextVar
from functools import partial
from importlib import import_module
from queue import SimpleQueue
from typing import Any, NamedTuple, Self, TypeVar
from uuid import uuid4

import cloudpickle
import numpy as np

from mse.base.aside import cores
from mse.base.errors import InputError
from mse.engine.lanes import Chunk
from mse.evaluation.settings import Settings
from mse.population import kernels
from mse.population.model import OperatingModel

PROCESSES_FROM = 8_000_000  # lane-years, weighted by effort; less work might be done before they had started
MOST_MODELS = 32  # that a cluster's worker keeps

T = TypeVar("T")
_in_use: ContextVar["Workers | None"] = ContextVar("workers", default=None)
_received: dict[str, OperatingModel[Any]] = {}  # in a worker, by token


class Packed(NamedTuple):
    """A task for another process. Its models travel apart, and once, so a worker keeps what it has fitted to them."""

    task: bytes
    tokens: tuple[str, ...]


class Workers(ExitStack):
    """A pool that lasts for a `with` block. `lane_years` is the size of all the work that it will get.

    Each worker is a thread. For large work, all but one hand their tasks to a process.
    """

    def __init__(self, settings: Settings, lane_years: float) -> None:
        super().__init__()
        self.count = settings.workers or cores()
        self._client: Any = None
        self._models: dict[int, tuple[str, OperatingModel[Any]]] = {}  # by id; holding each keeps its id its own
        self._parcels: dict[str, Any] = {}  # by token: the pickled model, or on a cluster its future
        self._helpers: SimpleQueue[_Helper | None] = SimpleQueue()
        self._is_remote = settings.executor == "dask" or (self.count > 1 and lane_years >= PROCESSES_FROM)
        if settings.executor == "dask":
            self._dask(settings.scheduler)
            return
        if self._is_remote:  # a helper would idle for several of Python's turns at each hand-over
            self.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(2e-4)
        self._helpers.put(None)
        for _ in range(self.count - 1):
            if self._is_remote:
                _Helper(self._helpers, self)
            else:
                self._helpers.put(None)
        self._threads = self.enter_context(ThreadPoolExecutor(self.count))

    @classmethod
    def shared(cls, settings: Settings, lane_years: float) -> AbstractContextManager["Workers"]:
        """The pool that is already at work, as in a study; or else a new one."""
        pool = _in_use.get()
        return nullcontext(pool) if pool else cls(settings, lane_years)

    def __enter__(self) -> Self:
        self.callback(_in_use.reset, _in_use.set(self))
        return super().__enter__()

    def map(self, job: Callable[[Chunk], T], chunks: Sequence[Chunk]) -> Iterator[T]:
        if not self._client and min(self.count, len(chunks)) == 1:
            yield from map(job, chunks)
            return
        tasks = [partial(job, chunk) for chunk in chunks]
        packed = [self._packed(task) for task in tasks]  # before any thread changes what they hold
        pending: deque[Any] = deque()  # only a few tasks ahead, so that memory does not grow with the run
        try:
            for task, own in zip(tasks, packed, strict=True):
                pending.append(self._submit(task, own))
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def _submit(self, task: Callable[[], Any], packed: Packed | None) -> Any:
        if self._client and packed:
            parcels = {token: self._parcels[token] for token in packed.tokens}
            return self._client.submit(_work, packed.task, parcels, is_lasting=True, pure=False)
        return self._threads.submit(self._run, task, packed)

    def _run(self, task: Callable[[], T], packed: Packed | None) -> T:
        helper = self._helpers.get()
        try:
            return helper.run(packed, self._parcels) if packed and helper else task()
        finally:
            self._helpers.put(helper)

    def _packed(self, task: Callable[[], Any]) -> Packed | None:
        if not self._is_remote:
            return None
        tokens: dict[str, None] = {}

        def token_of(value: Any) -> str | None:
            if not isinstance(value, OperatingModel):
                return None
            if id(value) not in self._models:
                self._parcels[token := uuid4().hex] = self._parcel(value)
                self._models[id(value)] = token, value
            tokens[token := self._models[id(value)][0]] = None
            return token

        class Pickler(cloudpickle.Pickler):
            persistent_id = staticmethod(token_of)

        # What cannot leave this process can still run on its threads.
        with suppress(*() if self._client else (TypeError, pickle.PicklingError)):
            Pickler(file := io.BytesIO()).dump(task)
            return Packed(file.getvalue(), tuple(tokens))
        return None

    def _parcel(self, model: OperatingModel[Any]) -> Any:
        pickled = cloudpickle.dumps(model)
        if not self._client:
            return pickled
        # As a task's result, and not scattered as Dask's warning advises, it is made again if its worker is lost.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return self._client.submit(bytes, pickled, pure=False)

    def _dask(self, scheduler: str | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('executor=dask needs Dask: in the checkout, run pip install ".[dask]".') from None
        local = {"n_workers": self.count, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        try:
            client = Client(scheduler, timeout=10, set_as_default=False, **({} if scheduler else local))
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at scheduler={scheduler}: {error}") from None
        self._client = self.enter_context(client)
        self.count = max(self.count, sum(client.nthreads().values()))


class _Helper:
    """One process. Nothing waits for it to start: it joins the queue of those that are free when it has."""

    def __init__(self, free: "SimpleQueue[_Helper | None]", stack: ExitStack) -> None:
        from joblib.externals.loky import ProcessPoolExecutor  # which needs no `__main__` guard

        single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
        self.sent: set[str] = set()
        self._pool = ProcessPoolExecutor(1, env=single)
        stack.callback(self._pool.shutdown, kill_workers=True)
        self.started = self._pool.submit(_warm_up)
        self.started.add_done_callback(lambda started: free.put(None if started.exception() else self))

    def run(self, packed: Packed, parcels: dict[str, bytes]) -> Any:
        new = {token: parcels[token] for token in packed.tokens if token not in self.sent}
        self.sent |= new.keys()
        return self._pool.submit(_work, packed.task, new).result()


def _warm_up() -> None:
    gc.set_threshold(100_000)  # or collecting takes a fifth of the imports' time
    import_module("mse.evaluation.measuring")
    kernels.weigh(np.ones((1, 1)), np.ones((1, 1)))  # Numba loads its own machinery on the first call


def _work(task: bytes, parcels: dict[str, bytes], is_lasting: bool = False) -> Any:
    """A cluster's worker outlasts the study, and so forgets old models. It is always handed those that it needs."""
    for token in [token for token in _received if token not in parcels][:-MOST_MODELS] if is_lasting else ():
        del _received[token]

    class Unpickler(pickle.Unpickler):
        def persistent_load(self, token: str) -> OperatingModel[Any]:
            if token not in _received:
                _received[token] = pickle.loads(parcels[token])
            return _received[token]

    return Unpickler(io.BytesIO(task)).load()()
