"""Takes a managed portfolio through its trading days: fills, valuation and rebalances."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from riskmath.arrays import Floats
from riskmath.portfolios.lots import affordable
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from schemas.settings.rebalancing import Schedule
from tasks.portfolios.book import Book, Order
from tasks.portfolios.books.accounts import Accounts, Balances
from tasks.portfolios.panel import Panel, whole_split
from tasks.portfolios.rebalancing.costs import charges_of
from tasks.portfolios.rebalancing.levels import RunningLevels
from tasks.portfolios.store import Rows
from tasks.progress import activity

if TYPE_CHECKING:
    from tasks.portfolios.rebalancing.decision import Rebalancer

BOUGHT_OUT_WITHIN = 20
"""Trading days. A stock that traded this soon before its delisting was merged or bought out."""


@dataclass(frozen=True)
class Ticket:
    """The orders of one rebalance, with the settings then in force."""

    orders: Sequence[Order]
    rules: Portfolio


@dataclass(frozen=True)
class Course:
    """Where a managed portfolio goes on from. Days are rows of the panel.

    Every day from `first` is valued, and those from `first_decision` may be rebalanced; with
    `force`, the last day is. Earlier decisions stand, and their orders are in `tickets`. Without
    `opening` balances, the portfolio starts on `first` with `capital`.
    """

    first: int
    first_decision: int
    force: bool
    capital: int
    opening: Balances | None = None
    last_rebalance: date = date.min
    tickets: dict[date, Ticket] = field(default_factory=dict)


class Ledger:
    """Its slots are the panel's columns. Decisions and fills go to `rows`."""

    def __init__(self, panel: Panel, settings: Settings, portfolio: Portfolio, rows: Rows) -> None:
        self._panel, self._settings, self._portfolio, self._rows = panel, settings, portfolio, rows
        slots = pl.DataFrame(
            {"portfolio": rows.portfolio, "ticker": panel.tickers, "kind": "stock"}
        )
        self._accounts = Accounts(panel, pl.Series([rows.portfolio]), slots, panel.rules.lot)
        self._rebalancer: Rebalancer | None = None

    def manage(self, course: Course) -> Balances:
        panel, accounts = self._panel, self._accounts
        tickets, decided = dict(course.tickets), course.last_rebalance
        if opening := course.opening:
            held = opening.positions.with_columns(
                slot=panel.columns_of(opening.positions["ticker"])
            )
            accounts.resume(opening.days, held, opening.receivables)
        levels = RunningLevels(
            panel,
            self._settings,
            self._rows.portfolio,
            self._portfolio,
            course.first if opening else None,
        )
        days = range(course.first, len(panel.days))
        with activity(f"Portfolio {self._rows.portfolio}", len(days)) as advance:
            for day in days:
                as_of = panel.days[day]
                accounts.open(day)
                if day == course.first and not opening:
                    self._book("flow", course.capital)
                self._leave_delisted(day)
                if day and (ticket := tickets.get(panel.days[day - 1])) and ticket.orders:
                    self._fill(ticket, day)
                accounts.close()
                is_due = not tickets or starts_period(self._portfolio.schedule, as_of, decided)
                if day >= course.first_decision and (is_due or (course.force and day == days[-1])):
                    orders, decided = self._decide(day, levels.today), as_of
                    if orders is not None:
                        tickets[as_of] = Ticket(orders, self._portfolio)
                levels.learn(
                    day, accounts.shares, tickets[as_of].orders if as_of in tickets else ()
                )
                advance(1)
        return accounts.balances()

    def _decide(self, day: int, levels: Floats | None) -> list[Order] | None:
        from tasks.portfolios.rebalancing.decision import Rebalancer  # cvxpy is slow to import

        panel, accounts = self._panel, self._accounts
        if self._rebalancer is None:
            self._rebalancer = Rebalancer(panel, self._settings, self._portfolio, day, self._rows)
        shares = {
            panel.tickers[at]: int(accounts.shares[at]) for at in accounts.shares.nonzero()[0]
        }
        book = Book(int(accounts.cash[0]), int(accounts.value[0]), shares)
        return self._rebalancer.decide(book, day, levels)

    def _fill(self, ticket: Ticket, day: int) -> None:
        """Trade the orders of the day before at this close, as far as market and cash allow."""
        panel, accounts, lot = self._panel, self._accounts, self._panel.rules.lot
        ordered_on, tickers = panel.days[day - 1], [order.ticker for order in ticket.orders]
        columns = panel.columns_of(panel.newest(tickers, ordered_on))
        prices = np.nan_to_num(panel.cells("price", day, columns))
        is_traded = panel.cells("traded", day, columns) & ~panel.cells("delisted", day, columns)
        is_locked = panel.locked(day, columns)
        shares = np.array([order.shares for order in ticket.orders], dtype=np.float64)
        shares *= panel.cells("share_ratio", day, columns)
        shares *= _restated(ticket.orders, panel.cells("price", day - 1, columns))
        ordered = np.round(shares / lot, 6).astype(np.int64)
        possible = np.maximum(ordered, -(accounts.shares[columns] // lot)) * (
            is_traded & ~is_locked
        )
        fees = charges_of(panel, ticket.rules, day - 1, columns)
        lots = affordable(possible, prices * lot, int(accounts.cash[0]), fees)
        charges, done = fees.charges(lots, prices * lot), lots != 0
        accounts.trade(columns[done], lots[done] * lot, prices[done])
        self._book("fees", int(charges.sum()))
        outcomes = {
            "filled": done & (lots == ordered),
            "partial": done,
            "suspended": ~is_traded,
            "locked": is_locked,
            "no_cash": ordered > 0,
        }
        self._rows.extend(
            "fills",
            panel.days[day],
            ordered_on=[ordered_on] * len(lots),
            ticker=tickers,
            status=np.select(list(outcomes.values()), list(outcomes), "no_shares"),
            lots=np.abs(lots),
            price_idr=prices,
            fee_idr=charges,
        )

    def _leave_delisted(self, day: int) -> None:
        """One that was bought out is sold at its last close. Any other is written off."""
        panel, accounts = self._panel, self._accounts
        if len(gone := np.flatnonzero(panel.delisted[day] & (accounts.shares != 0))):
            was_bought = day - panel.last_trade[day, gone] <= BOUGHT_OUT_WITHIN
            accounts.trade(gone, -accounts.shares[gone], panel.price[day, gone] * was_bought)

    def _book(self, movement: str, amount: int) -> None:
        self._accounts.book(movement, np.array([0]), np.array([amount]))


def _restated(orders: Sequence[Order], closes: Floats) -> Floats:
    """An order that was priced on another split basis than today's history keeps its value."""
    ratio = whole_split(np.nan_to_num([order.price for order in orders] / closes, nan=1.0))
    return np.where(np.maximum(ratio, 1 / ratio) >= 1.5, ratio, 1.0)


def starts_period(schedule: Schedule, day: date, last_rebalance: date) -> bool:
    """Whether `day` lies in a later day, week, month or quarter than the last rebalance."""

    def period(of: date) -> object:
        return {
            "daily": of,
            "weekly": of.isocalendar()[:2],
            "monthly": (of.year, of.month),
            "quarterly": (of.year, (of.month - 1) // 3),
        }[schedule]

    return period(day) != period(last_rebalance)
