"""One portfolio's books up to a day: each posting, and where a statement disagrees with them."""

from collections.abc import Callable, Mapping
from typing import Any
from urllib.parse import urlencode

import polars as pl

from riskreports import cells, verdicts
from riskreports.portfolio_view import of_chosen
from riskreports.tables import Column, Filter, Table
from warehouse.connection import sql_file

_CAUSES = {
    "trades": ("Trades", "buy sell exercise write_off repayment"),
    "flows": ("Money in and out", "deposit withdrawal transfer statement break"),
    "income": ("Income and costs", "dividend coupon interest fee tax"),
    "actions": ("Corporate actions", "split bonus rights merger spin_off in_lieu"),
    "stand_ins": ("Stand-ins", "adjustment assumed_sale"),
}


def postings_of(column: str) -> Callable[[Mapping[str, Any]], str]:
    """Make a link, within a portfolio's page, to the postings of a row's stock or day."""
    return lambda row: f"?{urlencode({'postings.q': row[column], 'postings.page': 1})}#postings"


_TICKER = Column("ticker", "Stock", meaning="IDR is cash.", link=postings_of("ticker"))
POSTINGS = Table(
    "postings",
    "Postings",
    sql_file(__file__, "sql/postings"),
    (
        Column("as_of", "Day", cells.DAY, link=postings_of("as_of")),
        _TICKER,
        Column("cause", "Cause", verdicts.WORDS),
        Column("units", "Units", cells.UNITS, "The change in the shares, units or par value held."),
        Column("cash_idr", "Cash", cells.RUPIAH),
        Column("receivable_idr", "Owed to it", cells.RUPIAH, "The change in income not yet paid."),
        Column("units_held", "Held at the close", cells.UNITS),
        Column("cash_held_idr", "Cash at the close", cells.SHORT_RUPIAH),
        Column("source", "Source", cells.FILE, "Null where the warehouse itself made the posting."),
        Column("source_row", "Row", cells.COUNT),
        Column("note", "Note", cells.PROSE, "What was estimated, assumed or confirmed."),
        Column(
            "flow_idr",
            "Flow",
            cells.RUPIAH,
            "Value that entered without being earned.",
            shown=False,
        ),
    ),
    "Nothing has been booked yet.",
    filters=tuple(
        Filter(name, label, pl.col("cause").is_in(causes.split()))
        for name, (label, causes) in _CAUSES.items()
    ),
)
BREAKS = Table(
    "breaks",
    "Breaks",
    of_chosen("breaks"),
    (
        _TICKER,
        Column("value_idr", "Difference", cells.RUPIAH, "Negative where the statement has less."),
        Column("statement_date", "Statement of", cells.DAY),
        Column("ledger_units", "In the ledger", cells.UNITS, "Units, or rupiah of cash."),
        Column("stated_units", "In the statement", cells.UNITS),
        Column("suggestion", "The entry that would explain it", cells.STORED),
        Column("as_of", "Counts from", cells.DAY, shown=False),
    ),
    "Every statement agrees with the ledger.",
)
