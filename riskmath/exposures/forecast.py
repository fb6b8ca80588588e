"""Tomorrow's covariance of stocks, `X F X' + diag(s)`, and what it says about portfolios."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from riskmath.arrays import Floats

WINDOW = 250
HALF_LIVES = (4.0, 15.0, 90.0)
"""A variance is the mean of exponential averages with these half-lives, in trading days."""
CORRELATION_HALF_LIFE = 120.0
PRIOR_DAYS = 20.0
"""A stock with fewer returns is given the median stock's specific variance for the rest."""
CAUTIOUS_VARIANCE = 0.03**2
"""Of a stock's own daily return, where no stock has any history."""


@dataclass(frozen=True)
class Benchmark:
    """An index as weights in the stocks, and a remainder for what those weights leave out.

    The remainder is nothing where all its stocks are loaded, and the whole index where no weights
    are known.
    """

    weights: Floats
    remainder_exposures: Floats
    remainder_variance: float
    shared_deviation: float = 0.0
    """The deviation of a further risk, outside the factors, that all bonds have in common."""


@dataclass(frozen=True)
class RiskParts:
    """A row for each portfolio. `by_factor` and `specific` sum to its daily variance."""

    exposures: Floats
    by_factor: Floats
    specific: Floats

    @property
    def variance(self) -> Floats:
        return np.asarray(np.maximum(self.by_factor.sum(axis=1) + self.specific, 0))


@dataclass(frozen=True)
class FactorRisk:
    """The model at one close. `returns` are the factors' own, for the days up to that close."""

    factors: tuple[str, ...]
    exposures: Floats
    covariance: Floats
    specific_variance: Floats
    returns: Floats

    def benchmark(self, weights: Floats, remainder: Floats) -> Benchmark:
        """`remainder` is the index's return less that of its weights, on the days of `returns`."""
        known = np.isfinite(remainder)
        days, factors = known.sum(), self.returns[known]
        if days <= 2 * len(self.factors):
            variance = float(np.mean(remainder[known] ** 2)) if days else 0.0
            return Benchmark(weights, np.zeros(len(self.factors)), variance)
        exposures = np.linalg.lstsq(factors, remainder[known], rcond=1e-4)[0].astype(np.float64)
        left = remainder - self.returns @ exposures
        return Benchmark(weights, exposures, float(variances(left[:, None], 0.0)[0]))

    def total_risk(self, weights: sparse.csr_array) -> RiskParts:
        """`weights` has a row for each portfolio and a column for each stock."""
        return self._parts(weights @ self.exposures, weights.power(2) @ self.specific_variance)

    def active_risk(self, weights: sparse.csr_array, benchmark: Benchmark) -> RiskParts:
        """The risk of each portfolio's return less the benchmark's."""
        own, index = self.total_risk(weights), self._index_risk(benchmark)
        shared = weights @ (benchmark.weights * self.specific_variance)
        return self._parts(
            own.exposures - index.exposures, own.specific - 2 * shared + index.specific
        )

    def beta(self, weights: sparse.csr_array, benchmark: Benchmark) -> Floats:
        index = self._index_risk(benchmark)
        common = self.exposures @ (self.covariance @ index.exposures[0])
        with_index = common + benchmark.weights * self.specific_variance
        return np.asarray(weights @ with_index / max(index.variance[0], 1e-300))

    def _index_risk(self, benchmark: Benchmark) -> RiskParts:
        exposures = benchmark.weights @ self.exposures + benchmark.remainder_exposures
        specific = benchmark.weights**2 @ self.specific_variance + benchmark.remainder_variance
        return self._parts(exposures[None], np.array([specific]))

    def _parts(self, exposures: Floats, specific: Floats) -> RiskParts:
        """Euler's split: factor k carries x_k (F x)_k."""
        return RiskParts(exposures, exposures * (exposures @ self.covariance), specific)


def forecast(
    factors: tuple[str, ...], exposures: Floats, factor_returns: Floats, specific_returns: Floats
) -> FactorRisk:
    """From the last `WINDOW` days of the regression, and the exposures at the newest close."""
    products = (
        factor_returns.T * _decay(len(factor_returns), CORRELATION_HALF_LIFE)
    ) @ factor_returns
    scale = np.sqrt(variances(factor_returns, 0.0) / np.maximum(np.diag(products), 1e-300))
    return FactorRisk(
        factors,
        exposures,
        products * np.outer(scale, scale),
        variances(specific_returns),
        factor_returns,
    )


def variances(returns: Floats, prior_days: float = PRIOR_DAYS) -> Floats:
    """The next day's variance of each column, around zero. Days with NaN do not count."""
    decays = np.array([_decay(len(returns), half_life) for half_life in HALF_LIVES])
    sums, days = decays @ np.nan_to_num(returns) ** 2, decays @ np.isfinite(returns)
    moved = sums[-1] > 0
    typical = np.median(sums[-1, moved] / days[-1, moved]) if moved.any() else CAUTIOUS_VARIANCE
    borrowed = np.maximum(prior_days - days[-1], 0)
    slow = (sums[-1] + borrowed * typical) / np.maximum(days[-1] + borrowed, 1e-300)
    # The quicker averages fall back on the slowest while a stock is not traded.
    return np.asarray(np.mean((sums + slow) / (days + 1), axis=0))


def _decay(days: int, half_life: float) -> Floats:
    return np.asarray(0.5 ** (np.arange(days)[::-1] / half_life))
