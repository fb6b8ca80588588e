from datetime import date

import numpy as np
import polars as pl
import pytest

from schemas.errors import InputError
from schemas.exchange import price_limits, tick_size
from schemas.settings import load_settings


def test_ticks_change_at_the_published_prices():
    prices = [199, 200, 499, 500, 1999, 2000, 4999, 5000]
    assert tick_size(prices).tolist() == [1, 2, 2, 5, 5, 10, 10, 25]


@pytest.mark.parametrize(
    ("day", "previous", "special", "limits"),
    [
        ("2016-03-01", 1000, False, (900, 1250)),
        ("2020-03-09", 200, False, (130, 270)),
        ("2020-03-09", 202, False, (152, 252)),
        ("2020-03-09", 5025, False, (4020, 6025)),
        ("2020-03-10", 1000, False, (900, 1250)),
        ("2020-03-13", 1010, False, (940, 1260)),
        ("2023-06-05", 1000, False, (850, 1250)),
        ("2023-09-04", 1000, False, (750, 1250)),
        ("2025-04-08", 55, False, (50, 74)),
        ("2025-04-08", 50, False, (50, 67)),
        ("2025-04-08", 50, True, (45, 55)),
        ("2025-04-08", 50, None, (45, 67)),
        ("2025-04-08", 30, False, (27, 33)),
        ("2025-04-08", 7, True, (6, 8)),
        ("2025-04-08", 1, True, (1, 2)),
        ("2026-09-28", 50, False, (43, 67)),
        ("2026-09-28", 10, False, (9, 11)),
        ("2026-10-20", 12, False, (11, 16)),
        ("2026-10-20", 1000, False, (930, 1250)),
        ("2026-10-20", 1000, True, (900, 1100)),
        ("2026-10-20", 1000, np.nan, (900, 1250)),
        ("2027-01-04", 100, False, (65, 135)),
        ("2027-01-04", 9, False, (8, 10)),
    ],
)
def test_the_limits_are_those_of_the_day_and_the_board(day, previous, special, limits):
    assert price_limits(previous, np.datetime64(day), special=special) == limits


@pytest.mark.parametrize(
    ("evening", "day", "lowest"),
    [("2025-03-27", "2025-04-08", 750), ("2026-12-30", "2027-01-04", 750)],
)
def test_an_evening_foresees_a_wider_limit_but_not_a_tighter(evening, day, lowest):
    assert price_limits(1000, np.datetime64(day), known_on=np.datetime64(evening)).lowest == lowest


def test_days_and_stocks_broadcast():
    days = np.array([["2022-01-03"], ["2024-01-02"]], "M8[D]")
    lowest, _ = price_limits([[100, 100, np.nan]] * 2, days, special=[False, True, False])
    np.testing.assert_array_equal(lowest, [[93, 90, np.nan], [65, 90, np.nan]])


def test_real_prices_reach_the_limits_and_hardly_ever_pass_them(data):
    rows = pl.read_parquet(data / "exchange.parquet").filter(
        pl.col("volume") > 0, pl.col("date") >= date(2020, 3, 13)
    )
    previous, days, close = (rows[name].to_numpy() for name in ("previous", "date", "close"))
    lowest, highest = price_limits(previous, days, special=None)
    assert np.mean((close < lowest) | (close > highest)) < 1e-4
    assert np.sum((close == price_limits(previous, days).lowest) & (close < previous)) > 30_000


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
