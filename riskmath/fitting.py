"""Fit one series of returns by maximum likelihood, and compare ARMA orders."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from riskmath.arrays import Floats
from riskmath.checks import finite_array, finite_series
from riskmath.kernel.fit import Fit, NextDay
from riskmath.kernel.orders import criterion_code
from riskmath.kernel.spec import VOLATILITIES, parameter_names, specify

if TYPE_CHECKING:
    from riskmath.models.arch_fit import ArchFit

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
) -> Fit | ArchFit:
    """Estimate the mean and the variance of `returns` jointly. Any scale will do.

        phi(B) (1 - B)^d (r_t - mu - b'x_t - delta s_t) = theta(B) e_t
        s2_t = omega + sum (alpha_i + gamma_i [e_(t-i) < 0]) e2_(t-i) + sum beta_j s2_(t-j)

    `volatility` is "gjr", "garch" or "arch", and `distribution` is "t", "normal" or "skewt".
    `volatility_order` counts the alphas and the betas. `regressors` (a row for each return),
    `fractional` and `in_mean` add b, d and delta. The `arch` package fits "egarch", "aparch" and
    "figarch", whose mean can have AR terms only.
    """
    series = finite_series(returns, "returns")
    design, ours = _design(regressors, len(series)), volatility in VOLATILITIES
    # Another package's model is checked as a GJR of the same orders, which has as many terms.
    terms = (volatility_order, design.shape[1], fractional, in_mean)
    spec = specify(arma, volatility if ours else "gjr", distribution, *terms)
    size = len(parameter_names(spec))
    if len(series) < RETURNS_PER_PARAMETER * size:
        raise ValueError(
            f"{len(series)} returns are too few for {size} parameters; give at least "
            f"{RETURNS_PER_PARAMETER * size}, and 250 or more for usable estimates"
        )
    if ours:
        return Fit(spec, series, design)

    from riskmath.models import arch_fit  # late: importing arch takes a second

    if volatility not in arch_fit.VOLATILITIES:
        known = ", ".join(VOLATILITIES + arch_fit.VOLATILITIES)
        raise ValueError(f"unknown volatility {volatility!r}; choose {known}")
    if spec.regressors or fractional or in_mean:
        raise ValueError(
            f"{volatility} cannot be fitted with regressors, a fractional d or volatility in the "
            "mean; leave those out, or use garch or gjr"
        )
    return arch_fit.fit_with_arch(series, arma, volatility, distribution, volatility_order)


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
) -> list[Fit | ArchFit]:
    """A fit for each order up to `max_arma`: the best first, those whose roots cancel last."""
    criterion_code(criterion)
    largest = specify(max_arma)
    ma_orders = range(largest.ma + 1 if volatility in VOLATILITIES else 1)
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
        for arma in product(range(largest.ar + 1), ma_orders)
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
