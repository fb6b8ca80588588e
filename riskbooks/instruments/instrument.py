"""What every kind of thing that can be held must say about itself."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from riskbooks.account import Event
from riskbooks.instruments.corporate_actions import corporate_actions
from riskbooks.market import Market
from riskbooks.postings import whole_rupiah
from riskmath.arrays import Dates, Floats


class Instrument:
    """A kind of instrument. By default it is worth its units times its price, follows the
    corporate actions of its code, is outside the VaR, and is not counted on for a quick sale.

    The methods take a frame with `ticker` and the market's `row`, and add columns to it.
    """

    kind = "other"
    is_stock = False
    """Whether it is sold on the exchange in lots, at the pace of its volume."""
    price_ages = True
    """Whether an old price of it is stale."""
    has_duration = False
    """Whether it loses value when yields rise. Its duration is known once its maturity is."""
    smallest_trade: int | None = None
    """The units in which it is traded off the exchange, where a cure or a what-if may trade it."""

    def recognises(self, market: Market, ticker: str) -> bool:
        """Tell whether a code is of this kind, where the books declare none."""
        return False

    def events(self, market: Market, first: int) -> dict[str, list[Event]]:
        """Return what happens to the holders of each code, for payments due from `first` on."""
        return corporate_actions(market, first)

    def stated_events(self, market: Market, terms: Sequence[dict[str, Any]]) -> list[Event]:
        """Return what happens to one holder by the `stated_terms` of its own books, in order."""
        return []

    def quoted(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the market's `price_idr`, its `price_date` and its `price_origin`."""
        at = rows["row"].to_numpy(), market.columns_of(rows["ticker"])
        last_trade = market.cells("last_trade", *at)
        dates = np.where(last_trade >= 0, market.dates[last_trade], np.datetime64("NaT", "D"))
        return rows.with_columns(
            price_idr=pl.Series(market.cells("price", *at), nan_to_null=True),
            price_date=pl.Series(dates, dtype=pl.Date),
            price_origin=pl.lit("close"),
        )

    def brought_forward(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        """Replace a `price_idr` of an earlier `price_date` by what it implies for the row's day."""
        return rows

    def valued(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the `value_idr` of `units` at `price_idr`.

        Some kinds also set accrued_idr, duration, maturity and issuer. The rows of trades have
        `settled_on`, the date up to which they pay interest.
        """
        return rows.with_columns(value_idr=worth(rows, 1.0))

    def carried(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the `risk_ticker` that carries the risk of valued rows, and the `risk_idr` in it."""
        return rows.with_columns(
            risk_ticker=pl.lit(None, pl.String), risk_idr=pl.lit(None, pl.Int64)
        )

    def rate_loss(self, market: Market, rows: pl.DataFrame, rise: float) -> Floats:
        """Return the rupiah that each valued row loses if all yields rise so much."""
        return np.zeros(rows.height)

    def issuers(self, market: Market, tickers: Sequence[str]) -> list[str | None]:
        """Return the company that each code counts towards in a limit, where that is known."""
        return [None] * len(tickers)


class Unquoted(Instrument):
    """An instrument that has only the user's own prices, even if a stock has the same code."""

    def events(self, market: Market, first: int) -> dict[str, list[Event]]:
        return {}

    def quoted(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(
            price_idr=pl.lit(None, pl.Float64),
            price_date=pl.lit(None, pl.Date),
            price_origin=pl.lit("close"),
        )


def settlement_days(market: Market, rows: pl.DataFrame) -> Dates:
    """Return the date up to which each row has earned interest."""
    is_traded = "settled_on" in rows.columns
    return rows["settled_on"].to_numpy() if is_traded else market.dates[rows["row"].to_numpy()]


def worth(rows: pl.DataFrame, price_unit: float) -> pl.Series:
    """Return units times price in whole rupiah, and 0 where there is no price."""
    units, prices = (rows[name].fill_null(0).to_numpy() for name in ("units", "price_idr"))
    return pl.Series(whole_rupiah(units * prices * price_unit))
