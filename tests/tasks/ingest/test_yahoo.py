"""The real yfinance and curl_cffi, against a server on loopback."""

import json
import re
from datetime import datetime, time, timedelta

import pytest
from curl_cffi.requests import Session
from pytest import approx

from schemas.calendar import JAKARTA
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.ingest.yahoo import fetch_yahoo, yahoo_symbols
from tasks.returns import update_returns
from tests.made_up_prices import DAYS, configure, returns_of, rows, true_returns, wander
from tests.yahoo_server import YahooServer
from warehouse.reader import query_snapshot

CLOSES = wander(40)
FACTORS = ["^JKSE", "IDR=X", "EURIDR=X", "JPYIDR=X"]
INTERNAL_ERROR = {"chart": {"result": None, "error": {"code": "Internal", "description": "Error"}}}
FAULTS = {
    "rate limit": (429, "Too Many Requests"),
    "server error": (500, json.dumps(INTERNAL_ERROR)),
    "gateway's page": (502, "<html>Bad Gateway</html>"),
    "maintenance": (200, "Will be right back"),
    "cut reply": (200, '{"chart": {"resu'),
    "refusal": (401, '{"finance": {"error": {"code": "Unauthorized"}}}'),
    "dropped connection": (None, None),
}


@pytest.fixture(autouse=True)
def yahoo(monkeypatch):
    """Every request goes to this server. Only its address differs from production."""
    send = Session.request
    with YahooServer() as server:

        def to_loopback(session, method, url, *args, **options):
            url = re.sub(r"^https?://[^/]+", f"http://127.0.0.1:{server.server_port}", url)
            return send(session, method, url, *args, **options)

        monkeypatch.setattr(Session, "request", to_loopback)
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        yield server
        server.shutdown()


@pytest.fixture(autouse=True)
def gaps(monkeypatch):
    """The pauses before requests, on a clock that stands still."""
    seconds = []
    monkeypatch.setattr("tasks.ingest.yahoo_session.sleep", seconds.append)
    monkeypatch.setattr("tasks.ingest.yahoo_session.monotonic", lambda: 100)
    return seconds


@pytest.fixture(autouse=True)
def waits(monkeypatch):
    """The pauses before retries."""
    seconds = []
    monkeypatch.setattr("tasks.ingest.yahoo_client.sleep", seconds.append)
    return seconds


@pytest.fixture
def fetch(run, yahoo):
    def serve_and_fetch(closes, tickers=("ABCD",), day=39, hour=18, **served):
        yahoo.serve(closes, **served)
        report = fetch_yahoo(run, tickers, now=datetime.combine(DAYS[day], time(hour), JAKARTA))
        if report.sources:
            update_returns(run)
        return report

    return serve_and_fetch


def test_a_second_fetch_stores_only_the_last_two_weeks_and_drops_an_unfinished_day(
    run, fetch, yahoo
):
    fetch({"ABCD.JK": CLOSES}, day=36, hour=14)
    assert max(returns_of(run)) == DAYS[35]
    report = fetch({"ABCD.JK": CLOSES})
    assert yahoo.asked_from == [DAYS[35] - timedelta(days=183)]
    assert (report.added, report.unchanged) == (4, 11)
    assert returns_of(run) == approx(true_returns(CLOSES))
    assert rows(run, "SELECT DISTINCT source FROM prices") == [("yahoo:ABCD.JK",)]


@pytest.mark.long
@pytest.mark.parametrize("splits", [{DAYS[38]: 5}, {}], ids=["announced", "unannounced"])
def test_a_new_split_fetches_all_history_again(run, fetch, yahoo, splits):
    fetch({"ABCD.JK": CLOSES[:36]}, day=35)
    report = fetch({"ABCD.JK": CLOSES / 5}, splits=splits)
    assert (report.added, report.changed) == (4, 36)
    assert rows(run, "SELECT close FROM prices ORDER BY date") == [(c / 5,) for c in CLOSES]
    assert fetch({"ABCD.JK": CLOSES / 5}, splits=splits).changed == 0
    assert len(yahoo.asked_from) == 1


def test_each_fault_of_yahoos_own_is_retried_with_growing_waits(fetch, waits):
    for name, fault in FAULTS.items():
        waits.clear()
        report = fetch({"ABCD.JK": CLOSES}, fault=lambda _: len(waits) < 2 and fault)  # noqa: B023
        assert (report.failed, waits) == ((), [5, 10]), name


def test_a_lasting_outage_gives_up_early_with_one_alert_that_blames_no_stock(run, fetch, waits):
    [message] = fetch({}, ["LQ45"], fault=lambda _: FAULTS["server error"]).failed
    assert waits == [5, 10, 20, 40] * 3
    assert "45 symbols: Yahoo answers with status 500" in message
    assert "UNVR" in message
    assert rows(run, "SELECT rule, message FROM alerts") == [("yahoo_failed", message)]


def test_symbols_that_always_fail_stop_no_other(run, fetch):
    configure(run, yahoo={"retries": 0})
    report = fetch(
        {"GOOD.JK": CLOSES},
        ["BAD1", "BAD2", "BAD3", "OLD1", "OLD2", "GOOD"],
        fault=lambda symbol: "BAD" in symbol and FAULTS["server error"],
    )
    assert report.added == 40
    assert [message.split(":")[0] for message in report.failed] == [
        "Nothing from Yahoo for BAD1, BAD2, BAD3",
        "Nothing from Yahoo for OLD1, OLD2",
    ]


