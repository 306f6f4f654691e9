"""What any series of observations must do to take its place in the record."""

from abc import ABC, abstractmethod
from typing import NamedTuple

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.observation.series import Series
from mse.population.fishing import Exposed, Year


class Cutoff(NamedTuple):
    """How far the data have come when advice is given. These are projection years: the history ends with year 0."""

    survey_year: int  # of the last survey on 1 January
    catch_year: int  # of the last reported catch
    advice_year: int


class Index(NamedTuple):
    """A survey summed over its ages, in those years in which it was made."""

    values: Array  # (years, lanes), oldest first
    years: Array  # projection years, (years,)
    kinds: tuple[str, ...]  # of data, for `Data.read`


class Recorder(ABC):
    """One series, the catch or a survey, as it grows in one chunk of lanes.

    The loop shows it the true stock twice a year. Management gets only what has come by a `Cutoff`.
    A row counts years from the first of the model's history.
    """

    name: str
    kinds: tuple[str, ...]  # of data that its values at age are, for `Data.read`
    goes_on: bool = True  # false for a survey that has ended

    def on_1_january(self, row: int, stock: Exposed) -> None:  # noqa: B027
        """Observe the stock before this year's advice and fishing."""

    def after_fishing(self, row: int, fished: Year) -> None:  # noqa: B027
        """Observe the year that has just been fished."""

    @abstractmethod
    def series(self, cutoff: Cutoff) -> Series:
        """Its real and simulated values at age."""

    def index(self, cutoff: Cutoff) -> Index:
        """Its values in biomass, if it is a survey."""
        raise InputError(f"{self.name} is not a survey.")

    def all_ages(self, cutoff: Cutoff) -> Array:
        """Thousands, (years, ages, lanes), if it covers every age and year of the model."""
        raise InputError("With observation=assessment no survey sees every age on 1 January. Read `data.series`.")

    def real_total(self, row: int) -> float | None:
        """The tonnes that were really observed in this year, if any were."""
        return None

    def latest_index(self) -> Array | None:
        """The index that `mse monitor` would set a later real value against, one a lane, if there is one."""
        return None
