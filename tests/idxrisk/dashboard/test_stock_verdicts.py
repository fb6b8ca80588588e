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
    ("breaches", "limit_days", "passed", "words"),
    [
        (50, 0, True, "50 breaches in 1,000 days, against 50.0 expected."),
        (13, 0, False, "too high"),
        (70, 0, False, "too low"),
        (13, 745, True, "13 breaches in 255 days"),
        (7, 745, True, "leaves out 745 days"),
        (6, 745, False, "too high"),
        (20, 745, True, "leaves out 745 days"),
        (21, 745, False, "too low"),
        (50, 745, False, "too low"),
        (0, 1000, None, "always at the exchange's limit"),
    ],
)
def test_a_var_is_judged_by_the_days_it_could_be_breached(breaches, limit_days, passed, words):
    row = {"observations": 1000, "breaches": breaches, "expected_breaches": 50.0, "es_ratio": 1.0}
    others = "independence conditional_coverage dynamic_quantile duration es"
    row |= {f"{test}_p": 0.5 for test in others.split()}
    verdict = answer_tests(pl.DataFrame([row]), limit_days).row(0, named=True)
    assert verdict["passed"] is passed and words in verdict["answer"]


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

    for day, scored in (days[-1], 49), (days[-11], 39):
        assert answer("calibrated", day) == "The VaR was always at the exchange's limit."
        assert answer("ewma", day).startswith(f"0 breaches in {scored} days")
        assert "limit" not in answer("ewma", day)
