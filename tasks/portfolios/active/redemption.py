"""Whether a fund can pay out a share of its value in time, and what it must sell to do so."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from riskmath.arrays import Floats
from riskmath.liquidity import sales_to_raise, sellable, trading_cost
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.active.depth import market_depth
from tasks.portfolios.panel import Panel


@dataclass(frozen=True)
class Redemption:
    """`lots` are negative, as sales are. The holders who stay bear `cost_idr`, fees included."""

    wanted_idr: int
    paid_idr: int
    cost_idr: int
    days: int
    lots: dict[str, int]

    @property
    def is_met(self) -> bool:
        return self.paid_idr >= self.wanted_idr


def redeem(
    panel: Panel,
    day: int,
    portfolio: Portfolio,
    positions: pl.DataFrame,
    cash_idr: int,
    wanted_idr: int,
    days: int,
) -> Redemption:
    """Pay from cash first, then from the same fraction of each stock, as far as it can be sold.

    `positions` has ticker, kind and shares. Only whole lots are sold.
    """
    held = positions.filter(
        pl.col("kind") == "stock", pl.col("shares") > 0, pl.col("ticker").is_in(panel.tickers)
    )
    column, depth = panel.columns_of(held["ticker"]), market_depth(panel, day)
    price, lot = panel.price[day, column], panel.rules.lot
    daily_value, value = depth.daily_value_idr[column], held["shares"].to_numpy() * price
    most = sellable(days, portfolio.volume_share_to_sell, daily_value, depth.closed_days[column])
    most = np.minimum(held["shares"].to_numpy() // lot, most // (lot * price)) * lot * price

    def costs(sold: Floats) -> float:
        market = trading_cost(sold, depth.spread[column], depth.sigma[column], daily_value)
        return float(market.sum() + portfolio.sell_fee * sold.sum())

    # Selling costs money, which takes more selling. Each round raises what the last one lacked.
    sold, needed = np.zeros(held.height), max(wanted_idr - max(cash_idr, 0), 0)
    while sold.sum() - costs(sold) < needed and (sold < most).any():
        raised = sales_to_raise(needed + costs(sold) + 1, value, most)
        sold = np.minimum(np.ceil(raised / price / lot) * lot * price, most)
    available = max(cash_idr, 0) + sold.sum() - costs(sold)
    counts = np.rint(sold / price / lot).astype(int).tolist()
    lots = {ticker: -count for ticker, count in zip(held["ticker"], counts, strict=True) if count}
    return Redemption(wanted_idr, min(wanted_idr, int(available)), round(costs(sold)), days, lots)
