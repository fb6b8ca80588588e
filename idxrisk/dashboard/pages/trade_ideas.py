"""The trades with which one click fills a portfolio's what-if form."""

import polars as pl

from riskreports import portfolio_history_tables as history
from riskreports import portfolio_risk_tables as risk
from riskreports.view import DayView
from riskreports.what_if_question import trades_in, what_if_address

MOST_CURES = 5


def trade_ideas(view: DayView) -> dict[str, object]:
    """Give the address of the what-if of the waiting orders, and of each cure, by their names."""
    ideas: dict[str, dict[str, str]] = {}
    # A portfolio that holds only cash is measured as if its orders were filled already.
    if view.rows(risk.POSITIONS).height:
        waiting = view.rows(history.ORDERS).filter(pl.col("status").is_in(["pending", "proposed"]))
        lots = pl.format("{}={}", "ticker", "ordered_lots").str.join(",")
        ideas["The orders to trade"] = dict(waiting.group_by("side").agg(lots).sort("side").rows())
    for check in view.rows(risk.LIMITS).filter(verdict="exceeded").head(MOST_CURES).to_dicts():
        ideas[f"The cure of {check['limit']}, {check['subject']}"] = trades_in(check["remedy"])
    for loan in view.rows(risk.MARGIN_CALL).to_dicts():
        ideas["The trades that meet the margin call"] = {
            side: loan[f"to_{side}"] or "" for side in ("sell", "buy")
        }
    addresses = {name: what_if_address(view.subject, trades) for name, trades in ideas.items()}
    return {"ideas": {name: address for name, address in addresses.items() if address}}
