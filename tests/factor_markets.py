"""Made-up factors and stocks with known loadings."""

from dataclasses import replace

import numpy as np

from riskmath.factors.dynamics import assemble_market
from riskmath.factors.market import Factor
from riskmath.models.interface import History, Request

DAYS = np.busday_offset("2019-01-01", np.arange(900))
FORECAST_MEAN, FORECAST_SIGMA = 0.001, 0.012
FIGURES = ("mean", "sigma", "var", "mvar", "es")


def noise(seed, sigma=0.01, days=None):
    return np.random.default_rng(seed).normal(0, sigma, days or len(DAYS))


def garch(seed, days, alpha=0.1, gamma=0.0, beta=0.85):
    shocks, variance = np.random.default_rng(seed).standard_normal(days), 1e-4
    for day in range(days):
        shocks[day] *= np.sqrt(variance)
        weight = alpha + gamma * (shocks[day] < 0)
        variance = 5e-6 + weight * shocks[day] ** 2 + beta * variance
    return shocks


def fractional_noise(d, shocks):
    """(1 - B)^-d, by its binomial expansion."""
    lags = np.arange(1, len(shocks))
    weights = np.concatenate([[1], np.cumprod((lags - 1 + d) / lags)])
    return np.convolve(shocks, weights)[: len(shocks)]


def factor(name, returns, kept=slice(None), stale_after=0):
    """A price on the `kept` days, with the same forecast on each."""
    values = 100 * np.exp(np.cumsum(returns))[kept]
    plain = Factor.from_values(name, DAYS[kept], values, is_rate=False, stale_after=stale_after)
    return replace(
        plain, mean=np.full(len(values), FORECAST_MEAN), sigma=np.full(len(values), FORECAST_SIGMA)
    )


def market_of(*factors, risk_free_rate=0.0):
    return assemble_market(factors, 1000, risk_free_rate)


def stock(returns, kept=slice(None)):
    """Traded on the `kept` days only, so a return after a pause spans the pause."""
    return History.from_returns(DAYS[kept], np.diff(np.cumsum(returns)[kept], prepend=0))


def last_days(history, market, days=1, window=1000):
    stop = len(history.dates)
    return Request(history, stop - days, stop, (0.95, 0.99), window, market)


def estimates(forecasts, row=-1):
    pairs = zip(forecasts.parameter_names, forecasts.parameters[row], strict=True)
    return {name: value for name, value in pairs if not np.isnan(value)}


def assert_same_day_by_day(model, request):
    """One walk gives what daily walks give, with or without yesterday's checkpoint."""
    whole, checkpoint = model.walk(request), None
    for row, day in enumerate(range(request.start, request.stop)):
        alone = replace(request, start=day, stop=day + 1)
        chained = model.walk(replace(alone, checkpoint=checkpoint))
        checkpoint = chained.checkpoint
        for daily in (model.walk(alone), chained):
            assert daily.reason[0] == whole.reason[row]
            for name in FIGURES:
                np.testing.assert_allclose(getattr(daily, name)[0], getattr(whole, name)[row], 1e-9)
