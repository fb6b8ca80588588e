"""The forecast before any correction: a weighted mean of four quantiles, under a soft ceiling."""

from typing import NamedTuple

import numpy as np

from riskmath.arrays import Floats, Labels
from riskmath.checks import MIN_RETURNS, tail_probabilities
from riskmath.kernel.walk import Walk
from riskmath.measures import modified_risk, tail_risk
from riskmath.models.calibrated.volatility import SETTLING_DAYS, Volatility
from riskmath.models.calibrated.windows import first_window, summarise_windows
from riskmath.models.interface import SHORT_HISTORY, STILL, UNFITTED, Request

OWN_WEIGHT, TYPICAL_WEIGHT, GJR_WEIGHT, YEAR_WEIGHT = 0.3, 0.35, 0.2, 0.15
YEAR = 250
TYPICAL_DEVIATION, TYPICAL_NU = 0.63, 5.0
"""The Student t that fits the lower tail of all stocks' residuals together."""
LOWEST_CEILING = 0.07
"""The tightest daily limit that the exchange has set. A smaller worst loss shows no limit."""
MVAR_MARGIN = 1.08
"""Large rises skew the residuals, and make the Cornish-Fisher loss about this much too small."""
FIRST_DAY_SCALE, STILL_SCALE = 0.05, 0.01
"""Added to a scale that rests on few days, or on days without a move."""
TYPICAL_STANDS_IN = "; the typical stock's tail stands in"


class Blend(NamedTuple):
    """One row a day. `reason` is None where all four quantiles took part."""

    scale: Floats
    sigma: Floats
    var: Floats
    mvar: Floats
    es: Floats
    mvar_method: Labels
    ceiling: Floats
    reason: Labels


def blend_forecasts(request: Request, volatility: Volatility, garch: Walk) -> Blend:
    """`garch` has the requested days from the 250th return on.

    Before that, and where the stock's own quantiles are lacking, the typical one stands alone.
    """
    scale = (volatility.fast + volatility.month + volatility.steady)[request.start :]
    young = request.days - len(garch.sigma)
    full = _of_four(request, scale[young:], volatility.residuals[SETTLING_DAYS:], garch)
    reason = np.append(np.full(young, SHORT_HISTORY, dtype=object), full.reason)
    seen = np.arange(request.start, request.stop) + 1
    scale = scale + np.where(seen < MIN_RETURNS, FIRST_DAY_SCALE / seen, STILL_SCALE)
    sigma = TYPICAL_DEVIATION * scale
    var, es = (scale[:, None] * figure for figure in _typical_tail(request.confidences))
    method = np.full(request.days, "same_as_var", dtype=object)
    blend = Blend(scale, sigma, var, var.copy(), es, method, np.full(request.days, np.nan), reason)
    is_full = np.isin(full.reason, np.array([None]))
    for column, blended in zip(blend, full, strict=True):
        column[young:][is_full] = blended[is_full]
    return blend


def _typical_tail(confidences: tuple[float, ...]) -> tuple[Floats, Floats]:
    deviation, nu = np.array([TYPICAL_DEVIATION]), np.array([TYPICAL_NU])
    return tail_risk(np.zeros(1), deviation, confidences, nu)


def _of_four(request: Request, scale: Floats, every_residual: Floats, garch: Walk) -> Blend:
    days, confidences = len(scale), request.confidences
    returns = np.array(request.history.returns[: request.stop], dtype=np.float64)
    residuals, year = (
        summarise_windows(
            values, days, first_window(values, days, length), tail_probabilities(confidences)
        )
        for values, length in ((every_residual, request.window), (returns, YEAR))
    )
    moves = (year.deviation > 0) & (residuals.deviation > 0)

    def mix(own: Floats, typical: Floats | float, fitted: Floats, plain: Floats) -> Floats:
        filtered = scale[:, None] * (OWN_WEIGHT * own + TYPICAL_WEIGHT * typical)
        return filtered + GJR_WEIGHT * fitted + YEAR_WEIGHT * plain

    typical_var, typical_es = _typical_tail(confidences)
    garch_var, garch_es = tail_risk(garch.mean, garch.sigma, confidences, garch.parameter("nu"))
    own_sigma = np.where(moves, residuals.deviation, np.nan)[:, None]
    sigma = mix(own_sigma, TYPICAL_DEVIATION, garch.sigma[:, None], year.deviation[:, None])[:, 0]
    mvar, method = modified_risk(
        np.zeros(days),
        MVAR_MARGIN * sigma,
        residuals.skewness,
        residuals.excess_kurtosis,
        confidences,
        -residuals.var / own_sigma,
    )
    ceiling = np.maximum(year.worst, LOWEST_CEILING)
    es = mix(residuals.es, typical_es, garch_es, year.es)
    reason = np.full(days, None, dtype=object)
    reason[np.isnan(es + mvar).any(axis=1)] = UNFITTED + TYPICAL_STANDS_IN
    reason[~moves] = STILL + TYPICAL_STANDS_IN
    var = _under(ceiling, mix(residuals.var, typical_var, garch_var, year.var))
    return Blend(scale, sigma, var, _under(ceiling, mvar), es, method, ceiling, reason)


def _under(ceiling: Floats, losses: Floats) -> Floats:
    """Price limits cut off large losses, so one above the ceiling meets it halfway, in logs."""
    return np.minimum(losses, np.sqrt(np.abs(losses) * ceiling[:, None]))
