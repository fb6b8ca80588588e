"""The risk of a stock that cannot be sold: suspended, locked at the limit, or at the lowest price.

The calibrated model knows of a locked close, so its stored figures stand for such a stock. It makes
no forecast on a day without trades, so the figures of a halted stock are widened here. The macro
`risk_on` follows the same rules.
"""

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Floats, Labels

SUSPENDED_FROM = 5
"""A stock counts as suspended after this many trading days without a trade."""
IDLE_DAYS_PER_TRADED_DAY = 3
"""This many idle days gather as much news as one traded day."""


def trap(idle_days: ArrayLike, locked: ArrayLike, last_return: ArrayLike) -> Labels:
    """Say why each stock cannot be sold: "suspended", "floor" or "locked", and None if it can.

    `locked` is that of `limit_history` on the stock's last traded day, and `last_return` is that
    day's return.
    """
    is_locked = np.asarray(locked, dtype=bool)
    cases = [
        np.asarray(idle_days) >= SUSPENDED_FROM,
        is_locked & (np.asarray(last_return) == 0),
        is_locked,
    ]
    names = np.array(["suspended", "floor", "locked", None], dtype=object)
    return np.asarray(names[np.select(cases, [0, 1, 2], 3)], dtype=object)


def after_halt(
    figure: ArrayLike,
    one_day: ArrayLike,
    horizon: int,
    idle_days: ArrayLike,
    cap: ArrayLike,
    close: ArrayLike = np.nan,
) -> Floats:
    """Widen a stock's VaR, MVaR or ES over `horizon` traded days for the days that it was idle.

    The day of reopening counts as idle_days / 3 days, and the other days as one each:

        widened^2 = figure^2 + max(one_day^2, figure^2 / horizon) (idle_days / 3 - 1)

    `figure` and `one_day` are the log losses that were forecast at the last trade. `cap` is the
    largest one-day figure that the exchange allows now. A longer figure stays within `horizon` such
    falls and within a fall from `close` to Rp1, and is never below the one-day figure.
    """
    longer, daily, idle = (np.asarray(each, dtype=float) for each in (figure, one_day, idle_days))
    gap = np.where(idle >= SUSPENDED_FROM, idle / IDLE_DAYS_PER_TRADED_DAY - 1, 0.0)
    next_day: Floats = np.minimum(daily * np.sqrt(1 + gap), cap)
    if horizon == 1:
        return next_day
    widened = np.sqrt(longer**2 + np.maximum(daily**2, longer**2 / horizon) * gap)
    price = np.asarray(close, dtype=float)
    largest = np.minimum(horizon * np.asarray(cap), np.log(np.where(price >= 1, price, np.inf)))
    return np.asarray(np.maximum(np.maximum(longer, np.minimum(widened, largest)), next_day))
