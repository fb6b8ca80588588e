"""`idxrisk alerts`"""

from __future__ import annotations

from datetime import date
from typing import TYPE_CHECKING, Annotated

import typer

from idxrisk.cli.console import print_table, results
from idxrisk.cli.options import date_option, home_of
from warehouse.authors import login_name

if TYPE_CHECKING:
    import polars as pl

alerts = typer.Typer(help="List the open alerts, or acknowledge some.")

Subject = Annotated[str | None, typer.Argument(help="A stock, portfolio, account or flow.")]
Rule = Annotated[str | None, typer.Option(metavar="NAME", help="Only this rule, such as breach.")]
Day = Annotated[date | None, date_option("--date", "Those about this day, open or closed.")]


@alerts.callback(invoke_without_command=True)
def _list_by_default(context: typer.Context) -> None:
    if context.invoked_subcommand is None:
        list_alerts(context)


@alerts.command("list")
def list_alerts(
    context: typer.Context, subject: Subject = None, rule: Rule = None, day: Day = None
) -> None:
    """Show the open alerts, and who has acknowledged each."""
    from tasks.alerts.acknowledging import Selection, find_alerts

    found = find_alerts(home_of(context), Selection(subject, rule, day))
    if found.is_empty():
        results.print("There is no such alert." if subject or rule or day else "No alert is open.")
    else:
        print_alerts(found)


@alerts.command()
def ack(
    context: typer.Context,
    subject: Subject = None,
    rule: Rule = None,
    day: Day = None,
    note: Annotated[
        str | None, typer.Option(metavar="TEXT", help="What you found, or will do.")
    ] = None,
    by: Annotated[
        str | None, typer.Option(metavar="NAME", help="Who you are. Default: your login name.")
    ] = None,
) -> None:
    """Acknowledge alerts. They stay open for as long as their cause lasts."""
    from tasks.alerts.acknowledging import Selection, acknowledge

    name = login_name() if by is None else by
    seen = acknowledge(home_of(context), Selection(subject, rule, day), name, note)
    for about, rule_name, as_of in seen.select("subject", "rule", "as_of").iter_rows():
        results.print(f"Acknowledged by {name}: {rule_name} of {about} on {as_of}.")


def print_alerts(found: pl.DataFrame) -> None:
    """With the subjects and rules as they are typed, which the dashboard puts into words."""
    from riskreports.formats import moment

    rows = []
    for alert in found.iter_rows(named=True):
        text = alert["message"]
        if name := alert["acknowledged_by"]:
            note = f": {alert['note']}" if alert["note"] else "."
            text += f"\nAcknowledged by {name} on {moment(alert['acknowledged_at'])}{note}"
        rows.append((str(alert["as_of"]), alert["severity"], alert["subject"], alert["rule"], text))
    print_table(["Day", "Severity", "Subject", "Rule", "Message"], rows, "lllll")
