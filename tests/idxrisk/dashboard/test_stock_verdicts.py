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


@pytest.mark.parametrize(
    ("verdict", "passed", "words"),
    [
        ("holds", [True] * 6, "13 breaches in 255 days, against 12.8 expected. The tests leave"),
        ("too_low", [False, True, None, True, True, True], "too low"),
        ("unknown", [None] * 6, "too few days"),
    ],
)
def test_no_answer_contradicts_the_verdict(verdict, passed, words):
    row = {"observations": 255, "breaches": 13, "expected_breaches": 12.8, "es_ratio": 1.0}
    tests = "kupiec independence conditional_coverage dynamic_quantile duration es"
    row |= {f"{test}_p": 0.5 for test in tests.split()} | {"verdict": verdict, "at_limit": 745}
    answers = answer_tests(pl.DataFrame([row]))
    assert answers["passed"].to_list() == passed and words in answers["answer"][0]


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
        assert f"leave out {scored} days with the VaR at the" in answer("calibrated", day)
        assert answer("ewma", day).startswith(f"0 breaches in {scored} days")
        assert "limit" not in answer("ewma", day)
