"""One evening's joint scenarios: filtered historical simulation, with each past day kept together.

After Barone-Adesi, Giannopoulos and Vosper, "VaR without correlations for portfolios of derivative
securities". A stock's scenarios never depend on which other stocks are asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache

import numpy as np

from riskmath.arrays import Floats, Integers
from riskmath.scenarios.standalone import StockForecasts, upper_tail

RECENT_SHARE, RECENT_DECAY = 0.3, 0.985
"""This share of the probability decays with a scenario's age, so that correlations move."""
LEAST_SHORT_LOSS = 0.5
"""As a share of what a long position loses: a price that has seldom risen still can."""


@dataclass(frozen=True)
class Scenarios:
    """`shocks` are stocks by past days, oldest first. `fall` and `rise` are tomorrow's price
    limits, as positive fractions of the price.
    """

    tickers: list[str]
    shocks: Floats
    forecasts: StockForecasts
    fall: Floats
    rise: Floats
    _periods: dict[int, Floats] = field(default_factory=dict, repr=False, compare=False)

    @property
    def returns(self) -> Floats:
        """Tomorrow's simple returns, as scenarios by stocks."""
        return self.over(1).T

    @property
    def probabilities(self) -> Floats:
        return probabilities(self.shocks.shape[1])

    def covariance(self, tickers: Sequence[str]) -> Floats:
        """Of tomorrow's simple returns."""
        column = {ticker: place for place, ticker in enumerate(self.tickers)}
        returns = self.over(1)[[column[ticker] for ticker in tickers]]
        return np.asarray((returns * self.probabilities) @ returns.T)

    def over(self, days: int) -> Floats:
        """Simple returns over `days` days, as stocks by scenarios.

        Scenario s is the run of past days that starts with day s, so a fall that a limit or thin
        trading spread over several days is all there. The past drift is removed.
        """
        if days not in self._periods:
            totals = np.cumsum(np.pad(self.shocks, ((0, 0), (1, 0))), axis=1)
            sums = totals[:, days:] - totals[:, :-days]
            sums -= sums.mean(axis=1, keepdims=True)
            variance = np.einsum("ij,ij,j->i", sums, sums, probabilities(sums.shape[1]))
            sums *= (self.forecasts.deviation(days) / np.sqrt(np.maximum(variance, 1e-12)))[:, None]
            lowest, highest = (1 - self.fall) ** days - 1, (1 + self.rise) ** days - 1
            self._periods[days] = np.clip(np.expm1(sums), lowest[:, None], highest[:, None])
        return self._periods[days]

    def long_losses(self, confidences: tuple[float, ...], days: int) -> Floats:
        """The VaR, MVaR and ES of one rupiah in each stock: measures by stocks by confidences."""
        losses = -np.expm1(-self.forecasts.log_losses(confidences, days))
        return np.minimum(losses, self.fall[:, None]) if days == 1 else losses

    def short_losses(self, confidences: tuple[float, ...], days: int, stocks: Integers) -> Floats:
        """As `long_losses`, for one rupiah sold short in each of `stocks`."""
        least = LEAST_SHORT_LOSS * self.long_losses(confidences, 1)[:, stocks]
        losses = np.maximum(upper_tail(self.over(1)[stocks], confidences), least)
        losses = np.minimum(losses, self.rise[stocks, None])
        return np.asarray(np.expm1(np.sqrt(days) * np.log1p(losses)))


@cache
def probabilities(count: int) -> Floats:
    return (1 - RECENT_SHARE) / count + RECENT_SHARE * decaying(count, RECENT_DECAY)


@cache
def decaying(count: int, decay: float) -> Floats:
    """Weights that sum to 1, with the largest last."""
    weights = decay ** np.arange(count)[::-1]
    return np.asarray(weights / weights.sum())
