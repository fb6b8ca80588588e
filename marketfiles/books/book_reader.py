"""Reads a file of holdings or trades. A faulty row refuses its portfolio, and not the others."""

from dataclasses import dataclass
from pathlib import Path

import polars as pl

from marketfiles.books.book_columns import BookColumns, find_columns
from marketfiles.books.book_fees import charged, fee_columns, with_refunds
from marketfiles.books.book_headings import is_heading
from marketfiles.books.book_rows import as_entries, first_fault, interpreted
from marketfiles.books.deposit_terms import deposit_terms, notes_on_terms
from marketfiles.books.instruments import CASH, KINDS, LISTED_CODE, MONEY_ACTIONS, SIDES, meanings
from marketfiles.cells import as_text, tidy
from marketfiles.containers import open_tables
from marketfiles.dates import date_in_name, read_dates
from marketfiles.identity import read_tickers
from marketfiles.numbers import Unit, read_numbers
from marketfiles.reading import ReadOptions, RefusalError
from marketfiles.table import Table
from schemas.calendar import jakarta_now
from schemas.errors import InputError
from schemas.settings.portfolios import NAME

_BAD_NAME = "has an account that is not named with up to 64 letters, digits, _ and -"
_UNITS: dict[str, Unit] = {
    "lots": "quantity",
    "shares": "quantity",
    "quantity": "quantity",
    "amount": "quantity",
    "net": "quantity",
    "price": "money",
    "rate": "money",
    "beta": "fraction",
}
_EXPECTED = dict.fromkeys(_UNITS, "a number") | {
    "date": "a date",
    "side": "buy, sell, deposit, withdrawal, dividend, coupon, interest, repayment, fee, "
    "exercise, transfer in, transfer out, write off or bonus",
    "kind": "stock, bond, deposit, fund, warrant, right or cash",
}


@dataclass(frozen=True)
class BookReading:
    """`entries` has the columns of `internal.book_entries` that a file gives. `refusals` has the
    first fault of each portfolio that is left out, as "row 3: ..."."""

    entries: pl.DataFrame
    refusals: dict[str, str]
    notes: list[str]


def read_books(path: Path, name: str | None, lot: int, options: ReadOptions) -> BookReading:
    """With `name`, the rows of that portfolio where the file has some, else all under that name."""
    try:
        tables, _ = open_tables(path, is_heading, options.sheet)
        if len(tables) > 1:
            sheets = ", ".join(str(table.sheet) for table in tables)
            raise RefusalError(f"has such a table in several sheets ({sheets}); pass --sheet")
        table = tables[0]
        columns = find_columns(table)
        if not table.height:
            raise RefusalError("has a header and no rows")
        cells, fees = _typed(path, table, columns, options, lot)
        cells, signs = with_refunds(cells)
        cells, notes = _named(cells, name)
    except RefusalError as refusal:
        raise InputError(refusal.named(path)) from None
    notes += signs + notes_on_terms(cells) + _notes_on_columns(table, columns, fees)
    rows = interpreted(cells, lot).with_columns(
        fault=pl.coalesce(
            pl.when(~pl.col("portfolio").str.contains(f"^{NAME}$")).then(pl.lit(_BAD_NAME)),
            "fault",
            first_fault(lot, jakarta_now().date()),
        )
    )
    faulty = rows.drop_nulls("fault").unique("portfolio", keep="first", maintain_order=True)
    refusals = faulty.select("portfolio", pl.format("row {}: {}", "row", "fault").alias("cause"))
    sound = rows.join(faulty, "portfolio", how="anti", maintain_order="left")
    return BookReading(
        as_entries(sound), dict(refusals.iter_rows()), [f"{path.name}: {note}." for note in notes]
    )


def _notes_on_columns(table: Table, columns: BookColumns, fees: list[int]) -> list[str]:
    used = {at: meaning for meaning, at in columns.places.items()} | dict.fromkeys(fees, "fee")
    lists = {
        "columns known by their words": [
            f"{table.heading(at)} as {used[at]}" for at in sorted(columns.guessed & used.keys())
        ],
        "columns not used": [
            table.heading(at) for at in range(len(table.columns)) if at not in used
        ],
    }
    return [f"{title}: {', '.join(names[:10])}" for title, names in lists.items() if names]


