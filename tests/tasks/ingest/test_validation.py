from datetime import date
from math import inf, nan
from pathlib import Path

import polars as pl
import pytest

from marketfiles.reading import FACTORS, PRICES, Reading, Readings
from schemas.settings import Settings
from tasks.ingest.validation import validate

GOOD = {
    "ticker": "ABCD",
    "date": date(2024, 7, 1),
    "high": 110,
    "low": 90,
    "close": 100,
    "volume": 5,
}
SATURDAY, CHRISTMAS = date(2024, 7, 6), date(2024, 12, 25)


def judge(*changes, settings=None):
    rows = [GOOD | change | {"row": row} for row, change in enumerate(changes, start=2)]
    reading = Reading(Path("a.csv"), "", "other", prices=pl.DataFrame(rows, PRICES))
    return validate(Readings((reading,)), settings or Settings(), today=date(2025, 1, 2))


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"date": date(2025, 1, 3)}, "future_date"),
        ({"date": date(1970, 1, 1)}, "early_date"),
        ({"date": SATURDAY}, "weekend"),
        ({"date": SATURDAY, "volume": 0}, "weekend"),
        ({"close": None}, "missing_close"),
        ({"close": inf}, "not_finite"),
        ({"close": nan}, "not_finite"),
        ({"volume": inf}, "not_finite"),
        ({"close": 0}, "non_positive_price"),
        ({"close": 0, "volume": None}, "non_positive_price"),
        ({"previous": -1}, "non_positive_price"),
        ({"volume": -1}, "negative_amount"),
        ({"high": 80}, "high_below_low"),
        ({"close": 111}, "close_outside_range"),
        ({"close": 89, "high": None}, "close_outside_range"),
    ],
)
def test_a_bad_row_is_rejected_under_its_rule_and_its_neighbour_accepted(change, rule):
    verdict = judge({"date": date(2024, 7, 2)}, change)
    assert verdict.rejected.select("row", "rule").rows() == [(3, rule)]
    assert verdict.accepted["row"].to_list() == [2]


@pytest.mark.parametrize(
    "change",
    [
        {"high": None, "low": None, "volume": None},
        {"high": 0, "low": 0, "volume": 0},
        {"previous": 0},
        {"date": CHRISTMAS},
        {"date": CHRISTMAS, "volume": 0, "dividend": 5},
    ],
)
def test_missing_figures_idle_days_and_trades_on_a_holiday_are_accepted(change):
    assert judge(change).accepted.height == 1


def test_rows_of_zeros_and_idle_holidays_are_placeholders():
    verdict = judge({"close": 0, "volume": 0}, {"date": CHRISTMAS, "volume": 0})
    assert (verdict.placeholders.height, verdict.accepted.height, verdict.rejected.height) == (
        2,
        0,
        0,
    )


def test_a_saturday_that_the_user_opens_is_accepted():
    assert judge(
        {"date": SATURDAY}, settings=Settings(exchange={"open": [SATURDAY]})
    ).accepted.height


def test_a_repeated_row_is_kept_once_and_conflicting_ones_not_at_all():
    other_day = {"date": date(2024, 7, 2)}
    verdict = judge({}, {}, other_day, other_day | {"close": 101})
    assert verdict.accepted["row"].to_list() == [2]
    assert verdict.rejected["rule"].to_list() == ["duplicate"] + ["conflicting_duplicate"] * 2


def test_a_rate_may_be_negative_and_dated_on_a_weekend_but_an_index_not():
    rows = [
        ("INFLATION", SATURDAY, -0.1, 2),
        ("IHSG", SATURDAY, 7e3, 3),
        ("USDIDR", SATURDAY, 0, 4),
    ]
    reading = Reading(Path("a.csv"), "", "other", factors=pl.DataFrame(rows, FACTORS, orient="row"))
    verdict = validate(Readings((reading,)), Settings())
    assert verdict.accepted["ticker"].to_list() == ["INFLATION"]
    assert verdict.rejected["rule"].to_list() == ["weekend", "non_positive_price"]
