"""What today's holdings would lose in the worst stored periods, or from a shock to a factor."""

from dataclasses import dataclass

import numpy as np

from riskmath.arrays import Floats

BETA_PERIOD, BETA_DAYS, FEWEST_BETA_DAYS = 5, 500, 60


@dataclass(frozen=True)
class Replay:
    """The simple return over rows `first` to `last`, both included."""

    simple_return: float
    first: int
    last: int


def period_returns(returns: Floats, days: int) -> Floats:
    """Row t is each stock's simple return over the `days` rows up to t, or NaN with fewer."""
    growth = np.cumsum(np.log1p(np.vstack([np.zeros(returns.shape[1]), returns])), axis=0)
    periods = np.full(returns.shape, np.nan)
    periods[days - 1 :] = np.expm1(growth[days:] - growth[:-days])
    return periods


def worst_period(periods: Floats, weights: Floats, days: int, record: slice) -> Replay | None:
    """The worst outcome of buying `weights` and holding them for `days` days within `record`."""
    earliest = record.start + days - 1
    outcomes = periods[earliest : record.stop] @ weights
    if not len(outcomes):
        return None
    last = earliest + int(outcomes.argmin())
    return Replay(float(outcomes.min()), last - days + 1, last)


def shock_return(weekly: Floats, weights: Floats, factor: Floats, shock: float) -> float | None:
    """The simple return if a factor changes by `shock`, and each stock by its beta to that factor.

    `weekly` has the stocks' simple returns over five days and `factor` its log return over the
    same days. Periods of a week take in a factor that is fixed at another hour than the close.
    None where the two share too few days.
    """
    stocks, moves = np.log1p(weekly[-BETA_DAYS:]), factor[-BETA_DAYS:]
    known = np.isfinite(moves) & np.isfinite(stocks[:, 0])
    if known.sum() < FEWEST_BETA_DAYS or not np.ptp(moves[known]):
        return None
    centred = moves[known] - moves[known].mean()
    betas = centred @ stocks[known] / (centred @ centred)
    return float(np.expm1(betas * np.log1p(shock)) @ weights)
