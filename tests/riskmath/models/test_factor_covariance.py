import numpy as np
import pytest

from riskmath.models.apt import AptModel
from riskmath.models.arma import ArmaModel
from riskmath.models.capm import CapmModel
from riskmath.models.factor_covariance import stock_moments
from tests.factor_markets import DAYS, FORECAST_SIGMA, factor, last_days, market_of, noise, stock

INDEX = noise(1)
MARKET = market_of(factor("IHSG", INDEX), factor("USDIDR", noise(2)))
STOCKS = [stock(beta * INDEX + noise(seed, 0.005)) for seed, beta in ((3, 0.5), (4, 1.5))]
MODELS = [CapmModel(ArmaModel(max_arma=(0, 1))), AptModel(("IHSG", "USDIDR"))]


@pytest.mark.parametrize("model", MODELS)
def test_stocks_covary_through_their_loadings_and_keep_their_own_forecasts(model):
    moments = stock_moments(model, STOCKS, MARKET, DAYS[-1])
    betas = [np.polyfit(INDEX, history.returns, 1)[0] for history in STOCKS]
    assert moments.covariance[0, 1] == pytest.approx(np.prod(betas) * FORECAST_SIGMA**2, rel=0.02)
    for row, history in enumerate(STOCKS):
        own = model.walk(last_days(history, MARKET))
        assert moments.mean[row] == pytest.approx(own.mean[0])
        assert moments.covariance[row, row] == pytest.approx(own.sigma[0] ** 2)


@pytest.mark.parametrize("model", MODELS)
def test_a_stock_that_is_too_new_on_the_day_is_left_out_with_a_note(model):
    newcomer = stock(noise(5), slice(450, None))
    moments = stock_moments(model, [*STOCKS, newcomer], MARKET, DAYS[500])
    assert moments.modelled.tolist() == [True, True, False]
    assert np.isfinite(moments.covariance[:2, :2]).all()
    assert "200 returns" in moments.notes[0]
