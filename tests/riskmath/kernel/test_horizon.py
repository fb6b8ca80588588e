import numpy as np
import pytest
from arch import univariate

from riskmath.fitting import fit
from tests.riskmath.series import simulate

RETURNS = simulate(1100, seed=4, mu=0.05, ar=(0.3,), gamma=(0.08,), nu=8)
RETURNS[-1] = -4.0  # far from the usual, so that the horizon has a slope
PEERS = {
    "garch": univariate.GARCH(2, 0, 2),
    "gjr": univariate.GARCH(1, 1, 1),
    "figarch": univariate.FIGARCH(),
    "egarch": univariate.EGARCH(1, 1, 1),
    "aparch": univariate.APARCH(1, 1, 1),
}


@pytest.mark.parametrize("volatility", PEERS)
def test_forecasts_agree_with_archs_from_the_same_parameters(volatility):
    process, is_simulated = PEERS[volatility], volatility in ("egarch", "aparch")
    ours = fit(RETURNS, (1, 0), volatility, volatility_order=(process.p, process.q))
    mu, ar, *rest = ours.params.values()
    errors = univariate.StudentsT(seed=0)
    peer = univariate.ARX(RETURNS, lags=1, volatility=process, distribution=errors)
    expected = peer.fix([mu * (1 - ar), ar, *rest]).forecast(
        horizon=10, method="simulation" if is_simulated else "analytic", simulations=20_000
    )
    ahead = ours.forecast(horizon=10)
    tolerance = 0.01 if is_simulated else 1e-6
    np.testing.assert_allclose(ahead.sigma**2, expected.variance.iloc[-1], rtol=tolerance)
    np.testing.assert_allclose(ahead.mean, expected.mean.iloc[-1], atol=5 * tolerance)


@pytest.mark.parametrize(
    "options",
    [
        {"arma": (1, 1), "fractional": True},
        {"arma": (0, 1), "in_mean": True, "distribution": "jsu"},
        {"volatility": "egarch", "in_mean": True, "distribution": "ged"},
    ],
)
def test_simulated_paths_have_the_forecast_moments(options):
    found = fit(RETURNS[-500:], **options)
    ahead, paths = found.forecast(horizon=5), found.simulate(5, 40_000, seed=1)
    assert (ahead.mean[0], ahead.sigma[0]) == pytest.approx(tuple(vars(found.forecast()).values()))
    np.testing.assert_allclose(paths.mean(axis=0), ahead.mean, atol=0.04)
    np.testing.assert_allclose(paths.std(axis=0), ahead.sigma, rtol=0.025)


def test_skewed_errors_make_falls_count_for_more_in_gjr():
    found = fit(
        simulate(3000, 2, gamma=(0.1,), alpha=(0.03,), nu=8, skew=-0.5), distribution="skewt"
    )
    _, omega, alpha, gamma, beta, *shape = found.params.values()
    falls = univariate.SkewStudent().partial_moment(2, 0.0, shape)
    first, second = found.forecast(horizon=2).sigma ** 2
    assert falls > 0.6
    assert second == pytest.approx(omega + (alpha + falls * gamma + beta) * first)


def test_egarchs_forecast_stays_near_the_samples_level_under_very_fat_tails():
    returns = simulate(1000, seed=3, omega=0.3, alpha=(0.3,), beta=(0.5,), nu=2.6)
    found = fit(returns, volatility="egarch")
    assert found.params["nu"] < 3
    assert found.forecast(horizon=10).sigma[-1] < 3 * returns.std()


def test_a_variance_that_runs_away_gets_a_warning():
    found = fit([0.01, -0.01] * 125 + [0.35], volatility="aparch")
    with pytest.warns(UserWarning, match="runs away"):
        found.forecast(horizon=10)


def test_a_seed_repeats_the_paths():
    found = fit(RETURNS[:300])
    paths = found.simulate(4, 3, seed=7)
    assert paths.shape == (3, 4)
    np.testing.assert_array_equal(paths, found.simulate(4, 3, seed=7))
    assert (paths != found.simulate(4, 3, seed=8)).all()


@pytest.mark.parametrize("horizon", [0, -1, 2.5])
def test_a_horizon_is_a_whole_number_of_days(horizon):
    with pytest.raises(ValueError, match="give a whole number of 1 or more"):
        fit(RETURNS[:300]).forecast(horizon=horizon)
