import numba
import numpy as np
import pytest
from scipy.optimize import LinearConstraint, approx_fprime, minimize

from riskmath.fitting import fit
from riskmath.kernel import coordinates
from riskmath.kernel.layout import layout
from riskmath.kernel.orders import MIN_ROOT_GAP, roots_cancel
from riskmath.kernel.spec import specify
from tests.riskmath.series import kernel, simulate


@numba.njit
def parameters_and_pulled_back(at, x, gradient):
    parameters, pulled = np.empty(at.size), gradient.copy()
    coordinates.to_parameters(at, x, parameters)
    coordinates.pull_back(at, x, parameters.copy(), pulled)
    return parameters, pulled


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("volatility", "order"), [("gjr", (2, 1)), ("figarch", (1, 1)), ("figarch", (1, 0))]
)
def test_coordinates_give_stable_polynomials_and_the_right_chain_rule(volatility, order, seed):
    at, rng = layout(specify((4, 3), volatility, "skewt", order)), np.random.default_rng(seed)
    x, gradient = rng.uniform(-0.99, 0.99, at.size), rng.standard_normal(at.size)
    x[at.shape] = 0.2
    p, pulled = parameters_and_pulled_back(at, x, gradient)
    assert np.abs(np.roots([1, *-p[at.ar : at.ma]])).max() < 1
    assert np.abs(np.roots([1, *p[at.ma : at.omega]])).max() < 1
    expected = approx_fprime(x, lambda y: gradient @ parameters_and_pulled_back(at, y, gradient)[0])
    np.testing.assert_allclose(pulled, expected, rtol=1e-5, atol=1e-5)


def test_roots_cancel_where_numpy_finds_them_close():
    rng, seen = np.random.default_rng(0), set()
    for _ in range(300):
        ar = rng.uniform(-0.6, 0.6, rng.integers(1, 5))
        ma = (-np.resize(ar, 4) + rng.normal(0, 0.1, 4))[: rng.integers(1, 5)]
        gap = np.abs(np.roots([1, *-ar])[:, None] - np.roots([1, *ma])).min()
        assert roots_cancel(ar, ma) == (gap < MIN_ROOT_GAP)
        seen.add(gap < MIN_ROOT_GAP)
    assert seen == {True, False}


BOUND_CASES = {
    "interior": simulate(800, 1, gamma=(0.06,), nu=5),
    "no clustering": simulate(800, 2, omega=1.0, alpha=(), beta=()),
    "only falls matter": simulate(800, 3, alpha=(0.0,), gamma=(0.2,), nu=7),
    "only rises matter": simulate(800, 4, alpha=(0.2,), gamma=(-0.2,), nu=7),
    "growing variance": simulate(800, 5, nu=5) * np.geomspace(1, 60, 800),
    "shrinking variance": simulate(800, 6, nu=5) / np.geomspace(1, 60, 800),
}


@pytest.mark.parametrize("returns", BOUND_CASES.values(), ids=BOUND_CASES)
def test_a_fit_is_feasible_and_scipy_cannot_improve_on_it(returns):
    returns = returns / returns.std()
    ours = fit(returns, volatility_order=(2, 2))
    start = np.array(list(ours.params.values()))

    def loss(p):
        value, gradient, _ = kernel(ours.spec, p, returns, np.empty((800, 0)))
        return -value / 800, -gradient / 800

    _, omega, alpha1, alpha2, gamma1, gamma2, beta1, beta2, nu = np.eye(9)
    persistence = alpha1 + alpha2 + (gamma1 + gamma2) / 2 + beta1 + beta2
    rows = [omega, alpha1, alpha2, alpha1 + gamma1, alpha2 + gamma2, beta1, beta2, nu, persistence]
    limits = LinearConstraint(rows, [1e-8, *[0] * 6, 2.05, 0], [*[np.inf] * 7, 500, 0.99999])
    assert np.min(limits.residual(start)) > -1e-10
    peer = minimize(loss, start, jac=True, method="SLSQP", constraints=limits, tol=1e-12)
    assert ours.converged
    assert ours.loglikelihood == pytest.approx(-800 * peer.fun, abs=1e-3)
