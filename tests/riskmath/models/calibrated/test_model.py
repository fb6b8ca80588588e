from dataclasses import fields, replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy import stats

from riskmath.backtests import backtest
from riskmath.models.calibrated import Calibrated, calibrated_series, weights
from riskmath.models.historical import Historical
from riskmath.models.interface import History, Limits, Request
from riskmath.models.safeguards import Safeguarded, statuses

LEVELS = (0.95, 0.99)
FIGURES = ("sigma", "var", "mvar", "es", "ten_day_var", "ten_day_es", "parameters")


def history_of(returns, **columns):
    dates = np.busday_offset("2010-01-04", np.arange(len(returns)))
    return replace(History.from_returns(dates, np.asarray(returns, dtype=float)), **columns)


def gjr_returns(days, seed=0):
    returns, variance = np.random.default_rng(seed).standard_t(5, days) * np.sqrt(0.6), 4e-4
    for day in range(days):
        returns[day] *= np.sqrt(variance)
        variance = 1e-5 + (0.05 + 0.08 * (returns[day] < 0)) * returns[day] ** 2 + 0.885 * variance
    return returns


def limits_of(days, daily, locked_from=None):
    locked = np.arange(days) >= (locked_from or days)
    never = np.zeros(days, dtype=bool)
    return Limits(np.tile(daily * np.arange(1, 11), (days, 1)), locked, never, never)


def whole(history, confidences=LEVELS):
    return Request(history, 249, len(history.returns), confidences)


def walk(history, confidences=LEVELS):
    return Calibrated().walk(whole(history, confidences))


def test_figures_hold_and_beat_historical_simulation_from_closes_alone():
    returns = gjr_returns(4000)
    history, outcomes = history_of(returns), returns[250:]
    forecasts, plain = walk(history), Historical().walk(whole(history))
    assert np.std(outcomes / forecasts.sigma[:-1]) == pytest.approx(1, abs=0.07)
    for k, level in enumerate(LEVELS):
        scores = backtest(outcomes, forecasts.var[:-1, k], level, forecasts.es[:-1, k])
        assert min(scores.kupiec_p, scores.conditional_coverage_p, scores.es_p) > 0.05
        assert scores.es_ratio == pytest.approx(1, abs=0.1)
        assert scores.pinball < 0.97 * backtest(outcomes, plain.var[:-1, k], level).pinball
        assert backtest(outcomes, forecasts.mvar[:-1, k], level).kupiec_p > 0.05


def test_ten_day_figures_come_near_the_closed_form_for_normal_returns():
    forecasts = walk(history_of(np.random.default_rng(0).normal(0, 0.01, 4000)))
    z = stats.norm.ppf(LEVELS)
    var, es = 0.01 * np.sqrt(10) * z, 0.01 * np.sqrt(10) * stats.norm.pdf(z) / [0.05, 0.01]
    assert forecasts.ten_day_var[-2000:].mean(axis=0) == pytest.approx(var, rel=0.12)
    # The model allows for fatter tails than these, so its ES errs upwards.
    assert (forecasts.ten_day_es[-2000:].mean(axis=0) / es) == pytest.approx([1.15, 1.25], abs=0.15)


def test_daily_walks_and_one_backfill_give_the_same_figures():
    history = history_of(gjr_returns(330))
    request = replace(whole(history), start=0, window=280, limits=limits_of(330, 0.04, 320))
    backfill, checkpoint = Calibrated().walk(request), None
    for day in (*range(15), *range(240, 330)):
        checkpoint = None if day == 240 else checkpoint
        daily = Calibrated().walk(replace(request, start=day, stop=day + 1, checkpoint=checkpoint))
        checkpoint = daily.checkpoint
        for name in FIGURES:
            np.testing.assert_array_equal(getattr(daily, name)[0], getattr(backfill, name)[day])


