"""A table of cells under its header, wherever in a file or sheet that header is."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import takewhile, zip_longest

import polars as pl

from marketfiles import size_limits
from marketfiles.cells import as_text, typed_column
from marketfiles.date_spellings import MONTHS
from marketfiles.reading import RefusalError
from marketfiles.series_names import is_series_heading

IsHeading = Callable[[str], bool]
"""Whether a cell is the name of a column that the caller knows."""

HEADER_SEARCH_ROWS = 50
FEWEST_MONTHS = 3
"""A row with so many names of months is a header."""

_DATE_LIKE = re.compile(r"\d{1,4}[-/. ]\w{1,9}[-/. ]\d{1,4}")

_FOOTER_WORD = re.compile(
    r"\W*((grand |sub ?)?total|jumlah|sum|average|avg|mean|rata|min(imum)?|ma(x|ks)(imum)?|highest"
    r"|lowest|tertinggi|terendah|source|sumber|notes?|catatan|keterangan|disclaimer|copyright"
    r"|generated|exported|downloaded|printed|diunduh|dicetak|page|halaman|end of)\b",
    re.IGNORECASE,
)


class NoTableError(RefusalError):
    """Nothing here looks like a header row."""

    def __init__(self) -> None:
        super().__init__(
            f"has no header row that names known columns in its first {HEADER_SEARCH_ROWS} rows; "
            "put one above the data"
        )


@dataclass(frozen=True)
class Header:
    """Rows `start` up to `stop`, from 0. A pandas export has up to three."""

    start: int
    stop: int
    score: int


@dataclass(frozen=True)
class Table:
    headings: tuple[tuple[str, ...], ...]
    """For each column, its cell in each row of the header."""
    columns: tuple[pl.Series, ...]
    rows: pl.Series
    container: str
    titles: tuple[str, ...] = ()
    footers: tuple[str, ...] = ()
    sheet: str | None = None
    ragged: frozenset[int] = frozenset()
    """The rows that have more or fewer cells than the header, so that they may be shifted."""

    @cached_property
    def height(self) -> int:
        return len(self.rows)

    def heading(self, column: int) -> str:
        return " ".join(filter(None, self.headings[column])) or f"column {column + 1}"

    def keep(self, wanted: pl.Series) -> "Table":
        columns = tuple(column.filter(wanted) for column in self.columns)
        return replace(self, columns=columns, rows=self.rows.filter(wanted))

    def cells(self, position: int) -> list[str]:
        return [as_text(column[position]) for column in self.columns]

    def text(self, positions: pl.Series, columns: Sequence[int]) -> pl.Series:
        """Some rows' own words, to show beside the reason for rejecting them."""
        chosen = pl.DataFrame({str(at): self.columns[at].gather(positions) for at in columns})
        joined = pl.concat_str(pl.all().cast(pl.String).fill_null(""), separator=" | ")
        return chosen.select(joined).to_series()


def find_header(head: Sequence[Sequence[str]], is_heading: IsHeading) -> Header | None:
    """The row that names most known columns, with the rows beside it that qualify those names."""

    def known(cell: str) -> bool:
        return is_heading(cell) or is_series_heading(cell)

    def qualifies(row: Sequence[str]) -> bool:
        first, *rest = row
        filled = [cell for cell in rest if cell]
        if any(cell[:1].isdigit() for cell in row):
            return False
        if not first or is_heading(first):
            return not filled or sum(map(known, filled)) >= max(
                len(filled) / 2, min(len(filled), 2)
            )
        return sum(map(known, row)) >= max(3, 0.75 * len(row))

    def completes(upper: Sequence[str], row: Sequence[str]) -> bool:
        """Tickers over fields or fields over tickers, rather than a title merged across them."""
        names = set(filter(known, upper))
        is_title = not any(upper[1:]) or (len(names) == 1 and not any(map(is_heading, names)))
        return not is_title and _holds_tickers(upper) != _holds_tickers(row)

    def rank(at: int) -> tuple[int, int, int]:
        # Of equals, take the row nearest above data, since the others are titles.
        below = head[at + 1] if at + 1 < len(head) else ()
        return scores[at], any(cell[:1].isdigit() for cell in below), -at

    def score(row: Sequence[str]) -> int:
        # A merged title repeats in each of its cells, and counts once.
        words = {cell for cell in row if cell and not cell[0].isdigit()}
        if _has_date(row):
            return sum(map(is_heading, words))
        return sum(map(known, words)) + _months_in(row)

    scores = [score(row) for row in head]
    if not any(scores):
        return None
    best = max(range(len(head)), key=rank)
    filled_rows = [at for at, row in enumerate(head) if any(row)]
    above = takewhile(
        lambda at: qualifies(head[at]) and completes(head[at], head[best]),
        reversed([at for at in filled_rows if at < best]),
    )
    below = takewhile(lambda at: qualifies(head[at]), (at for at in filled_rows if at > best))
    start, stop = min(above, default=best), max(below, default=best) + 1
    # Codes alone make a header only above dates, and never beside figures.
    is_above_dates = stop < len(head) and _has_date(head[stop])
    is_header = (
        any(is_heading(cell) for row in head[start:stop] for cell in row)
        or not head[best][0]
        or _months_in(head[best])
        or (is_above_dates and not any(cell[:1].isdigit() for cell in head[best]))
    )
    return Header(start, stop, scores[best]) if is_header else None


