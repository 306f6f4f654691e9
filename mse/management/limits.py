"""Limits that wrap any rule's TAC: on its change, on its size, and banking and borrowing."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Literal

import numpy as np

from mse.base.arrays import Array, Lanes
from mse.base.errors import InputError
from mse.base.parameters import NonNegative, Parameters, Share
from mse.management.rule import Perceived

Flags = dict[str, Array | bool]
MODIFIERS = ("alternate", "above_ssb")  # keys that are no limit themselves


@dataclass(frozen=True, kw_only=True)
class Limits(Parameters):
    """Limits on the TAC, applied in this order; none by default."""

    group: ClassVar[str] = "limits"

    max_decrease: Share | None = None  # as a share of the last TAC
    max_increase: NonNegative | None = None  # likewise; after a closure the TAC is free
    max_decrease_tonnes: NonNegative | None = None  # from the last TAC; beside a share, the tighter holds
    max_increase_tonnes: NonNegative | None = None  # likewise; it holds after a closure too
    floor: NonNegative | None = None  # t; the lowest TAC
    cap: NonNegative | None = None  # t; the highest TAC
    bank: Share | None = None  # the share of a TAC that the fleet may save for next year
    borrow: Share | None = None  # the share that it may take in advance
    alternate: bool = False  # bank and borrow the whole shares in alternate years, banking first
    above_ssb: NonNegative | Literal["btrigger"] | None = None  # below this perceived SSB, only the cap holds

    def validate(self) -> None:
        """Refuse a floor above the cap, and a key that has no limit to modify."""
        if self.floor is not None and self.cap is not None and self.floor > self.cap:
            raise InputError(f"limits.floor={self.floor:g} is above limits.cap={self.cap:g}.")
        if self.alternate and self.bank is None and self.borrow is None:
            raise InputError("limits.alternate has no effect without limits.bank or limits.borrow.")
        if self.above_ssb is not None and not self._has_limit():
            raise InputError("limits.above_ssb has no effect without a limit to suspend.")

    @cached_property
    def active(self) -> bool:
        """Whether there is any limit."""
        return self._has_limit()

    def _has_limit(self) -> bool:
        return any(value is not None for name, value in self.values().items() if name not in MODIFIERS)

    def applies(self, stock: Perceived) -> Array | bool:
        """The lanes in which the limits hold: all of them, or those whose perceived SSB is at least `above_ssb`."""
        return True if self.above_ssb is None else stock.ssb_acted_on >= self.above_ssb

    def __call__(self, tac: Array, stock: Perceived) -> tuple[Array, Flags]:
        """The TAC within the limits, and the lanes in which each of them acted. Banking and borrowing come later.

        Args:
            tac: The rule's, in tonnes, (lanes,).
            stock: Gives the last TAC, and the SSB for `above_ssb`.
        """
        applies = self.applies(stock)
        flags: Flags = {} if self.above_ssb is None else {"suspended": np.logical_not(applies)}
        if self.max_decrease is not None or self.max_increase is not None:
            tac, held = self.hold_change(tac, stock.last_tac, self.max_decrease, self.max_increase, applies)
            flags |= held
        if self.max_decrease_tonnes is not None:
            lowest = (stock.last_tac - self.max_decrease_tonnes) * applies
            flags["decrease limited"] = flags.get("decrease limited", False) | (tac < lowest)
            tac = np.maximum(tac, lowest)
        if self.max_increase_tonnes is not None:
            highest = np.where(applies, stock.last_tac + self.max_increase_tonnes, np.inf)
            flags["increase limited"] = flags.get("increase limited", False) | (tac > highest)
            tac = np.minimum(tac, highest)
        if self.floor is not None:
            flags["floor"] = tac < self.floor * applies
            tac = np.maximum(tac, self.floor * applies)
        if self.cap is not None:
            flags["cap"] = tac > self.cap
            tac = np.minimum(tac, self.cap)
        return tac, flags

    @staticmethod
    def hold_change(
        tac: Lanes, last: Array, down: Lanes | None, up: Lanes | None, applies: Array | bool = True
    ) -> tuple[Array, Flags]:
        """Keep a TAC within these shares of the last. A closed fishery is free to reopen at any TAC.

        Args:
            tac: Tonnes, a number or one a lane.
            last: The last TAC, (lanes,).
            down: The largest cut, as a share of it; None for no limit.
            up: The largest rise, likewise.
            applies: The lanes in which the limits hold.
        """
        applies = applies & (last > 0)
        lowest = 0.0 if down is None else last * (1 - down) * applies
        highest = np.inf if up is None else np.where(applies, last * (1 + up), np.inf)
        flags: Flags = {"decrease limited": np.less(tac, lowest), "increase limited": np.greater(tac, highest)}
        return np.minimum(np.maximum(tac, lowest), highest), flags

    def flex(
        self, tac: Array, balance: Lanes, last: Array, applies: Array | bool, turn: int = 0
    ) -> tuple[Array, Array, Flags]:
        """The quota that the fleet takes, and the balance left: as near its last quota as it is allowed.

        Args:
            tac: This year's, in tonnes, (lanes,).
            balance: Tonnes banked, or if negative borrowed, before this year.
            last: Last year's quota.
            applies: The lanes in which it may bank and borrow. Elsewhere the balance is settled.
            turn: Years since the first advice. With `alternate` it banks in even ones, and borrows in odd ones.
        """
        available = tac + balance
        wanted: Lanes = last
        if self.alternate:
            wanted = np.inf if turn % 2 else -np.inf
        bank, borrow = (0.0 if share is None else share * tac * applies for share in (self.bank, self.borrow))
        quota = np.maximum(np.clip(wanted, available - bank, available + borrow), 0)
        return (
            quota,
            available - quota,
            {"banked": quota < available, "borrowed": quota > np.maximum(available, 0)},
        )
