"""The real yfinance, with an HTTP client that replays made-up replies and opens no connection."""

import json
from datetime import datetime, time
from urllib.parse import parse_qs, urlsplit

import pytest
import requests
from pytest import approx

from schemas.calendar import JAKARTA
from schemas.errors import InputError
from schemas.settings import Settings
from tasks.ingest.yahoo import fetch_yahoo, yahoo_symbols
from tasks.ingest.yahoo_client import YahooClient
from tasks.returns import update_returns
from tests.made_up_prices import DAYS, configure, returns_of, rows, true_returns, wander
from warehouse.reader import query_snapshot

CLOSES = wander(40)
NOT_FOUND = {"chart": {"result": None, "error": {"code": "Not Found", "description": "No data"}}}


def stamp(day):
    return int(datetime.combine(day, time(9), JAKARTA).timestamp())


class Replay(requests.Session):
    """Serves `closes` by symbol. While there are `faults`, each chart request gets the next."""

    def __init__(self, closes, splits=(), faults=(), volume=5000):
        super().__init__()
        self.closes, self.splits, self.faults = closes, dict(splits), list(faults)
        self.volume, self.asked_from = volume, []

    def send(self, request, **_):
        url = urlsplit(request.url)
        status, body = 200, "crumb"
        if "/chart/" in url.path:
            symbol = requests.utils.unquote(url.path.rsplit("/", 1)[1])
            status, body = self.faults.pop(0) if self.faults else self._chart(symbol, url.query)
        if status is None:
            raise requests.ConnectionError(body)
        response = requests.Response()
        response.status_code, response.url, response._content = status, request.url, body.encode()
        return response

    def _chart(self, symbol, query):
        if symbol not in self.closes:
            return 404, json.dumps(NOT_FOUND)
        start = int(parse_qs(query).get("period1", [0])[0])
        if start:
            self.asked_from.append(datetime.fromtimestamp(start, JAKARTA).date())
        pairs = zip(map(stamp, DAYS), self.closes[symbol], strict=False)
        bars = {at: close for at, close in pairs if at >= start}
        quote = dict.fromkeys(("open", "high", "low", "close"), tuple(bars.values()))
        splits = {
            str(at): {"date": at, "numerator": ratio, "denominator": 1, "splitRatio": f"{ratio}:1"}
            for day, ratio in self.splits.items()
            if (at := stamp(day)) >= start
        }
        meta = {
            "currency": "IDR",
            "instrumentType": "EQUITY",
            "exchangeTimezoneName": "Asia/Jakarta",
            "validRanges": ["1d", "max"],
        }
        indicators = {"quote": [quote | {"volume": [self.volume] * len(bars)}]}
        chart = {"meta": meta, "timestamp": list(bars), "indicators": indicators}
        result = chart | ({"events": {"splits": splits}} if splits else {})
        return 200, json.dumps({"chart": {"result": [result], "error": None}})


@pytest.fixture
def waits(monkeypatch):
    seconds = []
    monkeypatch.setattr("tasks.ingest.yahoo_client.sleep", seconds.append)
    return seconds


def fetch(run, replay, tickers=("ABCD",), day=39, hour=18):
    now = datetime.combine(DAYS[day], time(hour), JAKARTA)
    report = fetch_yahoo(run, tickers, session=replay, now=now)
    update_returns(run)
    return report


def test_a_second_fetch_asks_only_for_the_last_two_weeks(run):
    fetch(run, Replay({"ABCD.JK": CLOSES[:36]}), day=35)
    replay = Replay({"ABCD.JK": CLOSES})
    report = fetch(run, replay)
    assert replay.asked_from == [DAYS[25]]
    assert (report.added, report.unchanged) == (4, 11)
    assert returns_of(run) == approx(true_returns(CLOSES))
    assert rows(run, "SELECT DISTINCT source FROM prices") == [("yahoo:ABCD.JK",)]


def test_the_unfinished_day_is_dropped(run):
    fetch(run, Replay({"ABCD.JK": CLOSES}), hour=14)
    assert max(returns_of(run)) == DAYS[38]


