"""The step that brings the scores up to date with the forecasts."""

from collections.abc import Iterator

import polars as pl

from tasks.run import Run
from tasks.step import step
from warehouse.connection import Warehouse, sql_file

STOCKS_AT_ONCE = 64
"""Bounds the memory: seven models over five years are about a million rows."""


@step("Score forecasts")
def score_forecasts(run: Run) -> None:
    """Score again, from their whole history, the stocks whose forecasts or outcomes changed."""
    warehouse = run.warehouse
    changed = warehouse.frame("SELECT DISTINCT ticker FROM internal.forecast_changes ORDER BY 1")
    if changed.is_empty():
        return
    from tasks.forecasts.limits import halt_limits
    from tasks.scores.backtests import score_frame, score_periods

    tickers = changed["ticker"].to_list()
    one_day = pl.concat(map(score_frame, _batches(warehouse, "one_day_outcomes", tickers)))
    ten_day = pl.concat(map(score_periods, _batches(warehouse, "ten_day_outcomes", tickers)))
    halts = halt_limits(warehouse, run.settings.exchange)
    with warehouse.transaction():
        warehouse.execute(
            sql_file(__file__, "store_scores"), one_day=one_day, ten_day=ten_day, halts=halts
        )
        warehouse.execute(sql_file(__file__, "store_states"))
    run.count("stocks_scored", len(tickers))


def _batches(warehouse: Warehouse, query: str, tickers: list[str]) -> Iterator[pl.DataFrame]:
    for start in range(0, len(tickers), STOCKS_AT_ONCE):
        batch = tickers[start : start + STOCKS_AT_ONCE]
        yield warehouse.frame(sql_file(__file__, query), first=batch[0], last=batch[-1])
