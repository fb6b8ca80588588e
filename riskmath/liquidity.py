"""How much of a position can be traded in some days, and what trading it costs."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Floats

LIQUIDITY_DAYS = 20
"""The trading days over which spreads and traded values are averaged."""
EXIT_DAYS = 20
"""A position that takes more trading days than this to sell is too large for its market."""
IMPACT = 2 / 3
"""An order of Q moves the price by sigma sqrt(Q / daily value), and pays 2/3 of that on average."""


@dataclass(frozen=True)
class Depth:
    """One side of the market at one close, with a value for each stock.

    `spread` is a fraction of the price. `closed_days` counts the latest days in a row on which
    nobody would trade on that side.
    """

    spread: Floats
    sigma: Floats
    daily_value_idr: Floats
    closed_days: Floats


def trading_cost(
    traded_idr: ArrayLike, spread: ArrayLike, sigma: ArrayLike, daily_value_idr: ArrayLike
) -> Floats:
    """In rupiah: |Q| (spread / 2 + IMPACT sigma sqrt(|Q| / daily value)), and at most |Q|.

    Where the daily value is unknown (NaN), only the spread is charged.
    """
    size = np.abs(traded_idr)
    participation = np.nan_to_num(size / np.maximum(daily_value_idr, 1.0))
    rate = np.divide(spread, 2) + IMPACT * np.multiply(sigma, np.sqrt(participation))
    return np.asarray(size * np.minimum(rate, 1.0))


def sellable(
    days: ArrayLike, volume_share: ArrayLike, daily_value_idr: ArrayLike, closed_days: ArrayLike
) -> Floats:
    """The most rupiah that can be sold in `days`, taking `volume_share` of each day's trading.

    A stock that has had no bid for n days is taken to have none for n more. One whose trading is
    unknown cannot be counted on.
    """
    open_days = np.maximum(np.subtract(days, closed_days), 0)
    return np.asarray(open_days * np.multiply(volume_share, np.nan_to_num(daily_value_idr)))


def sales_to_raise(needed_idr: float, held_idr: Floats, sellable_idr: Floats) -> Floats:
    """The same fraction of every position, except that none is sold beyond what it can be.

    Where even that raises too little, everything that can be sold is.
    """
    most = np.minimum(held_idr, sellable_idr)
    if needed_idr >= most.sum():
        return np.asarray(most)
    # What is raised grows in straight lines with the fraction, and bends where a stock runs out.
    bends = np.append(0.0, np.sort(most / held_idr))
    raised = np.minimum(bends[:, None] * held_idr, most).sum(axis=1)
    return np.asarray(np.minimum(np.interp(needed_idr, raised, bends) * held_idr, most))
