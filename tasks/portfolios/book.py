"""A portfolio's cash and shares, and everything that changes them. Money is whole rupiah."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from math import floor, isnan

import numpy as np

from riskmath.portfolios.lots import Fees, affordable, paid
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.panel import Panel, whole_split


@dataclass(frozen=True)
class Order:
    """`shares` is negative for a sale. `price` is the close on which it was decided."""

    ticker: str
    shares: int
    price: float


@dataclass(frozen=True)
class Fill:
    """`paid` is before the fee, and negative for a sale."""

    ticker: str
    status: str
    lots: int
    price: float
    paid: int
    fee: int


def fees_of(portfolio: Portfolio) -> Fees:
    return Fees(portfolio.buy_fee, portfolio.sell_fee, portfolio.stamp_duty_idr)


@dataclass
class Book:
    """Days are rows of the panel. `own_prices` value the stocks that the panel cannot."""

    panel: Panel
    cash: int = 0
    shares: dict[str, int] = field(default_factory=dict)
    own_prices: dict[str, float] = field(default_factory=dict)

    def cell(self, field: str, ticker: str, day: int) -> float:
        return float(self.panel.columns(field, [ticker], day)[0])

    def price(self, ticker: str, day: int) -> float:
        close = self.cell("price", ticker, day)
        return self.own_prices[ticker] if isnan(close) else close

    def value_of(self, ticker: str, day: int) -> int:
        return floor(self.shares[ticker] * self.price(ticker, day) + 0.5)

    def values(self, day: int) -> Counter[str]:
        return Counter({ticker: self.value_of(ticker, day) for ticker in self.shares})

    def value(self, day: int) -> int:
        return self.cash + self.values(day).total()

    def apply_actions(self, day: int, unit: int) -> tuple[int, int]:
        """Returns the day's dividends, and the cash taken in lieu of less than `unit` shares.

        A rights issue is taken like a split, as if just enough rights were sold to pay for the
        rest: it needs no cash, and the holding keeps its value.
        """
        dividends = in_lieu = 0
        for ticker, shares in list(self.shares.items()):
            ratio = self.cell("share_ratio", ticker, day)
            dividends += round(shares * ratio * self.cell("dividend", ticker, day))
            if ratio != 1:
                kept = floor(shares * ratio / unit + 1e-9) * unit
                in_lieu += round((shares - kept / ratio) * self.price(ticker, day - 1))
                self._change(ticker, kept - shares)
        self.cash += dividends + in_lieu
        return dividends, in_lieu

    def fill(self, orders: Sequence[Order], day: int, fees: Fees) -> list[Fill]:
        """Trade the orders of the day before at this close, as far as market and cash allow."""
        lot = self.panel.rules.lot
        tickers = [order.ticker for order in orders]
        prices = self.panel.columns("price", tickers, day)
        ordered = np.array([self._lots_today(order, day) for order in orders])
        obstacles = [self._obstacle(ticker, day) for ticker in tickers]
        held = np.array([self.shares.get(ticker, 0) // lot for ticker in tickers])
        possible = np.where([not why for why in obstacles], np.maximum(ordered, -held), 0)
        lot_price = np.nan_to_num(prices) * lot
        trades = affordable(possible, lot_price, self.cash, fees)
        amounts, charges = paid(trades, lot_price), fees.charges(trades, lot_price)
        self.cash -= int(amounts.sum() + charges.sum())
        fills = []
        for at, ticker in enumerate(tickers):
            lots = int(trades[at])
            self._change(ticker, lots * lot)
            if lots:
                status = "filled" if lots == ordered[at] else "partial"
            else:
                status = obstacles[at] or ("no_cash" if ordered[at] > 0 else "no_shares")
            price = float(np.nan_to_num(prices[at]))
            fills.append(Fill(ticker, status, abs(lots), price, int(amounts[at]), int(charges[at])))
        return fills

    def _lots_today(self, order: Order, day: int) -> int:
        """A split today changes the count, and so does a history since restated for a split."""
        restated = float(
            whole_split(np.array(order.price / self.cell("price", order.ticker, day - 1)))
        )
        if not (restated >= 1.5 or restated <= 1 / 1.5):
            restated = 1.0
        shares = order.shares * restated * self.cell("share_ratio", order.ticker, day)
        return int(round(shares / self.panel.rules.lot, 6))

    def _obstacle(self, ticker: str, day: int) -> str | None:
        if not self.cell("traded", ticker, day):
            return "suspended"
        return "locked" if self.panel.locked(day, self.panel.columns_of([ticker]))[0] else None

    def _change(self, ticker: str, shares: int) -> None:
        self.shares[ticker] = self.shares.get(ticker, 0) + shares
        if not self.shares[ticker]:
            del self.shares[ticker]
