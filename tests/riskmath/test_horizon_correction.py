import numpy as np
from pytest import approx

from riskmath.portfolios.estimates import drift_factor
from riskmath.scenarios.horizon_correction import HorizonCorrection


def test_the_level_learns_from_each_period_on_the_day_that_it_ends():
    random, days = np.random.default_rng(3), 5
    losses, var = random.integers(-300, 300, 200) / 1e4, random.integers(200, 600, 200) / 1e4 + 1e-5
    state, expected, breaches = HorizonCorrection.blank(1, 1, days), 0.0, 0
    for today in range(200):
        state = state.after(-np.expm1(-losses[[today]]), [0.95])
        expected *= 0.98
        if today >= days:
            is_breach = losses[today - days + 1 : today + 1].sum() > var[today - days]
            expected, breaches = expected + 0.02 * (is_breach - 0.05), breaches + is_breach
        assert state.level.item() == approx(expected, abs=1e-4)
        state = state.with_forecast(-np.expm1(-var[[today], None]))
    assert breaches > 10


def test_a_smoothed_price_has_the_deviation_of_its_weeks():
    news = np.random.default_rng(4).normal(0, 0.01, 20_000)
    smoothed = np.convolve(news, np.full(2, 0.5), "same")
    # The variance ratio of a moving average of two days is 1 + (1 - 1 / 20).
    assert drift_factor(np.column_stack([news, smoothed]), 20) == approx([1, 1.95**0.5], rel=0.04)
