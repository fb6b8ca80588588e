import re
from dataclasses import replace
from datetime import date, datetime

import polars as pl
import pytest

from schemas.calendar import JAKARTA
from schemas.settings import load_settings
from schemas.settings.exchange import ExchangeSettings
from tasks.alerts.lower_limit import find_tighter_limit, tighter_limits
from tasks.alerts.watch import watch_of
from warehouse.health import read_health

WIDE = ExchangeSettings(lower_limits=ExchangeSettings().upper_limits)


def alerts_after(run, closes):
    """Three stocks close at Rp1,000, and then at `closes` on the first days of 2027."""
    rows = pl.DataFrame({"close": closes, "previous": [1000, *closes[:-1]]}).with_columns(
        date=pl.date(2027, 1, 4 + pl.int_range(pl.len()))
    )
    run.warehouse.execute(
        "DELETE FROM returns; INSERT INTO returns (ticker, date, log_return, close) "
        "SELECT ticker, date, ln(close / previous), close "
        "FROM given, (VALUES ('AAAA'), ('BBBB'), ('CCCC')) AS stocks (ticker)",
        given=rows,
    )
    return tighter_limits(replace(watch_of(run), last_day=date(2027, 1, 8)))


def test_prices_that_keep_stopping_at_7_percent_raise_an_alert_whose_cure_works(run):
    # 7% below 930 is 864.9, and the next tick up is 865.
    [alert] = alerts_after(run, [930, 865])
    assert "3 stocks have stopped 6 times at a fall of 7%" in alert.message

    entry = re.search(r"`(\{since.*\})`", alert.message)[1]
    text = run.home.settings_file.read_text()
    shown = re.search(r"(?s)# lower_limits = \[.*?\n# \]", text)[0]
    edited = re.sub(r'\{since = "2027.*\}', entry, re.sub("(?m)^# ", "", shown))
    run.home.settings_file.write_text(text.replace(shown, edited))
    run.settings = load_settings(run.home)
    assert run.settings.exchange.lower_limits[-1].values == (0.07,)
    assert alerts_after(run, [930, 865]) == []
    assert read_health(run.warehouse, run.settings).unconfirmed_rule is None


@pytest.mark.parametrize("closes", [[930], [930, 865, 700], [940, 900, 810], [750, 565]])
def test_one_day_or_a_deeper_fall_is_no_evidence(run, closes):
    assert alerts_after(run, closes) == []


@pytest.mark.parametrize(("month", "is_told"), [(11, False), (12, True)])
def test_the_limit_is_called_unconfirmed_once_forecasts_reach_it(run, month, is_told):
    health = read_health(run.warehouse, run.settings, datetime(2026, month, 18, tzinfo=JAKARTA))
    assert ("2027-01-01 is unconfirmed" in (health.unconfirmed_rule or "")) == is_told


@pytest.mark.parametrize(
    ("first", "last", "limit"),
    [
        (date(2021, 3, 1), date(2021, 3, 5), 0.07),
        (date(2023, 6, 5), date(2023, 6, 30), 0.15),
        (date(2024, 2, 1), date(2024, 2, 7), None),
        (date(2020, 1, 2), date(2020, 2, 28), None),
    ],
)
def test_the_exchanges_past_limits_are_found_in_its_prices(data, first, last, limit):
    falls = (
        pl.read_parquet(data / "exchange.parquet")
        .filter(pl.col("date").is_between(first, last), pl.col("volume") > 0, pl.col("low") > 0)
        .filter(pl.col("low") <= 0.97 * pl.col("previous"))
        .with_columns(is_ordinary=False)
    )
    found = find_tighter_limit(falls, WIDE)
    assert (found and found.limit) == limit
