import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

from riskmath.fitting import fit, rank_orders
from riskmath.kernel.spec import specify
from riskmath.kernel.walk import walk_forward
from tests.riskmath.series import history_of, simulate

SPEC = specify((2, 2), "gjr", "t")
HISTORY = history_of(0.02 * simulate(620, seed=7, ar=(0.35,), gamma=(0.06,), nu=6))


def walk(start, stop, **options):
    return walk_forward(
        SPEC, HISTORY.dates, HISTORY.returns, start, stop, window=500, criterion="bic", **options
    )


def test_each_day_equals_a_cold_fit_of_its_window():
    days = walk(560, 620, confidences=(0.95, 0.99))
    for row in range(0, 60, 7):
        cold = fit(HISTORY.returns[61 + row : 561 + row], tuple(days.orders[row]))
        residuals = cold.standardized_residuals
        assert days.loglikelihood[row] == pytest.approx(cold.loglikelihood, abs=1e-3)
        assert days.sigma[row] == pytest.approx(cold.forecast().sigma, rel=2e-3)
        assert days.mean[row] == pytest.approx(cold.forecast().mean, abs=1e-5)
        assert days.specification[row] == cold.specification
        assert days.skewness[row] == pytest.approx(stats.skew(residuals), abs=0.01)
        assert days.excess_kurtosis[row] == pytest.approx(stats.kurtosis(residuals), abs=0.02)
        quantiles = np.quantile(residuals, [0.05, 0.01])
        assert days.residual_quantiles[row] == pytest.approx(quantiles, rel=3e-3)
        for name in days.parameter_names:
            expected = pytest.approx(cold.params.get(name, np.nan), rel=0.02, abs=1e-4, nan_ok=True)
            assert days.parameter(name)[row] == expected


@pytest.mark.parametrize("criterion", ["bic", "aic", "aicc"])
def test_orders_are_those_that_rank_first_on_the_first_day_of_the_month(criterion):
    days = walk_forward(SPEC, HISTORY.dates, HISTORY.returns, 300, 620, criterion=criterion)
    months = HISTORY.dates[300:].astype("datetime64[M]")
    for month in np.unique(months)[1::3]:
        (rows,) = np.nonzero(months == month)
        best = rank_orders(HISTORY.returns[: 301 + rows[0]], criterion=criterion)[0]
        assert (days.orders[rows] == best.arma).all()


def test_a_checkpoint_changes_no_figure():
    whole, checkpoint = walk(249, 330), None
    for day in range(249, 330):
        resumed, replayed = walk(day, day + 1, checkpoint=checkpoint), walk(day, day + 1)
        checkpoint = resumed.checkpoint
        np.testing.assert_array_equal(resumed.parameters[0], whole.parameters[day - 249])
        np.testing.assert_array_equal(replayed.parameters[0], whole.parameters[day - 249])


@pytest.mark.long
def test_a_fresh_build_for_another_processor_gives_the_same_bits(tmp_path):
    program = (
        "from tests.riskmath.kernel.test_walk import walk; print(walk(249, 620).sigma.tolist())"
    )
    environment = {"NUMBA_CACHE_DIR": str(tmp_path), "NUMBA_CPU_NAME": "generic"}
    printed = subprocess.check_output(
        [sys.executable, "-c", program], env=os.environ | environment, cwd=Path(__file__).parents[3]
    )
    assert printed.decode().strip() == str(walk(249, 620).sigma.tolist())


def test_a_checkpoint_of_another_model_is_ignored():
    assert walk(400, 401, checkpoint=np.ones(5)).sigma == walk(400, 401).sigma


def test_the_mean_leaves_out_the_regressors_of_the_next_day():
    market = np.random.default_rng(0).normal(0, 0.01, (620, 1))
    returns = HISTORY.returns + 1.2 * market[:, 0]
    spec = specify((1, 0), regressors=1)
    days = walk_forward(spec, HISTORY.dates, returns, 610, 620, regressors=market)
    cold = fit(returns, (1, 0), "garch", "normal", regressors=market)
    assert days.parameter("b[1]")[-1] == pytest.approx(cold.params["b[1]"], rel=1e-3)
    assert days.mean[-1] == pytest.approx(cold.forecast([0.0]).mean, abs=1e-5)


def test_a_refit_after_a_failed_fit_starts_cold():
    returns = np.append(np.zeros(300), HISTORY.returns[:10])
    days = walk_forward(specify(), HISTORY.dates, returns, 299, 301)
    assert HISTORY.dates[299].item().month == HISTORY.dates[300].item().month
    assert np.isnan(days.sigma[0])
    expected = fit(returns[:301], (0, 0), "garch", "normal").loglikelihood
    assert days.loglikelihood[1] == pytest.approx(expected)


@pytest.mark.parametrize("volatility", ["egarch", "aparch", "figarch"])
def test_every_family_is_refitted_from_the_day_before(volatility):
    spec = specify((0, 1), volatility, "t")
    days = walk_forward(spec, HISTORY.dates, HISTORY.returns, 600, 608)
    cold = fit(HISTORY.returns[:608], (0, 1), volatility)
    assert days.converged.all()
    assert days.loglikelihood[-1] == pytest.approx(cold.loglikelihood, abs=0.02)
    assert days.sigma[-1] == pytest.approx(cold.forecast().sigma, rel=0.01)
