"""Which of a managed portfolio's stored decisions stand, and where its ledger goes on from."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from riskbooks.ledger.opening import Opening
from riskbooks.market import Market
from riskbooks.rebalancing.fills import Ticket
from riskbooks.rebalancing.managed import Course
from riskbooks.rebalancing.records import Order
from schemas.errors import InputError
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.books import load_books
from tasks.portfolios.entries import load_opening
from tasks.portfolios.roster import Member
from warehouse.connection import Warehouse, sql_file


def load_course(
    warehouse: Warehouse,
    market: Market,
    member: Member,
    first: int,
    is_changed: bool,
    start: date | None,
    force: bool,
) -> Course:
    """Return the course from the row `first` on. With `start`, it begins again on that day.

    `is_changed` tells whether its settings, or the data of a stored day, have changed.
    """
    name, last, capital = member.name, len(market.days) - 1, member.settings.capital_idr
    started_on, done_until = warehouse.frame(
        "SELECT min(as_of), max(as_of) FROM portfolio_ledger JOIN portfolios USING (portfolio) "
        "WHERE portfolio = $name AND kind = 'managed'",
        name=name,
    ).row(0)
    if start is not None or done_until is None:
        first = last if start is None else market.on_or_after(start)
        return Course(Opening(first), first, force, capital)
    stored = "WHERE portfolio = $name ORDER BY as_of"
    rebalances = warehouse.frame(
        f"SELECT as_of, status, settings, value_idr FROM portfolio_rebalances {stored}", name=name
    )
    orders = warehouse.frame(
        "SELECT as_of, ticker, shares, price_idr, is_for_one_day "
        f"FROM internal.orders {stored}, ticker",
        name=name,
    )
    # The last close's orders are not yet traded. They are decided again if their grounds change.
    pending = orders.filter(as_of=market.days[last])["ticker"]
    is_open = force or is_changed or np.isnan(market.columns("price", list(pending), last)).any()
    undecided = market.on_or_before(done_until) + 1
    undecided = min(undecided, last) if is_open or done_until > market.days[last] else undecided
    force = force or market.days[last] in rebalances["as_of"]
    opening_day = min(market.on_or_after(started_on), last)
    first = max(min(first, last), opening_day)
    standing = rebalances.filter(pl.col("as_of") < [*market.days, date.max][undecided])
    if standing.is_empty() or undecided <= opening_day:
        return Course(Opening(opening_day), opening_day, force, capital)
    universe = warehouse.frame(
        "SELECT ticker FROM portfolio_inputs WHERE portfolio = $name AND as_of <= $day "
        "AND role = 'universe' QUALIFY as_of = max(as_of) OVER ()",
        name=name,
        day=standing["as_of"][-1],
    )["ticker"].to_list()
    capital, decided = standing["value_idr"][0], standing["as_of"][-1]
    course = Course(Opening(first), undecided, force, capital, decided, universe=universe)
    feasible = standing.filter(pl.col("status") != "infeasible")
    # The one before the first day is kept too, because some of its orders may still be open.
    eve = market.days[max(first - 1, 0)]
    needed = feasible.filter(
        pl.col("as_of") >= pl.col("as_of").filter(pl.col("as_of") <= eve).max().fill_null(eve)
    )
    for as_of, settings in needed.select("as_of", "settings").iter_rows():
        rows = orders.filter(as_of=as_of)
        own = [Order(*order) for order in rows.select("ticker", "shares", "price_idr").iter_rows()]
        rules = Portfolio.model_validate_json(settings).as_in_release_1()
        course.tickets[as_of] = Ticket(as_of, own, rules, rows["is_for_one_day"].any())
    if first == opening_day:
        return course
    opening = load_opening(warehouse, market, pl.Series([name]), first)
    previous = next(load_books(warehouse, market, {name: member}, range(first - 1, first)), None)
    carried = next((each for day, each in course.tickets.items() if day < eve), None)
    if carried:
        left = warehouse.frame(
            sql_file(__file__, "open_orders"), name=name, day=eve, lot=market.rules.lot
        )
        carried = replace(carried, orders=[Order(*order) for order in left.iter_rows()])
    return replace(course, opening=opening, previous=previous, carried=carried)


def may_go_back(warehouse: Warehouse, name: str, day: date) -> bool:
    """Tell whether to rebalance on a past day. Trades since then are undone only by `--from`."""
    if warehouse.scalar(
        "SELECT count(*) FROM portfolio_rebalances WHERE portfolio = $name AND as_of = $day",
        name=name,
        day=day,
    ):
        return False
    if warehouse.scalar(
        "SELECT count(*) FROM internal.fills WHERE portfolio = $name AND as_of > $day",
        name=name,
        day=day,
    ):
        raise InputError(
            f"{name} has traded since {day}, and a rebalance on that day would undo those trades; "
            "to start it again, add --from with its new first day"
        )
    return True