def test_later_prices_change_no_earlier_figure():
    returns = gjr_returns(400)
    history = history_of(returns, high=np.abs(returns), low=-2 * np.abs(returns))
    cut = History(*(getattr(history, field.name)[:320] for field in fields(History)))
    longer, shorter = walk(history), walk(cut)
    for name in FIGURES:
        np.testing.assert_array_equal(getattr(longer, name)[: 320 - 249], getattr(shorter, name))


def test_figures_rise_with_confidence_and_do_not_depend_on_the_other_levels():
    history = history_of(gjr_returns(600))
    many = walk(history, (0.6, 0.9, 0.95, 0.951, 0.99, 0.995, 0.999))
    for var, es in ((many.var, many.es), (many.ten_day_var, many.ten_day_es)):
        assert (np.diff(var) >= 0).all() and (np.diff(es) >= 0).all() and (es > var).all()
    assert walk(history, (0.99,)).var[:, 0] == pytest.approx(walk(history).var[:, 1])


def test_a_confidence_beyond_the_simulated_paths_has_no_ten_day_figure():
    forecasts = walk(history_of(gjr_returns(260)), (0.99, 0.9999))
    assert np.isfinite(forecasts.ten_day_var[:, 0]).all() and np.isfinite(forecasts.es).all()
    assert np.isnan(forecasts.ten_day_var[:, 1]).all()


def test_a_deep_low_raises_tomorrows_var_though_the_close_recovered():
    returns = gjr_returns(300)
    low = np.minimum(returns, 0) - 0.005
    calm = history_of(returns, high=np.maximum(returns, 0) + 0.005, low=low)
    plunge = replace(calm, low=np.append(low[:-1], -0.1))
    assert (walk(plunge).var[-1] > 1.4 * walk(calm).var[-1]).all()


def test_a_stock_that_never_moves_falls_back_and_says_why():
    request = whole(history_of(np.zeros(260), tick=np.full(260, 0.02)))
    forecasts = Safeguarded(Calibrated()).walk(request)
    assert set(statuses(request, forecasts)) == {"fallback"}
    assert "has not moved" in forecasts.reason[-1]
    assert (forecasts.var >= 0.02).all()


@pytest.mark.parametrize("moving_share", [0.02, 0.3])
def test_a_mostly_still_stock_can_lose_a_tick_a_day(moving_share):
    steps = np.random.default_rng(0).choice([-0.02, 0.02], 900)
    steps[np.random.default_rng(1).random(900) > moving_share] = 0
    request = whole(history_of(steps, tick=np.full(900, 0.02)))
    forecasts = Safeguarded(Calibrated()).walk(request)
    assert set(statuses(request, forecasts)) == {"ok"}
    assert (forecasts.var >= 0.02).all() and (forecasts.es >= 0.0399).all()
    assert (forecasts.ten_day_var >= 0.063).all()
    assert forecasts.var.max() < 0.1


def test_no_loss_takes_the_price_below_one_rupiah():
    close = np.random.default_rng(0).choice([2.0, 3.0, 4.0], 301)
    tick = np.log(close / (close - 1))[1:]
    forecasts = walk(history_of(np.diff(np.log(close)), close=close[1:], tick=tick))
    assert close[250:] * np.exp(-forecasts.ten_day_es[:, 1]) == pytest.approx(1)
    assert (close[250:] * np.exp(-forecasts.es[:, 1]) > 0.999).all()


def test_figures_hold_on_the_first_250_days():
    stocks = [gjr_returns(250, seed) for seed in range(40)]
    made = [Calibrated().walk(Request(history_of(r), 0, 249, LEVELS)) for r in stocks]
    breached = [r[1:, None] < -one.var for r, one in zip(stocks, made, strict=True)]
    assert np.mean(breached, axis=(0, 1)) == pytest.approx([0.05, 0.01], rel=0.4)


