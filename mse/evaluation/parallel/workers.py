"""Runs chunks on threads, processes or a Dask cluster. Results come in order, so they do not depend on which."""

import pickle
import sys
import threading
import warnings
from abc import abstractmethod
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, ExitStack, nullcontext
from contextvars import ContextVar
from functools import cache, partial
from itertools import zip_longest
from queue import SimpleQueue
from typing import Any, Self, TypeVar

import numpy as np

from mse.base.errors import InputError
from mse.base.processes.helper import Helper, can_fork, cores
from mse.engine.lanes import Chunk
from mse.engine.loop import abandoned
from mse.evaluation.parallel.serialisation import PickledTask, Serialiser, own_code_by_value, run_task
from mse.evaluation.settings import Settings
from mse.population import kernels

# Lane-years, weighted by effort. Less work might be done before a copy of this process, or a new one, had started.
FORKED_FROM, SPAWNED_FROM = 1_000_000, 8_000_000

T = TypeVar("T")
Task = Callable[[], Any]
_in_use: ContextVar["Workers | None"] = ContextVar("workers", default=None)


class Workers(ExitStack):
    """A pool of `count` workers that lasts for a `with` block."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self.count = count
        self.serialiser = Serialiser()
        self._say_once = cache(partial(print, file=sys.stderr))

    @staticmethod
    def shared(settings: Settings, lane_years: float) -> AbstractContextManager["Workers"]:
        """The pool that is already at work, as in a study; or else a new one, for so much work in all."""
        if pool := _in_use.get():
            return nullcontext(pool)
        count = settings.workers or cores()
        return Cluster(count, settings.scheduler) if settings.executor == "dask" else Local(count, lane_years)

    def __enter__(self) -> Self:
        self.callback(_in_use.reset, _in_use.set(self))
        return super().__enter__()

    def map(self, job: Callable[[Chunk], T], chunks: Sequence[Chunk]) -> Iterator[T]:
        """The job's result for each chunk, in the chunks' order."""
        pending: deque[Any] = deque()  # only a few tasks ahead, so that memory does not grow with the run
        try:
            for future in self.submitted([partial(job, chunk) for chunk in chunks]):
                pending.append(future)
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def pickled(self, tasks: list[Task]) -> list[PickledTask] | None:
        """All at once, before any thread changes what they hold. None if they cannot leave this process."""
        try:
            return list(map(self.serialiser.pickled, tasks))
        except (TypeError, ValueError, pickle.PicklingError) as error:
            self._say_once(f"mse: your code cannot be sent to other processes, and so runs more slowly: {error}.")
            return None

    @abstractmethod
    def submitted(self, tasks: list[Task]) -> Iterator[Any]:
        """Their futures. Each task is submitted when its own is asked for."""


class Local(Workers):
    """Workers on this machine. Each is a thread; for large work, all but one hand their tasks to a helper process.

    Args:
        count: The number of workers, of which this process is one.
        lane_years: All the work that is to come, weighted by effort. It decides whether helpers would pay.
    """

    def __init__(self, count: int, lane_years: float) -> None:
        super().__init__(count)
        has_helpers = count > 1 and lane_years >= (FORKED_FROM if can_fork() else SPAWNED_FROM)
        helpers = [Helper("mse.evaluation.measuring") for _ in range(count - 1 if has_helpers else 0)]
        self._sent: dict[Helper, set[str]] = {helper: set() for helper in helpers}  # the models that each has
        self._free: SimpleQueue[Helper | None] = SimpleQueue()  # None is this process
        ended = threading.Event()
        self._threads = self.enter_context(ThreadPoolExecutor(count, initializer=abandoned.set, initargs=(ended,)))
        self.callback(ended.set)
        for _ in range(count - len(helpers)):
            self._free.put(None)
        for helper in helpers:
            starting = threading.Thread(target=self._enlist, args=(helper,))
            starting.start()
            self.callback(starting.join)
            self.callback(helper.close)
        if helpers:
            self.enter_context(own_code_by_value())
            self.callback(sys.setswitchinterval, sys.getswitchinterval())
            sys.setswitchinterval(2e-4)  # or each would idle for several of Python's turns at every hand-over

    def map(self, job: Callable[[Chunk], T], chunks: Sequence[Chunk]) -> Iterator[T]:
        """As for any pool, but without a thread where there is nothing to share."""
        if self.count == 1 or len(chunks) == 1:
            return map(job, chunks)
        return super().map(job, chunks)

    def submitted(self, tasks: list[Task]) -> Iterator[Any]:
        """Futures of this process's threads."""
        pickled = self.pickled(tasks) if self._sent else None
        for task, for_a_helper in zip_longest(tasks, pickled or ()):
            yield self._threads.submit(self._run, task, for_a_helper)

    def _enlist(self, helper: Helper) -> None:
        """Nothing waits for a helper to start: it joins those that are free when it has."""
        self._free.put(helper if helper.call(pickle.dumps(_warm_up), lambda: False) else None)

    def _run(self, task: Task, pickled: PickledTask | None) -> Any:
        """On whichever helper is free, or in this process."""
        helper = self._free.get()
        try:
            if not (helper and pickled):
                return task()
            new_models = {token: self.serialiser.models[token] for token in pickled.tokens - self._sent[helper]}
            self._sent[helper] |= pickled.tokens
            return helper.call(pickle.dumps(partial(run_task, pickled.content, new_models)), task)
        finally:
            self._free.put(helper)


def _warm_up() -> bool:
    # A copy of this process would repeat its draws, should a user's code make any.
    np.random.seed()  # noqa: NPY002
    kernels.weigh(np.ones((1, 1)), np.ones((1, 1)))  # Numba loads its own machinery on the first call
    return True


class Cluster(Workers):
    """Dask's workers.

    Args:
        count: How many to start on this machine, if there is no scheduler.
        scheduler: The address of a cluster that is running.
    """

    def __init__(self, count: int, scheduler: str | None) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('executor=dask needs Dask: in the checkout, run pip install ".[dask]".') from None
        local = {"n_workers": count, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
        try:
            client = Client(scheduler, timeout=10, set_as_default=False, **({} if scheduler else local))
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at scheduler={scheduler}: {error}") from None
        super().__init__(max(count, sum(client.nthreads().values())))
        self._client = self.enter_context(client)
        self.enter_context(own_code_by_value())
        self._models: dict[str, Any] = {}  # the future of each, by token

    def submitted(self, tasks: list[Task]) -> Iterator[Any]:
        """Dask's futures; or those of one thread here, if the tasks cannot be sent."""
        pickled = self.pickled(tasks)
        if not pickled:
            with ThreadPoolExecutor(1) as here:
                yield from map(here.submit, tasks)
            return
        for content, tokens in pickled:
            # As a task's result, and not scattered as Dask's warning advises, it is made again if its worker is lost.
            with warnings.catch_warnings(action="ignore", category=UserWarning):
                for token in tokens - self._models.keys():
                    self._models[token] = self._client.submit(bytes, self.serialiser.models[token], pure=False)
            models = {token: self._models[token] for token in tokens}
            yield self._client.submit(run_task, content, models, is_lasting=True, pure=False)
