"""One season of fishing: what is exposed, the F that meets an order, and what that F takes."""

from collections.abc import Callable, Sequence
from contextvars import ContextVar
from dataclasses import dataclass, replace
from operator import attrgetter, methodcaller
from typing import Literal, NamedTuple

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.caching import cached_property
from mse.base.errors import InputError
from mse.population import kernels

F_CAP = 5.0  # the default for the highest F of one season
TABLES = (  # the fields of `Exposed` that vary by age
    *("m", "selection", "weight", "catch_weight", "landed_weight", "landed_fraction", "spawner_weight"),
    *("f_before_spawning", "m_before_spawning", "length"),
)
# The replicates of the run, while a model's own code is running. Outside that, the framework widens a stock for
# candidates and forecast draws by repeating its lanes, so a table may be as wide as any divisor of the lanes.
allowed_replicates: ContextVar[int | None] = ContextVar("allowed_replicates", default=None)


def check_table(shape: tuple[int, ...], ages: int, lanes: int, name: str = "a table") -> None:
    """Raise `InputError` unless this is the shape of a table that `Exposed` takes."""
    if shape in ((), (ages,), (ages, 1), (ages, lanes)):
        return
    width = shape[1] if len(shape) == 2 and shape[0] == ages else 0
    if width and lanes % width == 0 and allowed_replicates.get() in (None, width):
        return
    raise InputError(
        f"The model gave {name} of shape {shape} for {ages} ages and {lanes} lanes. "
        "It should be (ages, lanes), (ages, 1), (ages,) or one number."
    )


class Order(NamedTuple):
    """What a season's fishery is to do: exert an F, take a catch or landings, or leave a biomass."""

    kind: Literal["f", "catch", "landings", "leave"]
    amount: Lanes  # one number, or (lanes,): this season's F, or tonnes of catch, of landings or of SSB to leave


