from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

import idxrisk
from riskmath.portfolios.constraints import Constraints
from riskmath.portfolios.frontier import efficient_frontier
from riskmath.portfolios.optimiser import Optimiser
from riskmath.portfolios.problem import InfeasibleError, Problem

MEANS = np.array([0.001876, 0.002328, 0.001835, 0.000231, 0.000797])
COVARIANCE = np.diag([0.001278, 0.000732, 0.001132, 0.000929, 0.000634])
TABLE_V = Problem(MEANS, COVARIANCE, np.zeros(5), confidence=stats.norm.cdf(1.645))
seeds = st.integers(0, 2**32 - 1)


def market(random, stocks):
    betas = random.uniform(0.3, 1.3, stocks)
    own = random.uniform(0.01, 0.03, stocks)
    return random.normal(5e-4, 5e-4, stocks), 1e-4 * np.outer(betas, betas) + np.diag(own**2)


def closed_form(mean, covariance, tolerance, k):
    """Sukono, Bon, Mamat and Supian, equations 16 and 17: the weights where none is at a bound."""
    scaled, ones, inverse = (
        (2 * tolerance + 1) * mean,
        np.ones(len(mean)),
        np.linalg.inv(covariance),
    )
    a, b, c = ones @ inverse @ ones, 2 * scaled @ inverse @ ones, scaled @ inverse @ scaled - k**2
    assume(b**2 > 4 * a * c)
    weights = inverse @ (scaled + (-b + np.sqrt(b**2 - 4 * a * c)) / (2 * a))
    return weights / weights.sum()


def constrained(random, stocks=9):
    held = random.dirichlet(np.full(stocks, 20.0))
    limits = Constraints(
        max_weight=0.2,
        max_sector_weight=0.42,
        max_turnover=0.2,
        max_trade=random.uniform(0.05, 0.15, stocks),
        sectors=np.array(list("abc") * 3, dtype=object),
    )
    return Problem(*market(random, stocks), held, 0.95, limits, 1e-4, 2e-4)


def is_allowed(problem, weights, slack=0.0):
    trade, limits = weights - problem.held, problem.constraints
    return (
        (weights.min(axis=-1) >= 0)
        & (abs(weights.sum(axis=-1) - 1) < 1e-9)
        & (weights.max(axis=-1) <= 0.2 + slack)
        & (weights.reshape(*weights.shape[:-1], 3, 3).sum(axis=-2).max(axis=-1) <= 0.42 + slack)
        & (abs(trade).sum(axis=-1) / 2 <= 0.2 + slack)
        & (abs(trade) <= limits.max_trade + slack).all(axis=-1)
    )


def mean_and_var(problem, weights):
    trade = weights - problem.held
    mean = weights @ problem.mean - np.where(trade > 0, 1e-4 * trade, -2e-4 * trade).sum(axis=-1)
    sigma = np.sqrt(((weights @ problem.covariance) * weights).sum(axis=-1))
    return mean, stats.norm.ppf(0.95) * sigma - mean


@pytest.mark.parametrize(
    ("tolerance", "weights", "var"),
    [
        (0, [0.14083, 0.25086, 0.15870, 0.17945, 0.27015], 0.0204341),
        (6.404, [0.18880, 0.40903, 0.20849, 0.03199, 0.16169], 0.0233789),
    ],
)
def test_weights_are_those_of_table_v(tolerance, weights, var):
    found = idxrisk.mean_var_weights(MEANS, COVARIANCE, tolerance, TABLE_V.confidence)
    assert found == pytest.approx(weights, abs=1e-5)
    assert TABLE_V.evaluate(found, tolerance).var == pytest.approx(var, abs=2e-7)


