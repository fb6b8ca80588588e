"""A column of dates, with day and month told apart from the whole column."""

import datetime as dt
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from statistics import median

import polars as pl

from marketfiles.cells import as_text, tidy
from marketfiles.date_spellings import MONTHS, ORDERS, Spelling, spell
from marketfiles.reading import DateOrder, RefusalError

_ORDER_NAMES = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}
_ISO_DAYS = pl.when(pl.first().str.contains(r"^(19|20)..-..-..([T ]00:00:00)?$")).then(
    pl.first().str.head(10).str.to_date("%Y-%m-%d", strict=False, cache=False)
)
_JAKARTA_MIDNIGHT_IN_UTC = re.compile(r"17:00(:00(\.0+)?)? (z|utc|gmt|\+00:?00)")
_FRIDAY, _SUNDAY = 4, 6


@dataclass(frozen=True)
class Dates:
    days: pl.Series
    """Null where a cell is empty or no date."""
    style: str
    times: pl.Series | None = None
    months_only: bool = False


def read_dates(
    cells: pl.Series,
    rows: pl.Series,
    order: DateOrder | None,
    *,
    in_sequence: bool = True,
    has_figures: pl.Series | None = None,
) -> Dates:
    """Dates `in_sequence` lie close together, which can show their order. A list's do not.

    Swapped days and months are judged on the rows that `has_figures` marks, since a calendar
    that was filled in around them proves nothing.
    """
    if cells.dtype == pl.Date:
        return Dates(cells, "stored as dates")
    if cells.dtype == pl.String:
        iso = cells.to_frame().select(_ISO_DAYS).to_series()
        if iso.null_count() == cells.null_count():
            return Dates(iso, "year first")

    cells = tidy(cells) if cells.dtype == pl.String else cells
    firsts = cells.arg_unique().sort()
    firsts = firsts.filter(cells.gather(firsts).is_not_null())
    distinct = cells.gather(firsts)
    column = _Column([as_text(cell) for cell in distinct], rows.gather(firsts).to_list())
    order = _decide_order(column, order, in_sequence)
    days = [spelling.days[ORDERS.index(order)] for spelling in column.spellings]
    judged = distinct.is_in((cells if has_figures is None else cells.filter(has_figures)).implode())
    _refuse_half_converted(
        column, [day if j else None for day, j in zip(days, judged, strict=True)], in_sequence
    )
    _refuse_shifted_by_utc(column, days)

    def spread(values: Sequence[object], dtype: pl.DataType) -> pl.Series:
        return cells.replace_strict(distinct, pl.Series(values, dtype=dtype), default=None).cast(
            dtype
        )

    styles = dict.fromkeys(spelling.style for spelling in column.spellings if spelling.style)
    times = [spelling.time for spelling in column.spellings]
    months_only = list(styles) == ["month"]
    if not months_only:
        days = [
            None if s.style == "month" else d for s, d in zip(column.spellings, days, strict=True)
        ]
    return Dates(
        days=spread(days, pl.Date()),
        style=", ".join(_ORDER_NAMES[order] if each == "numeric" else each for each in styles),
        times=spread(times, pl.String()) if len(set(times)) > 1 else None,
        months_only=months_only,
    )


def holds_dates(cells: pl.Series, may_be_counts: bool = False) -> bool:
    """Judged by the first cells. A bare number may be anything, so only 20240816 is a sure date."""
    texts = [as_text(cell) for cell in cells.drop_nulls().head(20)]
    unsure = r"\d{1,6}([.,]\d+)?" if may_be_counts else r"(?!(19|20)\d{6}$)\d+([.,]\d+)?(e0)?"
    dates = [text for text in texts if not re.fullmatch(unsure, text) and spell(text).style]
    return len(dates) > 0.75 * len(texts)


def date_in_name(name: str, order: DateOrder | None) -> dt.date | None:
    """The one date in a file's name or title."""
    pattern = (
        r"(?<!\d)(\d{8}|\d{4}[-_. ]\d\d?[-_. ]\d\d?|\d\d?[-_./ ]\d\d?[-_./ ]\d{4}"
        r"|\d\d?[-_ ]?[a-z]{3,9}[-_ ]?\d{4}|[a-z]{3,9} \d\d?, \d{4})(?!\d)"
    )
    cells = pl.Series(re.findall(pattern, name.lower().replace("_", "-")), dtype=pl.String)
    days = read_dates(cells, pl.repeat(None, len(cells), eager=True), order).days.drop_nulls()
    return days.item(0) if days.n_unique() == 1 else None


def month_in_name(name: str) -> dt.date | None:
    """The first day of the one month in a name or title, such as "Haircut Desember 2023"."""
    words = re.findall(r"([a-z]{3,9})[-_ ]?(20\d\d)(?!\d)", name.lower())
    numbers = re.findall(r"(?<!\d)(20\d\d)[-_. ]?(0[1-9]|1[0-2])(?![-_. ]?\d)", name)
    months = {(int(year), MONTHS[word]) for word, year in words if word in MONTHS}
    months |= {(int(year), int(month)) for year, month in numbers}
    return dt.date(*months.pop(), 1) if len(months) == 1 else None


class _Column:
    """The distinct cells of a column in the order that they appear, each with its first row."""

    def __init__(self, texts: list[str], rows: list[int]) -> None:
        self.texts = texts
        self.rows = rows
        self.spellings: list[Spelling] = [spell(text) for text in texts]
        self.numeric = [at for at, each in enumerate(self.spellings) if each.style == "numeric"]

    def day(self, at: int, order: DateOrder) -> dt.date | None:
        return self.spellings[at].days[ORDERS.index(order)]

    def days(self, order: DateOrder) -> list[dt.date]:
        return [day for at in self.numeric if (day := self.day(at, order))]

    def only(self, order: DateOrder, other: DateOrder) -> list[int]:
        """The cells that are dates in one order and not in the other."""
        return [at for at in self.numeric if self.day(at, order) and not self.day(at, other)]


