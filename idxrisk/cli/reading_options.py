"""The options that settle what a file leaves open, for every command that reads files."""

import datetime as dt
from typing import Annotated, Literal

import typer

from idxrisk.cli.options import date_option

Ticker = Annotated[
    str | None,
    typer.Option("--ticker", metavar="T", help="The stock or factor of a file that names none."),
]
Day = Annotated[
    dt.date | None, date_option("--date", "The day of a file or list that has no date.")
]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    typer.Option(
        "--date-order", case_sensitive=False, help="03/04/2024 is 3 April (dmy) or 4 March (mdy)."
    ),
]
Decimal = Annotated[
    Literal["point", "comma"] | None,
    typer.Option(
        "--decimal", case_sensitive=False, help="The decimal mark. With comma, 4.790 is 4790."
    ),
]
CloseColumn = Annotated[
    str | None,
    typer.Option(
        "--close-column", metavar="NAME", help="The heading or position of the closing price."
    ),
]
Sheet = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="Read only this sheet of a workbook.")
]
Yes = Annotated[
    bool,
    typer.Option("--yes", help="Take a file as it is read, though it seems to be something else."),
]
SplitAdjusted = Annotated[
    bool,
    typer.Option(
        "--split-adjusted",
        help="A list's dividends are adjusted for later splits, as Yahoo's are. Default: as paid.",
    ),
]
Quantity = Annotated[
    Literal["lots", "shares"] | None,
    typer.Option(
        "--quantity", case_sensitive=False, help="What a column headed qty or volume counts."
    ),
]
