"""The warehouse as the source of a `Market`."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from riskbooks.market import Market
from riskbooks.market.source import CarrierRecord, LimitRecord, StockModel
from riskmath.arrays import Floats
from riskmath.factors.market import Factor
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from tasks.factors.stored_fits import load_factors
from tasks.forecasts.limits import halt_limits, load_limits
from tasks.portfolios.stock_model import StockForecasts
from tasks.portfolios.stock_records import load_records
from warehouse.connection import Warehouse, sql_file

_AS_TRADED = dict.fromkeys(("open", "high", "low", "close", "previous", "bid", "offer"), "*")
_AS_TRADED["volume"] = "/"
_SCHEMAS = {"action_terms": "internal"}


def open_market(warehouse: Warehouse, settings: Settings, as_of: date | None = None) -> Market:
    """Return the market up to a day. The warehouse must stay open while the market is in use."""
    return Market(StoredSource(warehouse, settings, as_of), settings)


class StoredSource:
    """Implements `riskbooks.market.source.Source`, which describes each method."""

    def __init__(self, warehouse: Warehouse, settings: Settings, as_of: date | None) -> None:
        self._warehouse, self._settings = warehouse, settings
        days = warehouse.frame(sql_file(__file__, "market_days"), as_of=as_of or date.max)
        self._days = days.with_row_index("row")
        self.days: list[date] = days["date"].to_list()
        self.tickers: list[str] = warehouse.frame(
            "SELECT DISTINCT ticker FROM prices WHERE date <= $last ORDER BY ticker",
            last=max(self.days, default=date.min),
        )["ticker"].to_list()

    def matrix(self, table: str, column: str) -> Floats:
        if table == "prices" and column in _AS_TRADED:
            undone = f"round({column} {_AS_TRADED[column]} split_factor, 6)"
            column = f"if(split_factor = 1, {column}, {undone})"
        cells = self._warehouse.frame(
            f"SELECT row, place, {column}::DOUBLE AS figure FROM {table} "
            f"JOIN days USING (date) JOIN stocks USING (ticker) WHERE {column} IS NOT NULL",
            days=self._days,
            stocks=pl.DataFrame({"ticker": self.tickers}).with_row_index("place"),
        )
        matrix = np.full((len(self.days), len(self.tickers)), np.nan)
        matrix[cells["row"].to_numpy(), cells["place"].to_numpy()] = cells["figure"].to_numpy()
        return matrix

    def table(self, name: str) -> pl.DataFrame:
        return self._warehouse.frame(f"FROM {_SCHEMAS.get(name, 'main')}.{name} ORDER BY ALL")

    def market_returns(self) -> Floats:
        return self._days["market"].to_numpy()

    def levels(self, name: str) -> Floats:
        found = self._warehouse.frame(
            "SELECT value FROM days LEFT JOIN (FROM factors WHERE name = $name "
            "AND known_on <= date) USING (date) ORDER BY row",
            days=self._days,
            name=name,
        )
        return found["value"].to_numpy()

    def factors(self) -> list[Factor]:
        return load_factors(self._warehouse, self._settings, self.days[-1])

    def records(self, tickers: Sequence[str], first: int) -> dict[str, CarrierRecord]:
        return load_records(self._warehouse, self, self._settings, tickers, first)

    def limits(self, tickers: Sequence[str]) -> dict[str, LimitRecord]:
        rules, dates = self._settings.exchange, self._days["date"].to_numpy()
        caps = {ticker: np.full(len(dates), np.nan) for ticker in tickers}
        for ticker, day, cap, resumed in (
            halt_limits(self._warehouse, rules, tickers).drop("as_of").iter_rows()
        ):
            caps[ticker][(dates >= np.datetime64(day)) & (dates < np.datetime64(resumed))] = cap
        return {
            ticker: LimitRecord(own.locked, own.largest[:, 0], caps[ticker])
            for ticker, own in load_limits(self._warehouse, tickers, rules).items()
        }

    def stock_model(self, portfolio: Portfolio, first: int) -> StockModel:
        return StockForecasts(self._warehouse, self.days, self._settings, portfolio, first)
