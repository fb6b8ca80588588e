"""Margin accounts at one close: how far each is from a call, and the least trades that meet one.

With cash `m` (negative for a loan), `A` the long positions after haircuts plus receivables, and `S`
the short positions, an account must pass two tests:

    loan over collateral     -m <= call_level (A - S)
    cover of the shorts      m + A >= short_level S

What it lacks for either is paid in rupiah for rupiah, so the larger gap is the amount of its call.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from riskmath.arrays import Flags, Floats, Integers
from riskmath.portfolios.limits import ROUNDING, Positions, least_sales

Cost = Callable[[Positions, Floats], Floats]
"""Gives each account's fees for the rupiah bought of each position, or sold where negative."""


@dataclass(frozen=True)
class Levels:
    """A call comes above `call` or below `short_call`, and a forced sale at the other two."""

    call: float
    forced_sale: float
    short_call: float
    short_forced_sale: float


@dataclass(frozen=True)
class MarginAccounts:
    """`receivable` has one element an account, and `haircut` one for each `held.asset`."""

    held: Positions
    receivable: Floats
    haircut: Floats
    levels: Levels

    def of(self, accounts: Integers) -> MarginAccounts:
        """Return some of the accounts, numbered anew in this order."""
        return replace(self, held=self.held.of(accounts), receivable=self.receivable[accounts])

    def after_moves(self, returns: Floats) -> MarginAccounts:
        """Return the accounts after each position's price has changed by this simple return."""
        gains, held = self.held.amount * returns, self.held
        moved = replace(held, value=held.value + held.totals(gains), amount=held.amount + gains)
        return replace(self, held=moved)

    def after_trades(self, lots: Floats, cost: Cost) -> MarginAccounts:
        """Return the accounts after these lots of each position are bought, or sold if negative."""
        traded, held = np.nan_to_num(lots * self.held.lot), self.held
        left = replace(held, value=held.value - cost(held, traded), amount=held.amount + traded)
        return replace(self, held=left)

    @cached_property
    def cash(self) -> Floats:
        return np.round(self.held.value - self.held.totals(self.held.amount) - self.receivable, 2)

    @property
    def loan(self) -> Floats:
        return np.maximum(-self.cash, 0)

    @cached_property
    def counted(self) -> Floats:
        """The rupiah of each long position that count as collateral."""
        return np.maximum(self.held.amount, 0) * (1 - self.haircut[self.held.asset])

    @cached_property
    def shorts(self) -> Floats:
        return self.held.totals(np.maximum(-self.held.amount, 0))

    @cached_property
    def cover(self) -> Floats:
        """What stands against the short positions: `m + A`."""
        return self.cash + self.receivable + self.held.totals(self.counted)

    @property
    def collateral(self) -> Floats:
        """What stands against the loan: any cash, plus `A - S`."""
        return self.cover + self.loan - self.shorts

    @property
    def loan_gap(self) -> Floats:
        return -self.cash - self.levels.call * (self.cover - self.cash - self.shorts)

    @property
    def short_gap(self) -> Floats:
        return self.levels.short_call * self.shorts - self.cover

    @cached_property
    def top_up(self) -> Floats:
        """The whole rupiah that meet each account's call, or 0 without one."""
        gap = np.maximum(self.loan_gap, self.short_gap)
        return np.maximum(np.ceil(np.round(gap, 2)), 0) * ((self.loan > 0) | (self.shorts > 0))

    @property
    def is_past_forced_level(self) -> Flags:
        """Whether a call is so deep that the broker sells without waiting."""
        levels = self.levels
        by_loan = self.loan >= levels.forced_sale * self.collateral * (1 - ROUNDING)
        by_shorts = self.cover < levels.short_forced_sale * self.shorts * (1 - ROUNDING)
        is_past = (by_loan & (self.loan > 0)) | (by_shorts & (self.shorts > 0))
        return np.asarray(is_past & (self.top_up > 0))

    @property
    def deficit(self) -> Floats:
        """What each account owes beyond all that it holds, at market prices."""
        return np.maximum(-self.held.value, 0)


def meeting_trades(accounts: MarginAccounts, cost: Cost) -> tuple[Floats, Floats]:
    """Return the lots of each position that meet the calls, and what each account still has to pay.

    A sale is negative, and a short position is bought back. The stock with the largest haircut is
    sold first, since each rupiah of it repays as much and takes the least collateral away. No lot
    of the answer can be left out. Where no trades are enough, those that help most are given.
    """
    held = accounts.held
    whole_lots = np.nan_to_num(np.floor(abs(held.amount) / held.lot + 1e-6))
    is_short, is_called = held.amount < 0, accounts.top_up > 0
    haircut, needs_cover = accounts.haircut[held.asset], (accounts.short_gap > 0)[held.owner]

    def is_met(left: Positions) -> Flags:
        return np.asarray(replace(accounts, held=left).top_up == 0)

    # Buying back a short position adds to the loan, so it comes last unless cover is what lacks.
    order = np.where(is_short, np.where(needs_cover, 2.0, -1.0), haircut)
    lots = least_sales(held, order, whole_lots * held.lot * is_called[held.owner], is_met, cost)
    owing = accounts.after_trades(lots, cost).top_up
    for closed in (whole_lots * ~is_short, whole_lots) if owing.any() else ():
        trades = -np.sign(held.amount) * closed
        left = accounts.after_trades(trades, cost).top_up
        lots, owing = np.where((left < owing)[held.owner], trades, lots), np.minimum(left, owing)
    return _without_spare_lots(accounts, lots, cost, is_met=owing == 0), owing


def _without_spare_lots(
    accounts: MarginAccounts, lots: Floats, cost: Cost, is_met: Flags
) -> Floats:
    """The last lot of a dear stock may overshoot the call by several lots of a cheap one."""
    owner = accounts.held.owner

    def may_spare(spared: Floats) -> Flags:
        fewer = accounts.after_trades(lots - np.sign(lots) * spared, cost)
        return np.asarray(fewer.top_up == 0)[owner]

    traded = np.flatnonzero((lots != 0) & is_met[owner])
    turn = np.arange(len(traded)) - np.searchsorted(owner[traded], owner[traded])
    is_settled = False
    while not is_settled:
        is_settled = True
        for rows in (traded[turn == each] for each in np.unique(turn)):
            low = np.zeros(len(lots))
            low[rows] = lots[rows] != 0
            low *= may_spare(low)
            high = low * (abs(lots) + 1)
            while (high - low > 1).any():
                middle = np.floor((low + high) / 2)
                is_spare = may_spare(middle)
                low, high = np.where(is_spare, middle, low), np.where(is_spare, high, middle)
            lots, is_settled = lots - np.sign(lots) * low, is_settled and not low.any()
    return lots
