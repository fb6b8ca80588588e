"""How much of each stock the market takes in a day, and at what spread."""

import numpy as np

from riskbooks.market.panel import Panel
from riskmath.arrays import Floats
from riskmath.exposures.regression import NEW_STOCK_VOLATILITY
from riskmath.exposures.styles import QUARTER
from riskmath.liquidity import LIQUIDITY_DAYS, Depth


def market_depth(panel: Panel, day: int, *, buying: bool = False) -> Depth:
    """Return the depth for selling each stock after that close, or for buying it.

    A day's trading counts only if it closed with a bid (with an offer, for buying). Where the
    data has no bids and offers, every day with trades counts and the spread is one tick.
    """
    recent = slice(max(day + 1 - LIQUIDITY_DAYS, 0), day + 1)
    bid, offer = panel.quoted("bid")[recent], panel.quoted("offer")[recent]
    # A traded day has at least one of the two, unless its source gives neither.
    is_quoted = np.isfinite(bid) | np.isfinite(offer)
    is_open = np.where(is_quoted, np.isfinite(offer if buying else bid), panel.traded[recent])

    volume = panel.volume[recent] / panel.share_growth[recent] * panel.share_growth[day]
    listed_days = np.maximum.accumulate(np.isfinite(panel.close[recent])).sum(axis=0)
    counted = np.nansum(volume * is_open, axis=0) / np.maximum(listed_days, 1)
    is_unknown = np.isnan(volume).all(axis=0) & (listed_days > 0)
    return Depth(
        spread=np.fmax(_median(2 * (offer - bid) / (offer + bid)), panel.tick_loss[day]),
        sigma=np.fmax(_volatility(panel, day), panel.tick_loss[day]),
        daily_value_idr=np.where(is_unknown, np.nan, np.nan_to_num(counted * panel.price[day])),
        closed_days=np.cumprod(~is_open[::-1], axis=0).sum(axis=0).astype(float),
    )


def _volatility(panel: Panel, day: int) -> Floats:
    returns = panel.log_return[max(day + 1 - QUARTER, 0) : day + 1]
    days = np.isfinite(returns).sum(axis=0)
    variance = np.nansum(returns**2, axis=0) / np.maximum(days, 1)
    return np.where(days >= 5, np.sqrt(variance), NEW_STOCK_VOLATILITY)


def _median(values: Floats) -> Floats:
    """Of each column's known values, or NaN. Many times quicker than `np.nanmedian`."""
    ordered, known = np.sort(values, axis=0), np.isfinite(values).sum(axis=0)
    middle = np.array([np.maximum(known - 1, 0) // 2, known // 2])
    return np.asarray(np.take_along_axis(ordered, middle, 0).mean(axis=0))
