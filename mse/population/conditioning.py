"""What ties an operating model to a real stock: its calendar, its ages, its data and their uncertainty."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.noise import Noise
from mse.population.fishing import Year
from mse.population.point_source import PointSource
from mse.population.recruitment import Curve

if TYPE_CHECKING:
    from mse.estimators.state_space.inputs import Configuration
    from mse.observation.series import SeriesModel
    from mse.population.model import Conditions, OperatingModel

POINT_KEYS = ("blim", "bpa", "btrigger", "f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim")


class Conditioning:
    """What is known of the real stock behind a model. The framework reads it as `model.conditioning`.

    This class describes a stock with one known history and no files. A model that is fitted to data returns a
    subclass from its `build_conditioning`, and overrides the methods for which it has better answers.

    Only two methods are part of the true stock's dynamics. This is what each acts on, and where it is called:

        Acts on            Methods                                                Called from
        The true stock     history_by_replicate                                   engine/loop.py
                           survival_error                                         the model's own `advance`
        The observations   series, first_age, reported_catch                      observation/, engine/manager.py
        The refit          fit_configuration, refit_lacks, past_estimates,        estimators/
                           files, fbar_rows
        The forecast       recruit_age, knows_first_recruits, fbar_rows,          engine/briefing.py
                           start_errors, survival_error, mean_survival_error
        Reference points   given_points, default_blim, for_eqsim, data_range,     reference/
                           stock_recruit_draws, selection_draws,
                           mean_survival_error
        A study's set-up   poorer_period, variants, data_range                    search/
        Calendar years     first_year                                             wherever a year is given or shown
        Reports alone      year_classes, blim_candidates, series_notes            reference/tables.py, evaluation/

    Args:
        model: The model that is described.
        first_year: The calendar year of year 1.
        first_age: The age in row 0 of the model's tables. By default it is `recruit_age`, or else 1.
        recruit_age: The years from spawning to recruitment, if `model.stock_recruit()` gives the recruits of row 0.
        data_range: The lowest and highest SSB (t) in the data. A run warns when it leaves this range.
    """

    def __init__(
        self,
        model: "OperatingModel[Any]",
        *,
        first_year: int = 1,
        first_age: int | None = None,
        recruit_age: int | None = None,
        data_range: tuple[float, float] | None = None,
    ) -> None:
        self.model = model
        self._first_year = first_year
        self._first_age = first_age
        self._recruit_age = recruit_age
        self._data_range = data_range

    # The calendar and the ages

    def first_year(self) -> int:
        """The calendar year of year 1, or 1 if the model has no calendar."""
        return self._first_year

    def first_age(self) -> int:
        """The age in row 0 of the model's tables."""
        if self._first_age is not None:
            return self._first_age
        recruit_age = self.recruit_age()
        return 1 if recruit_age is None else recruit_age

    def recruit_age(self) -> int | None:
        """The years from spawning to recruitment, if `model.stock_recruit()` gives the recruits of row 0."""
        return self._recruit_age

    def fbar_rows(self) -> slice:
        """The rows of the ages that Fbar is the mean of; all of them by default.

        They do not rescale the selection. The model's F is Fbar only if its selection has a mean of 1 over these rows,
        and is otherwise whatever multiplies that selection: see `Exposed`.
        """
        return slice(None)

    # The data

    def files(self) -> tuple[Path, ...]:
        """The files that the model read. A result records their checksums."""
        return ()

    def data_range(self) -> tuple[float, float] | None:
        """The lowest and highest SSB (t) in the data."""
        return self._data_range

    def past_estimates(self) -> dict[str, Array]:
        """The real `ssb`, `catch`, `f` and `recruits`: each (1 + draws, years), with the best estimate first."""
        return {}

    def reported_catch(self, year: int) -> float | None:
        """The tonnes that were reported for a year of the history, where the model holds a fitted catch.

        Args:
            year: A projection year. The history ends with year 0.
        """
        return None

    def last_reported_catch(self) -> float | None:
        """That of year 0."""
        return self.reported_catch(0)

    def year_classes(self) -> dict[str, Array]:
        """What the curve was fitted to, or nothing if it was not fitted.

        The calendar `year` of spawning, its `ssb` (t) and the `recruits` (thousands) are each (year classes,).
        """
        return {}

    def knows_first_recruits(self) -> bool:
        """Whether the recruits of year 1 were estimated from data, and not merely taken from the curve.

        If not, a forecast that starts from year 1 puts its own assumption in their place.
        """
        return True

    def series(self) -> Sequence["SeriesModel"]:
        """The real catch at age and then each survey, each with the catchability and errors by which it goes on."""
        return ()

    def series_notes(self) -> Sequence[str]:
        """What was assumed of the `series`, or left out of them. A run shows these if it observes the series."""
        return ()

    def fit_configuration(self) -> "Configuration | None":
        """The `Configuration` of the stock's own state-space assessment, or None if it has none."""
        return None

    def refit_lacks(self) -> tuple[str, ...]:
        """What our state-space model lacks of that assessment, in short phrases such as "the tagging data"."""
        return ()

    # What differs between replicates. A replicate has one draw from a pool: the one that `noise.past(draws)` names.
    # The methods that end in `_draws` give the whole pool. Those that take `now` or `noise` give each replicate's own.

    def history_by_replicate(self, now: "Conditions") -> list[Year]:
        """The years of `model.past`, with one lane a replicate if each replicate has its own history."""
        return self.model.past

    def stock_recruit_draws(self) -> Curve | None:
        """The stock–recruit curve of each draw, with parameters of shape (draws,). None if all share one curve."""
        return None

    def selection_draws(self) -> Array | None:
        """The selection of each draw, (ages, draws). None if all share one."""
        return None

    def start_errors(self, now: "Conditions") -> tuple[Array, Lanes]:
        """Each lane's starting numbers, and its last F at age, over the best estimates: (ages, lanes), or 1."""
        best = self.model.start(replace(now, noise=Noise())).numbers
        drawn = self.model.start(now).numbers
        return np.divide(drawn, best, out=np.ones_like(drawn), where=best > 0), 1.0

    def survival_error(self, noise: Noise) -> Lanes:
        """The process error by which next year's numbers are multiplied: (ages, lanes), or 1."""
        return 1.0

    def mean_survival_error(self) -> Array | None:
        """Its mean, (ages,), or None if that is 1. Equilibria allow for it, so they lie where noisy runs settle."""
        return None

    # Reference points

    def given_points(self) -> dict[str, tuple[float, str]]:
        """The reference points that are stated and not computed, as {name: (value, source)}."""
        points: dict[str, tuple[float, str]] = {}
        for name in POINT_KEYS:
            value = getattr(self.model, name)
            if value is None:
                continue
            if self._is_default(name):
                points[name] = value, PointSource("the model's own", "model")
            else:
                points[name] = value, PointSource(f"official, as model.{name}", "official")
        return points

    def default_blim(self) -> float | None:
        """B_lim (t) from the stock's own data, for use where the user gives none."""
        return None

    def blim_candidates(self) -> dict[str, float]:
        """What the stock's own data suggest for B_lim (t), by the name of the method."""
        return {}

    def for_eqsim(self, break_at: float | None = None) -> "OperatingModel[Any]":
        """The model as stochastic reference points take it: with `model.long_term` for the keys that were not given.

        Args:
            break_at: For F_lim, the SSB (t) at which a fitted curve is replaced by a hockey stick that breaks there.
        """
        changes = {key: value for key, value in self.model.long_term.items() if self._is_default(key)}
        return self.model.but(**changes)

    # Other readings of the data

    def poorer_period(self) -> tuple[int, int] | None:
        """The first and last year class since recruitment shifted down, if it did. They suit `model.fit_years`."""
        return None

    def variants(self) -> dict[str, dict[str, Any]]:
        """Other models that a rule should withstand, as {description: keys of this model}."""
        return {}

    def _is_default(self, key: str) -> bool:
        return getattr(self.model, key) == getattr(type(self.model), key)
