"""A holder of each real stock is taken through each of its splits, bonus and rights issues."""

import polars as pl
import pytest

from tests.back_office.market import tick
from tests.commands import open_commands

SHARES = 1_000_000
ACTIONS = """
    WITH actions AS (FROM corporate_actions WHERE kind = 'adjustment')
    SELECT actions.ticker || '-' || strftime(actions.date, '%Y%m%d') AS portfolio, actions.ticker,
        actions.date AS as_of, action, share_ratio, eve.date AS eve, eve.close AS last_close
    FROM actions ASOF JOIN prices AS eve ON eve.ticker = actions.ticker AND actions.date > eve.date
    ORDER BY ALL
"""
OUTCOMES = """
    SELECT actions.*, today.previous AS reference, today.close,
        exp(ledger.log_return) - 1 AS holding_return,
        exp(coalesce(returns.log_return, 0)) - 1 AS stock_return,
        coalesce(rights.units, 0) / $shares AS rights_a_share, rights.price_idr AS right_price
    FROM actions JOIN portfolio_ledger AS ledger USING (portfolio, as_of)
    JOIN prices AS today ON (today.ticker, today.date) = (actions.ticker, actions.as_of)
    LEFT JOIN returns ON (returns.ticker, returns.date) = (actions.ticker, actions.as_of)
    LEFT JOIN (FROM portfolio_positions WHERE kind = 'right') AS rights USING (portfolio, as_of)
    ORDER BY ALL
"""


def is_within_a_tick(row, expected):
    """The reference price is rounded to a tick, and the new shares to whole ones."""
    rounding = tick(row["reference"]) / row["reference"] + 1 / (SHARES * row["share_ratio"])
    return abs(row["holding_return"] - expected) <= rounding * (1 + abs(expected))


def return_with_rights(row):
    """A right moves rupiah for rupiah with its stock, until it is worth nothing."""
    rights, reference = row["rights_a_share"], row["reference"]
    subscription = reference - (row["last_close"] - reference) / rights
    price = reference * (1 + row["stock_return"])
    return (price + rights * max(row["close"] - subscription, 0)) / row["last_close"] - 1


@pytest.mark.long
def test_no_action_makes_or_loses_money(tmp_path, empty_warehouse, data, monkeypatch):
    """With `-s` it lists the holdings whose return is not the stock's own. All hold rights."""
    monkeypatch.setattr("riskbooks.evening.MEASURES", ())
    with open_commands(tmp_path, empty_warehouse) as commands:
        commands.configure("[portfolios]\n")
        commands.ingest(data / "exchange.parquet")
        actions = commands.warehouse.frame(ACTIONS)
        books = actions.select("portfolio", "ticker", date="eve", lots=pl.lit(SHARES // 100))
        assert not commands.holdings(commands.write("holders.csv", books)).refusals
        outcomes = commands.warehouse.frame(OUTCOMES, actions=actions, shares=SHARES).to_dicts()

    others = [row for row in outcomes if not is_within_a_tick(row, row["stock_return"])]
    for row in others:
        figures = f"holder {row['holding_return']:+.1%}, stock {row['stock_return']:+.1%}"
        print(f"{row['ticker']} {row['as_of']} {row['action']}: {figures}")
    assert [
        row
        for row in others
        if not (row["rights_a_share"] and is_within_a_tick(row, return_with_rights(row)))
    ] == []
    assert len(outcomes) == actions.height == 190
