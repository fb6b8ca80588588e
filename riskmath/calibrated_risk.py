"""The headline model on any series of returns, without a warehouse."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from riskmath import labels
from riskmath.arrays import Floats
from riskmath.checks import MIN_RETURNS, finite_series, tail_probabilities
from riskmath.models.calibrated import calibrated_series

_ROUNDING = 0.01
"""By this share of the returns' deviation, a close may lie outside its day's range."""
_CALMEST, _USUAL, _WILDEST = 0.003, 0.015, 0.1
"""A stock's mean daily move, as a fraction."""


@dataclass(frozen=True)
class CalibratedRisk:
    """Positive losses, one for each return: series like the returns, or arrays."""

    var: Any
    mvar: Any
    es: Any


def calibrated_risk(
    returns: ArrayLike,
    confidence: float = 0.99,
    high: ArrayLike | None = None,
    low: ArrayLike | None = None,
) -> CalibratedRisk:
    """The calibrated model's VaR, MVaR and ES, each made at a day's close for the next day.

    It knows no prices, so it applies neither the exchange's limits nor the floor of one tick.

    Args:
        returns: Daily log returns, as fractions, percentages or basis points: oldest first, or a
            pandas series with dates in any order.
        confidence: A fraction from 0.5 to below 1.
        high: Each day's high as a return, ln(high / previous close), and NaN where unknown.
        low: The same for the low. Give both or neither; they make the forecasts sharper.

    Returns:
        `.var`, `.mvar` and `.es`, with the index of `returns`. They are NaN before the 250th.

    >>> risk = idxrisk.calibrated_risk(returns, confidence=0.99)
    >>> round(risk.var["2018-12-31"].item(), 2)
    0.04
    >>> idxrisk.backtest(returns, risk.var.shift(1), 0.99, es=risk.es.shift(1)).traffic_light
    'green'
    """
    series, order = finite_series(returns, "returns"), labels.oldest_first(returns)
    labels.warn_of_prices(series)
    tail_probabilities([confidence])
    if (high is None) != (low is None):
        raise ValueError("only one of high and low is given; give both, or neither")
    ranges = []
    if high is not None:
        highs, lows = (
            labels.per_return(returns, high, "high"),
            labels.per_return(returns, low, "low"),
        )
        _check_ranges(series, highs, lows)
        ranges = [highs[order], lows[order]]
    unit = _unit(series[order])
    figures = calibrated_series(
        series[order] / unit, (float(confidence),), *(each / unit for each in ranges)
    )
    return CalibratedRisk(
        *(
            labels.shaped_like(returns, labels.in_given_order(unit * values[:, 0], order), name)
            for name, values in zip(("var", "mvar", "es"), figures, strict=True)
        )
    )


def _unit(returns: Floats) -> float:
    """What to divide by to get fractions, which the model needs: it knows that 20% is a jump.

    That is the power of 100 that makes the first year's moves those of a stock. Where none does,
    they are made the usual stock's.
    """
    moves = np.abs(returns[:MIN_RETURNS])
    if not moves.any():
        return 1.0
    move = float(moves[moves > 0].mean())
    unit = float(100 ** np.floor(np.log10(move / _CALMEST) / 2))
    return unit if move / unit <= _WILDEST else move / _USUAL


def _check_ranges(returns: Floats, high: Floats, low: Floats) -> None:
    """Real data has the odd day whose close lies outside its range. Many mean another measure."""
    room = _ROUNDING * returns.std()
    known = ~np.isnan(high + low)
    outside = (returns > high + room) | (returns < low - room)
    if np.isinf([high, low]).any() or outside.sum() > 0.1 * known.sum():
        day = int(np.argmax(np.isinf(high) | np.isinf(low) | outside))
        raise ValueError(
            f"at position {day} the return {returns[day]:g} is not between low {low[day]:g} "
            f"and high {high[day]:g}; give both as returns, such as np.log(high / previous_close)"
        )
