"""A made-up desk whose portfolio figures are pinned, and the queries that give those figures.

The market is liquid and has no rights issue or suspension. Each own portfolio opens at a close.
"""

from datetime import date

import numpy as np
import polars as pl

from schemas.calendar import Calendar

DAYS = Calendar().trading_days(date(2023, 10, 2), date(2025, 2, 14))
SECTORS = {"ZAAA": "Banks", "ZBBB": "Banks", "ZCCC": "Mining", "ZDDD": "Mining", "ZEEE": "Retail"}
SPLIT_DAY, MANAGED_FROM = date(2025, 1, 21), date(2025, 1, 2)
SETTINGS = """\
[portfolios.calm]
universe = ["ZAAA", "ZBBB", "ZCCC", "ZDDD", "ZEEE"]
limits = {weight = 0.3}

[portfolios.keen]
universe = ["ZAAA", "ZBBB", "ZCCC", "ZDDD"]
objective = "best_ratio"
model = "ewma"
means = "sample"
covariance = "shrunk"
market_costs = false

[mandates.own]
portfolios = ["fund", "client", "margin"]
shocks = {IHSG = -0.1, Banks = -0.15, ZCCC = -0.3}
stress_periods = {august = [2024-08-01, 2024-08-09]}
reverse_loss = 0.1

[mandates.own.limits]
var = 0.015
weight = 0.4
sector_weight = 0.5
leverage = 2
drawdown = 0.2
listed_share = 0.05
sellable = {1 = 0.1}
"""
SNAPSHOTS = """\
date,account,ticker,shares,price,kind,proxy,beta
2025-01-06,fund,ZAAA,3000000,,,,
2025-01-06,fund,ZBBB,1000000,,,,
2025-01-06,fund,ZEEE,2000000,,,,
2025-01-06,fund,Index Fund A,400000,1520,fund,IHSG,0.95
2025-01-06,fund,Deposit A,500000000,1,deposit,,
2025-01-06,fund,IDR,250000000,,,,
2025-01-06,margin,ZCCC,400000,,,,
2025-01-06,margin,ZAAA,100000,,,,
2025-01-06,margin,IDR,-1380000000,,,,
2025-01-06,hedged,ZBBB,200000,,,,
2025-01-06,hedged,ZDDD,-100000,,,,
2025-01-06,hedged,IDR,400000000,,,,
"""
LOG = """\
date,account,side,ticker,lots,price,fee,amount
2025-01-06,client,deposit,,,,,200000000
2025-01-07,client,buy,ZBBB,250,,112500,
2025-01-08,client,buy,ZAAA,100,,45000,
2025-01-14,client,deposit,,,,,20000000
2025-01-23,client,sell,ZBBB,100,,75000,
2025-01-24,client,fee,,,,,25000
2025-02-04,client,withdrawal,,,,,5000000
2025-02-05,client,interest,,,,,31000
"""
DIVIDENDS = "ticker,ex_date,dividend,payment_date\nZBBB,2025-01-16,40,2025-02-05\n"

