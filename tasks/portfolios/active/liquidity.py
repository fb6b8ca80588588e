"""The share of each portfolio that can be turned into cash in some days, and at what cost."""

from collections.abc import Mapping, Sequence

import numpy as np
import polars as pl

from riskmath.arrays import Floats
from riskmath.liquidity import sellable, trading_cost
from tasks.portfolios.active.depth import market_depth
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.roster import Member
from tasks.portfolios.store import store
from tasks.run import Run

PERIODS = (1, 5, 7, 20)
"""In trading days. A mutual fund must pay a redemption within seven."""


def liquidation(
    panel: Panel, day: int, books: pl.DataFrame, positions: pl.DataFrame, periods: Sequence[int]
) -> pl.DataFrame:
    """Rows of `portfolio_liquidity`, without `as_of`.

    `books` has portfolio, cash_idr and volume_share; `positions` portfolio, ticker, kind and
    value_idr. What is no listed stock is not counted on.
    """
    held = positions.join(books.select("portfolio", "volume_share").with_row_index(), "portfolio")
    book, value = held["index"].to_numpy(), held["value_idr"].to_numpy()
    column = np.where(held["kind"] == "stock", panel.columns_of(held["ticker"]), -1)
    bids = market_depth(panel, day)
    offers = market_depth(panel, day, buying=True) if (value < 0).any() else bids
    daily_value = np.where(value < 0, offers.daily_value_idr[column], bids.daily_value_idr[column])
    closed_days = np.where(value < 0, offers.closed_days[column], bids.closed_days[column])

    def total(amounts: Floats) -> Floats:
        return np.bincount(book, amounts, books.height).astype(float)

    cash = np.maximum(books["cash_idr"].to_numpy(), 0)
    whole, results = cash + total(np.abs(value)), []
    for days in periods:
        most = sellable(days, held["volume_share"].to_numpy(), daily_value, closed_days)
        sold = np.minimum(np.abs(value), most) * (column >= 0)
        cost = trading_cost(sold, bids.spread[column], bids.sigma[column], daily_value)
        share = np.divide(cash + total(sold), whole, out=np.ones(books.height), where=whole > 0)
        results.append(
            books.select("portfolio").with_columns(
                days=pl.lit(days),
                share_sold=share,
                sold_idr=total(sold).round().astype(np.int64),
                cost_idr=total(cost).round().astype(np.int64),
            )
        )
    return pl.concat(results)


def store_liquidity(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> None:
    shares = {name: member.settings.volume_share_to_sell for name, member in members.items()}
    days = valuations.days.with_columns(
        volume_share=pl.col("portfolio").replace_strict(shares, return_dtype=pl.Float64)
    )
    positions = valuations.positions.partition_by("row", as_dict=True)
    results = [
        liquidation(
            panel, day, books, positions.get((day,), valuations.positions.clear()), PERIODS
        ).with_columns(as_of=panel.days[day])
        for (day,), books in days.group_by("row", maintain_order=True)
    ]
    store(run, valuations.spans, "portfolio_liquidity", pl.concat(results or [pl.DataFrame()]))
