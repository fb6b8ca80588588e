import numpy as np
import pytest
from scipy import signal, stats

from riskmath import diagnostics
from riskmath.fitting import fit
from tests.factor_markets import garch, noise

NOISE = noise(11, days=2000)
HEAVY = np.random.default_rng(1).standard_t(3, 2000)
AR_1 = signal.lfilter([1], [1, -0.5], NOISE)
CASES = {
    "Stationary": (
        lambda x: diagnostics.dickey_fuller(x, "x", augmented=True),
        NOISE.cumsum(),
        AR_1,
    ),
    "Autocorrelated": (lambda x: diagnostics.ljung_box(x, "x"), NOISE, AR_1),
    "Volatility clusters": (lambda x: diagnostics.arch_lm(x, "x"), NOISE, garch(1, 2000)),
    "Not normal": (lambda x: diagnostics.jarque_bera(x, "x"), NOISE, HEAVY),
    "The residuals do not follow": (
        lambda x: diagnostics.kolmogorov_smirnov(stats.norm.cdf(stats.zscore(x)), "x", "normal"),
        NOISE,
        HEAVY,
    ),
}


@pytest.mark.parametrize("reading", CASES)
def test_each_test_reports_its_effect_only_where_it_is_present(reading):
    test, absent, present = CASES[reading]
    assert test(present).reading.startswith(reading)
    assert not test(absent).reading.startswith(reading)


def test_sign_bias_is_found_under_garch_and_gone_under_gjr():
    returns = garch(2, 5000, 0.0, 0.35, 0.7)
    symmetric, asymmetric = (fit(returns, (0, 0), kind, "normal") for kind in ("garch", "gjr"))
    assert diagnostics.sign_bias(symmetric.residuals, symmetric.sigmas, "x").p_value < 0.001
    assert diagnostics.sign_bias(asymmetric.residuals, asymmetric.sigmas, "x").p_value > 0.05


def test_fitted_arma_terms_cost_ljung_box_its_degrees_of_freedom():
    finding = diagnostics.ljung_box(NOISE, "x", fitted_terms=4)
    assert finding.p_value == pytest.approx(stats.chi2.sf(finding.statistic, 6))


def test_the_correlogram_of_an_ar_1_decays_and_its_partial_one_stops():
    found = diagnostics.correlogram(AR_1, lags=3)
    np.testing.assert_allclose(found.acf, [0.5, 0.25, 0.125], atol=0.06)
    np.testing.assert_allclose(found.pacf, [0.5, 0, 0], atol=0.06)
