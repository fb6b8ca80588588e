from datetime import date
from hashlib import sha256
from math import log

import polars as pl
import pytest
from pytest import approx

from tasks.ingest import from_paths
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.report import IngestReport
from tasks.returns import update_returns
from tests.made_up_prices import (
    DAYS,
    configure,
    exchange,
    load,
    plain,
    quarantined,
    returns_of,
    rows,
    true_returns,
    wander,
    write,
    yahoo,
)

MESSY = """date,close,volume
2024-07-01,100,5
2024-07-02,101,5
2024-07-03,0,0
2024-07-04,-3,5
2024-07-05,102,5
2024-07-06,103,5
2024-07-08,oops,5
2024-07-09,null,null
"""


def test_every_row_is_stored_quarantined_or_a_placeholder_and_traced_to_its_line(run):
    report = load(run, MESSY, name="ABCD.csv")
    path = str(run.home.root / "files" / "ABCD.csv")
    assert report == IngestReport(sources=1, added=3, quarantined=3, placeholders=2)
    assert rows(run, "SELECT source, source_row FROM prices") == [(path, 2), (path, 3), (path, 6)]
    assert rows(run, "SELECT source_row, rule FROM quarantine ORDER BY 1") == [
        (5, "non_positive_price"),
        (7, "weekend"),
        (8, "unreadable_number"),
    ]
    assert rows(run, "SELECT sha256 FROM sources") == [(sha256(MESSY.encode()).hexdigest(),)]


def test_a_second_ingest_changes_nothing(run):
    load(run, MESSY, name="ABCD.csv")
    before = [rows(run, f"FROM {table} ORDER BY ALL") for table in ("prices", "quarantine")]
    assert load(run, MESSY, name="ABCD.csv") == IngestReport(1, 0, 0, 3, 3, 2)
    assert [rows(run, f"FROM {table} ORDER BY ALL") for table in ("prices", "quarantine")] == before


def test_a_corrected_file_changes_its_rows_and_clears_their_quarantine(run):
    load(run, MESSY, name="ABCD.csv")
    report = load(run, MESSY.replace(",101,", ",99,").replace(",-3,", ",103,"), name="ABCD.csv")
    assert (report.added, report.changed, report.unchanged) == (1, 1, 2)
    assert returns_of(run) == approx(
        {DAYS[1]: log(99 / 100), DAYS[3]: log(103 / 99), DAYS[4]: log(102 / 103)}
    )
    assert [rule for _, rule in quarantined(run)] == ["weekend", "unreadable_number"]


def test_an_unreadable_file_is_named_and_does_not_stop_the_others(run, tmp_path):
    good, bad = write(tmp_path, plain([100, 101])), write(tmp_path, "a,b\n1,2\n", "EFGH.csv")
    report = ingest_files(run, [bad, good, tmp_path / "absent.csv"])
    assert report.added == 2
    assert ["EFGH.csv" in report.unreadable[0], "absent.csv" in report.unreadable[1]] == [True] * 2


@pytest.mark.parametrize("order", [1, -1])
def test_of_overlapping_files_in_one_load_the_one_that_reaches_further_prevails(run, order):
    load(run, *[plain([100, 101, 102]), plain([101, 103, 104], first=1)][::order])
    assert rows(run, "SELECT close FROM prices ORDER BY date") == [(100,), (101,), (103,), (104,)]


def test_a_bare_close_that_agrees_keeps_the_stored_volume(run):
    load(run, plain([100, 101], volume=[7, 8]))
    assert load(run, plain([100, 101])).unchanged == 2
    assert rows(run, "SELECT volume FROM prices ORDER BY date") == [(7,), (8,)]


def test_a_file_whose_volumes_are_all_zero_is_named_and_the_cure_works(run):
    load(run, plain(range(100, 110), volume=[0] * 10))
    assert "remove that column" in run.notes[0]
    load(run, plain(range(100, 110)))
    assert len(returns_of(run)) == 9


def test_small_batches_give_the_same_returns(run, monkeypatch):
    monkeypatch.setattr(from_paths, "BATCH_BYTES", 1)
    monkeypatch.setattr("tasks.ingest.storing.MERGE_ROWS", 10)
    monkeypatch.setattr("tasks.returns.update.BATCH_ROWS", 10)
    closes = {ticker: wander(12, seed=seed) for seed, ticker in enumerate(["AAAA", "BBBB", "CCCC"])}
    first, *others = (yahoo(closes[ticker], ticker=ticker) for ticker in closes)
    assert load(run, first, pl.concat(others)).added == 36
    for ticker in closes:
        assert returns_of(run, ticker) == approx(true_returns(closes[ticker]))


