import numpy as np
import pytest
from arch.univariate import SkewStudent
from scipy import stats
from scipy.integrate import quad

from riskmath.distributions import distribution_of

P = np.array([0.001, 0.05, 0.45, 0.7, 0.99])


@pytest.mark.parametrize(
    ("parameters", "peer"),
    [
        ({}, stats.norm()),
        ({"nu": 4.5}, stats.t(4.5)),
        ({"shape": 1.2}, stats.gennorm(1.2)),
        ({"shape": 1.4, "skew": -0.4}, stats.johnsonsu(0.4, 1.4)),
    ],
)
def test_a_distribution_is_scipys_standardised(parameters, peer):
    ours, (mean, deviation) = distribution_of(parameters), (peer.mean(), peer.std())
    x = peer.ppf(P)
    z = (x - mean) / deviation
    np.testing.assert_allclose(ours.quantile(P), z, rtol=1e-9)
    np.testing.assert_allclose(ours.cdf(z), P, rtol=1e-9)
    np.testing.assert_allclose(ours.log_density(z), peer.logpdf(x) + np.log(deviation), rtol=1e-9)
    for p, edge in zip(P[1::2], x[1::2], strict=True):
        below = quad(lambda y: y * peer.pdf(y), -np.inf, edge)[0] / p
        assert ours.tail(p)[1] == pytest.approx((below - mean) / deviation, rel=1e-5)


def test_the_skewed_t_is_that_of_arch():
    ours, z = distribution_of({"nu": 5.0, "lambda": -0.3}), SkewStudent().ppf(P, [5.0, -0.3])
    np.testing.assert_allclose(ours.quantile(P), z, rtol=1e-9)
    np.testing.assert_allclose(ours.cdf(z), P, rtol=1e-9)
