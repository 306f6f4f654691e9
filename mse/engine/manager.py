"""The yearly path from data to orders: estimate → rule → forecast → limits, with its lags.

An example: the advice for 2026, under four pairs of lags.

    data_lag   advice_lag   Assessed in   Last survey and estimate   Last catch   The forecast fishes
    0          0            2026          1 January 2026             2025         nothing
    0          1            2025          1 January 2025             2024         2025's orders
    1          1            2025          1 January 2024             2024         2024's catch, then 2025's orders
    2          1            2025          1 January 2023             2023         2023's catch, then 2024–25's orders

Data lags of 0 and 1 give the same last catch. An assessment in 2025 can use that January's survey, but never that
year's catch, which is still being taken.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes, read_only
from mse.base.errors import InputError
from mse.base.wording import FIT_FAILED
from mse.engine.briefing import facts_of, forecast_errors
from mse.engine.lanes import Chunk
from mse.engine.trajectories import Trajectories
from mse.engine.true_stock import relative_errors, true_stock, with_true_past, without_true_numbers
from mse.estimators.estimator import Assessed, Evidence
from mse.management.advice import CLOSED, Advice, is_quota, rescaled
from mse.management.estimate import Estimate
from mse.management.knowledge import Knowledge, Measured
from mse.management.rule import Perceived
from mse.observation.data import Data
from mse.observation.record import ObservationRecord
from mse.observation.recorder import Cutoff
from mse.population.fishing import Exposed, Order, Year

Watch = Callable[[Perceived, list[Order]], None]  # is told what management believed, and what it then advised


@dataclass
class _Assessment:
    """One year's assessment. It is run only if the rule or a limit asks for the stock, as an index rule never does."""

    run: Callable[[], tuple[Estimate, Array | None]]  # gives the forecast stock, and the lanes whose fit failed
    failed: Array | None = None  # those lanes, (lanes,); None if it has not been run, or cannot fail

    def __call__(self) -> Estimate:
        estimate, self.failed = self.run()
        return estimate


