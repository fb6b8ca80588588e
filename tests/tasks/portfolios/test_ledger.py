from datetime import date
from math import log

import polars as pl
import pytest

from riskbooks.rebalancing.managed import starts_period
from tasks.ingest.from_paths import ingest_files
from tasks.returns import update_returns
from tests.portfolio_desk import (
    DAYS,
    FEBRUARY,
    JANUARY,
    adjusted,
    after,
    assert_ledger_balances,
    changed,
    quotes,
)

FILL_DAY = after(FEBRUARY)
EQUAL = "max_weight = 0.2"


def shares(desk, ticker, day):
    return desk.value(
        "SELECT shares FROM portfolio_positions WHERE ticker = $t AND as_of = $d "
        "ORDER BY portfolio",
        t=ticker,
        d=day,
    )


def test_orders_are_filled_at_the_next_close_with_retail_fees(desk):
    desk.configure("volume_share_to_sell = 1")
    desk.update(start=JANUARY)
    assert_ledger_balances(desk.warehouse)
    assert desk.rows("SELECT DISTINCT as_of, filled_on FROM portfolio_orders ORDER BY 1") == [
        (JANUARY, after(JANUARY)),
        (FEBRUARY, FILL_DAY),
    ]
    for wrong_price, stamp_duty in desk.rows(
        "SELECT bool_or(price_idr <> close), "
        "sum(fee_idr - lots * 100 * close * if(side = 'buy', 0.0015, 0.0025)) "
        "FROM portfolio_orders JOIN prices USING (ticker) WHERE date = filled_on GROUP BY as_of"
    ):
        assert not wrong_price and stamp_duty == pytest.approx(10_000, abs=3)
    assert desk.value("SELECT count(*) FROM portfolio_ledger") == len(DAYS[DAYS.index(JANUARY) :])
    assert not desk.value("SELECT count(*) FROM portfolio_positions WHERE shares % 100 <> 0")


