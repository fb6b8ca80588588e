"""What the commands print about portfolios."""

from collections.abc import Sequence
from datetime import date
from math import expm1
from typing import Any

import polars as pl

from idxrisk.cli.console import print_table, results
from riskreports.formats import (
    MISSING,
    change,
    count,
    day,
    level,
    number,
    p_value,
    percent,
    plural,
    rupiah,
)
from schemas.home import Home
from schemas.settings import load_settings
from warehouse.connection import Warehouse, sql_file
from warehouse.reader import open_snapshot

SERIES = {"portfolio": "Portfolio", "equal_weights": "Equal weights", "IHSG": "IHSG"}
LARGEST_POSITIONS = 20


def print_portfolios(home: Home, names: Sequence[str], as_of: date | None = None) -> bool:
    """Each in full. Gives whether every rebalance shown found weights."""
    all_solved = True
    simulated = " (SIMULATED DATA)" if load_settings(home).simulated else ""
    with open_snapshot(home) as warehouse:
        for name in names:
            risk = _newest_risk(warehouse, as_of).filter(portfolio=name)
            if risk.is_empty():
                continue
            last, value, cash = risk.select("as_of", "value_idr", "cash_idr").row(0)
            results.print(
                f"\nPortfolio {name}{simulated} at the close of {day(last)}: "
                f"{rupiah(value)}, of which {rupiah(cash)} is cash",
                style="bold",
                soft_wrap=True,
            )
            if decided := last_rebalance(warehouse, name, last):
                _print_rebalance(warehouse, name, decided)
                all_solved &= decided["status"] != "infeasible"
            else:
                _print_positions(warehouse, name, last)
            _print_risk(warehouse, risk, is_scored=as_of is None)
            _print_stress(warehouse, name, last)
            _print_performance(warehouse, name, last)
    return all_solved


def print_portfolio_risk(warehouse: Warehouse, as_of: date | None = None) -> None:
    """One line for each portfolio that is still updated."""
    risk = _newest_risk(warehouse, as_of).filter("active", "is_own_level")
    if risk.is_empty():
        return
    rows, reasons = [], []
    for row in risk.iter_rows(named=True):
        orders = order_sheet(warehouse, row["portfolio"], row["as_of"]).height
        remarks = [] if row["status"] == "ok" else [row["status"].replace("_", " ")]
        remarks += [plural(orders, "new order")] if orders else []
        if row["status"] != "ok" and row["reason"]:
            reasons.append(f"{row['portfolio']}: {row['reason']}.")
        amounts = map(rupiah, (row["value_idr"], row["var_idr"], row["var_limit_idr"]))
        rows.append([row["portfolio"], level(row["confidence"]), *amounts, ", ".join(remarks)])
    headers = ["Portfolio", "Level", "Value", "Next day's VaR", "Limit", ""]
    print_table(headers, rows, "lrrrrl", "Portfolios")
    for reason in reasons:
        results.print(reason, soft_wrap=True)


def last_rebalance(warehouse: Warehouse, name: str, as_of: date | None) -> dict[str, Any] | None:
    found = warehouse.frame(
        "FROM portfolio_rebalances WHERE portfolio = $name AND as_of <= $as_of "
        "ORDER BY as_of DESC LIMIT 1",
        name=name,
        as_of=as_of or date.max,
    )
    return found.row(0, named=True) if found.height else None


def order_sheet(warehouse: Warehouse, name: str, as_of: date) -> pl.DataFrame:
    return warehouse.frame(sql_file(__file__, "order_sheet"), name=name, as_of=as_of)


def print_orders(sheet: pl.DataFrame, as_of: date) -> None:
    if sheet.is_empty():
        results.print(f"No orders on {day(as_of)}.")
        return
    print_table(
        ["Stock", "Side", "Ordered", "Lots", "Price", "Fee", "Status"],
        (
            [ticker, side, count(ordered), count(lots), rupiah(price), rupiah(fee), status]
            for _, _, ticker, side, ordered, lots, price, fee, status, _ in sheet.iter_rows()
        ),
        align="llrrrrl",
        title=f"Orders of {day(as_of)}, for the next close",
    )


def _newest_risk(warehouse: Warehouse, as_of: date | None) -> pl.DataFrame:
    return warehouse.frame(
        "SELECT history.*, active, history.confidence = portfolios.confidence AS is_own_level "
        "FROM portfolio_history AS history JOIN portfolios USING (portfolio) WHERE as_of <= $as_of "
        "QUALIFY as_of = max(as_of) OVER (PARTITION BY portfolio) "
        "ORDER BY portfolio, history.confidence",
        as_of=as_of or date.max,
    )


