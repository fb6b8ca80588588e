import numpy as np
import pytest

from riskmath.portfolios.estimates import completed_covariance, shrunk_correlation
from riskmath.portfolios.expected_returns import holding_period_means


def two_sectors(days, stocks=20, seed=0):
    sector = np.arange(stocks) % 2
    truth = np.where(sector[:, None] == sector, 0.5, 0.2) + 0.5 * np.eye(stocks)
    return truth, 0.02 * np.random.default_rng(seed).multivariate_normal(sector * 0, truth, days)


def test_shrinking_brings_correlations_nearer_the_truth_and_fades_with_more_days():
    truth, few = two_sectors(40)
    shrunk, heavy = shrunk_correlation(few)
    assert np.linalg.norm(shrunk - truth) < np.linalg.norm(np.corrcoef(few.T) - truth)
    many = two_sectors(5000)[1]
    settled, light = shrunk_correlation(many)
    assert light < 0.02 < 0.2 < heavy
    assert settled == pytest.approx(np.corrcoef(many.T), abs=0.005)


def test_more_stocks_than_days_and_twin_stocks_still_give_a_positive_definite_matrix():
    returns = two_sectors(15, stocks=60)[1]
    returns[:, 1] = returns[:, 0]
    returns[np.random.default_rng(1).random(returns.shape) < 0.3] = np.nan
    correlation, _ = shrunk_correlation(returns)
    assert np.linalg.eigvalsh(correlation)[0] > 0.005
    assert np.diag(correlation) == pytest.approx(1)


def test_a_new_or_still_stock_is_not_taken_for_a_diversifier():
    returns = two_sectors(500)[1]
    returns[:-10, 0], returns[:, 1] = np.nan, 0
    correlation, _ = shrunk_correlation(returns)
    assert correlation[:2, 2:] == pytest.approx(0.34, abs=0.05)


def test_means_are_shrunk_as_a_normal_prior_has_it():
    noise = np.tile([[0.02], [-0.02]], (500, 2))
    means = holding_period_means(np.array([0.001, -0.001]), noise + np.array([0.001, -0.001]), 20)
    kept = 0.0004**2 / (0.0004**2 + 0.02**2 / 1000)
    assert means == pytest.approx([0.001 * kept, -0.001 * kept])


def test_a_one_day_forecast_counts_for_one_day_of_the_holding_period():
    noise, forecast = np.tile([[0.02], [-0.02]], (500, 2)), np.array([0.004, -0.004])
    daily, monthly = (holding_period_means(forecast, noise, days) for days in (1, 20))
    assert monthly == pytest.approx(daily / 20) and daily[0] > 0


def test_a_stock_without_a_factor_model_gets_the_average_correlation():
    covariance = np.array([[4.0, 3, np.nan], [3, 9, np.nan], [np.nan] * 3])
    completed = completed_covariance(covariance, np.array([1.0, 1, 4]))
    assert completed == pytest.approx(np.array([[4, 3, 4], [3, 9, 6], [4, 6, 16]]))
