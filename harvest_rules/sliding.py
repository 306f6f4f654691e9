"""Rules that fish less as the assessed spawning stock falls."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from mse import (
    FROM_MODEL,
    Advice,
    Array,
    InputError,
    Lanes,
    Limits,
    NonNegative,
    Perceived,
    Positive,
    ReferencePoints,
    Rule,
    Share,
)


def _ramp(ssb: Array, limit: Lanes, trigger: Lanes) -> Array:
    """0 up to the limit and 1 from the trigger, with a straight line between."""
    return np.clip((ssb - limit) / np.maximum(trigger - limit, 1e-9), 0, 1)


def _slide(f: Lanes, ssb: Array, limit: Lanes, trigger: Lanes) -> Advice:
    share = _ramp(ssb, limit, trigger)
    return Advice(f=f * share, flags={"F reduced": share < 1, "closed": share == 0})


@dataclass(frozen=True, kw_only=True)
class _OnSsb(Rule):
    """A rule that goes by the SSB of the advice year. Where fishing precedes spawning, that SSB depends on F."""

    ssb_at: Literal["advised_f", "last_f"] = "advised_f"  # if fishing precedes spawning, the F that SSB is taken at

    def _ssb(self, stock: Perceived, advice_at: Callable[[Array], Advice]) -> Array:
        is_solved = self.ssb_at == "advised_f" and hasattr(stock, "solve_ssb")  # a user's test may give only an SSB
        return stock.solve_ssb(advice_at) if is_solved else stock.ssb


@dataclass(frozen=True, kw_only=True)
class IcesMsy(_OnSsb):
    """The ICES advice rule: F = f · min(1, SSB / btrigger)."""

    in_words = "Fish at F {f}, and less in proportion when spawning biomass is below {btrigger}."

    f: NonNegative = FROM_MODEL  # the model's target F
    btrigger: Positive = FROM_MODEL  # t; the model's
    blim_clause: bool = False  # ICES's: take no more than leaves `blim` after the advice year, and nothing if none does
    close_below_blim: bool = False  # no catch while SSB is below `blim`
    floor: Share | None = None  # below `blim`, F is at least this share of `f`
    flat_below_blim: bool = False  # below `blim`, F is exactly that floor
    blim: NonNegative = FROM_MODEL  # t; the model's

    def __call__(self, stock: Perceived) -> Advice:
        f, flags = self._f_at(self._ssb(stock, lambda ssb: Advice(f=self._f_at(ssb)[0])))
        if self.blim_clause:
            most = stock.f_leaving(self.blim)
            flags["B_lim clause"] = f > most
            f = np.minimum(f, most)
        return Advice(f=f, flags=flags)

    def _f_at(self, ssb: Array) -> tuple[Array, dict[str, Array]]:
        """The F at this SSB, and which branches gave it."""
        f = self.f * np.minimum(ssb / self.btrigger, 1)
        flags = {"F reduced": ssb < self.btrigger}
        if self.close_below_blim:
            flags["closed"] = ssb < self.blim
            f = f * ~flags["closed"]
        if self.floor is not None:
            lowest_f = self.floor * self.f
            flags["F at its floor"] = (ssb < self.blim) & (self.flat_below_blim | (f < lowest_f))
            f = np.where(flags["F at its floor"], lowest_f, f)
        return f, flags

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"f": points.f_target, "btrigger": points.btrigger} | ({"blim": points.blim} if self._uses_blim else {})

    def validate(self) -> None:
        if self.blim is not None and not self._uses_blim:
            raise InputError(
                "rule.blim has no effect without rule.blim_clause, rule.close_below_blim or rule.floor. "
                "Risk uses model.blim."
            )
        if self.flat_below_blim and self.floor is None:
            raise InputError("rule.flat_below_blim needs rule.floor, the share of rule.f to fish at.")
        if self.close_below_blim and self.floor is not None:
            raise InputError("rule.close_below_blim and rule.floor each say what happens below B_lim. Give one.")

    @property
    def _uses_blim(self) -> bool:
        return self.blim_clause or self.close_below_blim or self.floor is not None


@dataclass(frozen=True, kw_only=True)
class HockeyStick(_OnSsb):
    """F rises in a line from 0 at the limit to f at the trigger; it is a step if the trigger is no higher."""

    in_words = "Fish at F {f} above a spawning biomass of {trigger} t, falling to none at {limit} t."

    f: NonNegative = FROM_MODEL  # the model's target F
    limit: NonNegative = FROM_MODEL  # t; half of B_lim
    trigger: NonNegative = FROM_MODEL  # t; B_trigger

    def __call__(self, stock: Perceived) -> Advice:
        return self._advice_at(self._ssb(stock, self._advice_at))

    def _advice_at(self, ssb: Array) -> Advice:
        return _slide(self.f, ssb, self.limit, self.trigger)

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"f": points.f_target, "limit": points.blim / 2, "trigger": points.btrigger}


@dataclass(frozen=True, kw_only=True)
class FortyTen(_OnSsb):
    """The Pacific council's 40-10: the catch falls in a line, from that of `f` at the trigger to 0 at the limit."""

    in_words = "Fish at F {f} above {trigger} of an unfished {b0} t, falling to none at {limit} of it."

    f: NonNegative = FROM_MODEL  # the model's target F
    limit: Share = 0.1  # of `b0`; no fishing below it
    trigger: Share = 0.4  # of `b0`; the full F above it
    b0: Positive = FROM_MODEL  # t; the model's
    line: Literal["catch", "f"] = "catch"  # what falls in a line; with f it is the hockey stick

    def __call__(self, stock: Perceived) -> Advice:
        limit, trigger = self.limit * self.b0, self.trigger * self.b0
        full_catch = stock.forecast(self.f)[0] if self.line == "catch" else None

        def advice_at(ssb: Array) -> Advice:
            sliding = _slide(self.f, ssb, limit, trigger)
            if full_catch is None:
                return sliding
            # The full catch is itself about in proportion to SSB, which the last factor undoes.
            share = _ramp(ssb, limit, trigger) * np.maximum(trigger / np.maximum(ssb, 1e-100), 1)
            return Advice(catch=share * full_catch, flags=sliding.flags)

        return advice_at(self._ssb(stock, advice_at))

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"f": points.f_target, "b0": points.b0}


