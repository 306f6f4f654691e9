"""Every way of spreading the work gives the results of one worker. All traffic stays on loopback."""

import importlib
import os
import signal
import sys
import threading
import time
from pathlib import Path

import cloudpickle
import numpy as np
import pandas as pd
import pytest
from distributed import LocalCluster
from scipy.stats import norm

import mse
from mse.base.errors import explain
from mse.base.processes import helper
from mse.engine.lanes import plan
from mse.engine.loop import run_chunk
from mse.evaluation.parallel import workers
from mse.reference.defaults import prepare
from operating_models import LifeHistory

RULE = Path(__file__).parents[3] / "examples" / "my_rule.py"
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


@pytest.fixture
def helped(monkeypatch):
    """Any work goes to helpers, and waits for them to start. Lists each call: its size, and whether it was answered."""
    for name in ("FORKED_FROM", "SPAWNED_FROM"):
        monkeypatch.setattr(workers, name, 0)
    start, call, calls = workers.Local.__init__, helper.Helper.call, []

    def waited_for(pool, *arguments):
        start(pool, *arguments)
        for free in [pool._free.get() for _ in range(pool.count)][::-1]:
            pool._free.put(free)

    def noted(own, task, otherwise):
        calls.append(record := {"size": len(task), "answered": True})
        return call(own, task, lambda: record.update(answered=False) or otherwise())

    monkeypatch.setattr(workers.Local, "__init__", waited_for)
    monkeypatch.setattr(helper.Helper, "call", noted)
    return calls


@pytest.fixture
def forking(monkeypatch):
    """The test runner has a thread of its own, which holds nothing that a helper needs."""
    if sys.platform != "linux":
        pytest.skip("only Linux forks")
    monkeypatch.setattr(helper, "can_fork", lambda: True)


@pytest.mark.parametrize("forks", [True, False])
def test_processes_get_each_model_once(alone, helped, forks, request, monkeypatch):
    if forks:
        request.getfixturevalue("forking")
    else:
        monkeypatch.setattr(helper, "can_fork", lambda: False)
    assert_same(alone, mse.run(*RUN, "workers=2"))
    first, *others = (call["size"] for call in helped[1:])
    assert all(call["answered"] for call in helped)
    assert all(size < first / 2 for size in others)


def test_the_work_of_a_helper_that_is_killed_is_done_here(alone, helped, forking, monkeypatch):
    call = helper.Helper.call

    def killing(own, *arguments):
        if helped:
            own.process.kill()
        return call(own, *arguments)

    monkeypatch.setattr(helper.Helper, "call", killing)
    assert_same(alone, mse.run(*RUN, "workers=2"))
    assert not helped[-1]["answered"]


def test_an_error_in_a_helper_shows_with_its_place(helped, forking):
    def broken(stock):
        return 1 / 0

    with pytest.raises(ZeroDivisionError) as error:
        mse.run(model="life_history", rule=broken, replicates=9000, years=2, workers=2)
    assert explain(error.value).startswith("test_workers.py, line")
    assert not helped[1]["answered"]


@pytest.mark.parametrize("executor", ["local", "dask"])
def test_a_rule_that_cannot_be_pickled_stays_here(helped, forking, executor, capsys):
    lock = threading.Lock()

    def locked(stock):
        with lock:
            return mse.Advice(f=0.1)

    run = mse.run(model="life_history", rule=locked, replicates=9000, years=2, workers=2, executor=executor)
    assert run.overview().mean_f.item() == pytest.approx(0.1)
    assert capsys.readouterr().err.count("cannot be sent to other processes") == 1


OWN_MODULE = """
from functools import cache
import mse

F = 0.1

@cache
def remembered():
    return F

def plain(stock):
    return mse.Advice(f=F)

def cached(stock):
    return mse.Advice(f=remembered())

def importing(stock):
    from own_hcr import F
    return mse.Advice(f=F)
"""


@pytest.fixture
def own_module(tmp_path, monkeypatch):
    """Its F is 0.3 in this process, and 0.1 in its file."""
    (tmp_path / "own_hcr.py").write_text(OWN_MODULE)
    monkeypatch.syspath_prepend(tmp_path)
    module = importlib.import_module("own_hcr")
    module.F = 0.3
    yield module
    del sys.modules["own_hcr"]