def _decide_order(column: _Column, given: DateOrder | None, in_sequence: bool) -> DateOrder:
    if not column.numeric:
        return given or "ymd"
    orders = [order for order in ORDERS if column.days(order)]
    most = max(len(column.days(order)) for order in orders)
    if in_sequence:
        # Read with the day for the year, daily rows would be a year apart.
        close = [order for order in orders if not _leaps_years(column.days(order))]
        orders = close if any(len(column.days(order)) > most / 2 for order in close) else orders
    best = max(orders, key=lambda order: len(column.days(order)))
    if given is not None:
        if len(column.days(given)) < len(column.days(best)):
            at = column.only(best, given)[0]
            raise RefusalError(
                f'"{column.texts[at]}" is not {_ORDER_NAMES[given]}, as --date-order says',
                column.rows[at],
            )
        return given
    for other in orders:
        if against := column.only(other, best):
            at, example = against[0], column.only(best, other)[0]
            raise RefusalError(
                f'"{column.texts[at]}" is {_ORDER_NAMES[other]}, but "{column.texts[example]}" in '
                f"row {column.rows[example]} is {_ORDER_NAMES[best]}; "
                "mend one, or pass --date-order",
                column.rows[at],
            )
    tied = [order for order in orders if len(column.days(order)) == len(column.days(best))]
    monthly = [order for order in tied if _steps_through_months(column.days(order))]
    if len(monthly) == 1 and in_sequence:
        return monthly[0]
    for at in column.numeric:
        meanings = {day: order for order in tied if (day := column.day(at, order))}
        if len(meanings) > 1:
            days = " or ".join(f"{day.day} {day:%B %Y}" for day in meanings)
            raise RefusalError(
                f'"{column.texts[at]}" could be {days}; '
                f"pass --date-order {' or '.join(meanings.values())}",
                column.rows[at],
            )
    return best


def _leaps_years(days: Sequence[dt.date]) -> bool:
    return len(days) > 2 and median(abs((b - a).days) for a, b in pairwise(days)) > 360


def _steps_through_months(days: Sequence[dt.date]) -> bool:
    """The first of each month across a new year, which the other order would make a few
    days of one January and a few of the next."""
    months = sorted({day.year * 12 + day.month for day in days})
    return (
        all(day.day == 1 for day in days)
        and len({day.year for day in days}) > 1
        and all(b - a == 1 for a, b in pairwise(months))
    )


def _refuse_half_converted(
    column: _Column, days: Sequence[dt.date | None], in_sequence: bool
) -> None:
    """Excel turns 03/04 into a date in its own order, and leaves 13/04 as text when that fails."""
    dated = [(at, day) for at, day in enumerate(days) if day]
    converted = {at for at, _ in dated} - set(column.numeric)
    # A few dates may have been typed in afterwards.
    strays = sum((day.day <= 12) != (at in converted) for at, day in dated)
    allowed = min(len(dated) / 4, max(2, len(dated) / 10)) if in_sequence else 0
    if not column.numeric or not converted or strays > allowed:
        return
    converted = {at for at, day in dated if at in converted and day.day <= 12}
    swapped = [d.replace(month=d.day, day=d.month) if at in converted else d for at, d in dated]
    read = [day for _, day in dated]
    if _distance(swapped) < _distance(read) if in_sequence else swapped != read:
        at = next(at for at, day in dated if at in converted and day.day != day.month)
        raise _swap(column.texts[at], column.rows[at])


def refuse_swapped_days(days: pl.Series, rows: pl.Series) -> None:
    """Refuse dates that are out of order, but fall into order once day and month change places.

    That is what remains of Excel's mistake when the whole column was turned into dates afterwards.
    """
    if days.is_sorted() or days.is_sorted(descending=True):
        return
    firsts = days.arg_unique().sort()
    firsts = firsts.filter(days.gather(firsts).is_not_null())
    read: list[dt.date] = days.gather(firsts).to_list()
    swapped = [day.replace(month=day.day, day=day.month) if day.day <= 12 else day for day in read]
    moved = [at for at, day in enumerate(read) if day != swapped[at]]
    if 3 <= len(moved) < len(read) and _distance(swapped) < _distance(read) / 3:
        raise _swap(str(read[moved[0]]), rows[firsts[moved[0]]])


def _swap(cell: str, row: int) -> RefusalError:
    return RefusalError(
        f'"{cell}" has day and month swapped, as Excel does to the dates up to the '
        "12th when it expects the other order; use the file as it was downloaded",
        row,
    )


def _distance(days: Sequence[dt.date]) -> int:
    return sum(abs((b - a).days) for a, b in pairwise(days))


def _refuse_shifted_by_utc(column: _Column, days: Sequence[dt.date | None]) -> None:
    """A stamp never moves the day, so stamps that have already moved it cannot be taken."""
    weekdays = {day.weekday() for day in days if day}
    times = (spelling.time for spelling in column.spellings if spelling.style)
    if (
        _SUNDAY in weekdays
        and _FRIDAY not in weekdays
        and all(map(_JAKARTA_MIDNIGHT_IN_UTC.fullmatch, times))
    ):
        raise RefusalError(
            f'"{column.texts[0]}" is the next day\'s midnight in Jakarta, so the weeks run from '
            "Sunday to Thursday; export the dates in Jakarta time",
            column.rows[0],
        )