def test_the_fourth_weight_of_table_v_falls_to_zero():
    optimiser = Optimiser(TABLE_V)
    fourth = [optimiser.at_tolerance(tolerance).weights[3] for tolerance in (6, 6.5, 7.377, 9)]
    assert fourth == pytest.approx([0.04394, 0.02905, 0, 0], abs=5e-5)
    assert optimiser.at_tolerance(7.377).var == pytest.approx(0.024664, abs=1e-6)


@pytest.mark.parametrize("frontier", [(), efficient_frontier(TABLE_V)])
def test_the_best_ratio_is_that_of_table_v(frontier):
    best = Optimiser(TABLE_V).best_ratio(frontier)
    assert best.tolerance == pytest.approx(6.404, abs=1e-3)
    assert best.mean / best.var == pytest.approx(0.078072, abs=2e-6)


@settings(max_examples=25)
@given(seeds, st.floats(0, 4), st.sampled_from([0.95, 0.99]))
def test_the_solver_agrees_with_the_closed_form_away_from_the_bounds(seed, tolerance, confidence):
    mean, covariance = market(np.random.default_rng(seed), 4)
    assume(mean.max() > 0)
    expected = closed_form(mean, covariance, tolerance, stats.norm.ppf(confidence))
    assume(expected.min() > 0.005)
    found = idxrisk.mean_var_weights(mean, covariance, tolerance, confidence)
    assert found == pytest.approx(expected, abs=2e-5)


@settings(max_examples=20)
@given(seeds, st.floats(0, 30))
def test_the_constraints_hold_and_no_allowed_portfolio_does_better(seed, tolerance):
    random = np.random.default_rng(seed)
    problem = constrained(random)
    optimiser = Optimiser(problem)
    chosen, best = optimiser.at_tolerance(tolerance), optimiser.best_ratio()
    assert is_allowed(problem, chosen.weights, 1e-6) and is_allowed(problem, best.weights, 1e-6)

    far = random.dirichlet(100 * problem.held, 3000)
    rivals = np.vstack([far, 0.97 * chosen.weights + 0.03 * far, 0.97 * best.weights + 0.03 * far])
    rivals = rivals[is_allowed(problem, rivals)]
    assert len(rivals) > 300
    mean, var = mean_and_var(problem, rivals)
    own_mean, own_var = mean_and_var(problem, chosen.weights)
    assert (2 * tolerance * mean - var).max() <= 2 * tolerance * own_mean - own_var + 1e-9
    assert (mean / var).max() <= max(np.divide(*mean_and_var(problem, best.weights)), 0) + 1e-7


@settings(max_examples=5)
@given(seeds)
def test_each_point_of_the_frontier_is_the_optimum_at_its_tolerance(seed):
    problem = constrained(np.random.default_rng(seed))
    frontier, optimiser = efficient_frontier(problem), Optimiser(problem)
    assert len(frontier) == 50 and frontier[0].tolerance == 0
    assert (np.diff([[point.mean, point.var] for point in frontier], axis=0) > -1e-8).all()
    assert frontier[-1].mean == pytest.approx(optimiser.at_tolerance(np.inf).mean, abs=1e-6)
    for point in frontier[::7]:
        assert point.weights == pytest.approx(
            optimiser.at_tolerance(point.tolerance).weights, abs=1e-3
        )


def test_a_var_ceiling_binds_the_weights_and_ends_the_frontier():
    problem = replace(TABLE_V, constraints=Constraints(max_var=0.022))
    frontier = efficient_frontier(problem)
    assert Optimiser(problem).best_ratio(frontier).var == pytest.approx(0.022)
    assert len(frontier) == 50 and 0.0218 < frontier[-1].var <= 0.022


def test_equal_means_leave_a_frontier_of_one_point():
    assert len(efficient_frontier(replace(TABLE_V, mean=np.full(5, 0.001)))) == 1


def test_costs_keep_a_portfolio_that_is_nearly_right():
    held = np.array([0.15, 0.25, 0.15, 0.18, 0.27])
    free = replace(TABLE_V, held=held)
    costly = replace(free, buy_cost=0.0015, sell_cost=0.0025)
    assert abs(Optimiser(free).at_tolerance(0).weights - held).max() > 0.008
    assert Optimiser(costly).at_tolerance(0).weights == pytest.approx(held, abs=1e-6)


