"""The step that brings the scores up to date with the forecasts."""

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
    with warehouse.transaction():
        for batch in changed.iter_slices(STOCKS_AT_ONCE):
            _score_stocks(warehouse, batch["ticker"].to_list())
        warehouse.execute(sql_file(__file__, "refresh_latest_risk"))
        warehouse.execute("DELETE FROM internal.forecast_changes")
    run.count("stocks scored", len(changed))


def _score_stocks(warehouse: Warehouse, tickers: list[str]) -> None:
    from tasks.scores.backtests import score_frame, score_periods

    # The range lets DuckDB skip the blocks of other stocks; the list alone would not.
    chosen = {"tickers": tickers, "first": tickers[0], "last": tickers[-1]}
    warehouse.execute(
        sql_file(__file__, "store_backtests"),
        tickers=tickers,
        one_day=score_frame(warehouse.frame(sql_file(__file__, "one_day_outcomes"), **chosen)),
        ten_day=score_periods(warehouse.frame(sql_file(__file__, "ten_day_outcomes"), **chosen)),
    )
