"""The exchange's trading days, and the time in Jakarta."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta, timezone
from functools import cache, cached_property

from schemas.settings.exchange import ExchangeSettings

JAKARTA = timezone(timedelta(hours=7), "WIB")
CLOSE = time(16, 15)
"""The end of post-trading, after which the day's prices are final."""

ANNOUNCED_YEARS = range(2020, 2028)
"""The years for which `holidays` has the exchange's own announcements. Later ones are estimates."""


def jakarta_now() -> datetime:
    return datetime.now(JAKARTA)


@cache
def _holidays() -> frozenset[date]:
    from holidays import financial_holidays

    last_year = max(ANNOUNCED_YEARS[-1], jakarta_now().year + 1)
    return frozenset(financial_holidays("XIDX", years=range(ANNOUNCED_YEARS[0], last_year + 1)))


@dataclass(frozen=True)
class Calendar:
    """Weekdays that are not holidays, with the days in `opened` and without those in `closed`."""

    opened: frozenset[date] = frozenset()
    closed: frozenset[date] = frozenset()

    @classmethod
    def of(cls, rules: ExchangeSettings, traded: Iterable[date] = ()) -> Calendar:
        """The user's calendar. Trades on a weekday outrank it, because it may be out of date."""
        weekdays = (day for day in traded if day.weekday() < 5)
        return cls(frozenset((*rules.open, *weekdays)), frozenset(rules.closed))

    @cached_property
    def holidays(self) -> frozenset[date]:
        return (_holidays() | self.closed) - self.opened

    def knows(self, day: date) -> bool:
        """Whether that year's holidays were announced, or entered by the user."""
        return day.year in ANNOUNCED_YEARS or any(off.year == day.year for off in self.closed)

    def is_trading_day(self, day: date) -> bool:
        return day in self.opened or (day.weekday() < 5 and day not in self.holidays)

    def next_trading_day(self, day: date) -> date:
        return self._step(day, timedelta(days=1))

    def previous_trading_day(self, day: date) -> date:
        return self._step(day, timedelta(days=-1))

    def trading_days(self, first: date, last: date) -> list[date]:
        """From `first` to `last`, both included."""
        days = (first + timedelta(days=offset) for offset in range((last - first).days + 1))
        return [day for day in days if self.is_trading_day(day)]

    def days_behind(self, day: date, later: date) -> int:
        """The number of trading days after `day`, up to and including `later`."""
        return len(self.trading_days(day + timedelta(days=1), later))

    def last_closed_day(self, now: datetime | None = None) -> date:
        """The newest trading day whose prices are final. `now` carries its time zone."""
        local = (now or jakarta_now()).astimezone(JAKARTA)
        if local.time() >= CLOSE and self.is_trading_day(local.date()):
            return local.date()
        return self.previous_trading_day(local.date())

    def _step(self, day: date, step: timedelta) -> date:
        day += step
        while not self.is_trading_day(day):
            day += step
        return day