def test_an_order_waits_for_its_market_but_no_trapped_stock_is_bought(empty_desk):
    table, previous = quotes(), pl.col("previous")
    table = changed(table, "AAAA", FILL_DAY, volume=0.0, close=previous)
    table = changed(table, "BBBB", FILL_DAY, close=(previous * 1.25 // 10) * 10)
    table = changed(table, "CCCC", FILL_DAY, close=-(-previous * 0.75 // 10) * 10)
    empty_desk.load(table.filter(pl.col("date") <= FILL_DAY)).configure(EQUAL)
    empty_desk.update(start=FEBRUARY)
    assert empty_desk.rows("SELECT ticker, reason FROM portfolio_lapsed_orders ORDER BY 1") == [
        ("CCCC", "locked")
    ]
    assert empty_desk.rows(
        "SELECT ticker, status, open_lots > 0 FROM portfolio_orders ORDER BY 1"
    ) == [
        ("AAAA", "pending", True),
        ("BBBB", "pending", True),
        ("DDDD", "filled", False),
        ("EEEE", "partial", True),
    ]
    assert_ledger_balances(empty_desk.warehouse)


def test_a_rise_overnight_never_spends_more_than_the_cash(empty_desk):
    table = changed(quotes(), "AAAA", FILL_DAY, close=pl.col("previous") + 400)
    empty_desk.load(table.filter(pl.col("date") <= FILL_DAY)).configure('universe = ["AAAA"]')
    empty_desk.update(start=FEBRUARY)
    [(status, lots, price)] = empty_desk.rows(
        "SELECT status, lots, price_idr FROM portfolio_orders"
    )
    assert (status, lots) == ("partial", (10**9 - 10_000) // (100 * price * 1.0015))
    assert_ledger_balances(empty_desk.warehouse)


@pytest.mark.long
@pytest.mark.parametrize("ratio", [5, 0.1, 1.137])
def test_a_split_or_rights_issue_changes_the_shares_and_not_the_value(empty_desk, ratio):
    day = after(FEBRUARY, 4)
    empty_desk.load(adjusted(quotes(), "AAAA", day, ratio)).configure('universe = ["AAAA"]')
    empty_desk.update(start=FEBRUARY)
    before = shares(empty_desk, "AAAA", after(day, -1))
    assert shares(empty_desk, "AAAA", day) == int(before * ratio / 100 + 1e-9) * 100
    plain = quotes().filter(ticker="AAAA", date=day).row(0, named=True)
    assert empty_desk.value(
        "SELECT log_return FROM portfolio_ledger WHERE as_of = $day", day=day
    ) == pytest.approx(log(plain["close"] / plain["previous"]), abs=1e-4)
    assert_ledger_balances(empty_desk.warehouse)


def test_an_order_follows_a_split_on_the_day_that_it_is_filled(empty_desk):
    empty_desk.load(adjusted(quotes(), "AAAA", FILL_DAY, 2)).configure(EQUAL)
    empty_desk.update(start=FEBRUARY)
    assert empty_desk.value(
        "SELECT lots / ordered_lots FROM portfolio_orders WHERE ticker = 'AAAA'"
    ) == pytest.approx(2, abs=0.05)


def yahoo_file(split=1):
    """AAAA with a dividend of Rp100, as downloaded before or after a split on the last day."""
    day, close = pl.col("date"), pl.col("close") / split
    prices = dict.fromkeys(("Open", "High", "Low", "Close", "Adj Close"), close)
    events = {
        "Dividends": (day == after(FEBRUARY, 3)) * 100.0 / split,
        "Stock Splits": (day == DAYS[-1]) * (split if split > 1 else 0.0),
    }
    table = (
        quotes().filter(ticker="AAAA").select(Date=day, **prices, Volume=10**8 * split, **events)
    )
    return table if split > 1 else table.head(-1)


def test_a_dividend_is_paid_in_and_a_restated_history_keeps_the_value(empty_desk):
    desk = empty_desk.load(yahoo_file(), "AAAA.JK.csv")
    own = desk.write("own.csv", f"date,ticker,shares\n{FEBRUARY},AAAA,1000\n")
    desk.configure(f'model = "ewma"\n[portfolios.own]\nholdings = "{own}"')
    desk.update(start=FEBRUARY)
    held = shares(desk, "AAAA", FILL_DAY)
    assert desk.rows(
        "SELECT as_of, dividends_idr FROM portfolio_ledger WHERE dividends_idr > 0 ORDER BY 2 DESC"
    ) == [(after(FEBRUARY, 3), 100 * held), (after(FEBRUARY, 3), 100_000)]

    values = "SELECT value_idr FROM portfolio_ledger WHERE as_of = $day ORDER BY portfolio"
    reported = desk.rows(values, day=DAYS[-2])
    desk.load(yahoo_file(split=5), "AAAA.JK.csv").update()
    assert desk.rows(values, day=DAYS[-2]) == [pytest.approx(row, rel=1e-4) for row in reported]
    assert_ledger_balances(desk.warehouse)


@pytest.mark.parametrize(
    ("schedule", "last", "day", "is_due"),
    [
        ("daily", "2025-01-02", "2025-01-03", True),
        ("weekly", "2024-12-30", "2025-01-02", False),
        ("weekly", "2025-01-03", "2025-01-06", True),
        ("monthly", "2024-01-02", "2025-01-02", True),
        ("monthly", "2025-01-02", "2025-01-31", False),
        ("quarterly", "2025-01-02", "2025-03-31", False),
        ("quarterly", "2025-03-27", "2025-04-08", True),
    ],
)
def test_a_rebalance_is_due_on_the_first_trading_day_of_a_period(schedule, last, day, is_due):
    assert starts_period(schedule, date.fromisoformat(day), date.fromisoformat(last)) == is_due


def load_real(desk, *paths):
    ingest_files(desk.run(), list(map(str, paths)))
    update_returns(desk.run())


def test_bbca_is_held_over_its_split_without_a_jump(empty_desk, data):
    load_real(empty_desk, data / "lq45/BBCA.csv")
    empty_desk.update(date(2021, 10, 20), start=date(2021, 10, 1))
    split = date(2021, 10, 13)
    assert shares(empty_desk, "BBCA", split) == 5 * shares(empty_desk, "BBCA", date(2021, 10, 12))
    assert empty_desk.value(
        "SELECT log_return FROM portfolio_ledger WHERE as_of = $day", day=split
    ) == pytest.approx(log(5 * 7525 / 36600), abs=2e-4)
    assert_ledger_balances(empty_desk.warehouse)


@pytest.mark.long
def test_the_default_portfolio_balances_and_passes_kupiecs_test_on_lq45(empty_desk, data):
    empty_desk.home.settings_file.write_text("")
    load_real(empty_desk, data / "lq45", data / "factors", data / "listings.csv")
    empty_desk.update(start=date(2021, 1, 4))
    assert_ledger_balances(empty_desk.warehouse)
    scores = empty_desk.rows("SELECT kupiec_p FROM portfolio_backtests WHERE measure = 'var'")
    assert len(scores) == 2 and min(scores)[0] > 0.05
