"""`idxrisk report`"""

from datetime import date
from pathlib import Path
from typing import Annotated

import typer

from idxrisk.cli.console import messages
from idxrisk.cli.options import date_option, home_of
from riskreports.language import Language, writing_in
from schemas.errors import InputError


def report(
    context: typer.Context,
    as_of: Annotated[date | None, date_option("--as-of", "Default: the newest day.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An .html or .xlsx file. Default: risk-DATE.html, here."),
    ] = None,
    language: Annotated[Language, typer.Option(help="English or Indonesian.")] = Language.ENGLISH,
) -> None:
    """Write the day's risk report, as one HTML file or a workbook, and print its path."""
    from riskreports.daily_report import report_html, report_name, report_workbook
    from riskreports.export import save
    from riskreports.view import market_view
    from schemas.settings import load_settings
    from warehouse.reader import open_snapshot

    suffix = output.suffix.lower() if output else ".html"
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{output} does not show its format; end it in .html or .xlsx")
    home = home_of(context)
    with open_snapshot(home) as warehouse, writing_in(language):
        view = market_view(warehouse, load_settings(home), as_of)
        content = report_workbook(view) if suffix == ".xlsx" else report_html(view).encode()
    if as_of not in (None, view.as_of):
        messages.print(f"Nothing was forecast on {as_of}; this is the report of {view.as_of}.")
    path = output or Path(f"{report_name(view.as_of)}.html")
    save(content, path)
    print(path)
