"""`make bench` prints the tables of docs/performance.md. `python -m benchmarks.run rates waiting` prints some of them.

It takes North Sea plaice and cod from the folder `shared` beside the checkout, and without that the example stocks.
"""

import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
import timeit
from contextlib import suppress
from functools import cache
from io import BytesIO
from pathlib import Path

import numpy as np
import psutil
from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

from benchmarks import cluster, guarantee
from mse.base.compiled.elementary import exp_of

ROOT, FIRST_RELEASE = Path(__file__).parents[1], "1ce8c46"
SCRATCH = tempfile.TemporaryDirectory()
RATES = {
    "plain": "Plain: `ices_msy`, perfect knowledge",
    "varied": "With resampled biology, a mixture of curves and implementation error",
    "shortcut": "With `estimator=shortcut advice=ices`",
    "gulf": "Gulf cod",
    "cohort": "`estimator=cohort observation=survey advice=ices`",
}


@cache
def plaice() -> str:
    real = ROOT.parent / "shared/data/flstock/ple4"
    return str(real if real.exists() else ROOT / "examples/at_age.csv")


@cache
def cod() -> str:
    if (real := ROOT.parent / "shared/data/sam/cod-nsea-2021").exists():
        return str(real)
    watched("-m", "mse", "assess", str(ROOT / "examples/simulated"), "model.fbar_ages=[3,6]", f"out={SCRATCH.name}/fit")
    return f"{SCRATCH.name}/fit"


@cache
def first_release() -> str:
    """A folder with its packages."""
    archive = subprocess.run(["git", "archive", FIRST_RELEASE], cwd=ROOT, check=True, capture_output=True).stdout
    with tarfile.open(fileobj=BytesIO(archive)) as files:
        files.extractall(folder := Path(SCRATCH.name, "first"), filter="data")
    (folder / "conf").rename(folder / "mse_conf")
    return str(folder)


def watched(*words: str, code: str = str(ROOT), weigh: bool = False) -> tuple[bytes, float, float]:
    """What Python prints, its seconds, and with `weigh` its peak megabytes. Shared libraries count once."""
    start, peak, environment = time.perf_counter(), 0, os.environ | {"PYTHONPATH": code}
    with tempfile.TemporaryFile() as printed, tempfile.TemporaryDirectory() as folder:
        process = psutil.Popen([sys.executable, *words], stdout=printed, env=environment, cwd=folder)
        while weigh and process.poll() is None:
            with suppress(psutil.Error):
                memories = (each.memory_full_info() for each in (process, *process.children(recursive=True)))
                peak = max(peak, sum(getattr(each, "pss", each.rss) for each in memories))
            time.sleep(0.5)
        if status := process.wait():
            raise subprocess.CalledProcessError(status, words)
        printed.seek(0)
        return printed.read(), time.perf_counter() - start, peak / 2**20


def job(name: str, scale: float = 1, workers: int = 1, **how: object) -> dict[str, float]:
    path = cod() if name in ("filter", "exact") else plaice()
    printed, _, megabytes = watched(str(ROOT / "benchmarks/jobs.py"), name, path, str(scale), str(workers), **how)
    figures = json.loads(printed)
    return figures | {"rate": figures["size"] / figures["seconds"] / 1e6, "megabytes": megabytes}


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def floor() -> float:
    """Nanoseconds that our own exponential takes for ten ages, in cache."""
    values = -np.random.default_rng(0).random((10, 500))
    return min(timeit.repeat(lambda: exp_of(values), number=200, repeat=25)) / 200 / 500 * 1e9


def rates() -> None:
    features = get_host_cpu_features()
    width = next((bits for name, bits in (("avx512f", 512), ("avx2", 256)) if features.get(name)), 128)
    print(f"\n{get_host_cpu_name()}, with {width}-bit vectors. The floor is {(least := floor()):.1f} ns.")
    heading("Job, on one core", "First release", "Now", "× floor", "Gain")
    for name, title in RATES.items():  # in turns, as a shared machine's speed drifts
        turns = [(job(name, code=first_release())["rate"], job(name)["rate"]) for _ in range(2)]
        then, now = np.max(turns, axis=0)
        row(title, f"{then:.2g}", f"{now:.2g}", f"{1000 / now / least:.0f}", f"{now / then:.1f}")
    for name, title in (("filter", "`estimator=state_space`: the filter"), ("exact", "An exact refit")):
        each = 1 / job(name)["rate"]
        row(title, "", f"{each:.0f} µs", "", "")
    row("EqSim's job", "", f"{(rate := job('eqsim')['rate']):.2g}", f"{1000 / rate / least:.0f}", "")


def cores() -> None:
    heading("Job", "One core, s", "Two, s", "Gain")
    for name, scale, title in (("plain", 12, "The plain run"), ("exact", 8, "Exact refits"), ("study", 1, "A study")):
        one, two = (job(name, scale, workers)["seconds"] for workers in (1, 2))
        row(title, f"{one:.1f}", f"{two:.1f}", f"{one / two:.2f}")
    small, large = (job("plain", scale, weigh=True)["megabytes"] for scale in (1, 10))
    print(f"\nTen times the replicates take the plain run from {small:.0f} to {large:.0f} MB.")


def waiting() -> None:
    heading("Command, on two cores", "First release, s", "Now, s")
    for title, words in {
        "`mse run replicates=10 report=false`": ("run", "replicates=10", "report=false"),
        "The same, with its report": ("run", "replicates=10"),
        "`study=ices_tuning`, with its report": ("optimise", plaice(), "study=ices_tuning"),
    }.items():
        turns = [
            [watched("-m", "mse", *words, code=code)[1] for code in (first_release(), str(ROOT))] for _ in range(3)
        ]
        then, now = np.min(turns, axis=0)
        row(title, f"{then:.1f}", f"{now:.1f}")


def full() -> None:
    from mse.estimators.state_space.fitting import fit
    from mse.readers.detection import read_inputs

    past, _ = read_inputs(cod())
    cold = min(timeit.repeat(lambda: fit(past.inputs(), past.observations.configuration), number=1, repeat=20))
    _, seconds, megabytes = watched("-m", "mse", "optimise", cod(), "study=ices_full", weigh=True)
    heading("Job", "Measured")
    row("A cold fit of the state-space model", f"{cold:.2f} s")
    row("`study=ices_full`, on two cores", f"{seconds:.0f} s, {megabytes:.0f} MB")


SECTIONS = {"rates": rates, "cores": cores, "waiting": waiting, "full": full}
SECTIONS |= {"guarantee": guarantee.main, "cluster": lambda: cluster.main(cod())}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        SECTIONS[section]()
