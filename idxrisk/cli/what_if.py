"""`idxrisk what-if`"""

from typing import Annotated

import typer

from idxrisk.cli.console import results, show
from idxrisk.cli.options import home_of
from idxrisk.cli.portfolio_options import PortfolioName, stored_portfolio
from riskreports.formats import day
from riskreports.what_if_question import REDEMPTION_DAYS, read_question

Trades = list[str] | None
MOVES_SHOWN = 15


def what_if(
    context: typer.Context,
    buy: Annotated[Trades, typer.Option(metavar="LOTS", help="As in BBCA=10,TLKM=25.")] = None,
    sell: Annotated[Trades, typer.Option(metavar="LOTS", help="As in ASII=5.")] = None,
    portfolio: PortfolioName = None,
    lose: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT",
            help="Also show the likeliest move that loses this much: 10%, or rupiah as 5000000.",
        ),
    ] = None,
    redeem: Annotated[
        str | None,
        typer.Option(metavar="SHARE", help="In place of a trade, pay out this much, as in 10%."),
    ] = None,
    days: Annotated[
        int, typer.Option(min=1, max=250, help="The trading days within which to pay that.")
    ] = REDEMPTION_DAYS,
    paid_in: Annotated[
        str | None,
        typer.Option(
            metavar="AMOUNT", help="New money, in rupiah. Without it, missing cash is owed."
        ),
    ] = None,
    check: Annotated[
        bool,
        typer.Option(
            "--check",
            help="Exit 1 if it brings or worsens a breach or a margin call, or cannot be paid.",
        ),
    ] = False,
) -> None:
    """Show a portfolio's risk, limits and margin before and after a trade. Nothing is stored."""
    from riskreports.what_if_answer import answer
    from riskreports.what_if_tables import FIGURES, MOVES, TABLES
    from schemas.settings import load_settings
    from tasks.portfolios.books import newest_book
    from warehouse.reader import open_snapshot

    question, home = read_question(buy, sell, lose, redeem, days, paid_in), home_of(context)
    settings = load_settings(home)
    with open_snapshot(home) as warehouse:
        name = stored_portfolio(warehouse, portfolio)
        found = answer(newest_book(warehouse, settings, name), question)
    for table in TABLES:
        if (rows := found.rows[table.name]).height:
            title = f"{name} at the close of {day(found.as_of)}" if table is FIGURES else None
            show(table, rows, title, MOVES_SHOWN if table is MOVES else None)
    results.print()
    for line in (*found.remarks, found.verdict):
        results.print(line, soft_wrap=True)
    if check and not found.passes:
        raise typer.Exit(1)
