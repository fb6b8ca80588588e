from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from riskmath.fitting import fit
from riskmath.measures import implied_excess_kurtosis, modified_var
from riskmath.models.arma import ArmaModel
from riskmath.models.ewma import Ewma
from riskmath.models.historical import Historical
from riskmath.models.interface import Request
from riskmath.models.safeguards import Safeguarded, statuses
from tests.riskmath.series import history_of, simulate

LEVELS = (0.95, 0.99)
RETURNS = 0.02 * simulate(700, seed=4, ma=(-0.2,), gamma=(0.05,), nu=9)
MODELS = {
    "arma_garch": ArmaModel(),
    "arma_gjr": ArmaModel("gjr"),
    "skewed in mean": ArmaModel("gjr", "skewt", arma=(0, 1), in_mean=True),
    "fractional": ArmaModel(distribution="t", arma=(0, 0), fractional=True, kurtosis="implied"),
    "historical": Historical(),
    "ewma": Ewma(),
}
every_model = pytest.mark.parametrize("model", MODELS.values(), ids=MODELS)


def request(returns=RETURNS, start=650, stop=None):
    return Request(history_of(returns), start, stop or len(returns), LEVELS, window=500)


def figures(forecasts):
    return np.column_stack([forecasts.sigma, forecasts.var, forecasts.mvar, forecasts.es])


@every_model
def test_daily_walks_equal_one_long_walk(model):
    whole, checkpoint = figures(model.walk(request())), None
    for row, day in enumerate(range(650, 700)):
        today = model.walk(replace(request(RETURNS[: day + 1], day), checkpoint=checkpoint))
        checkpoint = today.checkpoint
        np.testing.assert_allclose(figures(today)[0], whole[row], rtol=1e-12, equal_nan=False)


@every_model
def test_later_returns_change_no_earlier_figure(model):
    crash = np.where(np.arange(700) >= 680, -0.2, RETURNS)
    calm, changed = figures(model.walk(request())), figures(model.walk(request(crash)))
    np.testing.assert_array_equal(changed[:30], calm[:30])
    assert (changed[30, 0] > calm[30, 0]).all()


@every_model
@pytest.mark.parametrize("scale", [1e-4, 100.0])
def test_figures_scale_with_the_returns(model, scale):
    base, scaled = model.walk(request(start=695)), model.walk(request(RETURNS * scale, 695))
    np.testing.assert_allclose(figures(scaled), figures(base) * scale, rtol=1e-4)


AWKWARD = {
    "constant": np.zeros(400),
    "mostly zero": RETURNS[:400] * (np.random.default_rng(0).random(400) > 0.7),
    "stuck at the floor": np.concatenate([RETURNS[:100], np.zeros(300)]),
    "woken from the floor": np.concatenate([RETURNS[:50], np.zeros(345), [0.02, -0.02] * 2, [0]]),
    "persistence at one": RETURNS[:400] * np.geomspace(0.02, 2, 400),
}


@every_model
@pytest.mark.parametrize("returns", AWKWARD.values(), ids=AWKWARD)
@pytest.mark.filterwarnings("error")
def test_awkward_series_get_positive_ordered_and_believable_figures(model, returns):
    forecasts = Safeguarded(model).walk(request(returns, 390))
    assert not any("fit failed" in (reason or "") for reason in forecasts.reason)
    assert ((forecasts.var > 0) & (forecasts.es >= forecasts.var) & (forecasts.mvar > 0)).all()
    assert (figures(forecasts) < 1).all()


@every_model
def test_a_price_that_never_moved_is_marked_as_a_fallback(model):
    still = request(np.zeros(300), 295)
    assert np.isnan(model.walk(still).var).all()
    assert set(statuses(still, Safeguarded(model).walk(still))) == {"fallback"}


@pytest.mark.parametrize("name", ["arma_garch", "arma_gjr", "historical", "ewma"])
def test_one_large_gain_leaves_mvar_positive_and_larger_at_99(name):
    spike = request(np.array([0.01, -0.01] * 125 + [0.35]), 250)
    forecasts = Safeguarded(MODELS[name]).walk(spike)
    assert 0 < forecasts.mvar[0, 0] < forecasts.mvar[0, 1]
    assert forecasts.mvar_method[0] != "cornish_fisher"


