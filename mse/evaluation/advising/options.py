"""The options that stand beside the rule's advice: which they are, and what each does in the forecast."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal, NamedTuple

import numpy as np
from pydantic import Field

from mse.base.arrays import Array
from mse.base.errors import InputError
from mse.base.parameters import NonNegative, Parameters, Positive
from mse.base.wording import POINTS, setting
from mse.evaluation.advising.first_advice import FirstAdvice
from mse.management.advice import Advice
from mse.management.estimate import AgeEstimate
from mse.population.fishing import Order, Year

NamedF = Literal["f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim", "last"]
NamedSsb = Literal["blim", "bpa", "btrigger"]
Change = Annotated[float, Field(ge=-1, le=3)]


class Option(NamedTuple):
    """One row of the table: its name, and the value that it gives to one column."""

    name: str
    kind: str  # f, tac, ssb or next_ssb: the column that it sets
    value: float


@dataclass(frozen=True, kw_only=True)
class Options(Parameters):
    """The rows of the table of catch options. With none given, they are ICES's usual ones."""

    group: ClassVar[str] = "options"

    f: tuple[NonNegative | NamedF, ...] = ()  # numbers, f_msy, f_msy_lower, f_msy_upper, f_pa, f_lim or last
    f_times: tuple[NonNegative, ...] = ()  # multiples of the last assessed F
    catch: tuple[NonNegative, ...] = ()  # t, of what the TAC counts
    tac_change: tuple[Change, ...] = ()  # shares of the last TAC, not per cent, as in [-0.15,0,0.15]
    ssb: tuple[Positive | NamedSsb, ...] = ()  # to reach in the advice year: t, blim, bpa or btrigger
    next_ssb: tuple[Positive | NamedSsb, ...] = ()  # likewise in the year after

    def listed(self, first: FirstAdvice, points: Mapping[str, float]) -> Iterator[Option]:
        """Each option with its value. `points` are the reference points that options may name, by their keys."""
        last_f = first.candidate.scenario.model.past[-1].value("f").item()

        def named(key: str, value: float | str) -> tuple[str, float]:
            if isinstance(value, float):
                return setting(value), value
            if value not in points:
                raise InputError(f"options.{key} names {value}, which this stock lacks. Give it as model.{value}.")
            return POINTS[value], points[value]

        for f in self.f:
            if f == "last":
                yield Option("F as in the last assessed year", "f", last_f)
            else:
                label, value = named("f", f)
                yield Option(f"F = {label}", "f", value)
        for times in self.f_times:
            yield Option(f"F = {times:g} × that of the last assessed year", "f", times * last_f)
        for catch in self.catch:
            yield Option(f"TAC = {setting(catch)}", "tac", catch)
        for change in self.tac_change:
            name = f"Last TAC or catch {100 * change:+g} %" if change else "Last TAC or catch"
            yield Option(name, "tac", (1 + change) * first.last_tac)
        for key, words in (("ssb", "SSB"), ("next_ssb", "Next SSB")):
            for ssb in getattr(self, key):
                label, value = named(key, ssb)
                yield Option(f"{words} = {label}", key, value)

    @classmethod
    def usual(cls, points: Mapping[str, float]) -> "Options":
        """ICES's usual rows, with those for F as far as the stock has these reference points."""
        named = [name for name in ("f_msy", "f_msy_lower", "f_msy_upper", "f_pa", "f_lim") if name in points]
        return cls().but(f=(0, *named, "last"), tac_change=(-0.2, 0, 0.2), next_ssb=("btrigger", "bpa", "blim"))


def orders_for(option: Option, first: FirstAdvice) -> list[Order]:
    """Seasons share an F or a catch equally. An SSB that no F reaches gets the nearest."""
    stock = first.stock

    def split(advice: Advice) -> list[Order]:
        return advice.orders(stock.seasons, stock.spawning_season, stock.basis)

    if option.kind in ("f", "tac"):
        return split(Advice(f=option.value) if option.kind == "f" else Advice(catch=option.value))

    def excess(f: float) -> float:
        return outcome(first, first.estimate, split(Advice(f=f)))[option.kind].item() - option.value

    from scipy.optimize import brentq

    highest_f = stock.f_cap * len(stock.seasons)
    unfished, most_fished = excess(0.0), excess(highest_f)
    if unfished <= 0 or unfished == most_fished:  # the second where spawning precedes all fishing
        return split(Advice(f=0.0))
    if most_fished >= 0:
        return split(Advice(f=highest_f))
    return split(Advice(f=brentq(excess, 0, highest_f, xtol=1e-14)))


def outcome(first: FirstAdvice, estimate: AgeEstimate, orders: list[Order]) -> dict[str, Array]:
    """The advice year under these orders. Where fishing precedes spawning, `next_ssb` is at the same F again."""
    after = estimate.forecast(orders, first.stock.basis, first.stock.f_cap).next_year()
    assert isinstance(after, AgeEstimate)
    year = described(first, after.projected_years[-1])
    return year | {"tac": year[first.stock.basis], "next_ssb": after.ssb}


def described(first: FirstAdvice, year: Year) -> dict[str, Array]:
    """One year of the forecast, by the columns of the table."""
    values = {name: year.value(name) for name in ("f", "catch", "landings", "ssb")}
    fbar_rows = first.candidate.scenario.model.conditioning.fbar_rows()
    f_landings = np.zeros(1)
    for season in year:
        stock = season.exposed
        selection = stock.table(stock.selection)[fbar_rows]
        landed = selection * stock.table(stock.landed_fraction)[fbar_rows]
        f_landings = f_landings + season.f * landed.sum(axis=0) / np.maximum(selection.sum(axis=0), 1e-100)
    discards = values["catch"] - values["landings"]
    has_discards = abs(discards) > 1e-5 * values["catch"]  # and not just the rounding of a file's tables
    return values | {
        "f_landings": f_landings,
        "discards": np.where(has_discards, discards, 0.0),
        "f_discards": np.where(has_discards, values["f"] - f_landings, 0.0),
    }
