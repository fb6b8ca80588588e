"""A table of prices or factor values: one series, a column of tickers, or a column a series."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import polars as pl

from tasks.ingest.readers import figures, frequency, identity
from tasks.ingest.readers.columns import Columns, list_headings
from tasks.ingest.readers.dates import Dates
from tasks.ingest.readers.layouts import Layout, layout_of
from tasks.ingest.readers.numbers import Numbers, Unit, read_numbers
from tasks.ingest.readers.rejections import (
    Fault,
    find_causes,
    refuse_if_mostly_unparsed,
    unparsed_rows,
)
from tasks.ingest.readers.series_names import FACTOR_NAMES, RATES
from tasks.ingest.readers.table import Table
from tasks.ingest.reading import PRICES, UNPARSED, Reading, ReadOptions, RefusalError

_QUANTITIES = ("volume", "lots", "value")
_NOT_PRICES = re.compile(r"(?i)(?<![a-z])(volumes?|returns?|weights?|bobot|dividen\w*)(?![a-z])")


@dataclass(frozen=True)
class _Series:
    """Columns of figures by meaning, and whose they are: one name, or a name for each row."""

    name: str | pl.Series
    columns: Mapping[str, int]

    def names(self) -> set[str]:
        return {self.name} if isinstance(self.name, str) else set(self.name.unique().drop_nulls())


def read_series(path: Path, table: Table, columns: Columns, options: ReadOptions) -> Reading:
    factors = options.factors | FACTOR_NAMES.keys()
    meanings = {*columns.keys, *(meaning for own in columns.figures.values() for meaning in own)}
    layout = layout_of(meanings, [cell for heading in table.headings for cell in heading])
    tickers = _ticker_cells(table, columns, options)
    dates = identity.row_dates(path, table, columns, tickers, options)
    numbers_of = _with_closes(table, columns, tickers is not None)

    # Hourly rows are refused as such before anyone is asked whose they are.
    try:
        series, origin = _name_series(path, table, numbers_of, tickers, layout, options)
    except RefusalError:
        _refuse_unless_daily(table, columns, dates, tickers, next(iter(numbers_of.values())))
        raise
    names = set().union(*(each.names() for each in series))
    if names - RATES - (options.factors - FACTOR_NAMES.keys()):
        _refuse_unless_daily(table, columns, dates, tickers, series[0].columns)
    if names - factors and not all(figures.has_close(each.columns) for each in series):
        raise _no_close(table, columns)

    places = [(each, meaning, at) for each in series for meaning, at in each.columns.items()]
    unused = sorted(set(range(len(table.columns))) - set(columns.used()))
    numbers = read_numbers(
        [(table.columns[at], _unit(each, meaning, options)) for each, meaning, at in places],
        table.rows,
        options.decimal,
        witnesses=[table.columns[at] for at in unused],
    )
    order = {at: place for place, (_, _, at) in enumerate(places)}
    parts = [_rows_of(table, columns, each, dates, numbers, order, layout) for each in series]
    rows = pl.concat([part.rows for part in parts])
    unparsed = pl.concat([part.unparsed for part in parts])
    refuse_if_mostly_unparsed(unparsed, rows.height)

    notes = []
    for each, part in zip(series, parts, strict=True):
        notes += _doubts(table, each, part.closes, numbers, options)
    if layout.adjusted:
        notes.append("The closes are adjusted for dividends, so they are not prices as traded.")
    reading = Reading(
        path=path,
        layout=layout.name if len(series) == 1 else f"{layout.name}, columns by series",
        kind=layout.kind,
        prices=rows,
        unparsed=unparsed,
        placeholders=sum(part.placeholders for part in parts),
        recognised=(
            ("Series", f"{_some(names)}, from {origin}"),
            ("Columns", _describe(table, columns, series)),
            ("Ignored", list_headings(table, [at for at in unused if any(table.headings[at])])),
            ("Dates", dates.style),
            ("Numbers", f"decimal {numbers.decimal}" if numbers.decimal else "plain"),
        ),
        notes=tuple(dict.fromkeys(notes)),
    )
    return _with_factors_apart(reading, names & factors)


def _ticker_cells(table: Table, columns: Columns, options: ReadOptions) -> pl.Series | None:
    if "ticker" in columns.keys:
        return identity.read_tickers(table.columns[columns.keys["ticker"]], options.factors)
    factors = options.factors | FACTOR_NAMES.keys()
    if "name" in columns.keys:
        # The warehouse's own `factors` table has name, date and value.
        names = identity.read_tickers(table.columns[columns.keys["name"]], options.factors)
        if not names.has_nulls() and (names.n_unique() > 1 or names[0] in factors):
            return names
    if "currency" in columns.keys and "sell" in columns.figures.get(None, ()):
        pairs = table.columns[columns.keys["currency"]].cast(pl.String) + "IDR"
        names = identity.read_tickers(pairs, options.factors)
        return pl.select(pl.when(names.is_in(list(factors))).then(names)).to_series()
    return None


def _with_closes(
    table: Table, columns: Columns, has_tickers: bool
) -> dict[str | None, Mapping[str, int]]:
    found = {name: own for name, own in columns.figures.items() if figures.has_close(own)}
    if not found and columns.figures.get(None, {}).keys() == {"value"}:
        return dict(columns.figures)
    if not found:
        raise _no_close(table, columns)
    # Beside a plain close, "Close IHSG" is a comparison that the user has added.
    return {None: found[None]} if None in found and (has_tickers or len(found) > 1) else found


def _no_close(table: Table, columns: Columns) -> RefusalError:
    others = [at for at in range(len(table.headings)) if at not in columns.keys.values()]
    among = f" among {list_headings(table, others)}" if others else ""
    return RefusalError(f"has no column known to hold the close{among}; pass --close-column")


def _name_series(
    path: Path,
    table: Table,
    numbers_of: Mapping[str | None, Mapping[str, int]],
    tickers: pl.Series | None,
    layout: Layout,
    options: ReadOptions,
) -> tuple[list[_Series], str]:
    if None not in numbers_of:
        identity.check_ticker_option(options, numbers_of)
        identity.check_file_name(path, numbers_of, options)
        word = _NOT_PRICES.search(table.sheet or "") or _NOT_PRICES.search(path.stem)
        if word and all(len(own) == 1 for own in numbers_of.values()):
            raise RefusalError(
                f'has a column a ticker and "{word[0]}" in its name; if it holds closes, rename it'
            )
        return [_Series(str(name), own) for name, own in numbers_of.items()], "the header"
    if tickers is not None:
        series = _Series(tickers, numbers_of[None])
        if tickers.count():
            identity.check_ticker_option(options, series.names())
        return [series], "a column"
    name, origin = identity.sole_series(path, table, options, official=layout.kind == "exchange")
    return [_Series(name, numbers_of[None])], origin


def _refuse_unless_daily(
    table: Table, columns: Columns, dates: Dates, tickers: pl.Series | None, own: Mapping[str, int]
) -> None:
    if dates.months_only:
        raise RefusalError(f"holds monthly rows, not daily ones; {frequency.CURE}")
    if "interval" in columns.keys:
        frequency.refuse_other_interval(table.columns[columns.keys["interval"]])
    times = table.columns[columns.keys["time"]] if "time" in columns.keys else dates.times
    frequency.refuse_unless_daily(dates.days, tickers, times, table.columns[_close_at(own)])


def _close_at(own: Mapping[str, int]) -> int:
    return next(own[each] for each in ("close", "adj_close", "sell", "value") if each in own)


def _unit(series: _Series, meaning: str, options: ReadOptions) -> Unit:
    may_be_rates = RATES | (options.factors - FACTOR_NAMES.keys())
    if series.columns[meaning] == _close_at(series.columns):
        return "percent" if series.names() & may_be_rates else "money"
    return "quantity" if meaning in _QUANTITIES else "money"


@dataclass(frozen=True)
class _Part:
    rows: pl.DataFrame
    unparsed: pl.DataFrame
    placeholders: int
    closes: pl.Series
    """One for each row of the table."""


def _rows_of(
    table: Table,
    columns: Columns,
    series: _Series,
    dates: Dates,
    numbers: Numbers,
    order: Mapping[int, int],
    layout: Layout,
) -> _Part:
    values = {meaning: numbers.values[order[at]] for meaning, at in series.columns.items()}
    fields = figures.price_fields(frozenset(values), layout.adjusted)
    frame = pl.DataFrame({"date": dates.days, **values, "row": table.rows}).select(
        pl.lit(series.name).alias("ticker"), "date", *fields, "row"
    )
    faults = [
        Fault("unreadable_number", at, unread)
        for at in series.columns.values()
        if (unread := numbers.unread[order[at]]) is not None
    ]
    key = columns.keys
    if frame["ticker"].has_nulls():
        at = key.get("ticker", key.get("currency", 0))
        faults.insert(0, Fault("unreadable_ticker", at, frame["ticker"].is_null()))
    if dates.days.has_nulls():
        at = key.get("date", key.get("last_trading_date", 0))
        faults.insert(0, Fault("unreadable_date", at, dates.days.is_null()))
    closes = frame["close"]
    if not (faults or table.ragged or closes.has_nulls()):
        return _Part(frame, _NO_ROWS, 0, closes)

    empty = pl.DataFrame(values).select(pl.all_horizontal(pl.all().is_null()))
    frame = frame.with_row_index("position").with_columns(empty=empty.to_series())
    frame = frame.hstack(find_causes(table, faults))
    if faults:
        frame = _with_events(frame, table.columns[min(series.columns.values())])
    shown = range(len(table.columns)) if len(columns.figures) == 1 else columns.keys.values()
    unparsed = unparsed_rows(table, frame, sorted({*shown, *series.columns.values()}))
    sound = frame.filter(pl.col("rule").is_null())
    rows = sound.filter(~pl.col("empty")).select(*PRICES)
    return _Part(rows, unparsed, sound.height - rows.height, closes)


_NO_ROWS = UNPARSED.to_frame()


def _with_events(frame: pl.DataFrame, cells: pl.Series) -> pl.DataFrame:
    """Move each announced dividend or split to its day's prices, leaving its row a placeholder."""
    events = figures.announced_events(cells).rename({"dividend": "paid", "split": "ratio"})
    priced = pl.col("close").is_not_null().any().over("ticker", "date")
    is_event = pl.any_horizontal(pl.col("paid", "ratio").is_not_null()) & pl.col("empty") & priced
    return frame.hstack(events).with_columns(
        dividend=pl.coalesce("dividend", pl.col("paid").max().over("ticker", "date")),
        split=pl.coalesce("split", pl.col("ratio").max().over("ticker", "date")),
        rule=pl.when(~is_event).then("rule"),
    )


