"""RiskMetrics: a zero mean, normal errors, and an exponential average of squared returns."""

import math
from dataclasses import dataclass, replace

import numpy as np

from riskmath.arrays import Floats
from riskmath.checks import tail_probabilities
from riskmath.compiled import compiled
from riskmath.measures import modified_risk, tail_risk
from riskmath.models.interface import Forecasts, Request
from riskmath.moments import rolling_statistics

SEED_DAYS = 30
LEAST_SIGMA_SHARE = 0.25


@dataclass(frozen=True)
class Ewma:
    """s2_(t+1) = decay s2_t + (1 - decay) r2_t, from the mean square of the first 30 returns."""

    decay: float = 0.94

    def __post_init__(self) -> None:
        if not 0 < self.decay < 1:
            raise ValueError(f"decay is {self.decay}; give a number between 0 and 1, such as 0.94")

    def walk(self, request: Request) -> Forecasts:
        returns = np.array(request.history.returns[: request.stop], dtype=np.float64)
        sigmas, standardized = _filter(returns, self.decay)
        confidences = request.confidences
        (_, _, skewness, kurtosis), quantiles = rolling_statistics(
            standardized, request.days, request.window, tail_probabilities(confidences)
        )
        mean, sigma = np.zeros(request.days), sigmas[request.start :]
        sigma[sigma == 0] = np.nan  # a price that has never moved says nothing of risk
        var, es = tail_risk(mean, sigma, confidences)
        mvar, method = modified_risk(mean, sigma, skewness, kurtosis, confidences, quantiles)
        return replace(
            Forecasts.blank(request, ("decay",)),
            mean=mean,
            sigma=sigma,
            var=var,
            mvar=mvar,
            es=es,
            mvar_method=method,
            specification=np.full(request.days, f"EWMA({self.decay:g})", dtype=object),
            parameters=np.full((request.days, 1), self.decay),
        )


@compiled
def _filter(returns: Floats, decay: float) -> tuple[Floats, Floats]:
    """Sigma after each day, and each return over the sigma before it.

    While a price stands still sigma decays without limit, and the next move would count as
    thousands of deviations. So the divisor is at least a share of the root mean square so far.
    """
    sigmas, standardized = np.empty(len(returns)), np.empty(len(returns))
    seed, variance, squares = min(SEED_DAYS, len(returns)), 0.0, 0.0
    for t in range(seed):
        variance += returns[t] * returns[t] / seed
    for t in range(len(returns)):
        square = returns[t] * returns[t]
        squares += square
        least = LEAST_SIGMA_SHARE * LEAST_SIGMA_SHARE * squares / (t + 1)
        standardized[t] = returns[t] / math.sqrt(max(variance, least)) if square else 0.0
        variance = decay * variance + (1 - decay) * square
        sigmas[t] = math.sqrt(variance)
    return sigmas, standardized
