from math import log

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from marketfiles.reading import ReadOptions
from schemas.errors import InputError
from tasks.audit import audit_prices
from tasks.ingest.withdrawal import withdraw_rows
from tasks.ingest.withdrawal_plan import Selection
from tasks.portfolios.renaming import delete_portfolio, rename_portfolio
from tasks.portfolios.update import add_holdings
from tests.portfolio_desk import CLOSES, DAYS, FEBRUARY, TICKERS, adjusted, after

LAST, EX_DATE, PAID = DAYS[-1], after(FEBRUARY, 2), after(FEBRUARY, 6)
OPEN = "SELECT subject, rule FROM alerts WHERE closed_on IS NULL ORDER BY ALL"


def close(ticker, day=LAST):
    return CLOSES[DAYS.index(day), TICKERS.index(ticker)]


def hold(desk, *rows, head="date,ticker,shares,price,kind", name="own", file="own.csv", **options):
    path = desk.write(file, "\n".join([head, *rows]))
    return add_holdings(desk.run(), name, path, ReadOptions(), **options)


def ledger(desk, columns, day=LAST):
    [row] = desk.rows(f"SELECT {columns} FROM portfolio_ledger WHERE as_of = $day", day=day)
    return row


def positions(desk, columns="ticker, shares", day=LAST):
    query = f"SELECT {columns} FROM portfolio_positions WHERE as_of = $day ORDER BY ticker"
    return desk.rows(query, day=day)


def with_dividend(desk):
    text = f"ticker,ex_date,dividend,payment_date\nAAAA,{EX_DATE},200,{PAID}\n"
    return desk.load(text, "dividends.csv")


def test_a_log_without_cash_holds_what_was_not_sold_and_earns_its_stocks_return(desk):
    sold = after(FEBRUARY)
    rows = f"{FEBRUARY},AAAA,BUY,10", f"{FEBRUARY},BBBB,BUY,25", f"{sold},AAAA,SELL,10"
    hold(desk, *rows, f"{sold},BBBB,SELL,5", head="Tanggal,Ticker,Aksi,Lot")
    assert positions(desk) == [("BBBB", 2000)]
    assert ledger(desk, "cash_idr, log_return") == pytest.approx(
        (0, log(close("BBBB") / close("BBBB", DAYS[-2])))
    )
    assert "BBBB" in desk.value("SELECT returns_note FROM portfolios")


def test_a_margin_account_shows_its_loan_and_new_money_is_no_return(desk):
    with_dividend(desk)
    cheap = close("BBBB") - 100
    rows = (
        f"{FEBRUARY},deposit,,,,1000000,",
        f"{FEBRUARY},buy,AAAA,100,3000,,500",
        f"{PAID},dividend,AAAA,,,20000,",
        f"{LAST},deposit,,,,9000000,",
        f"{LAST},buy,BBBB,9000,{cheap},,",
        f"{LAST},sell,CCCC,100,,,",
    )
    hold(desk, *rows, head="date,side,ticker,shares,price,amount,fee")
    cash = 719_500 + 9_000_000 - 9000 * cheap + 100 * close("CCCC")
    long, short = 100 * close("AAAA") + 9000 * close("BBBB"), 100 * close("CCCC")
    value = cash + long - short
    at_risk = 719_500 + 100 * close("AAAA", DAYS[-2]) + 9_000_000
    assert ledger(desk, "value_idr, loan_idr, leverage, net_exposure, log_return") == pytest.approx(
        (value, -cash, (long + short) / value, (long - short) / value, log(value / at_risk))
    )


@pytest.mark.parametrize("shown_on", [PAID, after(PAID, -2)])
def test_a_dividend_is_a_receivable_and_is_counted_once(desk, shown_on):
    with_dividend(desk)
    rows = f"{FEBRUARY},AAAA,1000,,", f"{shown_on},AAAA,1000,,", f"{shown_on},IDR,200000,,"
    hold(desk, *rows)
    assert ledger(desk, "receivable_idr, cash_idr, log_return", EX_DATE) == pytest.approx(
        (200_000, 0, log((close("AAAA", EX_DATE) + 200) / close("AAAA", after(EX_DATE, -1))))
    )
    assert ledger(desk, "receivable_idr, flow_idr", shown_on) == (0, 0)
    assert ledger(desk, "cash_idr") == (200_000,)
    assert desk.value("SELECT returns_note FROM portfolios") is None


