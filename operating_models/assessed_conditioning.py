"""The conditioning of a user's own stock: what its assessment says of its data, its limits and its uncertainty."""

from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from mse import Array, Conditioning, Curve, Draws, PointSource
from operating_models.age_conditioning import AgeConditioning
from operating_models.curve_fitting import CurveFitting
from operating_models.recent_years import RecentYears
from operating_models.regime_shifts import SHORTEST_REGIME
from operating_models.yearly_tables import fished_years

if TYPE_CHECKING:
    from mse.estimators.state_space.inputs import Configuration
    from mse.observation.series import SeriesModel
    from operating_models.assessed_stock import AssessedStock

PRECAUTION = 1.4  # ICES's usual B_pa ÷ B_lim
DRAWS_SHOWN = 250  # histories that are kept for figures


def has_official_blim(conditioning: Conditioning) -> bool:
    """Whether B_lim is stated, or follows from a stated B_pa."""
    given = conditioning.given_points()
    return "blim" in given or "bpa" in given


class AssessedConditioning(AgeConditioning):
    """What the files of an `AssessedStock` say. `Conditioning` documents each method.

    Args:
        model: The stock.
        fitting: Its stock–recruit fits.
        members: A model for each of its files: itself alone, unless it is an ensemble.
    """

    model: "AssessedStock"

    def __init__(self, model: "AssessedStock", fitting: CurveFitting, members: Sequence["AssessedStock"]) -> None:
        super().__init__(model)
        self.fitting = fitting
        self.members = members

    # The data

    def first_year(self) -> int:
        return int(self.model.assessment.years[-1]) + 1

    def files(self) -> tuple[Path, ...]:
        files = [file for member in self.members for file in member.assessment.files]
        if self.model.survey_file:
            files.append(Path(self.model.survey_file).expanduser())
        return tuple(files)

    def data_range(self) -> tuple[float, float]:
        ssb = np.concatenate([member.assessment.ssb for member in self.members])
        return float(ssb.min()), float(ssb.max())

    def reported_catch(self, year: int) -> float | None:
        past = self.model.assessment
        reported, calendar_year, column = past.observations.catch, past.years[-1] + year, year - 1
        if reported is None or calendar_year not in reported.years or calendar_year not in past.years:
            return None
        numbers = reported.values[:, calendar_year - reported.years[0]]
        rows = reported.ages - past.ages[0]
        numbers = np.where(numbers >= 0, numbers, past.catch_numbers[rows, column])  # the fit fills a missing age
        return float(numbers @ past.catch_weight[rows, column])

    def past_estimates(self) -> dict[str, Array]:
        model = self.model
        histories = [model.history()]
        if model.history_draws:
            shown = np.linspace(0, model.history_draws.count - 1, DRAWS_SHOWN).astype(int)
            histories.append(fished_years(model, model.history_draws.tables, range(len(model.assessment.years)), shown))
        estimates = {}
        for name in ("ssb", "catch", "f", "recruits"):
            by_year = [np.array([year.value(name) for year in history]) for history in histories]
            estimates[name] = np.hstack(by_year).T
        return estimates

    def year_classes(self) -> dict[str, Array]:
        classes = self.fitting.chosen_years
        return {"year": classes.years, "ssb": classes.ssb, "recruits": classes.recruits}

    def series(self) -> Sequence["SeriesModel"]:
        return (self.model.history_draws or self._best_estimate).series

    def series_notes(self) -> Sequence[str]:
        return self.model.assessment.observations.notes

    def fit_configuration(self) -> "Configuration | None":
        observations = self.model.assessment.observations
        return observations.configuration if observations.is_fitted else None

    def refit_lacks(self) -> tuple[str, ...]:
        return self.model.assessment.observations.lacking

    @cached_property
    def _best_estimate(self) -> Draws:
        """As a pool of one draw."""
        return Draws.assumed(self.model.assessment, 0.0, count=1)

    # What differs between replicates

    def stock_recruit_draws(self) -> Curve | None:
        if not (self.model.noise and self.fitting.differs_by_draw):
            return None
        return self.fitting.centred(self.fitting.classes.drawn_fits)

    def selection_draws(self) -> Array | None:
        draws = self.model.history_draws
        if not draws:
            return None
        recent = RecentYears.of(draws.tables, self.model.recent_years)
        return np.asarray(recent.mean(np.arange(draws.count))["selection"])

    # Reference points

    def given_points(self) -> dict[str, tuple[float, str]]:
        points: dict[str, tuple[float, str]] = {}
        if self.model.official_points:
            source = PointSource("official, from the file", "official")
            points = {name: (value, source) for name, value in self.model.assessment.official.items()}
        return points | super().given_points()  # a key overrules the file

    def default_blim(self) -> float:
        given = {name: value for name, (value, _) in self.given_points().items()}
        if "blim" in given:
            return given["blim"]
        if "bpa" in given:
            return given["bpa"] / PRECAUTION
        if self.model.blim_method == "break":
            return self.fitting.chosen_years.hockey_break
        # Of all years: a poor period's own median would lower the limit just when it matters.
        return self.fitting.all_years.lowest_good

    def blim_candidates(self) -> dict[str, float]:
        return {
            "lowest SSB seen": float(self.model.assessment.ssb.min()),
            "three lowest SSBs with above-median recruits": self.fitting.all_years.lowest_good,
            "break of a hockey stick": self.fitting.chosen_years.hockey_break,
        }

    def for_eqsim(self, break_at: float | None = None) -> "AssessedStock":
        model = self.model
        if break_at:
            return model.but(curve="hockey_stick", curve_a=None, curve_b=break_at, resample=False)
        if self.fitting.is_typed_back:
            model = model.but(curve_a=None, curve_b=None)
        if model.ensemble:
            model = model.but(ensemble=(), weights=())
        usual = dict(model.long_term)
        usual["recent_years"] = min(usual["recent_years"], len(model.assessment.years))
        if model.curve_b:  # it was given for the model's own curve, and not for a mixture
            del usual["curve"]
        return model.but(**{key: value for key, value in usual.items() if getattr(model, key) is None})

    # Other readings of the data

    def poorer_period(self) -> tuple[int, int] | None:
        shift = self.fitting.regime_shift
        return (shift.first, shift.last) if shift and shift.factor < 1 else None

    def variants(self) -> dict[str, dict[str, Any]]:
        variants: dict[str, dict[str, Any]] = {}
        years = self._other_year_classes()
        if years is not None:
            first, last = int(years[0]), int(years[-1])
            variants[f"recruitment as in {first}–{last}"] = {"fit_years": [first, last]}
        if not has_official_blim(self):
            candidates = {round(blim) for blim in self.blim_candidates().values()}
            for blim in sorted(candidates - {round(self.default_blim()), 0}):
                variants[f"B_lim is {blim:,} t"] = {"blim": blim}
        return variants

    def _other_year_classes(self) -> Array | None:
        """All years, if only some are fitted. Otherwise the poorer side of a regime shift, or the poorer half."""
        years, recruits = self.fitting.all_years.years, self.fitting.all_years.recruits
        if self.model.curve_a or len(years) < 2 * SHORTEST_REGIME:
            return None
        fitted = self.fitting.chosen_years.years
        if fitted[0] > years[0] or fitted[-1] < years[-1]:
            return years
        shift = self.fitting.regime_shift
        is_late = years >= (shift.first if shift else np.median(years))
        is_poorer = min(is_late, ~is_late, key=lambda side: np.log(recruits[side]).mean())
        return years[is_poorer]
