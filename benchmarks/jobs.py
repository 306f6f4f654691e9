"""The benchmark's jobs. `python -m benchmarks.jobs NAME SCALE [ENGINE [REPEATS]]` prints one's figures."""

import json
import sys
import tempfile
import time
import timeit
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

import mse
from harvest_rules import IcesMsy
from mse.population import kernels
from mse.reference.long_term import LongTerm, Procedure
from operating_models import AssessedStock
from tests import numpy_reference

AGES = 10
Job = Callable[[Path, float], int]  # takes the stock's file and a scale; returns its replicate-years


def write_stock(path: Path) -> None:
    """A made-up flatfish with ten ages and discards, whose weights and selection vary from year to year."""
    random, ages, rows = np.random.default_rng(0), np.arange(1, AGES + 1), []
    numbers, maturity = 1e6 * np.exp(-0.4 * (ages - 1)), np.clip((ages - 1) / 3, 0, 1)
    for year in range(1960, 2020):
        weight = 0.9 * (1 - np.exp(-0.25 * ages)) ** 3 * random.lognormal(0, 0.05, AGES)
        f = (0.3 + 0.2 * np.sin(year / 8)) * np.minimum(ages / 3, 1) * random.lognormal(0, 0.1, AGES)
        table = {"year": year, "age": ages, "numbers (thousands)": numbers, "fishing_mortality": f}
        table |= {"natural_mortality": 0.1, "maturity": maturity, "landed_fraction": np.minimum(ages / 5, 1)}
        table |= {f"{kind}_weight (kg)": weight for kind in ("stock", "catch", "landings")}
        rows.append(pd.DataFrame(table | {"fbar_2_6": f[1:6].mean()}))
        ssb, alive = numbers @ (maturity * weight), numbers * np.exp(-f - 0.1)
        numbers = np.array([1.3e6 * ssb / (1e5 + ssb) * random.lognormal(0, 0.5), *alive[:-2], alive[-2:].sum()])
    pd.concat(rows).to_csv(path, index=False)


def eqsim(stock: Path, scale: float) -> int:
    """Reading, the bootstrap and the model's reference points are set-up, and are not timed."""
    model, replicates = _model(stock, **AssessedStock.long_term), round(1000 * scale)
    runs = LongTerm(model, mse.management_points(model), run=Procedure(replicates=replicates))
    runs._known.clear()  # or a repeat would be looked up
    runs.at(np.linspace(0, 1, 21), trigger=True)
    return 21 * replicates * 200


def _simulation(replicates: int, years: int, workers: int = 1, **stages: object) -> Job:
    def job(stock: Path, scale: float) -> int:
        scenario, count = mse.Scenario(_model(stock), IcesMsy(), **stages), round(replicates * scale)
        mse.simulate(scenario, years=years, replicates=count, workers=workers)
        return count * years

    return job


def study(stock: Path, scale: float) -> int:
    trials = round(10_000 * scale)
    words = ("study=ices_tuning", "estimator=perfect", "advice=immediate", "years=50", "window=[21,50]")
    with tempfile.TemporaryDirectory() as out:
        size = (f"trials={trials}", "replicates=500", "study.population=200", "workers=2")
        mse.optimise(str(stock), *words, *size, f"out={out}", "report=false")
    return trials * 500 * 50


JOBS: dict[str, Job] = {
    "eqsim": eqsim,
    "one_rule": _simulation(200_000, 200),
    "tac": _simulation(100_000, 200, estimator=mse.Shortcut()),
    "production": _simulation(1000, 50, estimator=mse.Production(), observation=mse.Observation(index_sd=0.2)),
    "study": study,
    "two_workers": _simulation(200_000, 200, workers=2),
}
_MODELS: dict[str, AssessedStock] = {}


def _model(stock: Path, **keys: object) -> AssessedStock:
    return _MODELS.setdefault(str(keys), AssessedStock(path=stock, **keys))


def floor() -> float:
    """Nanoseconds that `numpy.exp` takes for the ages of one replicate-year, in cache."""
    values = -np.random.default_rng(0).random((AGES, 500))
    out = np.empty_like(values)
    return min(timeit.repeat(lambda: np.exp(values, out=out), number=200, repeat=25)) / 200 / 500 * 1e9


def main(name: str, scale: str, engine: str = "numba", repeats: str = "20") -> None:
    if engine == "numpy":
        for kernel in ("baranov", "weigh", "solve_f"):
            setattr(kernels, kernel, getattr(numpy_reference, kernel))
    with tempfile.TemporaryDirectory() as folder:
        write_stock(stock := Path(folder) / "stock.csv")
        JOBS[name](stock, min(float(scale), 0.005))  # imports, set-up and compiled kernels
        times: list[float] = []
        floors = [floor()]
        while (
            len(times) < int(repeats) and sum(times) < 30
        ):  # the best of several, as other programs only ever slow a run
            start = time.perf_counter()
            size = JOBS[name](stock, float(scale))
            times.append(time.perf_counter() - start)
            floors.append(floor())
    print(json.dumps({"seconds": min(times), "size": size, "floor": min(floors)}))


if __name__ == "__main__":
    main(*sys.argv[1:])
