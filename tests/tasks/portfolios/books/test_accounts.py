"""Random logs over random splits and dividends, against a plain ledger in exact fractions."""

from datetime import date
from fractions import Fraction

import numpy as np
import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from schemas.settings.exchange import ExchangeSettings
from tasks.portfolios.books.accounts import Balances
from tasks.portfolios.books.own import OwnBooks, value_own_books
from tasks.portfolios.panel import Panel
from tests.portfolio_desk import DAYS

DATES, TICKERS, NAMES = DAYS[:8], ["AAAA", "BBBB"], ["one", "two"]
ENTRY = {"portfolio": str, "row": int, "action": str, "ticker": str, "shares": int}
ENTRY |= {"price_idr": float, "fee_idr": int}

days, stocks, names = st.integers(1, 7), st.integers(0, 1), st.sampled_from(NAMES)
trades = st.tuples(names, days, stocks, st.integers(-999, 999), st.integers(-20, 20), days)
flows = st.tuples(names, days, st.integers(-(10**7), 10**7))
splits = st.dictionaries(st.tuples(days, stocks), st.sampled_from([2, 5, 0.5]), max_size=2)
dividends = st.dictionaries(
    st.tuples(days, stocks), st.tuples(st.integers(1, 90), days), max_size=3
)


def market(seed, splits, dividends):
    """A panel that is given its matrices, and so needs no warehouse."""
    panel = Panel.__new__(Panel)
    panel.rules, panel.days, panel.dates = ExchangeSettings(), DATES, np.array(DATES, "M8[D]")
    panel.tickers = TICKERS
    panel.share_ratio = np.ones((8, 2))
    for at, ratio in splits.items():
        panel.share_ratio[at] = ratio
    panel.price = 100.0 * np.random.default_rng(seed).integers(80, 120, (8, 2)) / panel.share_growth
    panel.last_trade = np.arange(8).repeat(2).reshape(8, 2)
    panel.dividends_by_day = {}
    for (day, stock), (amount, wait) in dividends.items():
        panel.dividends_by_day.setdefault(day, []).append((stock, amount, DAYS[day + wait - 1]))
    return panel


def value(panel, rows):
    entries = pl.DataFrame(rows, ENTRY, orient="row").sort("row", maintain_order=True)
    entries = entries.with_columns(as_of=pl.Series(DATES).gather(entries["row"]), is_funded=True)
    kinds = pl.DataFrame({"portfolio": sorted(NAMES * 2), "ticker": TICKERS * 2, "kind": "stock"})
    empty = entries.clear().with_columns(payment_date=date.min)
    books = OwnBooks(Balances(empty, empty, empty), entries, empty, kinds)
    balances, unpriced = value_own_books(panel, books)
    assert unpriced.is_empty()
    return balances


@settings(max_examples=15)
@given(st.integers(0, 99), st.lists(trades, max_size=12), st.lists(flows), splits, dividends)
def test_value_moves_only_by_flows_fees_and_returns_and_snapshots_agree_with_the_log(
    seed, trades, flows, splits, dividends
):
    panel = market(seed, splits, dividends)
    flows = [(name, 0, 10**7) for name in NAMES] + flows
    log = [(name, day, "deposit", "IDR", amount, None, 0) for name, day, amount in flows]
    log += [
        (name, day, "buy", TICKERS[stock], shares, panel.price[day, stock] + slip, 100 * fee)
        for name, day, stock, shares, slip, fee in trades
    ]
    logged = value(panel, log)

    for name in NAMES:
        held, worth = [0, 0], Fraction(0)
        for day, stored in enumerate(logged.days.filter(portfolio=name).iter_rows(named=True)):
            flow = sum(amount for *key, amount in flows if key == [name, day])
            worth, fees = worth + flow, 0
            for stock in (0, 1):
                shares = int(held[stock] * Fraction(splits.get((day, stock), 1)))
                reference = panel.price[day - 1, stock] / splits.get((day, stock), 1)
                paid = dividends.get((day, stock), (0,))[0]
                worth += shares * (Fraction(panel.price[day, stock] - reference) + paid)
                for *key, bought, slip, fee in trades:
                    if key == [name, day, stock]:
                        shares, fees = shares + bought, fees + 100 * fee
                        worth -= bought * slip
                held[stock] = shares
            worth -= fees
            assert (stored["value_idr"], stored["flow_idr"]) == (worth, flow)
            assert stored["fees_idr"] == fees

    held = logged.positions.select("portfolio", "row", "ticker", "shares")
    cash = logged.days.select("portfolio", "row", ticker=pl.lit("IDR"), shares="cash_idr")
    snapshots = [(n, day, "hold", t, s, None, 0) for n, day, t, s in [*held.rows(), *cash.rows()]]
    stated = value(panel, snapshots)
    columns = "portfolio", "row", "ticker", "shares", "value_idr"
    assert stated.positions.select(columns).equals(logged.positions.select(columns))
    assert stated.days["value_idr"].equals(logged.days["value_idr"])
