"""Candidates × replicates, cut into cache-sized chunks of lanes."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from math import ceil
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mse.base.arrays import read_only
from mse.base.noise import BLOCK, Streams
from mse.engine.scenario import STAGES, Scenario
from mse.management.points import UNSTATED, ReferencePoints

CHUNK_LANES = 8000
CHUNK_VALUES = 32_000_000  # 256 MB: holds a chunk down where years or ages are many
STACKED = ("rule", "limits", "gear", "release")  # stages whose floats may differ from lane to lane

T = TypeVar("T")


class Candidate(NamedTuple):
    """A scenario whose rule has all its parameters, and the reference points that it is judged by."""

    scenario: Scenario
    points: ReferencePoints


def effort(scenarios: Iterable[Scenario]) -> int:
    """The work of one replicate of each, in which progress is counted."""
    return sum(scenario.estimator.effort for scenario in scenarios)


@dataclass(frozen=True)
class Chunk:
    """Some replicates of some candidates that differ only in floats. Lanes run candidate by candidate."""

    candidates: Sequence[Candidate]
    positions: Sequence[int]  # of the candidates in the whole run
    replicates: range
    years: int
    seed: int | str | None  # None: no noise at all
    extras: tuple[str, ...] = ()  # to record: `ages`, `z`, the estimator's `errors`, each survey's `indices`

    @property
    def lanes(self) -> int:
        """Candidates × replicates."""
        return len(self.candidates) * len(self.replicates)

    @cached_property
    def scenario(self) -> Scenario:
        """The candidates as one scenario, with one value a lane wherever they differ."""
        scenario = copy(self.candidates[0].scenario)
        for stage in STACKED:
            vars(scenario)[stage] = self._stack([getattr(each.scenario, stage) for each in self.candidates])
        return scenario

    @cached_property
    def points(self) -> ReferencePoints:
        """The candidates' reference points, with one value a lane wherever they differ."""
        return self._stack([candidate.points for candidate in self.candidates])

    def streams(self) -> Streams:
        """The noise of these replicates, which all the candidates share."""
        return Streams(self.seed, self.replicates, self.years, len(self.candidates))

    def identify(self, lane: int) -> tuple[str, int]:
        """A lane's rule, and its replicate counted from 1."""
        candidate, replicate = divmod(lane, len(self.replicates))
        return self.candidates[candidate].scenario.rule_name, self.replicates[replicate] + 1

    def _stack(self, parts: list[T]) -> T:
        """One part for all the candidates, in which a float that differs has one value a lane."""
        stacked = copy(parts[0])  # not a new instance: each part was validated, and arrays would not pass
        vars(stacked).clear()
        for name, first in _values(parts[0]).items():
            values = [getattr(part, name) for part in parts]
            differs = isinstance(first, float) and len(set(values)) > 1
            vars(stacked)[name] = read_only(np.repeat(values, len(self.replicates))) if differs else first
        return stacked


def plan(
    candidates: Sequence[Candidate],
    replicates: int,
    years: int,
    seed: int | str | None,
    lanes: int | None = None,
    extras: tuple[str, ...] = (),
) -> Iterator[Chunk]:
    """Every chunk of a run. All candidates finish one range of replicates before the next begins.

    Args:
        candidates: Those that differ only in floats share chunks.
        replicates: Of each candidate.
        years: To project.
        seed: Of the noise; None for none.
        lanes: The most in a chunk, in place of `CHUNK_LANES`.
        extras: What to record beside the usual totals, as in `Chunk`.
    """
    groups = defaultdict(list)  # the positions of the candidates that can share a chunk
    for position, candidate in enumerate(candidates):
        groups[_structure(candidate)].append(position)

    if not lanes:  # wider chunks spend less on Python, where there are still enough to share out
        is_large = len(candidates) * replicates >= 8 * CHUNK_LANES
        lanes = 2 * CHUNK_LANES if is_large else CHUNK_LANES
    scenarios = [candidates[positions[0]].scenario for positions in groups.values()]
    lanes = _affordable(lanes, scenarios, years, keeps_ages="ages" in extras)

    # A chunk is wide in candidates rather than in replicates, because candidates share their noise.
    fewest_candidates = min(len(positions) for positions in groups.values())
    blocks_per_chunk = max(1, lanes // (BLOCK * fewest_candidates))
    replicates_per_chunk = min(replicates, lanes, blocks_per_chunk * BLOCK)
    candidates_per_chunk = max(1, lanes // replicates_per_chunk)

    for first in range(0, replicates, replicates_per_chunk):
        chunk_replicates = range(first, min(first + replicates_per_chunk, replicates))
        for positions in groups.values():
            chunks = ceil(len(positions) / candidates_per_chunk)
            for part in np.array_split(positions, chunks):
                members = [candidates[position] for position in part]
                yield Chunk(members, part.tolist(), chunk_replicates, years, seed, extras)


def _affordable(lanes: int, scenarios: Sequence[Scenario], years: int, keeps_ages: bool) -> int:
    """Fewer lanes if a chunk would take too much memory, or so long that the workers could not share the run."""
    largest = max(_values_a_lane(scenario, years, keeps_ages) for scenario in scenarios)
    slowest = max(scenario.estimator.effort for scenario in scenarios)
    within_memory = CHUNK_VALUES // largest
    within_time = max(lanes // slowest, BLOCK // 2)
    return max(1, min(lanes, within_memory, within_time))


def _values_a_lane(scenario: Scenario, years: int, keeps_ages: bool) -> int:
    """About how many numbers a lane holds at once."""
    model, forecast = scenario.model, scenario.forecast
    ages, rows = len(model.past[-1][0].caught), len(model.past) + years
    by_year = 16 * rows  # the truth, what is observed of it, and the noise in both
    holds_ages = scenario.samples_ages or keeps_ages or scenario.observation.series_models(model)
    at_age = 4 * rows * ages if holds_ages else 0  # the survey and the catch, and the noise in each
    years_in_hand = 2 * scenario.advice.lag + forecast.years_back + 3  # the recent ones, and those of a forecast
    copies = 1 + (forecast.draws or 0) // 3  # a stochastic forecast repeats only its own part of those
    working = 12 * ages * len(model.seasons) * years_in_hand * copies
    return by_year + at_age + working + scenario.estimator.values_a_lane(ages, rows)


def _structure(candidate: Candidate) -> Hashable:
    """What candidates must share if they are to share a chunk."""
    scenario = candidate.scenario
    points = replace(candidate.points, target_basis=UNSTATED)  # words for the reader
    stacked = [*(getattr(scenario, stage) for stage in STACKED), points]
    return (
        *(id(getattr(scenario, stage)) for stage in STAGES if stage not in STACKED),
        *((type(part), *map(_mask, _values(part).values())) for part in stacked),
    )


def _mask(value: Any) -> Hashable:
    """Equal for two values that can share a chunk: any two floats, and otherwise only the same value."""
    if isinstance(value, float):
        return float
    return repr(value) if isinstance(value, int | str | tuple | None) else id(value)


def _values(part: Any) -> dict[str, Any]:
    """Its fields and any attribute derived from them, but not what it has merely cached."""
    kind = type(part)
    return {
        name: value for name, value in vars(part).items() if not isinstance(getattr(kind, name, 0), cached_property)
    }
