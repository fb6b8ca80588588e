from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats

from riskmath.scenarios.book_risk import book_risk, next_levels
from riskmath.scenarios.joint import Scenarios
from riskmath.scenarios.margin import Barrier, call_probability
from riskmath.scenarios.shocks import Systematic, borrowed_shocks, own_returns, own_shocks
from riskmath.scenarios.standalone import StockForecasts
from riskmath.scenarios.stress import betas, borrowed_returns, likeliest_moves, worst_periods

CONFIDENCES = (0.95, 0.99)
Z = stats.norm.ppf(CONFIDENCES)
SIGMA = np.array([0.002, 0.004, 0.003])
CORRELATION = np.array([[1, 0.6, 0.2], [0.6, 1, 0.3], [0.2, 0.3, 1]])
COVARIANCE = CORRELATION * np.outer(SIGMA, SIGMA)


@pytest.fixture
def normal(monkeypatch):
    """Equally likely scenarios of a normal market, whose figures have closed forms."""
    monkeypatch.setattr("riskmath.scenarios.joint.RECENT_SHARE", 0)
    monkeypatch.setattr("riskmath.scenarios.book_risk.AFTERSHOCK", 0)
    return scenarios_of(
        np.random.default_rng(0).multivariate_normal([0] * 3, CORRELATION, 40_000).T
    )


def scenarios_of(shocks, sigma=SIGMA, limit=0.35):
    var, es = np.outer(sigma, Z), np.outer(sigma, stats.norm.pdf(Z) / [0.05, 0.01])
    one_day = np.array([var, var, es])
    forecasts = StockForecasts(CONFIDENCES, sigma, one_day, np.nan * one_day)
    limits = np.full(len(sigma), limit)
    return Scenarios(list("ABC")[: len(sigma)], shocks, forecasts, limits, limits)


@pytest.mark.parametrize("book", [[5e8, 3e8, 2e8], [5e8, -3e8, 1e8], [-1e8, -1e8, 0]])
@pytest.mark.parametrize("days", [1, 10])
def test_in_a_normal_market_figures_and_shares_are_the_textbooks(normal, book, days):
    book = np.array(book)
    risk = book_risk(normal, book[None], CONFIDENCES, days=days)
    sigma = np.sqrt(days * book @ COVARIANCE @ book)
    assert risk.sigma[0] == pytest.approx(sigma, rel=0.03)
    assert risk.var[0] == pytest.approx(Z * sigma, rel=0.05)
    assert risk.es[0] == pytest.approx(stats.norm.pdf(Z) / [0.05, 0.01] * sigma, rel=0.05)
    euler = book * (COVARIANCE @ book) / (book @ COVARIANCE @ book)
    assert risk.shares.toarray()[0] == pytest.approx(euler, abs=0.03)
    assert normal.covariance(["B", "A"]) == pytest.approx(COVARIANCE[1::-1, 1::-1], rel=0.03)


def test_figures_are_ordered_and_one_stock_keeps_its_own_whatever_the_level():
    random = np.random.default_rng(1)
    scenarios = scenarios_of(random.standard_t(3, (3, 600)), 10 * SIGMA, limit=0.07)
    books, confidences = random.normal(0, 1e9, (200, 3)), (0.9, 0.95, 0.975, 0.99, 0.999)
    risk = book_risk(scenarios, books, confidences, random.uniform(-0.5, 0.7, (200, 5)))
    assert (risk.var > 0).all() and (risk.es >= risk.var).all()
    assert (np.diff(risk.var) >= 0).all() and (np.diff(risk.es) >= 0).all()
    assert (risk.es[:, -1] <= 0.07 * np.abs(books).sum(axis=1) + 1e-3).all()
    assert np.abs(scenarios.returns).max() == pytest.approx(0.07)
    assert risk.shares.sum(axis=1) == pytest.approx(1)
    alone = book_risk(scenarios, np.eye(3)[:1], CONFIDENCES, levels=0.7)
    assert alone.var[0] == pytest.approx(-np.expm1(-0.02 * Z))


def test_stocks_that_have_lately_moved_together_diversify_less():
    apart = np.random.default_rng(2).standard_normal((3, 1000))
    lately = apart.copy()
    lately[:, -100:-10] = apart[0, -100:-10]
    long_ago = np.hstack([lately[:, -100:-10], lately[:, :-100], lately[:, -10:]])
    new, old = (
        book_risk(scenarios_of(shocks), np.ones((1, 3)), CONFIDENCES).var
        for shocks in (lately, long_ago)
    )
    assert (new > 1.08 * old).all()


