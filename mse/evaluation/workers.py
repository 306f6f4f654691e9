"""Runs chunks on threads, processes or a Dask cluster. Results come in order, so they do not depend on which."""

import os
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from typing import Any, TypeVar

import cloudpickle

from mse.base.errors import InputError
from mse.engine.lanes import Chunk
from mse.evaluation.settings import Settings

PROCESSES_FROM = 30_000_000  # lane-years; below this, starting processes costs more than sharing the GIL
MOST_CHUNKS_A_TASK = 8

T = TypeVar("T")


class Workers(ExitStack):
    """A pool that lasts for a `with` block. `lane_years` is the size of all the work that it will get."""

    def __init__(self, settings: Settings, lane_years: float) -> None:
        super().__init__()
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        self.count = settings.workers or cores or 1
        self._remote = settings.executor == "dask" or (self.count > 1 and lane_years >= PROCESSES_FROM)
        if settings.executor == "dask":
            self._submit = self._dask(settings.scheduler)
        elif self._remote:
            from joblib.externals.loky import ProcessPoolExecutor  # which needs no `__main__` guard

            single = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
            self._submit = self.enter_context(ProcessPoolExecutor(self.count, env=single)).submit
        elif self.count > 1:
            self._submit = self.enter_context(ThreadPoolExecutor(self.count)).submit

    def map(self, job: Callable[[Chunk], T], chunks: Sequence[Chunk]) -> Iterator[T]:
        if not self._remote and min(self.count, len(chunks)) == 1:
            yield from map(job, chunks)
            return
        rounds = -(-len(chunks) // (self.count * (MOST_CHUNKS_A_TASK if self._remote else 1)))
        tasks = min(len(chunks), rounds * self.count)
        pending: deque[Any] = deque()  # only a few tasks ahead, so that memory does not grow with the run
        try:
            for number in range(tasks):
                task = job, chunks[number * len(chunks) // tasks : (number + 1) * len(chunks) // tasks]
                pending.append(self._submit(_work, cloudpickle.dumps(task) if self._remote else task))
                if len(pending) > 2 * self.count:
                    yield from pending.popleft().result()
            while pending:
                yield from pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()

    def _dask(self, scheduler: str | None) -> Callable[..., Any]:
        try:
            from distributed import Client
        except ImportError:
            raise InputError('executor=dask needs Dask: in the checkout, run pip install ".[dask]".') from None
        local = {
            "n_workers": self.count,
            "threads_per_worker": 1,
            "host": "127.0.0.1",
            "dashboard_address": None,
        }
        try:
            client = self.enter_context(
                Client(scheduler, timeout=10, set_as_default=False, **({} if scheduler else local))
            )
        except (OSError, ValueError) as error:
            raise InputError(f"No Dask scheduler answers at scheduler={scheduler}: {error}") from None
        self.count = max(self.count, sum(client.nthreads().values()))
        return lambda *call: client.submit(*call, pure=False)


def _work(task: Any) -> list[Any]:
    job, chunks = cloudpickle.loads(task) if isinstance(task, bytes) else task
    return [job(chunk) for chunk in chunks]
