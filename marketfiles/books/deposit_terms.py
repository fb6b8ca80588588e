"""Reads what a book states of a deposit: its rate, its dates, and the bank that owes it."""

from collections.abc import Mapping

import polars as pl

from marketfiles.cells import tidy
from marketfiles.dates import read_dates
from marketfiles.numbers import mark_of_small_numbers, read_numbers
from marketfiles.reading import ReadOptions
from marketfiles.table import Table

HIGHEST_RATE = 0.2
"""A number below this without a percent sign is a fraction, and any other is a percent."""
STATED = ("interest_rate", "placed_on", "maturity", "issuer")

_rate, _maturity = pl.col("interest_rate"), pl.col("maturity")
TERM_FAULTS = {
    "has a rate, a maturity or a day of placement that cannot be read": pl.col("has_unread_terms"),
    "has a rate that no bank pays; give the percent for a year, as 5.25": ~_rate.is_between(
        0, HIGHEST_RATE
    ),
    "is a deposit that is placed after this row's date, or after its maturity": (
        pl.col("placed_on") > pl.min_horizontal("date", _maturity)
    ),
    "has the name of another deposit with other terms; give each a name of its own": (
        pl.when((pl.col("action") == "hold") & _maturity.is_not_null())
        .then(pl.struct(STATED))
        .pipe(lambda terms: terms.is_not_null() & (terms.drop_nulls().n_unique() > 1))
        .over("portfolio", "date", "ticker")
    ),
}


def notes_on_terms(cells: pl.DataFrame) -> list[str]:
    """Return a note if a deposit's rate cannot be used."""
    if cells.filter(_rate > 0, _maturity.is_null()).is_empty():
        return []
    return ["a deposit earns its rate only up to a date given in a column headed maturity"]


def deposit_terms(
    table: Table, places: Mapping[str, int], kinds: pl.Series, options: ReadOptions
) -> pl.DataFrame:
    """Return the `STATED` columns and `has_unread_terms`. They count only in deposits' rows.

    The issuer counts for a bond too.
    """
    is_deposit = (kinds == "deposit").fill_null(False)
    own = table.keep(is_deposit)
    nothing = pl.repeat(None, own.height, dtype=pl.String, eager=True)
    rate, placed_on, maturity = (
        tidy(own.columns[places[name]]) if name in places else nothing for name in STATED[:3]
    )
    rates, days = nothing.cast(pl.Float64), pl.concat([nothing, nothing]).cast(pl.Date)
    if rate.count():
        at = places["interest_rate"]
        rates = read_numbers(own, {at: "percent"}, mark_of_small_numbers(own, [at])).values[at]
        is_fraction = (rates < HIGHEST_RATE) & ~rate.str.contains("%")
        rates = rates.zip_with(is_fraction.fill_null(False), rates / 100)
    if (dates := pl.concat([placed_on, maturity])).count():
        rows = pl.concat([own.rows, own.rows])
        days = read_dates(dates, rows, options.date_order, in_sequence=False).days
    values = rates, days.head(own.height), days.tail(own.height)
    pairs = zip(values, (rate, placed_on, maturity), strict=True)
    terms = pl.DataFrame(dict(zip(STATED, values, strict=False))).with_columns(
        row=own.rows,
        has_unread_terms=pl.any_horizontal(
            read.is_null() & cells.is_not_null() for read, cells in pairs
        ),
    )
    issuers = tidy(table.columns[places["issuer"]]) if "issuer" in places else None
    return (
        table.rows.to_frame("row")
        .join(terms, "row", "left", maintain_order="left")
        .drop("row")
        .with_columns(
            issuer=pl.when(kinds.is_in(["deposit", "bond"])).then(pl.lit(issuers, pl.String))
        )
    )
