"""Every way of spreading the work gives the results of one worker. All traffic stays on loopback."""

import os
import signal
import threading
from pathlib import Path

import pandas as pd
import pytest
from distributed import LocalCluster

import mse
from mse.evaluation import workers

RULE = Path(__file__).parents[2] / "examples" / "my_rule.py"
RUN = (
    "model=life_history",
    f"rule={RULE}",
    "grid.rule.caution=[1,3]",
    "estimator=shortcut",
    "replicates=9000",
    "years=12",
)


def assert_same(one, other):
    for name, table in one.tables.items():
        pd.testing.assert_frame_equal(other.tables[name], table, check_exact=True)


@pytest.fixture(scope="module")
def alone():
    return mse.run(*RUN, "workers=1")


def test_threads(alone):
    assert_same(alone, mse.run(*RUN, "workers=2"))


def test_processes(alone, monkeypatch):
    monkeypatch.setattr(workers, "PROCESSES_FROM", 0)
    start, run, sent = workers._Helper.__init__, workers._Helper.run, []

    def waited_for(helper, *arguments):
        start(helper, *arguments)
        helper.started.result()

    def noted(helper, packed, parcels):
        sent.append(set(packed.tokens) - helper.sent)
        return run(helper, packed, parcels)

    monkeypatch.setattr(workers._Helper, "__init__", waited_for)
    monkeypatch.setattr(workers._Helper, "run", noted)
    assert_same(alone, mse.run(*RUN, "workers=2"))
    assert [len(models) for models in sent] == [1] + [0] * (len(sent) - 1)


def test_a_rule_that_cannot_be_pickled_stays_on_threads(monkeypatch):
    monkeypatch.setattr(workers, "PROCESSES_FROM", 0)
    lock = threading.Lock()

    def locked(stock):
        with lock:
            return mse.Advice(f=0.1)

    run = mse.run(model="life_history", rule=locked, replicates=9000, years=2, workers=2)
    assert run.overview().mean_f.item() == pytest.approx(0.1)


def test_a_local_dask_cluster(alone):
    assert_same(alone, mse.run(*RUN, "workers=2", "executor=dask"))


def test_a_study_outlives_a_dask_worker_that_is_killed(monkeypatch):
    study = ("study=arctic_cod_mesh", "trials=120", "study.population=30", "study.front_size=5", "replicates=250")
    expected, passes = mse.optimise(*study, "workers=1"), []
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victim, plain_map = cluster.workers[0].pid, workers.Workers.map

        def killing_map(self, job, chunks):
            passes.append(len(chunks))
            submit = self._submit

            def submit_then_kill(*call):
                self._submit, future = submit, submit(*call)
                os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                return future

            self._submit = submit_then_kill if len(passes) == 2 else submit
            return plain_map(self, job, chunks)

        monkeypatch.setattr(workers.Workers, "map", killing_map)
        result = mse.optimise(*study, "executor=dask", f"scheduler={cluster.scheduler_address}")
        assert cluster.workers[0].pid != victim
    assert_same(expected, result)


@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_hydras_launchers(launcher, tmp_path):
    sweep = ("-m", "model=life_history", "rule.f=0.1,0.3", "replicates=20", "years=8", "report=false")
    assert_same(mse.run(*sweep), mse.run(*sweep, f"hydra/launcher={launcher}", f"out={tmp_path / 'out'}"))
    assert mse.load(tmp_path / "out" / "1").info["config"]["rule"]["f"] == 0.3
