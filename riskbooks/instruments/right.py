"""Rights to buy a stock at a subscription price, until they are sold, exercised or lapse."""

import re
from collections import defaultdict
from collections.abc import Sequence
from datetime import date
from functools import partial

import numpy as np
import polars as pl

from riskbooks.account import Account, Claim, Event, Phase
from riskbooks.instruments.corporate_actions import price_of, rights_code
from riskbooks.instruments.instrument import Instrument
from riskbooks.market import Market
from riskbooks.postings import rupiah_of, whole_rupiah

ASSUMED_SALE = "assumed_sale"
USUAL_ROWS = 15
"""Rights whose last day is unknown are taken to last this many trading days."""
LARGEST_GEARING = 10
"""Rights move rupiah for rupiah with their stock, but can lose no more than they are worth."""


class Right(Instrument):
    """Rights are worth their own price where one is known, and else max(0, close - subscription).

    Where the terms of their issue are known, they carry their stock's risk.
    """

    kind = "right"

    def recognises(self, market: Market, ticker: str) -> bool:
        return bool(re.fullmatch(r"[A-Z]{4}-R\d?", ticker))

    def events(self, market: Market, first: int) -> dict[str, list[Event]]:
        events: dict[str, list[Event]] = defaultdict(list)
        issues = market.terms.filter(kind="rights").select("ticker", "row", "date", "last_date")
        for stock, row, ex_date, last_date in issues.iter_rows():
            last_row = market.on_or_after(last_date) if last_date else row + USUAL_ROWS
            book = partial(assume_sale, stock)
            events[rights_code(stock)].append(Event(last_row, Phase.CLOSE, ex_date, book))
        return {code: sorted(own, key=lambda event: event.row) for code, own in events.items()}

    def quoted(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        issues = _issues(market, rows)
        own, stock = super().quoted(market, rows), super().quoted(market, issues)
        worked_out = (stock["price_idr"] - issues["subscription"]).clip(0)
        has_own = (own["price_date"] >= issues["ex_date"]).fill_null(False) | worked_out.is_null()
        return own.with_columns(
            price_idr=own["price_idr"].zip_with(has_own, worked_out),
            price_date=own["price_date"].zip_with(has_own, stock["price_date"]),
            price_origin=pl.when(has_own).then("price_origin").otherwise(pl.lit("model")),
        )

    def carried(self, market: Market, rows: pl.DataFrame) -> pl.DataFrame:
        issues = _issues(market, rows)
        close = super().quoted(market, issues)["price_idr"].fill_null(0).to_numpy()
        most = LARGEST_GEARING * np.abs(rows["value_idr"].to_numpy())
        exposure = pl.Series(whole_rupiah(np.clip(rows["units"].to_numpy() * close, -most, most)))
        is_known = issues["subscription"].is_not_null()
        return rows.with_columns(
            risk_ticker=pl.when(is_known).then(issues["ticker"]),
            risk_idr=pl.when(is_known).then(exposure),
        )

    def issuers(self, market: Market, tickers: Sequence[str]) -> list[str | None]:
        return list(tickers)


def stock_of(code: str) -> str:
    """Return the stock that rights or warrants buy."""
    return re.sub(r"-[RW]\d?$", "", code)


def subscription(account: Account, stock: str) -> tuple[float, bool] | None:
    """Return the price of a stock's latest rights issue, and whether that is an estimate."""
    issues = account.market.terms.filter(pl.col("row") <= account.row, kind="rights", ticker=stock)
    if issues.is_empty():
        return None
    price, is_estimate = issues.sort("row").select("price_idr", "is_estimate").row(-1)
    return price or 0.0, is_estimate


def value_of_one(account: Account, stock: str) -> float:
    """Return what one of a stock's rights is worth today."""
    rows = pl.DataFrame({"ticker": [rights_code(stock)], "row": [account.row]})
    if account.market.column_of(rights_code(stock)) >= 0:
        return Right().quoted(account.market, rows)["price_idr"].item() or 0.0
    terms = subscription(account, stock)
    return max(price_of(account, stock) - terms[0], 0) if terms else 0.0


def _issues(market: Market, rows: pl.DataFrame) -> pl.DataFrame:
    """Return each row's stock as `ticker`, with the ex_date and subscription of its last issue."""
    issues = market.terms.filter(kind="rights").sort("row")
    return (
        rows.select("row", pl.col("ticker").str.replace(r"-R\d?$", ""))
        .with_row_index()
        .sort("row")
        .join_asof(
            issues.select("ticker", "row", ex_date="date", subscription="price_idr"),
            on="row",
            by="ticker",
            check_sortedness=False,
        )
        .sort("index")
    )


def assume_sale(stock: str, account: Account) -> None:
    """Rights of which nothing is told by their last day are taken as sold at their last value."""
    if units := account.held(code := rights_code(stock)):
        cash = rupiah_of(units * value_of_one(account, stock))
        note = "Neither the log nor a statement tells what became of these rights."
        account.post(code, ASSUMED_SALE, -units, cash, note=note)
        account.keep(Claim(code, ASSUMED_SALE, account.today, date.max, -units, cash))
