"""What each column of a table holds, and for which series."""

import re
from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from marketfiles.cells import as_text
from marketfiles.date_spellings import spell
from marketfiles.dates import holds_dates
from marketfiles.headings import list_meaning_of, meaning_of, plain
from marketfiles.reading import ReadOptions, RefusalError
from marketfiles.series_names import series_of_cell, series_of_heading
from marketfiles.table import Table
from schemas.indices import INDICES
from schemas.quotes import DETAILS

FIGURES = (
    *("open", "high", "low", "close", "adj_close", "previous"),
    *("volume", "lots", "value", "dividend", "split", "sell", "buy"),
    *DETAILS,
)
# A fifth letter marks preferred or multiple-voting shares.
_LISTED_CODE = re.compile("[A-Z]{4}[PM]?")
_OF_TIME = re.compile(r"(?i)date|time|epoch|tanggal|tgl|waktu|(?<![a-z])(dt|ts|t)(?![a-z])")
_INDEX_HEADINGS = ("", "index", "unnamed0", "indexlevel0", "price", "ticker")


@dataclass(frozen=True)
class Columns:
    keys: Mapping[str, int]
    """The columns that describe a whole row, by meaning: date, ticker, name..."""
    figures: Mapping[str | None, Mapping[str, int]]
    """The columns of figures by meaning, under the series that heads them, or under None."""


@dataclass(frozen=True)
class _Label:
    meaning: str | None = None
    rank: int = 0
    series: str | None = None


@lru_cache(maxsize=20_000)
def is_heading(cell: str) -> bool:
    if len(cell) >= 80:
        return False
    in_a_list = list_meaning_of(cell)
    return _label(cell, frozenset()).meaning is not None or bool(in_a_list and not in_a_list[1])


def identify_columns(table: Table, options: ReadOptions) -> Columns:
    labels = list(_labels(table.headings, options.factors))
    if (index := _unnamed_dates(table, labels)) is not None:
        labels[index] = _Label("date")
    if (index := _index_names(table, labels)) is not None:
        labels[index] = _Label("index")
    if options.close_column is not None:
        chosen = _column_named(table, options.close_column)
        series = labels[chosen].series if labels[chosen].meaning else None
        # Other prices may be on another basis than the column chosen.
        kept = labels[chosen].meaning == "close"
        dropped = ("close",) if kept else ("close", "open", "high", "low", "previous", "adj_close")
        labels = [_Label() if x.meaning in (None, *dropped) else x for x in labels]
        labels[chosen] = _Label("close", series=series)
    elif not any(label.meaning in ("close", "adj_close", "ticker", "index") for label in labels):
        labels = _one_column_a_series(table, labels)

    groups: defaultdict[tuple[str | None, str], list[int]] = defaultdict(list)
    for at, label in enumerate(labels):
        if label.meaning:
            groups[label.series if label.meaning in FIGURES else None, label.meaning].append(at)
    keys: dict[str, int] = {}
    figures: defaultdict[str | None, dict[str, int]] = defaultdict(dict)
    for (series, meaning), candidates in groups.items():
        surest = min(labels[at].rank for at in candidates)
        at = _only(table, meaning, [at for at in candidates if labels[at].rank == surest])
        (figures[series] if meaning in FIGURES else keys)[meaning] = at
    if "date" not in keys and "time" in keys:
        keys["date"] = keys.pop("time")
    return Columns(keys, dict(figures))


@lru_cache(maxsize=20_000)
def _label(cell: str, factors: frozenset[str]) -> _Label:
    """One cell's meaning, series or both, as in Close_BBCA.JK and ('Close', 'BBCA.JK')."""
    if found := meaning_of(cell):
        return _Label(*found)
    if series := series_of_heading(cell, factors):
        return _Label(series=series)
    for gap in re.finditer(r"[\s_.,:/(-]+", cell[:80]):
        left, right = (part.strip("()'\" ") for part in (cell[: gap.start()], cell[gap.end() :]))
        for word, name in ((left, right), (right, left)):
            found = meaning_of(word)
            # Only in capitals, or "Close Diff" would name a stock.
            is_code = name.isupper() or name.lower().endswith(".jk")
            series = series_of_heading(name, factors) if found and is_code else None
            if found and found[0] in FIGURES and series:
                return _Label(*found, series)
    return _Label()


@lru_cache(maxsize=16)  # the files of a folder mostly share their header
def _labels(headings: Sequence[Sequence[str]], factors: frozenset[str]) -> Sequence[_Label]:
    labels = []
    above = [""] * (len(headings[0]) if headings else 0)
    for heading in headings:
        # A merged cell of an upper row is stored in its first column only.
        if any(heading[1:]):
            above = [cell or carried for cell, carried in zip(heading, above, strict=True)]
            heading = [above[0], *heading[1:]]
        own = [_label(cell, factors) for cell in heading]
        named = next((label for label in reversed(own) if label.meaning), _Label())
        series = next((label.series for label in own if label.series), None)
        if series is None and len(heading) > 1 and named.meaning in FIGURES:
            # The other row of the header can hold nothing but tickers.
            codes = (
                series_of_cell(cell) for cell in heading if cell.isupper() and not meaning_of(cell)
            )
            series = next(filter(None, codes), None)
        labels.append(_Label(named.meaning, named.rank, series))
    if len(above) > 1 and any(label.series for label in labels):
        # Figures of something unknown, such as ^GSPC, belong to none of the series.
        return [_Label() if x.meaning in FIGURES and not x.series else x for x in labels]
    return labels


