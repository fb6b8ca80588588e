"""Which of a managed portfolio's stored decisions stand, and where its ledger goes on from."""

from dataclasses import replace
from datetime import date

import numpy as np
import polars as pl

from schemas.errors import InputError
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.book import Order
from tasks.portfolios.books.accounts import stored_balances
from tasks.portfolios.books.managed import Course, Ticket
from tasks.portfolios.panel import Panel
from warehouse.connection import Warehouse


def load_course(
    panel: Panel, plan: pl.DataFrame, portfolio: Portfolio, start: date | None, force: bool
) -> Course:
    """`plan` is the portfolio's row of `plan_work`. With `start`, it begins again on that day."""
    last = len(panel.days) - 1
    name, first, started_on, done_until, is_changed = plan.select(
        "portfolio", "first", "started_on", "done_until", "is_changed"
    ).row(0)
    if start is not None or done_until is None:
        first = last if start is None else panel.on_or_after(start)
        return Course(first, first, force, portfolio.capital_idr)
    stored = "WHERE portfolio = $name ORDER BY as_of"
    rebalances = panel.warehouse.frame(
        f"SELECT as_of, status, settings, value_idr FROM portfolio_rebalances {stored}", name=name
    )
    orders = panel.warehouse.frame(
        f"SELECT as_of, ticker, shares, price_idr FROM internal.orders {stored}, ticker", name=name
    )
    # The last close's orders are not yet traded. They are decided again if their grounds change.
    pending = orders.filter(as_of=panel.days[last])["ticker"]
    is_open = force or is_changed or np.isnan(panel.columns("price", list(pending), last)).any()
    undecided = panel.on_or_before(done_until) + 1
    undecided = min(undecided, last) if is_open or done_until > panel.days[last] else undecided
    force = force or panel.days[last] in rebalances["as_of"]
    opening_day = min(panel.on_or_after(started_on), last)
    first = max(first, opening_day)
    standing = rebalances.filter(pl.col("as_of") < [*panel.days, date.max][undecided])
    if standing.is_empty() or undecided <= opening_day:
        return Course(first, first, force, portfolio.capital_idr)
    capital, last_rebalance = standing["value_idr"][0], standing["as_of"][-1]
    course = Course(first, undecided, force, capital, last_rebalance=last_rebalance)
    feasible = standing.filter(pl.col("status") != "infeasible")
    # The newest is kept in any case: a portfolio without a ticket is due every day.
    is_needed = pl.col("as_of") >= pl.min_horizontal(pl.max("as_of"), panel.days[max(first - 1, 0)])
    for as_of, settings in feasible.filter(is_needed).select("as_of", "settings").iter_rows():
        own = [Order(*order) for _, *order in orders.filter(as_of=as_of).iter_rows()]
        course.tickets[as_of] = Ticket(
            own, Portfolio.model_validate_json(settings).as_in_release_1()
        )
    if first == opening_day:
        return course
    return replace(course, opening=stored_balances(panel, plan))


def may_go_back(warehouse: Warehouse, name: str, day: date) -> bool:
    """Whether to rebalance on a past day. Trades since then are undone only by `--from`."""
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
