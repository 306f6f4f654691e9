"""The one record of what has been observed in a chunk: the catch, and then each survey."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError, unknown
from mse.base.noise import Noise, Streams
from mse.base.wording import listed
from mse.observation.errors import Observation
from mse.observation.recorder import Recorder
from mse.observation.survey import named
from mse.observation.truth import Truth
from mse.observation.whole_stock import ObservedTotal, WholeCatch, WholeSurvey
from mse.population.fishing import Exposed, Year
from mse.population.model import OperatingModel


class ObservationRecord:
    """It begins with the history, and the loop adds each year. Rules and estimators read it through `Data`.

    Args:
        errors: What is observed, and how well.
        model: The stock.
        past: Its history, with one lane or with one a replicate.
        streams: Noise for the history's years and then for the run's.
        totals: Where the true totals are kept, (`Year.VARIABLES`, years, lanes).
        at_age: Whether a survey of the whole stock and the catch are sampled by age too.
        years_back: How many of the latest years an assessment or a forecast looks at in full.
    """

    def __init__(
        self,
        errors: Observation,
        model: OperatingModel[Any],
        past: list[Year],
        streams: Streams,
        totals: Array,
        at_age: bool,
        years_back: int,
    ) -> None:
        self.errors, self.model, self._streams = errors, model, streams
        self.truth = truth = Truth(totals, len(past), years_back)
        own = errors.own_recorders(model, Noise(streams), truth.lanes)
        self.catch, *self.surveys = own or [
            WholeCatch(errors, model, truth, streams, at_age),
            WholeSurvey(errors, model, truth, streams, at_age),
        ]
        catch_error = partial(_catch_error, errors, self.catch, truth, streams)
        self._reported = ObservedTotal(truth.totals["catch"], catch_error)
        published_error = partial(_published_error, catch_error, model, truth)
        self._published = self._reported if own else ObservedTotal(truth.totals["catch"], published_error)
        for row, year in enumerate(past):
            # Widening a year to all the candidates' lanes is costly, so it is done only where it will be used.
            is_used = (at_age and not own) or len(past) - row <= years_back
            if is_used and len(year[0].f) > 1:
                year = year.tiled(streams.copies)
            self.on_1_january(year[0].exposed)
            self.after_fishing(year)

    def on_1_january(self, stock: Exposed) -> None:
        """Observe the stock before this year's advice."""
        self.truth.begin_year(stock)
        for recorder in (self.catch, *self.surveys):
            recorder.on_1_january(self.truth.row, stock)

    def after_fishing(self, fished: Year) -> None:
        """Observe the year that has just been fished."""
        for recorder in (self.catch, *self.surveys):
            recorder.after_fishing(self.truth.row, fished)
        self.truth.end_year(fished)

    def survey(self, name: str | None) -> Recorder:
        """The survey of this name, or the first, among those that go on."""
        going_on = {survey.name: survey for survey in self.surveys if survey.goes_on}
        chosen = named(name, going_on) if name else next(iter(going_on))
        if not chosen and named(name or "", [survey.name for survey in self.surveys]):
            raise InputError(f"rule.survey={name} has ended. The surveys that go on are {listed(going_on)}.")
        if not chosen:
            raise unknown("rule.survey", name, going_on)
        return going_on[chosen]

    def reported_through(self, year: int) -> Array:
        """The reported catch in tonnes up to and including this projection year, (years, lanes).

        In the history it is what the model's file reports, if it does. `reported` has the fitted catch there unless
        the series is real, so that a forecast from the file's numbers meets the file's F.
        """
        return self._published.through(self.truth.row_of(year))

    def published_by_season(self, year: int) -> list[Array]:
        """One year of `reported_through`, by season."""
        error = self._published.error(self.truth.row_of(year))
        return [tonnes * error for tonnes in self.truth.by_season("catch", year)]

    def reported(self, year: int, kind: str = "catch") -> list[Array]:
        """The reported `catch` or `landings` (t) of each season of a year that has been fished, each (lanes,)."""
        seasons = self.truth.by_season(kind, year)
        error = self._reported.error(self.truth.row_of(year))
        return [tonnes * error for tonnes in seasons]

    def is_catch_real(self, year: int) -> bool:
        """Whether the catch series has a real value for this projection year, and not a simulated one."""
        return self.catch.real_total(self.truth.row_of(year)) is not None

    def measured_biology(self, year: int) -> list[Exposed]:
        """Weights, maturity, M and the gear's selection in each season of a recent year. The numbers are NaN.

        A change of which management is unaware, by the keys of `shocks`, is not in them.
        """
        stocks = [season.exposed.as_assumed for season in self.truth.year(year)]
        unknown_numbers = np.broadcast_to(np.nan, stocks[0].numbers.shape)
        return [replace(stock, numbers=unknown_numbers, next_recruits=0.0) for stock in stocks]

    def latest_indices(self) -> dict[str, Array]:
        """By survey, the index that a later real value can be set against."""
        indices = {survey.name: survey.latest_index() for survey in self.surveys}
        return {name: index for name, index in indices.items() if index is not None}

    def noise(self, year: int) -> Noise:
        """The draws of a projection year, or of one in the history."""
        return Noise(self._streams, self.truth.row_of(year))


def _catch_error(errors: Observation, catch: Recorder, truth: Truth, streams: Streams, row: int) -> Lanes:
    """Reported ÷ true catch. Where the catch was really reported, that report stands."""
    real = catch.real_total(row)
    if real is None:
        return errors.catch_error(Noise(streams, row))
    return real / np.maximum(truth.totals["catch"][row], 1e-100)


def _published_error(catch_error: Callable[[int], Lanes], model: OperatingModel[Any], truth: Truth, row: int) -> Lanes:
    """Likewise for a simulated series, whose errors act on the file's reported catch in place of its fitted one."""
    year = truth.first_year + row
    published = model.conditioning.reported_catch(year) if year <= 0 else None
    if published is None:
        return catch_error(row)
    return catch_error(row) * published / np.maximum(truth.totals["catch"][row], 1e-100)
