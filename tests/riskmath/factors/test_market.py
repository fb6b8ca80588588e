import pickle
from dataclasses import replace

import numpy as np
import pytest

from riskmath.factors.market import Factor, Market
from tests.factor_markets import DAYS, FORECAST_SIGMA, factor, market_of, noise


def days(*texts):
    return np.array([f"2024-{text}" for text in texts], "datetime64[D]")


def made(name, known_on, values, is_rate=False, stale_after=0):
    return Factor.from_values(
        name, known_on, np.array(values, float), is_rate=is_rate, stale_after=stale_after
    )


def test_a_return_spans_the_stocks_own_interval_whatever_the_factors_holidays():
    dollar = made(
        "USDIDR", days("03-04", "03-05", "03-06", "03-08"), [100, 110, 121, 133], False, 3
    )
    returns = dollar.returns_between(days("03-04", "03-06", "03-07", "03-08"))
    np.testing.assert_allclose(returns, [np.nan, np.log(1.21), 0, np.log(133 / 121)])


def test_a_rate_enters_as_its_change_even_below_zero():
    inflation = made("INFLATION", days("02-01", "03-01"), [0.76, -0.09], True, 30)
    returns = inflation.returns_between(days("02-28", "02-29", "03-01"))
    np.testing.assert_allclose(returns[1:], [0, -0.0085])


def test_a_value_is_not_carried_beyond_its_allowance_of_weekdays():
    dollar = made("USDIDR", days("03-07", "03-08"), [100, 101], stale_after=1)
    assert dollar.staleness(np.datetime64("2024-03-11")) is None
    assert "USDIDR is stale" in dollar.staleness(np.datetime64("2024-03-12"))
    assert np.isnan(dollar.returns_between(days("03-11", "03-12"))[1])


def test_the_risk_free_rate_is_the_policy_rate_once_known_and_the_setting_before():
    market = Market((made("BI_RATE", days("03-05"), [6.0], True),), risk_free_rate=4.0)
    yearly = np.expm1(252 * market.risk_free(days("03-04", "03-05", "12-31")))
    np.testing.assert_allclose(yearly, [0.04, 0.06, 0.06])


def test_the_covariance_joins_the_forecast_sigmas_with_the_past_correlation():
    first, second = noise(1), 0.6 * noise(1) + 0.8 * noise(2)
    market = market_of(factor("A", first), factor("B", second))
    covariance = market.covariance(("A", "B"), DAYS[[500]])[0] / FORECAST_SIGMA**2
    past = np.corrcoef(first[1:501], second[1:501])
    np.testing.assert_allclose(covariance, past, atol=0.005)


def test_the_digest_changes_exactly_from_the_day_a_change_was_known():
    whole = factor("IHSG", noise(1))
    digest = Market((whole,)).digest(DAYS)
    corrected = replace(whole, values=np.where(DAYS[400] == DAYS, 1.0, whole.values))
    for market in (
        Market((corrected,)),
        Market((factor("IHSG", noise(1), slice(400)),)),
        Market((whole, factor("USDIDR", noise(2), slice(400, None)))),
    ):
        np.testing.assert_array_equal(market.digest(DAYS) != digest, DAYS[400] <= DAYS)
    assert (Market((whole,), settings="another window").digest(DAYS) != digest).all()


def test_the_market_survives_the_journey_to_a_worker():
    market = market_of(factor("IHSG", noise(1)))
    sent = pickle.loads(pickle.dumps(market))
    np.testing.assert_array_equal(sent.digest(DAYS), market.digest(DAYS))
    assert sent.covariance(("IHSG",), DAYS[-1:]).item() == pytest.approx(FORECAST_SIGMA**2)