def _typed(
    path: Path, table: Table, columns: BookColumns, options: ReadOptions, lot: int
) -> tuple[pl.DataFrame, list[int]]:
    """Returns a column for every meaning, with `row` and `fault`, and the columns taken as fees."""
    places, nothing = columns.places, pl.repeat(None, table.height, dtype=pl.String, eager=True)

    def text(meaning: str) -> pl.Series:
        return _text(table.columns[places[meaning]]) if meaning in places else nothing

    def code(meaning: str) -> pl.Series:
        written = text(meaning).str.to_uppercase()
        return read_tickers(written, options.factors).cast(pl.String).fill_null(written)

    units = {places[meaning]: unit for meaning, unit in _UNITS.items() if meaning in places}
    numbers = read_numbers(table, units | dict.fromkeys(columns.fees, "money"), options.decimal)
    absent = nothing.cast(pl.Float64)
    fields = {meaning: numbers.values.get(places.get(meaning, -1), absent) for meaning in _UNITS}
    fields |= {
        "date": _dates(path, table, places.get("date"), options),
        "ticker": code("ticker"),
        "proxy": code("proxy"),
        "side": meanings(text("side"), SIDES) if "side" in places else nothing.fill_null("hold"),
        "kind": meanings(text("kind"), KINDS),
        "currency": text("currency").str.to_uppercase().replace(["RP", "RUPIAH"], CASH),
    }
    if "portfolio" in places:
        fields["portfolio"] = text("portfolio")
    # An amount is needed only by some rows, and they say so themselves.
    read = [
        (places[m], fields[m], _EXPECTED[m]) for m in _EXPECTED if m in places and m != "amount"
    ]
    cells = pl.DataFrame(fields).hstack(deposit_terms(table, places, fields["kind"], options))
    if "quantity" in places:
        cells = _with_unit(cells, table.heading(places["quantity"]), options, lot)
    if places.get("price") in columns.guessed:
        # A statement shows 0 for the market price of what has none.
        cells = cells.with_columns(
            price=pl.when((pl.col("side") != "hold") | (pl.col("price") != 0)).then("price")
        )
    values = (cells["shares"].fill_null(cells["lots"] * lot) * cells["price"]).abs()
    fees = fee_columns(table, columns, numbers.values, values)
    read += [(at, numbers.values[at], "a number") for at in fees]
    ragged = f"does not have the header's {len(table.headings)} cells"
    typed = cells.with_columns(
        row=table.rows,
        fee=pl.sum_horizontal(0.0, *(charged(numbers.values[at]) for at in fees)),
        fault=pl.coalesce(
            pl.when(table.rows.is_in(list(table.ragged))).then(pl.lit(ragged)),
            *(_unreadable(table, *column) for column in read if column[1].has_nulls()),
        ),
    )
    return typed, fees


def _with_unit(cells: pl.DataFrame, heading: str, options: ReadOptions, lot: int) -> pl.DataFrame:
    """Puts a quantity under lots or shares, as the option says or else as the amounts show."""
    quantity, unit = pl.col("quantity"), options.quantity
    is_stock = pl.col("ticker").str.contains(LISTED_CODE) & ~pl.col("side").is_in(MONEY_ACTIONS)
    is_stock &= pl.col("kind").fill_null("stock").is_in(["stock", "right", "warrant"])
    if unit is None:
        shares_in_one = (pl.coalesce("amount", "net") / (quantity * pl.col("price"))).abs()
        seen = cells.filter(is_stock).select(shares_in_one).to_series()
        seen = seen.filter(seen.is_finite() & (seen > 0))
        if seen.is_between(0.5, 2).sum() > 0.9 * len(seen):
            unit = "shares"
        elif seen.is_between(lot / 2, lot * 2).sum() > 0.9 * len(seen):
            unit = "lots"
    if unit is None:
        raise RefusalError(
            f'has the column "{heading}", which could be lots or shares; pass --quantity lots or '
            "--quantity shares, or head it so"
        )
    in_lots = is_stock.fill_null(False) & (unit == "lots")
    return cells.with_columns(
        lots=pl.when(in_lots).then(quantity), shares=pl.when(~in_lots).then(quantity)
    )


def _text(cells: pl.Series) -> pl.Series:
    """A spreadsheet holds the account 1001 as the number 1001.0."""
    distinct = cells.unique().drop_nulls()
    written = tidy(pl.Series([as_text(cell) for cell in distinct], dtype=pl.String))
    return cells.replace_strict(distinct, written, default=None).cast(pl.String)


def _unreadable(table: Table, at: int, values: pl.Series, expected: str) -> pl.Expr:
    cells = tidy(table.columns[at]).str.replace_all(r"\p{C}", " ")
    ending = pl.lit(f'" under {table.heading(at)} is not {expected}')
    return pl.when(values.is_null()).then(pl.concat_str(pl.lit('"'), cells.str.head(60), ending))


def _dates(path: Path, table: Table, at: int | None, options: ReadOptions) -> pl.Series:
    if at is not None:
        return read_dates(table.columns[at], table.rows, options.date_order).days
    day = options.date or date_in_name(path.stem, options.date_order)
    if day is None:
        raise RefusalError(
            "is not dated; add a date column, put the date in its name, or pass --date"
        )
    return pl.repeat(day, table.height, dtype=pl.Date, eager=True)


def _named(cells: pl.DataFrame, name: str | None) -> tuple[pl.DataFrame, list[str]]:
    accounts = cells["portfolio"].unique().drop_nulls() if "portfolio" in cells.columns else None
    if name is not None and (accounts is None or name not in accounts):
        notes = []
        if accounts is not None and len(accounts) > 1:
            notes.append(
                f"its {len(accounts):,} accounts are added up as {name}; leave out --portfolio to "
                "keep them apart"
            )
        return cells.with_columns(portfolio=pl.lit(name)), notes
    if accounts is None:
        raise RefusalError("names no portfolio; pass --portfolio, or add a column headed account")
    # Such a row may belong to any account, so none of them could be trusted.
    if (nameless := cells.filter(pl.col("portfolio").is_null())).height:
        raise RefusalError("has no account; write it on every row", nameless["row"][0])
    if name is None or len(accounts) == 1:
        return cells, []
    return cells.filter(portfolio=name), [f"only the rows of {name} were read"]
