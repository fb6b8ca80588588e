"""The optimiser's inputs, shrunk because their sample values are mostly noise."""

import numpy as np

from riskmath.arrays import Floats

MEAN_SPREAD = 0.0004
"""How far stocks' true daily means are taken to differ: a deviation of about 10% a year."""
SMALLEST_EIGENVALUE = 0.01


def holding_period_means(next_day: Floats, returns: Floats, holding_days: int) -> Floats:
    """Each stock's mean return a day over the holding period, shrunk towards the stocks' average.

    The model's forecast counts for the first day and the sample mean for the rest. A stock keeps
    the share `s^2 / (s^2 + variance / days)` of its distance from the average, which is the
    posterior mean under a normal prior of deviation `s`. `returns` has NaN on days without one.
    """
    days = np.isfinite(returns).sum(axis=0)
    sample = np.nansum(returns, axis=0) / np.maximum(days, 1)
    variance = np.nansum((returns - sample) ** 2, axis=0) / np.maximum(days, 1)
    raw = (next_day + (holding_days - 1) * sample) / holding_days
    kept = MEAN_SPREAD**2 * days / (MEAN_SPREAD**2 * days + np.maximum(variance, 1e-4))
    average = np.average(raw, weights=kept) if kept.any() else 0.0
    return np.asarray(average + kept * (raw - average))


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
