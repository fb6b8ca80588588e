import numpy as np
import pytest
from arch.univariate import SkewStudent
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

from riskmath.cornish_fisher import expansion, is_increasing, matched_quantiles
from riskmath.measures import (
    implied_excess_kurtosis,
    lopez_scores,
    modified_risk,
    modified_var,
    qps,
    tail_risk,
)

LEVELS = (0.95, 0.99)
PAPERS_CONFIDENCE = stats.norm.cdf(1.645)


def day(*values):
    return [np.array([value], dtype=float) for value in values]


@pytest.mark.parametrize(
    ("mean", "sigma", "expected"), [(0.014364, 0.037918, 0.047247), (0.012776, 0.027372, 0.031699)]
)
def test_the_mvars_of_paper_000(mean, sigma, expected):
    assert modified_var(mean, sigma, 0, 1, PAPERS_CONFIDENCE) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize(
    ("mean", "sigma", "expected"), [(0.006608, 0.032741, 0.04725), (0.000261, 0.022869, 0.03736)]
)
def test_the_vars_of_paper_002(mean, sigma, expected):
    var, _ = tail_risk(*day(mean, sigma), [0.95])
    assert var[0, 0] == pytest.approx(expected, abs=1e-5)
    assert modified_var(mean, sigma, 0, 0) == pytest.approx(expected, abs=1e-5)


def test_skewness_enters_as_in_a_hand_calculation():
    # z = -2.326348: -2.326348 - 0.367658 - 0.701363 + 0.094084
    assert modified_var(0, 1, -0.5, 3, 0.99) == pytest.approx(3.301285, abs=2e-6)


@pytest.mark.parametrize(
    ("shape", "quantile"),
    [
        ((), stats.norm.ppf),
        ((4.0,), lambda p: stats.t.ppf(p, 4) / np.sqrt(2)),
        ((5.0, -0.4), lambda p: SkewStudent().ppf(p, [5.0, -0.4])),
        ((5.0, 0.93), lambda p: SkewStudent().ppf(p, [5.0, 0.93])),
    ],
)
def test_var_is_the_quantile_and_es_the_mean_beyond_it(shape, quantile):
    var, es = tail_risk(
        *day(0.001, 0.02), LEVELS, **dict(zip(("nu", "lambda"), day(*shape), strict=False))
    )
    for k, p in enumerate([0.05, 0.01]):
        assert var[0, k] == pytest.approx(-0.001 - 0.02 * quantile(p))
        assert es[0, k] == pytest.approx(-0.001 - 0.02 * integrate.quad(quantile, 0, p)[0] / p)


def test_the_region_is_where_the_expansion_rises():
    rng, z = np.random.default_rng(0), np.sinh(np.linspace(-8, 8, 4001))
    skewness, kurtosis = rng.uniform(-3, 3, 500), rng.uniform(-2, 14, 500)
    rises = (np.diff(expansion(z, skewness[:, None], kurtosis[:, None])) > 0).all(axis=1)
    assert 50 < rises.sum() < 450
    np.testing.assert_array_equal(is_increasing(skewness, kurtosis), rises)


@pytest.mark.parametrize("moments", [(0, 12), (-1.5, 20), (2.5, 14), (0.3, 40), (-4, 35)])
def test_the_matched_quantiles_have_the_moments_that_were_asked_for(moments):
    z, weights = np.polynomial.hermite_e.hermegauss(9)
    x = matched_quantiles(z, *day(*moments))[0]
    found = [np.average(x**power, weights=weights) for power in (1, 2, 3, 4)]
    assert found == pytest.approx([0, 1, moments[0], moments[1] + 3], abs=1e-6)


@given(st.floats(-20, 20), st.floats(-2, 500))
def test_mvar_is_a_loss_that_grows_with_the_confidence(skewness, kurtosis):
    figures = [modified_var(0, 1, skewness, kurtosis, c) for c in (0.9, 0.95, 0.99, 0.995)]
    assert 0 < figures[0] < figures[1] < figures[2] < figures[3]


