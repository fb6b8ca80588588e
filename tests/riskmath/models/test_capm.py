from dataclasses import replace

import numpy as np
import pytest
from arch import arch_model
from scipy import signal, stats

from riskmath.models.arma import ArmaModel
from riskmath.models.capm import CapmModel
from tests.factor_markets import (
    DAYS,
    FORECAST_MEAN,
    FORECAST_SIGMA,
    assert_same_day_by_day,
    estimates,
    factor,
    garch,
    last_days,
    market_of,
    noise,
    stock,
)

INDEX = noise(1, 0.012)
RETURNS = 1.3 * INDEX + garch(2, len(DAYS))
MARKET = market_of(factor("IHSG", INDEX))
MODEL = CapmModel(ArmaModel(max_arma=(0, 1), kurtosis="implied"))


def test_the_fit_agrees_with_arch_and_the_forecast_adds_the_markets():
    market = market_of(factor("IHSG", INDEX), risk_free_rate=10.0)
    forecast = replace(MODEL, errors=ArmaModel(arma=(0, 0))).walk(last_days(stock(RETURNS), market))
    risk_free = np.log(1.1) / 252
    premium, index = 100 * (RETURNS - risk_free), 100 * (INDEX - risk_free)
    peer = arch_model(premium, index[:, None], mean="ARX", lags=1).fit(disp="off")
    ahead = peer.forecast(x=[[100 * (FORECAST_MEAN - risk_free)]])
    beta, residual_variance = peer.params.iloc[2], ahead.variance.iloc[-1, 0] / 1e4
    assert estimates(forecast)["IHSG[0]"] == pytest.approx(beta, abs=0.002)
    assert estimates(forecast)["premium[1]"] == pytest.approx(peer.params.iloc[1], abs=0.002)
    assert forecast.mean[0] == pytest.approx(risk_free + ahead.mean.iloc[-1, 0] / 100, abs=2e-5)
    total = residual_variance + (beta * FORECAST_SIGMA) ** 2
    assert forecast.sigma[0] ** 2 == pytest.approx(total, rel=0.01)


@pytest.mark.parametrize("distribution", ["normal", "t"])
def test_mvar_has_the_kurtosis_of_the_papers_equation_11(distribution):
    errors = ArmaModel(distribution=distribution, arma=(0, 0), kurtosis="implied")
    heavy = np.random.default_rng(3).standard_t(8, len(DAYS))
    returns = 1.3 * INDEX + garch(2, len(DAYS)) + 0.003 * heavy
    forecast = CapmModel(errors).walk(last_days(stock(returns), MARKET))
    fitted = estimates(forecast)
    alpha, beta = fitted["alpha[1]"], fitted["beta[1]"]
    gaussian = 6 * alpha**2 / (1 - 2 * alpha**2 - (alpha + beta) ** 2)
    own = 6 / (fitted.get("nu", np.inf) - 4)
    kurtosis = (own + gaussian + 5 / 6 * own * gaussian) / (1 - own * gaussian / 6)
    z = stats.norm.ppf([0.05, 0.01])
    quantiles = z + (z**3 - 3 * z) * kurtosis / 24
    assert kurtosis > 0.01
    np.testing.assert_allclose(forecast.mvar[0], -(forecast.mean + forecast.sigma * quantiles))


def test_volatility_in_the_mean_is_estimated_when_asked_for():
    model = CapmModel(ArmaModel(arma=(0, 1), in_mean=True))
    forecast = model.walk(last_days(stock(RETURNS), MARKET))
    assert forecast.specification[0] == "CAPM ARMAX(1,1)-GARCH-M(1,1) normal"
    assert {"delta", "ma[1]"} <= estimates(forecast).keys()


def test_different_holidays_leave_the_beta_in_place():
    day = np.arange(len(DAYS))
    market = market_of(factor("IHSG", INDEX, day % 23 != 5))
    forecast = MODEL.walk(last_days(stock(RETURNS, day % 7 != 1), market))
    assert estimates(forecast)["IHSG[0]"] == pytest.approx(1.3, abs=0.07)


def test_daily_walks_agree_with_one_walk_across_a_month_and_a_gap_in_the_index():
    market = market_of(factor("IHSG", INDEX, ~np.isin(np.arange(len(DAYS)), [885, 886])))
    assert_same_day_by_day(MODEL, last_days(stock(RETURNS), market, days=30))


def test_daily_walks_agree_where_the_shared_history_first_suffices():
    market = market_of(factor("IHSG", INDEX, slice(690, None)))
    assert_same_day_by_day(MODEL, last_days(stock(RETURNS), market, days=15))


def test_a_stale_index_gives_no_figure_and_is_named():
    market = market_of(factor("IHSG", INDEX, slice(-2)))
    forecast = MODEL.walk(last_days(stock(RETURNS), market, days=3))
    assert np.isfinite(forecast.sigma).tolist() == [True, False, False]
    assert forecast.reason[0] is None
    assert forecast.reason[2] == f"IHSG is stale: its last value became known on {DAYS[-3]}"


def test_an_explosive_own_lag_gives_no_figure():
    returns = signal.lfilter([1], [1, 1.005], noise(4, 1e-4))
    forecast = MODEL.walk(last_days(stock(returns), MARKET))
    assert np.isnan(forecast.sigma[0])
    assert "explosive" in forecast.reason[0]


def test_a_price_that_has_only_just_left_its_floor_gives_no_figure():
    returns = np.zeros(len(DAYS))
    returns[-2:] = -0.1
    forecast = MODEL.walk(last_days(stock(returns), MARKET))
    assert np.isnan(forecast.sigma[0])
    assert "moved on under 30 days" in forecast.reason[0]
