"""Options that several commands share."""

from datetime import date
from typing import Any

import typer

from schemas.home import Home


def home_of(context: typer.Context) -> Home:
    return Home.locate(context.obj)


def date_option(name: str, help_text: str) -> Any:
    """For `Annotated[date | None, date_option("--as-of", "...")]`."""
    return typer.Option(name, metavar="YYYY-MM-DD", parser=_iso_date, help=help_text)


def comma_list(text: str | None) -> list[str] | None:
    """The items of `a,b`, or None where the option was not given."""
    if text is None:
        return None
    items = list(dict.fromkeys(item.strip() for item in text.split(",") if item.strip()))
    if not items:
        raise typer.BadParameter("a list names at least one item, as in BBCA,TLKM")
    return items


def _iso_date(text: str) -> date:
    try:
        return date.fromisoformat(text)
    except ValueError:
        raise typer.BadParameter(f"{text!r} is not a date such as 2025-02-21") from None
