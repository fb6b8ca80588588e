"""Whose rows a table holds, and of which day, from its columns or else from the names around it."""

import datetime as dt
import re
from collections.abc import Collection
from pathlib import Path

import polars as pl

from marketfiles.cells import tidy
from marketfiles.columns import Columns, list_headings
from marketfiles.dates import Dates, date_in_name, read_dates, refuse_swapped_days
from marketfiles.figures import close_column, has_close
from marketfiles.reading import ReadOptions, RefusalError
from marketfiles.series_names import DOUBTFUL_NAMES, series_in_name, series_of_cell
from marketfiles.table import Table


def read_tickers(cells: pl.Series, factors: Collection[str]) -> pl.Series:
    """Null where a cell is no ticker."""
    cells = cells.cast(pl.String)
    distinct = cells.unique().drop_nulls()
    names = [cell and series_of_cell(cell, factors) for cell in tidy(distinct)]
    if names == distinct.to_list():
        return cells
    return cells.replace_strict(distinct, pl.Series(names, dtype=pl.String), default=None)


def ticker_option(options: ReadOptions) -> str | None:
    if options.ticker is None:
        return None
    series = series_of_cell(options.ticker, options.factors)
    if series is None:
        raise RefusalError(
            f'--ticker "{options.ticker}" is no code such as BBCA, nor a factor in the settings'
        )
    return series


def check_ticker_option(options: ReadOptions, named: Collection[str | None]) -> None:
    """The option fills a gap. It never renames a series that the file's own cells name."""
    wanted = ticker_option(options)
    if wanted is not None and wanted not in named:
        names = ", ".join(sorted(filter(None, named))[:5])
        raise RefusalError(f"names its own series ({names}), not {wanted}; leave out --ticker")


def check_file_name(path: Path, headed: Collection[str | None], options: ReadOptions) -> None:
    """In BBCA.csv, a lone column headed MACD or IHSG is not to be taken at its word."""
    named = series_in_name(path.stem, options.factors)
    if len(headed) == len(named) == 1 and not options.ticker and named.isdisjoint(headed):
        raise RefusalError(
            f"is named {min(named)}, but its column is headed {next(iter(headed))}; "
            "pass --ticker to confirm the heading, or --close-column"
        )


def sole_series(path: Path, table: Table, options: ReadOptions, official: bool) -> tuple[str, str]:
    """The series of a table that has no column for it, and where its name was found."""
    if wanted := ticker_option(options):
        return wanted, "--ticker"
    places = {
        "the title": {
            series
            for title in table.titles
            for series in series_in_name(title, options.factors, is_title=True)
        },
        "the sheet's name": series_in_name(table.sheet or "", options.factors, is_title=True),
        "the file's name": series_in_name(path.stem, options.factors),
    }
    # DATA and GOLD are listed companies too, and the exchange's own files leave no doubt.
    is_code = re.fullmatch("[A-Z]{4,5}" if official else "[A-Z]{4}", path.stem)
    if is_code and not places["the file's name"] and (official or path.stem not in DOUBTFUL_NAMES):
        places["the file's name"] = {path.stem}
    found = set().union(*places.values())
    if len(found) == 1:
        return next((min(names), place) for place, names in places.items() if names)
    if found:
        raise RefusalError(f"could be {' or '.join(sorted(found))}, by its names; pass --ticker")
    raise RefusalError(
        "does not say which stock, fund or factor it holds; pass --ticker, or name it like BBCA.csv"
    )


def _has_figures(table: Table, columns: Columns) -> pl.Series:
    """Which rows have a price. A mark such as "-" or "#N/A", or a 0, is none."""
    found = pl.repeat(False, table.height, eager=True)
    for own in filter(has_close, columns.figures.values()):
        found |= (
            table.columns[close_column(own)].cast(pl.String).str.contains("[1-9]").fill_null(False)
        )
        if found.all():
            break
    return found if found.any() else ~found


def row_dates(
    path: Path, table: Table, columns: Columns, tickers: pl.Series | None, options: ReadOptions
) -> Dates:
    def is_one_day() -> bool:
        return table.height == 1 or (
            tickers is not None and tickers.drop_nulls().n_unique() > 0.9 * tickers.count()
        )

    def same_day(day: dt.date, style: str) -> Dates:
        return Dates(pl.repeat(day, table.height, dtype=pl.Date, eager=True), style)

    if "date" in columns.keys:
        cells, priced = table.columns[columns.keys["date"]], _has_figures(table, columns)
        dates = read_dates(cells, table.rows, options.date_order, has_figures=priced)
        refuse_swapped_days(dates.days.filter(priced), table.rows.filter(priced))
        return dates
    if "last_trading_date" in columns.keys:
        cells = table.columns[columns.keys["last_trading_date"]]
        dates = read_dates(cells, table.rows, options.date_order)
        if not is_one_day():
            return dates
        # A suspended stock shows an earlier day or none, but its row is of this summary's day.
        if isinstance(usual := dates.days.drop_nulls().mode().max(), dt.date):
            return same_day(usual, dates.style)
    if not is_one_day():
        headings = list_headings(table, range(len(table.headings)))
        raise RefusalError(f'has no date column among {headings}; head one "date"')
    if options.date is not None:
        return same_day(options.date, "from --date")
    for name, place in ((table.sheet, "sheet's name"), (path.stem, "file's name")):
        if day := date_in_name(name or "", options.date_order):
            return same_day(day, f"from the {place}")
    if day := date_in_name(" ; ".join(table.titles), options.date_order):
        return same_day(day, "from the title")
    raise RefusalError("has no date column, and no date in its name; pass --date")
