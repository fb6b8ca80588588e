"""Fit one series of returns by maximum likelihood, and compare ARMA orders."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import ArrayLike

from riskmath import labels
from riskmath.arrays import Floats
from riskmath.checks import finite_array, finite_series
from riskmath.kernel.fit import Fit, NextDay
from riskmath.kernel.orders import criterion_code
from riskmath.kernel.spec import parameter_names, specify

__all__ = ["Fit", "NextDay", "fit", "rank_orders"]

RETURNS_PER_PARAMETER = 5


def fit(
    returns: ArrayLike,
    arma: Sequence[int] = (0, 0),
    volatility: str = "gjr",
    distribution: str = "t",
    *,
    volatility_order: Sequence[int] = (1, 1),
    regressors: ArrayLike | None = None,
    fractional: bool = False,
    in_mean: bool = False,
) -> Fit:
    """Estimate the mean and the variance of `returns` jointly. Any scale will do.

        phi(B) (1 - B)^d (r_t - mu - b'x_t - delta s_t) = theta(B) e_t

    Args:
        returns: One series, oldest first, or a pandas series with dates in any order.
        arma: The AR and MA orders.
        volatility: How s_t moves: "gjr", "garch", "arch", "egarch", "aparch" or "figarch".
        distribution: That of e_t / s_t: "t", "normal", "skewt", "ged" or "jsu" (Johnson's SU).
        volatility_order: The lags of the shock and of the variance.
        regressors: x_t: a row for each return, without a column of ones.
        fractional: Estimate d (ARFIMA).
        in_mean: Estimate delta (GARCH-M).

    Returns:
        A fit with `params`, `std_errors`, `converged`, `summary()`, `forecast()` and `simulate()`.

    >>> fit = idxrisk.fit(returns, volatility="egarch", distribution="ged")
    >>> fit.converged, round(fit.params["gamma[1]"], 2)
    (True, -0.22)
    """
    series = finite_series(returns, "returns")
    labels.warn_of_prices(series)
    design = _design(labels.on_rows_of(returns, regressors, "regressors"), len(series))
    terms = (volatility_order, design.shape[1], fractional, in_mean)
    spec = specify(arma, volatility, distribution, *terms)
    size = len(parameter_names(spec))
    if len(series) < RETURNS_PER_PARAMETER * size:
        raise ValueError(
            f"{len(series)} returns are too few for {size} parameters; give at least "
            f"{RETURNS_PER_PARAMETER * size}, and 250 or more for usable estimates"
        )
    return Fit(spec, series, design, labels.oldest_first(returns), labels.column_names(regressors))


def rank_orders(
    returns: ArrayLike,
    max_arma: Sequence[int] = (2, 2),
    criterion: str = "bic",
    volatility: str = "gjr",
    distribution: str = "t",
    *,
    volatility_order: Sequence[int] = (1, 1),
    regressors: ArrayLike | None = None,
    fractional: bool = False,
    in_mean: bool = False,
) -> list[Fit]:
    """A fit for each order up to `max_arma`: the best first, those whose roots cancel last."""
    criterion_code(criterion)
    largest = specify(max_arma)
    fits = [
        fit(
            returns,
            arma,
            volatility,
            distribution,
            volatility_order=volatility_order,
            regressors=regressors,
            fractional=fractional,
            in_mean=in_mean,
        )
        for arma in product(range(largest.ar + 1), range(largest.ma + 1))
    ]
    return sorted(fits, key=lambda one: (one.roots_cancel, getattr(one, criterion)))


def _design(regressors: ArrayLike | None, n: int) -> Floats:
    if regressors is None:
        return np.empty((n, 0))
    design = finite_array(regressors, "regressors")
    if len(design) != n or design.ndim > 2:
        raise ValueError(
            f"regressors has the shape {design.shape}; give a row for each of the {n} returns"
        )
    design = design.reshape(n, -1)
    scaled = np.column_stack([np.ones(n), design / np.abs(design).max(axis=0).clip(1e-300)])
    redundant = np.abs(np.diag(np.linalg.qr(scaled, mode="r"))) < 1e-8
    if redundant.any():
        raise ValueError(
            f"column {redundant.argmax() - 1} of regressors is constant or a mix of earlier "
            "columns; leave it out (the model has its own constant, mu)"
        )
    return design
