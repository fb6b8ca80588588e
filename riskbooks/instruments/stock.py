"""A listed company's shares."""

import re
from collections.abc import Sequence

import polars as pl

from riskbooks.instruments.instrument import Instrument
from riskbooks.market import Market


class Stock(Instrument):
    """A stock carries its own risk. One without prices gets the cautious figure of a new stock."""

    kind = "stock"
    is_stock = True

    def recognises(self, market: Market, ticker: str) -> bool:
        return market.column_of(ticker) >= 0 or bool(re.fullmatch("[A-Z]{4}", ticker))

    def carried(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.with_columns(risk_ticker="ticker", risk_idr="value_idr")

    def issuers(self, market: Market, tickers: Sequence[str]) -> list[str | None]:
        return list(tickers)