@dataclass(frozen=True, kw_only=True)
class Escapement(_OnSsb):
    """Catch = fraction · max(0, SSB − escapement), with an optional cap on F."""

    in_words = "Catch a share of {fraction} of the spawning biomass above {escapement}."

    escapement: NonNegative = FROM_MODEL  # t; B_lim
    fraction: NonNegative = FROM_MODEL  # what holds the stock at its target, but at most 1
    max_f: NonNegative | None = None  # no cap

    def __call__(self, stock: Perceived) -> Advice:
        most = None if self.max_f is None else stock.forecast(self.max_f)[0]

        def advice_at(ssb: Array) -> Advice:
            catch = self.fraction * np.maximum(ssb - self.escapement, 0)
            flags = {"closed": ssb <= self.escapement}
            if most is None:
                return Advice(catch=catch, flags=flags)
            return Advice(catch=np.minimum(catch, most), flags=flags | {"F capped": catch > most})

        return advice_at(self._ssb(stock, advice_at))

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        surplus = points.ssb_at_target - (points.blim if self.escapement is None else self.escapement)
        fraction = points.catch_at_target / surplus if surplus > points.catch_at_target else 1.0
        return {"escapement": points.blim, "fraction": fraction}


@dataclass(frozen=True, kw_only=True)
class ArcticCodPlan(_OnSsb):
    """The Northeast Arctic cod plan: the mean catch of a three-year forecast, within ±20 % of the last TAC."""

    f: NonNegative = 0.4  # from B_pa to 2·B_pa
    high_f: NonNegative = 0.6  # from 3·B_pa
    bpa: Positive = FROM_MODEL  # t; the official one, or else B_trigger, which is 460 kt on arctic_cod
    max_change: Share = 0.2  # as a share of the last TAC; lifted below B_pa
    min_f: NonNegative = 0.3  # that limit may not hold F below this

    def __call__(self, stock: Perceived) -> Advice:
        bpa = self.bpa

        def f_at(ssb: Array) -> Array:
            return self.f * np.minimum(ssb / bpa, 1) + (self.high_f - self.f) * _ramp(ssb, 2 * bpa, 3 * bpa)

        ssb = self._ssb(stock, lambda ssb: Advice(f=f_at(ssb)))
        catch = stock.forecast(f_at(ssb), years=3).mean(axis=0)
        tac, flags = Limits.hold_change(catch, stock.last_tac, self.max_change, self.max_change, ssb >= bpa)
        floor = np.minimum(stock.forecast(self.min_f)[0], catch) if np.any(flags["increase limited"]) else 0.0
        flags["F at its floor"] = tac < floor
        tac = np.maximum(tac, floor)
        return Advice(catch=tac, flags=flags | {"F reduced": ssb < bpa, "F raised": ssb > 2 * bpa})

    def defaults(self, points: ReferencePoints) -> dict[str, Any]:
        return {"bpa": points.bpa if "bpa" in points.official.split() else points.btrigger}
