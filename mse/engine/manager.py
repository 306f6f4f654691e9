"""The yearly path from data to orders: estimate → rule → forecast → limits, with its lags."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes, read_only
from mse.base.errors import InputError
from mse.engine.lanes import Chunk
from mse.engine.trajectories import Trajectories
from mse.estimators.estimator import Evidence, Perfect
from mse.management.advice import CLOSED, Advice, is_quota, rescaled
from mse.management.estimate import AgeEstimate, Estimate
from mse.management.forecast import Hindsight
from mse.management.rule import Perceived
from mse.observation.data import Data
from mse.observation.record import ObservationRecord
from mse.observation.recorder import Cutoff
from mse.population.fishing import Exposed, Order, Year

Outlook = Sequence[Exposed]  # the true stock in each season of this year
Watch = Callable[[Perceived, list[Order]], None]  # is told what management believed, and what it then advised


class Manager:
    """Management of one chunk of lanes.

    Advice is worked out in the year that it is for, from only those data that the lags allow.
    """

    def __init__(
        self, chunk: Chunk, record: Trajectories, truth: Array, past: list[Year], watch: Watch | None = None
    ) -> None:
        self.chunk, self.record, self.watch = chunk, record, watch
        self.scenario = scenario = chunk.scenario
        self.cycle, self.seasons = scenario.advice, scenario.model.seasons
        spawns = [season.exposed.spawner_weight is not None for season in past[-1]]
        self.spawning_season = self.seasons[spawns.index(True)]
        streams = replace(chunk.streams(), years=len(past) + chunk.years)
        years_back = self.cycle.lag + 2 + scenario.forecast.years_back
        self.observations = ObservationRecord(
            scenario.observation, scenario.model, past, streams, truth, scenario.samples_ages, years_back
        )

        self.advice: list[Order] = []  # as it stands, before banking and borrowing
        self.issued: dict[int, list[Order]] = {}  # in each year that the data have yet to reach
        self.tac: Array | None = None  # the total of the advice; None under F control
        self.quota: Array | None = None  # the TAC after banking and borrowing
        self.balance: Lanes = 0.0  # banked, or if negative borrowed
        self.may_flex: Array | bool = True
        self.memory: Any = None  # the estimator's
        self.failed: Array | None = None  # lanes in which this year's assessment failed
        if self.cycle.last_tac is not None:
            self.issued[0] = self._agree(self.cycle.last_tac)

    def orders(self, year: int, outlook: Outlook) -> list[Order]:
        """This year's orders. Only the estimator sees the `outlook`."""
        agreed, managed = self.cycle.agreed, year - self.scenario.first_advice
        if year <= len(agreed):
            orders = self._agree(agreed[year - 1])
        elif managed < 0:
            orders = self.scenario.forecast.intermediate([Order("f", each.f) for each in self.scenario.model.past[-1]])
        elif managed % self.scenario.interval:
            orders = self._flexed(year)
        else:
            self._advise(stock := self._perceive(year, outlook))
            orders = self._flexed(year)
            if self.watch:
                self.watch(stock, self.advice)
        if self.tac is not None and (year <= len(agreed) or managed >= 0):
            self.record.store(year, "tac", self.tac)
        if any(order.kind == self.cycle.basis for order in orders):
            self.record.used.add("quota")
        self.issued[year] = orders
        self.issued.pop(year - self.cycle.lag, None)
        return orders

    def _agree(self, tac: float) -> list[Order]:
        self.tac = self.quota = np.full(self.chunk.lanes, tac)
        return self._split(Advice(catch=self.tac))

    def _flexed(self, year: int) -> list[Order]:
        """The standing advice, after banking and borrowing."""
        limits = self.scenario.limits
        if self.tac is None or (limits.bank is None and limits.borrow is None):
            return self.advice
        last = self._reported(year - 1) if self.quota is None else self.quota
        turn = year - self.scenario.first_advice
        self.quota, self.balance, flags = limits.flex(self.tac, self.balance, last, self.may_flex, turn)
        self.record.flag(year, "limits", flags)
        return rescaled(self.advice, self.quota)

    # What management knows

    def _perceive(self, year: int, outlook: Outlook) -> Perceived:
        cycle = self.cycle
        cutoff = Cutoff(survey_year=year - cycle.lag, catch_year=year - cycle.catch_lag, advice_year=year)
        data = Data(self.observations, cutoff, getattr(self.scenario.rule, "survey", None))
        return Perceived(
            year=year,
            seasons=self.seasons,
            spawning_season=self.spawning_season,
            # The catch of year 0 stands for its TAC, which would be known however late the data are.
            last_tac=read_only(self._reported(max(data.catch_year, 0)) if self.tac is None else self.tac),
            data=data,
            assess=lambda: self._assess(year, data, outlook),
            basis=cycle.basis,
            f_cap=cycle.f_cap,
        )

    def _reported(self, year: int) -> Array:
        return self._total(self.observations.reported(year, self.cycle.basis))

    def _assess(self, year: int, data: Data, outlook: Outlook) -> Estimate:
        """Estimate the stock in the last survey year, and carry it forward to `year`."""
        observations, surveyed = self.observations, data.survey_year
        truth = self._truth(surveyed, outlook if surveyed == year else None)
        evidence = Evidence(data, truth, self.chunk.points, observations.noise(surveyed), self.memory)
        estimate, self.failed, self.memory, own_year = self.scenario.estimator(evidence)
        self.record.used.add("estimator")
        surveyed = surveyed if own_year is None else own_year
        if "errors" in self.chunk.extras and not isinstance(self.scenario.estimator, Perfect):
            self._note_errors(
                year, estimate, truth if surveyed == data.survey_year else self._truth(surveyed, None), surveyed
            )
        forecast = self.scenario.forecast
        if surveyed == year and forecast.is_usual:
            return estimate
        return forecast(estimate, self._hindsight(year, surveyed, data.catch_year))

    def _note_errors(self, year: int, estimate: Estimate, truth: AgeEstimate, surveyed: int) -> None:
        """Estimated ÷ true − 1, of SSB and of last year's F. An estimate without an F is asked for that catch's."""
        f = [each.last_f for each in (estimate, truth) if isinstance(each, AgeEstimate)]
        if len(f) < 2:
            catch = [Order("catch", season.catch) for season in self.observations.truth.year(surveyed - 1)]
            f = [each.forecast(catch, "catch", self.cycle.f_cap).f for each in (estimate, truth)]
        for name, (own, true) in {"ssb": (estimate.ssb, truth.ssb), "f": map(self._total, f)}.items():
            self.record.store(year, f"{name}_error", np.where(true > 1e-9, own / np.maximum(true, 1e-9) - 1, 0))

    def _hindsight(self, year: int, surveyed: int, last: int) -> Hindsight:
        """`last` is the year of the last reported catch."""
        observations, forecast = self.observations, self.scenario.forecast

        def catch(year: int) -> list[Order]:
            return [Order("catch", taken) for taken in observations.reported(year)]

        # What has not been reported is taken to follow its orders. Before year 1, the catch stands for those.
        expected = [self.issued.get(between) or catch(between) for between in range(last + 1, year)]
        if surveyed <= last or not self.issued.keys() >= set(range(last + 1, year)):
            self.record.used.add("catch")
        return Hindsight(
            model=self.scenario.model,
            year=surveyed,
            recent=[observations.truth.year(last - back) for back in reversed(range(forecast.years_back))],
            ssb=observations.truth.through("ssb", surveyed - 1),
            last_catch=catch(last) if forecast.intermediate_f == "last" else (),
            reported=[catch(last)] if surveyed == last else [],
            expected=expected,
            f_cap=self.cycle.f_cap,
        )

    def _truth(self, year: int, seasons: Sequence[Exposed] | None) -> AgeEstimate:
        observations = self.observations
        seasons = seasons or [season.exposed.as_assumed for season in observations.truth.year(year)]
        if (first := seasons[0]).numbers.shape[1] != self.chunk.lanes:  # the history has one lane
            seasons = [replace(first, numbers=np.repeat(first.numbers, self.chunk.lanes, 1)), *seasons[1:]]
        last_f = [season.f for season in observations.truth.year(year - 1)]
        return AgeEstimate(seasons, last_f, observations.truth.through("recruits", year))

    # What it advises

    def _advise(self, stock: Perceived) -> None:
        limits, self.failed = self.scenario.limits, None
        advice = self.scenario.rule(stock)
        orders = self._enforceable(self._checked(advice, stock.year), stock)
        flags, may_flex = {"rule": advice.flags}, self.may_flex
        if limits.active:
            tac, flags["limits"] = limits(self._total([order.amount for order in orders]), stock)
            orders = rescaled(orders, tac)
            may_flex = limits.applies(stock)
        if (failed := self.failed) is not None:  # what the rule and the limits made of a failed fit counts for nothing
            orders = self._fall_back(orders, stock, failed)
            may_flex = np.where(failed, self.may_flex, may_flex)
            flags = {stage: {name: at & ~failed for name, at in acted.items()} for stage, acted in flags.items()}
            flags["estimator"] = {"fit failed, last advice repeated": failed}
        for stage, acted in flags.items():
            self.record.flag(stock.year, stage, acted)
        self.record.used.update(stock.data.read)
        self.advice, self.may_flex = orders, may_flex
        self.tac = self._total([order.amount for order in orders]) if is_quota(orders, self.cycle.basis) else None

    def _enforceable(self, orders: list[Order], stock: Perceived) -> list[Order]:
        """By a forecast, quotas where TACs are set; otherwise an F for a biomass to leave that is not known."""
        basis, sets_tac = self.cycle.basis, self.scenario.sets_tac
        if self.scenario.knows_stock and not sets_tac:
            return orders
        kinds = ("f", "leave") if sets_tac else ("leave",)
        seasons = [season for season, order in enumerate(orders) if order is not CLOSED and order.kind in kinds]
        if not seasons:
            return orders
        forecast, orders = stock.estimate.forecast(orders, basis, self.cycle.f_cap), list(orders)
        for season in seasons:
            orders[season] = Order(basis, forecast.taken[season]) if sets_tac else Order("f", forecast.f[season])
        return orders

    def _fall_back(self, orders: list[Order], stock: Perceived, failed: Array) -> list[Order]:
        """In failed lanes, the last advice; where there is none of this form, the last TAC or the last F."""
        last = self.advice
        if [order.kind for order in last] != [order.kind for order in orders]:
            cap, quotas = self.scenario.limits.cap, sum(order.kind != "f" for order in orders)
            share = np.minimum(stock.last_tac, np.inf if cap is None else cap) / max(quotas, 1)
            seasons = zip(orders, self.observations.truth.year(stock.year - 1), strict=True)
            last = [Order(order.kind, fished.f if order.kind == "f" else share) for order, fished in seasons]
        return [
            new if new is CLOSED else Order(new.kind, np.where(failed, old.amount, new.amount))
            for new, old in zip(orders, last, strict=True)
        ]

    def _total(self, seasons: Sequence[Lanes]) -> Array:
        """The year's sum, with one value a lane."""
        total = np.asarray(sum(seasons[1:], seasons[0]), float)
        return total if total.size == self.chunk.lanes and total.ndim else np.full(self.chunk.lanes, total)

    def _split(self, advice: Advice) -> list[Order]:
        return advice.orders(self.seasons, self.spawning_season, self.cycle.basis)

    def _checked(self, advice: Any, year: int) -> list[Order]:
        if not isinstance(advice, Advice):
            raise InputError(
                f"Rule {self.scenario.rule_name} returned {type(advice).__name__}. "
                "It should return Advice(f=…), Advice(catch=…) or Advice(leave=…)."
            )
        flags = advice.flags.values() if isinstance(advice.flags, Mapping) else [None]
        if not all(np.asarray(at).dtype == bool and np.size(at) in (1, self.chunk.lanes) for at in flags):
            raise InputError(f"Rule {self.scenario.rule_name} should give flags as a dict of booleans, one a lane.")
        orders = self._split(advice)
        for kind, amount in orders:
            values = np.asarray(amount, object if isinstance(amount, list | tuple) else None)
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
