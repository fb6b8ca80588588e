"""Standardised returns, as stocks by days, and what stands in where a stock has none.

    borrowed = sqrt(share) systematic + sqrt(1 - share) own

`systematic` is what the stock's factor exposures of today would have earned on that past day,
`share` the part of its variance that the factors explain, and `own` a seeded draw.
"""

import zlib
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from riskmath.arrays import Flags, Floats, Integers

SUSPENDED_AFTER, STUCK_AFTER = 5, 20
"""Days without a trade, or without a move, after which a return of zero says nothing of risk."""
TYPICAL_DEVIATION = 0.63
"""That of a stock's own standardised returns."""
LEAST_SHARE, LARGEST_SHARE = 0.1, 0.7
"""With few stocks or days loaded, the factors seem to explain everything or nothing."""
DRAWS, DEGREES_OF_FREEDOM = 4096, 5
MARKET_DECAY, MARKET_DAYS = 0.9, 60
LARGEST_SHOCK = 6.0


@dataclass(frozen=True)
class Systematic:
    """The simple returns that some stocks' exposures earned over the window, as stocks by days; the
    market factor's on those days; and the share of each stock's variance that factors explain."""

    returns: Floats
    market: Floats
    share: Floats


def days_since(happened: Flags) -> Floats:
    """For one stock, the days since the last flagged one. Infinite before the first."""
    days = np.arange(len(happened))
    return np.asarray(days - np.maximum.accumulate(np.where(happened, days, -np.inf)))


def own_returns(log_returns: Floats) -> Floats:
    """From NaN on each day without trades, to NaN only before a listing and in a suspension."""
    is_known = days_since(np.isfinite(log_returns)) <= SUSPENDED_AFTER
    return np.where(is_known, np.nan_to_num(log_returns), np.nan)


def own_shocks(residuals: Floats) -> Floats:
    """As `own_returns`, and NaN too while the price is stuck."""
    is_stuck = days_since(np.nan_to_num(residuals) != 0) > STUCK_AFTER
    return np.where(is_stuck, np.nan, own_returns(residuals))


def borrowed_shocks(tickers: list[str], days: Integers, systematic: Systematic) -> Floats:
    """`days` are numbered, and those below zero come before the first price.

    The market's volatility of the day before standardises the systematic returns. Before the first
    price, all stocks share one seeded market.
    """
    market = systematic.market
    kernel = MARKET_DECAY ** np.arange(MARKET_DAYS)
    sums, counts = (np.convolve(x, kernel)[: len(market)] for x in (abs(market), market != 0))
    typical = max(float(np.abs(market).mean()), 1e-6)
    volatility = np.append(typical, (sums + typical)[:-1] / (counts + 1)[:-1])
    common = systematic.returns / volatility
    common /= np.maximum(np.sqrt(np.mean(common**2, axis=1, keepdims=True)), 1e-12)
    before = np.tile(seeded_draws("")[days[days < 0] % DRAWS], (len(tickers), 1))
    common = np.hstack([before, np.clip(common, -LARGEST_SHOCK, LARGEST_SHOCK)])
    own = np.array([seeded_draws(ticker)[days % DRAWS] for ticker in tickers])
    share = np.clip(systematic.share, LEAST_SHARE, LARGEST_SHARE)[:, None]
    return np.asarray(TYPICAL_DEVIATION * (np.sqrt(share) * common + np.sqrt(1 - share) * own))


@lru_cache(maxsize=2048)
def seeded_draws(ticker: str) -> Floats:
    """Student t with unit variance, the same for a ticker in every run."""
    draws = np.random.default_rng(zlib.crc32(ticker.encode())).standard_t(DEGREES_OF_FREEDOM, DRAWS)
    return np.asarray(np.clip(draws / draws.std(), -LARGEST_SHOCK, LARGEST_SHOCK))
