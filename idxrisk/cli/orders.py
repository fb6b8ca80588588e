"""`idxrisk orders`"""

import sys
from datetime import date
from pathlib import Path
from typing import Annotated, Literal

import typer

from idxrisk.cli.console import messages, show
from idxrisk.cli.options import date_option, home_of
from idxrisk.cli.portfolio_options import PortfolioName
from schemas.errors import InputError


def orders(
    context: typer.Context,
    portfolio: PortfolioName = None,
    as_of: Annotated[
        date | None,
        date_option("--as-of", "The last rebalance up to that day. Default: the newest."),
    ] = None,
    file_format: Annotated[
        Literal["table", "csv", "xlsx"] | None,
        typer.Option("--format", help="Default: the output file's suffix, else table."),
    ] = None,
    output: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a CSV file or a workbook.")
    ] = None,
) -> None:
    """Show or export the orders of a rebalance."""
    import polars as pl

    from idxrisk.cli.portfolio_options import stored_portfolio
    from riskreports.export import save, to_csv, to_workbook
    from riskreports.formats import day
    from riskreports.portfolio_history_tables import ORDERS
    from warehouse.connection import sql_file
    from warehouse.reader import open_snapshot

    chosen = file_format or (output.suffix.lower().removeprefix(".") if output else "table")
    if output is not None and chosen not in ("csv", "xlsx"):
        raise InputError(f"orders are written as csv or xlsx; end {output} so, or pass --format")
    if output is None and chosen == "xlsx":
        raise InputError("xlsx is not text; name a file with --output")
    with open_snapshot(home_of(context)) as warehouse:
        name = stored_portfolio(warehouse, portfolio)
        rebalances = warehouse.frame(
            "FROM portfolio_rebalances WHERE portfolio = $name AND as_of <= $as_of ORDER BY as_of",
            name=name,
            as_of=as_of or date.max,
        )
        if rebalances.is_empty():
            by = f" up to {as_of}" if as_of else ""
            raise InputError(f"{name} has no rebalance{by}; `idxrisk rebalance` makes one")
        decided = rebalances.row(-1, named=True)
        sheet = warehouse.frame(
            sql_file(__file__, "order_sheet"), name=name, as_of=decided["as_of"]
        )
    if decided["status"] == "infeasible":
        messages.print(f"{name} was not rebalanced: {decided['notes']}.", soft_wrap=True)
    if output is not None:
        save(to_csv(sheet) if chosen == "csv" else to_workbook({"Orders": sheet}), output)
        messages.print(f"Wrote {sheet.height:,} orders of {decided['as_of']} to {output}")
    elif chosen == "csv":
        sys.stdout.buffer.write(to_csv(sheet))
    else:
        columns = (
            "ticker",
            "side",
            "ordered_lots",
            "filled_lots",
            "open_lots",
            "price_idr",
            "fee_idr",
            "status",
        )
        rows = sheet.with_columns(
            filled_lots=pl.when(pl.col("filled_on").is_not_null()).then("lots")
        )
        show(
            ORDERS.showing(*columns), rows, f"Orders of {day(decided['as_of'])}, for the next close"
        )
