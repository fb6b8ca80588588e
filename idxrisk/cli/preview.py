"""`idxrisk preview`"""

from __future__ import annotations

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from idxrisk.cli import reading_options as reading
from idxrisk.cli.console import messages, print_table, results
from idxrisk.cli.options import home_of
from schemas.errors import InputError

if TYPE_CHECKING:
    import polars as pl

    from marketfiles.reading import Reading, Readings

SAMPLE_ROWS = 5
REJECTED_ROWS = 20
BASES = {"exchange": "as traded", "yahoo": "adjusted for splits", "other": "not stated"}


def preview(
    context: typer.Context,
    file: Annotated[Path, typer.Argument(help="Prices, factors or a list; or a folder of them.")],
    ticker: reading.Ticker = None,
    date: reading.Day = None,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    close_column: reading.CloseColumn = None,
    sheet: reading.Sheet = None,
    split_adjusted: reading.SplitAdjusted = False,
    yes: reading.Yes = False,
    file_format: Annotated[
        Literal["table", "csv"], typer.Option("--format", help="csv gives every row.")
    ] = "table",
) -> None:
    """Show how a file would be read, and which rows would be rejected. Stores nothing."""
    from marketfiles import read_files
    from marketfiles.reading import ReadOptions
    from schemas.settings import Settings, load_settings

    home = home_of(context)
    settings = load_settings(home) if home.settings_file.exists() else Settings()
    factors = frozenset(settings.factors.definitions)
    options = ReadOptions(
        ticker,
        date,
        date_order,
        decimal,
        close_column,
        sheet,
        factors,
        split_adjusted,
        confirmed=yes,
    )
    readings = read_files([file], options)
    if readings.files:
        from tasks.ingest.preview import preview_rows

        rows = preview_rows(readings, settings)
        if file_format == "csv":
            sys.stdout.buffer.write(rows.write_csv(float_scientific=False).encode())
        else:
            _show(readings, rows)
        for each in readings.files:
            for note in each.notes:
                messages.print(f"{each.path}: {note}", style="yellow", soft_wrap=True)
    if readings.unreadable:
        raise InputError("\n".join(each.message for each in readings.unreadable))


def _show(readings: Readings, rows: pl.DataFrame) -> None:
    accepted, rejected = rows.filter(status="accepted"), rows.filter(status="rejected")
    if len(readings.files) == 1:
        _show_recognised(readings.files[0], rows)
    else:
        by_file = rows.partition_by("file", as_dict=True)
        lines = (
            (str(each.path), each.layout, _counts(each, by_file.get((str(each.path),), rows[:0])))
            for each in readings.files
        )
        print_table(("File", "Layout", "Rows"), lines, "lll")
    if accepted.height > 2 * SAMPLE_ROWS:
        ends = accepted.head(SAMPLE_ROWS).vstack(accepted.tail(SAMPLE_ROWS))
        _show_rows(ends.drop("status", "row", "file"), "First and last accepted rows")
    else:
        _show_rows(accepted.drop("status", "row", "file"), "Accepted rows")
    names = ["file"] * (len(readings.files) > 1) + ["row", "ticker", "date", "close", "rule"]
    shown = rejected.sort("file", "row").head(REJECTED_ROWS).select(*names, "cause")
    _show_rows(shown, "Rows that would be quarantined")
    if rejected.height > shown.height:
        results.print(f"and {rejected.height - shown.height:,} more; --format csv gives all.")


def _show_recognised(file: Reading, rows: pl.DataFrame) -> None:
    facts = [("Layout", file.layout), *file.recognised]
    if file.prices.height:
        facts.append(("Prices", BASES[file.kind]))
    if (days := rows["date"]).count():
        facts.append(("Period", f"{days.min()!s} to {days.max()!s}"))
    results.print(str(file.path), style="bold", soft_wrap=True)
    for name, value in (*facts, ("Rows", _counts(file, rows))):
        results.print(f"  {name:<8} {value}", soft_wrap=True)


def _counts(file: Reading, rows: pl.DataFrame) -> str:
    accepted, rejected, placeholders = (
        int((rows["status"] == status).sum()) for status in ("accepted", "rejected", "placeholder")
    )
    empty = "with nothing to store" if file.is_list else "without a price or trading"
    placeholders += file.placeholders
    return f"{accepted:,} accepted, {rejected:,} rejected, {placeholders:,} {empty}"


def _show_rows(rows: pl.DataFrame, title: str) -> None:
    if rows.height:
        filled = rows.select(column for column in rows if column.count())
        align = "".join("r" if kind.is_numeric() else "l" for kind in filled.dtypes)
        print_table(filled.columns, ([*map(_cell, row)] for row in filled.rows()), align, title)


def _cell(value: object) -> str:
    """Without thousands marks, so that 4790 cannot be mistaken for 4.79 here either."""
    if isinstance(value, float):
        return f"{value:.{6 if abs(value) < 1 else 4}f}".rstrip("0").rstrip(".")
    return "" if value is None else str(value)
