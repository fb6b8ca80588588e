"""Means and covariances of stocks from their factor models: Sigma = B Cov(x) B' + diag(var(u))."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from riskmath.arrays import Flags, Floats
from riskmath.factors.market import Market
from riskmath.models.interface import History, Model, Request


@dataclass(frozen=True)
class StockMoments:
    """For the next trading day. A stock that is not `modelled` has NaN throughout.

    `notes` has each distinct reason for which a stock or a factor was left out.
    """

    mean: Floats
    covariance: Floats
    modelled: Flags
    notes: tuple[str, ...]


def stock_moments(
    model: Model,
    histories: Sequence[History],
    market: Market,
    as_of: np.datetime64,
    window: int = 1000,
) -> StockMoments:
    """`model` is a CAPM or APT model. Only what was known on `as_of` is used."""
    factor_covariance = market.covariance(market.names, np.array([as_of]))[0]
    has_forecast = np.isfinite(np.diag(factor_covariance))
    loadings = np.zeros((len(histories), len(market.names)))
    mean, own_variance = np.full((2, len(histories)), np.nan)
    notes = []
    for row, history in enumerate(histories):
        stop = int(np.searchsorted(history.dates, as_of, side="right"))
        if stop == 0:
            continue
        forecast = model.walk(Request(history, stop - 1, stop, (0.95,), window, market))
        estimates = dict(zip(forecast.parameter_names, forecast.parameters[0], strict=True))
        loadings[row] = np.nan_to_num([estimates.get(f"{name}[0]", 0) for name in market.names])
        notes.append(forecast.reason[0])
        # A stock that last traded before `as_of` can load on a factor that has since gone stale.
        if np.isfinite(forecast.sigma[0]) and not loadings[row, ~has_forecast].any():
            mean[row], own_variance[row] = forecast.mean[0], estimates["residual_variance"]
    covariance = loadings @ np.nan_to_num(factor_covariance) @ loadings.T + np.diag(own_variance)
    modelled = np.isfinite(mean)
    covariance[~modelled] = covariance[:, ~modelled] = np.nan
    return StockMoments(mean, covariance, modelled, tuple(dict.fromkeys(filter(None, notes))))
