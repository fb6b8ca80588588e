"""Takes a managed portfolio through its trading days: fills, valuation and rebalances."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from riskbooks.account import Account, Phase
from riskbooks.book import Book
from riskbooks.ledger.opening import Accounts, Opening
from riskbooks.market import Market
from riskbooks.measures.risk import RISK
from riskbooks.postings import CASH, rupiah_of
from riskbooks.rebalancing.fills import Ticket, fill
from riskbooks.rebalancing.records import Order, Records
from riskbooks.valuation import Valuer
from schemas.settings.portfolios import Portfolio
from schemas.settings.rebalancing import Schedule

if TYPE_CHECKING:
    from riskbooks.rebalancing.decision import Rebalancer

BOUGHT_OUT_WITHIN = 20
"""A stock that traded within this many trading days of its delisting was bought out."""


@dataclass(frozen=True)
class Course:
    """Where a managed portfolio goes on from. Days are rows of the market.

    Every day from the opening on is booked, and those from `first_decision` may be rebalanced;
    with `force`, the last day is. Earlier decisions stand, and their orders are in `tickets`. If
    the opening has no ledger, the portfolio starts with `capital`. `previous` is the stored book
    of the close before, `carried` the orders that were still open at it, and `universe` that of
    the last rebalance.
    """

    opening: Opening
    first_decision: int
    force: bool
    capital: int
    last_rebalance: date = date.min
    tickets: dict[date, Ticket] = field(default_factory=dict)
    previous: Book | None = None
    carried: Ticket | None = None
    universe: list[str] = field(default_factory=list)


class Manager:
    """Posts to an account like any other. Decisions and fills go to `rows`.

    `settings_on` gives the portfolio's settings with the limits that are in force on a date.
    """

    def __init__(
        self, market: Market, name: str, settings_on: Callable[[date], Portfolio], course: Course
    ) -> None:
        self._market, self._settings_on, self._course = market, settings_on, course
        accounts = Accounts(Valuer(market), course.opening)
        self.account: Account = accounts.new(name)
        self.account.lot = market.rules.lot
        accounts.resume([self.account])
        self.rows, self._previous = Records(name), course.previous
        self._rebalancer: Rebalancer | None = None

    def manage(self, advance: Callable[[int], None] = lambda days: None) -> None:
        """Go through the days, and call `advance` after each."""
        market, account, course = self._market, self.account, self._course
        tickets, decided, ticket = dict(course.tickets), course.last_rebalance, course.carried
        days = range(course.opening.first, len(market.days))
        for day in days:
            as_of = market.days[day]
            account.run_until(day, Phase.ENTRIES)
            if day == days[0] and course.opening.days.is_empty():
                account.post(CASH, "deposit", 0, course.capital, flow=course.capital)
            self._leave_delisted(day)
            ticket = tickets.get(market.days[day - 1], ticket) if day else None
            if ticket and ticket.orders:
                ticket = fill(market, account, self.rows, ticket, day)
            account.run_until(day)
            own = self._settings_on(as_of)
            is_due = not tickets or starts_period(own.schedule, as_of, decided)
            if day >= course.first_decision and (is_due or (course.force and day == days[-1])):
                orders, decided = self._decide(self._book(own)), as_of
                if orders is not None:
                    tickets[as_of] = Ticket(as_of, orders, own)
            self._learn(own)
            advance(1)

    def _book(self, own: Portfolio) -> Book:
        account = self.account
        owed = sum(claim.cash_idr for claim in account.claims.values() if not claim.units)
        figures = {"cash_idr": account.cash, "receivable_idr": owed, "is_managed": True}
        book = Book.in_cash(self._market, account.row, account.name, own, **figures)
        held = pl.DataFrame(
            list(account.units.items()), {"ticker": pl.String, "units": pl.Float64}, orient="row"
        )
        book = book.after(held.with_columns(portfolio=pl.lit(account.name), cash_idr=0))
        return book.settled().but(previous=self._previous)

    def _learn(self, own: Portfolio) -> None:
        """An order that must keep a limit on VaR needs the correction of that day's VaR."""
        limits, book = own.limits, None
        if own.obey_limits and (limits.var or limits.var_idr or limits.es):
            book = self._book(own)
            book.figures(RISK)
        self._previous = book and book.as_previous()

    def _decide(self, book: Book) -> list[Order] | None:
        from riskbooks.rebalancing.decision import Rebalancer  # cvxpy is slow to import

        if self._rebalancer is None:
            universe = self._course.universe if book.positions.height else []
            self._rebalancer = Rebalancer(self._market, book.terms, book.day, self.rows, universe)
        return self._rebalancer.rebalance(book)

    def _leave_delisted(self, day: int) -> None:
        """A stock that was bought out is sold at its last close. Any other is written off."""
        market, account = self._market, self.account
        for column in np.flatnonzero(market.delisted[day]):
            if units := account.held(ticker := market.tickers[column]):
                if day - market.last_trade[day, column] <= BOUGHT_OUT_WITHIN:
                    account.post(
                        ticker, "sell", -units, rupiah_of(units * market.price[day, column])
                    )
                else:
                    account.post(ticker, "write_off", -units)


def starts_period(schedule: Schedule, day: date, last_rebalance: date) -> bool:
    """Tell whether `day` lies in a later day, week, month or quarter than the last rebalance."""

    def period(of: date) -> object:
        return {
            "daily": of,
            "weekly": of.isocalendar()[:2],
            "monthly": (of.year, of.month),
            "quarterly": (of.year, (of.month - 1) // 3),
        }[schedule]

    return period(day) != period(last_rebalance)
