"""The framework's calls to a model, with the shape of each answer checked.

The kernels repeat a narrow table across the lanes, and NumPy broadcasts. So a wrong shape could otherwise give wrong
numbers without an error.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, Generic, TypeVar

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.noise import Noise
from mse.population.fishing import TABLES, Exposed, Fished, Year, allowed_replicates, check_table
from mse.population.recruitment import Curve

if TYPE_CHECKING:
    from mse.population.model import Conditions, OperatingModel, State

S = TypeVar("S", bound="State")


class Checked(Generic[S]):
    """A model's methods, and its conditioning's, raising `InputError` for an answer of the wrong shape."""

    def __init__(self, model: "OperatingModel[S]") -> None:
        self.model = model

    def start(self, now: "Conditions") -> S:
        with _running(now):
            state = self.model.start(now)
        return self.state(state, "start", now.lanes)

    def expose(self, state: S, season: int, now: "Conditions") -> Exposed:
        with _running(now):
            stock = self.model.expose(state, season, now)
            self._check_exposed(stock, "expose", now.lanes)
        return stock

    def advance(self, state: S, season: int, fished: Fished, now: "Conditions") -> S:
        with _running(now):
            state = self.model.advance(state, season, fished, now)
        return self.state(state, "advance", now.lanes)

    def state(self, state: S, method: str, lanes: int) -> S:
        """`state`, which that method returned, if its numbers are (ages, lanes)."""
        self._check_numbers(state, method, lanes)
        return state

    def history(self) -> list[Year]:
        years = self.model.history()
        self._check_years(years, "history", {1})
        return years

    def history_by_replicate(self, now: "Conditions") -> list[Year]:
        with _running(now):
            years = self.model.conditioning.history_by_replicate(now)
            if years is not self.model.past:
                self._check_years(years, "history_by_replicate", {1, _replicates(now)})
        if len(years) != len(self.model.past):
            raise self._refusal("history_by_replicate", f"{len(years)} years", f"the {len(self.model.past)} of `past`")
        return years

    def start_errors(self, now: "Conditions") -> tuple[Array, Lanes]:
        numbers, f = self.model.conditioning.start_errors(now)
        for errors in (numbers, f):
            self._check_errors(errors, "start_errors", now.lanes)
        return numbers, f

    def survival_error(self, noise: Noise, lanes: int) -> Lanes:
        errors = self.model.conditioning.survival_error(noise)
        self._check_errors(errors, "survival_error", lanes)
        return errors

    def mean_survival_error(self) -> Array | None:
        means = self.model.conditioning.mean_survival_error()
        if means is not None and np.shape(means) not in ((1,), (self._ages,), (self._ages, 1)):
            raise self._refusal("mean_survival_error", f"the shape {np.shape(means)}", f"({self._ages},), by age")
        return None if means is None else np.ravel(means)

    def stock_recruit(self) -> Curve | None:
        curve = self.model.stock_recruit()
        if curve is not None and _curve_count(curve) != {1}:
            raise self._refusal("stock_recruit", "several curves", "one, whose a and b are numbers")
        return curve

    def draws(self) -> tuple[Curve | None, Array | None]:
        """The stock–recruit curve of each draw, and the selection that goes with each."""
        curves = self.model.conditioning.stock_recruit_draws()
        if curves is None:
            return None, None
        counts = _curve_count(curves)
        if len(counts - {1}) > 1 or max(np.ndim(curves.a), np.ndim(curves.b)) > 1:
            shapes = f"an a of shape {np.shape(curves.a)} and a b of shape {np.shape(curves.b)}"
            raise self._refusal("stock_recruit_draws", shapes, "(draws,) for both")
        selection = self.model.conditioning.selection_draws()
        if selection is not None and np.shape(selection) not in ((self._ages, 1), (self._ages, max(counts))):
            wanted = f"({self._ages}, {max(counts)}), with a column for each stock–recruit curve"
            raise self._refusal("selection_draws", f"the shape {np.shape(selection)}", wanted)
        return curves, selection

    @property
    def _ages(self) -> int:
        return len(self.model.past[-1][0].caught)

    def _check_numbers(self, holder: Any, method: str, lanes: int) -> None:
        numbers = getattr(holder, "numbers", None)
        if numbers is None:
            wanted = "an `Exposed`" if method == "expose" else "a `State`"
            raise self._refusal(method, f"a {type(holder).__name__}", f"{wanted} with numbers at age")
        shape = np.shape(numbers)
        if len(shape) != 2 or shape[1] != lanes:
            raise self._refusal(method, f"numbers of shape {shape}", f"(ages, {lanes}), with a column for each lane")

    def _check_exposed(self, stock: Exposed, method: str, lanes: int) -> None:
        self._check_numbers(stock, method, lanes)
        ages = len(stock.numbers)
        for name in TABLES:
            table = getattr(stock, name)
            if table is not None and not isinstance(table, float):
                check_table(np.shape(table), ages, lanes, name)
        if np.size(stock.next_recruits) not in (1, lanes):
            given = f"next_recruits of shape {np.shape(stock.next_recruits)}"
            raise self._refusal(method, given, f"one number, or ({lanes},) with one for each lane")

    def _check_years(self, years: list[Year], method: str, widths: set[int]) -> None:
        if not len(years):
            raise self._refusal(method, "no years", "at least one")
        for year in years:
            if len(year) != len(self.model.seasons):
                raise self._refusal(method, f"a year of {len(year)} seasons", f"{len(self.model.seasons)} seasons")
            for season in year:
                lanes = len(season.f)
                self._check_exposed(season.exposed, method, lanes if lanes in widths else max(widths))

    def _check_errors(self, errors: Lanes, method: str, lanes: int) -> None:
        shape = np.shape(errors)
        rows, columns = (1, 1, *shape)[-2:]
        if len(shape) > 2 or rows not in (1, self._ages) or columns not in (1, lanes):
            raise self._refusal(method, f"the shape {shape}", f"one number, or ({self._ages}, {lanes}) by age and lane")

    def _refusal(self, method: str, given: str, wanted: str) -> InputError:
        return InputError(f"`{method}` of the model {type(self.model).__name__} gave {given}. It should give {wanted}.")


@contextmanager
def _running(now: "Conditions") -> Iterator[None]:
    """While the model's own code runs, `Exposed` refuses a narrow table unless it has a column for each replicate."""
    token = allowed_replicates.set(_replicates(now))
    try:
        yield
    finally:
        allowed_replicates.reset(token)


def _replicates(now: "Conditions") -> int:
    streams = now.noise.streams
    return now.lanes if streams is None else len(streams.replicates)


def _curve_count(curve: Curve) -> set[int]:
    return {np.size(curve.a), np.size(curve.b)}
