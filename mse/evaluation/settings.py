"""How long, how often and on what a simulation runs. These are the top-level config keys."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

from pydantic import Field

from mse.base.errors import InputError, unknown
from mse.base.parameters import Count, Parameters, Span, Whole
from mse.base.wording import PERIODS
from mse.evaluation.statistics import STATISTICS, Statistic

MAX_YEARS, MAX_REPLICATES, MAX_WORKERS = 1000, 10_000_000, 1024
USUAL_PERIODS = {"short": (1, 5), "medium": (6, 10), "long": (11, MAX_YEARS)}
Years = Annotated[int, Field(ge=1, le=MAX_YEARS)]
Replicates = Annotated[int, Field(ge=1, le=MAX_REPLICATES)]


class Measure(NamedTuple):
    """A statistic, and the first and last year of the run over which it is taken."""

    statistic: Statistic
    window: tuple[int, int]

    @property
    def definition(self) -> str:
        """The first line of the statistic's docstring."""
        return (self.statistic.__doc__ or "").split("\n")[0]


@dataclass(frozen=True, kw_only=True)
class Settings(Parameters):
    """The size of a run, its windows of years, and where it is computed."""

    years: Years = 50
    replicates: Replicates = 1000
    seed: Whole = 0
    window: Span | None = None  # of the statistics; all years by default
    short: Span | None = None  # years 1–5; the window of `mean_catch_short` and its like
    medium: Span | None = None  # years 6–10
    long: Span | None = None  # from year 11
    statistics: tuple[Callable[..., Any], ...] = ()  # your own, beside ours
    keep: Count = 1000  # replicates whose trajectories are stored, and give the yearly quantiles
    keep_ages: bool = False  # store the numbers at age too, as numbers_1, numbers_2, …
    workers: Annotated[int, Field(ge=1, le=MAX_WORKERS)] | None = None  # all cores
    executor: Literal["local", "dask"] = "local"
    scheduler: str | None = None  # a Dask scheduler's address; a local cluster by default

    def validate(self) -> None:
        for name in ("window", *PERIODS):
            self.check_span(name)
            span = getattr(self, name)
            if span and span[1] > self.years:
                raise InputError(f"{name}={list(span)} lies outside the years 1 to {self.years}.")
        if self.scheduler and self.executor != "dask":
            raise InputError("scheduler has no effect without executor=dask.")
        names = [*STATISTICS, *(statistic.__name__ for statistic in self.statistics)]
        if repeated := {name for name in names if names.count(name) > 1}:
            raise InputError(f"There is already a statistic named '{repeated.pop()}'. Rename your function.")

    @property
    def main_window(self) -> tuple[int, int]:
        """The first and last year of the statistics that have no suffix."""
        return self.window or (1, self.years)

    def measures(self, names: list[str] | None = None) -> dict[str, Measure]:
        """Every statistic on every window that the run reaches, or only those named."""
        windows = {"": self.main_window}
        for period, (first, last) in USUAL_PERIODS.items():
            if getattr(self, period) or first <= self.years:
                windows[f"_{period}"] = getattr(self, period) or (first, min(last, self.years))
        statistics = STATISTICS | {statistic.__name__: statistic for statistic in self.statistics}
        measures = {
            name + suffix: Measure(statistic, window)
            for suffix, window in windows.items()
            for name, statistic in statistics.items()
        }
        for name in set(names or ()) - measures.keys():
            raise unknown("statistic", name, measures)
        return measures if names is None else {name: measures[name] for name in names}
