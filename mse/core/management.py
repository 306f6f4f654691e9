"""The yearly path from data to orders: estimate → rule → forecast → limits, with its lags."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.arrays import Array, Lanes
from mse.core.advice import CLOSED, Advice
from mse.core.estimation import Evidence
from mse.core.fishing import Exposed, Order
from mse.core.forecast import AgeEstimate, Estimate
from mse.core.lanes import Chunk
from mse.core.observation import Data, Monitor, read_only
from mse.core.rule import Perceived
from mse.core.trajectories import Trajectories
from mse.errors import InputError


class Manager:
    """Management of one chunk of lanes.

    Advice is worked out in the year that it is for, from only those data that the lags allow.
    """

    def __init__(self, chunk: Chunk, record: Trajectories) -> None:
        self.chunk, self.record = chunk, record
        self.scenario = scenario = chunk.scenario
        self.cycle, self.seasons, past = scenario.advice, scenario.model.seasons, scenario.model.past
        spawns = [season.exposed.spawner_weight is not None for season in past[-1]]
        self.spawning_season = self.seasons[spawns.index(True)]
        at_age = "ages" in {*scenario.estimator.needs, *scenario.rule.needs}
        streams = replace(chunk.streams(), years=len(past) + chunk.years)
        self.monitor = Monitor(scenario.observation, past, streams, chunk.lanes, at_age, self.cycle.lag)
        self.advice: list[Order] = []  # as it stands, before banking and borrowing
        self.issued: dict[int, list[Order]] = {}  # by year
        self.tac = None if self.cycle.last_tac is None else np.full(chunk.lanes, self.cycle.last_tac)
        self.quota: Array | None = None
        self.balance: Lanes = 0.0
        self.may_flex: Array | bool = True
        self.memory: Any = None
        self.failed: Array | None = None

    def orders(self, year: int, seasons: Callable[[], Sequence[Exposed]]) -> list[Order]:
        """This year's orders. `seasons` gives the true stock, which only the estimator sees."""
        agreed, limits = self.cycle.agreed, self.scenario.limits
        if year <= len(agreed):
            self.tac = np.full(self.chunk.lanes, agreed[year - 1])
            orders, self.quota = self._split(Advice(catch=self.tac)), self.tac
        else:
            if (year - len(agreed) - 1) % self.scenario.interval == 0:
                self._advise(self._perceive(year, seasons))
            orders = self.advice
            if self.tac is not None and (limits.bank is not None or limits.borrow is not None):
                last = self._last_catch(year - 1) if self.quota is None else self.quota
                self.quota, self.balance, flags = limits.flex(self.tac, self.balance, last, self.may_flex)
                self.record.flag(year, "limits", flags)
                orders = _rescaled(orders, self.quota)
        if self.tac is not None:
            self.record.store(year, "tac", self.tac)
        self.issued[year] = orders
        self.issued.pop(year - self.cycle.lag - 1, None)
        return orders

    def _perceive(self, year: int, seasons: Callable[[], Sequence[Exposed]]) -> Perceived:
        cycle = self.cycle
        data = Data(self.monitor, year - cycle.lag, year - cycle.advice_lag - max(cycle.data_lag, 1))
        return Perceived(
            year=year,
            seasons=self.seasons,
            spawning_season=self.spawning_season,
            last_tac=read_only(
                self._last_catch(min(year - 1, max(data.catch_year, 0))) if self.tac is None else self.tac
            ),
            data=data,
            assess=lambda: self._assess(year, data, seasons),
            basis=cycle.basis,
            f_cap=cycle.f_cap,
        )

    def _last_catch(self, year: int) -> Array:
        return sum(self.monitor.reported(year, self.cycle.basis), np.zeros(self.chunk.lanes))

    def _assess(self, year: int, data: Data, seasons: Callable[[], Sequence[Exposed]]) -> Estimate:
        """Estimate the stock in the last survey year, and carry it forward to `year`."""
        monitor, surveyed = self.monitor, data.survey_year
        exposed = list(seasons() if surveyed == year else (s.exposed for s in monitor.true_year(surveyed)))
        if exposed[0].numbers.shape[1] != self.chunk.lanes:  # the history has one lane
            exposed[0] = replace(exposed[0], numbers=np.repeat(exposed[0].numbers, self.chunk.lanes, 1))
        last_f = [season.f for season in monitor.true_year(surveyed - 1)]
        truth = AgeEstimate(exposed, last_f, monitor.recruits[: surveyed - monitor.first_year + 1])
        evidence = Evidence(data, truth, self.chunk.points, monitor.noise(surveyed), self.memory)
        estimate, self.failed, self.memory = self.scenario.estimator(evidence)
        self.record.used.add("estimator")
        for between in range(surveyed, year):
            if between <= max(data.catch_year, 0):
                orders = [Order("catch", catch) for catch in monitor.reported(between)]
            else:  # not yet reported: assume that the advice was followed
                orders = self.issued[between]
            estimate = estimate.forecast(orders, "catch", self.cycle.f_cap).next_year()
        return estimate

    def _advise(self, stock: Perceived) -> None:
        scenario, basis, self.failed = self.scenario, self.cycle.basis, None
        advice = scenario.rule(stock)
        orders = self._checked(advice, stock.year)
        self.record.flag(stock.year, "rule", advice.flags)
        if scenario.sets_tac:
            orders = self._as_tac(orders, stock)
        elif not scenario.knows_stock and any(order.kind == "leave" for order in orders):
            forecast = stock.estimate.forecast(orders, basis, self.cycle.f_cap)
            orders = [
                Order("f", f) if order.kind == "leave" else order for order, f in zip(orders, forecast.f, strict=True)
            ]
        if scenario.limits.active:
            tac, flags = scenario.limits(self._total(orders), stock)
            self.record.flag(stock.year, "limits", flags)
            orders, self.may_flex = _rescaled(orders, tac), scenario.limits.applies(stock)
        if self.failed is not None:
            self.record.flag(stock.year, "estimator", {"fit failed, last advice repeated": self.failed})
            orders = self._fall_back(orders, stock, self.failed)
        if stock.data.was_read:
            self.record.used.add("observation")
        self.advice = orders
        self.tac = self._total(orders) if self._is_tac(orders) else None

    def _as_tac(self, orders: list[Order], stock: Perceived) -> list[Order]:
        basis = self.cycle.basis
        if self._is_tac(orders):
            return [Order(basis, order.amount) for order in orders]
        taken = stock.estimate.forecast(orders, basis, self.cycle.f_cap).taken
        return [
            order if order.kind == basis else Order(basis, catch) for order, catch in zip(orders, taken, strict=True)
        ]

    def _fall_back(self, orders: list[Order], stock: Perceived, failed: Array) -> list[Order]:
        """In failed lanes, the last advice; at the first advice, the last TAC or the last F."""
        last = self.advice
        if [order.kind for order in last] != [order.kind for order in orders]:
            seasons = zip(orders, self.monitor.true_year(stock.year - 1), strict=True)
            last = [Order(new.kind, old.f if new.kind == "f" else stock.last_tac / len(orders)) for new, old in seasons]
        return [
            Order(new.kind, np.where(failed, old.amount, new.amount)) for new, old in zip(orders, last, strict=True)
        ]

    def _is_tac(self, orders: list[Order]) -> bool:
        """Whether every season has a quota or is closed."""
        quotas = [order.kind == self.cycle.basis for order in orders]
        return any(quotas) and all(quota or order is CLOSED for quota, order in zip(quotas, orders, strict=True))

    def _total(self, orders: list[Order]) -> Array:
        return np.zeros(self.chunk.lanes) + sum(order.amount for order in orders)

    def _split(self, advice: Advice) -> list[Order]:
        return advice.orders(self.seasons, self.spawning_season, self.cycle.basis)

    def _checked(self, advice: Any, year: int) -> list[Order]:
        if not isinstance(advice, Advice):
            raise InputError(
                f"Rule {self.scenario.rule_name} returned {type(advice).__name__}. "
                "It should return Advice(f=…), Advice(catch=…) or Advice(leave=…)."
            )
        orders = self._split(advice)
        for kind, amount in orders:
            values = np.asarray(amount)
            if values.shape not in ((), (1,), (self.chunk.lanes,)) or values.dtype.kind not in "fiub":
                raise InputError(
                    f"Rule {self.scenario.rule_name} gave {kind} of shape {values.shape} and type "
                    f"{values.dtype}. It should be a number, or one number a lane."
                )
            if not 0 <= values.min() <= values.max() < np.inf:
                lane = int(np.argmin((values >= 0) & (values < np.inf)))
                rule, replicate = self.chunk.identify(lane)
                raise InputError(f"Rule {rule} gave {kind}={values.flat[lane]} in year {year}, replicate {replicate}.")
        return orders


def _rescaled(orders: list[Order], total: Array) -> list[Order]:
    """The same split between seasons, for another total; an equal split where there was no catch."""
    if len(orders) == 1:
        return [Order(orders[0].kind, total)]
    before = sum((order.amount for order in orders), np.zeros_like(total))
    shares = [np.where(before > 0, order.amount / np.where(before > 0, before, 1), 1 / len(orders)) for order in orders]
    return [Order(order.kind, total * share) for order, share in zip(orders, shares, strict=True)]