def test_a_large_rise_raises_the_var_by_more_than_the_blend_alone():
    calm = gjr_returns(300)
    after_calm, after_rally = (walk(history_of(r)) for r in (calm, np.append(calm[:-1], 0.22)))
    factor = after_calm.parameter_names.index("correction[0.95]")
    assert after_rally.parameters[-1, factor] > 1.2 * after_calm.parameters[-1, factor]


def test_a_limit_cuts_one_day_and_carries_the_rest_into_the_next():
    request = whole(history_of(3 * gjr_returns(260)))
    free, cut, locked = (
        Safeguarded(Calibrated()).walk(replace(request, limits=limits))
        for limits in (None, limits_of(260, 0.07), limits_of(260, 0.07, 259))
    )
    assert free.var[-1, 1] > 0.08
    assert [cut.var[-1, 1], cut.mvar[-1, 1], cut.es[-1, 1]] == pytest.approx([0.07] * 3)
    assert 0.8 * free.ten_day_var[-1, 0] < cut.ten_day_var[-1, 0] < locked.ten_day_var[-1, 0]
    assert locked.ten_day_es.max() <= 0.7 + 1e-6


@pytest.mark.parametrize("total_return", [-0.068, 0.03], ids=["plain", "hidden by a dividend"])
def test_a_calm_stock_that_closes_at_the_limit_without_a_bid_may_do_so_again(total_return):
    returns = np.append(gjr_returns(259) / 4, total_return)
    close = 1000 * np.exp(np.cumsum(np.append(returns[:-1], -0.068)))
    request = whole(replace(history_of(returns), close=close))
    with_bid, locked = (
        Calibrated().walk(replace(request, limits=limits_of(260, 0.07, first))).var[-1, 0]
        for first in (None, 259)
    )
    assert with_bid < 0.06 and locked == pytest.approx(0.07)


def test_a_stock_stuck_at_the_lowest_price_falls_once_that_goes():
    history = history_of(np.zeros(260), tick=np.full(260, 0.02))
    limits = limits_of(260, 0.0, 1)
    limits.largest[-1, 3:] = 0.16 * np.arange(1, 8)
    forecasts = Safeguarded(Calibrated()).walk(replace(whole(history), limits=limits))
    assert forecasts.es[-1] == pytest.approx(0.02)
    assert forecasts.ten_day_es[-2] == pytest.approx(0.02 * np.sqrt(10))
    assert (forecasts.ten_day_var[-1] > 0.3).all()


def test_a_plain_series_gets_the_models_figures_from_its_250th_return():
    returns = gjr_returns(260)
    var, _, es = calibrated_series(returns, LEVELS)
    assert np.isnan(var[:249]).all() and np.isnan(calibrated_series(returns[:9], LEVELS)).all()
    assert es[249:] == pytest.approx(walk(history_of(returns)).es, rel=1e-3)


def test_the_docs_print_the_learned_weights():
    page = (Path(__file__).parents[4] / "docs/reference/calibrated.md").read_text()
    for row in (*weights.HIDDEN.values(), *weights.OUTPUT):
        assert " ".join(f"{weight:5.2f}" for weight in row) in page


def test_it_holds_on_years_that_its_constants_never_saw(data):
    ratios = []
    for ticker in ("ASII", "BBCA", "TLKM"):
        prices = pl.read_csv(data / "yahoo" / f"{ticker}.csv", infer_schema_length=None)
        prices = prices.filter(pl.col("volume") > 0, pl.col("date") < "2019")
        returns, high, low = (
            np.log(prices[name] / prices["close"].shift())[1:].to_numpy()
            for name in ("close", "high", "low")
        )
        history = history_of(returns, high=high, low=low)
        forecasts, plain = walk(history), Historical().walk(whole(history))
        for k, level in enumerate(LEVELS):
            scores = backtest(returns[250:], forecasts.var[:-1, k], level)
            assert scores.kupiec_p > 0.05
            ratios.append(
                scores.pinball / backtest(returns[250:], plain.var[:-1, k], level).pinball
            )
    assert np.median(ratios) < 0.94
