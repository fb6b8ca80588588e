"""Puts a renamed company's history under its newest ticker."""

from datetime import date

import polars as pl

from tasks.returns.linking import first_on_or_after
from warehouse.connection import Warehouse, sql_file

NOT_A_RENAME = (
    "{ticker} and {new_ticker} both traded on {shared_days:,} days before {date}, so they are two "
    "stocks and one is no new name of the other. For a merger, add a column headed ratio with the "
    "shares of {new_ticker} for one of {ticker}"
)


def listed_renames(warehouse: Warehouse) -> pl.DataFrame:
    """Returns the renames that lists give and whose day has come, the latest first."""
    return warehouse.frame(sql_file(__file__, "renames"))


def false_renames(warehouse: Warehouse, given: pl.DataFrame) -> pl.DataFrame:
    """Returns the renames whose two codes traded side by side, with the `shared_days`."""
    given = given.select("ticker", "date", "new_ticker").unique()
    return warehouse.frame(sql_file(__file__, "false_renames"), given=given)


def doubt_false_renames(warehouse: Warehouse) -> None:
    """Lists in `doubts` the renames that were stored before the prices that speak against them."""
    warehouse.execute("DELETE FROM doubts WHERE kind = 'rename'")
    if (given := listed_renames(warehouse)).is_empty():
        return
    wrong = given.join(false_renames(warehouse, given), ("ticker", "date", "new_ticker"))
    messages = [NOT_A_RENAME.format(**row) + "." for row in wrong.iter_rows(named=True)]
    warehouse.execute(
        "INSERT INTO doubts BY NAME SELECT ticker, date, 'rename' AS kind, message, source "
        "FROM wrong JOIN sources USING (source_id)",
        wrong=wrong.with_columns(message=pl.Series(messages, dtype=pl.String)),
    )


def update_renames(warehouse: Warehouse) -> pl.DataFrame:
    """Store and give the renames in effect."""
    if (given := listed_renames(warehouse)).height:
        wrong = false_renames(warehouse, given)
        given = given.join(wrong, ("ticker", "date"), "anti", maintain_order="left")
    newest_of: dict[str, str] = {}
    newest = []
    for ticker, new_ticker in given.select("ticker", "new_ticker").rows():
        # The latest come first, so any later rename of the new code is known by now.
        newest_of[ticker] = newest_of.get(new_ticker, new_ticker)
        newest.append(newest_of[ticker])
    renames = given.select("ticker", "date", pl.Series("newest", newest, pl.String), "source_id")
    warehouse.execute(
        "DELETE FROM internal.renames; INSERT INTO internal.renames BY NAME FROM new", new=renames
    )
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