@pytest.mark.parametrize(
    ("rule", "executor"), [("plain", "local"), ("cached", "local"), ("importing", "local"), ("cached", "dask")]
)
def test_workers_run_a_module_as_it_is_here_and_not_as_its_file_says(own_module, helped, monkeypatch, rule, executor):
    monkeypatch.setattr(helper, "can_fork", lambda: False)
    size = {"replicates": 40_000, "years": 2, "workers": 2}
    run = mse.run(model="life_history", rule=getattr(own_module, rule), executor=executor, **size)
    assert run.overview().mean_f.item() == pytest.approx(0.3)
    assert rule == "importing" or all(call["answered"] for call in helped)
    assert "own_hcr" not in cloudpickle.list_registry_pickle_by_value()


@pytest.mark.validation
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_so_do_launchers(own_module, launcher, tmp_path):
    sweep = ("-m", "model=life_history", "seed=1,2", "replicates=5", "years=2", "report=false")
    run = mse.run(*sweep, f"hydra/launcher={launcher}", f"out={tmp_path / 'out'}", rule=own_module.plain)
    assert run.summary.query("statistic == 'mean_f'").value.tolist() == pytest.approx([0.3, 0.3])


@pytest.mark.parametrize("is_global", [True, False])
def test_no_worker_repeats_the_random_numbers_of_another(helped, forking, is_global):
    draw = norm(0, 1).rvs if is_global else np.random.default_rng(1).normal

    def erratic(stock):
        return mse.Advice(f=0.1 * np.exp(0.1 * draw(size=stock.ssb.shape)))

    run = mse.run(model="life_history", rule=erratic, replicates=40_000, keep=40_000, years=1, workers=2)
    assert run.trajectories.f.nunique() == 40_000
    assert (len(helped) > 1) == is_global
    assert any("cannot be repeated" in note for note in run.info["notes"]) == is_global


def test_an_interruption_stops_the_chunks_in_hand():
    started, years = threading.Event(), []

    def slow(stock):
        started.set()
        years.append(stock.year)
        time.sleep(0.2)
        return mse.Advice(f=0.1)

    def job(chunk):
        if chunk:
            return run_chunk(chunk)
        started.wait(30)
        raise KeyboardInterrupt

    (chunk,) = plan([prepare(mse.Scenario(LifeHistory(), slow))], replicates=5, years=50, seed=1)
    with pytest.raises(KeyboardInterrupt), workers.Local(2, lane_years=0) as pool:
        list(pool.map(job, [None, chunk]))
    assert max(years) < 50


def test_a_local_dask_cluster(alone):
    assert_same(alone, mse.run(*RUN, "workers=2", "executor=dask"))


@pytest.mark.validation
def test_a_study_outlives_a_dask_worker_that_is_killed(monkeypatch):
    study = ("study=arctic_cod_mesh", "trials=120", "study.population=30", "study.front_size=5", "replicates=250")
    expected, passes = mse.optimise(*study, "workers=1"), []
    with LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victim, submitted = cluster.workers[0].pid, workers.Cluster.submitted

        def killing(self, tasks):
            passes.append(len(tasks))
            for number, future in enumerate(submitted(self, tasks)):
                if (len(passes), number) == (2, 0):
                    os.kill(victim, getattr(signal, "SIGKILL", signal.SIGTERM))
                yield future

        monkeypatch.setattr(workers.Cluster, "submitted", killing)
        result = mse.optimise(*study, "executor=dask", f"scheduler={cluster.scheduler_address}")
        assert cluster.workers[0].pid != victim
    assert_same(expected, result)


@pytest.mark.validation
@pytest.mark.parametrize("launcher", ["joblib", "submitit_local"])
def test_hydras_launchers(launcher, tmp_path):
    sweep = ("-m", "model=life_history", "rule.f=0.1,0.3", "replicates=20", "years=8", "report=false")
    assert_same(mse.run(*sweep), mse.run(*sweep, f"hydra/launcher={launcher}", f"out={tmp_path / 'out'}"))
    assert mse.load(tmp_path / "out" / "1").info["config"]["rule"]["f"] == 0.3
