"""`idxrisk holdings`"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from idxrisk.cli import reading_options as reading
from idxrisk.cli.console import progress_bars, results
from idxrisk.cli.options import date_option, home_of
from schemas.errors import InputError


def holdings(
    context: typer.Context,
    portfolio: Annotated[str, typer.Option(metavar="NAME", help="The name to monitor it under.")],
    file: Annotated[
        Path | None,
        typer.Argument(
            metavar="[FILE]",
            readable=False,
            help="A CSV or workbook with the columns date, ticker, and lots or shares.",
        ),
    ] = None,
    day: Annotated[date | None, date_option("--date", "The day of a file without dates.")] = None,
    remove: Annotated[
        bool, typer.Option("--remove", help="Withdraw the holdings of --date, or of every date.")
    ] = False,
    date_order: reading.DateOrder = None,
    decimal: reading.Decimal = None,
    sheet: reading.Sheet = None,
) -> None:
    """Monitor your own holdings. Every later run values them and measures their risk."""
    from idxrisk.cli.portfolio_summary import print_portfolios
    from marketfiles.reading import ReadOptions
    from tasks.portfolios.update import add_holdings, remove_holdings
    from tasks.run import start_run

    if remove == (file is not None):
        raise InputError("name a file of holdings, or pass --remove; one of the two")
    home = home_of(context)
    options = ReadOptions(date=day, date_order=date_order, decimal=decimal, sheet=sheet)
    with start_run(home, "holdings") as run, progress_bars():
        if file is None:
            remove_holdings(run, portfolio, day)
        else:
            add_holdings(run, portfolio, file.absolute(), options)
    for note in run.notes:
        results.print(note, soft_wrap=True)
    if file is not None:
        print_portfolios(home, [portfolio])
