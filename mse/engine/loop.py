"""The one loop: each year observe, advise and implement; each season solve for F, fish and advance."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from math import prod
from threading import Event
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.noise import Noise
from mse.engine.lanes import Candidate, Chunk
from mse.engine.manager import Manager, Watch
from mse.engine.scenario import Scenario
from mse.engine.trajectories import Trajectories
from mse.management.points import ReferencePoints
from mse.observation.record import ObservationRecord
from mse.population.fishing import Exposed, Fished, Order, Year
from mse.population.model import Conditions, OperatingModel, S
from mse.population.shapes import Checked

abandoned: ContextVar[Event | None] = ContextVar("abandoned", default=None)  # Ctrl-C reaches no thread but the first
_spare_memory: list[Array] = []  # one block for each thread that has run a chunk


@contextmanager
def borrowed_run(chunk: Chunk) -> Iterator[Trajectories]:
    """A run whose arrays last only for the `with` block. New memory for each chunk would cost a tenth of the time."""
    # glibc keeps freed memory up to the size of the largest block that it has freed. Without such a block it hands
    # each year's arrays back to the system, and faulting them in again can take longer than the arithmetic.
    np.empty(31 << 20, np.uint8)
    try:
        memory = _spare_memory.pop()
    except IndexError:
        memory = np.empty(0)

    def allocate(shape: tuple[int, ...]) -> Array:
        nonlocal memory
        memory = memory if memory.size >= prod(shape) else np.empty(prod(shape))
        return memory[: prod(shape)].reshape(shape)

    yield run_chunk(chunk, allocate)
    _spare_memory.append(memory)


def run_quietly(candidate: Candidate, years: int, lanes: int = 1, watch: Watch | None = None) -> Trajectories:
    """One candidate without any noise."""
    return run_chunk(Chunk([candidate], [0], range(lanes), years, seed=None), watch=watch)


def run_chunk(
    chunk: Chunk, allocate: Callable[[tuple[int, ...]], Array] = np.empty, watch: Watch | None = None
) -> Trajectories:
    """Run the management loop over all of a chunk's years, in all its lanes at once.

    Args:
        chunk: The candidates, replicates and years.
        allocate: Gives the memory for the true totals, from their shape.
        watch: Is called at each advice, with what management believed and what it advised.
    """
    scenario, streams = chunk.scenario, chunk.streams()
    model, release, shocks = scenario.model, scenario.release, scenario.shocks
    checked = Checked(model)
    gear = model.settings(scenario.gear)
    now = Conditions(gear=gear, lanes=chunk.lanes, noise=Noise(streams), release_delay=release.delay)

    # The record of observations fills in the true totals. The run's own are their rows after the history.
    totals = allocate((len(Year.VARIABLES), len(model.past) + chunk.years, chunk.lanes))
    record = Trajectories(chunk.years, chunk.lanes, _own_points(chunk, now.noise))
    record.variables.update(zip(Year.VARIABLES, totals[:, len(model.past) :], strict=True))
    manager = Manager(chunk, record, totals, checked.history_by_replicate(now), watch)
    state, last_year = checked.start(now), model.past[-1]

    for year in range(1, chunk.years + 1):
        _stop_if_abandoned()
        noise, released = Noise(streams, year - 1), release.in_year(year)
        now = replace(now, year=year, noise=noise, released=released, warming=shocks.warming(year))

        # 1. The operating model on 1 January, after any shock
        state, struck = shocks.strike(state, year, noise)
        record.flag(year, "shock", struck)
        exposed = shocks.changed(checked.expose(state, 0, now), year)

        # 2. Observation
        manager.observations.on_1_january(exposed)
        _check(chunk, record, year, "biomass")  # before a rule is blamed for it

        # 3. The management procedure: assessment, forecast, rule and limits
        orders = manager.orders(year, _ProjectedSeasons(model, state, exposed.as_assumed, last_year, now))

        # 4. Implementation and fishing, season by season
        implementation_error = scenario.implementation.error(noise)
        seasons: list[Fished] = []
        for season, order in enumerate(orders):
            if season:
                exposed = shocks.changed(checked.expose(state, season, now), year)
            f_so_far = sum(fished.f for fished in seasons)
            f, flags = _implement(scenario, order, exposed, implementation_error, f_so_far)
            record.flag(year, "fishery", flags)
            seasons.append(exposed.fish(f))
            state = checked.advance(state, season, seasons[-1], now)

        # 5. The catch reports, and the surveys made during the year
        last_year = Year(seasons)
        manager.observations.after_fishing(last_year)
        _store_extras(chunk, record, year, last_year, manager.observations)
        if "releases" in model.features:
            record.store(year, "release_cost", released * release.unit_cost)
        _check(chunk, record, year, "ssb", "catch")
    return record


def _stop_if_abandoned() -> None:
    ended = abandoned.get()
    if ended and ended.is_set():
        raise CancelledError


def _store_extras(chunk: Chunk, record: Trajectories, year: int, fished: Year, observations: ObservationRecord) -> None:
    if "ages" in chunk.extras:
        for age, numbers in enumerate(fished[0].exposed.numbers, chunk.scenario.model.conditioning.first_age()):
            record.store(year, f"numbers_{age}", numbers)
    if "z" in chunk.extras:
        record.store(year, "z", fished.value("z"))
    if "indices" in chunk.extras:
        for name, index in observations.latest_indices().items():
            record.store(year, f"index {name}", index)


def _implement(
    scenario: Scenario, order: Order, exposed: Exposed, error: Lanes, f_so_far: Lanes
) -> tuple[Array, dict[str, Array]]:
    """The F that the fleet exerts under an order, and where a cap held it back."""
    f_cap, effort_cap = scenario.advice.f_cap, scenario.implementation.effort_cap
    if order.kind == "leave":  # the error is in the effort, not in the biomass left
        f, short = exposed.f_for(order, f_cap)
        f, capped = exposed.f_for(Order("f", f * error), f_cap)
        capped |= short
    else:
        f, capped = exposed.f_for(Order(order.kind, order.amount * error), f_cap)
    if effort_cap is None:
        return f, {"F cap": capped}
    allowed = np.maximum(effort_cap - f_so_far, 0)
    return np.minimum(f, allowed), {"F cap": capped & (f <= allowed), "effort cap": f > allowed}


class _ProjectedSeasons(Sequence[Exposed]):
    """Each season of this year, as it would be if the earlier ones were fished as last year. Few rules ask for all."""

    def __init__(self, model: OperatingModel[S], state: S, first: Exposed, last_year: Year, now: Conditions) -> None:
        self.model, self.last_year, self.now = model, last_year, now
        self.seasons = [first]  # as far as they have been projected
        self.state = state  # at the start of the last of those

    def __len__(self) -> int:
        return len(self.model.seasons)

    def __getitem__(self, index: Any) -> Any:
        needed = 1 if index == 0 else len(self)
        for season in range(len(self.seasons), needed):
            fished = self.seasons[-1].fish(self.last_year[season - 1].f)
            self.state = Checked(self.model).advance(self.state, season - 1, fished, self.now)
            self.seasons.append(Checked(self.model).expose(self.state, season, self.now))
        return self.seasons[index]


def _own_points(chunk: Chunk, noise: Noise) -> ReferencePoints:
    """The reference points, with F_msy and B_msy from each replicate's own curve and selection."""
    points = chunk.points
    if points.msy_by_draw is None:
        return points
    f_msy, b_msy = points.msy_by_draw[:, noise.past(points.msy_by_draw.shape[1])]
    return replace(points, f_msy=f_msy, b_msy=b_msy)


def _check(chunk: Chunk, record: Trajectories, year: int, *variables: str) -> None:
    """Stop at the first negative or NaN total, and name the model that gave it."""
    for variable in variables:
        values = record.variables[variable][year - 1]
        if not values.min() >= 0:  # nor is NaN
            lane = int(np.argmin(values >= 0))
            raise InputError(
                f"Model {chunk.scenario.model_name} gave {variable}={values[lane]} in year {year}, "
                f"replicate {chunk.identify(lane)[1]}. Check its parameters."
            )