def test_under_a_rate_limit_requests_slow_down_and_nothing_starves(run, fetch, yahoo, gaps):
    stocks = ["AAAA", "BBBB", "CCCC", "DDDD"]
    configure(run, yahoo={"enabled": True, "tickers": stocks, "retries": 0})
    closes = dict.fromkeys([*(f"{stock}.JK" for stock in stocks), *FACTORS], CLOSES)

    def after_six_symbols(_):
        return len(set(yahoo.asked)) > 6 and FAULTS["rate limit"]

    fetch(closes, None, fault=after_six_symbols)
    assert yahoo.asked[0] == "^JKSE"
    assert list(dict.fromkeys(gaps)) == [0, 0.5, 1, 2, 4]
    assert rows(run, "SELECT DISTINCT ticker FROM prices ORDER BY 1") == [("AAAA",), ("BBBB",)]
    fetch(closes, None, fault=after_six_symbols)
    assert rows(run, "SELECT count(DISTINCT ticker) FROM prices") == [(4,)]
    # Markets abroad are still open at Jakarta's close.
    last_days = dict(rows(run, "SELECT name, max(date) FROM factors GROUP BY name"))
    assert (last_days["IHSG"], last_days["USDIDR"]) == (DAYS[39], DAYS[38])


def test_nothing_is_fetched_unless_the_settings_enable_it(fetch, yahoo):
    assert (fetch({}, None).sources, yahoo.asked) == (0, [])


def test_an_empty_reply_is_reported_and_spares_good_data_and_other_tickers(run, fetch):
    fetch({"ABCD.JK": CLOSES})
    for reply in (None, [], [None] * 40, [0] * 40):
        closes = {"EFGH.JK": CLOSES} | ({} if reply is None else {"ABCD.JK": reply})
        [message] = fetch(closes, ["ABCD", "EFGH"]).failed
        assert message.startswith("Nothing from Yahoo for ABCD:")
    assert returns_of(run) == returns_of(run, "EFGH") == approx(true_returns(CLOSES))


def test_a_day_with_trades_and_no_price_is_quarantined_until_yahoo_fills_it(run, fetch):
    symbols, tickers = ["ABCD.JK", "^JKSE"], ["ABCD", "IHSG"]
    assert fetch(dict.fromkeys(symbols, (*CLOSES[:39], None)), tickers).placeholders == 0
    held = "SELECT ticker, date, rule FROM quarantine ORDER BY ticker"
    assert rows(run, held) == [(ticker, DAYS[39], "missing_close") for ticker in tickers]
    fetch(dict.fromkeys(symbols, CLOSES), tickers)
    assert rows(run, held) == []
    assert returns_of(run) == approx(true_returns(CLOSES))


def test_rows_that_lost_their_volume_do_not_replace_trades(run, fetch):
    fetch({"ABCD.JK": CLOSES})
    assert fetch({"ABCD.JK": CLOSES}, volume=0).placeholders == 11
    assert returns_of(run) == approx(true_returns(CLOSES))


def dividends_of(run):
    return rows(run, "SELECT date, dividend_idr FROM corporate_actions WHERE kind = 'dividend'")


def test_a_dividend_outlives_a_reply_that_leaves_it_out_even_through_a_split(run, fetch):
    fetch({"ABCD.JK": CLOSES[:36]}, day=35, dividends={DAYS[33]: {"amount": 20}})
    fetch({"ABCD.JK": CLOSES[:37]}, day=36)
    assert dividends_of(run) == [(DAYS[33], 20)]
    fetch({"ABCD.JK": CLOSES / 5}, splits={DAYS[38]: 5})
    assert dividends_of(run) == [(DAYS[33], approx(20))]


def test_a_dividend_that_comes_weeks_late_is_picked_up_and_one_that_moves_counts_once(run, fetch):
    fetch({"ABCD.JK": CLOSES})
    assert fetch({"ABCD.JK": CLOSES}, dividends={DAYS[5]: {"amount": 20}}).changed == 1
    assert dividends_of(run) == [(DAYS[5], 20)]
    fetch({"ABCD.JK": CLOSES}, dividends={DAYS[6]: {"amount": 21}})
    assert dividends_of(run) == [(DAYS[6], 21)]


def test_a_dividend_in_dollars_is_left_out_with_one_alert(run, fetch):
    fetch({"ABCD.JK": CLOSES}, dividends={DAYS[5]: {"amount": 0.02}})
    paid = {
        DAYS[5]: {"amount": 0.02, "currency": "USD"},
        DAYS[30]: {"amount": 20, "currency": "IDR"},
    }
    for day in (38, 39):
        fetch({"ABCD.JK": CLOSES}, day=day, dividends=paid)
    assert dividends_of(run) == [(DAYS[30], 20)]
    [(message,)] = rows(run, "SELECT message FROM alerts WHERE rule = 'foreign_dividend'")
    assert f"USD 0.02 on {DAYS[5]}" in message


def test_names_become_symbols_or_an_error_that_explains():
    assert yahoo_symbols(["bbca.jk", "^jkse"], Settings()) == {"BBCA": "BBCA.JK", "IHSG": "^JKSE"}
    assert len(yahoo_symbols(["lq45", "BBCA"], Settings())) == 45
    with pytest.raises(InputError, match="INFLATION has no Yahoo symbol"):
        yahoo_symbols(["INFLATION"], Settings())
    with pytest.raises(InputError, match="not a ticker"):
        yahoo_symbols(["BB CA"], Settings())


@pytest.mark.long
def test_the_ingest_flow_downloads_and_publishes(home, prefect_server, yahoo):
    yahoo.serve({"ABCD.JK": CLOSES})
    from flows.ingest import ingest

    report, _ = ingest(str(home.root), yahoo=["ABCD", "NONE"])
    assert (report.added, len(report.failed)) == (40, 1)
    assert query_snapshot(home, "FROM returns").height == 39