class Manager:
    """Management of one chunk of lanes. The loop asks it for `orders` once a year.

    Advice is worked out in the year that it is for, from only those data that the lags allow. Years are projection
    years, so the history ends with year 0. A list of orders has one for each season.

    Args:
        chunk: The candidates and replicates.
        record: Where the TACs, the estimator's errors and the flags of each stage are stored.
        totals: Where the true totals are kept, (`Year.VARIABLES`, years of the history and the run, lanes).
        past: The stock's history.
        watch: Is called at each advice.
    """

    def __init__(
        self, chunk: Chunk, record: Trajectories, totals: Array, past: list[Year], watch: Watch | None = None
    ) -> None:
        self.chunk, self.record, self.watch = chunk, record, watch
        self.scenario = scenario = chunk.scenario
        self.cycle = scenario.advice  # the keys of `advice`: when it is given, and in what form
        self.seasons = scenario.model.seasons
        spawns = [season.exposed.spawner_weight is not None for season in past[-1]]
        self.spawning_season = self.seasons[spawns.index(True)]
        self.observations = ObservationRecord(
            scenario.observation,
            scenario.model,
            past,
            replace(chunk.streams(), years=len(past) + chunk.years),
            totals,
            at_age=scenario.samples_ages,
            # An estimate is `lag` years old, and holds the F of the year before it.
            years_back=self.cycle.lag + 2 + scenario.forecast.years_back,
        )

        self.standing_orders: list[Order] = []  # the last advice, before banking and borrowing
        self.issued: dict[int, list[Order]] = {}  # the orders of each year that the data have yet to reach
        # By season, the last F that was ordered; until there is one, the published F of year 0.
        self.last_f: list[Lanes] = [season.f for season in scenario.model.past[-1]]
        # These three are in tonnes, (lanes,), of catch or of landings as `advice.basis` says.
        self.tac: Array | None = None  # the total of the standing orders; None under F control
        self.quota: Array | None = None  # the TAC after banking and borrowing
        self.balance: Lanes = 0.0  # banked, or if negative borrowed
        self.may_flex: Array | bool = True  # the lanes in which banking and borrowing are allowed
        self.memory: Any = None  # the estimator's
        if self.cycle.last_tac is not None:
            self.issued[0] = self._agree(self.cycle.last_tac)

    def orders(self, year: int, true_seasons: Sequence[Exposed]) -> list[Order]:
        """This year's orders. Only the estimator is shown `true_seasons`, the true stock in each season of it."""
        scenario = self.scenario
        is_agreed = year <= len(self.cycle.agreed)
        years_managed = year - scenario.first_advice
        if is_agreed:
            orders = self._agree(self.cycle.agreed[year - 1])
        elif years_managed < 0:  # the rule waits for data, and the fleet does as the forecast will assume
            orders = scenario.forecast.intermediate([Order("f", f) for f in self.last_f])
        elif years_managed % scenario.interval:  # the last advice still stands
            orders = self._banked_or_borrowed(year)
        else:
            data = self._data(year)
            assessment = _Assessment(partial(self._assess, year, data, true_seasons))
            stock = self._perceive(year, data, assessment)
            self._advise(stock, assessment)
            orders = self._banked_or_borrowed(year)
            if self.watch:
                self.watch(stock, self.standing_orders)

        if self.tac is not None and (is_agreed or years_managed >= 0):
            self.record.store(year, "tac", self.tac)
        if any(order.kind == self.cycle.basis for order in orders):
            self.record.used.add("quota")
        self.last_f = [order.amount if order.kind == "f" else f for order, f in zip(orders, self.last_f, strict=True)]
        self.issued[year] = orders
        self.issued.pop(year - self.cycle.lag, None)  # next year's data will reach it
        return orders

    def _agree(self, tac: float) -> list[Order]:
        """Take over a TAC that was set before the rule."""
        self.tac = self.quota = np.full(self.chunk.lanes, tac)
        return self._split(Advice(catch=self.tac))

    def _banked_or_borrowed(self, year: int) -> list[Order]:
        """The standing advice, after banking and borrowing."""
        limits = self.scenario.limits
        if self.tac is None or (limits.bank is None and limits.borrow is None):
            return self.standing_orders
        last = self._reported(year - 1) if self.quota is None else self.quota
        turn = year - self.scenario.first_advice
        self.quota, self.balance, flags = limits.flex(self.tac, self.balance, last, self.may_flex, turn)
        self.record.flag(year, "limits", flags)
        return rescaled(self.standing_orders, self.quota)

    # What management knows

    def _data(self, year: int) -> Data:
        """The observations that have come in time for the advice for `year`."""
        cutoff = Cutoff(survey_year=year - self.cycle.lag, catch_year=year - self.cycle.catch_lag, advice_year=year)
        return Data(self.observations, cutoff, getattr(self.scenario.rule, "survey", None))

    def _perceive(self, year: int, data: Data, assessment: _Assessment) -> Perceived:
        """What the rule is shown."""
        # The catch of year 0 stands for its TAC, which would be known however late the data are.
        last_tac = self._reported(max(data.catch_year, 0)) if self.tac is None else self.tac
        return Perceived(
            year=year,
            seasons=self.seasons,
            spawning_season=self.spawning_season,
            last_tac=read_only(last_tac),
            data=data,
            assess=assessment,
            basis=self.cycle.basis,
            f_cap=self.cycle.f_cap,
        )

    def _reported(self, year: int) -> Array:
        """The year's reported catch or landings, whichever a TAC counts."""
        really_reported = self.scenario.model.conditioning.last_reported_catch() if year == 0 else None
        if really_reported is None:
            return self._total(self.observations.reported(year, self.cycle.basis))
        # The model's own catch is a fitted one. It supplies only the share that was landed.
        fitted = self.scenario.model.past[-1]
        counted_share = fitted.value(self.cycle.basis) / np.maximum(fitted.value("catch"), 1e-100)
        return self._total([really_reported * counted_share.item()])

    def _assess(self, year: int, data: Data, true_seasons: Sequence[Exposed]) -> tuple[Estimate, Array | None]:
        """The stock as estimated from the data and forecast to `year`, and the lanes whose fit failed."""
        assessed, estimate_year = self._estimate(year, data, true_seasons)
        forecast = self.scenario.forecast
        is_guessed = self._is_last_class_guessed(estimate_year, data.catch_year)
        if estimate_year == year and forecast.is_usual and not is_guessed and not self.watch:
            # The forecast would add only the record of its assumptions, for which no one will ask.
            return assessed.estimate, assessed.failed
        return forecast(assessed.estimate, self._knowledge(year, estimate_year, data.catch_year)), assessed.failed

    def _estimate(self, year: int, data: Data, true_seasons: Sequence[Exposed]) -> tuple[Assessed, int]:
        """What the estimator returns, and the year that its estimate is of.

        No other step is shown a replicate's true numbers or F. What management knows of the truth is by design:

        - `Perfect` and `Shortcut` return the true stock, the latter with errors. Both know the newest year class.
        - The fitted estimators take biology and selection from it, without error. `Production` also centres its priors
          on the true reference points.
        - A user's estimator may read all of `evidence.truth`, and a user's rule all of `data.model`. The latter has the
          true parameters and the published history, but no replicate's state or noise.
        - The module `mse.management.forecast` lists what the forecast knows.
        """
        estimator, truth = self.scenario.estimator, self.observations.truth
        survey_year = data.survey_year
        stock = true_stock(truth, survey_year, true_seasons if survey_year == year else None)
        if estimator.reads_truth:
            stock = with_true_past(stock, truth, survey_year, data.catch_year, self.scenario.forecast.selection_years)
        if estimator.is_exact and survey_year <= 0 and self.observations.is_catch_real(survey_year):
            # The file's F is the assessment's, and need not take the catch that was really reported.
            stock = replace(stock, fitted_f=[season.f for season in truth.year(survey_year)])
        evidence = Evidence(data, stock, self.chunk.points, self.observations.noise(survey_year), self.memory)
        estimate, failed, self.memory, stated_year = estimator(evidence)
        if not estimator.reads_truth:
            estimate = without_true_numbers(estimate)
        self.record.used.add("estimator")

        estimate_year = survey_year if stated_year is None else stated_year
        if not survey_year - 1 <= estimate_year <= year:
            raise InputError(
                f"Estimator {type(estimator).__name__} gave an estimate of year {estimate_year} for the advice for "
                f"year {year}. `Assessed.year` should be a projection year from {survey_year - 1}, the one before "
                f"data.survey_year, to {year}."
            )
        if "errors" in self.chunk.extras and not estimator.is_exact:
            if estimate_year != survey_year:
                stock = true_stock(truth, estimate_year, true_seasons if estimate_year == year else None)
            for name, error in relative_errors(estimate, stock, truth.year(estimate_year - 1), self.cycle.f_cap):
                self.record.store(year, name, error)
        return Assessed(estimate, failed), estimate_year

    def _is_last_class_guessed(self, estimate_year: int, catch_year: int) -> bool:
        """Whether the estimate's newest class is that of year 1, of which the history's data say nothing.

        It is known all the same to a rule that sees the true stock, and to an estimator that reads a simulated survey
        of every age on 1 January. Once year 1 has been fished and reported, it is estimated like any other class.
        """
        scenario = self.scenario
        if estimate_year != 1 or catch_year >= 1 or facts_of(scenario.model).knows_first_recruits:
            return False
        is_surveyed = "ages" in scenario.estimator.needs and not scenario.observation.series_models(scenario.model)
        return not (scenario.knows_stock or is_surveyed)

    def _knowledge(self, year: int, estimate_year: int, catch_year: int) -> Knowledge:
        """What the forecast for `year` may use, when the last reported catch is that of `catch_year`."""
        model, forecast, observations = self.scenario.model, self.scenario.forecast, self.observations

        def reported(year: int) -> list[Order]:
            return [Order("catch", tonnes) for tonnes in observations.reported(year)]

        def measured(year: int) -> list[Measured]:
            seasons = zip(observations.measured_biology(year), observations.reported(year), strict=True)
            return [Measured(tables, was_fished=tonnes > 0) for tables, tonnes in seasons]

        # Each year from the estimate's to the one before the advice is in one of these two ranges.
        reported_years = range(estimate_year, catch_year + 1)
        intermediate_years = range(max(estimate_year, catch_year + 1), year)
        averaged_years = range(catch_year + 1 - forecast.years_back, catch_year + 1)
        if reported_years or any(between not in self.issued for between in intermediate_years):
            self.record.used.add("catch")
        return Knowledge(
            facts=facts_of(model),
            estimate_year=estimate_year,
            catch_year=catch_year,
            is_last_class_guessed=self._is_last_class_guessed(estimate_year, catch_year),
            measured=[measured(past_year) for past_year in averaged_years],
            last_catch=reported(catch_year),
            reported=[reported(past_year) for past_year in reported_years],
            # What has not been reported is taken to follow its orders. Before year 1, the catch stands for those.
            expected=[self.issued.get(between) or reported(between) for between in intermediate_years],
            errors=forecast_errors(model, forecast.draws, forecast.seed) if forecast.draws else None,
            f_cap=self.cycle.f_cap,
        )

    # What it advises

    def _advise(self, stock: Perceived, assessment: _Assessment) -> None:
        """Set the `standing_orders` and the `tac`."""
        limits = self.scenario.limits
        advice = self.scenario.rule(stock)
        orders = self._enforceable(self._checked(advice, stock.year), stock)
        flags = {"rule": advice.flags}

        may_flex = self.may_flex
        if limits.active:
            tac, flags["limits"] = limits(self._total([order.amount for order in orders]), stock)
            orders = rescaled(orders, tac)
            may_flex = limits.applies(stock)

        failed = assessment.failed  # by now, all that might ask for the assessment have done so
        if failed is not None:  # what the rule and the limits made of a failed fit counts for nothing
            orders = self._fall_back(orders, stock, failed)
            may_flex = np.where(failed, self.may_flex, may_flex)
            for stage, acted in flags.items():
                flags[stage] = {name: lanes & ~failed for name, lanes in acted.items()}
            flags["estimator"] = {FIT_FAILED: failed}

        for stage, acted in flags.items():
            self.record.flag(stock.year, stage, acted)
        self.record.used.update(stock.data.read)
        self.standing_orders, self.may_flex = orders, may_flex
        self.tac = self._total([order.amount for order in orders]) if is_quota(orders, self.cycle.basis) else None

    def _enforceable(self, orders: list[Order], stock: Perceived) -> list[Order]:
        """The orders in a form that a fleet can be held to, by a forecast of the advice year.

        Where TACs are set, an F or a biomass to leave becomes a quota. Otherwise a biomass to leave becomes an F,
        unless the true stock is known.
        """
        basis, sets_tac = self.cycle.basis, self.scenario.sets_tac
        if self.scenario.knows_stock and not sets_tac:
            return orders
        kinds = ("f", "leave") if sets_tac else ("leave",)
        seasons = [season for season, order in enumerate(orders) if order is not CLOSED and order.kind in kinds]
        if not seasons:
            return orders
        forecast = stock.estimate.forecast(orders, basis, self.cycle.f_cap)
        orders = list(orders)
        for season in seasons:
            orders[season] = Order(basis, forecast.taken[season]) if sets_tac else Order("f", forecast.f[season])
        return orders

    def _fall_back(self, orders: list[Order], stock: Perceived, failed: Array) -> list[Order]:
        """The orders, with the last advice in the lanes whose fit failed."""
        last = self.standing_orders
        if [order.kind for order in last] != [order.kind for order in orders]:
            last = self._as_last_year(orders, stock)
        return [
            new if new is CLOSED else Order(new.kind, np.where(failed, old.amount, new.amount))
            for new, old in zip(orders, last, strict=True)
        ]

    def _as_last_year(self, orders: list[Order], stock: Perceived) -> list[Order]:
        """Where there is no earlier advice of this form: the last F that management knows of, or the last TAC."""
        cap = self.scenario.limits.cap
        tac = stock.last_tac if cap is None else np.minimum(stock.last_tac, cap)
        seasons_with_quota = sum(order.kind != "f" for order in orders)
        quota = tac / max(seasons_with_quota, 1)
        return [
            Order(order.kind, f if order.kind == "f" else quota) for order, f in zip(orders, self.last_f, strict=True)
        ]

    def _total(self, seasons: Sequence[Lanes]) -> Array:
        """The year's sum, with one value a lane."""
        total = np.asarray(sum(seasons[1:], seasons[0]), float)
        return total if total.shape == (self.chunk.lanes,) else np.full(self.chunk.lanes, total)

    def _split(self, advice: Advice) -> list[Order]:
        return advice.orders(self.seasons, self.spawning_season, self.cycle.basis)

    def _checked(self, advice: Any, year: int) -> list[Order]:
        """The orders in what a rule returned. A user's rule may return anything."""
        rule, lanes = self.scenario.rule_name, self.chunk.lanes
        if not isinstance(advice, Advice):
            raise InputError(
                f"Rule {rule} returned {type(advice).__name__}. "
                "It should return Advice(f=…), Advice(catch=…) or Advice(leave=…)."
            )
        flags = advice.flags.values() if isinstance(advice.flags, Mapping) else [None]
        if not all(np.asarray(flag).dtype == bool and np.size(flag) in (1, lanes) for flag in flags):
            raise InputError(f"Rule {rule} should give flags as a dict of booleans, one a lane.")
        orders = self._split(advice)
        for kind, amount in orders:
            values = np.asarray(amount, object if isinstance(amount, list | tuple) else None)
            is_numeric = values.dtype.kind in "fiub"
            if values.shape not in ((), (1,), (lanes,)) or not is_numeric:
                raise InputError(
                    f"Rule {rule} gave {kind} of shape {values.shape} and type "
                    f"{values.dtype}. It should be a number, or one number a lane."
                )
            if not (values.min() >= 0 and values.max() < np.inf):  # NaN fails both
                lane = int(np.argmin((values >= 0) & (values < np.inf)))
                rule, replicate = self.chunk.identify(lane)
                raise InputError(f"Rule {rule} gave {kind}={values.flat[lane]} in year {year}, replicate {replicate}.")
        return orders
