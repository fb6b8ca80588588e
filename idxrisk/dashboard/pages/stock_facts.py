"""What a stock's page shows of its dated facts, its dividends, and what is in doubt."""

from datetime import timedelta

import polars as pl

from riskreports import cells, verdicts
from riskreports.formats import day
from riskreports.tables import Column, Table
from riskreports.view import DayView, View
from warehouse.connection import sql_file

RECENT = timedelta(days=365)
"""An older doubt is only listed. A newer one leads the page."""

FACTS = Table(
    "facts",
    "Facts",
    sql_file(__file__, "sql/stock_facts"),
    (
        Column("fact", "Fact", verdicts.WORDS),
        Column("value", "Value", verdicts.WORDS),
        Column("first_date", "From", cells.DAY, "Empty where the list has no dates."),
        Column("last_date", "To", cells.DAY, "Empty where it still holds."),
    ),
    "No list gives this stock's board, sector or indices. Pass one to `idxrisk ingest`.",
)
DIVIDENDS = Table(
    "dividends",
    "Dividends",
    sql_file(__file__, "sql/stock_dividends"),
    (
        Column("date", "Ex-date", cells.DAY),
        Column("dividend_idr", "Rupiah a share", cells.NUMBER, "As paid."),
        Column("dividend_yield", "Of the price", cells.PERCENT),
        Column("payment_date", "Paid on", cells.DAY),
    ),
    "No dividend of this stock is known. Pass a list of them to `idxrisk ingest`.",
)


def newest_ticker(view: View, ticker: str) -> str:
    """An old code leads to the company's page, unless another company has it now."""
    renamed = view.query(
        "SELECT value FROM stock_facts ANTI JOIN latest_risk USING (ticker) "
        "WHERE fact = 'renamed_to' AND ticker = $ticker ORDER BY first_date DESC",
        ticker=ticker,
    )
    return str(renamed["value"][0]) if renamed.height else ticker


def notices(view: DayView) -> list[tuple[str, str, str]]:
    """The tone, title and text of what a reader must know before trusting the figures."""
    delisted = view.rows(FACTS).filter(fact="delisted")["first_date"]
    doubts = view.query(
        "SELECT date, message FROM doubts WHERE ticker = $subject AND kind <> 'repaired' "
        "AND date <= $as_of ORDER BY date DESC LIMIT 1"
    ).filter(pl.col("date") > view.as_of - RECENT)
    return [
        *(("warn", "Delisted", f"It left the exchange on {day(when)}.") for when in delisted),
        *(("warn", f"In doubt on {day(when)}", message) for when, message in doubts.rows()),
    ]


def dividends_note(view: DayView) -> str:
    if not view.settings.data.total_returns:
        return "Returns leave dividends out, because total_returns is false"
    is_known = view.query(
        "FROM stock_facts WHERE ticker = $subject AND fact = 'dividends' "
        "AND $as_of BETWEEN first_date AND last_date"
    ).height
    if is_known:
        return "As paid. Each counts in the return of its ex-date"
    return "None is known for the last year. One that was paid would show as a loss"
