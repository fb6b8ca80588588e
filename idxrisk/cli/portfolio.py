"""`idxrisk portfolio`"""

from typing import Annotated

import typer

from idxrisk.cli.console import results
from idxrisk.cli.options import home_of

portfolio = typer.Typer(no_args_is_help=True, help="Rename or delete a portfolio.")


@portfolio.command()
def rename(
    context: typer.Context,
    old: Annotated[str, typer.Argument(metavar="OLD", help="Its name now.")],
    new: Annotated[str, typer.Argument(metavar="NEW", help="Its new name.")],
) -> None:
    """Give a portfolio another name, with its history and settings. Its open alerts are closed."""
    from tasks.portfolios.renaming import rename_portfolio, require_portfolio
    from tasks.run import start_run
    from warehouse.reader import open_snapshot

    home = home_of(context)
    with open_snapshot(home) as warehouse:
        require_portfolio(warehouse, old)
    with start_run(home, "portfolio") as run:
        rename_portfolio(run, old, new)
    results.print("\n".join(run.notes), soft_wrap=True)


@portfolio.command()
def delete(
    context: typer.Context,
    name: Annotated[str, typer.Argument(metavar="NAME", help="The portfolio.")],
    yes: Annotated[bool, typer.Option("--yes", help="Do it. Default: only say what.")] = False,
) -> None:
    """Delete a portfolio with its holdings and history, and close its alerts."""
    from riskreports.formats import plural
    from tasks.portfolios.renaming import delete_portfolio, require_portfolio
    from tasks.run import start_run
    from warehouse.reader import open_snapshot

    home = home_of(context)
    with open_snapshot(home) as warehouse:
        require_portfolio(warehouse, name)
        query = "SELECT count(*) FROM portfolio_ledger WHERE portfolio = $name"
        history = plural(warehouse.scalar(query, name=name), "day")
    if not yes:
        message = f"This would delete {name} and its {history} of history. Add --yes to do it."
        results.print(message, soft_wrap=True)
        return
    with start_run(home, "portfolio") as run:
        delete_portfolio(run, name)
    results.print("\n".join(run.notes), soft_wrap=True)
