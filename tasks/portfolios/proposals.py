"""Orders for a portfolio of a user's own holdings. They are stored, and never booked."""

from riskbooks.rebalancing.records import Records
from schemas.errors import InputError
from tasks.portfolios.books import last_book
from tasks.portfolios.market import open_market
from tasks.portfolios.roster import roster
from tasks.portfolios.store import DECISIONS, Span
from tasks.run import Run
from tasks.step import step


@step("Propose orders")
def propose_orders(run: Run, name: str) -> None:
    """Work them out at the last close, unless the portfolio is a managed one."""
    [member] = roster(run.warehouse, run.settings, [name])
    if member.is_managed:
        return
    from riskbooks.rebalancing.decision import Rebalancer  # cvxpy takes a second to import

    market, rows = open_market(run.warehouse, run.settings, run.as_of), Records(name)
    book, as_of = last_book(run.warehouse, market, {name: member}), market.days[-1]
    if book.value[0] <= 0:
        raise InputError(f"{name} is worth nothing on {as_of}, so it has no weights to choose")
    Rebalancer(market, book.terms, book.day, rows, []).rebalance(book)
    with run.warehouse.transaction():
        for kind, table in (DECISIONS | {"orders": "portfolio_proposed_orders"}).items():
            Span(run, book.names, as_of).store(table, rows.frame(kind))
