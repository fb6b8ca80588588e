"""Fills a managed portfolio's orders at each close, as far as the market and the cash allow."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date

import numpy as np

from riskbooks.account import Account
from riskbooks.costs import Costs
from riskbooks.market import Market
from riskbooks.market.panel import whole_split
from riskbooks.rebalancing.records import Order, Records
from riskmath.arrays import Floats, Integers
from riskmath.portfolios.lots import affordable, paid
from schemas.settings.portfolios import Portfolio


@dataclass(frozen=True)
class Ticket:
    """The open orders of the rebalance of `ordered_on`, with the settings then in force.

    An earlier release filled orders whole or not at all on the next day. Such a ticket
    `is_for_one_day`, so that its fills stay as they were.
    """

    ordered_on: date
    orders: Sequence[Order]
    rules: Portfolio
    is_for_one_day: bool = False


def fill(market: Market, account: Account, rows: Records, ticket: Ticket, day: int) -> Ticket:
    """Trade at this close, and return the orders that stay open.

    An order takes at most `volume_share_to_sell` of the day's volume. A purchase ends once its
    stock is trapped, and one that lacks cash waits only while sales are still open.
    """
    lot, tickers = market.rules.lot, [order.ticker for order in ticket.orders]
    codes = market.newest(tickers, ticket.ordered_on)
    columns = market.columns_of(codes)
    prices = np.nan_to_num(market.cells("price", day, columns))
    is_listed = ~market.cells("delisted", day, columns) & (columns >= 0)
    is_traded, is_locked = (
        market.cells("traded", day, columns) & is_listed,
        market.locked(day, columns),
    )
    ordered = _ordered_lots(market, ticket.orders, day, columns)
    held = np.array([account.held(code) // lot for code in codes], dtype=np.int64)
    wanted = np.maximum(ordered, -held)
    most, is_trapped = np.abs(wanted), np.zeros(len(wanted), dtype=bool)
    if not ticket.is_for_one_day:
        share = ticket.rules.volume_share_to_sell * market.cells("volume", day, columns) / lot
        most = np.fmin(most, np.floor(share + 1e-9)).astype(np.int64)
        has_fallen = prices < market.cells("previous", day, columns)
        is_trapped = market.traps.at(day, columns).is_trapped | (is_locked & has_fallen)
    possible = np.sign(wanted) * most * (is_traded & ~is_locked & ~is_trapped)
    costs = Costs(market, day - 1, ticket.rules, ticket.rules.market_costs)
    fees = costs.fees(columns)
    lots = affordable(possible, prices * lot, account.cash, fees)
    charges, amounts = fees.charges(lots, prices * lot), paid(lots, prices * lot)
    for at in np.flatnonzero(lots):
        side = "buy" if lots[at] > 0 else "sell"
        account.post(codes[at], side, float(lots[at] * lot), -int(amounts[at]))
        account.post(codes[at], "fee", 0, -int(charges[at]))

    left = (wanted - lots) * is_listed * (not ticket.is_for_one_day)
    left[(left > 0) & (is_trapped | ((lots < possible) & ~(left < 0).any()))] = 0
    outcomes = {
        "filled": (lots != 0) & (lots == ordered),
        "partial": lots != 0,
        "suspended": ~is_traded,
        "locked": is_locked | is_trapped,
        "no_volume": (wanted != 0) & (most == 0),
        "no_cash": ordered > 0,
    }
    details = {"open_lots": np.abs(left), **costs.market_parts(columns, amounts)}
    rows.extend(
        "fills",
        market.days[day],
        ordered_on=[ticket.ordered_on] * len(lots),
        ticker=tickers,
        status=np.select(list(outcomes.values()), list(outcomes), "no_shares"),
        lots=np.abs(lots),
        price_idr=prices,
        fee_idr=charges,
        **({} if ticket.is_for_one_day else details),
    )
    still_open = [
        Order(tickers[at], int(left[at]) * lot, float(prices[at])) for at in np.flatnonzero(left)
    ]
    return replace(ticket, orders=still_open)


def _ordered_lots(market: Market, orders: Sequence[Order], day: int, columns: Integers) -> Integers:
    """Return the orders in that day's shares, so that each keeps its value through a split."""
    shares = np.array([order.shares for order in orders], dtype=np.float64)
    shares *= market.cells("share_ratio", day, columns)
    shares *= _restated(orders, market.cells("price", day - 1, columns))
    return np.round(shares / market.rules.lot, 6).astype(np.int64)


def _restated(orders: Sequence[Order], closes: Floats) -> Floats:
    """An order that was priced on another split basis than today's history keeps its value."""
    ratio = whole_split(np.nan_to_num([order.price for order in orders] / closes, nan=1.0))
    return np.where(np.maximum(ratio, 1 / ratio) >= 1.5, ratio, 1.0)
