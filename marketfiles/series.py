"""A table of prices or factor values: one series, a column of tickers, or a column a series."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import polars as pl

from marketfiles import evidence, figures, frequency, identity
from marketfiles.columns import Columns, describe_columns, list_headings
from marketfiles.dates import Dates
from marketfiles.layouts import Layout, layout_of
from marketfiles.numbers import Numbers, Unit, read_numbers
from marketfiles.reading import Reading, ReadOptions, RefusalError
from marketfiles.rejections import (
    refuse_if_mostly_unparsed,
)
from marketfiles.rows import Series, series_rows
from marketfiles.series_names import BUILT_IN, RATES
from marketfiles.table import Table
from schemas.quotes import DETAILS

_QUANTITIES = ("volume", "lots", "value", "trades", "listed_shares", "index_shares")


def read_series(path: Path, table: Table, columns: Columns, options: ReadOptions) -> Reading:
    factors = options.factors | BUILT_IN
    meanings = {*columns.keys, *(meaning for own in columns.figures.values() for meaning in own)}
    layout = layout_of(meanings, [cell for heading in table.headings for cell in heading])
    tickers = _ticker_cells(table, columns, options)
    dates = identity.row_dates(path, table, columns, tickers, options)
    by_series = _with_closes(table, columns)

    # Hourly rows are refused as such before anyone is asked whose they are.
    try:
        series, origin = _name_series(path, table, by_series, tickers, layout, options)
    except RefusalError:
        _refuse_unless_daily(table, columns, dates, tickers, next(iter(by_series.values())))
        raise
    names = set().union(*(each.names() for each in series))
    if names - RATES - (options.factors - BUILT_IN):
        _refuse_unless_daily(table, columns, dates, tickers, series[0].columns)
    if names - factors and not all(figures.has_close(each.columns) for each in series):
        raise _no_close(table, columns)

    units = {
        at: _unit(each, at, meaning, options)
        for each in series
        for meaning, at in each.columns.items()
    }
    details = {at for each in series for meaning, at in each.columns.items() if meaning in DETAILS}
    numbers = read_numbers(table, units, options.decimal, optional=details)
    parts = [series_rows(table, columns, each, dates.days, numbers, layout) for each in series]
    rows = pl.concat([part.prices for part in parts])
    unparsed = pl.concat([part.unparsed for part in parts])
    refuse_if_mostly_unparsed(unparsed, rows.height)
    if rows.is_empty():
        raise RefusalError("has dates but no prices; download it again")

    used = {*units, *columns.keys.values()}
    unused = [at for at, heading in enumerate(table.headings) if any(heading) and at not in used]
    is_evident = options.close_column is not None or evidence.is_evident(table, series[0].columns)
    if names - factors and layout.kind == "other" and not options.confirmed:
        evidence.refuse_other_securities(names - factors)
        if not is_evident:
            stocks = rows.filter(~pl.col("ticker").is_in(list(factors)))
            close = figures.close_column(series[0].columns) if None in by_series else None
            around = (table.sheet or "", path.stem)
            evidence.refuse_other_records(table, stocks, close, unused, around)
    notes = []
    if doubtful := sorted(numbers.doubtful):
        notes.append(
            f"Cells that are not numbers count as empty: {list_headings(table, doubtful)}."
        )
    if len(series) > 1 and unused:
        notes.append(f"Not read as a stock's or factor's prices: {list_headings(table, unused)}.")
    if origin == "the file's name" and min(names).lower() in path.stem and not names & factors:
        notes.append(
            f"The file's name is taken for the ticker {min(names)}; if not, pass --ticker."
        )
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
            ("Ignored", list_headings(table, unused)),
            ("Dates", dates.style),
            ("Numbers", f"decimal {numbers.decimal}" if numbers.decimal else "plain"),
        ),
        notes=tuple(dict.fromkeys(notes)),
        is_evident=is_evident,
    )
    return _with_factors_apart(reading, names & factors)


def _ticker_cells(table: Table, columns: Columns, options: ReadOptions) -> pl.Series | None:
    if "ticker" in columns.keys:
        return identity.read_tickers(table.columns[columns.keys["ticker"]], options.factors)
    factors = options.factors | BUILT_IN
    if "index" in columns.keys:
        return _only_factors(table.columns[columns.keys["index"]], options)
    if "name" in columns.keys:
        # The warehouse's own `factors` table has name, date and value.
        names = identity.read_tickers(table.columns[columns.keys["name"]], options.factors)
        if not names.has_nulls() and (names.n_unique() > 1 or names[0] in factors):
            return names
    if "currency" in columns.keys and "sell" in columns.figures.get(None, ()):
        pairs = table.columns[columns.keys["currency"]].cast(pl.String) + "IDR"
        return _only_factors(pairs, options)
    return None


def _only_factors(cells: pl.Series, options: ReadOptions) -> pl.Series:
    """Null for an index or a currency that is not known, which must not pass for a stock."""
    names = identity.read_tickers(cells, options.factors)
    return pl.select(pl.when(names.is_in(list(options.factors | BUILT_IN))).then(names)).to_series()


def _with_closes(table: Table, columns: Columns) -> dict[str | None, Mapping[str, int]]:
    found = {name: own for name, own in columns.figures.items() if figures.has_close(own)}
    if not found and columns.figures.get(None, {}).keys() - DETAILS == {"value"}:
        return dict(columns.figures)
    if not found:
        raise _no_close(table, columns)
    # Beside a plain close, "Close IHSG" is a comparison that the user has added.
    return {None: found[None]} if None in found else found


def _no_close(table: Table, columns: Columns) -> RefusalError:
    others = [at for at in range(len(table.headings)) if at not in columns.keys.values()]
    among = f" among {list_headings(table, others)}" if others else ""
    return RefusalError(f"has no column known to hold the close{among}; pass --close-column")


def _name_series(
    path: Path,
    table: Table,
    by_series: Mapping[str | None, Mapping[str, int]],
    tickers: pl.Series | None,
    layout: Layout,
    options: ReadOptions,
) -> tuple[list[Series], str]:
    if None not in by_series:
        identity.check_ticker_option(options, by_series)
        identity.check_file_name(path, by_series, options)
        return [Series(str(name), own) for name, own in by_series.items()], "the header"
    if tickers is not None:
        series = Series(tickers, by_series[None])
        if tickers.count():
            identity.check_ticker_option(options, series.names())
        return [series], "a column"
    name, origin = identity.sole_series(path, table, options, official=layout.kind == "exchange")
    return [Series(name, by_series[None])], origin


def _refuse_unless_daily(
    table: Table, columns: Columns, dates: Dates, tickers: pl.Series | None, own: Mapping[str, int]
) -> None:
    if dates.months_only:
        raise RefusalError(f"holds monthly rows, not daily ones; {frequency.CURE}")
    if "interval" in columns.keys:
        frequency.refuse_other_interval(table.columns[columns.keys["interval"]])
    times = table.columns[columns.keys["time"]] if "time" in columns.keys else dates.times
    frequency.refuse_unless_daily(
        dates.days, tickers, times, table.columns[figures.close_column(own)]
    )


def _unit(series: Series, at: int, meaning: str, options: ReadOptions) -> Unit:
    may_be_rates = RATES | (options.factors - BUILT_IN)
    if at == figures.close_column(series.columns):
        return "percent" if series.names() & may_be_rates else "money"
    return "quantity" if meaning in _QUANTITIES else "money"


def _doubts(
    table: Table, series: Series, closes: pl.Series, numbers: Numbers, options: ReadOptions
) -> list[str]:
    names, cells = series.names(), table.columns[figures.close_column(series.columns)]
    if len(names) == 1 and names <= RATES:
        figures.refuse_fractions(min(names), closes, cells, table.rows)
    if names == {"JPYIDR"}:
        figures.refuse_yen_by_the_hundred(closes)
    if options.decimal or names & (RATES | (options.factors - BUILT_IN)):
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


def _describe(table: Table, columns: Columns, series: list[Series]) -> str:
    described = describe_columns(table, {**columns.keys, **series[0].columns})
    return described + (", and so for each series" if len(series) > 1 else "")
