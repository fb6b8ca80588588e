"""Counts each day's faults, so that Great Expectations gets a small table however large ours."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from schemas.calendar import Calendar
from schemas.exchange import SPECIAL_BOARDS, price_limits
from tasks.run import Run
from warehouse.connection import sql_file

FAULTS = pl.Schema({"rule": pl.String, "date": pl.Date, "count": pl.Int64, "example": pl.String})
Fault = tuple[str, date, int, str | None]

RESTING_PRICE = 50
"""For years the lowest price, at which many stocks stood still."""

LEAST_JUMP = 0.05
"""No daily limit has been tighter, so smaller moves are not looked at."""

LIMIT_SLACK = 0.005
"""For rounding in adjusted prices."""


def find_faults(run: Run, since: date, newest: date, due: date) -> pl.DataFrame:
    """The faults from `since` on. Prices end on `newest`, and should end on `due`."""
    calendar = Calendar.of(run.settings.exchange)
    counted = run.warehouse.frame(
        sql_file(__file__, "faults"),
        since=since,
        newest=newest,
        until=run.as_of or date.max,
        holidays=sorted(calendar.holidays),
        floor=RESTING_PRICE,
    )
    listed = [
        *_calendar_faults(run, calendar, since, newest, due),
        *_missing_stocks(run, calendar, newest),
    ]
    parts = counted, _jumps(run, since, newest), pl.DataFrame(listed, FAULTS, orient="row")
    return pl.concat(part.cast(FAULTS) for part in parts)


def _calendar_faults(
    run: Run, calendar: Calendar, since: date, newest: date, due: date
) -> Iterator[Fault]:
    yield "freshness", newest, calendar.days_behind(newest, due), None
    if not calendar.knows(newest):
        yield "calendar", newest, 1, None
    days = set(run.warehouse.frame("SELECT DISTINCT date FROM prices")["date"])
    for day in calendar.trading_days(max(since, min(days)), newest):
        if day not in days and calendar.knows(day):
            yield "missing_days", day, 1, None


def _jumps(run: Run, since: date, newest: date) -> pl.DataFrame:
    moves = run.warehouse.frame(
        sql_file(__file__, "large_moves"),
        since=since,
        newest=newest,
        least=LEAST_JUMP,
        special=list(SPECIAL_BOARDS),
    )
    previous, close, days, special = (
        moves[name].to_numpy() for name in ("previous", "close", "date", "special")
    )
    lowest, highest = price_limits(previous, days, run.settings.exchange, special)
    slack = LIMIT_SLACK * previous
    return (
        moves.filter((close < lowest - slack) | (close > highest + slack))
        .group_by("date")
        .agg(count=pl.len(), example=pl.min("ticker"))
        .select(pl.lit("jumps").alias("rule"), pl.all())
    )


@dataclass(frozen=True)
class _Day:
    """The stocks that have a price, by the kinds of source that gave one."""

    date: date
    stocks: dict[str, set[str]]

    @property
    def all_stocks(self) -> set[str]:
        return set().union(*self.stocks.values())

    def falls_short_of(self, before: "_Day", share: float) -> bool:
        """A feed that delivers its own stocks is not short because another feed is merely late."""

        def lacks(expected: set[str]) -> bool:
            return len(expected - self.all_stocks) >= max(2, share * len(expected))

        return lacks(before.all_stocks) and any(
            kind not in before.stocks or lacks(before.stocks[kind]) for kind in self.stocks
        )


def _missing_stocks(run: Run, calendar: Calendar, newest: date) -> list[Fault]:
    """The newest days, if each falls short of the last full one. A later full day ends the stop."""
    settings = run.settings.data
    rows = run.warehouse.frame(
        sql_file(__file__, "newest_days"),
        newest=newest,
        days=settings.blocking_days + 1,
        holidays=sorted(calendar.holidays),
    )
    days = [
        _Day(day, {kind: set(stocks) for kind, stocks in kinds.select("kind", "stocks").rows()})
        for (day,), kinds in rows.group_by("date", maintain_order=True)
    ]
    short: list[Fault] = []
    for position, day in enumerate(days[1:]):
        full = days[position - len(short)]
        if day.falls_short_of(full, settings.blocking_share):
            missing = full.all_stocks - day.all_stocks
            short.append(("missing_stocks", day.date, len(missing), min(missing)))
        else:
            short.clear()
    return short
