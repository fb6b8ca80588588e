"""The columns of a list by their meanings, and their cells as tickers, dates and flags."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import date
from itertools import chain
from pathlib import Path

import polars as pl

from marketfiles.cells import tidy
from marketfiles.columns import describe_columns, list_headings
from marketfiles.dates import date_in_name, holds_dates, month_in_name, read_dates
from marketfiles.headings import end_of_period, list_meaning_of
from marketfiles.identity import check_ticker_option, read_tickers, sole_series
from marketfiles.reading import Reading, ReadOptions, RefusalError
from marketfiles.rejections import Fault, find_causes, refuse_if_mostly_unparsed, unparsed_rows
from marketfiles.series_names import is_series_heading, series_of_cell
from marketfiles.table import Table

_OF_PRICES = ("open", "high", "low", "close", "adj_close", "previous", "volume", "lots", "sell")
_ONLY_ONE = ("ticker", "new_ticker", "ex_date", "cum_date", "dividend", "ratio", "haircut")
_EXCELS_DAYS = (32_874, 51_501)  # 1990 to 2040, as Excel numbers them
_STILL_OPEN = r"(?i)^(now|present|current|ongoing|open|sekarang|saat ini|masih.*|9999-12-31.*)$"
_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "ya", "benar", "1", "1.0", "x", "syariah"), True),
    **dict.fromkeys(("false", "no", "n", "tidak", "salah", "0", "0.0", "non syariah"), False),
}


def find_fields(table: Table) -> dict[str, int]:
    """The column for each meaning. Any column that a table of prices has counts as `price`."""
    candidates: dict[str, list[tuple[int, int]]] = {}
    for at, heading in enumerate(table.headings):
        found = next(filter(None, map(list_meaning_of, reversed(heading))), None)
        if found := found or _without_a_meaning(heading[-1], table.columns[at]):
            meaning, rank = found
            candidates.setdefault(_by_cells(meaning, table.columns[at]), []).append((rank, at))
    places = {meaning: min(columns)[1] for meaning, columns in candidates.items()}
    if "price" not in places:
        for meaning in _ONLY_ONE:
            _refuse_rivals(table, meaning, sorted(candidates.get(meaning, ())))
    if "old_ticker" in places:
        places["ticker"] = places.pop("old_ticker")
    return {meaning: at for meaning, at in places.items() if meaning}


def _without_a_meaning(heading: str, cells: pl.Series) -> tuple[str, int] | None:
    """pandas leaves its dates unnamed, and a stock's code heads its prices."""
    if not heading:
        return ("date", 9) if holds_dates(cells) else None
    if (end := end_of_period(heading)) and _holds_days(cells):
        return end, 9
    if is_series_heading(heading) and not holds_dates(cells):
        return ("price", 0) if tidy(cells.head(20)).str.contains(r"^\d").any() else None
    return None


def _holds_days(cells: pl.Series) -> bool:
    """Whether a column holds dates, beside the marks of a period that has not ended."""
    filled = tidy(cells.drop_nulls().head(2000))
    filled = filled.filter(~filled.str.contains(_STILL_OPEN))
    numbers = filled.cast(pl.Float64, strict=False)
    are_serials = len(filled) > 0 and numbers.is_between(*_EXCELS_DAYS).all(ignore_nulls=False)
    return bool(are_serials) or holds_dates(filled)


def _by_cells(meaning: str, cells: pl.Series) -> str:
    """Some headings mean one thing above codes, and another above numbers or dates."""
    if meaning in _OF_PRICES:
        return "price"
    if meaning == "last_trading_date":
        return "date"
    above_codes, otherwise = {
        "old": ("old_ticker", "old_shares"),
        "new": ("new_ticker", "new_shares"),
        "from": ("old_ticker", "first_date"),
        "to": ("new_ticker", "last_date"),
        "index": ("index", ""),
    }.get(meaning, (meaning, meaning))
    if above_codes == otherwise:
        return meaning
    first = next(iter(tidy(cells.head(50)).drop_nulls()), "")
    is_code = first[:1].isalpha() if meaning == "index" else series_of_cell(first)
    return above_codes if is_code else otherwise


def _refuse_rivals(table: Table, meaning: str, columns: list[tuple[int, int]]) -> None:
    rivals = [at for rank, at in columns if rank == columns[0][0]]
    if any(not table.columns[at].equals(table.columns[rivals[0]]) for at in rivals):
        raise RefusalError(
            f"has several columns for the {meaning.replace('_', ' ')} "
            f"({list_headings(table, rivals)}); rename or remove all but one"
        )


