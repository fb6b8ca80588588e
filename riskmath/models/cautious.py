"""The figure of last resort, which any history can give, however short or still."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from riskmath.checks import MIN_RETURNS
from riskmath.models.interface import Forecasts, Request

PRIOR_SIGMA = 0.05
PRIOR_DAYS = 10
RECENT_DAYS = 20
DEGREES_OF_FREEDOM = 4
WIDEST_LIMIT = -np.log(1 - 0.35)
"""The largest fall in a day that the exchange has allowed, one tick apart."""


@dataclass(frozen=True)
class Cautious:
    """VaR = -sigma T^-1(p), with T the Student t of 4 degrees of freedom and a mean of zero.

    sigma is the larger of two root mean squares: of the last 20 returns, and of the last 250
    together with ten imagined days of 5%. T is not rescaled to unit variance, which leaves a
    margin of 41%. No figure goes beyond the widest daily limit, unless the series itself has.
    """

    def walk(self, request: Request) -> Forecasts:
        squares = np.concatenate([[0.0], np.cumsum(request.history.returns[: request.stop] ** 2)])
        seen = np.arange(request.start, request.stop) + 1
        year, recent = np.minimum(seen, MIN_RETURNS), np.minimum(seen, RECENT_DAYS)
        year_sum = squares[seen] - squares[seen - year] + PRIOR_DAYS * PRIOR_SIGMA**2
        recent_sum = squares[seen] - squares[seen - recent]
        sigma = np.sqrt(np.maximum(year_sum / (year + PRIOR_DAYS), recent_sum / recent))

        nu = DEGREES_OF_FREEDOM
        p = 1 - np.array(request.confidences)
        t = special.stdtrit(nu, p)
        density = (1 + t**2 / nu) ** (-(nu + 1) / 2) / (np.sqrt(nu) * special.beta(0.5, nu / 2))

        forecasts = Forecasts.blank(request)
        forecasts.mean[:] = 0
        forecasts.sigma[:] = sigma
        worst = np.maximum.accumulate(-request.history.returns[: request.stop])[seen - 1]
        limit = np.maximum(worst, WIDEST_LIMIT)[:, None]
        forecasts.var[:] = forecasts.mvar[:] = np.minimum(np.outer(sigma, -t), limit)
        shortfall = np.outer(sigma, density / p * (nu + t**2) / (nu - 1))
        forecasts.es[:] = np.minimum(shortfall, limit + request.history.tick[seen - 1, None])
        forecasts.mvar_method[:] = "same_as_var"
        forecasts.specification[:] = "Cautious Student t(4)"
        return forecasts
