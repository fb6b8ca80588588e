"""Reads what users' ledgers need: the close that they go on from, and the entries since."""

from dataclasses import dataclass
from datetime import date

import polars as pl

from riskbooks.account import CONFIRMED_WITHIN
from riskbooks.instruments.corporate_actions import rights_code
from riskbooks.ledger.journal import BEGINNINGS, ENTRIES
from riskbooks.ledger.opening import DAYS, UNITS, Opening
from riskbooks.market import Market
from riskbooks.stated_terms import terms_in_force
from riskbooks.valuation import KINDS, MARKS, PROXIES, Valuer
from tasks.portfolios.stages import since
from warehouse.connection import Warehouse, sql_file


@dataclass(frozen=True)
class OwnBooks:
    """`entries` and `beginnings` are as `post_entries` takes them.

    An entry that is newer than the prices waits for them. But the portfolios in `early` have no
    other entries, so theirs are valued at the last prices for now.
    """

    valuer: Valuer
    entries: pl.DataFrame
    beginnings: pl.DataFrame
    early: list[str]


def load_opening(warehouse: Warehouse, market: Market, names: pl.Series, first: int) -> Opening:
    if first == 0:
        return Opening(first)
    wanted, day = names.to_frame("portfolio"), market.days[first - 1]
    days, units = (
        warehouse.frame(
            f"SELECT {', '.join(schema)} FROM {table} SEMI JOIN wanted USING (portfolio) "
            "WHERE as_of = $day",
            wanted=wanted,
            day=day,
        )
        for table, schema in (("portfolio_ledger", DAYS), ("portfolio_positions", UNITS))
    )
    claims = warehouse.frame(
        sql_file(__file__, "open_claims"),
        wanted=wanted,
        since=since(market, first),
        due_from=day - 2 * CONFIRMED_WITHIN,
    )
    return Opening(first, days, units, claims)


def load_own_books(
    warehouse: Warehouse, market: Market, names: pl.Series, first: int, as_of: date | None
) -> OwnBooks:
    rows = warehouse.frame(
        sql_file(__file__, "entries"),
        wanted=names.to_frame("portfolio"),
        renames=pl.concat([market.renames, _of_rights(market.renames)]),
        since=since(market, first),
    )
    last, is_known = len(market.days) - 1, pl.col("as_of") <= (as_of or date.max)
    beginnings = rows.filter(part="start").select(BEGINNINGS.names())
    is_early = pl.col("opened_on").is_between(market.days[-1], as_of or date.max, closed="right")
    early = beginnings.filter(is_early)["portfolio"].to_list()
    rows = rows.with_columns(row=market.rows_of(rows["as_of"].fill_null(date.min))).with_columns(
        row=pl.when(pl.col("portfolio").is_in(early) & is_known).then(last).otherwise("row")
    )
    in_time = rows.filter(pl.col("row") <= last)
    valuer = Valuer(market, rows.filter(part="kind").select(KINDS.names()))
    marks = in_time.filter(pl.col("price_idr").is_not_null(), pl.col("action") != "exercise")
    marks = valuer.useful(marks.with_columns(is_statement=pl.col("action") == "hold"))
    marks = marks.sort("as_of", "is_statement", "source_row", "price_idr").select(MARKS.names())
    newest = dict(market.renames.select("ticker", "newest").iter_rows())
    proxies = in_time.filter(part="proxy").sort("as_of", "proxy", "beta")
    proxies = proxies.with_columns(pl.col("proxy").replace(newest)).select(PROXIES.names())
    entries = rows.filter(part="recent").select(ENTRIES.names())
    terms = terms_in_force(in_time.filter(part="terms"))
    return OwnBooks(Valuer(market, valuer.kinds, marks, proxies, terms), entries, beginnings, early)


def _of_rights(renames: pl.DataFrame) -> pl.DataFrame:
    """Rights follow the code of their stock."""
    return renames.with_columns(pl.col("ticker", "newest") + rights_code(""))
