"""`make bench`: runs each job in a process of its own, and prints the tables of docs/performance.md."""

import json
import subprocess
import sys
import tempfile
import time
import timeit
from contextlib import suppress

import psutil

JOBS = {  # name: (title, target, the scale at which the NumPy reference is timed)
    "eqsim": ("EqSim's job, one core", "10 × floor", 1),
    "one_rule": ("One rule, 200,000 × 200 years, one core", "15 × floor", 0.08),
    "tac": ("TAC rule with the shortcut, 100,000 × 200 years, one core", "30 × floor", 0.01),
    "production": ("Production model every year, 1000 × 50 years", "10 s", 1),
    "study": ("Study of 10,000 trials × 500 × 50 years, two cores", "60 s, 1 GB", 0.02),
}


def footprint(process: psutil.Process) -> int:
    """Bytes in memory. Where the system can tell, a library that processes share is counted once."""
    memory = process.memory_full_info()
    return getattr(memory, "pss", memory.rss)


def watched(*command: str) -> tuple[bytes, float, float]:
    """What it prints, its seconds, and its peak megabytes."""
    start, peak = time.perf_counter(), 0
    with tempfile.TemporaryFile() as printed, psutil.Popen([sys.executable, "-m", *command], stdout=printed) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                peak = max(peak, sum(footprint(each) for each in (process, *process.children(recursive=True))))
            time.sleep(0.5)
        if process.returncode:
            raise subprocess.CalledProcessError(process.returncode, command)
        printed.seek(0)
        return printed.read(), time.perf_counter() - start, peak / 2**20


def job(name: str, scale: float = 1, engine: str = "numba") -> dict[str, float]:
    printed, _, megabytes = watched("benchmarks.jobs", name, str(scale), engine)
    figures = json.loads(printed)
    return figures | {"ns": figures["seconds"] / figures["size"] * 1e9, "megabytes": megabytes}


def with_refits(path: str | None = None) -> None:
    """Whole commands, with their reports. Without a path, the stock is the example."""
    refits = "rule=ices_msy", "observation=assessment", "estimator=state_space", "advice=ices", "years=20"
    with tempfile.TemporaryDirectory() as out:
        if path is None:
            watched("mse", "assess", "examples/simulated", "model.fbar_ages=[3,6]", f"out={(path := f'{out}/stock')}")
        for title, target, words in (
            ("One rule with exact refits, 1000 × 20", "60 s", ("run", path, *refits)),
            ("`study=ices_full`", "600 s, 2 GB", ("optimise", path, "study=ices_full")),
        ):
            _, seconds, megabytes = watched("mse", *words, f"out={out}/{words[0]}")
            row(title, target, f"{seconds:.0f} s, {megabytes:.0f} MB")


def together(*jobs: tuple[str, float]) -> float:
    """Seconds for the slowest of some jobs that start at once. Memory is not watched: that needs a core too."""
    commands = [[sys.executable, "-m", "benchmarks.jobs", name, str(scale), "numba", "1"] for name, scale in jobs]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for command in commands]
    return max(json.loads(process.communicate()[0])["seconds"] for process in processes)


def two_cores() -> None:
    """Beside two unconnected processes with half the work each, which is the most that the machine allows."""
    ways = [("one_rule", 5)], [("two_workers", 5)], [("one_rule", 2.5)] * 2
    one, two, apart = map(min, zip(*([together(*way) for way in ways] for _ in range(3)), strict=True))
    measured = f"{one / two:.2f} ×; two unconnected processes, {one / apart:.2f} ×"
    row("Two workers against one, 1,000,000 × 200 years", "1.7 ×", measured)


def command_seconds(*words: str) -> float:
    times = []
    for _ in range(5):
        with tempfile.TemporaryDirectory() as out:
            start = time.perf_counter()
            subprocess.run([sys.executable, "-m", "mse", *words, f"out={out}"], check=True, stdout=subprocess.DEVNULL)
            times.append(time.perf_counter() - start)
    return min(times)


def cold_fit(path: str = "examples/simulated") -> float:
    """The best of 20, with the parameters' covariance. Give the benchmark another stock's path to time that."""
    from mse.estimators.state_space.fitting import fit
    from mse.readers.detection import read_inputs

    past, _ = read_inputs(path)
    return min(timeit.repeat(lambda: fit(past.inputs(), past.observations.configuration), number=1, repeat=20))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def main() -> None:
    row("Job", "Target", "Seconds", "Million replicate-years a second", "Floor, ns", "× floor", "× NumPy", "Peak MB")
    row(*["---"] * 8)
    done = {}
    for name, (title, target, scale) in JOBS.items():
        ours = done[name] = job(name)
        # At the same size where that is not too slow, so that fixed costs weigh the same in both.
        gain = job(name, scale, "numpy")["ns"] / (ours if scale == 1 else job(name, scale))["ns"]
        speed = f"{ours['seconds']:.2f}", f"{1000 / ours['ns']:.2f}", f"{ours['floor']:.1f}"
        row(title, target, *speed, f"{ours['ns'] / ours['floor']:,.1f}", f"{gain:.1f}", f"{ours['megabytes']:.0f}")
    print()
    row("Check", "Target", "Measured")
    row(*["---"] * 3)
    two_cores()
    for name, what in (("one_rule", "replicates"), ("study", "trials")):
        small, large = job(name, 0.1), done[name]
        measured = (
            f"{large['seconds'] / small['seconds']:.1f} ×; {small['megabytes']:.0f} to {large['megabytes']:.0f} MB"
        )
        row(f"Ten times the {what}", "11 × the time", measured)
    row("A cold fit of the state-space model", "0.2 s", f"{cold_fit(*sys.argv[1:2]):.2f} s")
    with_refits(*sys.argv[1:2])
    row("`mse --help`", "0.5 s", f"{command_seconds('--help'):.2f} s")
    row(
        "A small run of Gulf cod, no report", "3 s", f"{command_seconds('run', 'replicates=100', 'report=false'):.2f} s"
    )


if __name__ == "__main__":
    main()
