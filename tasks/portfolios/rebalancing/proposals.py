"""Orders for a portfolio of a user's own holdings. They are stored, and never booked."""

import polars as pl

from schemas.errors import InputError
from tasks.portfolios.mandates.holdings import Holdings
from tasks.portfolios.panel import Panel
from tasks.portfolios.risk.engine import risk_engine
from tasks.portfolios.roster import roster
from tasks.portfolios.store import DECISIONS, Rows, store
from tasks.run import Run
from tasks.step import step


@step("Propose orders")
def propose_orders(run: Run, name: str) -> None:
    """At the last close, unless the portfolio is a managed one."""
    [member] = roster(run.warehouse, run.settings, [name])
    if member.is_managed:
        return
    from tasks.portfolios.rebalancing.decision import Rebalancer  # cvxpy takes a second to import

    panel, rows = Panel(run.warehouse, run.settings.exchange, run.as_of), Rows(name)
    day, as_of = len(panel.days) - 1, panel.days[-1]
    holdings = Holdings.stored(risk_engine(panel, run.settings), member, day)
    if holdings.books.is_empty():
        raise InputError(f"{name} has no holdings on {as_of}; load them with `idxrisk holdings`")
    if holdings.books["value_idr"][0] <= 0:
        raise InputError(f"{name} is worth nothing on {as_of}, so it has no weights to choose")
    rebalancer = Rebalancer(panel, run.settings, member.settings, day, rows)
    rebalancer.rebalance(holdings, holdings.books["cash_idr"][0])
    span = pl.DataFrame({"portfolio": name, "since": as_of})
    with run.warehouse.transaction():
        for kind, table in (DECISIONS | {"orders": "portfolio_proposed_orders"}).items():
            fresh = rows.frame(kind)
            store(
                run,
                span,
                table,
                fresh.with_columns(portfolio=pl.lit(name)) if fresh.height else fresh,
            )
