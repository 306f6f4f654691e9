"""The benchmark's jobs, which the first release can run too. `python jobs.py NAME STOCK SCALE WORKERS` times one."""

import json
import sys
import tempfile
import time
from collections.abc import Callable

import numpy as np

import mse
from harvest_rules import IcesMsy
from operating_models import AssessedStock, GulfCod

Job = Callable[[float], int]  # takes a scale, and returns its replicate-years
ICES = {"advice.data_lag": 1, "advice.advice_lag": 1}
SURVEY = {"index_sd": 0.2, "index_age_sd": 0.3, "catch_sd": 0.05, "catch_age_sd": 0.15}


def simulation(name: str, path: str, workers: int) -> Job:
    def stock(keys: dict[str, object] | None = None, **stages: object) -> mse.Scenario:
        return mse.Scenario(AssessedStock(path=path), IcesMsy(f=0.21), **stages).but(keys or {})

    def refitted(method: str) -> mse.Scenario:
        return stock(ICES, observation=mse.Surveys(), estimator=mse.StateSpace(method=method))

    varied = {"model.resample": True, "model.recent_years": 10, "model.curve": "mixture", "implementation.sd": 0.1}
    make, replicates, years = {
        "plain": (stock, 96_000, 50),
        "varied": (lambda: stock(varied), 64_000, 50),
        "shortcut": (lambda: stock(ICES, estimator=mse.Shortcut()), 24_000, 50),
        "gulf": (lambda: mse.Scenario(GulfCod(), IcesMsy()), 16_000, 50),
        "cohort": (lambda: stock(ICES, estimator=mse.Cohort(), observation=mse.Observation(**SURVEY)), 2000, 50),
        "filter": (lambda: refitted("filter"), 3000, 20),
        "exact": (lambda: refitted("exact"), 125, 20),
    }[name]
    scenario = make()

    def job(scale: float) -> int:
        count = max(round(replicates * scale), 1)
        mse.simulate(scenario, years=years, replicates=count, workers=workers, keep=10)
        return count * years

    return job


def eqsim(path: str) -> Job:
    from mse.reference.eqsim import EqSim, Procedure

    model = AssessedStock(path=path, **AssessedStock.long_term)

    def job(scale: float) -> int:
        runs = EqSim(model, mse.management_points(model), run=Procedure(replicates=round(1000 * scale)))
        runs._known.clear()  # or a repeat would be looked up
        runs.at(np.linspace(0, 1, 21), trigger=True)
        return 21 * round(1000 * scale) * 200

    return job


def study(path: str, workers: int) -> Job:
    def job(scale: float) -> int:
        words = ("study=ices_tuning", "model.f_msy=0.21", f"trials={round(1000 * scale)}", f"workers={workers}")
        with tempfile.TemporaryDirectory() as out:
            mse.optimise(path, *words, f"out={out}", "report=false")
        return round(1000 * scale) * 500 * 40

    return job


def main(name: str, path: str, scale: str, workers: str) -> None:
    """Reading, fitting the model and loading the kernels are set-up, and are not timed."""
    others = {"eqsim": lambda: eqsim(path), "study": lambda: study(path, int(workers))}
    job = others[name]() if name in others else simulation(name, path, int(workers))
    job(0.01)
    times: list[float] = []
    while sum(times) < 2.5:  # the best of several, as other programs only ever slow a run
        start = time.perf_counter()
        size = job(float(scale))
        times.append(time.perf_counter() - start)
    print(json.dumps({"seconds": min(times), "size": size}))


if __name__ == "__main__":
    main(*sys.argv[1:])