def _print_rebalance(warehouse: Warehouse, name: str, decided: dict[str, Any]) -> None:
    as_of = decided["as_of"]
    if decided["status"] == "infeasible":
        message = f"Not rebalanced on {day(as_of)}, so the holdings stay: {decided['notes']}."
        results.print(message, soft_wrap=True)
        return
    weights = warehouse.frame(
        "SELECT ticker, weight, lots FROM portfolio_weights "
        "WHERE portfolio = $name AND as_of = $as_of",
        name=name,
        as_of=as_of,
    )
    rows = weights.join(
        order_sheet(warehouse, name, as_of), "ticker", "full", coalesce=True, suffix="_traded"
    ).sort(-pl.col("weight").fill_null(0).round(4), "ticker")
    print_table(
        ["Stock", "Weight", "Lots", "Order", "Price", "Fee", "Status"],
        (
            [
                row["ticker"],
                percent(row["weight"] or 0, 1),
                count(row["lots"] or 0),
                f"{row['side']} {row['ordered_lots']:,}" if row["side"] else "",
                *(
                    rupiah(row[amount]) if row["side"] else ""
                    for amount in ("price_idr", "fee_idr")
                ),
                (row["status"] or "").replace("_", " "),
            ]
            for row in rows.iter_rows(named=True)
        ),
        align="lrrrrrl",
        title=f"Rebalance of {day(as_of)}: {weights.height} of {plural(decided['stocks'], 'stock')}"
        f", at a risk tolerance of {number(decided['tolerance'], 1)}",
    )
    if decided["notes"]:
        results.print(f"Note: {decided['notes']}.", soft_wrap=True)


def _print_positions(warehouse: Warehouse, name: str, as_of: date) -> None:
    positions = warehouse.frame(
        "SELECT DISTINCT ticker, shares, value_idr, held.weight, share, days_to_sell "
        "FROM portfolio_positions AS held "
        "LEFT JOIN portfolio_contributions USING (portfolio, as_of, ticker) "
        "WHERE portfolio = $name AND as_of = $as_of ORDER BY value_idr DESC, ticker",
        name=name,
        as_of=as_of,
    )
    largest = positions.head(LARGEST_POSITIONS)
    print_table(
        ["Stock", "Shares", "Value", "Weight", "Share of risk", "Days to sell"],
        (
            [
                ticker,
                count(shares),
                rupiah(value),
                percent(weight, 1),
                percent(share, 1),
                number(days),
            ]
            for ticker, shares, value, weight, share, days in largest.iter_rows()
        ),
        align="l",
        title=f"The {largest.height} largest of {positions.height:,} positions"
        if positions.height > largest.height
        else "Positions",
    )


def _print_risk(warehouse: Warehouse, risk: pl.DataFrame, is_scored: bool) -> None:
    if risk["status"][0] == "cash":
        return
    scores = warehouse.frame("FROM portfolio_backtests WHERE measure = 'var'").filter(is_scored)
    rows = risk.join(scores, ["portfolio", "confidence"], "left", maintain_order="left")
    print_table(
        ["Level", "VaR", "", "MVaR", "ES", "Breaches", "Kupiec p"],
        (
            [
                level(row["confidence"]),
                rupiah(row["var_idr"]),
                percent(row["var"]),
                rupiah(row["mvar_idr"]),
                rupiah(row["es_idr"]),
                f"{row['breaches']} of {row['observations']:,}" if row["observations"] else MISSING,
                p_value(row["kupiec_p"]),
            ]
            for row in rows.iter_rows(named=True)
        ),
        align="l",
        title="Next day's risk",
    )
    if reason := risk["reason"][0]:
        results.print(f"Note: {reason}.", soft_wrap=True)


def _print_stress(warehouse: Warehouse, name: str, as_of: date) -> None:
    stress = warehouse.frame(
        "SELECT scenario, last_date, loss_idr, loss FROM portfolio_stress "
        "WHERE portfolio = $name AND as_of = $as_of ORDER BY last_date IS NULL, scenario",
        name=name,
        as_of=as_of,
    )
    if stress.height:
        print_table(
            ["Scenario", "Ending", "Loss", "Of value"],
            (
                [kind.replace("_", " "), day(last), rupiah(amount), percent(-expm1(-loss), 1)]
                for kind, last, amount, loss in stress.iter_rows()
            ),
            align="ll",
            title="Stress",
        )


def _print_performance(warehouse: Warehouse, name: str, as_of: date) -> None:
    rows = warehouse.frame(
        "FROM internal.performance_until($as_of) WHERE portfolio = $name", name=name, as_of=as_of
    )
    by_series = {row["series"]: row for row in rows.iter_rows(named=True)}
    first = by_series["portfolio"]["first_as_of"]
    if first == as_of:
        return
    yearly = ("annual_volatility", "max_drawdown", "annual_turnover")
    print_table(
        ["", "Return", "A year", "Volatility", "Drawdown", "Turnover", "Costs"],
        (
            [
                label,
                change(row["total_return"], 1),
                change(row["annual_return"], 1),
                *(percent(row[figure], 1) for figure in yearly),
                percent(row["annual_cost"]),
            ]
            for series, label in SERIES.items()
            if (row := by_series.get(series))
        ),
        align="l",
        title=f"Since {day(first)}, after costs (volatility, turnover and costs are yearly)",
    )
    index = by_series.get("IHSG")
    if index is None:
        results.print("IHSG is not loaded for these days; `idxrisk ingest` takes its file.")
    elif (index["first_as_of"], index["last_as_of"]) != (first, as_of):
        results.print(
            f"IHSG covers only {day(index['first_as_of'])} to {day(index['last_as_of'])}."
        )