def _one_column_a_series(table: Table, labels: Sequence[_Label]) -> list[_Label]:
    """Columns headed by a series alone hold its closes.

    Four bare letters may be any word, so they count only in the company of other tickers.
    """
    rest = {
        at: table.heading(at)
        for at, label in enumerate(labels)
        if not label.meaning and plain("".join(table.headings[at])) not in (*_INDEX_HEADINGS, "no")
    }
    series = {at: labels[at].series for at in rest if labels[at].series}
    bare = {at for at in series if len(rest[at]) == 4 and series[at] not in ("IHSG", *INDICES)}
    capitals = {at: name for at, name in rest.items() if _LISTED_CODE.fullmatch(name)}
    if len(series) > max(1, len(rest) / 2):
        series = capitals | series
    elif len(rest) > 1 or not capitals:
        series = {at: name for at, name in series.items() if at not in bare}
    return [
        _Label("close", series=series[at]) if at in series else label
        for at, label in enumerate(labels)
    ]


def _unnamed_dates(table: Table, labels: Sequence[_Label]) -> int | None:
    """pandas writes its index of dates first, under no name or under that of a header row.

    Failing that, it is the only column whose cells are dates.
    """
    if any(label.meaning in ("date", "last_trading_date") for label in labels):
        return None
    for at, heading in enumerate(table.headings):
        cells = [as_text(cell) for cell in table.columns[at].drop_nulls().head(20)]
        if cells and plain(heading[-1]) in _INDEX_HEADINGS:
            # Five or six digits alone are as likely a price or a row number as a date.
            dates = [cell for cell in cells if spell(cell).style and not _is_short_number(cell)]
            if len(dates) > len(cells) / 2:
                return at
    if any(label.meaning == "time" for label in labels):
        return None
    found = [
        at
        for at, label in enumerate(labels)
        if not label.meaning
        and not list_meaning_of(table.heading(at))
        and holds_dates(table.columns[at], bool(_OF_TIME.search(table.heading(at))))
    ]
    if not found or not all(table.columns[at].equals(table.columns[found[0]]) for at in found):
        return None
    # In one day's summary, dates that differ from stock to stock are about something else.
    tickers = [table.columns[at] for at, label in enumerate(labels) if label.meaning == "ticker"]
    is_summary = tickers and tickers[0].n_unique() == table.height
    return None if is_summary and table.columns[found[0]].n_unique() > 1 else found[0]


def _index_names(table: Table, labels: Sequence[_Label]) -> int | None:
    """The column that names the indices in a summary of them."""
    if any(label.meaning == "ticker" for label in labels):
        return None
    for at, heading in enumerate(table.headings):
        if (found := list_meaning_of(heading[-1])) and found[0] == "index":
            names = (series_of_cell(as_text(cell)) for cell in table.columns[at].head(20))
            if any(name == "IHSG" or name in INDICES for name in names):
                return at
    return None


def _is_short_number(cell: str) -> bool:
    return re.fullmatch(r"\d{1,6}([.,]\d+)?", cell) is not None


def _column_named(table: Table, name: str) -> int:
    width = len(table.headings)
    found = [at for at in range(width) if table.heading(at).lower() == name.strip().lower()]
    if len(found) == 1:
        return found[0]
    if name.isdigit() and 1 <= int(name) <= width:
        return int(name) - 1
    raise RefusalError(
        f'has {"several columns" if found else "no column"} "{name}"; --close-column takes a '
        f"position from 1 to {width}, or one of: {list_headings(table, range(width))}"
    )


def _only(table: Table, meaning: str, candidates: Sequence[int]) -> int:
    first, *others = candidates
    if all(table.columns[at].equals(table.columns[first]) for at in others):
        return first
    if meaning in DETAILS or meaning not in (*FIGURES, "date", "ticker"):
        return first
    cure = "pass --close-column" if meaning == "close" else "rename or remove all but one"
    places = " and ".join(f'{at + 1} ("{table.heading(at)}")' for at in candidates)
    raise RefusalError(f"columns {places} could each be the {meaning}; {cure}")


def list_headings(table: Table, columns: Collection[int], most: int = 12) -> str:
    names = [table.heading(at)[:40] for at in list(columns)[:most]]
    return ", ".join(names) + (f" and {len(columns) - most} more" if len(columns) > most else "")


def describe_columns(table: Table, places: Mapping[str, int]) -> str:
    return ", ".join(
        meaning if table.heading(at).lower() == meaning else f'{meaning} = "{table.heading(at)}"'
        for meaning, at in sorted(places.items(), key=lambda pair: pair[1])
    )
