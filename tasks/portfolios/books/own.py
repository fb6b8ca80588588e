"""Takes users' own books through their trading days, all at once and without any query."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl

from marketfiles.books.instruments import CASH
from tasks.portfolios.books.accounts import Accounts, Balances
from tasks.portfolios.panel import Panel

_BOOKED_AS = {
    "deposit": "flow",
    "withdrawal": "flow",
    "dividend": "dividends",
    "interest": "dividends",
    "fee": "fees",
}


@dataclass(frozen=True)
class OwnBooks:
    """What the days to be valued depend on. Every frame has `portfolio`.

    `entries` are rows of `internal.book_entries` in the order of their dates, each with the
    panel's `row`; `is_funded` is false until the portfolio's books first mention cash. `marks` has
    the last own `price_idr` of each `ticker` before them, with its `as_of`, as it stands on `row`.
    `kinds` has the `kind` of each `ticker` that the entries or the `opening` balances name.
    """

    opening: Balances
    entries: pl.DataFrame
    marks: pl.DataFrame
    kinds: pl.DataFrame


def value_own_books(panel: Panel, books: OwnBooks) -> tuple[Balances, pl.DataFrame]:
    """The balances, and each `portfolio`, `ticker` and `as_of` for which a price was lacking."""
    opening, slots = books.opening, books.kinds.with_row_index("slot")
    names = pl.concat([opening.days["portfolio"], books.entries["portfolio"]]).unique().sort()
    accounts = Accounts(panel, names, slots, unit=1)

    def with_slots(frame: pl.DataFrame) -> pl.DataFrame:
        return frame.join(slots, ["portfolio", "ticker"], how="left", maintain_order="left")

    entries = with_slots(books.entries).with_columns(
        who=accounts.numbers_of(books.entries["portfolio"])
    )
    stored = [
        _by_row(f) for f in (opening.days, with_slots(opening.positions), opening.receivables)
    ]
    marks, dated = _by_row(with_slots(books.marks).drop_nulls("slot")), _by_row(entries)
    starts = pl.concat([opening.days["row"] + 1, entries["row"]]).to_numpy()
    for day in range(starts.min(initial=len(panel.days) - 1), len(panel.days)):
        if stored[0](day - 1).height:
            accounts.resume(*(on(day - 1) for on in stored))
            _mark(accounts, marks(day - 1))
        accounts.open(day)
        if (today := dated(day)).height:
            _enter(accounts, today)
        accounts.close()
    unpriced = slots[list(accounts.unpriced)].with_columns(
        as_of=panel.dates[list(accounts.unpriced.values())]
    )
    return accounts.balances(), unpriced.select("portfolio", "ticker", "as_of")


def _by_row(frame: pl.DataFrame) -> Callable[[int], pl.DataFrame]:
    parts, empty = frame.partition_by("row", as_dict=True), frame.clear()
    return lambda row: parts.get((row,), empty)


def _enter(accounts: Accounts, entries: pl.DataFrame) -> None:
    """A snapshot is of its day's close, so it comes after the trades up to its date.

    A trading day also takes the entries of the days off that follow it.
    """
    as_of, is_held = pl.col("as_of"), pl.col("action") == "hold"
    _mark(accounts, entries.drop_nulls(["slot", "price_idr"]).unique("slot", keep="last"))
    snapshots, log = entries.filter(is_held), entries.filter(~is_held)
    if snapshots.is_empty():
        _follow_log(accounts, log)
        return
    snapshots = snapshots.filter(as_of == as_of.max().over("who"))
    totals = snapshots.group_by("who").agg(
        stated_on=as_of.first(), cash=pl.col("shares").filter(pl.col("ticker") == CASH).sum()
    )
    log = log.join(totals, "who", how="left")
    is_later = (as_of > pl.col("stated_on")).fill_null(False)
    _follow_log(accounts, log.filter(~is_later))
    held = snapshots.drop_nulls("slot")
    stated = totals["who"], totals["cash"], held["slot"], held["shares"]
    accounts.restate(*(column.to_numpy() for column in stated))
    _follow_log(accounts, log.filter(is_later))


def _mark(accounts: Accounts, prices: pl.DataFrame) -> None:
    accounts.mark(*(prices[name].to_numpy() for name in ("slot", "price_idr", "as_of")))


def _follow_log(accounts: Accounts, log: pl.DataFrame) -> None:
    if log.is_empty():
        return
    who, shares = log["who"].to_numpy(), log["shares"].to_numpy()
    is_trade = log["action"].is_in(["buy", "sell"]).to_numpy()
    trades = log.filter(is_trade)
    cost = np.zeros_like(shares)
    cost[is_trade] = accounts.trade(
        *(trades[name].to_numpy() for name in ("slot", "shares", "price_idr"))
    )
    movement = log["action"].replace_strict(_BOOKED_AS, default="trade").to_numpy()
    fees = log["fee_idr"].to_numpy() - shares * (movement == "fees")
    accounts.book("fees", who, fees)
    accounts.book("dividends", who, shares * (movement == "dividends"))
    # Books without cash are of the stocks alone: purchases are paid in, and sales paid out.
    paid_in = (cost + fees) * ~log["is_funded"].to_numpy()
    accounts.book("flow", who, shares * (movement == "flow") + paid_in)
