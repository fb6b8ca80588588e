"""Long-only mean-VaR portfolios.

    maximise (2 tau + 1) m(w) - k sqrt(w' Sigma w)        subject to sum(w) = 1, w >= 0

`m(w)` is the mean net of trading costs, `k` the normal quantile of the confidence and `tau` the
risk tolerance. With VaR = k sigma - m this is 2 tau m - VaR, so `tau = 0` gives the least VaR.
"""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from riskmath import labels
from riskmath.arrays import Floats
from riskmath.portfolios.optimiser import Optimiser
from riskmath.portfolios.problem import Problem


def mean_var_weights(
    mu: ArrayLike, cov: ArrayLike, tolerance: float, confidence: float = 0.95
) -> Floats:
    """Long-only weights that maximise `2 * tolerance * mean - VaR`, and sum to 1.

    Warns if every mean is negative or `cov` is singular.

    Args:
        mu: The assets' mean returns over one period: an array, a dict, a pandas series, or a frame
            of one row.
        cov: Their covariance, on the same scale. A frame is matched to `mu` by label.
        tolerance: 0 gives the least VaR, and more gives more weight to the mean.
        confidence: That of the VaR, which is the normal one.

    Returns:
        An array in the order of `mu`. If only `cov` has labels, its columns give the order.

    >>> idxrisk.mean_var_weights([0.002, 0.001], [[4e-4, 1e-4], [1e-4, 2e-4]], tolerance=2).round(2)
    array([0.35, 0.65])
    """
    means, names = labels.named_values(mu)
    mean = np.asarray(means, dtype=float)
    covariance = np.asarray(labels.square_by_name(cov, names, "cov"), dtype=float)
    _check_arguments(mean, covariance, tolerance, confidence)
    variances = np.linalg.eigvalsh(covariance)
    if variances[0] < -1e-6 * abs(variances[-1]):
        raise ValueError(f"cov is not a covariance: it has the eigenvalue {variances[0]:.3g}")
    if variances[0] <= 1e-12 * variances[-1]:
        warnings.warn(
            "cov is singular: the weights are optimal for it, but other weights may be too, and "
            "it understates the risk if it comes from fewer days than assets",
            stacklevel=2,
        )
    if (mean < 0).all():
        warnings.warn("every mean is negative: these weights only limit the loss", stacklevel=2)
    problem = Problem(mean, covariance, np.zeros(len(mean)), confidence)
    return Optimiser(problem).at_tolerance(tolerance).weights


def _check_arguments(mean: Floats, covariance: Floats, tolerance: float, confidence: float) -> None:
    if mean.ndim != 1 or not len(mean) or covariance.shape != (len(mean), len(mean)):
        raise ValueError(
            f"mu needs the shape (n,) and cov (n, n), not {mean.shape} and {covariance.shape}"
        )
    for name, values in (("mu", mean), ("cov", covariance)):
        if len(positions := np.argwhere(~np.isfinite(values))):
            raise ValueError(f"{name}{positions[0].tolist()} is {values[tuple(positions[0])]}")
    if np.abs(covariance - covariance.T).max() > 1e-6 * np.abs(covariance).max():
        raise ValueError("cov is not symmetric")
    if not 0 <= tolerance < np.inf:
        raise ValueError(f"tolerance must be finite and 0 or more, not {tolerance}")
    if not 0.5 < confidence < 1:
        raise ValueError(f"confidence must lie between 0.5 and 1, such as 0.95, not {confidence}")
