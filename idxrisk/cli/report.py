"""`idxrisk report`"""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from idxrisk.cli.console import messages
from idxrisk.cli.options import date_option, home_of
from riskreports.language import Language, writing_in
from schemas.errors import InputError

if TYPE_CHECKING:
    from riskreports.view import View


def report(
    context: typer.Context,
    as_of: Annotated[date | None, date_option("--as-of", "Default: the newest day.")] = None,
    output: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="An .html or .xlsx file. Default: an .html file, here."),
    ] = None,
    portfolio: Annotated[
        str | None, typer.Option(metavar="NAME", help="Report on this portfolio over a period.")
    ] = None,
    first_day: Annotated[
        date | None, date_option("--from", "The period's first day. Default: the month's first.")
    ] = None,
    last_day: Annotated[
        date | None, date_option("--to", "The period's last day. Default: the newest.")
    ] = None,
    language: Annotated[Language, typer.Option(help="English or Indonesian.")] = Language.ENGLISH,
) -> None:
    """Write the day's risk report, or one portfolio's report for a period, and print its path."""
    from riskreports.export import save
    from riskreports.view import View
    from schemas.settings import load_settings
    from warehouse.reader import open_snapshot

    suffix = output.suffix.lower() if output else ".html"
    if suffix not in (".html", ".htm", ".xlsx"):
        raise InputError(f"{output} does not show its format; end it in .html or .xlsx")
    if portfolio is None and (first_day or last_day):
        raise InputError("--from and --to are for one portfolio; name it with --portfolio")
    if as_of and last_day:
        raise InputError("--as-of and --to both name the last day; give only --to")
    home, is_workbook = home_of(context), suffix == ".xlsx"
    with open_snapshot(home) as warehouse, writing_in(language):
        whole = View(warehouse=warehouse, settings=load_settings(home))
        if portfolio is None:
            name, content = _of_the_day(whole, as_of, is_workbook)
        else:
            name, content = _of_a_period(
                whole, portfolio, first_day, last_day or as_of, is_workbook
            )
    path = output or Path(re.sub(r"[^\w-]+", "_", name) + ".html")
    save(content, path)
    print(path)


def _of_the_day(whole: "View", as_of: date | None, is_workbook: bool) -> tuple[str, bytes]:
    from riskreports.daily_report import report_html, report_name, report_workbook
    from riskreports.view import market_view

    view = market_view(whole.warehouse, whole.settings, as_of)
    if as_of not in (None, view.as_of):
        messages.print(f"Nothing was forecast on {as_of}; this is the report of {view.as_of}.")
    content = report_workbook(view) if is_workbook else report_html(view).encode()
    return report_name(view.as_of), content


def _of_a_period(
    whole: "View", portfolio: str, first_day: date | None, last_day: date | None, is_workbook: bool
) -> tuple[str, bytes]:
    from riskreports import committee_report
    from riskreports.period_story import notes_of

    view = committee_report.committee_view(whole, portfolio, first_day, last_day)
    for note in notes_of(view):
        messages.print(note)
    if is_workbook:
        content = committee_report.committee_workbook(view)
    else:
        content = committee_report.committee_html(view).encode()
    return committee_report.committee_report_name(view), content