def test_a_frozen_stock_keeps_its_weight_and_a_leaver_is_sold_as_fast_as_allowed():
    limits = Constraints(
        max_weight=0.3,
        max_trade=np.array([1, 0.1, 1, 1, 1]),
        frozen=np.arange(5) == 0,
        leaving=np.arange(5) == 1,
    )
    problem = replace(TABLE_V, held=np.array([0.4, 0.3, 0.3, 0, 0]), constraints=limits)
    assert Optimiser(problem).at_tolerance(5).weights[:2] == pytest.approx([0.4, 0.2])


@pytest.mark.parametrize(
    ("limits", "names"),
    [
        (Constraints(max_weight=0.15, max_turnover=0.9), ("max_weight",)),
        (Constraints(max_weight=0.3, max_turnover=0.1, max_var=1), ("max_weight", "max_turnover")),
        (Constraints(max_weight=0.5, max_var=0.02), ("max_var",)),
        (Constraints(max_weight=0.21, max_var=0.0205), ("max_weight", "max_var")),
        (
            Constraints(0.25, 0.3, sectors=np.array(["a", "a", "a", "b", None], dtype=object)),
            ("max_weight", "max_sector_weight"),
        ),
    ],
)
def test_only_the_constraints_in_conflict_are_named(limits, names):
    problem = replace(TABLE_V, held=np.array([0.6, 0.1, 0.1, 0.1, 0.1]), constraints=limits)
    with pytest.raises(InfeasibleError) as raised:
        Optimiser(problem).best_ratio()
    assert raised.value.names == names


def test_without_a_positive_mean_the_best_ratio_is_the_least_var_and_says_so():
    optimiser = Optimiser(replace(TABLE_V, mean=-MEANS))
    best = optimiser.best_ratio()
    assert "minimum VaR" in best.note
    assert best.weights == pytest.approx(optimiser.at_tolerance(0).weights)


FEW_DAYS = np.random.default_rng(1).normal(0, 0.02, (10, 30))


@pytest.mark.parametrize(
    ("mean", "covariance", "note"),
    [
        (-MEANS, COVARIANCE, "every mean is negative"),
        (MEANS, np.full((5, 5), 4e-4), "singular"),
        (MEANS, np.zeros((5, 5)), "singular"),
        (FEW_DAYS.mean(axis=0), np.cov(FEW_DAYS.T), "fewer days than assets"),
    ],
)
def test_awkward_inputs_give_valid_weights_and_a_note(mean, covariance, note):
    with pytest.warns(UserWarning, match=note):
        weights = idxrisk.mean_var_weights(mean, covariance, 1.0)
    assert weights.min() >= 0 and weights.sum() == pytest.approx(1)


@pytest.mark.parametrize("scale", [1e-4, 100])
def test_weights_do_not_depend_on_the_unit(scale):
    scaled = idxrisk.mean_var_weights(scale * MEANS, scale**2 * COVARIANCE, 3)
    assert scaled == pytest.approx(idxrisk.mean_var_weights(MEANS, COVARIANCE, 3), abs=1e-6)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.1, np.nan], np.eye(2), 1), r"mu\[1\] is nan"),
        (([0.1, 0.1], np.eye(3), 1), "shape"),
        (([0.1, 0.1], [[1, 2], [2, 1]], 1), "not a covariance"),
        (([0.1, 0.1], [[1, 0.5], [0, 1]], 1), "not symmetric"),
        (([0.1, 0.1], np.eye(2), -1), "tolerance"),
        (([0.1, 0.1], np.eye(2), 1, 95), "confidence"),
    ],
)
def test_a_wrong_argument_is_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        idxrisk.mean_var_weights(*arguments)
