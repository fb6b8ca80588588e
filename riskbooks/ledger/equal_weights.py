"""The plain alternative to each portfolio: equal weights, traded on the same days at the same fees.

Fractions of a lot are allowed, and every trade is filled.
"""

import numpy as np
import polars as pl

from riskbooks.market import Market

_DAY = ["portfolio", "row"]


def equal_weight_record(market: Market, days: pl.DataFrame, baskets: pl.DataFrame) -> pl.DataFrame:
    """Return each of `days` with its log_return, turnover and cost.

    `baskets` has each `ticker` that is bought at the close of the row `start`, and that day's fees.
    A null ticker is cash.
    """
    starts = baskets.select("portfolio", "start").unique().sort("start")
    held = days.join_asof(
        starts,
        left_on="row",
        right_on="start",
        by="portfolio",
        allow_exact_matches=False,
        check_sortedness=False,
    ).join(baskets.select("portfolio", "start", "ticker"), ["portfolio", "start"])
    columns, rows = market.columns_of(held["ticker"]), held["row"].to_numpy()
    bought, before, now = (
        np.nan_to_num(market.cells("total_growth", at, columns), nan=1.0)
        for at in (held["start"].to_numpy(), rows - 1, rows)
    )
    held = held.with_columns(before=before / bought, now=now / bought)
    growth = held.group_by(_DAY).agg(growth=pl.sum("now") / pl.sum("before"))

    wanted = baskets.rename({"start": "row"}).join(days, _DAY, how="semi")
    fees = wanted.select(*_DAY, "buy_fee", "sell_fee").unique(_DAY)
    old = held.join(fees, _DAY, how="semi").select(
        *_DAY, "ticker", trade=-pl.col("now") / pl.sum("now").over(_DAY)
    )
    new = wanted.select(*_DAY, "ticker", trade=1 / pl.len().over(_DAY))
    trade = pl.col("trade")
    traded = (
        pl.concat([old, new])
        .drop_nulls("ticker")
        .group_by(*_DAY, "ticker")
        .agg(trade.sum())
        .group_by(_DAY)
        .agg(turnover=(-trade).clip(0).sum(), purchases=trade.clip(0).sum())
        .join(fees, _DAY)
    )
    cost = pl.col("buy_fee") * pl.col("purchases") + pl.col("sell_fee") * pl.col("turnover")
    return (
        days.join(growth, _DAY, how="left")
        .join(traded, _DAY, how="left")
        .with_columns(pl.col("turnover").fill_null(0), cost=cost.fill_null(0))
        .with_columns(log_return=(pl.col("growth").fill_null(1) * (1 - pl.col("cost"))).log())
        .select("portfolio", "as_of", pl.col("log_return", "turnover", "cost").round(14))
    )
