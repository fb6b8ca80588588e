"""Keeps the sectors' weights and returns of each index that a portfolio is compared with."""

from collections.abc import Mapping

import polars as pl

from riskbooks.benchmark_sectors import benchmark_sectors, stock_sectors
from riskbooks.market import Market
from tasks.portfolios import stages
from tasks.portfolios.roster import Member
from warehouse.connection import Warehouse


def store_benchmarks(
    warehouse: Warehouse, market: Market, members: Mapping[str, Member], plan: pl.DataFrame
) -> None:
    """Store them for the days on which `plan`, that of the active risk, has work to do."""
    due = plan.filter(pl.col("first") < len(market.days))
    if due.height:
        with warehouse.transaction():
            warehouse.execute(
                "DELETE FROM internal.stock_sectors "
                "WHERE since <= $until AND ticker IN (SELECT ticker FROM fresh); "
                "INSERT INTO internal.stock_sectors BY NAME FROM fresh",
                until=market.days[-1],
                fresh=stock_sectors(market),
            )
    indices = pl.Series(
        [members[name].settings.benchmark for name in due["subject"]], dtype=pl.String
    )
    for (index,), own in due.with_columns(index=indices).group_by("index"):
        began = warehouse.scalar(
            "SELECT min(as_of) FROM portfolio_ledger WHERE portfolio IN (SELECT subject FROM own)",
            own=own,
        )
        first = max(own["first"].to_numpy().min(), market.on_or_after(began))
        with warehouse.transaction():
            warehouse.execute(
                "DELETE FROM internal.benchmark_sectors "
                "WHERE benchmark = $index AND as_of BETWEEN $since AND $until; "
                "INSERT INTO internal.benchmark_sectors BY NAME "
                "SELECT $index AS benchmark, * FROM fresh",
                index=index,
                since=stages.since(market, first),
                until=market.days[-1],
                fresh=benchmark_sectors(market, str(index), first),
            )
