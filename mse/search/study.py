"""What a study asks for: the keys under `study`."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from decimal import Decimal
from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, NamedTuple

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from pydantic import Field

from mse.base.errors import InputError, unknown
from mse.base.parameters import Count, Parameters
from mse.config.build import flatten, present
from mse.evaluation.settings import Replicates, Settings
from mse.management.points import ReferencePoints

MAX_TRIALS = 1_000_000
SIGNS = {"maximise": -1, "maximize": -1, "minimise": 1, "minimize": 1}


@dataclass(frozen=True, kw_only=True)
class SearchSettings(Settings):
    """The top-level keys of `mse optimise`."""

    trials: Annotated[int, Field(ge=1, le=MAX_TRIALS)] = 500  # in all, with those already stored


class Goal(NamedTuple):
    """An objective or a constraint. With its `sign`, less is always better."""

    name: str  # of its column
    statistic: str
    sign: int
    over_models: str  # mean, worst or regret
    limit: float | None = None  # of a constraint
    target: float | None = None  # of an objective that is tuned to a value


class Parameter(NamedTuple):
    """A key that is searched, and its range or choices."""

    name: str  # of its column
    key: str
    distribution: BaseDistribution
    times: str | None  # values are multiples of this reference point, model by model


@dataclass(frozen=True, kw_only=True)
class Study(Parameters):
    """A search. An entry set to null is left out."""

    group: ClassVar[str] = "study"

    parameters: dict[str, Any] = field(default_factory=dict)  # group: {key: {low, high} or {choices}}
    objectives: dict[str, Any] = field(default_factory=dict)  # statistic: maximise, minimise or a target
    constraints: dict[str, Any] = field(default_factory=dict)  # statistic: {max: x} or {min: x}
    models: dict[str, Any] = field(default_factory=dict)  # name: changes to the groups, and a weight
    test_models: dict[str, Any] = field(default_factory=dict)  # likewise; the search never sees them
    test_replicates: Replicates | None = None  # tries the chosen rule alone on those, on so many
    aggregate: Literal["mean", "worst", "regret"] = "mean"  # over the models
    own_points: bool = False  # `times` and unset rule keys follow each model's reference points, not the first's
    sampler: str | dict[str, Any] = "NSGAIISampler"  # a name in optuna.samplers, or a node with a _target_
    population: Annotated[int, Field(ge=2, le=10_000)] = 50  # trials in a generation
    confirm_replicates: Replicates | None = None  # five times the search's, and at least 2000
    front_size: Count = 100  # a larger front is thinned to this before it is confirmed
    confidence: Annotated[float, Field(ge=0.5, lt=1)] = 0.95  # that the recommended rule meets every constraint
    recommend: str | None = None  # the objective to be best in, by default the first; or compromise
    tie: Annotated[float, Field(ge=0, lt=1)] = 0.0  # rules within this share of the best count as tied with it
    baselines: dict[str, Any] = field(default_factory=dict)  # name: changes; set beside the front
    screen: dict[str, Any] | None = None  # changes that make the search cheap; only finalists are run without them
    from_file: bool = False  # suit the procedure to the stock's file, test its variants, and give next year's advice
    price: dict[str, Any] = field(default_factory=dict)  # group: {key: values}; the study is repeated at each

    def validate(self) -> None:
        if not present(self.objectives):
            raise InputError("study.objectives is empty. Name a statistic, as in mean_catch: maximise.")
        if self.recommend not in (None, "compromise", *(goal.statistic for goal in self.aims)):
            raise unknown("study.recommend", self.recommend, ["compromise", *(goal.statistic for goal in self.aims)])
        if self.screen and (present(self.price) or self.recommend == "compromise"):
            raise InputError("study.screen goes with neither study.price nor study.recommend=compromise.")
        signs = {(goal.name, goal.sign) for goal in (*self.aims, *self.limits) if goal.over_models == "worst"}
        if len(signs) > len(dict(signs)):
            raise InputError("With study.aggregate=worst, a statistic cannot be both sought and limited.")

    def idle_keys(self) -> dict[str, str]:
        """Only those that are set."""
        idle = {}
        if not self.limits:
            idle["confidence"] = "without study.constraints"
        if len(present(self.models)) < 2 and self.aggregate != "regret":
            idle["aggregate"] = "without several study.models"
        if len(present(self.models)) < 2 and not present(self.test_models):
            idle["own_points"] = "on a single model"
        if not self.tie_breaker:
            idle["tie"] = "without a second objective to break it"
        if not present(self.test_models):
            idle["test_replicates"] = "without study.test_models"
        return {self.key(name): why for name, why in idle.items() if getattr(self, name) != getattr(Study, name)}

    @cached_property
    def aims(self) -> list[Goal]:
        """The objectives, in their given order."""
        aims = []
        for statistic, aim in present(self.objectives).items():
            if _is_number(aim):
                aims.append(Goal(f"miss_{statistic}", statistic, 1, "mean", target=aim))
            elif not isinstance(aim, str) or aim not in SIGNS:
                raise unknown(f"study.objectives.{statistic}", aim, ["maximise", "minimise"])
            elif self.aggregate == "regret":
                aims.append(Goal(f"regret_{statistic}", statistic, 1, "regret"))
            else:
                aims.append(Goal(statistic, statistic, SIGNS[aim], self.aggregate))
        return aims

    @property
    def chief_aim(self) -> Goal:
        """The objective that the recommended rule is to be best in."""
        return next((aim for aim in self.aims if aim.statistic == self.recommend), self.aims[0])

    @property
    def tie_breaker(self) -> Goal | None:
        """The objective that decides among rules that tie in the chief one."""
        others = [aim for aim in self.aims if aim != self.chief_aim]
        return others[0] if others and self.recommend != "compromise" else None

    @cached_property
    def limits(self) -> list[Goal]:
        """With `mean` a constraint holds on the weighted mean; otherwise it must hold on every model."""
        limits, over_models = [], "mean" if self.aggregate == "mean" else "worst"
        for statistic, bounds in present(self.constraints).items():
            bounds = present(bounds) if isinstance(bounds, dict) else {}
            if list(bounds) not in (["max"], ["min"]) or not _is_number(*bounds.values()):
                raise InputError(f"study.constraints.{statistic} should be {{max: number}} or {{min: number}}.")
            limits.append(Goal(statistic, statistic, 1 if "max" in bounds else -1, over_models, *bounds.values()))
        return limits

    @cached_property
    def columns(self) -> dict[str, Goal]:
        """Everything that is reported for a trial. A tuned statistic stands beside its miss."""
        tuned = [Goal(aim.statistic, aim.statistic, 1, "mean") for aim in self.aims if aim.target is not None]
        return {goal.name: goal for goal in (*self.aims, *tuned, *self.limits)}

    def space(self, points: ReferencePoints) -> list[Parameter]:
        """What is searched, given the first model's reference points."""
        if not (given := present(flatten(present(self.parameters)))):
            raise InputError("study.parameters is empty. Name a key, as in rule: {f: {low: 0, high: 1}}.")
        return [_parameter(key, spec, points, self.own_points) for key, spec in given.items()]

    def prices(self) -> Iterator[tuple[str, Any]]:
        """The key and each of its values at which the study is repeated."""
        keys = present(flatten(present(self.price)))
        if len(keys) > 1 or not all(isinstance(values, list) and values for values in keys.values()):
            raise InputError("study.price takes one key with a list, as in observation: {index_sd: [0, 0.2]}.")
        return ((key, value) for key, values in keys.items() for value in values)