_SOME_DAYS = "as_of IN ('2025-01-08', '2025-01-21', '2025-02-14')"
_LAST_DAY = "as_of = '2025-02-14'"
QUERIES = {
    "ledger": (
        "SELECT portfolio, as_of, value_idr, cash_idr, receivable_idr, log_return, leverage "
        f"FROM portfolio_ledger WHERE {_SOME_DAYS}",
        "SELECT portfolio, sum(flow_idr), sum(bought_idr), sum(sold_idr), sum(fees_idr), "
        "sum(dividends_idr), sum(gain_idr), sum(log_return) FROM portfolio_ledger GROUP BY ALL",
        "SELECT portfolio, ticker, shares, price_idr, value_idr, weight, risk_idr "
        f"FROM portfolio_positions WHERE {_LAST_DAY}",
        "SELECT portfolio, series, total_return, max_drawdown FROM portfolio_performance "
        "WHERE portfolio IN ('calm', 'keen') AND series IN ('portfolio', 'equal_weights')",
    ),
    "var": (
        "SELECT portfolio, as_of, confidence, sigma, var, mvar, es, var_idr, es_idr, outside_var "
        f"FROM portfolio_history WHERE {_SOME_DAYS}",
    ),
    "contributions": (
        "SELECT portfolio, ticker, share, var_idr, es_idr FROM portfolio_contributions "
        f"WHERE {_LAST_DAY} AND confidence = 0.99",
    ),
    "horizons": (
        "SELECT portfolio, horizon_days, var, es FROM portfolio_horizons "
        f"WHERE {_LAST_DAY} AND confidence = 0.99",
    ),
    "stress": (
        f"SELECT portfolio, scenario, loss, loss_idr FROM portfolio_stress WHERE {_LAST_DAY}",
        f"SELECT portfolio, ticker, move, loss_idr FROM portfolio_reverse_stress WHERE {_LAST_DAY}",
    ),
    "margin": (
        "SELECT portfolio, as_of, loan_idr, collateral_idr, loan_to_value, fall_to_call, "
        f"call_probability FROM portfolio_margin WHERE {_SOME_DAYS} AND portfolio = 'margin'",
    ),
    "active_risk": (
        "SELECT portfolio, tracking_error, beta, active_share, allocation, selection "
        f"FROM portfolio_active_risk WHERE {_LAST_DAY}",
    ),
    "liquidity": (
        "SELECT portfolio, days, share_sold, sold_idr, cost_idr FROM portfolio_liquidity "
        f"WHERE {_LAST_DAY} AND days <= 5",
    ),
    "limits": (
        "SELECT portfolio, rule, subject, figure, bound, exceeded, cause, since, cure_idr "
        f"FROM portfolio_limit_checks WHERE {_LAST_DAY}",
        "SELECT portfolio, rule, count(*) FROM portfolio_limit_checks WHERE exceeded GROUP BY ALL",
    ),
    "orders": (
        "SELECT portfolio, as_of, ticker, side, lots, price_idr, fee_idr, status "
        "FROM portfolio_orders",
    ),
}


def market():
    """Return the stocks in the exchange's layout, and IHSG. ZAAA splits in two."""
    random, stocks = np.random.default_rng(3), []
    index = random.normal(0.001, 0.008, len(DAYS))
    for number, ticker in enumerate(SECTORS):
        moves = (0.7 + 0.15 * number) * index + 0.008 * random.standard_t(6, len(DAYS))
        close = 10 * np.round(300 * np.exp(np.cumsum(moves)))
        previous = np.append(3000.0, close[:-1])
        before_split = np.where((ticker == "ZAAA") & (np.array(DAYS) < SPLIT_DAY), 2, 1)
        prices = {
            "previous": previous,
            "close": close,
            "high": np.maximum(close, previous) + 10,
            "low": np.minimum(close, previous) - 10,
        }
        shares = {
            "volume": 100 * random.integers(40_000, 80_000, len(DAYS)),
            "listed_shares": 4e9 + 1e9 * number,
            "weight_for_index": 2e9,
        }
        columns = {name: values * before_split for name, values in prices.items()}
        columns |= {name: values / before_split for name, values in shares.items()}
        stocks.append(pl.DataFrame({"date": DAYS, "ticker": ticker, **columns}))
    levels = pl.DataFrame({"date": DAYS, "close": (7000 * np.exp(np.cumsum(index))).round(2)})
    return pl.concat(stocks), levels


def figures(commands):
    """Run the desk in an empty home, and return the rows of each group of `QUERIES`."""
    prices, index = market()
    listings = pl.DataFrame({"ticker": list(SECTORS), "sector": list(SECTORS.values())})
    files = {"prices": prices, "IHSG": index, "listings": listings, "dividends": DIVIDENDS}
    commands.configure(SETTINGS)
    commands.ingest(*(commands.write(f"{name}.csv", table) for name, table in files.items()))
    commands.update_portfolios(start=MANAGED_FROM)
    commands.holdings(commands.write("snapshots.csv", SNAPSHOTS))
    commands.holdings(commands.write("log.csv", LOG))
    return {
        group: [_plain(row) for query in queries for row in commands.rows(f"{query} ORDER BY ALL")]
        for group, queries in QUERIES.items()
    }


def _plain(row):
    return [
        cell if cell is None or isinstance(cell, bool | str | int) else _number_or_date(cell)
        for cell in row
    ]


def _number_or_date(cell):
    return cell.isoformat() if isinstance(cell, date) else float(f"{cell:.12g}")
