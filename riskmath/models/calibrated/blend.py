"""The forecast before any correction: a weighted mean of four quantiles, under a soft ceiling."""

from dataclasses import dataclass

import numpy as np

from riskmath.arrays import Floats, Labels
from riskmath.kernel.walk import Walk
from riskmath.measures import modified_risk, tail_risk
from riskmath.models.calibrated.windows import Windows

OWN_WEIGHT, TYPICAL_WEIGHT, GJR_WEIGHT, YEAR_WEIGHT = 0.3, 0.35, 0.2, 0.15
TYPICAL_DEVIATION, TYPICAL_NU = 0.63, 5.0
"""The Student t that fits the lower tail of all stocks' residuals together."""
LOWEST_CEILING = 0.07
"""The tightest daily limit that the exchange has set. A smaller worst loss shows no limit."""
MVAR_MARGIN = 1.08
"""Large rises skew the residuals, and make the Cornish-Fisher loss about this much too small."""


@dataclass(frozen=True)
class Blend:
    """One row a day. NaN where the price has not moved in a year."""

    sigma: Floats
    var: Floats
    mvar: Floats
    es: Floats
    mvar_method: Labels
    ceiling: Floats


def blend_forecasts(
    scale: Floats, residuals: Windows, garch: Walk, year: Windows, confidences: tuple[float, ...]
) -> Blend:
    """`scale` is the range volatility, and `residuals` are the returns in units of it."""
    scale = np.where((year.deviation > 0) & (residuals.deviation > 0), scale, np.nan)

    def mix(own: Floats, typical: Floats, fitted: Floats, plain: Floats) -> Floats:
        filtered = scale[:, None] * (OWN_WEIGHT * own + TYPICAL_WEIGHT * typical)
        return filtered + GJR_WEIGHT * fitted + YEAR_WEIGHT * plain

    deviation = np.array([TYPICAL_DEVIATION])
    typical_var, typical_es = tail_risk(np.zeros(1), deviation, confidences, np.array([TYPICAL_NU]))
    garch_var, garch_es = tail_risk(garch.mean, garch.sigma, confidences, garch.parameter("nu"))
    own_sigma = np.where(np.isnan(scale), np.nan, residuals.deviation)[:, None]
    sigma = mix(own_sigma, deviation, garch.sigma[:, None], year.deviation[:, None])[:, 0]
    mvar, method = modified_risk(
        np.zeros(len(scale)),
        MVAR_MARGIN * sigma,
        residuals.skewness,
        residuals.excess_kurtosis,
        confidences,
        -residuals.var / own_sigma,
    )
    ceiling = np.maximum(year.worst, LOWEST_CEILING)
    return Blend(
        sigma=sigma,
        var=_under(ceiling, mix(residuals.var, typical_var, garch_var, year.var)),
        mvar=_under(ceiling, mvar),
        es=mix(residuals.es, typical_es, garch_es, year.es),
        mvar_method=method,
        ceiling=ceiling,
    )


def _under(ceiling: Floats, losses: Floats) -> Floats:
    """Price limits cut off large losses, so one above the ceiling meets it halfway, in logs."""
    return np.minimum(losses, np.sqrt(np.abs(losses) * ceiling[:, None]))
