"""Puts a renamed company's history under its newest ticker."""

from datetime import date

import polars as pl

from tasks.returns.linking import first_on_or_after
from warehouse.connection import Warehouse, sql_file


def update_renames(warehouse: Warehouse) -> pl.DataFrame:
    """Store and give the renames in effect. The codes of a company are stale together."""
    given = warehouse.frame(sql_file(__file__, "renames"))
    newest_of: dict[str, str] = {}
    newest = []
    for ticker, new_ticker in given.select("ticker", "new_ticker").rows():
        # The latest come first, so any later rename of the new code is known by now.
        newest_of[ticker] = newest_of.get(new_ticker, new_ticker)
        newest.append(newest_of[ticker])
    renames = given.select("ticker", "date", pl.Series("newest", newest, pl.String), "source_id")
    warehouse.execute(sql_file(__file__, "store_renames"), new=renames)
    return renames


def under_newest_tickers(rows: pl.DataFrame, renames: pl.DataFrame) -> pl.DataFrame:
    """Rows from before a rename get the newest `ticker`. `given_ticker` keeps the file's."""
    rows = rows.with_columns(given_ticker="ticker")
    renames = renames.join(rows, "ticker", "semi")
    if renames.is_empty():
        return rows
    ends = renames.select("ticker", "newest", date=pl.col("date").dt.offset_by("-1d"))
    used_until = pl.col("row_date").fill_null(date.max)
    return (
        first_on_or_after(rows, ends, "ticker")
        .with_columns(ticker=pl.coalesce("newest", "ticker"))
        # Some sources repeat the old history under the new code.
        .filter(used_until == used_until.max().over("ticker", "date", "kind"))
        .select(rows.columns)
    )
