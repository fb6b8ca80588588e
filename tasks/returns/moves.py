"""How far a price can move by trading alone. A larger step is a corporate action or a fault."""

from math import log

import numpy as np
import polars as pl
from numpy.typing import NDArray

from schemas.calendar import Calendar

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

IS_TRADED = (pl.col("volume") > 0).fill_null(True)

LONGEST_GAP = 20
"""Trading days between two files beyond which their closes are not compared."""

USUAL_LIMIT = 0.25
"""A close is never judged by a tighter daily limit, because the exchange's rules may be wrong."""

LIMIT_MARGIN = 1.08
"""A price merely past its limit is kept. A split of one into two is caught at the widest limit."""

PENNY_MOVE = 2
"""A move of so many rupiah is always possible, however small the price."""

# Sizes of a step, as log ratios.
ROUNDING_STEP = 1e-6
SMALL_STEP = 0.05
"""Up to this, a step may be the rest of a day's trading, or the way that a source adjusts."""
SPLIT_SIZED = log(LIMIT_MARGIN / (1 - USUAL_LIMIT))
"""From this, a ratio of 1.44, a step is too large for one day's trading."""

SPLIT_RATIOS = (2, 2.5, 3, 4, 5, 8, 10, 20, 25, 40, 50, 100)


def is_plausible(close: Floats, reference: Floats, limit: Floats | float) -> Flags:
    """The band is as wide above as below, so that a move and its reversal get one verdict."""
    is_too_far = np.abs(np.log(close / reference)) > np.log(LIMIT_MARGIN / (1 - limit))
    is_penny_move = (np.abs(close - reference) <= PENNY_MOVE) & (np.minimum(close, reference) >= 1)
    return np.asarray(~is_too_far | is_penny_move)


def nearest_ratio(step: Floats | float, ratios: tuple[float, ...], tolerance: float) -> Floats:
    """The ratio, or its inverse, that is within a log `tolerance` of each step; else NaN."""
    choices = np.concatenate([ratios, 1 / np.array(ratios)])
    distances = np.abs(np.log(np.asarray(step)[..., None] / choices))
    return np.where(distances.min(-1) < tolerance, choices[distances.argmin(-1)], np.nan)


def log_size(ratio: pl.Expr) -> pl.Expr:
    return ratio.log().abs()


def missing_days(since: pl.Series, until: pl.Series, calendar: Calendar) -> NDArray[np.int64]:
    """The trading days strictly between two dates; 0 where the first is null."""
    holidays = np.array(sorted(calendar.holidays), dtype="datetime64[D]")
    between = np.busday_count(
        since.fill_null(until).to_numpy() + np.timedelta64(1, "D"),
        until.to_numpy(),
        holidays=holidays,
    )
    return np.asarray(np.maximum(between, 0))
