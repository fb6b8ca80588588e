"""What a whole ledger is judged by: equal weights beside it, and backtests of its VaR."""

from collections.abc import Mapping

import numpy as np
import polars as pl

from riskmath.portfolios.equal_weights import equal_weight_record
from riskmath.portfolios.lots import Fees
from schemas.settings.portfolios import Portfolio
from tasks.portfolios.book import fees_of
from tasks.portfolios.holdings import Snapshot
from tasks.portfolios.panel import Panel
from tasks.scores.backtests import score_frame
from warehouse.connection import Warehouse


def store_equal_weights(panel: Panel, name: str, snapshots: Mapping[int, Snapshot]) -> None:
    """Over each rebalance's universe from the next close, or each snapshot's stocks at no cost."""
    warehouse = panel.warehouse
    trades = {day: (list(each.shares), Fees(0, 0, 0)) for day, each in snapshots.items()}
    universes = warehouse.frame(
        "SELECT as_of, list(ticker), settings "
        "FROM portfolio_rebalances JOIN portfolio_inputs USING (portfolio, as_of) "
        "WHERE portfolio = $name AND role = 'universe' AND status != 'infeasible' GROUP BY ALL",
        name=name,
    )
    for as_of, universe, settings in universes.iter_rows():
        fees = fees_of(Portfolio.model_validate_json(settings))
        trades[panel.on_or_before(as_of) + 1] = universe, fees
    first = panel.on_or_after(
        warehouse.scalar(
            "SELECT min(as_of) FROM portfolio_ledger WHERE portfolio = $name", name=name
        )
    )
    days = panel.days[first:]
    tickers = sorted({ticker for members, _ in trades.values() for ticker in members})
    returns = panel.columns("total_return", tickers, slice(first, None))
    record = equal_weight_record(
        returns.reshape(len(days), len(tickers)),
        {
            day - first: (np.isin(tickers, members), fees)
            for day, (members, fees) in trades.items()
            if members
        },
    )
    record.log_return[0] = np.nan
    warehouse.execute(
        "DELETE FROM internal.equal_weights WHERE portfolio = $name; "
        "INSERT INTO internal.equal_weights BY NAME SELECT $name AS portfolio, * FROM fresh",
        name=name,
        fresh=pl.DataFrame({"as_of": days, **vars(record)}, nan_to_null=True),
    )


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
