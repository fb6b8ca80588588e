from datetime import date

import numpy as np
import polars as pl
import pytest

from schemas.errors import InputError
from schemas.exchange import lower_limit, tick_size, upper_limit
from schemas.settings import load_settings


def test_ticks_and_upper_limits_change_at_the_published_prices():
    prices = [199, 200, 499, 500, 1999, 2000, 4999, 5000]
    assert tick_size(prices).tolist() == [1, 2, 2, 5, 5, 10, 10, 25]
    assert upper_limit([200, 202, 5000, 5025]).tolist() == [0.35, 0.25, 0.25, 0.20]


def test_the_lower_limit_is_that_of_the_day():
    days = np.array(["2020-03-09", "2020-03-10", "2020-03-13", "2023-06-05", "2024-01-02"], "M8[D]")
    assert lower_limit(np.full(5, 1000), days).tolist() == [0.25, 0.10, 0.07, 0.15, 0.25]


def test_one_tick_is_always_within_the_limits():
    assert upper_limit(1) == 1
    assert lower_limit(2) == 0.5


def test_real_closes_lie_on_the_ticks(data):
    closes = pl.read_csv(data / "lq45" / "ANTM.csv")["close"].to_numpy()
    assert (closes % tick_size(closes) == 0).all()


def test_a_rule_in_the_settings_holds_from_its_day(home):
    home.settings_file.write_text(
        "[exchange]\n"
        "ticks = [{since = 2030-01-01, values = [5]}, {since = 2000-01-01, values = [1]}]"
    )
    rules = load_settings(home).exchange
    assert tick_size(900, date(2029, 12, 31), rules) == 1
    assert tick_size(900, date(2030, 1, 1), rules) == 5


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        ("lower_limits = [{since = 2030-01-01, values = [15]}]", "fraction below 1"),
        ("ticks = [{since = 2030-01-01, prices = [0, 200], values = [1]}]", "one value for each"),
        ("open = [2030-01-02]\nclosed = [2030-01-02]", "both open and closed"),
    ],
)
def test_a_wrong_rule_is_explained(home, line, complaint):
    home.settings_file.write_text(f"[exchange]\n{line}")
    with pytest.raises(InputError, match=complaint):
        load_settings(home)
