"""Takes rows out of the warehouse's inputs, as if their sources had never given them.

The quotes of each stock are put back as they were before the first withdrawn source, and what
later sources gave is merged again. Lists are put in force again from the rows that remain.
"""

import polars as pl

from schemas.quotes import VALUES
from tasks.ingest.lists import apply_lists
from tasks.ingest.quotes import merge_quotes
from tasks.ingest.withdrawal_plan import (
    Selection,
    WithdrawalPlan,
    over_given_rows,
    plan_withdrawal,
)
from tasks.portfolios.withdrawal import withdraw_books
from tasks.run import Run
from tasks.step import step
from warehouse.connection import Warehouse, sql_file

STOCKS_AT_ONCE = 250


@step("Withdraw rows")
def withdraw_rows(run: Run, selection: Selection) -> WithdrawalPlan:
    """The public tables follow at the next `update_returns`."""
    warehouse = run.warehouse
    plan = plan_withdrawal(warehouse, selection)
    chosen, ticker = plan.sources.select("source_id"), plan.ticker
    with warehouse.transaction():
        rejected = warehouse.frame(
            over_given_rows("touched_rejections"), chosen=chosen, ticker=ticker
        )
        for touched in _touched(plan).iter_slices(STOCKS_AT_ONCE):
            _withdraw_quotes(warehouse, touched, chosen)
        warehouse.execute(
            sql_file(__file__, "drop_given_rows"), chosen=chosen, ticker=ticker, rejected=rejected
        )
        warehouse.execute(over_given_rows("rejudge_rejections"), chosen=chosen, rejected=rejected)
        apply_lists(warehouse)
        if plan.books.height:
            withdraw_books(run, plan.books["source"].to_list())
        warehouse.execute(
            "INSERT INTO withdrawals BY NAME SELECT source_id, source, removed, "
            "$ticker::VARCHAR AS ticker, now() AS withdrawn_at, $run_id AS run_id FROM gone",
            gone=plan.removed,
            ticker=ticker,
            run_id=run.id,
        )
    run.count("rows_withdrawn", int(plan.removed["removed"].sum()))
    return plan


def _touched(plan: WithdrawalPlan) -> pl.DataFrame:
    """Each ticker, and the first withdrawn source that has rows of it."""
    rows = plan.sources.select("source_id", ticker="tickers").explode("ticker").drop_nulls()
    return rows.group_by("ticker").agg(since_source=pl.min("source_id")).sort("ticker")


def _withdraw_quotes(warehouse: Warehouse, touched: pl.DataFrame, chosen: pl.DataFrame) -> None:
    later = warehouse.frame(sql_file(__file__, "later_quotes"), touched=touched, chosen=chosen)
    later = later.with_columns(
        pl.when((pl.col("given") & 2**bit) != 0).then(name) for bit, name in enumerate(VALUES)
    )
    warehouse.execute(sql_file(__file__, "rewind_quotes"), touched=touched)
    for batch in later.drop("given").sort("batch").partition_by("batch", include_key=False):
        merge_quotes(warehouse, batch)
