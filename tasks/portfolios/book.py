"""What a rebalance starts from, and the orders that it gives."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date

from riskmath.portfolios.lots import Fees
from schemas.settings.portfolios import Portfolio
from warehouse.connection import Warehouse


@dataclass(frozen=True)
class Book:
    """One portfolio's stocks at one close, in whole rupiah. `value` is the net value of all."""

    cash: int
    value: int
    shares: Mapping[str, int]


@dataclass(frozen=True)
class Order:
    """`shares` is negative for a sale. `price` is the close on which it was decided."""

    ticker: str
    shares: int
    price: float


def fees_of(portfolio: Portfolio) -> Fees:
    return Fees(portfolio.buy_fee, portfolio.sell_fee, portfolio.stamp_duty_idr)


def stored_book(warehouse: Warehouse, name: str, as_of: date) -> Book:
    """From a day that the portfolio's ledger has."""
    on_day = "WHERE portfolio = $name AND as_of = $as_of"
    cash, value = warehouse.frame(
        f"SELECT cash_idr, value_idr FROM portfolio_ledger {on_day}", name=name, as_of=as_of
    ).row(0)
    stocks = warehouse.frame(
        f"SELECT ticker, shares FROM portfolio_positions {on_day} AND kind = 'stock' ORDER BY 1",
        name=name,
        as_of=as_of,
    )
    return Book(cash, value, dict(stocks.iter_rows()))
