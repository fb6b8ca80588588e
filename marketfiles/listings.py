"""A table of listed companies."""

from pathlib import Path

import polars as pl

from marketfiles.cells import tidy
from marketfiles.columns import Columns, list_headings
from marketfiles.dates import read_dates
from marketfiles.identity import read_tickers
from marketfiles.reading import LISTINGS, Reading, ReadOptions
from marketfiles.rejections import (
    Fault,
    find_causes,
    refuse_if_mostly_unparsed,
    unparsed_rows,
)
from marketfiles.table import Table

_FLAGS = {
    **dict.fromkeys(("true", "yes", "y", "ya", "benar", "1", "1.0", "x"), True),
    **dict.fromkeys(("false", "no", "n", "tidak", "salah", "0", "0.0"), False),
}


def is_listings(table: Table, columns: Columns) -> bool:
    keys = columns.keys.keys()
    if "ticker" not in keys or keys & {"date", "last_trading_date"}:
        return False
    if "close" in columns.figures.get(None, ()):
        return "listed" in keys
    names_only = "name" in keys and len(table.columns) == 2
    return names_only or bool(keys & {"listed", "board", "sector", "lq45"})


def read_listings(path: Path, table: Table, columns: Columns, options: ReadOptions) -> Reading:
    place = {meaning: at for meaning, at in columns.keys.items() if meaning in LISTINGS}
    cells = {meaning: tidy(table.columns[at]) for meaning, at in place.items()}
    fields = cells | {"ticker": read_tickers(cells["ticker"], options.factors)}
    faults = [Fault("unreadable_ticker", place["ticker"], fields["ticker"].is_null())]
    if "listed" in place:
        dates = read_dates(table.columns[place["listed"]], table.rows, options.date_order)
        fields["listed"] = dates.days
    if "lq45" in place:
        flags = cells["lq45"].str.to_lowercase()
        fields["lq45"] = flags.replace_strict(_FLAGS, default=None, return_dtype=pl.Boolean)
    for meaning, rule in (("listed", "unreadable_date"), ("lq45", "unreadable_flag")):
        if meaning in place:
            failed = fields[meaning].is_null() & cells[meaning].is_not_null()
            faults.append(Fault(rule, place[meaning], failed))

    frame = (
        pl.DataFrame({name: fields.get(name) for name in LISTINGS} | {"row": table.rows})
        .cast(LISTINGS)
        .with_columns(*find_causes(table, faults), date=pl.lit(None, pl.Date))
        .with_row_index("position")
    )
    listings = frame.filter(pl.col("rule").is_null()).select(*LISTINGS)
    unparsed = unparsed_rows(table, frame, range(len(table.columns)))
    refuse_if_mostly_unparsed(unparsed, listings.height)
    return Reading(
        path=path,
        layout="listings",
        kind="other",
        listings=listings,
        unparsed=unparsed,
        recognised=(("Columns", list_headings(table, sorted(place.values()))),),
    )
