"""`idxrisk holdings`"""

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
    from tasks.portfolios.loading import Loaded

MOST_IN_FULL = 3
MOST_EXPLAINED = 20


def holdings(
    context: typer.Context,
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            readable=False,
            help="A CSV or workbook with the columns date, ticker, and lots or shares.",
        ),
    ] = None,
    portfolio: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="The name to monitor it under. Default: the file's column portfolio or account.",
        ),
    ] = None,
    day: Annotated[date | None, date_option("--date", "The day of a file without dates.")] = None,
    remove: Annotated[
        bool, typer.Option("--remove", help="Withdraw the holdings of --date, or of every date.")
    ] = False,
    add: Annotated[
        bool,
        typer.Option(
            "--add", help="Add to the stored log. Without it, a file replaces the dates it names."
        ),
    ] = False,
    force: Annotated[
        bool,
        typer.Option(
            "--force",
            help="Accept holdings that shrink a portfolio by over 90%, and trades far from the "
            "day's close.",
        ),
    ] = False,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    sheet: reading.Sheet = None,
    quantity: reading.Quantity = None,
) -> None:
    """Monitor your own holdings or trades. Every later run values them and measures their risk.

    A date's rows are all that was held at that close. The ticker IDR is cash. A negative number
    is a loan or a short position.

    With a column headed side, the file is a log: buy, sell, exercise, bonus, transfer in,
    transfer out, write off, deposit, withdrawal, dividend, interest or fee, in English or
    Indonesian, with the columns price, fee and amount. A later statement is reconciled with it.

    A column headed portfolio or account gives many portfolios at once. One with a faulty row is
    named and left out, and the others load.

    A bond that `ingest` has loaded needs only its par value, under shares. Anything else but a
    stock needs a kind: bond, deposit, fund, warrant or right. Without loaded prices it needs a
    price too, and is outside the VaR unless it has a proxy and a beta. A deposit may have a rate
    and a maturity.
    """
    from marketfiles.reading import ReadOptions
    from tasks.portfolios.update import add_holdings, remove_holdings
    from tasks.run import start_run

    if remove == (file is not None):
        raise InputError("name a file of holdings, or pass --remove; one of the two")
    if remove and portfolio is None:
        raise InputError("--remove needs --portfolio")
    home, loaded = home_of(context), None
    options = ReadOptions(
        date=day, date_order=date_order, decimal=decimal, sheet=sheet, quantity=quantity
    )
    with start_run(home, "holdings") as run, progress_bars():
        if file is not None:
            loaded = add_holdings(run, portfolio, file.absolute(), options, force, add)
        elif portfolio is not None:
            remove_holdings(run, portfolio, day)
    for note in run.notes:
        results.print(note, soft_wrap=True)
    if loaded:
        _report(home, loaded)


def _report(home: Home, loaded: "Loaded") -> None:
    from idxrisk.cli.portfolio_summary import print_portfolios
    from riskreports.formats import plural

    if len(loaded.names) <= MOST_IN_FULL:
        print_portfolios(home, loaded.names)
    else:
        results.print(f"Loaded {plural(len(loaded.names), 'portfolio')}.")
    if not loaded.refusals:
        return
    names = sorted(loaded.refusals)
    messages.print(f"\n{plural(len(names), 'portfolio')} left out:", style="red")
    for name in names[:MOST_EXPLAINED]:
        shown = name if name.isprintable() and len(name) <= 64 else ascii(name[:64])
        messages.print(f"{shown}: {loaded.refusals[name]}", soft_wrap=True)
    if others := names[MOST_EXPLAINED:]:
        messages.print(f"And also: {ascii(others)[1:-1]}", soft_wrap=True)
    raise typer.Exit(2)
