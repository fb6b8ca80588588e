"""Takes a portfolio through its trading days: corporate actions, fills, valuation, rebalances."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from math import log
from typing import TYPE_CHECKING

from riskmath.portfolios.lots import Fees
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from schemas.settings.rebalancing import Schedule
from tasks.portfolios.book import Book, Order, fees_of
from tasks.portfolios.holdings import Snapshot
from tasks.portfolios.panel import Panel
from tasks.portfolios.store import Rows
from tasks.progress import activity

if TYPE_CHECKING:
    from tasks.portfolios.decision import Rebalancer

Tickets = dict[date, tuple[list[Order], Fees]]
"""The orders decided on each day, with the fees then in force."""


@dataclass(frozen=True)
class Span:
    """The panel's rows to work on: every day from `first`, and decisions from `first_decision`.

    Earlier decisions stand. With `is_start`, `first` is the portfolio's first day.
    """

    first: int
    first_decision: int
    is_start: bool

    @property
    def has_no_past(self) -> bool:
        return self.is_start and self.first_decision == self.first


class Ledger:
    def __init__(self, panel: Panel, portfolio: Portfolio, span: Span, rows: Rows) -> None:
        self._panel = panel
        self._portfolio = portfolio
        self._span = span
        self._rows = rows
        self._book = Book(panel)
        self._value: int | None = None
        if not span.is_start:
            self._restore(panel.days[span.first - 1])

    def follow(self, snapshots: Mapping[int, Snapshot]) -> None:
        """A user's own holdings. Each snapshot is traded to at the close, without fees."""
        book = self._book
        for day in range(self._span.first, len(self._panel.days)):
            dividends, in_lieu = book.apply_actions(day, unit=1)
            flow = bought = sold = 0
            if snapshot := snapshots.get(day):
                cash, old = book.cash, book.values(day)
                book.cash, book.shares = snapshot.cash, dict(snapshot.shares)
                book.own_prices = dict(snapshot.own_prices)
                new = book.values(day)
                bought, sold = (new - old).total(), (old - new).total()
                flow = book.cash - cash + bought - sold
            self._close(day, dividends, in_lieu, flow, bought, sold)

    def manage(self, settings: Settings, force: bool) -> None:
        """With `force`, the last day has a rebalance whether or not one is due."""
        panel, book, span, portfolio = self._panel, self._book, self._span, self._portfolio
        tickets, decided, capital = self._standing_decisions()
        rebalancer: Rebalancer | None = None
        days = range(span.first, len(panel.days))
        with activity(f"Portfolio {self._rows.portfolio}", len(days)) as advance:
            for day in days:
                as_of = panel.days[day]
                flow = capital if self._value is None else 0
                book.cash += flow
                dividends, in_lieu = book.apply_actions(day, unit=panel.rules.lot)
                ticket = tickets.get(panel.days[day - 1]) if day else None
                self._close(day, dividends, in_lieu, flow, *self._trade(day, ticket))
                is_due = not tickets or starts_period(portfolio.schedule, as_of, decided)
                if day >= span.first_decision and (is_due or (force and day == days[-1])):
                    rebalancer = rebalancer or self._rebalancer(settings, day)
                    orders, decided = rebalancer.decide(day), as_of
                    if orders is not None:
                        tickets[as_of] = orders, fees_of(portfolio)
                advance(1)

    def _rebalancer(self, settings: Settings, day: int) -> Rebalancer:
        from tasks.portfolios.decision import Rebalancer  # cvxpy takes a second to import

        return Rebalancer(self._book, settings, self._portfolio, day, self._rows)

    def _restore(self, as_of: date) -> None:
        stored = "WHERE portfolio = $name AND as_of = $as_of"
        warehouse, book, name = self._panel.warehouse, self._book, self._rows.portfolio
        book.cash, self._value = warehouse.frame(
            f"SELECT cash_idr, value_idr FROM portfolio_ledger {stored}", name=name, as_of=as_of
        ).row(0)
        positions = warehouse.frame(
            f"SELECT ticker, shares, price_idr FROM portfolio_positions {stored}",
            name=name,
            as_of=as_of,
        )
        book.shares = dict(positions.select("ticker", "shares").iter_rows())
        book.own_prices = dict(positions.select("ticker", "price_idr").iter_rows())

    def _standing_decisions(self) -> tuple[Tickets, date, int]:
        """The orders that stand, the day of the last rebalance, and the capital at the start."""
        tickets: Tickets = {}
        span, panel = self._span, self._panel
        if span.has_no_past:
            return tickets, date.min, self._portfolio.capital_idr
        stored = "WHERE portfolio = $name AND as_of <= $last ORDER BY ALL"
        wanted = {"name": self._rows.portfolio, "last": panel.days[span.first_decision - 1]}
        rebalances = panel.warehouse.frame(
            f"SELECT as_of, status, settings, value_idr FROM portfolio_rebalances {stored}",
            **wanted,
        )
        for as_of, status, settings, _ in rebalances.iter_rows():
            if status != "infeasible":
                tickets[as_of] = [], fees_of(Portfolio.model_validate_json(settings))
        orders = panel.warehouse.frame(
            f"SELECT as_of, ticker, shares, price_idr FROM internal.orders {stored}", **wanted
        )
        for as_of, *order in orders.iter_rows():
            tickets[as_of][0].append(Order(*order))
        return tickets, rebalances["as_of"][-1], rebalances["value_idr"][0]

    def _trade(self, day: int, ticket: tuple[Sequence[Order], Fees] | None) -> tuple[int, int, int]:
        """Returns what was paid, what was received, and the fees."""
        fills = self._book.fill(ticket[0], day, ticket[1]) if ticket and ticket[0] else []
        for fill in fills:
            self._rows.add(
                "fills",
                self._panel.days[day],
                ordered_on=self._panel.days[day - 1],
                ticker=fill.ticker,
                status=fill.status,
                lots=fill.lots,
                price_idr=fill.price,
                fee_idr=fill.fee,
            )
        bought = sum(fill.paid for fill in fills if fill.paid > 0)
        sold = -sum(fill.paid for fill in fills if fill.paid < 0)
        return bought, sold, sum(fill.fee for fill in fills)

    def _close(
        self,
        day: int,
        dividends: int,
        in_lieu: int,
        flow: int,
        bought: int = 0,
        sold: int = 0,
        fees: int = 0,
    ) -> None:
        book, before, value = self._book, self._value, self._book.value(day)
        self._rows.add(
            "ledger",
            self._panel.days[day],
            value_idr=value,
            cash_idr=book.cash,
            stocks_idr=value - book.cash,
            flow_idr=flow,
            bought_idr=bought,
            sold_idr=sold,
            fees_idr=fees,
            dividends_idr=dividends,
            in_lieu_idr=in_lieu,
            gain_idr=value - (before or 0) - flow + fees - dividends,
            log_return=log((value - flow) / before) if before and value > flow else None,
        )
        for ticker in sorted(book.shares):
            self._record_position(ticker, day, value)
        self._value = value

    def _record_position(self, ticker: str, day: int, value: int) -> None:
        book = self._book
        last_trade = int(book.cell("last_trade", ticker, day))
        daily_sales = (
            book.cell("average_volume", ticker, day) * self._portfolio.volume_share_to_sell
        )
        worth = book.value_of(ticker, day)
        is_quoted = last_trade >= 0
        self._rows.add(
            "positions",
            self._panel.days[day],
            ticker=ticker,
            shares=book.shares[ticker],
            price_idr=book.price(ticker, day),
            price_date=self._panel.days[last_trade] if is_quoted else None,
            value_idr=worth,
            weight=worth / max(value, 1),
            days_to_sell=book.shares[ticker] / daily_sales if daily_sales > 0 else None,
        )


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