def _doubts(
    table: Table, series: _Series, closes: pl.Series, numbers: Numbers, options: ReadOptions
) -> list[str]:
    names, cells = series.names(), table.columns[_close_at(series.columns)]
    if len(names) == 1 and names <= RATES:
        figures.refuse_fractions(min(names), closes, cells, table.rows)
    if options.decimal or names & (RATES | (options.factors - FACTOR_NAMES.keys())):
        return []
    doubt = figures.doubt_small_prices(closes, cells, table.rows, numbers.decimal == "comma")
    return [doubt] if doubt else []


def _with_factors_apart(reading: Reading, factors: set[str]) -> Reading:
    if not factors:
        return reading
    is_factor = pl.col("ticker").is_in(list(factors))
    # Inflation is dated the first of the month that it measures.
    day = pl.when(ticker="INFLATION").then(pl.col("date").dt.month_start()).otherwise("date")
    values = reading.prices.filter(is_factor).select(
        name="ticker", date=day, value="close", row="row"
    )
    return replace(reading, prices=reading.prices.filter(~is_factor), factors=values)


def _some(names: set[str]) -> str:
    return ", ".join(sorted(names)) if len(names) <= 10 else f"{len(names):,} series"


def _describe(table: Table, columns: Columns, series: list[_Series]) -> str:
    pairs = sorted({**columns.keys, **series[0].columns}.items(), key=lambda pair: pair[1])
    described = ", ".join(
        meaning if table.heading(at).lower() == meaning else f'{meaning} = "{table.heading(at)}"'
        for meaning, at in pairs
    )
    return described + (", and so for each series" if len(series) > 1 else "")