@dataclass
class Fields:
    """Reads a list column by column. It remembers which were read, and the cells that failed."""

    path: Path
    table: Table
    places: Mapping[str, int]
    options: ReadOptions
    used: dict[str, int] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)
    recognised: dict[str, str] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)

    def has(self, *meanings: str) -> bool:
        """Whether there is a column for any of them."""
        return any(meaning in self.places for meaning in meanings)

    def names(self) -> tuple[str, ...]:
        """The words around the table, which may say what it holds."""
        return (*self.table.titles, self.table.sheet or "", self.path.stem)

    def cells(self, meaning: str) -> pl.Series:
        if meaning not in self.places:
            return pl.repeat(None, self.table.height, dtype=pl.String, eager=True)
        self.used[meaning] = self.places[meaning]
        return self.table.columns[self.places[meaning]]

    def text(self, meaning: str) -> pl.Series:
        return tidy(self.cells(meaning)).str.replace_all(r"\s+", " ")

    def reject(self, rule: str, meaning: str, rows: pl.Series) -> None:
        if meaning in self.places and rows.any():
            self.faults.append(Fault(rule, self.places[meaning], rows.fill_null(False)))

    def tickers(self, meaning: str = "ticker", optional: bool = False) -> pl.Series:
        """Without such a column the file is of one stock, named as in a file of prices."""
        if meaning not in self.places:
            name, origin = sole_series(self.path, self.table, self.options, official=False)
            self.recognised["Series"] = f"{name}, from {origin}"
            return pl.repeat(name, self.table.height, eager=True)
        cells = self.text(meaning)
        tickers = read_tickers(cells, self.options.factors)
        is_needed = cells.is_not_null() | (not optional)
        self.reject("unreadable_ticker", meaning, tickers.is_null() & is_needed)
        return tickers

    def own_tickers(self) -> pl.Series:
        """As `tickers`, for a list in which --ticker can only mean the stock."""
        tickers = self.tickers()
        check_ticker_option(self.options, set(tickers))
        return tickers

    def dates(self, *meanings: str) -> list[pl.Series]:
        """The columns together show the order of day and month."""
        columns, height = [self.text(meaning) for meaning in meanings], self.table.height
        if "last_date" in meanings:
            ends = columns[at := meanings.index("last_date")]
            columns[at] = ends.set(ends.str.contains(_STILL_OPEN).fill_null(False), None)
        rows = pl.concat([self.table.rows] * len(columns))
        dates = read_dates(pl.concat(columns), rows, self.options.date_order, in_sequence=False)
        if dates.months_only:
            raise RefusalError("gives months where days are needed; write each date in full")
        if dates.days.count():
            self.recognised["Dates"] = dates.style
        parts = [dates.days.slice(at * height, height) for at in range(len(columns))]
        for meaning, cells, days in zip(meanings, columns, parts, strict=True):
            self.reject("unreadable_date", meaning, days.is_null() & cells.is_not_null())
        return parts

    def start(self) -> str:
        """The meaning of the column that says from which day a row holds."""
        return "first_date" if self.has("first_date") else "date"

    def period(self, *others: str, is_dated_by_name: bool) -> list[pl.Series]:
        """Each row's first day, last day and `others`. --date or a name may give the first."""
        first, last, *rest = self.dates(self.start(), "last_date", *others)
        if self.start() == "date":
            self.reject("unreadable_date", "date", first.is_null())
        if not self.has(self.start()):
            day = self.options.date or (self._day_in_names() if is_dated_by_name else None)
            first = first.fill_null(day) if day else first
        self.reject("ends_before_it_starts", "last_date", last < first)
        return [first, last, *rest]

    def _day_in_names(self) -> date | None:
        days = (date_in_name(name, self.options.date_order) for name in self.names())
        months = map(month_in_name, self.names())
        if day := next(filter(None, chain(days, months)), None):
            self.notes.append(f"By its name or title, it applies from {day}; if not, pass --date.")
        return day

    def unused_dates(self) -> list[int]:
        """The columns of dates that nothing has read, and that repeat no column that was read."""
        columns, used = self.table.columns, set(self.used.values())
        return [
            at
            for at, cells in enumerate(columns)
            if not any(cells.equals(columns[other]) for other in used) and _holds_days(cells)
        ]

    def flags(self, meaning: str) -> pl.Series:
        cells = self.text(meaning).str.to_lowercase().str.replace("-", " ")
        flags = cells.replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
        self.reject("unreadable_flag", meaning, flags.is_null() & cells.is_not_null())
        return flags

    def sort_rows(self, frame: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The sound rows of a frame that has `ticker` and `date`, and the others as UNPARSED."""
        causes = find_causes(self.table, self.faults)
        frame = frame.with_columns(*causes, row=self.table.rows).with_row_index("position")
        unparsed = unparsed_rows(self.table, frame, range(len(self.table.columns)))
        sound = frame.filter(pl.col("rule").is_null())
        unreadable = unparsed.filter(pl.col("rule").str.contains("^unreadable|^ragged"))
        refuse_if_mostly_unparsed(unreadable, frame.height - unreadable.height)
        return sound, unparsed

    def reading(self, layout: str, unparsed: pl.DataFrame) -> Reading:
        table = self.table
        unused = [
            at for at, h in enumerate(table.headings) if any(h) and at not in self.used.values()
        ]
        if dates := self.unused_dates():
            self.notes.append(
                f"These columns of dates are not used: {list_headings(table, dates)}."
            )
        return Reading(
            path=self.path,
            layout=layout,
            kind="other",
            unparsed=unparsed,
            recognised=(
                ("Columns", describe_columns(table, self.used)),
                ("Ignored", list_headings(table, unused)),
                *self.recognised.items(),
            ),
            notes=tuple(self.notes),
        )


def refuse_daily_rows(rows: pl.DataFrame) -> None:
    """These are likelier prices under an unknown heading. The columns beside `date` group them."""
    groups = rows.drop("date").columns
    gaps = rows.sort("date").select(pl.col("date").diff().over(groups))["date"]
    days = gaps.drop_nulls().dt.total_days()
    if len(days) >= 4 and days.is_between(1, 7).sum() > len(days) / 2:
        raise RefusalError(
            "has a row every few days for each stock, but no column known to hold the close; "
            "pass --close-column"
        )
