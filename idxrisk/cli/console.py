"""Results go to standard output; progress and messages go to standard error."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn
from rich.table import Table as Grid

from tasks.progress import shown_on

if TYPE_CHECKING:
    import polars as pl

    from riskreports.tables import Table

# Markup is off because names come from users' files. A pipe gets whole lines, never wrapped ones.
results = Console(markup=False, highlight=False, width=None if sys.stdout.isatty() else 10_000)
messages = Console(stderr=True, markup=False, highlight=False)


def progress_bars() -> AbstractContextManager[None]:
    """Show the steps that run inside this block."""
    columns = SpinnerColumn(), "{task.description}", BarColumn(), TaskProgressColumn()
    is_live = messages.is_terminal
    return shown_on(
        Progress(
            *columns, TimeElapsedColumn(), console=messages, transient=True, disable=not is_live
        )
    )


def print_table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], align: str = "", title: str = ""
) -> None:
    """`align` has an `l` or `r` for each column; columns beyond it are aligned right."""
    table = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header, side in zip(headers, align.ljust(len(headers), "r"), strict=True):
        table.add_column(header, justify="left" if side == "l" else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    if title:
        results.print(f"\n{title}", style="bold")
    results.print(table)


def show(
    table: "Table", rows: "pl.DataFrame", title: str | None = None, most: int | None = None
) -> None:
    """A declared table, as the dashboard shows it. Only the first `most` rows are printed."""
    title = table.title if title is None else title
    if rows.is_empty():
        results.print(f"\n{title}: {table.when_empty}", soft_wrap=True)
        return
    if most is not None and rows.height > most:
        title, rows = f"{title} (the first {most} of {rows.height:,})", rows.head(most)
    align = "".join("r" if column.kind.css == "num" else "l" for column in table.shown)
    print_table([column.label for column in table.shown], table.text(rows), align, title)
