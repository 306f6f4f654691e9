"""The harvest rule, and the view of the stock that it is given."""

import inspect
from abc import ABC, abstractmethod
from collections.abc import Callable
from copy import copy
from dataclasses import dataclass, field, fields, is_dataclass, make_dataclass
from functools import cache
from typing import Any, ClassVar, get_type_hints

import numpy as np

from mse.base.arrays import Array, Lanes, read_only
from mse.base.caching import cached_property
from mse.base.errors import InputError
from mse.base.parameters import Parameters
from mse.management.advice import Advice
from mse.management.estimate import Estimate
from mse.management.fixed_point import fixed_point
from mse.management.points import ReferencePoints
from mse.observation.data import Data
from mse.population.fishing import Order


@dataclass(frozen=True, kw_only=True)
class Perceived:
    """What management believes at the start of the year that the advice is for. One value a lane."""

    year: int
    seasons: tuple[str, ...]
    spawning_season: str
    last_tac: Array  # the last TAC set; where there was none, the last reported catch
    data: Data
    assess: Callable[[], Estimate] = field(repr=False)  # called only if the rule needs an assessment
    basis: str = "catch"
    f_cap: float = np.inf

    @cached_property
    def estimate(self) -> Estimate:
        """The assessment, forecast to the advice year. It is made when it is first asked for."""
        return self.assess()

    @property
    def ssb(self) -> Array:
        """Spawning biomass (t) this year, if F stays as it was last year."""
        return read_only(self.estimate.ssb)

    def solve_ssb(self, advice_at: Callable[[Array], Advice]) -> Array:
        """Spawning biomass (t) this year, if the advice that this very SSB leads to is followed.

        Where fishing precedes spawning, the SSB depends on the advice and the advice on the SSB. ICES's herring
        working group solves the two together: S = SSB(advice_at(S)). Elsewhere this is `ssb`. If the advice jumps
        so that there is no solution, the SSB is one below the jump.

        Args:
            advice_at: The rule, as a function of SSB. It should never advise less from a larger stock.
        """
        if not self.estimate.is_fished_before_spawning:
            return self.ssb

        def ssb_under(advice: Advice) -> Array:
            return self.estimate.ssb_under(advice.orders(self.seasons, self.spawning_season, self.basis), self.f_cap)

        solved = read_only(fixed_point(lambda ssb: ssb_under(advice_at(ssb)), highest=ssb_under(Advice(f=0.0))))
        vars(self)["ssb_acted_on"] = solved
        return solved

    @cached_property
    def ssb_acted_on(self) -> Array:
        """The SSB (t) that the rule went by: that of `solve_ssb` once it has been called, and until then `ssb`."""
        return self.ssb

    @property
    def biomass(self) -> Array:
        """Total biomass (t) on 1 January."""
        return read_only(self.estimate.biomass)

    @property
    def index(self) -> Array:
        """The survey's biomass index, (years, lanes), latest year last."""
        return self.data.index

    def forecast(self, f: Lanes, years: int = 1) -> Array:
        """The catch (t) that this F would give in this and later years, (years, lanes).

        Args:
            f: A year's F, as a number or one a lane. Seasons share it equally.
            years: How many years to forecast, from the advice year on.
        """
        orders = [Order("f", f / len(self.seasons))] * len(self.seasons)
        forecasts = [self.estimate.forecast(orders, self.basis, self.f_cap)]
        while len(forecasts) < years:
            forecasts.append(forecasts[-1].next_year().forecast(orders, self.basis, self.f_cap))
        return np.array([sum(forecast.taken) for forecast in forecasts])

    def f_leaving(self, ssb: Lanes) -> Array:
        """The F that leaves this SSB at the first spawning after the fishery; 0 where even no fishing leaves less.

        Seasons share it equally. Those before the spawning season are taken as closed.
        """
        orders = Advice(leave=ssb).orders(self.seasons, self.spawning_season, self.basis)
        forecast = self.estimate.forecast(orders, self.basis, self.f_cap)
        return forecast.f[self.seasons.index(self.spawning_season)] * len(self.seasons)


