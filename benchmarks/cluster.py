"""`study=ices_full` on a local Dask cluster that loses a worker, and from its tasks what larger clusters would give."""

import heapq
import os
import signal
import time
from unittest.mock import patch

from distributed import LocalCluster

import mse
from mse.evaluation.parallel.workers import Workers

KILLED_IN_PASS = 9  # of the engine: among the finalists


def makespan(seconds: list[float], cores: int) -> float:
    """Each task goes to the core that is first free."""
    ends = [0.0] * cores
    for each in seconds:
        heapq.heapreplace(ends, ends[0] + each)
    return max(ends)


def main(path: str) -> mse.Result:
    passes, plain_map, models, waited = [], Workers.map, set(), 0.0

    def timed_map(self, job, chunks):
        nonlocal waited

        def timed(chunk):
            start = time.process_time()
            return job(chunk), time.process_time() - start

        passes.append(seconds := [])
        start = time.perf_counter()
        for result, taken in plain_map(self, timed, chunks):
            seconds.append(taken)
            if (len(passes), len(seconds)) == (KILLED_IN_PASS, 1):
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
            if len(seconds) == len(chunks):
                waited += time.perf_counter() - start
                models.update(self.serialiser.models)
            yield result

    local = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(**local) as cluster, patch.object(Workers, "map", timed_map):
        victim, start = cluster.workers[0].pid, time.perf_counter()
        result = mse.optimise(path, "study=ices_full", "executor=dask", f"scheduler={cluster.scheduler_address}")
        wall, was_killed = time.perf_counter() - start, cluster.workers[0].pid != victim
    tasks = sorted(each for seconds in passes for each in seconds)
    print(
        f"\nOn two Dask workers, one of them {'killed' if was_killed else 'NOT killed'}: {wall:.0f} s, of which "
        f"{wall - waited:.0f} s outside the workers. {len(models)} models; {len(tasks)} tasks in {len(passes)} passes, "
        f"{sum(tasks):.0f} s in all, the median {tasks[len(tasks) // 2]:.1f} s and the longest {tasks[-1]:.1f} s."
    )
    for cores in (2, 16, 64, 1000):
        print(f"{cores} cores would take {wall - waited + sum(makespan(each, cores) for each in passes):.0f} s.")
    return result
