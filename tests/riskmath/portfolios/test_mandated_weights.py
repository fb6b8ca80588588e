from dataclasses import replace

import numpy as np
import pytest

from riskmath.portfolios.constraints import Cap, Ceiling, Constraints, Deviation
from riskmath.portfolios.expected_returns import implied_means, shrunk_to, with_views
from riskmath.portfolios.frontier import efficient_frontier
from riskmath.portfolios.optimiser import Optimiser
from riskmath.portfolios.problem import InfeasibleError, Problem
from riskmath.portfolios.reach import within_reach

BETAS = np.array([0.6, 0.8, 1.0, 1.2, 1.4])
COVARIANCE = 1e-4 * np.outer(BETAS, BETAS) + np.diag([1e-4, 2e-4, 3e-4, 2e-4, 4e-4])
INDEX = np.array([0.1, 0.15, 0.2, 0.25, 0.3])
IN_CASH = Problem(np.zeros(5), COVARIANCE, np.zeros(5))


def least_var(problem, **constraints):
    problem = within_reach(replace(problem, constraints=Constraints(**constraints)))
    return Optimiser(problem).at_tolerance(0).weights


def against_the_index(stocks):
    with_index = COVARIANCE @ INDEX
    return Deviation.against(COVARIANCE[:stocks, :stocks], with_index[:stocks], INDEX @ with_index)


def tracking_error(weights):
    active = np.pad(weights, (0, 5 - len(weights))) - INDEX
    return np.sqrt(active @ COVARIANCE @ active)


def test_under_implied_means_the_best_ratio_is_the_benchmark():
    means = implied_means(COVARIANCE, INDEX)
    assert (1 + means @ INDEX) ** 240 == pytest.approx(1.1)
    best = Optimiser(replace(IN_CASH, mean=means)).best_ratio()
    assert best.weights == pytest.approx(INDEX, abs=1e-4)


def test_four_years_of_noise_hardly_move_the_implied_means():
    returns = np.random.default_rng(0).normal(0.001, 0.02, (1000, 50))
    moved = shrunk_to(np.zeros(50), returns)
    assert moved.std() < 0.03 * returns.mean(axis=0).std() and abs(moved.mean()) < 1e-6


def test_a_view_moves_its_stock_half_way_and_the_others_by_their_regression_on_it():
    means = with_views(np.zeros(5), COVARIANCE, np.array([np.nan, 0.002, np.nan, np.nan, np.nan]))
    assert means == pytest.approx(0.001 * COVARIANCE[1] / COVARIANCE[1, 1])


def test_least_shortfall_avoids_a_crash_that_the_variance_does_not_show():
    scenarios = np.random.default_rng(0).normal(0, 0.01, (400, 2))
    scenarios[:, 1] = np.where(np.arange(400) < 8, -0.07, 0.07 * 8 / 392)
    problem = Problem(np.zeros(2), np.cov(scenarios.T), np.zeros(2))
    shares = np.linspace(0, 1, 1001)
    shortfalls = -np.sort(scenarios @ [1 - shares, shares], axis=0)[:20].mean(axis=0)
    found = Optimiser(problem).least_shortfall(scenarios, np.full(400, 1 / 400)).weights[1]
    assert found == pytest.approx(shares[shortfalls.argmin()], abs=2e-3)
    assert found < Optimiser(problem).at_tolerance(0).weights[1] - 0.1


def test_against_a_benchmark_the_least_var_is_the_benchmark_and_a_view_tilts_it():
    problem = replace(IN_CASH, relative=against_the_index(5), mean=np.array([4e-4, 0, 0, 0, 0]))
    assert Optimiser(problem).at_tolerance(0).weights == pytest.approx(INDEX, abs=1e-4)
    point = efficient_frontier(problem)[25]
    assert point.weights[0] > 0.2 and point.sigma == pytest.approx(tracking_error(point.weights))


def test_a_ceiling_on_tracking_error_counts_the_stocks_that_cannot_be_bought():
    problem = Problem(np.zeros(4), COVARIANCE[:4, :4], np.zeros(4))
    mandate = {"tracking_error": Ceiling(against_the_index(4), np.array([0.008]))}
    assert tracking_error(least_var(problem)) > 0.009
    assert tracking_error(least_var(problem, mandate=mandate)) == pytest.approx(0.008)
    frontier = efficient_frontier(replace(problem, constraints=Constraints(mandate=mandate)))
    assert tracking_error(frontier[0].weights) == pytest.approx(0.008, rel=1e-4)


def test_impact_slows_a_trade_to_where_its_marginal_cost_meets_the_gain():
    problem = Problem(np.array([1e-3, 0]), np.eye(2) * 1e-4, np.array([0.2, 0.8]), impact=1e-3)
    # The gain 0.001 d less the cost 2 x 0.001 d^1.5 is largest at d = 1 / 9.
    assert Optimiser(problem).at_tolerance(np.inf).weights[0] == pytest.approx(0.2 + 1 / 9, 1e-4)


def test_what_the_limits_leave_no_room_for_stays_in_cash():
    each = {"weight": Cap(np.arange(5), np.full(5, 0.1))}
    assert least_var(IN_CASH, mandate=each) == pytest.approx(np.full(5, 0.1), abs=1e-5)
    with pytest.raises(InfeasibleError, match=r"meets max_weight$"):
        least_var(IN_CASH, mandate=each, max_weight=0.15)


def test_a_breach_that_cannot_be_cured_is_made_as_small_as_it_can_be():
    problem = replace(IN_CASH, held=np.array([0.4, 0.3, 0.1, 0.1, 0.1]))
    group = {"group_weight": Cap(np.array([0, 0, -1, -1, -1]), np.array([0.25]))}
    weights = least_var(problem, mandate=group, frozen=np.arange(5) == 0)
    assert weights[:2] == pytest.approx([0.4, 0], abs=1e-5) and weights.sum() == pytest.approx(1)
