"""The limits on how much is held of an issuer, a sector, a group, a company or a list."""

from collections.abc import Iterator
from functools import partial

import numpy as np
import polars as pl

from riskbooks.book import Book
from riskbooks.instruments import Instrument, by_kind
from riskbooks.limits.limit import Limit, Rule, SubjectLimit, TotalLimit, each_stock
from riskbooks.market.panel import NotLoadedError
from riskbooks.measures.exposures import numbers_of
from riskmath.arrays import Flags
from riskmath.portfolios.constraints import numbered
from riskmath.portfolios.limits import Sum
from schemas.bond_codes import GOVERNMENT


def issuers(book: Book) -> pl.Series:
    """Return each position's issuer. Without a stated one, it is the stock that it is mapped to."""

    def named(instrument: Instrument, rows: pl.DataFrame) -> pl.DataFrame:
        tickers = rows["ticker"].unique().to_list()
        names = dict(zip(tickers, instrument.issuers(book.market, tickers), strict=True))
        issuer = pl.col("ticker").replace_strict(names, default=None, return_dtype=pl.String)
        return rows.with_columns(by_code=issuer)

    mapped = pl.when(pl.col("risk_ticker").is_in(book.market.tickers)).then("risk_ticker")
    return (
        by_kind(book.positions, named).select(pl.coalesce("issuer", mapped, "by_code")).to_series()
    )


def _each_issuer(book: Book, bound: float) -> Iterator[Limit]:
    """An issuer's shares, bonds and deposits count together. The government is exempt."""
    subject, names = numbers_of(book.once(issuers).replace(GOVERNMENT, None))
    yield SubjectLimit(book, bound, Sum(subject), names)


def _each(fact: str, book: Book, bound: float) -> Iterator[Limit]:
    of_stock, names = numbered(book.market.fact(fact)[book.day])
    if not names:
        raise NotLoadedError(f"no listing gives a {fact.replace('_', ' ')}")
    issuer = book.market.columns_of(book.once(issuers))
    yield SubjectLimit(book, bound, Sum(np.where(issuer >= 0, of_stock[issuer], -1)), names)


def _total(book: Book, bound: float, counts: Flags) -> Iterator[Limit]:
    yield TotalLimit(book, bound, Sum(np.where(counts, 0, -1)))


def _special_boards(book: Book, bound: float) -> Iterator[Limit]:
    if not book.market.has("board")[book.day].any():
        raise NotLoadedError("no listing gives a board")
    return _total(book, bound, book.market.cells("special", book.day, book.stock))


def _listed_share(book: Book, bound: float) -> Iterator[Limit]:
    market, day = book.market, book.day
    yield each_stock(book, bound, base=market.shares("listed_shares")[day] * market.price[day])


def _float_share(book: Book, bound: float) -> Iterator[Limit]:
    market, day = book.market, book.day
    shares, is_listed = market.free_float(day)
    limit = each_stock(book, bound, base=shares * market.price[day])
    others = np.array(market.tickers)[~is_listed].tolist()
    limit.notes = dict.fromkeys(others, "the index's shares stand in for the free float")
    yield limit


def _listed(is_allowed: bool, book: Book, stocks: str | tuple[str, ...]) -> Iterator[Limit]:
    members = np.array(book.market.tickers)[book.market.on_list(stocks, book.day)]
    named = () if isinstance(stocks, str) else stocks  # These count even without prices.
    is_on_it = book.positions["ticker"].is_in([*members, *named]).to_numpy()
    yield each_stock(book, 0.0, is_on_it != is_allowed)


RULES: dict[str, Rule] = {
    "weight": _each_issuer,
    "group_weight": partial(_each, "business_group"),
    "sector_weight": partial(_each, "sector"),
    "special_board_weight": _special_boards,
    "stocks_weight": lambda book, bound: _total(book, bound, book.is_stock),
    "leverage": lambda book, bound: _total(book, bound, np.ones_like(book.is_stock)),
    "listed_share": _listed_share,
    "float_share": _float_share,
    "allowed": partial(_listed, True),
    "forbidden": partial(_listed, False),
}