def _has_date(row: Sequence[str]) -> bool:
    return any(map(_DATE_LIKE.match, row))


def _months_in(row: Sequence[str]) -> int:
    count = len(MONTHS.keys() & map(str.lower, row))
    return count if count >= FEWEST_MONTHS else 0


def _holds_tickers(row: Sequence[str]) -> bool:
    filled = [cell for cell in row if cell]
    return sum(map(is_series_heading, filled)) >= len(filled) / 2


def headings_of(head: Sequence[Sequence[str]], header: Header) -> tuple[tuple[str, ...], ...]:
    return tuple(zip_longest(*filter(any, head[header.start : header.stop]), fillvalue=""))


def titles_of(head: Sequence[Sequence[str]], header: Header) -> tuple[str, ...]:
    return tuple(
        " ".join(dict.fromkeys(filter(None, row))) for row in head[: header.start] if any(row)
    )


def table_of_cells(
    rows: Sequence[Sequence[object]], is_heading: IsHeading, container: str
) -> Table:
    """From a rectangle of typed cells, as in a sheet."""
    size_limits.check_shape(len(rows), len(rows[0]) if rows else 0)
    head = [[as_text(cell) for cell in row] for row in rows[:HEADER_SEARCH_ROWS]]
    header = find_header(head, is_heading)
    if header is None:
        raise NoTableError
    body = rows[header.stop :]
    table = Table(
        headings=headings_of(head, header),
        columns=tuple(typed_column([row[at] for row in body]) for at in range(len(rows[0]))),
        rows=pl.int_range(header.stop + 1, len(rows) + 1, eager=True),
        container=container,
        titles=titles_of(head, header),
    )
    return only_data(table, is_heading)


def only_data(table: Table, is_heading: IsHeading) -> Table:
    """Without blank rows, repeats of the header and footers."""
    return _without_footers(_without_repeated_header(without_blank_rows(table), is_heading))


def without_blank_rows(table: Table) -> Table:
    if not all(column.has_nulls() for column in table.columns):
        return table
    cells = pl.DataFrame({str(at): column for at, column in enumerate(table.columns)})
    return table.keep(cells.select(pl.any_horizontal(pl.all().is_not_null())).to_series())


def _without_repeated_header(table: Table, is_heading: IsHeading) -> Table:
    """Files joined end to end repeat their header, and are one table only if it is the same."""
    named = [at for at, heading in enumerate(table.headings) if any(map(is_heading, heading))]
    if not named or table.columns[named[0]].dtype != pl.String:
        return table
    words = {cell for heading in table.headings for cell in heading if is_heading(cell)}
    suspects = table.columns[named[0]].is_in(list(words)).fill_null(False)
    if not suspects.any():
        return table
    repeats = []
    for position in suspects.arg_true():
        cells = table.cells(position)
        if all(not cell or cell in own for cell, own in zip(cells, table.headings, strict=True)):
            repeats.append(table.rows[position])
        elif sum(map(is_heading, cells)) > 1 or any(map(is_series_heading, cells)):
            raise RefusalError(
                "a second table with other columns starts here; give it a file of its own",
                table.rows[position],
            )
    return table.keep(~table.rows.is_in(repeats))


def _without_footers(table: Table) -> Table:
    footers: list[str] = []
    for position in reversed(range(max(table.height - HEADER_SEARCH_ROWS, 0), table.height)):
        filled = [cell for cell in table.cells(position) if cell]
        if not _is_footer(filled):
            break
        footers.insert(0, " ".join(filled))
    if not footers:
        return table
    data = pl.int_range(table.height, eager=True) < table.height - len(footers)
    return replace(table.keep(data), footers=tuple(footers))


def _is_footer(filled: Sequence[str]) -> bool:
    """A sum or a remark. A row that may be damaged data is none, and is rejected by number."""
    if not re.search(r"\w", "".join(filled)) or _FOOTER_WORD.match(filled[0]):
        return True
    return len(filled) == 1 and len(re.findall(r"[^\W\d]{2,}", filled[0])) >= 3
