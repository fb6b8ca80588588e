"""The means and the covariance of a rebalance's stocks, from what was known at its close."""

from dataclasses import dataclass

import numpy as np

from riskbooks.market import Market
from riskmath.arrays import Floats
from riskmath.liquidity import EXIT_DAYS
from riskmath.portfolios.estimates import drift_factor, shrunk_correlation, slow_volatility
from riskmath.portfolios.expected_returns import (
    daily,
    holding_period_means,
    implied_means,
    shrunk_to,
    with_views,
)
from riskmath.scenarios.joint import Scenarios
from riskmath.scenarios.standalone import FORECAST_DAYS, SIGMAS_AT_99
from schemas.settings.portfolios import Portfolio
from schemas.words import listed

HOLDING_DAYS = {"daily": 1, "weekly": 5, "monthly": 20, "quarterly": 60}
CORRELATION_DAYS = 500
LONG_RUN = 2 / 3
UNUSUAL = 1.5
"""A ten-day VaR counts from this many times what the daily deviation implies."""


@dataclass(frozen=True)
class Moments:
    """`method` is the covariance in use, which after a fallback is not the one in the settings.

    `implied` are the means that the benchmark implies.
    """

    mean: Floats
    implied: Floats
    covariance: Floats
    method: str
    shrinkage: float | None
    scenarios: Scenarios | None
    notes: list[str]

    def held_scenarios(self) -> tuple[Floats, Floats]:
        """Return the returns and their probabilities, with a holding period's volatilities."""
        assert self.scenarios is not None
        returns, probabilities = self.scenarios.returns, self.scenarios.probabilities
        tomorrow = np.maximum(probabilities @ returns**2, 1e-12)
        return returns * np.sqrt(np.diag(self.covariance) / tomorrow), probabilities


class Estimator:
    """The estimator serves one portfolio's rebalances from `first_day` on, in order of date."""

    def __init__(self, market: Market, portfolio: Portfolio, first_day: int) -> None:
        self._market = market
        self._portfolio = portfolio
        self._forecasts = market.source.stock_model(portfolio, first_day)

    def moments(self, tickers: list[str], day: int) -> Moments:
        market, portfolio, notes = self._market, self._portfolio, list[str]()
        window = slice(max(day + 1 - market.settings.forecasts.window, 0), day + 1)
        returns = market.columns("log_return", tickers, window)
        returns = returns[np.isfinite(returns).any(axis=1)]
        scenarios = None
        if portfolio.covariance == "scenarios" or portfolio.objective == "min_es":
            scenarios = market.scenarios.on(day, tickers)
        if portfolio.covariance != "scenarios" or portfolio.means == "sample":
            next_mean, sigma = self._forecasts.next_day(tickers, day, notes)
            # A price that has not moved for weeks can still fall by a tick.
            sigma = np.maximum(sigma, market.columns("tick_loss", tickers, day))

        if scenarios is not None and portfolio.covariance == "scenarios":
            covariance, method, shrinkage = self._joint(scenarios, returns, day), "scenarios", None
        else:
            covariance, method, shrinkage = self._modelled(tickers, day, sigma, returns, notes)
        implied = implied_means(covariance, self._benchmark(tickers, day, notes))
        if portfolio.means == "sample":
            mean = holding_period_means(next_mean, returns, HOLDING_DAYS[portfolio.schedule])
        else:
            mean = shrunk_to(implied, returns)
        if views := portfolio.views:
            mean = with_views(
                mean, covariance, daily(np.array([views.get(t, np.nan) for t in tickers]))
            )
            if unused := set(views) - set(tickers):
                notes.append(f"views on stocks outside the universe are not used: {listed(unused)}")
        return Moments(mean, implied, covariance, method, shrinkage, scenarios, notes)

    def _joint(self, scenarios: Scenarios, returns: Floats, day: int) -> Floats:
        """Return the mean of the scenarios' covariance and the factor model's, for weeks ahead.

        Both forecast one day. Tomorrow's volatility fades within a holding period, and following
        it would only pay for trades, so most of each variance is the stock's long-run one. A price
        that is held still moves more over weeks than its days show. So a deviation is raised where
        the past returns of weeks, or the ten-day VaR, are unusually large beside it.
        """
        model, stocks = (
            self._market.factor_model.on(day),
            self._market.columns_of(scenarios.tickers),
        )
        exposures = model.exposures[stocks]
        factors = exposures @ model.covariance @ exposures.T + np.diag(
            model.specific_variance[stocks]
        )
        tomorrow = (scenarios.covariance(scenarios.tickers) + factors) / 2
        sigma = np.sqrt(np.diag(tomorrow))
        scale = np.sqrt(1 - LONG_RUN + LONG_RUN * (slow_volatility(returns, sigma) / sigma) ** 2)
        ten_days = scenarios.forecasts.log_losses((0.99,), FORECAST_DAYS)[0, :, 0]
        least = ten_days / (UNUSUAL * SIGMAS_AT_99 * np.sqrt(FORECAST_DAYS))
        scale = np.maximum(scale * drift_factor(returns, EXIT_DAYS), least / sigma)
        return np.asarray(tomorrow * np.outer(scale, scale))

    def _modelled(
        self, tickers: list[str], day: int, sigma: Floats, returns: Floats, notes: list[str]
    ) -> tuple[Floats, str, float | None]:
        method = self._portfolio.covariance
        if method == "diagonal":
            return np.diag(sigma**2), method, None
        if method in ("capm", "apt"):
            covariance = self._forecasts.factor_covariance(tickers, day, sigma, notes)
            if covariance is not None:
                return covariance, method, None
        correlation, shrinkage = shrunk_correlation(returns[-CORRELATION_DAYS:])
        return correlation * np.outer(sigma, sigma), "shrunk", shrinkage

    def _benchmark(self, tickers: list[str], day: int, notes: list[str]) -> Floats:
        """Return the benchmark's weights among these stocks, or equal ones."""
        market, portfolio = self._market, self._portfolio
        weights = market.index_weights(portfolio.benchmark)[day, market.columns_of(tickers)]
        if weights.any():
            return np.asarray(weights / weights.sum())
        if portfolio.means == "implied" and portfolio.objective == "best_ratio":
            notes.append(f"equal weights imply the means, as {portfolio.benchmark}'s are unknown")
        return np.full(len(tickers), 1 / len(tickers))
