import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from riskmath.moments import lower_quantiles, sample_moments


def test_the_moments_are_those_of_scipy():
    x = np.random.default_rng(0).lognormal(size=777)
    assert sample_moments(x) == pytest.approx((x.mean(), x.std(), stats.skew(x), stats.kurtosis(x)))


def test_a_constant_sample_has_no_spread_or_shape():
    assert sample_moments(np.full(250, 0.1))[1:] == (0, 0, 0)


@given(st.lists(st.integers(-9, 9), min_size=1), st.lists(st.floats(0, 1), min_size=1, max_size=3))
def test_the_quantiles_are_those_of_numpy(values, probabilities):
    found = np.empty(len(probabilities))
    lower_quantiles(np.array(values, dtype=float), np.array(probabilities), found)
    assert found == pytest.approx(np.quantile(values, probabilities))
