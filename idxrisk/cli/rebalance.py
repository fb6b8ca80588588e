"""`idxrisk rebalance`"""

from datetime import date
from typing import Annotated

import typer

from idxrisk.cli.console import progress_bars, results
from idxrisk.cli.options import date_option, home_of
from schemas.errors import InputError


def rebalance(
    context: typer.Context,
    portfolio: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Only this portfolio. For your own holdings, orders are proposed and not booked.",
        ),
    ] = None,
    as_of: Annotated[
        date | None, date_option("--as-of", "Decide on that close. Default: the newest prices.")
    ] = None,
    start: Annotated[
        date | None,
        date_option("--from", "Start again in cash on that day, and replay every due date since."),
    ] = None,
) -> None:
    """Choose weights and orders now, or replay a portfolio's history."""
    from idxrisk.cli.portfolio_summary import print_portfolios
    from idxrisk.prefect_server.session import prefect_session
    from schemas.settings import load_settings
    from tasks.portfolios.roster import roster
    from warehouse.reader import open_snapshot

    home = home_of(context)
    settings = load_settings(home)
    # Mistakes are reported before the wait for Prefect's server.
    if start and as_of and start > as_of:
        raise InputError(f"--from {start} is after --as-of {as_of}")
    with open_snapshot(home) as warehouse:
        members = roster(warehouse, settings, None if portfolio is None else [portfolio])
    if not members:
        raise InputError(f"there is no portfolio; add [portfolios.default] to {home.settings_file}")

    with prefect_session(home), progress_bars():
        from flows.rebalance import rebalance as rebalance_flow

        notes = rebalance_flow(str(home.root), portfolio, as_of, start, force=start is None)
    for note in notes:
        results.print(note, soft_wrap=True)
    if not print_portfolios(home, [member.name for member in members], as_of):
        raise typer.Exit(1)
