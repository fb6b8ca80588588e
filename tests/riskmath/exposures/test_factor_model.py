import numpy as np
import pytest
import statsmodels.api as sm
from scipy import sparse

from riskmath.exposures.attribution import allocation_and_selection
from riskmath.exposures.forecast import Benchmark, forecast, variances
from riskmath.exposures.regression import regress
from riskmath.exposures.styles import STYLES, raw_styles, scores

DAYS, STOCKS = 250, 60
FACTORS = ("market", "banks", "mines", "size")
IS_SECTOR = np.array([False, True, True, False])


@pytest.fixture(scope="module")
def market():
    random = np.random.default_rng(3)
    sectors = np.eye(2)[np.arange(STOCKS) % 2]
    exposures = np.column_stack([np.ones(STOCKS), sectors, random.normal(size=STOCKS)])
    factors = random.normal(0, [0.01, 0.005, 0.005, 0.003], (DAYS, 4))
    returns = factors @ exposures.T + random.normal(0, 0.015, (DAYS, STOCKS))
    weights = random.uniform(1, 5, STOCKS)
    fitted = regress(
        returns, np.tile(exposures, (DAYS, 1, 1)), np.tile(weights, (DAYS, 1)), IS_SECTOR
    )
    return returns, exposures, weights, fitted


def test_a_days_regression_is_that_of_statsmodels(market):
    returns, exposures, weights, (factors, specific) = market
    root = np.sqrt(weights)
    peer = sm.OLS(returns[7] * root, exposures[:, 1:] * root[:, None]).fit()
    leverage = peer.get_influence().hat_matrix_diag
    assert specific[7] == pytest.approx(peer.resid / root / np.sqrt(1 - leverage), abs=1e-8)
    assert factors[7, 3] == pytest.approx(peer.params[2], abs=1e-8)
    assert weights @ exposures[:, 1:3] @ factors[7, 1:3] == pytest.approx(0, abs=1e-7)


def test_the_parts_of_risk_are_those_of_the_whole_covariance_matrix(market):
    _, exposures, _, fitted = market
    risk = forecast(FACTORS, exposures, *fitted)
    covariance = exposures @ risk.covariance @ exposures.T + np.diag(risk.specific_variance)
    index = np.full(STOCKS, 1 / STOCKS)
    held = np.zeros(STOCKS)
    held[:3] = 0.7, 0.5, -0.3
    weights = sparse.csr_array(np.array([held, index]))
    benchmark = Benchmark(index, np.zeros(4), 0.0)

    assert risk.total_risk(weights).variance[0] == pytest.approx(held @ covariance @ held)
    active = risk.active_risk(weights, benchmark).variance
    assert active == pytest.approx([(held - index) @ covariance @ (held - index), 0], abs=1e-15)
    beta = held @ covariance @ index / (index @ covariance @ index)
    assert risk.beta(weights, benchmark) == pytest.approx([beta, 1])
    assert np.sqrt(risk.specific_variance.mean()) == pytest.approx(0.015, rel=0.05)


def test_an_index_without_weights_is_known_by_its_returns(market):
    _, exposures, _, fitted = market
    risk = forecast(FACTORS, exposures, *fitted)
    index = risk.benchmark(np.zeros(STOCKS), 0.8 * fitted[0][:, 0] - 0.2 * fitted[0][:, 3])
    assert index.remainder_exposures == pytest.approx([0.8, 0, 0, -0.2], abs=1e-6)
    assert index.remainder_variance == pytest.approx(0, abs=1e-12)


def test_a_stock_without_returns_gets_the_median_stocks_variance():
    returns = np.tile([0.01, 0.02, 0.05, np.nan], (250, 1))
    assert np.sqrt(variances(returns)) == pytest.approx([0.01, 0.02, 0.05, 0.02])


def test_styles_use_no_later_day_and_are_zero_where_the_data_lacks():
    random = np.random.default_rng(0)
    returns, value = random.normal(0, 0.02, (300, 30)), random.uniform(1e8, 1e9, (300, 30))
    unknown, equal = np.full((300, 30), np.nan), np.ones((300, 30))
    whole = scores(raw_styles(returns, unknown, value), equal)
    assert np.array_equal(
        whole[:200], scores(raw_styles(returns[:200], unknown[:200], value[:200]), equal[:200])
    )
    assert dict(zip(STYLES, whole[-1].std(axis=0).round(1), strict=True)) == {
        "size": 0,
        "momentum": 1,
        "volatility": 1,
        "liquidity": 1,
    }
    assert whole[-1, :, 1].argmax() == returns[50:280].sum(axis=0).argmax()


def test_attribution_is_that_of_brinson_and_fachler():
    # The index is half banks, which earn 2%, and half a mine, which loses 1%: it earns 0.5%.
    index, returns = np.array([0.25, 0.25, 0.5]), np.array([0.03, 0.01, -0.01])
    weights = sparse.csr_array(np.array([[0.8, 0, 0.1]]))
    allocation, selection = allocation_and_selection(weights, index, returns, np.array([0, 0, 1]))
    cash = 0.1 * (0 - 0.005)
    assert allocation == pytest.approx(0.3 * (0.02 - 0.005) - 0.4 * (-0.01 - 0.005) + cash)
    assert selection == pytest.approx(0.8 * (0.03 - 0.02))