def test_historical_simulation_stands_in_for_a_t_fit_that_narrows_on_zero():
    asked = request(RETURNS * (np.random.default_rng(0).random(700) > 0.8))
    forecasts = Safeguarded(ArmaModel("gjr", "t", arma=(0, 0))).walk(asked)
    assert set(statuses(asked, forecasts)) == {"fallback"}
    assert forecasts.var[-1, 1] == pytest.approx(-np.quantile(asked.history.returns[-250:], 0.01))


def test_arma_figures_follow_from_the_fit_of_the_window():
    forecasts = ArmaModel("gjr", "t", arma=(0, 1)).walk(request(start=699))
    cold = fit(RETURNS[200:], (0, 1))
    mean, sigma, nu = cold.forecast().mean, cold.forecast().sigma, cold.params["nu"]
    tomorrow = stats.t(nu, mean, sigma * np.sqrt((nu - 2) / nu))
    moments = stats.skew(cold.standardized_residuals), stats.kurtosis(cold.standardized_residuals)
    shortfall = -tomorrow.expect(ub=tomorrow.ppf(0.01), conditional=True)
    assert forecasts.var[0] == pytest.approx(-tomorrow.ppf([0.05, 0.01]), rel=1e-3)
    assert forecasts.es[0, 1] == pytest.approx(shortfall, rel=1e-3)
    assert forecasts.mvar[0, 1] == pytest.approx(
        modified_var(mean, sigma, *moments, 0.99), rel=1e-3
    )
    assert forecasts.specification[0] == "ARMA(0,1)-GJR(1,1) t"
    assert forecasts.parameter_names == tuple(cold.params)


def test_the_implied_kurtosis_replaces_both_moments():
    forecasts = ArmaModel(arma=(0, 0), kurtosis="implied").walk(request(start=699))
    kurtosis = float(implied_excess_kurtosis(*forecasts.parameters[0, 2:]))
    expected = modified_var(forecasts.mean[0], forecasts.sigma[0], 0, kurtosis, 0.99)
    assert forecasts.mvar[0, 1] == pytest.approx(expected)


def test_historical_simulation_is_the_rolling_quantile_of_pandas():
    forecasts, windows = Historical().walk(request()), pd.Series(RETURNS).rolling(250)
    for k, p in enumerate([0.05, 0.01]):
        beyond = windows.apply(lambda x, p=p: x[x < np.quantile(x, p)].mean(), raw=True)
        np.testing.assert_allclose(forecasts.var[:, k], -windows.quantile(p)[650:])
        np.testing.assert_allclose(forecasts.es[:, k], -beyond[650:])


def test_es_is_above_var_when_no_loss_lies_beyond_it():
    forecasts = Historical().walk(request(np.array([0.01, -0.01] * 125), 249))
    assert forecasts.var[0] == pytest.approx([0.01, 0.01])
    assert (forecasts.es > 0.012).all()


def test_ewma_is_the_exponential_average_of_pandas():
    sigma = np.sqrt(pd.Series(RETURNS**2).ewm(alpha=0.06, adjust=False).mean())[650:]
    np.testing.assert_allclose(Ewma().walk(request()).var[:, 1], stats.norm.ppf(0.99) * sigma)


@pytest.mark.parametrize(
    ("model", "options", "message"),
    [
        (ArmaModel, {"criterion": "hqic"}, "choose bic, aic, aicc"),
        (ArmaModel, {"volatility": "sv"}, "unknown volatility"),
        (ArmaModel, {"kurtosis": "sample"}, "choose residuals, implied"),
        (ArmaModel, {"kurtosis": "implied", "volatility_order": (2, 1)}, r"needs GARCH\(1,1\)"),
        (Ewma, {"decay": 1.0}, "between 0 and 1"),
        (Historical, {"days": 1}, "at least 2"),
    ],
)
def test_an_impossible_model_is_refused_when_it_is_made(model, options, message):
    with pytest.raises(ValueError, match=message):
        model(**options)