def test_a_failure_while_storing_leaves_nothing_behind(run, monkeypatch):
    monkeypatch.setattr("tasks.ingest.storing._with_counts", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        load(run, exchange([100, 101]))
    assert rows(run, "SELECT count(*) FROM internal.quotes") == [(0,)]


def test_listings_are_merged_column_by_column(run):
    load(run, "ticker,name,sector,lq45\nABCD,Abc Tbk.,Energy,true\nEFGH,Efg Tbk.,Banks,false\n")
    report = load(run, "ticker,name,board\nABCD,Abc Raya Tbk.,Utama\nEFGH,Efg Tbk.,\n")
    assert (report.changed, report.unchanged) == (1, 1)
    assert rows(run, "SELECT name, board, sector, lq45 FROM listings ORDER BY ticker") == [
        ("Abc Raya Tbk.", "Utama", "Energy", True),
        ("Efg Tbk.", None, "Banks", False),
    ]


@pytest.mark.parametrize(
    ("name", "known_on"),
    [
        ("IHSG", date(2024, 7, 1)),
        ("BI_RATE", date(2024, 7, 1)),
        ("USDIDR", date(2024, 7, 2)),
        ("INFLATION", date(2024, 8, 1)),
        ("BRENT", date(2024, 7, 2)),
    ],
)
def test_a_factor_is_known_when_it_is_published(run, name, known_on):
    configure(run, factors={"custom": {"BRENT": {}}})
    load(run, "date,close\n2024-07-01,5.5\n", name=f"{name}.csv")
    assert rows(run, "SELECT name, value, known_on FROM factors") == [(name, 5.5, known_on)]
    assert rows(run, "FROM prices") == []


def test_a_series_moves_to_the_factors_once_it_is_defined_as_one(run):
    load(run, plain([80, 81], ticker="GOLD"))
    configure(run, factors={"custom": {"GOLD": {"published": "same_day"}}})
    update_returns(run)
    assert rows(run, "SELECT value FROM factors ORDER BY date") == [(80,), (81,)]
    assert rows(run, "FROM prices") == rows(run, "FROM returns") == []


def test_the_quirks_of_the_exchanges_files_come_out_right(run, data):
    report = ingest_files(run, [data / "lq45"])
    update_returns(run)
    bbca = returns_of(run, "BBCA")
    assert (report.added, report.quarantined) == (68_284 - 49, 49)
    assert quarantined(run) == [(date(2021, 5, 22), "weekend")] * 49
    assert bbca[date(2021, 10, 13)] == approx(log(7525 / 7325))
    assert bbca[date(2021, 5, 24)] == approx(log(31_625 / 31_800))
    assert rows(run, "FROM returns WHERE volume = 0") == []
    assert rows(run, "SELECT count(*) > 0 FROM prices WHERE volume = 0") == [(True,)]
    assert rows(run, "FROM prices WHERE open = 0 OR high = 0") == []
    actions = "SELECT share_ratio FROM corporate_actions WHERE ticker = "
    assert rows(run, f"{actions} 'BBCA'") == [(5,)]
    assert rows(run, f"{actions} 'CPIN'") == [], "its file only lacks a few days"


def test_yahoos_history_joins_the_exchanges_without_a_made_up_return(run, data):
    ingest_files(run, [data / "yahoo" / "HMSP.csv", data / "yahoo" / "BBCA.csv"])
    ingest_files(run, [data / "lq45" / "BBCA.csv"])
    update_returns(run)
    bbca = returns_of(run, "BBCA")
    assert (min(bbca).year, max(bbca)) == (2004, date(2025, 2, 28))
    assert max(map(abs, bbca.values())) < 0.2
    assert (date(2007, 9, 26), "spike") in quarantined(run)
    assert returns_of(run, "HMSP")[date(2007, 9, 27)] == approx(log(512.491516 / 508.723175))


@pytest.mark.long
def test_no_real_move_on_the_whole_exchange_is_held_back(run, data):
    ingest_files(run, [data / "exchange.parquet"])
    update_returns(run)
    raw = pl.read_parquet(data / "exchange.parquet").filter(
        pl.col("volume") > 0, pl.col("date").dt.weekday() <= 5
    )
    stored = run.warehouse.frame("SELECT log_return FROM returns ORDER BY ticker, date")
    raw = raw.sort("ticker", "date")
    assert stored["log_return"].to_list() == approx(
        (raw["close"] / raw["previous"]).log().to_list()
    )
