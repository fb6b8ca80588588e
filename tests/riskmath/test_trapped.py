import numpy as np
import pytest

from riskmath.trapped import after_halt, trap


def test_each_way_of_being_trapped_has_its_name():
    found = trap([0, 4, 5, 0, 0, 9], [0, 0, 0, 1, 1, 1], [0, -0.1, 0.01, -0.07, 0, 0])
    assert found.tolist() == [None, None, "suspended", "locked", "floor", "suspended"]


def test_twelve_idle_days_add_three_days_of_variance_at_any_horizon():
    for horizon in 1, 5, 10:
        widened = after_halt(0.02 * np.sqrt(horizon), 0.02, horizon, 12, cap=0.4)
        assert widened == pytest.approx(0.02 * np.sqrt(horizon + 3))


def test_a_long_halt_stays_within_the_limits_and_the_lowest_price():
    assert after_halt(0.05, 0.05, 1, 900, cap=0.07) == pytest.approx(0.07)
    assert after_halt(0.15, 0.05, 10, 900, cap=0.07) == pytest.approx(0.7)
    assert after_halt(0.5, 0.3, 10, 900, cap=0.4, close=3) == pytest.approx(np.log(3))
