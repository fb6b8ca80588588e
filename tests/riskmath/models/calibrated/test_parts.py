import numpy as np
import pytest
from scipy import stats

from riskmath.models.calibrated.corrections import DAILY_MEMORY, correct_days, correct_periods
from riskmath.models.calibrated.simulation import paths, simulate
from riskmath.models.calibrated.volatility import filter_volatility
from riskmath.models.calibrated.windows import first_window, summarise_windows

P = np.array([0.05, 0.01])


def test_sliding_windows_agree_with_numpy_on_each_window():
    values = np.random.default_rng(0).standard_t(4, 500).round(1)  # many ties
    windows = summarise_windows(values, 350, first_window(values, 350, 200), P)
    for row, stop in enumerate(range(151, 501)):
        sample = values[max(stop - 200, 0) : stop]
        quantiles = np.quantile(sample, P, method="weibull")
        beyond = np.maximum(quantiles - sample[:, None], 0).mean(axis=0) / P
        assert windows.var[row] == pytest.approx(-quantiles)
        assert windows.es[row] == pytest.approx(beyond - quantiles)
        assert windows.worst[row] == -sample.min()
    assert windows.excess_kurtosis[-1] == pytest.approx(stats.kurtosis(values[-200:]))


def test_the_volatility_of_identical_days_is_the_sum_of_its_weights():
    day = np.ones(100)
    volatility = filter_volatility(-0.01 * day, 0.02 * day, -0.03 * day, 0.005 * day)
    scale = (0.3 * 0.05 + 0.2 * 0.03) + 0.01 + 0.25 * 0.01 + 0.2 * 0.005
    assert volatility.residuals[-1] == pytest.approx(-0.01 / scale)


@pytest.mark.parametrize("bias", [0.7, 1.4])
def test_the_level_undoes_a_bias(bias):
    returns = np.random.default_rng(0).normal(size=6000)
    blend = np.full(6000, 1.645 * bias)
    figures = correct_days(blend, returns, np.zeros(6000), blend + 9, 0.05, np.zeros(DAILY_MEMORY))
    assert figures[2000:].mean() == pytest.approx(1.645, rel=0.04)


def test_days_at_the_floor_do_not_wear_the_level_down():
    blend = np.append(np.full(2000, 0.001), 0.05)
    figures = correct_days(
        blend, np.zeros(2001), np.full(2001, 0.02), blend + 9, 0.05, np.zeros(DAILY_MEMORY)
    )
    assert figures[-1] == pytest.approx(0.05)


def test_a_ten_day_figure_is_judged_by_the_period_that_ends_ten_days_later():
    outcomes = np.zeros(30)
    outcomes[[5, 10]] = -9  # only the second ends a period that was forecast
    figures = correct_periods(
        np.ones(30), outcomes, np.zeros(30), np.full(30, 9.0), 0.05, np.zeros(11)
    )
    assert (figures[:10] == 1).all() and figures[10] > 1 and figures[11] < figures[10]


@pytest.mark.parametrize("limit", [np.inf, 0.04])
def test_the_fixed_paths_agree_with_a_large_plain_simulation(limit):
    rng = np.random.default_rng(0)
    returns, unknown = 0.015 * rng.standard_t(5, 1000), np.full(1000, np.nan)
    volatility = filter_volatility(returns, unknown, unknown, np.zeros(1000))
    residuals = volatility.residuals[10:]
    windows = first_window(residuals, 1, 1000), first_window(returns, 1, 250)
    state, largest = np.array([[part[-1] for part in volatility[:3]]]), limit * np.arange(1, 11)
    no_backlog = paths()._replace(backlogs=0 * paths().backlogs)
    var, es = simulate(
        state, residuals, returns, largest[None], np.zeros(1), *windows, P, no_backlog
    )

    filtered, plain = (np.sort(x - x.mean()) for x in (residuals, returns[-250:]))
    (fast, month, steady), days = state[0], []
    for u in rng.random((10, 200_000)):
        r = filtered[(u * 990).astype(int)] * (fast + month + steady)
        r = (r + plain[(u * 250).astype(int)]) / 2
        month = 0.94 * month + 0.06 * np.abs(r)
        rise, fall = np.maximum(r, 0) + month / 2, np.maximum(-r, 0) + month / 2
        fast = 0.2 * fast + 0.8 * (0.3 * (rise + fall) + 0.2 * fall)
        days.append(r)
    wanted = np.cumsum(days, axis=0) * rng.lognormal(-(0.35**2), 0.35, 200_000)
    wanted *= np.maximum(0.01 * 200_000 / stats.rankdata(wanted[-1]), 1) ** 0.13
    total = 0
    for price in wanted:
        total = np.maximum(price, total - limit)
    quantiles = np.quantile(total, P)
    assert var[0] == pytest.approx(-quantiles, rel=0.05)
    assert es[0] == pytest.approx([-total[total <= q].mean() for q in quantiles], rel=0.07)
