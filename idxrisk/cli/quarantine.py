"""`idxrisk quarantine`"""

import sys
from pathlib import Path
from typing import Annotated, Literal

import typer

from idxrisk.cli.console import messages, print_table, results
from idxrisk.cli.options import comma_list, home_of

quarantine = typer.Typer(help="List rejected rows, or release them.", no_args_is_help=True)

TABLE_ROWS = 100


@quarantine.command("list")
def list_rows(
    context: typer.Context,
    ticker: Annotated[str | None, typer.Option(metavar="T", help="Only this stock.")] = None,
    rule: Annotated[str | None, typer.Option(metavar="NAME", help="Only this rule.")] = None,
    file_format: Annotated[Literal["table", "csv"], typer.Option("--format")] = "table",
) -> None:
    """Show the quarantined rows, newest first."""
    from warehouse.reader import open_snapshot

    with open_snapshot(home_of(context)) as warehouse:
        rows = warehouse.frame(
            "SELECT * FROM quarantine WHERE ($ticker IS NULL OR ticker = $ticker) "
            "AND ($rule IS NULL OR rule = $rule) ORDER BY date DESC, ticker, source_row",
            ticker=ticker and ticker.upper().removesuffix(".JK"),
            rule=rule and rule.lower(),
        )
    if file_format == "csv":
        sys.stdout.write(rows.write_csv())
    elif rows.is_empty():
        messages.print(
            "No such row is in quarantine." if ticker or rule else "Nothing is in quarantine."
        )
    else:
        cells = (
            (
                row["id"],
                row["ticker"] or "",
                str(row["date"] or ""),
                "" if row["close"] is None else f"{row['close']:,.8g}",
                row["rule"],
                f"{Path(row['source']).name}, row {row['source_row']}",
                row["cause"],
            )
            for row in rows.head(TABLE_ROWS).iter_rows(named=True)
        )
        print_table(("id", "ticker", "date", "close", "rule", "source", "cause"), cells, "lllrlll")
        if rows.height > TABLE_ROWS:
            messages.print(f"The newest {TABLE_ROWS} of {rows.height:,}; --format csv gives all.")


@quarantine.command()
def release(
    context: typer.Context,
    ids: Annotated[list[str], typer.Argument(metavar="ID...", help="From `quarantine list`.")],
) -> None:
    """Accept rows as they are. The next run recomputes the forecasts that depend on them."""
    from tasks.ingest.quarantine import release_rows
    from tasks.returns import update_returns
    from tasks.run import start_run

    with start_run(home_of(context), "release") as run:
        rows = release_rows(run, comma_list(",".join(ids)) or [])
        update_returns(run)
    for ticker, day, rule in rows.select("ticker", "date", "rule").rows():
        results.print(f"Released {ticker} on {day} ({rule}).")
    for note in run.notes:
        results.print(note, soft_wrap=True)
