"""`idxrisk withdraw`"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from idxrisk.cli.console import messages, progress_bars, results, show
from idxrisk.cli.options import home_of
from schemas.errors import InputError

if TYPE_CHECKING:
    from tasks.ingest.withdrawal_plan import WithdrawalPlan

MOST_SHOWN = 30


def withdraw(
    context: typer.Context,
    files: Annotated[
        list[Path] | None,
        typer.Option(
            "--file",
            metavar="PATH",
            readable=False,
            help="This file or folder, each time it was loaded.",
        ),
    ] = None,
    source_ids: Annotated[
        list[int] | None,
        typer.Option("--source", metavar="ID", help="One ingest, by its id in `sources`."),
    ] = None,
    ticker: Annotated[
        str | None,
        typer.Option(metavar="T", help="This stock or factor, in the files named or else in all."),
    ] = None,
    yes: Annotated[bool, typer.Option("--yes", help="Do it. Default: only say what.")] = False,
) -> None:
    """Take out a file, an ingest or a ticker, and make again all that depended on it."""
    from tasks.ingest.withdrawal_plan import Selection, plan_withdrawal
    from warehouse.reader import open_snapshot

    if not (files or source_ids or (ticker and ticker.strip())):
        raise InputError("say what to withdraw, with --file, --source or --ticker")
    home = home_of(context)
    selection = Selection(tuple(map(str, files or ())), tuple(source_ids or ()), ticker)
    # A mistake in the options is reported before a run is recorded.
    with open_snapshot(home) as warehouse:
        plan = plan_withdrawal(warehouse, selection)
    if not yes:
        _show(plan, "Would be withdrawn")
        results.print("\nNothing has changed. Add --yes to withdraw this.")
        return

    from flows.withdraw import withdraw as withdraw_flow
    from riskreports.daily_report import keep_daily_report
    from tasks.run import start_run

    with progress_bars(), start_run(home, "withdraw") as run:
        plan = withdraw_flow(run, selection)
    keep_daily_report(home)
    _show(plan, "Withdrawn")
    for note in run.notes:
        results.print(note, soft_wrap=True)


def _show(plan: "WithdrawalPlan", title: str) -> None:
    import polars as pl

    from riskreports import cells
    from riskreports.tables import Column, Table

    columns = (
        Column("source_id", "Source", cells.TEXT),
        Column("source", "File"),
        Column("ingested_at", "Ingested", cells.MOMENT),
        Column("removed", "Rows", cells.COUNT),
        Column("names", "Of"),
        Column("first_date", "From", cells.DAY),
        Column("last_date", "To", cells.DAY),
    )
    names = pl.col("names").list
    more = pl.when(names.len() > 3).then(pl.format(" and {} more", names.len() - 3))
    rows = plan.removed.with_columns(
        pl.col("source_id").cast(pl.String),
        names=names.head(3).list.join(", ") + more.fill_null(""),
    )
    show(Table("withdrawal", title, "", columns), rows, most=MOST_SHOWN)
    if others := plan.other_ingests:
        results.print(
            f"\nThe same file was also ingested as source {', '.join(map(str, others[-10:]))}, "
            "whose rows stay. --file takes every ingest of it.",
            soft_wrap=True,
        )
    if again := plan.to_ingest_again:
        more_files = f" and {len(again) - MOST_SHOWN:,} more" if len(again) > MOST_SHOWN else ""
        messages.print(
            "\nThis was ingested by an earlier release, which did not keep the rows that a file "
            "replaced or repeated. To get those back, ingest these again afterwards: "
            f"{', '.join(again[:MOST_SHOWN])}{more_files}.",
            style="yellow",
            soft_wrap=True,
        )
