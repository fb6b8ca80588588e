"""`idxrisk sql`"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal, cast, get_args

import typer

from idxrisk.cli.console import messages, print_table
from idxrisk.cli.options import home_of
from schemas.errors import InputError

if TYPE_CHECKING:
    import polars as pl

Format = Literal["table", "csv", "json", "parquet", "xlsx"]
TABLE_ROWS = 2000


def sql(
    context: typer.Context,
    query: Annotated[str, typer.Argument(help="For example: SELECT * FROM latest_risk")],
    file_format: Annotated[
        Format | None,
        typer.Option("--format", help="Default: the output file's suffix, else table."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the result to this file.")
    ] = None,
) -> None:
    """Query the published warehouse."""
    from riskreports.export import encode, save
    from warehouse.reader import query_snapshot

    chosen = file_format or _format_of(output)
    if output is None and chosen in ("parquet", "xlsx"):
        raise InputError(f"{chosen} is not text; name a file with --output")
    table = query_snapshot(home_of(context), query)
    if output is not None:
        save(_as_text(table) if chosen == "table" else encode(table, chosen), output)
        messages.print(f"Wrote {table.height:,} rows to {output}", soft_wrap=True)
    elif chosen == "table":
        _show(table)
    else:
        sys.stdout.buffer.write(encode(table, chosen))


def _format_of(output: Path | None) -> Format:
    suffix = output.suffix.removeprefix(".").lower() if output else "table"
    if suffix not in get_args(Format):
        raise InputError(f"{output} does not show its format; choose one with --format")
    return cast(Format, suffix)


def _show(table: pl.DataFrame) -> None:
    align = "".join("r" if kind.is_numeric() else "l" for kind in table.dtypes)
    print_table(table.columns, _cells(table.head(TABLE_ROWS)), align)
    if table.height > TABLE_ROWS:
        messages.print(
            f"These are the first {TABLE_ROWS:,} of {table.height:,} rows; --format csv gives all."
        )


def _as_text(table: pl.DataFrame) -> bytes:
    rows = [table.columns, *_cells(table)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "".join("  ".join(map(str.ljust, row, widths)).rstrip() + "\n" for row in rows).encode()


def _cells(table: pl.DataFrame) -> list[list[str]]:
    from riskreports.export import flatten

    return [[_cell(value) for value in row] for row in flatten(table).iter_rows()]


def _cell(value: object) -> str:
    if isinstance(value, float):
        # Six digits suit a return; a price or an amount keeps all of its rupiah.
        return f"{value:.2f}".removesuffix(".00") if abs(value) >= 1e4 else f"{value:.6g}"
    return "" if value is None else str(value)
