"""One series' rows, sorted into prices, placeholders and those that cannot be read."""

from collections.abc import Mapping
from dataclasses import dataclass

import polars as pl

from marketfiles import figures
from marketfiles.cells import tidy
from marketfiles.columns import Columns
from marketfiles.layouts import Layout
from marketfiles.numbers import Numbers
from marketfiles.reading import PRICES, UNPARSED
from marketfiles.rejections import Fault, find_causes, unparsed_rows
from marketfiles.table import Table

_NONE_UNPARSED = UNPARSED.to_frame()
_EVENT = r"(?i)^(?:(?<paid>[\d.]+) divid\w+|(?<new>\d+) ?[:/] ?(?<old>\d+) stock splits?)$"


@dataclass(frozen=True)
class Series:
    """Columns of figures by meaning, and whose they are: one name, or a name for each row."""

    name: str | pl.Series
    columns: Mapping[str, int]

    def names(self) -> set[str]:
        return {self.name} if isinstance(self.name, str) else set(self.name.unique().drop_nulls())


@dataclass(frozen=True)
class SeriesRows:
    prices: pl.DataFrame
    unparsed: pl.DataFrame
    placeholders: int
    closes: pl.Series
    """One for each row of the table."""


def series_rows(
    table: Table,
    columns: Columns,
    series: Series,
    days: pl.Series,
    numbers: Numbers,
    layout: Layout,
) -> SeriesRows:
    values = {meaning: numbers.values[at] for meaning, at in series.columns.items()}
    fields = figures.price_fields(frozenset(values), layout.adjusted)
    # Stacked, because Polars takes several times as long to build a frame from a dict.
    given = days.to_frame("date").hstack(
        [c.alias(n) for n, c in (*values.items(), ("row", table.rows))]
    )
    frame = given.select(pl.lit(series.name).alias("ticker"), "date", *fields, "row")
    faults = _faults(frame, columns, series, numbers)
    closes = frame["close"]
    if not (faults or table.ragged or closes.has_nulls()):
        return SeriesRows(frame, _NONE_UNPARSED, 0, closes)

    empty = pl.DataFrame(values).select(empty=pl.all_horizontal(pl.all().is_null()))
    frame = frame.with_row_index("position").hstack([*empty, *find_causes(table, faults)])
    if faults:
        frame = _with_events(frame, table.columns[min(series.columns.values())])
    shown = range(len(table.columns)) if len(columns.figures) == 1 else columns.keys.values()
    unparsed = unparsed_rows(table, frame, sorted({*shown, *series.columns.values()}))
    sound = frame.filter(pl.col("rule").is_null())
    prices = sound.filter(~pl.col("empty")).select(*PRICES)
    return SeriesRows(prices, unparsed, sound.height - prices.height, closes)


def _faults(frame: pl.DataFrame, columns: Columns, series: Series, numbers: Numbers) -> list[Fault]:
    sources = {"date": ("date", "last_trading_date"), "ticker": ("ticker", "index", "currency")}
    faults = []
    for key, meanings in sources.items():
        if frame[key].has_nulls():
            at = next(columns.keys[each] for each in meanings if each in columns.keys)
            faults.append(Fault(f"unreadable_{key}", at, frame[key].is_null()))
    return faults + [
        Fault("unreadable_number", at, numbers.unread[at])
        for at in series.columns.values()
        if at in numbers.unread
    ]


def _with_events(frame: pl.DataFrame, cells: pl.Series) -> pl.DataFrame:
    """Yahoo's web page gives "50.00 Dividend" and "5:1 Stock Splits" rows of their own.

    Each joins its day's prices, and leaves its own row a placeholder.
    """
    events = tidy(cells).str.extract_groups(_EVENT).struct.unnest().cast(pl.Float64, strict=False)
    paid, ratio, day = pl.col("paid"), pl.col("new") / pl.col("old"), ("ticker", "date")
    is_event = pl.coalesce(paid, ratio).is_not_null() & pl.col("empty")
    has_price = pl.col("close").is_not_null().any().over(day)
    return frame.hstack(events).with_columns(
        dividend=pl.coalesce("dividend", paid.max().over(day)),
        split=pl.coalesce("split", ratio.max().over(day)),
        rule=pl.when(~is_event).then("rule").when(~has_price).then(pl.lit("missing_close")),
        cause=pl.when(~is_event).then("cause").otherwise(pl.lit("the event's day has no prices")),
    )
