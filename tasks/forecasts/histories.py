"""Stocks' returns as the arrays that models take."""

from collections.abc import Sequence
from datetime import date

import numpy as np
import polars as pl

from riskmath.arrays import Dates, Floats
from riskmath.models.interface import History
from schemas.exchange import DEFAULT_RULES, tick_size
from schemas.settings.exchange import ExchangeSettings
from warehouse.connection import Warehouse

COLUMNS = ("log_return", "log_high", "log_low", "close", "volume")


def load_histories(
    warehouse: Warehouse,
    tickers: Sequence[str],
    as_of: date | None = None,
    rules: ExchangeSettings = DEFAULT_RULES,
) -> dict[str, History]:
    """Each stock's traded days up to `as_of`. A stock that has none is left out."""
    rows = warehouse.frame(
        f"SELECT ticker, date, {', '.join(COLUMNS)} FROM returns SEMI JOIN wanted USING (ticker) "
        "WHERE date <= $as_of ORDER BY ticker, date",
        wanted=pl.DataFrame({"ticker": tickers}, {"ticker": pl.String}),
        as_of=as_of or date.max,
    )
    dates = rows["date"].to_numpy(writable=True)
    columns = [rows[name].cast(pl.Float64).to_numpy(writable=True) for name in COLUMNS]
    columns.append(tick_loss(columns[COLUMNS.index("close")], dates, rules))
    histories = {}
    start = 0
    for days, ticker in rows["ticker"].rle().struct.unnest().iter_rows():
        own = slice(start, start + days)
        histories[ticker] = History(dates[own], *(column[own] for column in columns))
        start += days
    return histories


def tick_loss(close: Floats, dates: Dates, rules: ExchangeSettings) -> Floats:
    """The log loss from a fall of one tick. Nothing falls from Rp1, so it counts as Rp2."""
    price = np.maximum(close, 2.0)
    return np.asarray(-np.log1p(-tick_size(price, dates, rules) / price))
