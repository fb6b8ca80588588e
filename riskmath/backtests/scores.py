"""Every score and test of forecasts, for many series at once."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc, ndtr

from riskmath.arrays import Flags, Floats, Integers
from riskmath.backtests.coverage import independence_statistic, kupiec_statistic, traffic_light
from riskmath.backtests.duration import duration_statistic
from riskmath.backtests.dynamic_quantile import dynamic_quantile_statistic
from riskmath.compiled import compiled

FEWEST_SHORTFALLS = 3
_SUMS = ("observations", "breaches", "expected_breaches", "lopez")


def backtest_many(
    bounds: Integers, returns: Floats, var: Floats, es: Floats | None, probability: Floats
) -> dict[str, NDArray[Any]]:
    """The scores of `backtests`, a column each. Series i is rows `bounds[i]:bounds[i + 1]`."""
    sums = _summarise(bounds, returns, var, var if es is None else es, probability)
    breaches, repeats, on_first, on_last, lopez, qps, pinball = sums[:7]
    quantile, freedom, duration, es_ratio, es_score = sums[7:]
    if es is None:
        es_ratio = es_score = np.full(len(probability), np.nan)
    days = np.diff(bounds).astype(np.float64)
    after_breach = breaches - on_last
    kupiec = kupiec_statistic(days, breaches, probability)
    independence = independence_statistic(
        days - 1 - after_breach, breaches - on_first - repeats, after_breach, repeats
    )
    return {
        "observations": days.astype(np.int64),
        "breaches": breaches.astype(np.int64),
        "expected_breaches": days * probability,
        "lopez": lopez,
        "qps": qps,
        "qps_correct": 2 * probability * (1 - probability),
        "pinball": pinball,
        "kupiec_p": chdtrc(1, kupiec),
        "independence_p": chdtrc(1, independence),
        "conditional_coverage_p": chdtrc(2, kupiec + independence),
        "dynamic_quantile_p": chdtrc(freedom, quantile),
        "duration_p": chdtrc(1, duration),
        "es_ratio": es_ratio,
        "es_p": ndtr(-es_score),
        "traffic_light": traffic_light(days, breaches, probability),
    }


def backtest_within_limits(
    bounds: Integers,
    returns: Floats,
    var: Floats,
    es: Floats | None,
    probability: Floats,
    at_limit: Flags,
) -> dict[str, NDArray[Any]]:
    """Score as `backtest_many` does, but count apart the days whose figure was `at_limit`.

    Such a figure cannot be breached, so its day says nothing of coverage. The pinball loss is a
    fair score on any day, and keeps them all so that models are compared on the same days.
    """
    kept = ~at_limit
    days, tested = np.diff(bounds), np.diff(np.append(0, np.cumsum(kept))[bounds])
    has_days = tested > 0
    found = backtest_many(
        np.append(0, np.cumsum(tested[has_days])),
        returns[kept],
        var[kept],
        None if es is None else es[kept],
        probability[has_days],
    )
    scores = {}
    for name, column in found.items():
        blank = 0 if name in _SUMS else None if column.dtype == object else np.nan
        scores[name] = np.full(len(days), blank, column.dtype)
        scores[name][has_days] = column
    series = np.repeat(np.arange(len(days)), days)[at_limit]
    margins = np.bincount(series, (returns + var)[at_limit], len(days))
    scores["pinball"] = (np.nan_to_num(scores["pinball"]) * tested + probability * margins) / days
    return scores | {"qps_correct": 2 * probability * (1 - probability), "at_limit": days - tested}


@compiled
def non_overlapping(bounds: Integers, starts: Integers, ends: Integers) -> Flags:
    """In each series, mark the first period and then each next one that starts after it ends."""
    kept = np.zeros(len(starts), np.bool_)
    for series in range(len(bounds) - 1):
        free_from = starts[bounds[series]]
        for row in range(bounds[series], bounds[series + 1]):
            if starts[row] >= free_from:
                kept[row], free_from = True, ends[row]
    return kept


@compiled
def _summarise(
    bounds: Integers, returns: Floats, var: Floats, es: Floats, probability: Floats
) -> Floats:
    sums = np.empty((12, len(probability)))
    for series, p in enumerate(probability):
        rows = slice(bounds[series], bounds[series + 1])
        for position, value in enumerate(_summarise_one(returns[rows], var[rows], es[rows], p)):
            sums[position, series] = value
    return sums


@compiled
def _summarise_one(returns: Floats, var: Floats, es: Floats, p: float) -> tuple[float, ...]:
    """With C = 1 + (loss - var)^2 on a breach and 0 otherwise: lopez = sum C,
    qps = 2 mean (C - p)^2, and pinball = mean (p - [breach]) (return + var).
    """
    n = len(returns)
    breach_days = np.empty(n, np.int64)
    breaches, repeats, lopez, squares, pinball = 0, 0, 0.0, 0.0, 0.0
    for t in range(n):
        margin = returns[t] + var[t]
        pinball += p * margin
        if margin < 0:
            repeats += breaches > 0 and breach_days[breaches - 1] == t - 1
            breach_days[breaches] = t
            breaches += 1
            lopez += 1 + margin**2
            squares += (1 + margin**2 - p) ** 2
            pinball -= margin
    breach_days = breach_days[:breaches]
    quantile, freedom = dynamic_quantile_statistic(breach_days, var, p)
    es_ratio, es_score = _shortfall(breach_days, returns, es)
    return (
        float(breaches),
        float(repeats),
        1.0 if returns[0] < -var[0] else 0.0,
        1.0 if returns[-1] < -var[-1] else 0.0,
        lopez,
        2 * (squares + (n - breaches) * p**2) / n,
        pinball / n,
        quantile,
        float(freedom),
        duration_statistic(breach_days, n),
        es_ratio,
        es_score,
    )


@compiled
def _shortfall(breach_days: Integers, returns: Floats, es: Floats) -> tuple[float, float]:
    """The mean of loss / ES over the breaches, and a normal score that is high if ES is too low.

    McNeil and Frey's exceedance residuals x = loss / ES - 1 have mean zero under a correct ES,
    so sum x / sqrt(sum x^2) is about standard normal.
    """
    total, squares = 0.0, 0.0
    for day in breach_days:
        residual = -returns[day] / es[day] - 1
        total += residual
        squares += residual**2
    ratio = 1 + total / len(breach_days) if len(breach_days) else np.nan
    if len(breach_days) < FEWEST_SHORTFALLS:
        return ratio, np.nan
    return ratio, total / math.sqrt(squares) if squares > 0 else 0.0
