import numpy as np
import pytest

from riskmath.factors.dynamics import FactorModel, with_forecasts
from riskmath.factors.market import Factor
from tests.factor_markets import DAYS, factor, fractional_noise, garch, noise


def fits(returns, *positions):
    return list(FactorModel().fit(factor("IHSG", returns), np.array(positions)))


def test_d_is_estimated_only_where_gph_finds_long_memory():
    shocks = garch(3, len(DAYS))
    (short,), (long,) = fits(shocks, 899), fits(fractional_noise(0.35, shocks), 899)
    assert "d" not in short.parameters
    assert long.gph.p_value < 0.05
    assert long.parameters["d"] == pytest.approx(0.35, abs=0.07)


def test_gjr_is_chosen_only_where_falls_move_volatility_more():
    assert "GJR" in fits(garch(4, len(DAYS), 0.0, 0.3, 0.8), 899)[0].specification
    assert "GARCH" in fits(garch(4, len(DAYS)), 899)[0].specification


def test_a_days_fit_does_not_depend_on_which_days_are_fitted_with_it():
    returns = garch(5, len(DAYS))
    positions = [*range(95, 105), *range(245, 255), *range(860, 890)]
    assert fits(returns, *positions) == [fits(returns, position)[0] for position in positions]


def test_a_short_or_pegged_factor_gets_its_sample_moments_and_says_so():
    (short,) = fits(noise(1), 3, 50)
    assert (short.position, short.status) == (50, "short_history")
    assert short.sigma == pytest.approx(noise(1)[1:51].std(ddof=1))
    (pegged,) = fits(np.zeros(len(DAYS)), 500)
    assert (pegged.status, pegged.sigma) == ("fallback", 0)


def test_a_monthly_factors_forecast_is_spread_over_the_days_of_a_month():
    known_on = DAYS[::20]
    monthly = Factor.from_values(
        "X", known_on, np.ones(len(known_on)), is_rate=True, stale_after=30
    )
    daily = with_forecasts(monthly, np.array([30]), np.array([0.002]), np.array([0.004]))
    rng = np.random.default_rng(0)
    simulated = rng.normal(0.002, 0.004, 2_000_000) * (rng.random(2_000_000) < 1 / 20)
    assert daily.mean[30] == pytest.approx(simulated.mean(), rel=0.03)
    assert daily.sigma[30] == pytest.approx(simulated.std(), rel=0.01)
