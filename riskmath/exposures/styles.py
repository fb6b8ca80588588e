"""Stocks' styles. Arrays are days by stocks, and a row uses nothing after its own close."""

import numpy as np

from riskmath.arrays import Floats

STYLES = ("size", "momentum", "volatility", "liquidity")
YEAR, QUARTER, MONTH = 240, 60, 20
"""In trading days, of which the exchange has about 240 a year."""
FEWEST_STOCKS = 20
"""With fewer on a day, a style cannot be told from chance, and every stock scores zero."""
LARGEST_SCORE = 3.0


def raw_styles(log_returns: Floats, capitalisation: Floats, traded_value: Floats) -> Floats:
    """Days by stocks by `STYLES`, with NaN where a stock lacks the data.

    size        ln(market value)
    momentum    the return of the last year without its last month
    volatility  ln(root mean square of the last quarter's returns)
    liquidity   ln(the last quarter's average traded value / market value), or without the
                division on a day on which no market value is known
    """
    traded = np.isfinite(log_returns)
    moves = np.nan_to_num(log_returns)
    with np.errstate(divide="ignore", invalid="ignore"):
        size = np.log(np.where(capitalisation > 0, capitalisation, np.nan))
        momentum = _recent_sum(moves, YEAR) - _recent_sum(moves, MONTH)
        momentum[_recent_sum(traded, YEAR) < QUARTER] = np.nan
        days = _recent_sum(traded, QUARTER)
        volatility = np.log(_recent_sum(moves**2, QUARTER) / days + 1e-6) / 2
        turnover = np.log1p(_recent_sum(np.nan_to_num(traded_value).round(), QUARTER) / days)
    has_sizes = np.isfinite(size).any(axis=1, keepdims=True)
    liquidity = np.where(turnover > 0, turnover - np.where(has_sizes, size, 0), np.nan)
    volatility[days < 5] = np.nan
    return np.stack([size, momentum, volatility, liquidity], axis=-1)


def scores(raw: Floats, weights: Floats) -> Floats:
    """Each style in standard deviations from its weighted mean. What is unknown scores zero."""
    known = np.isfinite(raw)
    counted = known * weights[..., None]
    values = np.where(known, raw, 0)
    total = np.maximum(counted.sum(axis=1, keepdims=True), 1e-300)
    deviations = known * (values - (counted * values).sum(axis=1, keepdims=True) / total)
    spread = np.sqrt((counted * deviations**2).sum(axis=1, keepdims=True) / total)
    is_usable = ((counted > 0).sum(axis=1, keepdims=True) >= FEWEST_STOCKS) & (spread > 1e-6)
    scaled = deviations / np.where(is_usable, spread, np.inf)
    return np.asarray(np.clip(scaled, -LARGEST_SCORE, LARGEST_SCORE))


def _recent_sum(values: np.ndarray, days: int) -> Floats:
    totals = np.cumsum(values, axis=0, dtype=np.float64)
    totals[days:] = totals[days:] - totals[:-days]
    return totals
