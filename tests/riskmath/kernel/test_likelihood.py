import numba
import numpy as np
import pytest
from arch.univariate import GARCH, Normal, SkewStudent, StudentsT
from scipy.signal import lfilter

from riskmath.kernel import plain
from riskmath.kernel.lanes import lane_sum
from riskmath.kernel.layout import RESIDUAL, VARIANCE, layout, workspace
from riskmath.kernel.likelihood import load, loglikelihood
from riskmath.kernel.spec import parameter_names, specify
from tests.riskmath.series import simulate

VALUES = {
    **{"mu": 0.05, "b[1]": 0.4, "b[2]": -0.2, "delta": 0.15, "d": 0.2},
    **{"ar[1]": 0.3, "ar[2]": -0.2, "ar[3]": 0.1, "ma[1]": 0.25, "ma[2]": 0.1, "ma[3]": -0.15},
    **{"omega": 0.1, "alpha[1]": 0.06, "alpha[2]": 0.03, "alpha[3]": 0.02},
    **{"gamma[1]": 0.08, "gamma[2]": -0.01, "gamma[3]": 0.02},
    **{"beta[1]": 0.5, "beta[2]": 0.2, "beta[3]": 0.05, "nu": 5.5, "lambda": -0.25},
}
SPECS = {
    "garch": specify(),
    "gjr t": specify(volatility="gjr", distribution="t"),
    "skewed t": specify(distribution="skewt"),
    "arch": specify(volatility="arch", volatility_order=(3, 0)),
    "arma(1,1)": specify((1, 1), "gjr", "t"),
    "arma(2,2)": specify((2, 2), "garch", volatility_order=(2, 2)),
    "third orders": specify((3, 3), "gjr", "t", (3, 3)),
    "regressors": specify((0, 1), regressors=2),
    "fractional": specify((1, 1), fractional=True, regressors=1),
    "in mean": specify((1, 1), "gjr", in_mean=True, regressors=1),
    "everything": specify((2, 2), "gjr", "skewt", (2, 2), 2, True, True),
}


def case(spec, n=203):
    regressors = np.random.default_rng(1).standard_normal((n, spec.regressors))
    parameters = np.array([VALUES[name] for name in parameter_names(spec)])
    return parameters, simulate(n, seed=2, nu=6), regressors


def kernel(spec, parameters, returns, regressors):
    work, gradient = workspace(spec, len(returns)), np.empty(len(parameters))
    work[:] = np.nan  # nothing may be read before it is written
    load(returns, regressors, np.ones(1 + spec.regressors), work)
    return loglikelihood(layout(spec), parameters, work, len(returns), gradient), gradient, work


@pytest.mark.parametrize("n", [2, 33, 203])
@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_the_kernel_equals_its_plain_twin(spec, n):
    value, _, work = kernel(spec, *case(spec, n))
    residuals, variances = plain.residuals_and_variances(spec, *case(spec, n))
    assert value == pytest.approx(plain.loglikelihood(spec, *case(spec, n)), rel=1e-11)
    np.testing.assert_allclose(work[RESIDUAL, :n], residuals, atol=1e-11)
    np.testing.assert_allclose(work[VARIANCE, :n], variances, rtol=1e-11)


@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_the_gradient_agrees_with_finite_differences(spec):
    parameters, *data = case(spec)
    rises = [
        kernel(spec, parameters + step, *data)[0] - kernel(spec, parameters - step, *data)[0]
        for step in 1e-6 * np.eye(len(parameters))
    ]
    gradient = kernel(spec, parameters, *data)[1]
    np.testing.assert_allclose(gradient, np.array(rises) / 2e-6, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(
    ("name", "peer", "shape"),
    [
        ("normal", Normal(), []),
        *[("t", StudentsT(), [nu]) for nu in (2.05, 7.3, 31.9, 500.0)],
        *[("skewt", SkewStudent(), [4.0, skew]) for skew in (-0.6, 0.3)],
    ],
)
def test_the_likelihood_is_that_of_arch_under_one_start_up_rule(name, peer, shape):
    spec, returns = specify((1, 1), "gjr", name, (2, 1)), simulate(400, seed=3)
    variance_terms = np.array([0.1, 0.06, 0.03, 0.08, 0.01, 0.7])
    residuals = lfilter([1, -0.3], [1, 0.2], returns - 0.05)
    no_bounds = np.tile([0.0, np.inf], (400, 1))
    variances = GARCH(2, 2, 1).compute_variance(
        variance_terms, residuals, np.empty(400), np.mean(residuals**2), no_bounds
    )
    parameters = np.array([0.05, 0.3, 0.2, *variance_terms, *shape])
    value = kernel(spec, parameters, returns, np.empty((400, 0)))[0]
    assert value == pytest.approx(peer.loglikelihood(shape, residuals, variances), rel=1e-11)


def test_compiled_sums_round_exactly_as_written():
    x, y = np.random.default_rng(0).standard_cauchy((2, 1000))
    compiled_sum = numba.njit(lambda x, y, blocks: lane_sum(x, y, blocks))
    assert lane_sum(x, y, 31) == pytest.approx(x[:992] @ y[:992])
    for blocks in range(32):
        assert compiled_sum(x[3:], y, blocks) == lane_sum(x[3:], y, blocks)


def test_data_that_does_not_fit_the_workspace_is_refused():
    with pytest.raises(ValueError, match="differ in size"):
        load(np.zeros(300), np.empty((300, 0)), np.ones(1), workspace(specify(), 250))
