from dataclasses import dataclass, replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

from riskmath.models.arma import ArmaModel
from riskmath.models.cautious import Cautious
from riskmath.models.ewma import Ewma
from riskmath.models.historical import Historical
from riskmath.models.interface import History, Request
from riskmath.models.safeguards import Safeguarded, statuses

CONFIDENCES = (0.9, 0.95, 0.99, 0.995)
MODELS = [ArmaModel(), ArmaModel(volatility="gjr", distribution="t"), Historical(), Ewma()]
NOISE = 0.02 * np.random.default_rng(1).standard_t(5, 320)


def request_for(returns, start=0, tick=0.0):
    dates = np.busday_offset("2021-01-04", np.arange(len(returns)))
    history = History.from_returns(dates, np.array(returns, dtype=float))
    history = replace(history, tick=np.full(len(returns), tick))
    return Request(history, start, len(returns), CONFIDENCES)


def assert_never_zero_risk(forecasts):
    assert (forecasts.sigma > 0).all() and np.isfinite(forecasts.mean).all()
    assert (forecasts.var > 0).all() and (forecasts.mvar > 0).all()
    assert (forecasts.es >= forecasts.var).all() and np.isfinite(forecasts.es).all()
    for figure in (forecasts.var, forecasts.mvar, forecasts.es):
        assert (np.diff(figure, axis=1) >= 0).all()


@pytest.mark.parametrize("model", MODELS, ids=repr)
def test_a_stock_stuck_at_rp50_falls_back_to_at_least_one_tick(model):
    tick = np.log(50 / 49)
    request = request_for(np.zeros(300), start=280, tick=tick)
    forecasts = Safeguarded(model).walk(request)
    assert_never_zero_risk(forecasts)
    assert (forecasts.var >= tick).all()
    assert set(statuses(request, forecasts)) == {"fallback"}
    assert all("stands in" in reason for reason in forecasts.reason)


@pytest.mark.parametrize("model", MODELS, ids=repr)
@settings(max_examples=12)
@given(
    seed=st.integers(0, 1000),
    zeros=st.sampled_from([0, 0.7, 0.99]),
    drift=st.sampled_from([0, 0.05, -0.05]),
    scale=st.sampled_from([1e-6, 0.02, 0.2]),
)
def test_risk_is_never_zero_and_rises_with_confidence(model, seed, zeros, drift, scale):
    random = np.random.default_rng(seed)
    returns = (drift + scale * random.standard_t(3, 260)) * (random.random(260) >= zeros)
    assert_never_zero_risk(Safeguarded(model).walk(request_for(returns)))


def test_the_250th_return_ends_short_history():
    request = request_for(NOISE)
    status = statuses(request, Safeguarded(Ewma()).walk(request))
    assert list(status) == ["short_history"] * 249 + ["ok"] * 71


def test_the_cautious_figure_is_that_of_a_student_t_with_four_degrees_of_freedom():
    forecasts = Cautious().walk(request_for(np.full(90, 0.01), start=89))
    sigma = np.sqrt((90 * 0.01**2 + 10 * 0.05**2) / 100)
    quantile = stats.t.ppf(0.99, 4)
    tail = integrate.quad(lambda x: x * stats.t.pdf(x, 4), quantile, np.inf)[0] / 0.01
    assert forecasts.var[0, 2] == pytest.approx(sigma * quantile)
    assert forecasts.es[0, 2] == pytest.approx(sigma * tail)


@dataclass(frozen=True)
class FailsOnOneDay:
    def walk(self, request):
        if request.start <= 300 < request.stop:
            raise ZeroDivisionError("no variance")
        return Ewma().walk(request)


def test_a_fault_costs_only_its_own_day_and_is_named():
    request = request_for(NOISE, start=260)
    forecasts = Safeguarded(FailsOnOneDay()).walk(request)
    assert np.flatnonzero(statuses(request, forecasts) == "fallback").tolist() == [40]
    assert "no variance" in forecasts.reason[40]
    assert forecasts.var[40, 1] == pytest.approx(-np.quantile(NOISE[51:301], 0.05))


def test_figures_from_simple_returns_come_back_on_the_log_scale():
    forecasts = Safeguarded(Historical(), simple_returns=True).walk(request_for(NOISE, start=319))
    simple_loss = -np.quantile(np.expm1(NOISE[-250:]), 0.01)
    assert forecasts.var[0, 2] == pytest.approx(-np.log(1 - simple_loss))


@pytest.mark.parametrize("price", range(51, 70))
def test_a_fall_of_exactly_one_tick_does_not_breach_the_floor(price):
    request = request_for(1e-4 * NOISE, start=319, tick=-np.log1p(-1 / price))
    forecasts = Safeguarded(Historical()).walk(request)
    assert np.log((price - 1) / price) >= -forecasts.var.min()
    assert forecasts.var.max() == pytest.approx(np.log(price / (price - 1)))
    assert (forecasts.reason[0], statuses(request, forecasts)[0]) == (
        "raised to one price tick",
        "ok",
    )


@dataclass(frozen=True)
class Extrapolates:
    def walk(self, request):
        forecasts = Ewma().walk(request)
        forecasts.mean[0], forecasts.sigma[1] = -28.0, 1.0
        return forecasts


def test_a_forecast_beyond_any_move_in_the_history_falls_back():
    request = request_for(NOISE, start=317)
    forecasts = Safeguarded(Extrapolates()).walk(request)
    assert list(statuses(request, forecasts)) == ["fallback", "fallback", "ok"]
    assert "beyond any" in forecasts.reason[0] and forecasts.sigma.max() < 0.05


def test_the_cautious_figure_of_a_soaring_new_listing_stops_at_the_daily_limit():
    forecasts = Cautious().walk(request_for(np.full(10, np.log(1.25)), start=9, tick=0.005))
    assert 1 - np.exp(-forecasts.var[0, 2]) == pytest.approx(0.35)
    assert forecasts.es[0, 2] == pytest.approx(forecasts.var[0, 2] + 0.005)
