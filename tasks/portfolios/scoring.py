"""What a whole ledger is judged by: equal weights beside it, and backtests of its VaR."""

from tasks.scores.backtests import score_frame
from warehouse.connection import Warehouse


def store_backtests(warehouse: Warehouse, name: str) -> None:
    warehouse.execute("DELETE FROM portfolio_backtests WHERE portfolio = $name", name=name)
    forecasts = warehouse.frame(
        "SELECT portfolio AS ticker, 'calibrated' AS model, confidence, as_of, var, mvar, es, "
        "realized_return FROM portfolio_history WHERE portfolio = $name "
        "AND status IN ('ok', 'fallback') AND realized_return IS NOT NULL",
        name=name,
    )
    if forecasts.height:
        scores = score_frame(forecasts).drop("model", "confidence_set_p")
        warehouse.execute(
            "INSERT INTO portfolio_backtests BY NAME FROM scores",
            scores=scores.rename({"ticker": "portfolio"}),
        )
