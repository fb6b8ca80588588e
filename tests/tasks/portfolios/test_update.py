import json

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from schemas.errors import InputError
from tasks.ingest.withdrawal import withdraw_rows
from tasks.ingest.withdrawal_plan import Selection
from tasks.returns import update_returns
from tests.portfolio_desk import (
    DAYS,
    FEBRUARY,
    JANUARY,
    after,
    assert_ledger_balances,
    changed,
    quotes,
)

SUPERSEDED = "SELECT count(*) FROM superseded_portfolio_rows"


def assert_same(tables, others):
    for name, table in tables.items():
        assert_frame_equal(table, others[name], rel_tol=1e-7)


def test_a_first_run_is_due_at_once_and_gives_the_risk_of_its_orders(desk):
    desk.update()
    assert desk.rows("SELECT DISTINCT as_of, status FROM portfolio_orders") == [
        (DAYS[-1], "pending")
    ]
    assert desk.value("SELECT sum(weight) FROM portfolio_weights") == pytest.approx(1)
    assert (
        desk.rows("SELECT status, 0 < var AND var <= es FROM portfolio_history")
        == [("pro_forma", True)] * 2
    )
    first = desk.tables()
    desk.update()
    assert_same(first, desk.tables())
    assert desk.value(SUPERSEDED) == 0


def test_daily_runs_with_missed_evenings_equal_one_replay_that_has_the_later_prices(empty_desk):
    empty_desk.configure('model = "arma_gjr"\nstocks = 4')
    start = after(FEBRUARY, -3)
    for evening in (start, after(start), after(FEBRUARY, 1), DAYS[-1]):
        empty_desk.load(quotes().filter(pl.col("date") <= evening)).update()
    daily = empty_desk.tables()
    assert daily["portfolio_rebalances"]["as_of"].to_list() == [start, FEBRUARY]
    empty_desk.update(start=start)
    assert_same(daily, empty_desk.tables())
    assert empty_desk.rows("FROM superseded_portfolio_rows") == []


def test_a_corrected_price_values_the_ledger_again_and_keeps_the_orders_and_the_old_figures(desk):
    desk.configure("max_weight = 0.2")
    desk.update(start=JANUARY)
    before, day = desk.tables(), after(JANUARY)
    desk.configure("max_weight = 0.2\nbuy_fee = 0.01\ncapital_idr = 5000000")
    run = desk.load(changed(quotes(), "AAAA", day, close=pl.col("close") - 50)).update()

    now = desk.tables()
    for name in ("internal.orders", "portfolio_weights", "portfolio_rebalances"):
        assert_frame_equal(now[name], before[name])
    price = "SELECT price_idr FROM portfolio_orders WHERE ticker = 'AAAA' AND filled_on = $day"
    assert desk.value(price, day=day) == quotes().filter(ticker="AAAA", date=day)["close"][0] - 50
    assert now["portfolio_ledger"]["fees_idr"][1] < 1_600_000
    assert_ledger_balances(desk.warehouse)
    assert desk.value("SELECT min(as_of) FROM superseded_portfolio_rows") == day
    old = desk.value(
        "SELECT content FROM superseded_portfolio_rows WHERE kind = 'ledger' ORDER BY as_of"
    )
    assert json.loads(old)["cash_idr"] == before["portfolio_ledger"]["cash_idr"][1]
    assert any("superseded_portfolio_rows" in note for note in run.notes)
    assert any("other capital" in note for note in run.notes)


def test_a_day_that_arrives_late_is_filled_in(empty_desk):
    late = after(FEBRUARY, 3)
    empty_desk.load(quotes().filter(pl.col("date") != late)).update(start=FEBRUARY)
    empty_desk.load(quotes()).update()
    mended = empty_desk.tables()
    empty_desk.update(start=FEBRUARY)
    assert late in mended["portfolio_ledger"]["as_of"]
    assert_same(mended, empty_desk.tables())


def test_new_settings_redo_orders_not_yet_traded_and_leave_the_others(desk):
    desk.update(FEBRUARY, start=JANUARY)
    january = desk.rows("FROM portfolio_orders WHERE as_of = $day ORDER BY ALL", day=JANUARY)
    desk.configure('universe = ["EEEE"]')
    desk.update(FEBRUARY)
    assert (
        desk.rows("FROM portfolio_orders WHERE as_of = $day ORDER BY ALL", day=JANUARY) == january
    )
    weights = "SELECT ticker, weight FROM portfolio_weights WHERE as_of = $day"
    assert desk.rows(weights, day=FEBRUARY) == [("EEEE", 1.0)]


@pytest.mark.long
def test_a_replay_starts_again_and_keeps_what_it_replaces(desk):
    desk.update(start=JANUARY)
    desk.update(start=FEBRUARY)
    assert desk.rows("SELECT as_of, value_idr FROM portfolio_ledger ORDER BY 1")[0] == (
        FEBRUARY,
        1e9,
    )
    assert desk.value(f"{SUPERSEDED} WHERE kind = 'rebalances' AND as_of = $day", day=JANUARY) == 1


@pytest.mark.long
def test_a_past_day_changes_nothing_and_trades_are_undone_only_by_a_replay(desk):
    desk.update(start=JANUARY)
    before = desk.tables()
    desk.update(after(JANUARY, 5))
    desk.update(FEBRUARY, force=True)
    with pytest.raises(InputError, match="--from"):
        desk.update(after(JANUARY, 5), force=True)
    assert_same(before, desk.tables())
    desk.update(force=True)
    assert desk.value("SELECT max(as_of) FROM portfolio_rebalances") == DAYS[-1]


def test_a_portfolio_that_fails_does_not_stop_the_others_and_one_taken_out_stays(desk):
    desk.configure('universe = "lq45"\n[portfolios.other]\nmodel = "ewma"')
    desk.update()
    [(subject, rule, message)] = desk.rows("SELECT subject, rule, message FROM alerts")
    assert (subject, rule) == ("default", "portfolio_failed") and "listings" in message
    with pytest.raises(InputError, match="listings"):
        desk.update(names=["default"])

    desk.configure("")
    desk.update()
    assert desk.rows("SELECT portfolio, active FROM portfolios ORDER BY 1") == [
        ("default", True),
        ("other", False),
    ]
    assert desk.value("SELECT count(*) FROM portfolio_ledger WHERE portfolio = 'other'") == 1
    assert desk.value("SELECT count(*) FROM alerts WHERE closed_on IS NULL") == 0


def test_an_upgrade_keeps_the_pending_orders_but_none_for_a_withdrawn_ticker(desk):
    desk.configure('universe = ["AAAA", "BBBB"]')
    desk.update()
    desk.warehouse.execute("UPDATE internal.orders SET lots = 7, shares = 700")
    as_migrated = (
        "DELETE FROM internal.stage_progress WHERE stage SIMILAR TO 'portfolio [^l].*'; "
        "UPDATE internal.stage_progress SET fingerprint = 0 WHERE stage LIKE 'portfolio %'"
    )
    desk.warehouse.execute(as_migrated)
    desk.update()
    orders = "SELECT ticker, lots = 7 FROM portfolio_orders ORDER BY ticker"
    assert desk.rows(orders) == [("AAAA", True), ("BBBB", True)]

    withdraw_rows(desk.run(), Selection(ticker="AAAA"))
    update_returns(desk.run())
    desk.warehouse.execute(as_migrated)
    desk.update()
    assert desk.rows(orders) == [("BBBB", False)]
