"""What each stock alone may lose: its calibrated forecast, at any confidence and horizon."""

from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

from riskmath.arrays import Floats, Integers
from riskmath.trapped import after_halt

FORECAST_DAYS = 10
DEGREES_OF_FREEDOM = 5
SIGMAS_AT_99 = 2.6
"""The 99% quantile of that Student t, in standard deviations."""


@dataclass(frozen=True)
class Halts:
    """The places of the stocks that cannot be sold, each with a row of `after_halt`'s arguments."""

    stocks: Integers
    idle_days: Integers
    cap: Floats
    close: Floats


@dataclass(frozen=True)
class StockForecasts:
    """One evening's calibrated forecasts, on the log scale.

    `one_day` and `ten_days` are measures (VaR, MVaR, ES) by stocks by `confidences`. `ten_days` is
    NaN for a stock that has no such figure.
    """

    confidences: tuple[float, ...]
    sigma: Floats
    one_day: Floats
    ten_days: Floats
    halts: Halts | None = None

    def deviation(self, days: int) -> Floats:
        """Return the log return's deviation over `days`.

        A trapped stock's still price says nothing, so its deviation follows from its VaR.
        """
        sigma: Floats = self.sigma * np.sqrt(days)
        if self.halts:
            var = self.log_losses((0.99,), days)[0, self.halts.stocks, 0]
            sigma[self.halts.stocks] = np.maximum(sigma[self.halts.stocks], var / SIGMAS_AT_99)
        return sigma

    def log_losses(self, confidences: tuple[float, ...], days: int) -> Floats:
        """Between one and ten days a loss grows by a power of time, and beyond by its root."""
        unknown = np.isnan(self.ten_days)
        ten_days = np.where(unknown, np.sqrt(FORECAST_DAYS) * self.one_day, self.ten_days)
        ten_days = np.maximum(ten_days, self.one_day)
        if days >= FORECAST_DAYS:
            losses = ten_days * np.sqrt(days / FORECAST_DAYS)
        else:
            losses = self.one_day * (ten_days / self.one_day) ** (
                np.log(days) / np.log(FORECAST_DAYS)
            )
        if (halts := self.halts) is not None:
            own, daily = losses[:, halts.stocks], self.one_day[:, halts.stocks]
            losses[:, halts.stocks] = after_halt(
                own, daily, days, halts.idle_days, halts.cap, halts.close
            )
        weights = _interpolation(self.confidences, confidences)
        return np.asarray(np.einsum("msk,kc->msc", losses, weights))


def _interpolation(known: tuple[float, ...], wanted: tuple[float, ...]) -> Floats:
    """Weights that are linear in a Student t's quantile, and in proportion to it outside."""
    at, knots = (stdtrit(DEGREES_OF_FREEDOM, np.array(levels)) for levels in (wanted, known))
    within = np.array([np.interp(at, knots, one) for one in np.eye(len(knots))])
    return np.asarray(within * at / np.clip(at, knots[0], knots[-1]))


def upper_tail(returns: Floats, confidences: tuple[float, ...]) -> Floats:
    """What a short position loses in each row of scenarios, shaped as `StockForecasts.one_day`."""
    count = returns.shape[1]
    ordered = np.sort(returns, axis=1)[:, ::-1]
    figures = np.empty((3, len(returns), len(confidences)))
    for column, confidence in enumerate(confidences):
        rank = max((count + 1) * (1 - confidence), 1.0)
        whole = int(rank)
        var = ordered[:, whole - 1] + (rank - whole) * (ordered[:, whole] - ordered[:, whole - 1])
        figures[:, :, column] = var, var, ordered[:, :whole].mean(axis=1)
    return figures
