"""Reads stored ledgers as books. The evening, what-if, proposals and groups all start here."""

from collections.abc import Iterator, Mapping
from datetime import date
from functools import partial

import polars as pl

from riskbooks.book import BETA, PORTFOLIOS, POSITIONS, Book, Measure
from riskbooks.groups import joint_risk
from riskbooks.market import Market
from riskbooks.postings import TRADES
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.portfolios.dated_limits import DatedSettings
from tasks.portfolios.market import open_market
from tasks.portfolios.roster import Member, stored_members
from warehouse.connection import Warehouse, sql_file


def load_books(
    warehouse: Warehouse,
    market: Market,
    members: Mapping[str, Member],
    days: range,
    computed_from: Mapping[Measure, int] | None = None,
) -> Iterator[Book]:
    """Give the book of each of these days on which any of the portfolios has a ledger.

    A measure's figures are the stored ones before its row in `computed_from`. Each book has the
    one before as its `previous`, with whatever figures of it have been asked for by then.
    """
    eve, dated = max(days.start - 1, 0), DatedSettings(warehouse, members, market.days[-1])
    within = {
        "wanted": pl.DataFrame({"portfolio": list(members)}, {"portfolio": pl.String}),
        "days": pl.DataFrame({"as_of": market.dates}).with_row_index("row")[eve : days.stop],
        "first": market.days[eve],
    }
    positions = warehouse.frame(sql_file(__file__, "book_positions"), **within, trades=list(TRADES))
    ledgers = warehouse.frame(sql_file(__file__, "book_days"), **within)
    funded = warehouse.frame(sql_file(__file__, "funded_books"), wanted=within["wanted"])
    ledgers = ledgers.join(funded, "portfolio", "left", maintain_order="left")
    ordered = (
        positions.filter("is_ordered").group_by("portfolio", "row").agg(cost=pl.sum("value_idr"))
    )
    ledgers = dated.with_sections(
        ledgers.join(ordered, ["portfolio", "row"], "left", maintain_order="left")
    ).with_columns(
        pl.col("cash_idr") - pl.col("cost").fill_null(0),
        is_pro_forma=pl.col("cost").is_not_null(),
        is_managed=pl.col("portfolio").is_in([n for n, each in members.items() if each.is_managed]),
        states_cash=pl.col("as_of") >= pl.col("funded_on").fill_null(date.max),
        drawdown=pl.lit(None, pl.Float64),
    )
    if any(section.limits.drawdown for section in dated.sections):
        ledgers = _with_drawdowns(warehouse, ledgers)
    positions = positions.with_columns(beta=BETA).drop("risk_idr", "is_ordered")
    held, previous = positions.partition_by("row", as_dict=True), None
    for (day,), portfolios in ledgers.partition_by("row", as_dict=True).items():
        stored = partial(_stored, warehouse, portfolios.select("portfolio", "as_of"))
        due = {
            each for each, first in (computed_from or {}).items() if max(first, days.start) <= day
        }
        book = Book(
            market,
            day,
            tuple(dated.sections),
            portfolios.select(PORTFOLIOS.names()),
            held.get((day,), positions.clear()).drop("row").cast(POSITIONS),
            previous,
            partial(stored, due),
        )
        if day in days:
            yield book
        previous = book.as_previous()


def last_book(warehouse: Warehouse, market: Market, members: Mapping[str, Member]) -> Book:
    """Return the book at the market's last close."""
    last = len(market.days) - 1
    for book in load_books(warehouse, market, members, range(last, last + 1)):
        return book
    raise InputError(
        f"{', '.join(members)} has no holdings on {market.days[last]}; load them with "
        "`idxrisk holdings`, or run `idxrisk run`"
    )


def newest_book(
    warehouse: Warehouse, settings: Settings, name: str, market: Market | None = None
) -> Book:
    """Return one portfolio on its ledger's last day. A `market` that ends on it is used again."""
    query = "SELECT max(as_of) FROM portfolio_ledger WHERE portfolio = $name"
    as_of = warehouse.scalar(query, name=name)
    if market is None or as_of not in market.days[-1:]:
        market = open_market(warehouse, settings, as_of)
    if as_of not in market.days[-1:]:
        raise InputError(f"the prices of {as_of} are gone since the last run; run `idxrisk run`")
    return last_book(warehouse, market, stored_members(warehouse, settings, [name]))


def group_risk(
    warehouse: Warehouse, settings: Settings, names: list[str], as_of: date
) -> pl.DataFrame:
    """Return the risk of these portfolios taken as one, at a close that their ledgers have."""
    market = open_market(warehouse, settings, as_of)
    return joint_risk(last_book(warehouse, market, stored_members(warehouse, settings, names)))


def _stored(
    warehouse: Warehouse, wanted: pl.DataFrame, due: set[Measure], measure: Measure
) -> pl.DataFrame | None:
    if measure in due:
        return None
    return warehouse.frame(
        f"SELECT * EXCLUDE (as_of) FROM {measure.table} SEMI JOIN wanted USING (portfolio) "
        "WHERE as_of = $day",
        wanted=wanted,
        day=wanted["as_of"][0],
    )


def _with_drawdowns(warehouse: Warehouse, ledgers: pl.DataFrame) -> pl.DataFrame:
    drawdowns = warehouse.frame(
        "SELECT portfolio, as_of, drawdown FROM portfolio_growth "
        "SEMI JOIN wanted USING (portfolio, as_of) WHERE series = 'portfolio'",
        wanted=ledgers.select("portfolio", "as_of"),
    )
    keys = ["portfolio", "as_of"]
    return ledgers.drop("drawdown").join(drawdowns, keys, "left", maintain_order="left")
