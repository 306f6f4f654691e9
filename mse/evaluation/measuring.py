"""Runs candidates and reduces their trajectories chunk by chunk, so that memory stays flat."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.engine.lanes import Chunk
from mse.engine.loop import borrowed_run
from mse.engine.trajectories import Trajectories
from mse.evaluation.intervals import Kind, Sample, Tally
from mse.evaluation.parallel.workers import Workers
from mse.evaluation.settings import Measure
from mse.evaluation.statistics import Pooled, WorstYear

POOLED_VALUES = 500_000  # replicate-years of a run behind its medians, so that memory stays flat


class Reduced(NamedTuple):
    """What is left of a chunk. Arrays end in (candidates, replicates), or in (candidates,) once summed."""

    positions: Sequence[int]
    replicates: range
    tallies: dict[str, Tally]
    paired: dict[str, Array]  # each replicate's value, of the statistics whose differences are wanted
    sums: dict[str, Array]  # of each variable, by year
    events: dict[str, Array]  # years, and replicates, in which each happened
    kept: dict[str, Array]  # trajectories
    used: set[str]  # what the advice depended on
    samples: dict[str, Array]  # of the statistics that are medians: (years, replicates, candidates)


class Measured:
    """The running totals of a run, with candidates in their given order.

    Args:
        candidates: How many there are.
        pairs: The positions of each two candidates whose difference is wanted.
        paired: The statistics in which it is wanted.
    """

    def __init__(self, candidates: int, pairs: Sequence[tuple[int, int]] = (), paired: Sequence[str] = ()) -> None:
        self.candidates = candidates
        self.pairs = np.array(pairs, int)
        self.paired = paired if pairs else ()
        self.statistics: dict[str, Any] = {}  # a Tally or a Sample
        self.differences: dict[str, Tally] = {}  # one value a pair
        self.sums: list[dict[str, Array]] = [defaultdict(int) for _ in range(candidates)]  # type: ignore[arg-type]
        self.events: list[dict[str, Array]] = [defaultdict(int) for _ in range(candidates)]  # type: ignore[arg-type]
        self.kept: list[dict[str, list[Array]]] = [defaultdict(list) for _ in range(candidates)]
        self.used: list[set[str]] = [set() for _ in range(candidates)]

    def trajectories(self, position: int) -> dict[str, Array]:
        """One candidate's kept replicates of each variable, (years, replicates)."""
        return {name: np.hstack(parts) for name, parts in self.kept[position].items()}

    def add(self, parts: list[Reduced]) -> None:
        """One range of replicates, for all candidates."""
        order = np.argsort(np.concatenate([part.positions for part in parts]))

        def joined(values: Iterable[Array]) -> Array:
            return np.concatenate(list(values), axis=-1)[..., order]

        for name, first in parts[0].tallies.items():
            mean = joined(part.tallies[name].mean for part in parts)
            squares = joined(part.tallies[name].squares for part in parts)
            self.statistics[name] = first._replace(mean=mean, squares=squares).after(self.statistics.get(name))
        for name in parts[0].samples:
            sample = Sample((joined(part.samples[name] for part in parts),))
            self.statistics[name] = sample.after(self.statistics.get(name))
        for name in parts[0].paired:
            values = np.concatenate([part.paired[name] for part in parts])[order]  # (candidates, replicates)
            one, other = values[self.pairs.T]
            self.differences[name] = Tally.of("mean", one - other).after(self.differences.get(name))
        for part in parts:
            for column, position in enumerate(part.positions):
                self._add_records(part, column, position)

    def _add_records(self, part: Reduced, column: int, position: int) -> None:
        for name, values in part.sums.items():
            self.sums[position][name] = self.sums[position][name] + values[:, column]
        for name, values in part.events.items():
            self.events[position][name] = self.events[position][name] + values[:, column]
        for name, values in part.kept.items():
            self.kept[position][name].append(values[:, column])
        self.used[position] |= part.used


def measure(
    into: Measured,
    chunks: Sequence[Chunk],
    measures: Mapping[str, Measure],
    workers: Workers,
    keep: int | None = None,
    progress: Callable[[int], None] = lambda lanes: None,
) -> Measured:
    """Run the chunks, and add them to the totals in their order, so that any workers give the same bits.

    Args:
        into: The totals, which are also returned.
        chunks: As `plan` gives them: all those of one range of replicates stand together.
        measures: The statistics, by name.
        workers: Where the chunks are run.
        keep: How many replicates' trajectories to store. With None, yearly means and events are left out too.
        progress: Is told the work of each chunk that ends.
    """

    def results() -> Iterator[Reduced]:
        parts = workers.map(partial(_reduce, measures=measures, paired=into.paired, keep=keep), chunks)
        for chunk, part in zip(chunks, parts, strict=True):
            progress(chunk.lanes * chunk.candidates[0].scenario.estimator.effort)
            yield part

    for _, parts in groupby(results(), key=lambda part: part.replicates):
        into.add(list(parts))
    return into


def _reduce(chunk: Chunk, **wanted: Any) -> Reduced:
    with borrowed_run(chunk) as run:
        return _reduced(chunk, run, **wanted)


def _reduced(
    chunk: Chunk, run: Trajectories, measures: Mapping[str, Measure], paired: Sequence[str], keep: int | None
) -> Reduced:
    def split(values: Array) -> Array:
        """(…, lanes) as (…, candidates, replicates)."""
        return values.reshape(*values.shape[:-1], len(chunk.candidates), len(chunk.replicates))

    reduced = Reduced(
        chunk.positions, chunk.replicates, tallies={}, paired={}, sums={}, events={}, kept={}, used=run.used, samples={}
    )
    windows = {window: run.window(*window) for window in {window for _, window in measures.values()}}
    for name, (statistic, window) in measures.items():
        outcome = statistic(windows[window])
        if isinstance(outcome, Pooled):
            room = POOLED_VALUES // chunk.years - chunk.replicates.start  # in replicates
            if room > 0:
                reduced.samples[name] = split(outcome.values)[..., :room].swapaxes(1, 2).copy()
            continue
        kind, values = _sample(name, outcome, windows[window])
        reduced.tallies[name] = Tally.of(kind, split(values))
        if name in paired and kind != "worst year":
            reduced.paired[name] = split(values).astype(float)
    if keep is not None:
        for name, values in (run.variables | {"below_blim": run.ssb < run.points.blim}).items():
            reduced.sums[name] = split(values).sum(axis=-1)
            if chunk.replicates.start < keep:
                reduced.kept[name] = split(values)[..., : keep - chunk.replicates.start].copy()
        for name, happened in run.events.items():
            years = split(_count(happened))
            reduced.events[name] = np.array([years.sum(axis=-1), (years > 0).sum(axis=-1)])
    return reduced


def _sample(name: str, values: Array | WorstYear, run: Trajectories) -> tuple[Kind, Array]:
    if isinstance(values, WorstYear):
        return "worst year", values.happened
    values = np.asarray(values)
    if values.dtype == bool and values.shape == (run.years, run.lanes):
        return "share", _count(values) / run.years
    if values.shape != (run.lanes,):
        raise InputError(f"Statistic {name} gave shape {values.shape}. It should give one value a lane: use axis=0.")
    if not np.isfinite(values).all():
        raise InputError(f"Statistic {name} gave NaN or infinity for some replicates.")
    return ("share" if values.dtype == bool else "mean"), values


def _count(happened: Array) -> Array:
    return happened.view(np.uint8).sum(axis=0, dtype=np.uint16)  # much faster than summing booleans
