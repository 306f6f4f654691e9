"""What managers can change beside the rule: the gear, and releases of juveniles."""

from dataclasses import dataclass
from typing import ClassVar, NamedTuple

from mse.base.arrays import Lanes
from mse.base.errors import InputError
from mse.base.parameters import Count, NonNegative, Parameters, Positive, Share, Span


class Lever(NamedTuple):
    """A gear key that a model responds to: its usual setting and the range that the model covers."""

    default: float
    lowest: float
    highest: float


@dataclass(frozen=True, kw_only=True)
class Gear(Parameters):
    """The fishing gear. A key left unset takes the model's usual setting."""

    group: ClassVar[str] = "gear"

    mesh: Positive | None = None  # mm
    first_capture: Count | None = None  # age
    shift: float | None = None  # years by which selection moves to older fish


@dataclass(frozen=True, kw_only=True)
class Release(Parameters):
    """Juveniles released into the stock, in thousands."""

    group: ClassVar[str] = "release"

    number: NonNegative = 0.0  # each year
    years: Span | None = None  # the first and last year of `number`; every year by default
    schedule: tuple[NonNegative, ...] = ()  # further releases in years 1, 2, …
    cost: NonNegative = 0.0  # of one juvenile, in kg of catch
    delay: Share = 0.0  # the share of the time until recruitment for which they are kept back
    delay_cost: NonNegative = 0.0  # added to `cost` for a delay of 1, and in proportion for less

    def validate(self) -> None:
        self.check_span("years")
        if self.years and not self.number:
            raise InputError("release.years has no effect without release.number.")

    def idle_keys(self) -> dict[str, str]:
        if self.number or any(self.schedule):
            return {} if self.delay else {"release.delay_cost": "without release.delay"}
        return dict.fromkeys(map(self.key, ("cost", "delay", "delay_cost")), "without release.number or schedule")

    @property
    def unit_cost(self) -> Lanes:
        """The cost of one released juvenile, in kg of catch."""
        return self.cost + self.delay * self.delay_cost

    def in_year(self, year: int) -> Lanes:
        """Thousands released in this year, counted from 1."""
        is_regular = self.years is None or self.years[0] <= year <= self.years[1]
        scheduled = self.schedule[year - 1] if year <= len(self.schedule) else 0.0
        return self.number * is_regular + scheduled
