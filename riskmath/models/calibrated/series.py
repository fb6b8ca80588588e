"""The calibrated figures of a plain series of returns, with no dates, prices or limits."""

from dataclasses import replace

import numpy as np

from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS
from riskmath.models.calibrated.model import Calibrated
from riskmath.models.interface import History, Request
from riskmath.models.safeguards import Safeguarded


def calibrated_series(
    returns: Floats,
    confidences: tuple[float, ...],
    high: Floats | None = None,
    low: Floats | None = None,
) -> tuple[Floats, Floats, Floats]:
    """VaR, MVaR and ES, each returns x confidences: made at each close, NaN before the 250th.

    The returns are finite log returns, and the confidences rise. `high` and `low` are on the scale
    of the returns, and NaN where unknown.
    """
    days = len(returns)
    weekdays = np.busday_offset(np.datetime64("2001-01-01"), np.arange(days))
    history = History.from_returns(np.asarray(weekdays), returns)
    history = replace(
        history,
        high=history.high if high is None else high,
        low=history.low if low is None else low,
    )
    first = min(MIN_RETURNS - 1, days)
    made = Safeguarded(Calibrated()).walk(Request(history, first, days, confidences))
    figures = np.full((3, days, len(confidences)), np.nan)
    figures[:, first:] = made.var, made.mvar, made.es
    return figures[0], figures[1], figures[2]