def test_a_ten_day_forecast_is_kept_and_other_horizons_lie_in_order():
    forecasts = scenarios_of(None).forecasts
    forecasts = replace(forecasts, ten_days=4 * forecasts.one_day)
    losses = [
        forecasts.log_losses(CONFIDENCES, days) / forecasts.one_day for days in (1, 5, 10, 20)
    ]
    assert [each.mean() for each in losses] == pytest.approx([1, 2.635, 4, 5.657], abs=1e-3)


def test_breaches_correct_a_figure_that_is_too_low():
    levels, breaches = np.zeros(1), []
    for loss in np.random.default_rng(3).normal(0, 1.3, 4000):
        breaches.append(loss > Z[0] * np.exp(levels))
        levels = next_levels(levels, breaches[-1], [0.95])
    assert np.mean(breaches[1000:]) == pytest.approx(0.05, abs=0.005)


def test_the_chance_of_a_call_is_that_of_touching_a_barrier(normal):
    walks = np.random.default_rng(4).normal(0, SIGMA[0], (100_000, 5)).cumsum(axis=1)
    books, var = sparse.csr_array(np.eye(3)[[0, 0, 0]]), np.full(3, Z[1] * SIGMA[0] * np.sqrt(5))
    chances = call_probability(normal, books, [Barrier(books, np.array([0.005, -1, 1]))], var, 0.99)
    assert chances == pytest.approx([np.mean(walks.min(axis=1) < -0.005), 1, 0], abs=0.015)


def test_the_likeliest_move_is_the_conditional_mean_and_no_price_falls_below_nothing(normal):
    book = np.array([5e8, -1e8, 2e8])
    books = sparse.csr_array(np.tile(book, (3, 1)))
    marginal = book_risk(normal, books, CONFIDENCES).marginal.data
    small, large, endless = likeliest_moves(books, marginal, np.array([1e7, 5.8e8, 1e12])).reshape(
        3, 3
    )
    assert small == pytest.approx(-1e7 * COVARIANCE @ book / (book @ COVARIANCE @ book), rel=0.05)
    assert large.min() == -1 and large @ book == pytest.approx(-5.8e8)
    assert np.isnan(endless).all()


def test_the_worst_period_of_a_short_position_is_a_rise():
    returns = np.log([[1.0, 0.9, 0.8, 1.5, 1.1, 1.0]])
    losses, firsts = worst_periods(sparse.csr_array([[100.0], [-100.0]]), returns, 2)
    assert losses == pytest.approx([28, 65]) and firsts.tolist() == [1, 3]


def test_a_beta_needs_a_driver_with_enough_days():
    driver = np.random.default_rng(5).normal(0, 0.01, 300)
    stocks = np.outer([1.5, -0.5], driver)
    driver[100:110] = np.nan
    assert betas(stocks, driver) == pytest.approx([1.5, -0.5])
    assert betas(stocks[:, :40], driver[:40]) is None


def test_a_short_pause_is_no_move_but_a_suspension_or_a_stuck_price_is_unknown():
    returns = np.array([np.nan, 0.01, *[np.nan] * 6, 0.02, *[0.0] * 22])
    assert np.flatnonzero(np.isnan(own_returns(returns))).tolist() == [0, 7]
    assert np.flatnonzero(np.isnan(own_shocks(returns))).tolist() == [0, 7, 29, 30]


def test_borrowed_shocks_share_their_factors_and_have_noise_of_their_own():
    market = np.random.default_rng(6).normal(0, 0.01, 3000)
    days, systematic, share = np.arange(3000), np.array([market, market]), np.array([0.4, 0.4])
    both = borrowed_shocks(["A", "B"], days, Systematic(systematic, market, share))
    assert np.corrcoef(both)[0, 1] == pytest.approx(0.4, abs=0.05)
    alone = borrowed_shocks(["B"], days, Systematic(systematic[1:], market, share[1:]))
    assert (alone == both[1]).all()


def test_a_replay_before_the_window_borrows_the_markets_move_times_the_factors_beta():
    market = np.append(-0.1, np.random.default_rng(7).normal(0, 0.01, 300))
    factors = np.expm1(np.outer([0.8, 0.8], market[1:]))
    borrowed = borrowed_returns(Systematic(factors, market[1:], np.array([1, 0.1])), market)
    assert borrowed == pytest.approx(np.outer([0.8, 1.2], market))
