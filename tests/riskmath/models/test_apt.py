import numpy as np
import pytest
import statsmodels.api as sm
from statsmodels.stats.stattools import durbin_watson

from riskmath.models.apt import AptModel
from tests.factor_markets import (
    DAYS,
    FORECAST_MEAN,
    FORECAST_SIGMA,
    assert_same_day_by_day,
    estimates,
    factor,
    last_days,
    market_of,
    noise,
    stock,
)

INDEX, DOLLAR = noise(1), noise(2) - 0.5 * noise(1)
# The index keeps its sign for one lag and then turns; the dollar turns at once.
RETURNS = (
    1.2 * INDEX
    + 0.4 * np.roll(INDEX, 1)
    - 0.3 * np.roll(INDEX, 2)
    - 0.5 * DOLLAR
    + 0.3 * np.roll(DOLLAR, 1)
    + noise(3, 0.005)
)
MARKET = market_of(factor("IHSG", INDEX), factor("USDIDR", DOLLAR))
MODEL = AptModel(("IHSG", "USDIDR"))


def test_lags_are_added_while_a_factors_coefficients_keep_one_sign():
    forecast = MODEL.walk(last_days(stock(RETURNS), MARKET))
    assert forecast.specification[0] == "APT on IHSG[0-1], USDIDR[0]"


def test_the_regression_agrees_with_statsmodels_and_lags_add_no_variance():
    forecast = MODEL.walk(last_days(stock(RETURNS), MARKET, window=500))
    design = np.column_stack([np.ones(len(DAYS)), INDEX, np.roll(INDEX, 1), DOLLAR])
    peer, fitted = sm.OLS(RETURNS[-500:], design[-500:]).fit(), estimates(forecast)
    terms = ["intercept", "IHSG[0]", "IHSG[1]", "USDIDR[0]"]
    np.testing.assert_allclose([fitted[term] for term in terms], peer.params)
    np.testing.assert_allclose([fitted[f"t({term})"] for term in terms], peer.tvalues)
    assert fitted["r_squared"] == pytest.approx(peer.rsquared)
    assert fitted["durbin_watson"] == pytest.approx(durbin_watson(peer.resid))
    assert forecast.loglikelihood[0] == pytest.approx(peer.llf)

    assert forecast.mean[0] == pytest.approx(
        peer.params @ [1, FORECAST_MEAN, INDEX[-1], FORECAST_MEAN]
    )
    same_day, covariance = peer.params[[1, 3]], np.corrcoef(INDEX, DOLLAR) * FORECAST_SIGMA**2
    variance = same_day @ covariance @ same_day + peer.scale
    assert forecast.sigma[0] ** 2 == pytest.approx(variance, rel=0.005)


@pytest.mark.parametrize("others", [[], [factor("USDIDR", DOLLAR, slice(-50, None))]])
def test_a_factor_that_is_missing_or_too_new_is_named_and_the_rest_are_used(others):
    forecast = MODEL.walk(last_days(stock(RETURNS), market_of(factor("IHSG", INDEX), *others)))
    assert forecast.specification[0] == "APT on IHSG[0-1]; without USDIDR"
    assert forecast.reason[0] is None
    assert forecast.var[0, 0] > 0


def test_a_factor_is_dropped_and_flagged_once_it_is_stale():
    market = market_of(factor("IHSG", INDEX), factor("USDIDR", DOLLAR, slice(-4), stale_after=3))
    forecast = MODEL.walk(last_days(stock(RETURNS), market, days=2))
    assert forecast.reason[0] is None
    assert forecast.reason[1].startswith("USDIDR is stale")
    assert "USDIDR[0]" not in estimates(forecast)
    assert np.isfinite(forecast.var).all()


def test_no_usable_factor_gives_no_figure():
    forecast = MODEL.walk(last_days(stock(RETURNS), market_of(factor("IHSG", INDEX, slice(-9)))))
    assert np.isnan(forecast.sigma[0])
    assert forecast.reason[0].startswith("IHSG is stale")


def test_a_factor_that_repeats_another_or_never_moves_is_left_out():
    flat = np.zeros(len(DAYS))
    market = market_of(factor("IHSG", INDEX), factor("TWIN", INDEX), factor("PEG", flat))
    forecast = AptModel(market.names).walk(last_days(stock(RETURNS), market))
    assert forecast.specification[0] == "APT on IHSG[0-1]; without TWIN, PEG"
    assert np.isfinite(forecast.es).all()


def test_different_holidays_leave_the_loadings_in_place():
    day = np.arange(len(DAYS))
    market = market_of(factor("IHSG", INDEX), factor("USDIDR", DOLLAR, day % 31 != 5))
    returns = 1.2 * INDEX - 0.5 * DOLLAR + noise(3, 0.001)
    fitted = estimates(MODEL.walk(last_days(stock(returns, day % 7 != 1), market)))
    assert (fitted["IHSG[0]"], fitted["USDIDR[0]"]) == pytest.approx((1.2, -0.5), abs=0.02)


def test_daily_walks_agree_with_one_walk_across_a_gap_in_a_factor():
    kept = ~np.isin(np.arange(len(DAYS)), range(880, 887))
    market = market_of(factor("IHSG", INDEX), factor("USDIDR", DOLLAR, kept, stale_after=3))
    assert_same_day_by_day(MODEL, last_days(stock(RETURNS), market, days=30, window=400))
