import numpy as np
import pytest
from arch import arch_model

from riskmath.fitting import fit
from riskmath.models.arch_model import ArchModel
from tests.factor_markets import assert_same_day_by_day, garch, last_days, stock

RETURNS = garch(7, 900, 0.04, 0.12) + 0.001


@pytest.mark.parametrize("volatility", ["egarch", "aparch", "figarch"])
def test_a_fit_is_on_the_returns_own_scale(volatility):
    ours = fit(100 * RETURNS, volatility=volatility, distribution="normal")
    peer = arch_model(100 * RETURNS, vol=volatility, o=int(volatility != "figarch")).fit(disp="off")
    assert ours.converged
    assert ours.loglikelihood == pytest.approx(peer.loglikelihood, abs=0.02)
    np.testing.assert_allclose(list(ours.params.values()), peer.params, rtol=0.02, atol=0.002)
    np.testing.assert_allclose(list(ours.robust_std_errors.values()), peer.std_err, rtol=0.1)
    fractions = fit(RETURNS, volatility=volatility, distribution="normal")
    variance = peer.forecast().variance.iloc[-1, 0]
    assert (100 * fractions.forecast().sigma) ** 2 == pytest.approx(variance, rel=0.01)


def test_mu_is_the_mean_and_not_the_constant_of_the_ar_equation():
    shocks, returns = garch(8, 900), np.full(900, 0.02)
    for day in range(1, 900):
        returns[day] = 0.02 + 0.5 * (returns[day - 1] - 0.02) + shocks[day]
    fitted = fit(returns, (1, 0), "egarch", "t")
    for name, truth in (("mu", 0.02), ("ar[1]", 0.5)):
        assert fitted.params[name] == pytest.approx(truth, abs=3 * fitted.std_errors[name])


def test_ma_terms_are_refused_with_the_cure():
    with pytest.raises(ValueError, match=r"egarch cannot be fitted with MA terms; use arma=\(1, 0"):
        fit(RETURNS, (1, 1), "egarch")


def test_daily_walks_agree_with_one_walk_across_a_month():
    request = last_days(stock(RETURNS, slice(305)), None, days=4)
    assert len(set(request.history.dates[-4:].astype("datetime64[M]"))) == 2
    model = ArchModel("egarch", ar_orders=(0, 1))
    assert (model.walk(request).var > 0).all()
    assert_same_day_by_day(model, request)


def test_a_still_price_gives_no_figure():
    assert np.isnan(ArchModel("aparch").walk(last_days(stock(np.zeros(900)), None)).sigma[0])
