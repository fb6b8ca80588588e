"""Results go to standard output; progress and messages go to standard error."""

import sys
from collections.abc import Iterable, Sequence
from contextlib import AbstractContextManager

from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, SpinnerColumn, TaskProgressColumn, TimeElapsedColumn
from rich.table import Table

from tasks.progress import shown_on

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
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for header, side in zip(headers, align.ljust(len(headers), "r"), strict=True):
        table.add_column(header, justify="left" if side == "l" else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    if title:
        results.print(f"\n{title}", style="bold")
    results.print(table)
