"""The period that a portfolio's page or report is about, and the usual choices of one."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from datetime import date, timedelta
from enum import StrEnum

from riskreports.view import DayView, NotFoundError
from schemas.calendar import Calendar
from schemas.errors import InputError

_DAY = timedelta(days=1)


class Usual(StrEnum):
    """A period that is counted back from a last day."""

    WEEK = "week"
    MONTH = "month"
    QUARTER = "quarter"
    YEAR = "year"
    LAST_MONTH = "last_month"
    LAST_QUARTER = "last_quarter"
    ONE_YEAR = "one_year"
    ALL = "all"


USUAL_NAMES = {
    Usual.WEEK: "Week to date",
    Usual.MONTH: "Month to date",
    Usual.QUARTER: "Quarter to date",
    Usual.YEAR: "Year to date",
    Usual.LAST_MONTH: "Last whole month",
    Usual.LAST_QUARTER: "Last whole quarter",
    Usual.ONE_YEAR: "One year",
    Usual.ALL: "Since the start",
}


@dataclass(frozen=True, kw_only=True)
class PeriodView(DayView):
    """A portfolio's view with a period, which includes the gains of its first and its last day.

    `first_day` and `last_day` are the portfolio's own trading days within the days asked for.
    """

    first_day: date
    last_day: date
    asked_from: date
    asked_to: date
    usual: Usual | None

    @property
    def day_before(self) -> date | None:
        """The close at which the period starts, or None if the portfolio starts within it."""
        place = self.days.index(self.first_day)
        return self.days[place - 1] if place else None

    @property
    def usual_choices(self) -> dict[Usual, str]:
        """The usual periods in which the portfolio has a day, with their names."""
        calendar = Calendar.of(self.settings.exchange)
        return {
            usual: name
            for usual, name in USUAL_NAMES.items()
            if usual_period(usual, self.as_of, self.days, calendar)[1] >= self.days[0]
        }


def period_view(
    view: DayView,
    first_day: date | None = None,
    last_day: date | None = None,
    usual: Usual = Usual.ONE_YEAR,
) -> PeriodView:
    """Add a period to a portfolio's view. Without a first day, it is `usual` up to the last day."""
    calendar = Calendar.of(view.settings.exchange)
    asked_from, asked_to = first_day, last_day or view.as_of
    if asked_from is None:
        asked_from, asked_to = usual_period(usual, asked_to, view.days, calendar)
    elif asked_from > asked_to and (last_day or asked_from <= view.days[-1]):
        raise InputError(
            f"The period's first day, {asked_from}, is after its last day, {asked_to}; "
            "change their order."
        )
    days = [day for day in view.days if asked_from <= day <= asked_to]
    if not days:
        raise _without_days(view, asked_from, asked_to)
    return PeriodView(
        **{each.name: getattr(view, each.name) for each in fields(DayView) if each.init},
        first_day=days[0],
        last_day=days[-1],
        asked_from=asked_from,
        asked_to=asked_to,
        usual=None if first_day or last_day else usual,
    )


def usual_period(
    usual: Usual, day: date, days: Sequence[date], calendar: Calendar
) -> tuple[date, date]:
    """Return the first and last date of a usual period, as seen from the close of `day`.

    A month or a quarter is whole from the close of its last trading day.
    """
    if usual in (Usual.LAST_MONTH, Usual.LAST_QUARTER):
        months = 1 if usual is Usual.LAST_MONTH else 3
        end = _start_of(calendar.next_trading_day(day), months) - _DAY
        return _start_of(end, months), end
    a_year_ago = date(day.year - 1, day.month, min(day.day, 28) if day.month == 2 else day.day)
    starts = {
        Usual.WEEK: day - day.weekday() * _DAY,
        Usual.MONTH: _start_of(day, 1),
        Usual.QUARTER: _start_of(day, 3),
        Usual.YEAR: _start_of(day, 12),
        Usual.ONE_YEAR: a_year_ago + _DAY,
        Usual.ALL: min(days[0], day),
    }
    return starts[usual], day


def _start_of(day: date, months: int) -> date:
    return date(day.year, day.month - (day.month - 1) % months, 1)


def _without_days(view: DayView, first: date, last: date) -> InputError:
    if view.days[0] <= first <= last <= view.days[-1] or (
        first <= last < first + 14 * _DAY
        and not Calendar.of(view.settings.exchange).trading_days(first, last)
    ):
        return InputError(f"There is no trading day from {first} to {last}; choose other days.")
    return NotFoundError(
        f"Portfolio {view.subject} has no figures from {first} to {last}. They run from "
        f"{view.days[0]} to {view.days[-1]}; choose days within those."
    )
