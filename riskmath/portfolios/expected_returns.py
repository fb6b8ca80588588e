"""Stocks' mean returns a day. A sample's own means are mostly noise, so they are shrunk."""

import numpy as np

from riskmath.arrays import Floats

YEAR = 240
BENCHMARK_RETURN = 0.10
"""What the benchmark is taken to earn in a year."""
IMPLIED_SPREAD = 0.0001
"""How far a true daily mean is taken to lie from the implied one: about 2.5% a year."""
MEAN_SPREAD = 0.0004
"""How far stocks' true daily means are taken to differ: a deviation of about 10% a year."""


def daily(yearly: Floats | float) -> Floats:
    return np.asarray(np.expm1(np.log1p(yearly) / YEAR))


def implied_means(covariance: Floats, benchmark: Floats) -> Floats:
    """The means under which these weights have the best ratio of mean to VaR: each stock earns
    its beta times the benchmark's return."""
    with_benchmark = covariance @ benchmark
    return np.asarray(with_benchmark / (benchmark @ with_benchmark) * daily(BENCHMARK_RETURN))


def shrunk_to(prior: Floats, returns: Floats) -> Floats:
    """`prior`, moved a few percent of the way to each stock's sample mean.

    The sample's overall level is not taken over: it says how the market did, not which stock to
    prefer. `returns` has NaN on days without one.
    """
    sample, kept = _sample_means(returns, IMPLIED_SPREAD)
    return np.asarray(prior + _shrunk(sample - prior, kept)[1])


def holding_period_means(next_day: Floats, returns: Floats, holding_days: int) -> Floats:
    """Each stock's mean return a day over the holding period, shrunk towards the stocks' average.

    The model's forecast counts for the first day and the sample mean for the rest.
    """
    sample, kept = _sample_means(returns, MEAN_SPREAD)
    average, distance = _shrunk((next_day + (holding_days - 1) * sample) / holding_days, kept)
    return np.asarray(average + distance)


def with_views(means: Floats, covariance: Floats, views: Floats) -> Floats:
    """The posterior of Black and Litterman, "Global portfolio optimization". NaN is no view.

    A view is as uncertain as the mean that it meets, so one alone moves its stock half of the
    way. Stocks that move with it follow in part.
    """
    viewed = np.flatnonzero(np.isfinite(views))
    among = covariance[np.ix_(viewed, viewed)]
    surprise = np.linalg.solve(among + np.diag(np.diag(among)), (views - means)[viewed])
    return np.asarray(means + covariance[:, viewed] @ surprise)


def _sample_means(returns: Floats, spread: float) -> tuple[Floats, Floats]:
    """The means, and the weight that each has against a normal prior of deviation `spread`:
    `spread^2 / (spread^2 + variance / days)`."""
    days = np.isfinite(returns).sum(axis=0)
    sample = np.nansum(returns, axis=0) / np.maximum(days, 1)
    variance = np.nansum((returns - sample) ** 2, axis=0) / np.maximum(days, 1)
    return sample, spread**2 * days / (spread**2 * days + np.maximum(variance, 1e-4))


def _shrunk(values: Floats, kept: Floats) -> tuple[float, Floats]:
    """The average, and what each value keeps of its distance from it."""
    average = float(np.average(values, weights=kept)) if kept.any() else 0.0
    return average, kept * (values - average)
