"""Historical simulation: tomorrow is one of the last 250 traded days."""

from dataclasses import dataclass, replace

import numpy as np

from riskmath.arrays import Floats
from riskmath.checks import tail_probabilities
from riskmath.compiled import compiled
from riskmath.measures import modified_risk, tail_risk
from riskmath.models.interface import Forecasts, Request
from riskmath.moments import rolling_statistics


@dataclass(frozen=True)
class Historical:
    """VaR is the window's quantile, by linear interpolation, and ES the mean loss beyond it.

    Where no loss lies beyond the VaR, ES exceeds it by as much as it would for normal returns.
    """

    days: int = 250

    def __post_init__(self) -> None:
        if self.days < 2:
            raise ValueError(f"days is {self.days}; historical simulation needs at least 2")

    def walk(self, request: Request) -> Forecasts:
        oldest = max(request.start + 1 - self.days, 0)
        returns = np.array(request.history.returns[oldest : request.stop], dtype=np.float64)
        confidences = request.confidences
        (mean, sigma, skewness, kurtosis), quantiles = rolling_statistics(
            returns, request.days, self.days, tail_probabilities(confidences)
        )
        still = sigma == 0  # such a window says nothing of risk
        sigma[still] = quantiles[still] = np.nan
        normal_var, normal_es = tail_risk(mean, sigma, confidences)
        es = -_means_below(returns, self.days, quantiles)
        es = np.where(np.isnan(es), normal_es - normal_var - quantiles, es)
        standardized = (quantiles - mean[:, None]) / sigma[:, None]
        mvar, method = modified_risk(mean, sigma, skewness, kurtosis, confidences, standardized)
        return replace(
            Forecasts.blank(request),
            mean=mean,
            sigma=sigma,
            var=-quantiles,
            mvar=mvar,
            es=np.maximum.accumulate(es, axis=1),
            mvar_method=method,
            specification=np.full(request.days, f"Historical({self.days})", dtype=object),
        )


@compiled
def _means_below(returns: Floats, window: int, quantiles: Floats) -> Floats:
    """The mean of each window's returns below its quantiles; NaN where there are none."""
    means = np.empty(quantiles.shape)
    for row in range(len(quantiles)):
        stop = len(returns) - len(quantiles) + row + 1
        for k in range(quantiles.shape[1]):
            total, count = 0.0, 0
            for value in returns[max(stop - window, 0) : stop]:
                if value < quantiles[row, k] - 1e-12:  # equal moves in ticks differ by rounding
                    total, count = total + value, count + 1
            means[row, k] = total / count
    return means
