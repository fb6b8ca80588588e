import numpy as np
import pytest
from arch.bootstrap import MCS

from riskmath.backtests.confidence_set import confidence_sets


def p_values(returns, forecasts):
    """`forecasts` is each model's days and its VaR on them."""
    days = np.concatenate([days for days, _ in forecasts])
    return confidence_sets(
        np.array([0, len(forecasts)]),
        np.cumsum([0, *(len(days) for days, _ in forecasts)]),
        days,
        returns[days],
        np.concatenate([var for _, var in forecasts]),
        np.full(len(forecasts), 0.05),
    )


@pytest.mark.parametrize("seed", range(3))
def test_p_values_agree_with_arch(seed):
    rng = np.random.default_rng(seed)
    returns = rng.normal(size=900)
    var = np.array([1.645, 1.8, 1.4, 2.1, 1.0]) + rng.normal(0, 0.1, (900, 5))
    margins = returns[:, None] + var
    peer = MCS((0.05 - (margins < 0)) * margins, 0.1, 2000, 30, "R", "circular", seed=0)
    peer.compute()
    ours = p_values(returns, [(np.arange(900), column) for column in var.T])
    assert ours == pytest.approx(peer.pvalues.sort_index()["Pvalue"].to_numpy(), abs=0.06)


def test_models_are_compared_on_the_days_that_they_share():
    returns = np.random.default_rng(0).normal(size=500)
    late = np.arange(300, 500)
    wild_before = np.arange(500), np.where(np.arange(500) < 300, 50, 1.645)
    forecasts = [wild_before, (late, np.full(200, 1.645)), (late, np.full(200, 9.0))]
    assert p_values(returns, forecasts).tolist() == [1, 1, 0]


def test_a_model_with_a_short_record_is_left_out():
    returns = np.random.default_rng(0).normal(size=500)
    long, short = (np.arange(500), np.full(500, 1.645)), (np.arange(20), np.full(20, 1.645))
    np.testing.assert_equal(p_values(returns, [long, short, long]), [1, np.nan, 1])
    assert np.isnan(p_values(returns, [long, short])).all()
