"""One stock under one way of managing it. Its fields are the config groups."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any

from mse.base.errors import InputError, unknown
from mse.estimators.estimator import Estimator, Perfect
from mse.management.cycle import AdviceCycle
from mse.management.forecast import Forecast
from mse.management.implementation import Implementation
from mse.management.limits import Limits
from mse.management.rule import Rule, as_rule
from mse.observation.errors import Observation
from mse.population.model import OperatingModel
from mse.population.shocks import Shocks
from mse.population.technical_measures import Gear, Release


@dataclass(frozen=True)
class Scenario:
    """A model, a rule and the stages between them. Every stage is perfect by default.

    Each field is the config group of the same name. `rule` may be a plain function.

    Raises:
        InputError: If the stages do not fit each other, or the model.
    """

    model: OperatingModel[Any]
    rule: Rule
    limits: Limits = field(default=Limits(), kw_only=True)
    gear: Gear = field(default=Gear(), kw_only=True)
    release: Release = field(default=Release(), kw_only=True)
    observation: Observation = field(default=Observation(), kw_only=True)
    estimator: Estimator = field(default=Perfect(), kw_only=True)
    advice: AdviceCycle = field(default=AdviceCycle(), kw_only=True)
    forecast: Forecast = field(default=Forecast(), kw_only=True)
    implementation: Implementation = field(default=Implementation(), kw_only=True)
    shocks: Shocks = field(default=Shocks(), kw_only=True)
    model_name: str = field(default="", kw_only=True)  # labels in tables and figures
    rule_name: str = field(default="", kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "rule", as_rule(self.rule))
        for stage, kind in STAGES.items():
            if not isinstance(getattr(self, stage), kind):
                raise InputError(f"{stage} should be a {kind.__name__}, not {getattr(self, stage)!r}.")
        for stage in ("model", "rule"):
            if not getattr(self, f"{stage}_name"):
                name = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", type(getattr(self, stage)).__name__).lower()
                object.__setattr__(self, f"{stage}_name", name)
        if self.advice.year is not None:
            conditioning = self.model.conditioning
            is_surveyed = any(series.lead == 1 for series in self.observation.series_models(self.model))
            dated = self.advice.dated(conditioning.first_year(), is_surveyed or conditioning.knows_first_recruits())
            object.__setattr__(self, "advice", dated)
            self._check_intermediate_years()
        self._check_pairings()

    def _check_intermediate_years(self) -> None:
        """Those that `advice.year` leaves between the data and the advice."""
        year, first = self.advice.year, self.model.conditioning.first_year()
        has_f = self.forecast.intermediate_f is not None
        if year == first and has_f:
            raise InputError(
                f"forecast.intermediate_f has no year to act on: advice.year={year} follows the last catch data."
            )
        if year != first and not has_f and not self.advice.agreed:
            raise InputError(
                f"advice.year={year} needs an assumption about the fishing from {first} until then. Give each year's "
                'TAC as "advice.agreed=[tonnes]", or an F as forecast.intermediate_f, which may be last.'
            )

    def _check_pairings(self) -> None:
        self.model.check_gear(self.gear)
        self.rule.check_seasons(self.model.seasons)
        self._check_features()
        self._check_observation()
        if self.advice.tac is False and self.limits.active:
            raise InputError("limits act on a TAC, and advice.tac=false sets none.")
        self._check_history()

    def _check_features(self) -> None:
        """The model must have what the other stages need."""
        features = set(self.model.features)
        if self.model.past[-1][0].exposed.length is not None:
            features.add("lengths")
        needs_by_stage = {
            f"rule {self.rule_name}": self.rule.needs,
            f"estimator {type(self.estimator).__name__}": self.estimator.needs,
            "release": {"releases"} if self.release.number or self.release.schedule else set(),
            "shocks.warming": {"temperature"} if self.shocks.warms else set(),
        }
        for stage, needs in needs_by_stage.items():
            missing = set(needs) - features
            if missing:
                raise InputError(f"{stage} needs a model with {min(missing)}, and {self.model_name} has none.")

    def _check_observation(self) -> None:
        has_named_series = bool(self.observation.series_models(self.model))
        if has_named_series and self.estimator.reads_one_survey:
            raise InputError("This estimator needs observation=survey. For real surveys, use estimator=state_space.")
        if not has_named_series and getattr(self.rule, "survey", None):
            raise InputError("rule.survey needs observation=assessment, which has the stock's own surveys.")

    def _check_history(self) -> None:
        """It must be long enough for the lags and the forecast."""
        history_years, needed = len(self.model.past), self.advice.lag + 2
        if needed > history_years:
            raise InputError(f"The lags need {needed} years of history; the model has {history_years}.")
        if not self.forecast.is_usual:
            self.forecast.check_model(self.model)
        first_catch_year = self.first_advice - self.advice.catch_lag  # the last that the first advice knows of
        years_known = history_years + min(first_catch_year, 0)
        if self.forecast.years_back > years_known:
            raise InputError(f"The forecast averages {self.forecast.years_back} years, and has only {years_known}.")

    def check_years(self, years: int) -> None:
        """Refuse a key that names a year which the run never reaches."""
        shocks, release = self.shocks, self.release
        for key, first in (
            ("shocks.failure_years", shocks.failure_years and shocks.failure_years[0]),
            ("shocks.mortality_year", shocks.mortality_year),
            ("shocks.warming_year", shocks.warming_year),
            ("shocks.change_year", shocks.change_year),
            ("release.years", release.years and release.years[0]),
        ):
            if first and first > years:
                raise InputError(f"{key} lies outside the years 1 to {years}. Projection years count from 1.")

    def config(self) -> dict[str, Any]:
        """Every stage's values by their config keys."""
        return {key: value for stage in STAGES for key, value in getattr(self, stage).config().items()}

    @property
    def interval(self) -> int:
        """The years for which advice stands."""
        return self.advice.interval or self.rule.interval

    @property
    def first_advice(self) -> int:
        """The rule's first year. Given an F for the intermediate years, it waits for all of the history's data."""
        waits = self.forecast.intermediate_f is not None
        return max(len(self.advice.agreed) + 1, self.advice.catch_lag if waits else 1)

    @property
    def samples_ages(self) -> bool:
        """Whether the rule or the estimator reads data at age."""
        return "ages" in {*self.estimator.needs, *self.rule.needs}

    @property
    def knows_stock(self) -> bool:
        """Whether the rule sees the true stock of the advice year itself."""
        return self.estimator.is_exact and self.advice.lag == 0 and self.forecast.is_usual

    @property
    def sets_tac(self) -> bool:
        """Whether an F is turned into a TAC. By default it is, unless nothing stands between rule and truth."""
        if self.advice.tac is not None:
            return self.advice.tac
        return not self.knows_stock or self.limits.active or self.interval > 1

    def but(self, changes: Mapping[str, Any]) -> "Scenario":
        """A copy with some keys changed, as in `scenario.but({"rule.f": 0.3})`."""
        by_stage: dict[str, dict[str, Any]] = defaultdict(dict)
        for key, value in changes.items():
            stage, _, name = key.partition(".")
            if stage not in STAGES:
                raise unknown("group", stage, STAGES)
            by_stage[stage][name] = value
        return replace(self, **{stage: getattr(self, stage).but(**new) for stage, new in by_stage.items()})


STAGES: dict[str, type] = {"model": OperatingModel} | {
    stage.name: stage.type for stage in fields(Scenario)[1:] if isinstance(stage.type, type) and stage.type is not str
}