@dataclass(frozen=True, kw_only=True)
class Rule(Parameters, ABC):
    """A harvest rule. In a search a float field holds one value a lane, so use NumPy and not `if`."""

    group: ClassVar[str] = "rule"
    needs: ClassVar[frozenset[str]] = frozenset()  # of the model: "ages", "lengths"
    interval: ClassVar[int] = 1  # years between advice, unless `advice.interval` is set
    in_words: ClassVar[str] = ""  # for reports, with parameters in braces; the docstring's first line by default

    @abstractmethod
    def __call__(self, stock: Perceived) -> Advice:
        """The advice for the year `stock.year`, from what management believes of the stock."""

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        """Values for fields that were left as None."""
        return {}

    def check_seasons(self, seasons: tuple[str, ...]) -> None:
        """Raise `InputError` if the rule cannot work on a model with these seasons."""

    def cautions(self, points: ReferencePoints) -> list[str]:
        """What to beware of in this rule, on a stock with these points."""
        return []

    def unset(self, points: ReferencePoints) -> dict[str, Any]:
        """Those of the `defaults` whose fields were left as None."""
        return {name: value for name, value in self.defaults(points).items() if getattr(self, name) is None}


def as_rule(rule: Any) -> Rule:
    """A `Rule` from a plain function, or from an instance of any callable frozen dataclass."""
    if isinstance(rule, Rule):
        return rule
    if is_dataclass(rule) and not isinstance(rule, type):
        return rule_class(type(rule))(**{field.name: getattr(rule, field.name) for field in fields(rule)})
    return rule_class(rule)()


@cache
def rule_class(source: Any) -> type[Rule]:
    """The `Rule` class for a function or a dataclass, whose parameters become its fields."""
    if inspect.isfunction(source):
        return _from_function(source)
    if isinstance(source, type) and issubclass(source, Rule):
        return source
    is_frozen = isinstance(source, type) and is_dataclass(source) and source.__dataclass_params__.frozen  # type: ignore[attr-defined]
    if is_frozen and "__call__" in dir(source):
        return make_dataclass(source.__name__, [], bases=(source, Rule), frozen=True)
    raise InputError(f"{source!r} is not a rule. A rule is a function or a frozen dataclass with __call__.")


def _from_function(function: Callable[..., Advice]) -> type[Rule]:
    """A `Rule` class whose fields are the function's parameters after the first."""
    hints = get_type_hints(function, include_extras=True)
    _, *parameters = inspect.signature(function).parameters.values()
    field_specs, from_points = [], []
    for parameter in parameters:
        name, default = parameter.name, parameter.default
        if default is not parameter.empty:
            is_number = isinstance(default, int | float) and not isinstance(default, bool)
            implied_type = type(default) | float if is_number else Any
            field_specs.append((name, hints.get(name, implied_type), default))
        elif name in ReferencePoints.__dataclass_fields__:
            field_specs.append((name, float, None))
            from_points.append(name)
        else:
            raise InputError(
                f"Parameter '{name}' of rule {function.__name__} needs a default value, "
                "or the name of a reference point such as f_msy or btrigger."
            )

    def call(self: Rule, stock: Perceived) -> Advice:
        # The function gets copies, as `f *= …` would otherwise change a parameter for the years to come.
        return function(stock, **{name: copy(value) for name, value in self.values().items()})

    def defaults(self: Rule, points: ReferencePoints) -> dict[str, Any]:
        return {name: getattr(points, name) for name in from_points}

    namespace = {"__doc__": function.__doc__, "__call__": call, "defaults": defaults}
    return make_dataclass(function.__name__, field_specs, bases=(Rule,), namespace=namespace, frozen=True, kw_only=True)
