"""What a portfolio's trades cost. The optimiser expects what the ledger then charges."""

from dataclasses import replace
from functools import partial

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.liquidity import IMPACT, trading_cost
from riskmath.portfolios.lots import Fees
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.active.depth import market_depth
from tasks.portfolios.book import fees_of
from tasks.portfolios.panel import Panel


def charges_of(panel: Panel, portfolio: Portfolio, day: int, stocks: Integers) -> Fees:
    """For orders in these columns of the panel, decided at that close."""
    if not portfolio.market_costs:
        return fees_of(portfolio)
    spread, sigma, daily = _depth(panel, day, stocks)
    market = partial(trading_cost, spread=spread, sigma=sigma, daily_value_idr=daily)
    return replace(fees_of(portfolio), market=market)


def cost_rates(
    panel: Panel, portfolio: Portfolio, day: int, stocks: Integers, value: float
) -> Floats:
    """Three rows: the cost of a weight d bought or sold, over |d|; and its impact, over |d|^1.5."""
    rates = np.outer([portfolio.buy_fee, portfolio.sell_fee, 0.0], np.ones(len(stocks)))
    if portfolio.market_costs:
        spread, sigma, daily = _depth(panel, day, stocks)
        rates[:2] += spread / 2
        rates[2] = np.minimum(
            np.nan_to_num(IMPACT * sigma * np.sqrt(value / np.maximum(daily, 1))), 1
        )
    return rates


def _depth(panel: Panel, day: int, stocks: Integers) -> tuple[Floats, Floats, Floats]:
    """An order is only filled on a day with trades, so the deeper side of the market counts."""
    bids, offers = (market_depth(panel, day, buying=side) for side in (False, True))
    daily = np.maximum(bids.daily_value_idr, offers.daily_value_idr)
    return bids.spread[stocks], bids.sigma[stocks], daily[stocks]
