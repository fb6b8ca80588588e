import numpy as np
import pytest

from riskmath.models.historical import Historical
from riskmath.portfolios.risk import (
    Exposure,
    PortfolioRisk,
    portfolio_risk,
    risk_shares,
    with_stand_ins,
)
from riskmath.portfolios.selection import corrected_for_selection
from riskmath.portfolios.stress import period_returns, shock_return, worst_period

RETURNS = np.random.default_rng(0).normal(0, [0.01, 0.04], (300, 2))


def var_of(weights):
    dates = np.datetime64("2020-01-01") + np.arange(300)
    exposure = Exposure(dates, RETURNS, RETURNS > 9, 0 * RETURNS, np.array(weights, dtype=float))
    return portfolio_risk(exposure, 0, Historical(), (0.95,), 1000)


def test_after_a_trade_the_risk_is_at_once_that_of_the_new_stocks():
    risk = var_of([[1, 0], [0, 1]])
    calm, wild = np.log1p(RETURNS[-251:-1, 0]), np.log1p(RETURNS[-250:, 1])
    assert risk.var[:, 0] == pytest.approx(-np.quantile([calm, wild], 0.05, axis=1))


def test_cash_scales_the_loss_in_rupiah_and_alone_has_no_figure():
    full, half, none = (var_of([weights]) for weights in ([0.5, 0.5], [0.25, 0.25], [0, 0]))
    assert np.expm1(-half.var) == pytest.approx(np.expm1(-full.var) / 2)
    assert np.isnan(none.var).all() and none.status[0] == "cash"


def test_a_var_that_is_too_small_learns_from_its_breaches_whether_reported_or_new():
    outcomes = np.random.default_rng(0).normal(0, 0.012, 4000)
    var, nothing = np.full((4000, 1), 0.01645), np.empty((0, 1))

    def corrected(raw, reported):
        risk = PortfolioRisk(None, raw, raw, 1.25 * raw, None, None)
        return corrected_for_selection(risk, reported, reported, outcomes, (0.95,))

    whole = corrected(var, nothing)
    assert (outcomes < -var[:, 0]).mean() > 0.075
    assert (outcomes < -whole.var[:, 0]).mean() == pytest.approx(0.05, abs=0.004)
    assert whole.es == pytest.approx(1.25 * whole.var)
    assert corrected(var[3000:], whole.var[:3000]).var == pytest.approx(whole.var[3000:])


def test_the_market_stands_in_before_a_listing_and_in_a_suspension_but_not_for_a_quiet_day():
    own = np.array([np.nan, 0.03, np.nan, 0.01, *[np.nan] * 7])
    returns, stood_in = with_stand_ins(own, np.full(11, -0.01))
    assert np.log1p(returns) == pytest.approx([-0.02, 0.03, 0, 0.01, 0, 0, 0, 0, 0, -0.02, -0.02])
    assert np.flatnonzero(stood_in).tolist() == [0, 9, 10]


def test_a_share_of_risk_is_the_weight_times_the_slope_of_the_deviation():
    weights = np.array([0.7, 0.3])

    def deviation(at):
        return np.sqrt(np.average((RETURNS[-250:] @ at) ** 2, weights=0.97 ** np.arange(250)[::-1]))

    slopes = [(deviation(weights + 1e-7 * step) - deviation(weights)) / 1e-7 for step in np.eye(2)]
    expected = weights * slopes / deviation(weights)
    assert risk_shares(RETURNS, weights) == pytest.approx(expected, abs=1e-5)
    assert risk_shares(0 * RETURNS, weights) == pytest.approx(weights)


def test_the_worst_ten_days_are_found_by_buying_and_holding():
    weights = np.array([0.5, 0.4])
    outcomes = [(np.prod(1 + RETURNS[day : day + 10], axis=0) - 1) @ weights for day in range(191)]
    worst = worst_period(period_returns(RETURNS, 10), weights, 10, slice(0, 200))
    assert worst.simple_return == pytest.approx(min(outcomes))
    assert (worst.first, worst.last) == (np.argmin(outcomes), np.argmin(outcomes) + 9)


def test_a_shock_moves_each_stock_by_its_beta():
    factor, weights = RETURNS[:, 0], np.array([0.5, 0.5])
    weekly = np.expm1(np.outer(factor, [2, -1]))
    assert shock_return(weekly, weights, factor, -0.1) == pytest.approx((0.81 + 1 / 0.9) / 2 - 1)
    assert shock_return(weekly[:30], weights, factor[:30], -0.1) is None