@dataclass(frozen=True, kw_only=True)
class Exposed:
    """The stock at the start of a season. Tables are (ages, lanes), (ages, 1), (ages,) or one number.

    A row is one cohort for the whole year, and row 0 holds the year's recruits. A table that comes from
    `now.noise.by_replicate` may also be (ages, replicates): all candidates then share it.

    F at age is F × `selection`, and the framework never rescales the selection. So its scale says what F means, in
    rules, reference points and results alike. Give it a mean of 1 over `Conditioning.fbar_rows` and F is Fbar, as for
    an assessed stock. Give it a highest value of 1 and F is apical, or fully selected, as for `life_history`.
    The seasons' F add up to the year's.
    """

    numbers: Array  # thousands, always (ages, lanes)
    m: Lanes  # natural mortality over this season
    selection: Lanes  # F at age for an F of 1
    weight: Lanes  # kg in the stock
    catch_weight: Lanes | None = None  # kg in the catch; the stock's by default
    landed_weight: Lanes | None = None  # kg landed for each fish caught; all is landed by default
    landed_fraction: Lanes = 1.0  # of the fish caught, by number
    spawner_weight: Lanes | None = None  # maturity × kg; given in the spawning season only
    f_before_spawning: Lanes = 0.0  # a share of this season's F
    m_before_spawning: Lanes = 0.0  # and of its M
    next_recruits: Lanes = 0.0  # thousands that join next year, where they will spawn at once
    plus_group: bool = False  # the last row keeps its survivors; otherwise they die
    length: Lanes | None = None  # cm
    unchanged: "Exposed | None" = None  # where the truth has changed unknown to management

    @property
    def as_assumed(self) -> "Exposed":
        """The stock without the changes that management does not know of."""
        return self.unchanged or self

    def table(self, values: Lanes | None) -> Array:
        """`values` as (ages, lanes) or (ages, 1)."""
        table, lanes = self._narrow(values), self.numbers.shape[1]
        return table if table.shape[1] in (1, lanes) else np.tile(table, lanes // table.shape[1])

    def _narrow(self, values: Lanes | None) -> Array:
        """`values` as the kernels take them. They do not check shapes, so this does."""
        ages, lanes = self.numbers.shape
        table = np.asarray(values, dtype=float)
        check_table(table.shape, ages, lanes)
        if table.ndim == 0:
            table = table.repeat(ages)
        if table.ndim == 1:
            table = table[:, None]
        return table if table.flags.carray else table.copy()

    def weigh(self, numbers: Array, weight: Lanes | None) -> Array:
        """Σ numbers · weight over the ages: tonnes by lane, from thousands and kg."""
        return kernels.weigh(self._narrow(numbers), self._narrow(weight))

    def selection_shifted(self, years: Lanes) -> Array:
        """Each age takes the selection of a fish `years` younger, by linear interpolation between the ages.

        Selection is 0 a year before the first age, and level after the last. `years` is one number, or one a lane.
        """
        selection = self.table(self.selection)
        ages = len(selection)
        lanes = max(selection.shape[1], np.size(years))
        padded = np.broadcast_to(np.concatenate([0 * selection[:1], selection]), (ages + 1, lanes))
        position = np.clip(np.arange(1, ages + 1)[:, None] - years, 0, ages)  # among the rows of `padded`
        position = np.broadcast_to(position, (ages, lanes))
        below = np.minimum(position.astype(int), ages - 1)
        lower = np.take_along_axis(padded, below, axis=0)
        upper = np.take_along_axis(padded, below + 1, axis=0)
        return lower + (upper - lower) * (position - below)

    def weight_of(self, kind: str) -> Lanes:
        """kg that a fish caught adds to the `catch` or to the `landings`."""
        if kind == "landings" and self.landed_weight is not None:
            return self.landed_weight
        return self.weight if self.catch_weight is None else self.catch_weight

    @cached_property
    def biomass(self) -> Array:
        """Tonnes at the start of the season, by lane."""
        return self.weigh(self.numbers, self.weight)

    def ssb(self, f: Lanes) -> Array:
        """Spawning biomass (t) by lane, if this season is fished at `f`.

        SSB = Σ N · exp(−f · selection · f_before_spawning − M · m_before_spawning) · spawner_weight
        """
        return self._ssb_without_fishing if _is(self.f_before_spawning, 0) else self._ssb(f)

    @cached_property
    def _ssb_without_fishing(self) -> Array:
        if _is(self.m_before_spawning, 0):
            return self.weigh(self.numbers, self.spawner_weight)
        return self._ssb(0.0)

    def _ssb(self, f: Lanes) -> Array:
        m = self.table(self.m) * self.table(self.m_before_spawning)
        selection = self.table(self.selection) * self.table(self.f_before_spawning)
        spawners, _ = kernels.baranov(self.table(self.numbers), m, selection, self._lanes(f))
        return self.weigh(spawners, self.spawner_weight)

    def fish(self, f: Lanes) -> "Fished":
        """The outcome of a season at this F: one number, or one a lane."""
        f = self._lanes(f)
        survivors, caught = kernels.baranov(*map(self._narrow, (self.numbers, self.m, self.selection)), f)
        return Fished(self, f, survivors, caught)

    def f_for(self, order: Order, cap: float = F_CAP) -> tuple[Array, Array]:
        """The F that meets an order, at most `cap`, and whether the cap held it back. Both are (lanes,)."""
        amount = self._lanes(order.amount)
        if order.kind == "f":
            return np.minimum(amount, cap), amount > cap
        if order.kind == "leave":
            tables = self._until_spawning()
        else:
            tables = list(map(self._narrow, (self.numbers, self.m, self.selection, self.weight_of(order.kind))))
        return kernels.solve_f(*tables, amount, order.kind == "leave", float(cap))

    @staticmethod
    def mean_tables(years: Sequence["Exposed"]) -> dict[str, Array]:
        """The mean biology of these years. Shares and weights are averaged before their products, as is usual."""

        def stack(table_of: Callable[[Exposed], Lanes | None]) -> Array:
            return np.array(np.broadcast_arrays(*(year.table(table_of(year)) for year in years)))

        def mean_product(factor: Array, product: Array, least: float = 1e-12) -> Array:
            """The mean factor, times the mean of the other one in those years in which it can be told."""
            is_told = factor > least
            other = np.where(is_told, product, 0) / np.where(is_told, factor, 1)
            mean = factor.mean(axis=0) * other.sum(axis=0) / np.maximum(is_told.sum(axis=0), 1)
            return np.where(is_told.any(axis=0), mean, product.mean(axis=0))

        plain = ("m", "weight", "f_before_spawning", "m_before_spawning", "landed_fraction")
        stacks = {name: stack(attrgetter(name)) for name in plain}
        means = {name: values.mean(axis=0) for name, values in stacks.items()}
        caught = stack(methodcaller("weight_of", "catch"))
        landed = stack(methodcaller("weight_of", "landings"))
        means["landed_weight"] = mean_product(stacks["landed_fraction"], landed)
        if np.all(stacks["landed_fraction"] == 1):  # a model may give its discards by weight alone
            means["catch_weight"] = caught.mean(axis=0)
        else:  # where few are discarded, their weight is lost in the rounding of the others
            discarded = mean_product(1 - stacks["landed_fraction"], caught - landed, least=1e-3)
            means["catch_weight"] = means["landed_weight"] + discarded
        if years[0].spawner_weight is not None:
            means["spawner_weight"] = mean_product(stacks["weight"], stack(attrgetter("spawner_weight")))
        return means

    def _until_spawning(self) -> list[Array]:
        """Numbers, M, selection and weight that give the SSB at the first spawning after this fishery.

        Where that is next year's, next year is taken to be fished at the same F until then.
        """
        if self.spawner_weight is None:
            raise InputError("A biomass to leave can act only in the season in which the stock spawns.")
        numbers, m, selection, weight = map(self.table, (self.numbers, self.m, self.selection, self.spawner_weight))
        m_before = m * self.table(self.m_before_spawning)
        f_before = selection * self.table(self.f_before_spawning)
        if _is(self.f_before_spawning, 1):
            return [numbers, m_before, selection, weight]

        def both_years(now: Array, before_spawning: Array) -> Array:
            """A row for next year's recruits, and then one for each of this year's ages."""
            now = np.concatenate([np.zeros_like(now[:1]), now])
            return now + np.concatenate([before_spawning, before_spawning[-1:]])

        numbers = np.concatenate([self._lanes(self.next_recruits)[None], numbers])
        weight = np.concatenate([weight, weight[-1:] * self.plus_group])
        return [numbers, both_years(m, m_before), both_years(selection, f_before), weight]

    def _lanes(self, values: Lanes) -> Array:
        """`values` as (lanes,), which the kernels take."""
        if isinstance(values, np.ndarray) and values.shape == self.numbers.shape[1:] and values.dtype == float:
            return values if values.flags.carray else values.copy()
        lanes = np.empty(self.numbers.shape[1])
        _set_row(lanes, values, "values")
        return lanes


@dataclass(frozen=True)
class Fished:
    """The outcome of a season, by Baranov's equation. Landings and discards share one Z.

    With F = f · selection and Z = F + M at each age, survivors = N · exp(−Z) and caught = N · F/Z · (1 − exp(−Z)).
    """

    exposed: Exposed
    f: Array  # (lanes,)
    survivors: Array  # thousands, (ages, lanes)
    caught: Array  # likewise

    @cached_property
    def catch(self) -> Array:
        """Tonnes removed, by lane."""
        return self.exposed.weigh(self.caught, self.exposed.weight_of("catch"))

    @cached_property
    def landings(self) -> Array:
        """Tonnes landed, by lane."""
        landed = self.exposed.landed_weight
        return self.catch if landed is None else self.exposed.weigh(self.caught, landed)

    @cached_property
    def ssb(self) -> Array:
        """Spawning biomass (t) by lane. It exists in the spawning season only."""
        stock = self.exposed
        if _is(stock.f_before_spawning, 1) and _is(stock.m_before_spawning, 1):
            return stock.weigh(self.survivors, stock.spawner_weight)
        return stock.ssb(self.f)

    @property
    def mean_biomass(self) -> Array:
        """Tonnes in the sea, averaged over the season: Σ N · (1 − exp(−Z)) ÷ Z · weight. Needs M above 0."""
        stock = self.exposed
        z = stock.table(stock.selection) * self.f + stock.table(stock.m)
        return stock.weigh((stock.numbers - self.survivors) / z, stock.weight)

    @property
    def z(self) -> Array:
        """Total mortality over the season, averaged over the ages by their biomass."""
        stock = self.exposed
        return kernels.mean_z(*map(stock._narrow, (stock.numbers, stock.m, stock.selection, stock.weight)), self.f)

    def aged(self, recruits: Lanes) -> Array:
        """Next year's numbers: the survivors one age up, and the recruits (one number, or one a lane) below them."""
        numbers = np.empty_like(self.survivors)
        _set_row(numbers[0], recruits, "recruits")
        numbers[1:] = self.survivors[:-1]
        if self.exposed.plus_group:
            numbers[-1] += self.survivors[-1]
        return numbers


class Year(tuple[Fished, ...]):
    """The seasons of one year, each a `Fished`."""

    VARIABLES = ("ssb", "catch", "landings", "f", "recruits", "biomass")

    def tiled(self, copies: int) -> "Year":
        """With its lanes repeated for each of so many candidates."""
        if copies == 1:
            return self
        seasons = []
        for season in self:
            wider = replace(season.exposed, numbers=np.tile(season.exposed.numbers, copies))
            seasons.append(wider.fish(np.tile(season.f, copies)))
        return Year(seasons)

    def value(self, variable: str) -> Array:
        """One of `VARIABLES` by lane, or any other attribute of `Fished` summed over the seasons."""
        if variable == "ssb":
            return next(season.ssb for season in self if season.exposed.spawner_weight is not None)
        if variable == "recruits":
            return self[0].exposed.numbers[0]
        if variable == "biomass":
            return self[0].exposed.biomass
        total = getattr(self[0], variable)
        for season in self[1:]:
            total = total + getattr(season, variable)
        return total


def _set_row(row: Array, values: Lanes, name: str) -> None:
    try:
        row[:] = values
    except ValueError:
        raise InputError(
            f"The model gave {name} of shape {np.shape(values)} for {len(row)} lanes. "
            "It should be one number, or (lanes,)."
        ) from None


def _is(values: Lanes, number: float) -> bool:
    """Whether all the values are this number."""
    return values == number if isinstance(values, float) else bool(np.all(values == number))
