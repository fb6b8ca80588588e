from datetime import UTC, date, datetime

import polars as pl
import pytest

from schemas.calendar import Calendar
from schemas.settings.exchange import ExchangeSettings


def test_the_calendar_has_exactly_the_weekdays_on_which_the_exchange_traded(data):
    traded = pl.read_parquet(data / "exchange.parquet", columns=["date"])["date"].unique()
    weekdays = sorted(day for day in traded if day.year >= 2020 and day.weekday() < 5)
    assert Calendar().trading_days(date(2020, 1, 1), weekdays[-1]) == weekdays


@pytest.mark.parametrize(
    ("now", "closed"),
    [
        (datetime(2024, 7, 3, 9, 14, tzinfo=UTC), date(2024, 7, 2)),
        (datetime(2024, 7, 3, 9, 15, tzinfo=UTC), date(2024, 7, 3)),
        (datetime(2024, 7, 3, 18, 0, tzinfo=UTC), date(2024, 7, 3)),
        (datetime(2024, 4, 15, 12, 0, tzinfo=UTC), date(2024, 4, 5)),
    ],
)
def test_a_day_is_closed_from_a_quarter_past_four_in_jakarta(now, closed):
    assert Calendar().last_closed_day(now) == closed


def test_the_eid_holidays_are_no_days_behind():
    assert Calendar().days_behind(date(2024, 4, 5), date(2024, 4, 16)) == 1
    assert Calendar().days_behind(date(2024, 4, 16), date(2024, 4, 5)) == 0
    assert Calendar().next_trading_day(date(2024, 4, 5)) == date(2024, 4, 16)


def test_users_override_days_and_weekday_trades_override_both():
    tuesday, christmas, saturday = date(2024, 7, 2), date(2024, 12, 25), date(2024, 7, 6)
    rules = ExchangeSettings(closed=[tuesday], open=[christmas])
    assert not Calendar.of(rules).is_trading_day(tuesday)
    assert Calendar.of(rules).is_trading_day(christmas)
    assert Calendar.of(rules, traded=[tuesday, saturday]).is_trading_day(tuesday)
    assert not Calendar.of(rules, traded=[tuesday, saturday]).is_trading_day(saturday)


def test_a_later_year_is_known_once_the_user_lists_its_holidays():
    assert not Calendar().knows(date(2040, 3, 1))
    assert Calendar.of(ExchangeSettings(closed=["2040-01-02"])).knows(date(2040, 3, 1))
