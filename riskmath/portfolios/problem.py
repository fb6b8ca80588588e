"""What a rebalance is asked to solve, and what comes back. All figures are for one day."""

from __future__ import annotations

from dataclasses import dataclass
from math import sqrt
from statistics import NormalDist

import numpy as np

from riskmath.arrays import Flags, Floats, Labels


@dataclass(frozen=True)
class Constraints:
    """Limits on the weights, beside `w >= 0` and `sum(w) = 1`. None is no limit.

    Turnover is the weight sold, so investing cash never counts. `max_trade` bounds each stock's
    change in weight. A `frozen` stock cannot trade: it keeps its weight, even above a cap. One
    that is `leaving` the universe is sold as far as `max_trade` allows. A stock whose sector is
    None belongs to no sector.
    """

    max_weight: float | None = None
    max_sector_weight: float | None = None
    max_turnover: float | None = None
    max_var: float | None = None
    max_trade: Floats | None = None
    sectors: Labels | None = None
    frozen: Flags | None = None
    leaving: Flags | None = None

    def sector_members(self) -> Floats:
        """One row a sector, with 1 in the columns of its stocks."""
        assert self.sectors is not None
        names = sorted({sector for sector in self.sectors if sector is not None})
        rows = [self.sectors == name for name in names]
        return np.array(rows, dtype=float).reshape(len(names), len(self.sectors))


@dataclass(frozen=True)
class Problem:
    """The costs are per unit of weight traded, spread over the days of the holding period."""

    mean: Floats
    covariance: Floats
    held: Floats
    confidence: float = 0.95
    constraints: Constraints = Constraints()
    buy_cost: float = 0.0
    sell_cost: float = 0.0

    @property
    def quantile(self) -> float:
        """Deviations from the mean to the VaR: 1.645 at 95%."""
        return NormalDist().inv_cdf(self.confidence)

    def evaluate(self, weights: Floats, tolerance: float) -> Allocation:
        trade = weights - self.held
        cost = self.buy_cost * trade[trade > 0].sum() - self.sell_cost * trade[trade < 0].sum()
        mean = float(self.mean @ weights - cost)
        sigma = sqrt(max(float(weights @ self.covariance @ weights), 0.0))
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
