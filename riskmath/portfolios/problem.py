"""What a rebalance is asked to solve, and what comes back. All figures are for one day."""

from __future__ import annotations

from dataclasses import dataclass, field
from statistics import NormalDist

import numpy as np

from riskmath.arrays import Floats
from riskmath.portfolios.constraints import Constraints, Deviation


@dataclass(frozen=True)
class Problem:
    """A change of weight d costs `buy_cost` or `sell_cost` times |d|, plus `impact` |d|^1.5.

    These costs are spread over the days of the holding period. With `relative`, risk is measured
    against a benchmark, and `mean` is what each stock is expected to earn beyond it.
    """

    mean: Floats
    covariance: Floats
    held: Floats
    confidence: float = 0.95
    constraints: Constraints = field(default_factory=Constraints)
    buy_cost: Floats | float = 0.0
    sell_cost: Floats | float = 0.0
    impact: Floats | float = 0.0
    relative: Deviation | None = None

    @property
    def quantile(self) -> float:
        """Deviations from the mean to the VaR: 1.645 at 95%."""
        return NormalDist().inv_cdf(self.confidence)

    @property
    def deviation(self) -> Deviation:
        return self.relative or Deviation(self.covariance)

    def evaluate(self, weights: Floats, tolerance: float) -> Allocation:
        size = np.abs(weights - self.held)
        rate = np.where(weights > self.held, self.buy_cost, self.sell_cost)
        mean = float(self.mean @ weights - size @ (rate + self.impact * np.sqrt(size)))
        sigma = self.deviation.of(weights)
        return Allocation(weights, tolerance, mean, sigma, self.quantile * sigma - mean)


@dataclass(frozen=True)
class Allocation:
    """Weights, with their mean net of costs and their normal VaR. `note` names a fallback."""

    weights: Floats
    tolerance: float
    mean: float
    sigma: float
    var: float
    note: str | None = None


class InfeasibleError(ValueError):
    """`names` are constraints that cannot all hold, though without any one of them the rest do."""

    def __init__(self, names: tuple[str, ...]) -> None:
        super().__init__(f"no fully invested portfolio meets {' and '.join(names)}")
        self.names = names


class SolverError(ValueError):
    """No solver reached an answer."""
