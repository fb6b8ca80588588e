"""A stock's returns and the factors' over the same intervals, less the risk-free return."""

from dataclasses import dataclass

import numpy as np

from riskmath.arrays import Dates, Flags, Floats
from riskmath.factors.market import Market
from riskmath.models.interface import Request

MIN_JOINED = 200
"""The fewest returns that a stock must share with its factors for a regression on them."""

MIN_MOVES = 30
MOTIONLESS = f"the price moved on under {MIN_MOVES} days of the window"


@dataclass(frozen=True)
class Premiums:
    """One row for each of the stock's returns, one column for each factor.

    A factor's return runs from the stock's previous traded day, so holidays and suspensions
    cannot put the two out of step; it is NaN if the factor was stale or unknown at either end.
    `risk_free` and `expected` look one day ahead. The change in a rate is no asset's return, so
    nothing is taken off it.
    """

    dates: Dates
    stock: Floats
    factors: Floats
    risk_free: Floats
    expected: Floats


def join_premiums(
    dates: Dates, returns: Floats, market: Market, names: tuple[str, ...]
) -> Premiums:
    risk_free = market.risk_free(dates)
    earned = np.concatenate([risk_free[:1], risk_free[:-1]])
    factors, expected = np.empty((2, len(dates), len(names)))
    for column, name in enumerate(names):
        factor = market[name]
        is_asset = not factor.is_rate
        factors[:, column] = factor.returns_between(dates) - is_asset * earned
        expected[:, column] = factor.forecast(dates)[0] - is_asset * risk_free
    return Premiums(dates, returns - earned, factors, risk_free, expected)


def lagged(values: Floats, lags: int) -> Floats:
    """Adds a last axis that holds lags 0 to `lags`; NaN before the first value."""
    shifted = np.full((*values.shape, lags + 1), np.nan)
    for lag in range(min(lags + 1, len(values))):
        shifted[lag:, ..., lag] = values[: len(values) - lag]
    return shifted


def motionless(request: Request) -> Flags:
    """The days whose window is nearly all zeros: a regression would fit the policy rate's path."""
    moves = np.concatenate([[0], np.cumsum(request.history.returns[: request.stop] != 0)])
    stops = np.arange(request.start, request.stop) + 1
    return np.asarray(moves[stops] - moves[np.maximum(stops - request.window, 0)] < MIN_MOVES)