def _parameter(key: str, spec: Any, points: ReferencePoints, relative: bool) -> Parameter:
    where, spec = f"study.parameters.{key}", present(spec) if isinstance(spec, dict) else {}
    if key.startswith("model."):
        raise InputError(f"{where}: a search cannot choose the stock. List its variants under study.models.")
    for name in spec.keys() - (known := {"low", "high", "step", "log", "times", "choices"}):
        raise unknown("key", f"{where}.{name}", (f"{where}.{each}" for each in known))
    if list(spec) == ["choices"] and isinstance(spec["choices"], list) and spec["choices"]:
        return Parameter(key, key, CategoricalDistribution(spec["choices"]), None)
    low, high, step, times = map(spec.get, ("low", "high", "step", "times"))
    if "choices" in spec or not all(map(_is_number, (low, high, step or 0))) or spec["low"] >= spec["high"]:
        raise InputError(f"{where} needs numbers `low` and `high`, with low below high; or a list of `choices` alone.")
    if times is not None and not isinstance(getattr(points, str(times), None), float):
        raise unknown(f"{where}.times", times, (name for name, value in vars(points).items() if type(value) is float))
    low, high, step = _on_steps(
        spec["low"], spec["high"], step, getattr(points, times) if times and not relative else 1
    )
    times = times if relative else None  # otherwise the search is in the key's own unit
    whole = all(isinstance(value, int) for value in (low, high, step))
    try:
        kind: Any = IntDistribution if whole else FloatDistribution
        distribution = kind(low, high, log=bool(spec.get("log")), step=step)
    except ValueError as error:
        raise InputError(f"{where}: {error}") from None
    return Parameter(f"{key}/{times}" if times else key, key, distribution, times)


def _on_steps(low: float, high: float, step: float | None, unit: float) -> tuple[float, float, float | None]:
    """Optuna counts steps in decimal, and drops the last where binary rounding leaves it a hair short."""
    if not step or step < 0 or all(isinstance(value, int) for value in (low, high, step, unit)):
        return low * unit, high * unit, step and step * unit
    first, stride = (Decimal(f"{value * unit:.9g}") for value in (low, step))
    return float(first), float(first + int((high - low) / step + 1e-9) * stride), float(stride)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < float("inf")
