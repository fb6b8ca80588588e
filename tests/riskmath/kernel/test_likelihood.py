import numba
import numpy as np
import pytest
from arch import univariate
from scipy.signal import lfilter

from riskmath.kernel import plain
from riskmath.kernel.lanes import lane_filter, lane_sum
from riskmath.kernel.layout import RESIDUAL, VARIANCE
from riskmath.kernel.logarithms import exponentials, logarithms
from riskmath.kernel.spec import parameter_names, specify
from tests.riskmath.series import kernel, on_the_grid, simulate

VALUES = {
    **{"mu": 0.05, "b[1]": 0.4, "b[2]": -0.2, "delta": 0.15, "d": 0.2},
    **{"ar[1]": 0.3, "ar[2]": -0.2, "ar[3]": 0.1, "ma[1]": 0.25, "ma[2]": 0.1, "ma[3]": -0.15},
    **{"omega": 0.1, "alpha[1]": 0.06, "alpha[2]": 0.03, "alpha[3]": 0.02},
    **{"gamma[1]": 0.08, "gamma[2]": -0.01, "gamma[3]": 0.02},
    **{"beta[1]": 0.5, "beta[2]": 0.2, "beta[3]": 0.05, "nu": 5.5, "lambda": -0.25},
    **{"power": 1.3, "phi": 0.2, "d_variance": 0.45, "shape": 1.4, "skew": -0.3},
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
    "egarch ged": specify(volatility="egarch", distribution="ged"),
    "egarch without memory": specify((1, 0), "egarch", volatility_order=(1, 0)),
    "rich egarch": specify((1, 1), "egarch", "t", (2, 3), 1, True),
    "egarch in mean": specify((1, 2), "egarch", "t", (2, 2), 1, True, True),
    "aparch jsu": specify(volatility="aparch", distribution="jsu"),
    "rich aparch": specify((1, 1), "aparch", "t", (3, 2), 0, True),
    "aparch in mean": specify((2, 1), "aparch", "t", (2, 2), 0, True, True),
    "figarch": specify(volatility="figarch"),
    "figarch without beta": specify((1, 1), "figarch", "t", (1, 0), 1, True),
    "figarch in mean": specify((1, 1), "figarch", "t", (1, 1), 1, True, True),
}


def case(spec, n=203):
    regressors = np.random.default_rng(1).standard_normal((n, spec.regressors))
    parameters = np.array([VALUES[name] for name in parameter_names(spec)])
    return parameters, on_the_grid(simulate(n, seed=2, nu=6)), on_the_grid(regressors)


@pytest.mark.parametrize("n", [2, 97])
@pytest.mark.parametrize("spec", SPECS.values(), ids=SPECS)
def test_the_kernel_equals_its_plain_twin(spec, n):
    value, _, work = kernel(spec, *case(spec, n))
    _, residuals, variances = plain.replay(spec, *case(spec, n))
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
        ("normal", univariate.Normal(), []),
        *[("t", univariate.StudentsT(), [nu]) for nu in (2.05, 7.3, 31.9, 500.0)],
        *[("skewt", univariate.SkewStudent(), [4.0, skew]) for skew in (-0.6, 0.3)],
        *[("ged", univariate.GeneralizedError(), [shape]) for shape in (1.01, 1.5, 6.0)],
    ],
)
def test_the_likelihood_is_that_of_arch_under_one_start_up_rule(name, peer, shape):
    spec, returns = specify((1, 1), "gjr", name, (2, 1)), on_the_grid(simulate(400, seed=3))
    variance_terms = np.array([0.1, 0.06, 0.03, 0.08, 0.01, 0.7])
    residuals = lfilter([1, -0.3], [1, 0.2], returns - 0.05)
    no_bounds = np.tile([0.0, np.inf], (400, 1))
    variances = univariate.GARCH(2, 2, 1).compute_variance(
        variance_terms, residuals, np.empty(400), np.mean(residuals**2), no_bounds
    )
    parameters = np.array([0.05, 0.3, 0.2, *variance_terms, *shape])
    value = kernel(spec, parameters, returns, np.empty((400, 0)))[0]
    assert value == pytest.approx(peer.loglikelihood(shape, residuals, variances), rel=1e-11)


@pytest.mark.parametrize(
    ("volatility", "peer", "terms"),
    [
        ("egarch", univariate.EGARCH(2, 2, 1), [0.01, 0.2, -0.05, -0.1, 0.03, 0.9]),
        ("aparch", univariate.APARCH(2, 2, 1), [0.05, 0.06, 0.03, 0.4, -0.2, 0.85, 1.3]),
        ("figarch", univariate.FIGARCH(1, 1), [0.05, 0.2, 0.45, 0.5]),
    ],
)
def test_the_variances_are_those_of_arch(volatility, peer, terms):
    returns = on_the_grid(simulate(1200, seed=3))  # longer than FIGARCH's memory
    spec = specify(volatility=volatility, volatility_order=(peer.p, peer.q))
    start, no_bounds = peer.backcast_transform(np.mean(returns**2)), np.tile([0, np.inf], (1200, 1))
    variances = peer.compute_variance(np.array(terms), returns, np.empty(1200), start, no_bounds)
    work = kernel(spec, np.array([0.0, *terms]), returns, np.empty((1200, 0)))[2]
    first = 200 if volatility == "aparch" else 0  # arch's presample shocks have no sign
    np.testing.assert_allclose(work[VARIANCE, first:1200], variances[first:], rtol=1e-11)


def test_logarithms_and_exponentials_are_those_of_numpy():
    @numba.njit
    def both(x, logs, back):
        logarithms(logs, x)
        exponentials(back, 1.0, logs)

    x = np.append(np.geomspace(1e-300, 1e300, 999), -np.linspace(0.5, 2, 1001))
    logs, back = np.empty((2, 2000))
    both(x, logs, back)
    np.testing.assert_allclose(logs, np.log(np.abs(x)), rtol=1e-15, atol=2e-16)
    np.testing.assert_allclose(back, np.exp(logs), rtol=1e-15)


def test_compiled_sums_round_exactly_as_written():
    x, y = np.random.default_rng(0).standard_cauchy((2, 1000))
    compiled_sum = numba.njit(lambda x, y, blocks: lane_sum(x, y, blocks))
    assert lane_sum(x, y, 31) == pytest.approx(x[:992] @ y[:992])
    for blocks in range(32):
        assert compiled_sum(x[3:], y, blocks) == lane_sum(x[3:], y, blocks)
    compiled_row, plain_row = x.copy(), x.copy()
    numba.njit(lambda x, y: lane_filter(x, y, 900))(compiled_row, y)
    lane_filter(plain_row, y, 900)
    assert plain_row[5] == pytest.approx(x[5:905] @ y[:900])
    np.testing.assert_array_equal(compiled_row, plain_row)
