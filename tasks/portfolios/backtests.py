"""How portfolios' stored figures have held, at one day and at each longer horizon."""

import polars as pl

from tasks.scores.backtests import score_frame
from warehouse.connection import Warehouse, sql_file

CHUNK_DAYS = 25_000
"""About this many days, of all portfolios together, are scored at once."""
QUERIES = {
    "portfolio_backtests": "one_day_outcomes",
    "portfolio_horizon_backtests": "horizon_outcomes",
}


def store_backtests(warehouse: Warehouse, names: pl.Series) -> None:
    days = warehouse.frame(
        "SELECT portfolio, count(*) AS days FROM portfolio_ledger "
        "SEMI JOIN wanted USING (portfolio) GROUP BY portfolio ORDER BY portfolio",
        wanted=names.to_frame("portfolio"),
    )
    chunks = days.select("portfolio", chunk=pl.col("days").cum_sum() // CHUNK_DAYS)
    for wanted in chunks.partition_by("chunk", include_key=False):
        first, last = wanted["portfolio"][0], wanted["portfolio"][-1]
        for table, query in QUERIES.items():
            warehouse.execute(
                f"DELETE FROM {table} WHERE portfolio IN (FROM wanted)", wanted=wanted
            )
            rows = warehouse.frame(sql_file(__file__, query), wanted=wanted, first=first, last=last)
            if rows.height:
                scores = score_frame(rows).with_columns(
                    portfolio="ticker", horizon_days=pl.col("model").cast(pl.Int32)
                )
                columns = warehouse.frame(f"FROM {table} LIMIT 0").columns
                warehouse.execute(f"INSERT INTO {table} FROM scores", scores=scores.select(columns))
