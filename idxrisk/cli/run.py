"""`idxrisk run`"""

from __future__ import annotations

from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from idxrisk.cli import reading_options as reading
from idxrisk.cli.console import messages, progress_bars, results
from idxrisk.cli.options import date_option, home_of
from schemas.errors import InputError
from schemas.home import Home

if TYPE_CHECKING:
    from flows.evening import DailyResult


def run(
    context: typer.Context,
    paths: Annotated[
        list[Path] | None,
        typer.Argument(
            metavar="[PATH]...",
            readable=False,
            help="Files or folders to load first. The inbox is always loaded.",
        ),
    ] = None,
    as_of: Annotated[
        date | None, date_option("--as-of", "Run as on that evening. Default: the newest prices.")
    ] = None,
    ticker: reading.Ticker = None,
    day: reading.Day = None,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    close_column: reading.CloseColumn = None,
    sheet: reading.Sheet = None,
    split_adjusted: reading.SplitAdjusted = False,
) -> None:
    """The main job: load, validate, forecast, score, rebalance when due, and publish."""
    from idxrisk.prefect_server.session import prefect_session
    from marketfiles.reading import ReadOptions
    from tasks.side_process import side_process

    home = home_of(context)
    options = ReadOptions(
        ticker, day, date_order, decimal, close_column, sheet, split_adjusted=split_adjusted
    )
    if not paths and options != ReadOptions():
        raise InputError("options such as --ticker say how to read a file; name the file")
    has_new_data = _require_something_to_do(home, paths or [])
    if not has_new_data and (result := _run_if_quick(home, as_of)):
        finish(home, result, as_of)
        return
    ahead = ["tasks.audit_process"] if has_new_data else []
    with side_process(*ahead), prefect_session(home), progress_bars():
        from flows.daily import daily

        files = [str(path.absolute()) for path in paths or ()]
        result = daily(str(home.root), files, as_of, options)
    finish(home, result, as_of)


def _require_something_to_do(home: Home, paths: list[Path]) -> bool:
    """Reports mistakes before the wait for Prefect's server. Gives whether there is new data."""
    from schemas.settings import load_settings

    fetches = load_settings(home).yahoo.enabled
    if paths and not any(path.exists() for path in paths):
        raise InputError("; ".join(f"{path}: no such file or folder" for path in paths))
    has_new_data = bool(paths or fetches or any(home.inbox.iterdir()))
    if not (has_new_data or home.working.exists() or home.published.exists()):
        raise InputError(f"there are no prices yet; name files or folders, or fill {home.inbox}")
    return has_new_data


def _run_if_quick(home: Home, as_of: date | None) -> DailyResult | None:
    """With nothing to compute, the steps only check and send, and need not wait for Prefect."""
    from flows.evening import evening, has_nothing_to_compute
    from idxrisk.prefect_server.session import log_file, logging_to
    from riskreports.daily_report import keep_daily_report
    from tasks.incidents import DAILY
    from tasks.run import start_run

    if not has_nothing_to_compute(home, as_of):
        return None
    with logging_to(log_file(home, "idxrisk")), start_run(home, DAILY, as_of) as run:
        result = evening(run)
    return replace(result, report=keep_daily_report(home))


def finish(home: Home, result: DailyResult, as_of: date | None = None) -> None:
    """Print the summary, and end with a status that says whether all of the work was done."""
    from idxrisk.cli.summary import print_summary

    has_figures = print_summary(home, result.run_id, as_of)
    if result.report:
        results.print(f"The day's report: {result.report}", soft_wrap=True)
    for message in result.ingested.unreadable:
        messages.print(f"Error: {message}", style="red", soft_wrap=True)
    if result.ingested.unreadable:
        raise typer.Exit(2)
    if result.blocked_from or not has_figures:
        raise typer.Exit(1)