def test_an_own_price_is_a_gain_or_loss_and_outranks_only_an_older_close(empty_desk, table):
    suspended = pl.col("date").is_between(after(FEBRUARY, -5), LAST) & (pl.col("ticker") == "BBBB")
    desk = empty_desk.load(table.filter(~suspended))
    rows = f"{FEBRUARY},IDR,1000,,", f"{FEBRUARY},AAAA-W,100,100,", f"{LAST},IDR,1000,,"
    rows += f"{LAST},AAAA-W,100,10,", f"{LAST},AAAA,10,3000,", f"{LAST},BBBB,10,50,"
    hold(desk, *rows)
    assert ledger(desk, "gain_idr, log_return") == pytest.approx((-9000, log(2 / 11)))
    assert positions(desk, "kind, price_idr, price_origin, price_date, risk_ticker") == [
        ("stock", close("AAAA"), "close", LAST, "AAAA"),
        ("warrant", 10, "own", LAST, None),
        ("stock", 50, "own", LAST, "BBBB"),
    ]
    assert desk.rows(OPEN) == [("own", "trapped_position")]
    hold(desk, f"{LAST},BBBB,10,,", name="unpriced")
    stale = [name for name, rule in desk.rows(OPEN) if rule == "stale_price"]
    assert stale == ["unpriced"]


def test_a_bond_is_refused_until_declared_and_only_a_proxy_gives_a_fund_risk(desk):
    head = "date,ticker,shares,price,kind,proxy,beta"
    with pytest.raises(InputError, match=r"row 2: FR0098 .* headed kind"):
        hold(desk, f"{FEBRUARY},FR0098,1000000,102.15,")
    assert desk.value("SELECT count(*) FROM portfolio_holdings") == 0
    hold(desk, f"{FEBRUARY},FR0098,1000000,101,bond")
    hold(desk, f"{LAST},FR0098,1000000,102.15,,,", f"{LAST},ZF,10,2000,fund,IHSG,0.8", head=head)
    assert positions(desk, "value_idr, risk_ticker, risk_idr") == [
        (1_021_500, None, None),
        (20_000, "IHSG", 16_000),
    ]
    assert ledger(desk, "gain_idr, outside_var") == pytest.approx((11_500, 1_021_500 / 1_041_500))


def test_accounts_without_net_value_keep_their_rupiah_and_raise_one_alert(desk):
    rows = [f"A{n},{LAST},{row}" for n in range(8) for row in ("AAAA,100", f"IDR,-{10**7 + n}")]
    loaded = hold(desk, *rows, f"B,{LAST},NOPE,1", head="account,date,ticker,shares", name=None)
    assert len(loaded.names) == 8 and "NOPE (row 18)" in str(loaded.refusals["B"])
    first = "SELECT value_idr, leverage FROM portfolio_ledger WHERE portfolio = 'A0'"
    assert desk.rows(first) == [(100 * close("AAAA") - 10**7, None)]
    assert desk.value("SELECT count(weight) FROM portfolio_positions") == 0
    assert desk.rows(OPEN) == [("portfolios", "no_net_value")]
    assert "Portfolio A7 has" in desk.value("SELECT message FROM alerts")
    assert desk.value("SELECT count(*) FROM portfolio_alerts") == 8


@pytest.mark.long
def test_a_sliver_and_dollars_are_refused_and_a_withdrawn_file_uncovers_the_last(desk):
    hold(desk, f"{FEBRUARY},AAAA,100000,,")
    before = desk.tables()
    for day in (FEBRUARY, LAST):
        with pytest.raises(InputError, match="would shrink own"):
            hold(desk, f"{day},BBBB,100,,", file="part.csv")
    with pytest.raises(InputError, match="currency"):
        hold(desk, f"{LAST},AAAA,100000,0.2,")
    hold(desk, f"{FEBRUARY},BBBB,100,,", file="part.csv", force=True)
    assert positions(desk) == [("BBBB", 100)]

    withdraw_rows(desk.run(), Selection(("part.csv",)))
    desk.update()
    for name, table in desk.tables().items():
        assert_frame_equal(table, before[name])
    withdraw_rows(desk.run(), Selection((str(desk.home.root / "own.csv"),)))
    assert desk.rows("FROM portfolios") == desk.rows("FROM portfolio_ledger") == []


def test_evenings_go_on_from_the_stored_day_and_equal_one_replay(empty_desk, table):
    table = adjusted(table, "BBBB", after(FEBRUARY, 4), 5)
    desk = with_dividend(empty_desk.load(table.filter(pl.col("date") <= EX_DATE)))
    desk.home.settings_file.write_text("[portfolios]\n")
    rows = [f"{FEBRUARY},{row}" for row in ("AAAA,700,,", "BBBB,-301,,", "ZF,10,2000,fund")]
    hold(desk, *rows, f"{LAST},AAAA,900,,", f"{LAST},CCCC,100,,")
    for evening in (after(FEBRUARY, 4), LAST):
        run = desk.load(table.filter(pl.col("date") <= evening)).update()
    # Only the new days are valued, although the second snapshot was waiting for them.
    assert run.counts["portfolio_days"] == 5
    assert positions(desk, day=PAID) == [("AAAA", 700), ("BBBB", -1505), ("ZF", 10)]
    daily = desk.tables()
    desk.warehouse.execute("DELETE FROM internal.stage_progress WHERE stage LIKE 'portfolio%'")
    desk.update()
    for name, table in desk.tables().items():
        assert_frame_equal(table, daily[name])
    assert desk.rows("FROM superseded_portfolio_rows") == []