def test_one_large_gain_does_not_turn_mvar_into_a_profit():
    returns = np.array([0.01, -0.01] * 125 + [0.35])
    mean, sigma = returns.mean(), returns.std()
    moments = stats.skew(returns), stats.kurtosis(returns)
    assert -(mean + sigma * expansion(stats.norm.ppf(0.01), *moments)) < -0.45
    assert (
        0 < modified_var(mean, sigma, *moments) < modified_var(mean, sigma, *moments, 0.99) < 0.05
    )


@pytest.mark.parametrize(
    ("kurtosis", "residual_quantiles", "method"),
    [
        (3, [-1.4, -3.0], "cornish_fisher"),
        (30, [-1.4, -3.0], "residual_quantile"),
        (30, [-1.4, -1.4], "moment_matched"),
        (30, [0.0, -3.0], "moment_matched"),
        (30, [-1.4, -250.0], "moment_matched"),
        (np.nan, [-1.4, -3.0], None),
    ],
)
def test_the_method_behind_each_mvar_is_recorded(kurtosis, residual_quantiles, method):
    mvar, methods = modified_risk(*day(0, 2, 0, kurtosis), LEVELS, np.array([residual_quantiles]))
    assert methods[0] == method
    assert np.array_equal(mvar[0], -2 * np.array(residual_quantiles)) == (
        method == "residual_quantile"
    )
    assert np.isnan(mvar).all() == (method is None)


def test_only_a_loss_beyond_the_var_scores():
    assert lopez_scores([-0.05, 0.05, -0.03, -0.01], 0.03) == pytest.approx([1.0004, 0, 0, 0])


@pytest.mark.parametrize(("breaches", "expected"), [(0, 0.005), (1, 0.023), (5, 0.095)])
def test_qps_rewards_an_oversized_var(breaches, expected):
    returns = np.where(np.arange(100) < breaches, -0.0301, 0.0)
    assert qps(returns, np.full(100, 0.03), 0.95) == pytest.approx(expected, abs=1e-6)


def test_the_implied_kurtosis_is_that_of_bollerslev_and_of_paper_000():
    normal = 6 * 0.1**2 / (1 - 0.85**2 - 2 * 0.1 * 0.85 - 3 * 0.1**2)
    errors = 6 / (9 - 4)
    student = (errors + normal + 5 / 6 * errors * normal) / (1 - errors * normal / 6)
    assert implied_excess_kurtosis(0.1, 0.85, nu=[np.inf, 9]) == pytest.approx([normal, student])
    assert np.isnan(implied_excess_kurtosis([0.3, 0.1], [0.69, 0.5], nu=[np.inf, 4])).all()


def test_the_implied_kurtosis_of_gjr_is_that_of_a_simulation():
    rng, h = np.random.default_rng(0), np.ones(400_000)
    for _ in range(30):
        e = np.sqrt(h) * rng.standard_normal(len(h))
        h = 0.3 + (0.03 + 0.2 * (e < 0)) * e**2 + 0.6 * h
    assert implied_excess_kurtosis(0.03, 0.6, 0.2) == pytest.approx(stats.kurtosis(e), abs=0.05)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (modified_var, (0, 0.02, 0, 1, 95), "confidence is 95"),
        (modified_var, (0, 0.02, 0, 1, 0.05), "such as 0.95"),
        (modified_var, (0, -0.02, 0, 1), "cannot be negative"),
        (modified_var, (0, 0.02, np.nan, 1), "skewness is nan"),
        (qps, ([0.01, 0.02, 0.0], [0.03, 0.03]), "3 returns and 2 VaR"),
        (qps, ([0.01, np.nan], 0.03), "position 1"),
        (qps, ([0.01, 0.02], -0.03), "positive loss"),
        (qps, ([], []), "no series"),
    ],
)
def test_bad_input_is_refused_with_its_cause(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(*arguments)
