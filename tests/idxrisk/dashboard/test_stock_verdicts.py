from decimal import Decimal

import numpy as np
import polars as pl
import pytest

from idxrisk.dashboard.pages import stock_tables
from idxrisk.dashboard.pages.stock_verdicts import answer_tests
from riskmath.factors.market import Market
from riskreports.view import DayView
from tasks.forecasts.plan import Period
from tasks.forecasts.stocks import forecast_stocks
from tasks.scores import score_forecasts
from tests.made_up_prices import days_until, load


# Kupiec's table accepts 38 to 64 breaches of a 95% VaR in 1,000 days, and 7 to 20 in 255.
@pytest.mark.parametrize(
    ("breaches", "limit_days", "ending"),
    [
        (50, 0, "against 50.0 expected."),
        (13, 0, "The VaR has been too high."),
        (70, 0, "The VaR has been too low."),
        (13, 745, "it fits the confidence level."),
        (3, 745, "it has been too high."),
        (25, 745, "it has been too low."),
        (50, 745, "it has been too low."),
        (0, 1000, "always at the exchange's limit, which cannot be breached."),
    ],
)
def test_a_var_is_judged_by_the_days_on_which_it_could_be_breached(breaches, limit_days, ending):
    row = {"observations": 1000, "breaches": breaches, "expected_breaches": 50.0, "es_ratio": 1.0}
    tests = "kupiec independence conditional_coverage dynamic_quantile duration es"
    row |= {f"{test}_p": 0.5 if breaches == 50 else 0.0 for test in tests.split()}
    assert answer_tests(pl.DataFrame([row]), limit_days)["answer"][0].endswith(ending)


def test_the_page_counts_the_limit_days_of_the_model_that_knows_the_limit(run):
    # Swings of 7% under the limit of 7%. Scoring starts at 250 returns, which leaves 49 outcomes.
    days = days_until("2023-03-31", 300)
    closes = np.resize([1070.0, 1000.0], 300)
    prices = pl.DataFrame({"ticker": "WILD", "date": days, "close": closes, "volume": 1e7})
    load(run, prices, "ticker,name,board\nWILD,Wild,Utama\n")
    forecast_stocks(run, Market(), Period(), model_names=["calibrated", "ewma"])
    score_forecasts(run)

    def answer(model, day):
        view = DayView(
            **{"warehouse": run.warehouse, "settings": run.settings, "subject": "WILD"},
            **{"as_of": day, "days": days, "is_past": day < days[-1], "model": model},
            confidence=Decimal("0.99"),
            confidences=[],
        )
        return view.rows(stock_tables.VERDICTS)["answer"][0]

    assert "in 49 days" in answer("calibrated", days[-1])
    assert "always at the exchange's limit" in answer("calibrated", days[-1])
    assert "in 39 days" in answer("calibrated", days[-11])
    assert "always at the exchange's limit" in answer("calibrated", days[-11])
    assert "limit" not in answer("ewma", days[-1])