@pytest.mark.parametrize("splits", [{DAYS[38]: 5}, {}], ids=["announced", "unannounced"])
def test_a_new_split_fetches_all_history_again(run, splits):
    fetch(run, Replay({"ABCD.JK": CLOSES[:36]}), day=35)
    report = fetch(run, Replay({"ABCD.JK": CLOSES / 5}, splits))
    assert (report.added, report.changed) == (4, 36)
    assert rows(run, "SELECT close FROM prices ORDER BY date") == [(c / 5,) for c in CLOSES]
    replay = Replay({"ABCD.JK": CLOSES / 5}, splits)
    assert fetch(run, replay).changed == 0
    assert len(replay.asked_from) == 1


@pytest.mark.parametrize(
    "fault",
    [(429, "Too Many Requests"), (503, "Will be right back"), (None, "no route")],
    ids=["rate limit", "outage", "connection"],
)
def test_a_passing_fault_is_retried_with_growing_waits(run, waits, fault):
    # yfinance itself repeats a request that gets an error status.
    report = fetch(run, Replay({"ABCD.JK": CLOSES}, faults=[fault] * (4 if fault[0] else 2)))
    assert (report.added, report.failed, waits) == (40, (), [5, 10])


def test_a_lasting_outage_gives_up_early_and_alerts(run, waits):
    replay = Replay({}, faults=[(429, "Too Many Requests")] * 1000)
    report = fetch(run, replay, ["LQ45"])
    assert waits == [5, 10, 20, 40] * 3
    assert "Rate limited" in report.failed[0]
    assert "UNVR" in report.failed[1]
    assert rows(run, "SELECT rule FROM alerts") == [("yahoo_failed",)] * 2


@pytest.mark.parametrize("reply", [None, [], [None] * 40, [0] * 40])
def test_an_empty_reply_is_reported_and_spares_good_data_and_other_tickers(run, reply):
    fetch(run, Replay({"ABCD.JK": CLOSES}))
    closes = {"EFGH.JK": CLOSES} | ({} if reply is None else {"ABCD.JK": reply})
    report = fetch(run, Replay(closes), ["ABCD", "EFGH"])
    assert [message.split(":")[0] for message in report.failed] == ["Nothing from Yahoo for ABCD"]
    assert returns_of(run) == returns_of(run, "EFGH") == approx(true_returns(CLOSES))


def test_rows_that_lost_their_volume_do_not_replace_trades(run):
    fetch(run, Replay({"ABCD.JK": CLOSES}))
    assert fetch(run, Replay({"ABCD.JK": CLOSES}, volume=0)).placeholders == 11
    assert returns_of(run) == approx(true_returns(CLOSES))


def test_the_setting_fetches_stocks_and_factors_each_up_to_its_last_final_day(run):
    replay = Replay(dict.fromkeys(["ABCD.JK", "^JKSE", "IDR=X", "EURIDR=X", "JPYIDR=X"], CLOSES))
    assert fetch(run, replay, None).sources == 0
    configure(run, yahoo={"enabled": True, "lq45": ["abcd.jk"]})
    assert fetch(run, replay, None).sources == 5
    last_days = dict(rows(run, "SELECT name, max(date) FROM factors GROUP BY name"))
    assert (last_days["IHSG"], last_days["USDIDR"]) == (DAYS[39], DAYS[38])


def test_names_become_symbols_or_an_error_that_explains():
    assert yahoo_symbols(["bbca.jk", "^jkse"], Settings()) == {"BBCA": "BBCA.JK", "IHSG": "^JKSE"}
    assert len(yahoo_symbols(["lq45", "BBCA"], Settings())) == 45
    with pytest.raises(InputError, match="INFLATION has no Yahoo symbol"):
        yahoo_symbols(["INFLATION"], Settings())
    with pytest.raises(InputError, match="not a ticker"):
        yahoo_symbols(["BB CA"], Settings())


def test_the_ingest_flow_downloads_and_publishes(home, prefect_server, monkeypatch):
    replay = Replay({"ABCD.JK": CLOSES})
    monkeypatch.setattr(
        "tasks.ingest.yahoo.YahooClient",
        lambda settings, cache, _: YahooClient(settings, cache, replay),
    )
    from flows.ingest import ingest

    report, _ = ingest(str(home.root), yahoo=["ABCD", "NONE"])
    assert (report.added, len(report.failed)) == (40, 1)
    assert query_snapshot(home, "FROM returns").height == 39
