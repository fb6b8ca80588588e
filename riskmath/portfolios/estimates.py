"""Volatilities and correlations, shrunk because their sample values are mostly noise."""

import numpy as np

from riskmath.arrays import Floats

SMALLEST_EIGENVALUE = 0.01
SLOW_HALF_LIFE, PRIOR_DAYS = 250, 20


def slow_volatility(returns: Floats, prior: Floats) -> Floats:
    """Each stock's long-run deviation. `prior` counts as a few more days."""
    weights = 0.5 ** (np.arange(len(returns))[::-1] / SLOW_HALF_LIFE)
    squares = weights @ np.nan_to_num(returns) ** 2 + PRIOR_DAYS * prior**2
    return np.asarray(np.sqrt(squares / (weights @ np.isfinite(returns) + PRIOR_DAYS)))


def drift_factor(returns: Floats, days: int) -> Floats:
    """Return how much more each stock moves over `days` than its daily deviation implies.

    That is the root of the variance ratio, less one standard error of the ratio, and at least 1.
    """
    if len(returns) < 2 * days:
        return np.ones(returns.shape[1])
    is_known = np.isfinite(returns)
    count = np.maximum(is_known.sum(axis=0), 1)
    centred = np.where(is_known, returns - np.nansum(returns, axis=0) / count, 0.0)
    totals = np.cumsum(np.pad(centred, ((days, days - 1), (0, 0))), axis=0)
    sums = totals[days:] - totals[:-days]
    ratio = (sums**2).sum(axis=0) / np.maximum(days * (centred**2).sum(axis=0), 1e-20)
    return np.asarray(np.sqrt(np.maximum(ratio - np.sqrt(4 * days / (3 * count)), 1)))


def shrunk_correlation(returns: Floats) -> tuple[Floats, float]:
    """Correlations shrunk towards their average, and the weight of that average.

    The weight is the sum of the correlations' sampling variances over the sum of their squared
    distances from the average (Ledoit and Wolf's rule). Days on which either of two stocks has no
    return count at the average, so a new or still stock is never taken for a diversifier. The
    result is positive definite, even with more stocks than days.
    """
    days, stocks = returns.shape
    seen = np.isfinite(returns).astype(float)
    sample_mean = np.nansum(returns, axis=0) / np.maximum(seen.sum(axis=0), 1)
    centred = np.nan_to_num(returns - sample_mean)
    squares = (centred**2).T @ seen
    scale = np.sqrt(squares * squares.T)
    measured = (scale > 1e-20) & ~np.eye(stocks, dtype=bool)
    if not measured.any():
        return np.eye(stocks), 1.0
    scale, shared = np.where(measured, scale, np.inf), np.where(measured, seen.T @ seen, 0)
    sample = centred.T @ centred / scale
    average = np.average(sample, weights=shared)
    noise = (centred**2).T @ centred**2 / scale**2 - sample**2 / np.maximum(shared, 1)
    coverage = shared / days
    distance = coverage * (sample - average)
    shrinkage = float(np.clip((coverage**2 * noise).sum() / max((distance**2).sum(), 1e-20), 0, 1))
    correlation = average + (1 - shrinkage) * distance
    np.fill_diagonal(correlation, 1.0)
    return _positive_definite(correlation), shrinkage


def completed_covariance(covariance: Floats, sigma: Floats) -> Floats:
    """Fill the rows of NaN from those stocks' own `sigma` and the others' average correlation."""
    deviation = np.sqrt(np.diag(covariance))
    if np.isfinite(deviation).all():
        return covariance
    correlation = covariance / np.outer(deviation, deviation)
    pairs = np.isfinite(correlation) & ~np.eye(len(sigma), dtype=bool)
    correlation[~pairs] = correlation[pairs].mean() if pairs.any() else 0.0
    np.fill_diagonal(correlation, 1.0)
    deviation = np.where(np.isnan(deviation), sigma, deviation)
    return np.asarray(_positive_definite(correlation) * np.outer(deviation, deviation))


def _positive_definite(correlation: Floats) -> Floats:
    values, vectors = np.linalg.eigh(correlation)
    if values[0] >= SMALLEST_EIGENVALUE:
        return correlation
    raised = (vectors * np.maximum(values, SMALLEST_EIGENVALUE)) @ vectors.T
    deviation = np.sqrt(np.diag(raised))
    return np.asarray((raised + raised.T) / 2 / np.outer(deviation, deviation))