def test_equal_weights_drift_until_the_next_snapshot(desk):
    rows = f"{FEBRUARY},AAAA,100,,", f"{FEBRUARY},BBBB,900,,", f"{LAST},AAAA,900,,"
    hold(desk, *rows)
    grown = [close(ticker) / close(ticker, FEBRUARY) for ticker in ("AAAA", "BBBB")]
    query = "SELECT growth, turnover FROM portfolio_growth WHERE series = 'equal_weights'"
    assert desk.rows(f"{query} ORDER BY as_of")[-1] == pytest.approx(
        (sum(grown) / 2, grown[1] / sum(grown))
    )


def test_holdings_follow_a_rename_and_a_delisting_is_told(empty_desk, table):
    is_renamed = (pl.col("ticker") == "AAAA") & (pl.col("date") >= PAID)
    table = table.with_columns(ticker=pl.when(is_renamed).then(pl.lit("NEWW")).otherwise("ticker"))
    desk = empty_desk.load(table.filter((pl.col("ticker") != "BBBB") | (pl.col("date") < LAST)))
    desk.home.settings_file.write_text("[portfolios]\n")
    hold(desk, f"{FEBRUARY},AAAA,100,,", f"{FEBRUARY},BBBB,100,,")
    desk.load(f"old_ticker,new_ticker,date\nAAAA,NEWW,{PAID}\n", "renames.csv")
    desk.load(f"ticker,delisted\nBBBB,{LAST}\n", "delistings.csv").update()
    assert positions(desk, "ticker, value_idr, stale") == [
        ("BBBB", 100 * close("BBBB", DAYS[-2]), True),
        ("NEWW", 100 * close("AAAA"), False),
    ]
    [(message,)] = desk.rows("SELECT message FROM alerts WHERE closed_on IS NULL")
    assert "BBBB (delisted" in message and "AAAA" not in message


@pytest.mark.parametrize("earlier", [5, 1, 1 / 5], ids=["unapplied", "applied", "twice"])
def test_a_split_multiplies_the_shares_once_whatever_the_source_did(empty_desk, table, earlier):
    day, price = pl.col("date"), pl.col("close") * pl.when(pl.col("date") < PAID).then(earlier)
    prices = dict.fromkeys(
        ("Open", "High", "Low", "Close", "Adj Close"), price.fill_null(pl.col("close"))
    )
    events = {"Dividends": 0.0, "Stock Splits": (day == PAID) * 5.0}
    source = table.filter(ticker="AAAA").select(Date=day, **prices, Volume=10**6, **events)
    hold(empty_desk.load(source, "AAAA.JK.csv"), f"{FEBRUARY},AAAA,1000,,")
    assert positions(empty_desk) == [("AAAA", 5000)]
    assert ledger(empty_desk, "value_idr", FEBRUARY) == (5000 * close("AAAA", FEBRUARY),)


def test_limits_wait_for_holdings_and_rename_and_delete_close_the_alerts(desk):
    desk.home.settings_file.write_text("# mine\n[portfolios.own.limits]\nweight = 0.5\n")
    assert "own waits for its holdings" in desk.update().notes[0]
    assert desk.rows("FROM portfolios") == []
    hold(desk, f"{LAST},IDR,-5,,")
    assert desk.rows(OPEN) == [("own", "no_net_value")]

    rename_portfolio(desk.run(), "own", "fund")
    assert desk.rows(OPEN) == []
    assert desk.home.settings_file.read_text().startswith("# mine\n[portfolios.fund.limits]")
    desk.update()
    assert desk.rows("SELECT portfolio, value_idr FROM portfolio_ledger") == [("fund", -5)]
    assert desk.rows(OPEN) == [("fund", "no_net_value")]

    delete_portfolio(desk.run(), "fund")
    desk.update()
    assert (
        desk.rows(OPEN) == desk.rows("FROM portfolios") == desk.rows("FROM portfolio_trades") == []
    )
    assert desk.value("SELECT count(*) FROM superseded_portfolio_rows WHERE kind = 'holdings'") == 1


def test_holdings_are_not_valued_on_a_day_that_the_audit_holds_back(empty_desk, table):
    is_late = (pl.col("date") == LAST) & (pl.col("ticker") != "AAAA")
    desk = empty_desk.load(table.filter(~is_late))
    assert audit_prices(desk.run()) == LAST
    hold(desk, f"{FEBRUARY},BBBB,1000,,")
    assert desk.value("SELECT max(as_of) FROM portfolio_ledger") == DAYS[-2]
