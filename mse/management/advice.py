"""What a rule returns, and how that becomes one order a season."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError, unknown
from mse.population.fishing import Order

BySeason = Lanes | Mapping[str, Lanes] | None
CLOSED = Order("f", 0.0)


@dataclass(frozen=True, kw_only=True)
class Advice:
    """An F, a catch (t) or a spawning biomass to leave (t): a number, or one value a lane.

    One value is for the whole year: seasons share an F or a catch equally, and a biomass acts in the
    spawning season. A dict gives values by season, and kinds can then be mixed, as in
    `Advice(catch={"winter": 30_000}, f={"summer": 0.1})`. A season that is not named is closed.
    `flags` says which branch of the rule acted in which lanes; the run counts them.
    """

    f: BySeason = None
    catch: BySeason = None
    leave: BySeason = None
    flags: Mapping[str, Array | bool] = field(default_factory=dict)

    def orders(self, seasons: tuple[str, ...], spawning: str, basis: str) -> list[Order]:
        """One order a season. `basis` is what a catch counts: `catch` or `landings`."""
        orders: dict[str, Order] = {}
        for kind, value in (("f", self.f), (basis, self.catch), ("leave", self.leave)):
            if value is None:
                continue
            if not isinstance(value, Mapping):
                shared = value if len(seasons) == 1 else value / len(seasons)
                value = {spawning: value} if kind == "leave" else dict.fromkeys(seasons, shared)
            for season, amount in value.items():
                if season not in seasons:
                    raise unknown("season", season, seasons)
                if season in orders:
                    raise InputError(f"Advice gives both {orders[season].kind} and {kind} for '{season}'.")
                orders[season] = Order(kind, amount)  # type: ignore[arg-type]
        if not orders:
            raise InputError("Advice needs one of f, catch and leave.")
        return [orders.get(season, CLOSED) for season in seasons]


def is_quota(orders: list[Order], basis: str) -> bool:
    """Whether every open season has a quota."""
    return {order.kind for order in orders if order is not CLOSED} == {basis}


def rescaled(quotas: list[Order], total: Array) -> list[Order]:
    """The same split of another total. Where there was no catch, the open seasons share it equally."""
    open_seasons = sum(quota is not CLOSED for quota in quotas)
    share: Lanes = 1.0
    total_before = sum(quota.amount for quota in quotas)
    orders = []
    for quota in quotas:
        if open_seasons > 1:
            had_catch = total_before > 0
            share = np.where(had_catch, quota.amount / np.where(had_catch, total_before, 1), 1 / open_seasons)
        orders.append(quota if quota is CLOSED else Order(quota.kind, total * share))
    return orders
