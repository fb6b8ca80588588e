"""`idxrisk ingest`"""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from idxrisk.cli import reading_options as reading
from idxrisk.cli.console import messages, progress_bars, results
from idxrisk.cli.options import comma_list, home_of
from schemas.errors import InputError

if TYPE_CHECKING:
    from tasks.ingest.report import IngestReport


def ingest(
    context: typer.Context,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH]...",
            readable=False,
            help="Files or folders of prices, factors or lists. Default: the inbox.",
        ),
    ] = None,
    yahoo: Annotated[
        str | None,
        typer.Option(metavar="TICKERS", help="Download from Yahoo: BBCA,TLKM or LQ45 or IHSG."),
    ] = None,
    ticker: reading.Ticker = None,
    day: reading.Day = None,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    close_column: reading.CloseColumn = None,
    sheet: reading.Sheet = None,
    split_adjusted: reading.SplitAdjusted = False,
    yes: reading.Yes = False,
) -> None:
    """Load prices, factors, dividends, splits, renames, listings, index members or haircuts."""
    from idxrisk.prefect_server.session import prefect_session
    from marketfiles.reading import ReadOptions
    from schemas.settings import load_settings
    from tasks.ingest.yahoo import yahoo_symbols

    home, tickers = home_of(context), comma_list(yahoo)
    options = ReadOptions(
        ticker, day, date_order, decimal, close_column, sheet, split_adjusted=split_adjusted
    )
    # Mistakes are reported before the wait for Prefect's server.
    yahoo_symbols(tickers or (), load_settings(home))
    if not paths and options != ReadOptions():
        raise InputError("options such as --ticker say how to read a file; name the file")
    if not paths and not tickers and not any(path.is_file() for path in home.inbox.rglob("*")):
        raise InputError(f"nothing to ingest; name files, pass --yahoo, or fill {home.inbox}")
    if paths and not tickers and not any(path.exists() for path in paths):
        raise InputError("; ".join(f"{path}: no such file or folder" for path in paths))

    with prefect_session(home):
        from flows.ingest import ingest as ingest_flow

        files = [str(path.absolute()) for path in paths or ()]
        with progress_bars():
            report, notes = ingest_flow(str(home.root), files, options, tickers, yes)
        _show(notes, report)
        refused = len(report.unreadable)
        if meant := _confirmed(report):
            with progress_bars():
                again, notes = ingest_flow(str(home.root), meant, options, None, True)
            _show(notes, again)
            refused -= again.sources
    raise typer.Exit(2 if refused else 1 if report.failed else 0)


def _confirmed(report: "IngestReport") -> list[str]:
    """The files in doubt that the user wants stored. Without a terminal nobody is asked."""
    return [
        str(file.path)
        for file in report.in_doubt
        if sys.stdin.isatty() and typer.confirm(f"Store {file.path.name} anyway?", err=True)
    ]


def _show(notes: list[str], report: "IngestReport") -> None:
    for note in notes:
        if note not in report.failed:
            results.print(note, soft_wrap=True)
    for message in (*report.unreadable, *report.failed):
        messages.print(f"Error: {message}", style="red", soft_wrap=True)
