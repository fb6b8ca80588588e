"""Any other table that users bring, such as holdings, read with the same care as prices."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Literal

import polars as pl

from marketfiles.cells import tidy
from marketfiles.columns import list_headings
from marketfiles.containers import open_tables
from marketfiles.dates import read_dates
from marketfiles.headings import plain
from marketfiles.identity import read_tickers
from marketfiles.numbers import Unit, read_numbers
from marketfiles.reading import ReadOptions, RefusalError
from marketfiles.rejections import Fault, find_causes
from marketfiles.table import Table
from schemas.errors import InputError

Kind = Literal["text", "ticker", "date"] | Unit
Wanted = Mapping[str, tuple[Kind, Collection[str]]]


def read_columns(path: Path, wanted: Wanted, options: ReadOptions | None = None) -> pl.DataFrame:
    """Those of the wanted columns that the file has, typed, and `row`. Empty cells are null.

        read_columns(path, {"ticker": ("ticker", ["kode"]), "lots": ("quantity", ["lot"])})

    A column goes by its own name or any of those listed. One unreadable cell raises InputError.
    """
    options = options or ReadOptions()
    names = {plain(word): name for name, (_, words) in wanted.items() for word in (name, *words)}
    try:
        tables, _ = open_tables(path, lambda cell: plain(cell) in names, options.sheet)
        if len(tables) > 1:
            sheets = ", ".join(str(table.sheet) for table in tables)
            raise RefusalError(f"has such a table in several sheets ({sheets}); keep one")
        return _typed(tables[0], _places(tables[0], names), wanted, options)
    except RefusalError as refusal:
        raise InputError(refusal.named(path)) from None


def _places(table: Table, names: Mapping[str, str]) -> dict[str, int]:
    places: dict[str, int] = {}
    for at, heading in enumerate(table.headings):
        name = next((names[plain(cell)] for cell in reversed(heading) if plain(cell) in names), "")
        if name in places:
            both = list_headings(table, [places[name], at])
            raise RefusalError(f"has two columns for {name} ({both}); rename or remove one")
        if name:
            places[name] = at
    return places


def _typed(
    table: Table, places: Mapping[str, int], wanted: Wanted, options: ReadOptions
) -> pl.DataFrame:
    fields: dict[str, pl.Series] = {}
    units: dict[str, Unit] = {}
    for name, at in places.items():
        kind, cells = wanted[name][0], table.columns[at]
        if kind == "text":
            fields[name] = tidy(cells)
        elif kind == "ticker":
            fields[name] = read_tickers(cells, options.factors)
        elif kind == "date":
            fields[name] = read_dates(cells, table.rows, options.date_order).days
        else:
            units[name] = kind
    numbers = read_numbers(table, {places[name]: units[name] for name in units}, options.decimal)
    fields |= {name: numbers.values[places[name]] for name in units}
    faults = [
        Fault(
            f"unreadable_{'number' if name in units else wanted[name][0]}",
            at,
            fields[name].is_null() & tidy(table.columns[at]).is_not_null(),
        )
        for name, at in places.items()
        if wanted[name][0] != "text"
    ]
    causes = find_causes(table, faults).with_columns(row=table.rows).drop_nulls()
    if causes.height:
        raise RefusalError(causes["cause"][0], causes["row"][0])
    return pl.DataFrame({name: fields[name] for name in places} | {"row": table.rows})
