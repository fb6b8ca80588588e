import numpy as np

from tasks.ingest import inbox
from tasks.ingest.from_paths import ingest_files
from tests.made_up_prices import exchange, plain, rows, wander, write, yahoo

TRUE, OTHER = wander(60), wander(60, start=900, seed=1)


def store(run, *tables, confirmed=False):
    paths = [write(run.home.root / "files", table) for table in tables]
    return ingest_files(run, paths, confirmed=confirmed)


def test_another_stocks_prices_are_stored_only_when_confirmed(run):
    store(run, yahoo(TRUE))
    for wrong in (yahoo(OTHER), plain(OTHER[20:], first=20), yahoo(TRUE / 1000)):
        report = store(run, wrong)
        assert report.sources == 0
        assert "ABCD are very different" in report.in_doubt[0].message
    assert rows(run, "SELECT count(*), max(source_id) FROM internal.quotes") == [(60, 1)]
    assert store(run, yahoo(OTHER), confirmed=True).changed == 60


def test_corrections_and_other_split_bases_are_no_mix_up(run):
    store(run, exchange(TRUE[:50]), yahoo(TRUE[:50]))
    corrected = np.where(np.arange(50) % 20 == 3, TRUE[:50] * 1.1, TRUE[:50])
    after_dividends = TRUE * np.where(np.arange(60) < 30, 0.8, 0.9)
    for table in (exchange(corrected), yahoo(TRUE / 5), plain(after_dividends)):
        assert store(run, table).sources == 1


def test_a_copy_of_another_stock_stops_and_the_other_files_are_stored(run):
    store(run, yahoo(TRUE))
    report = store(run, plain(TRUE, ticker="ABDC"), yahoo(TRUE), yahoo(OTHER, ticker="EFGH"))
    assert "as ABDC the same prices that ABCD has" in report.unreadable[0]
    assert (report.sources, len(report.unreadable)) == (2, 1)
    store(run, "old_ticker,new_ticker,date\nABCD,ABDC,2024-12-02\n")
    assert store(run, plain(TRUE, ticker="ABDC")).added == 60


def test_in_the_inbox_a_mix_up_is_set_aside_with_an_alert(run, monkeypatch):
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 0)
    store(run, yahoo(TRUE))
    write(run.home.inbox, yahoo(OTHER))
    assert inbox.ingest_inbox(run).sources == 0
    (kept,) = (run.home.root / "unreadable").rglob("*.parquet")
    ((message,),) = rows(run, "SELECT message FROM alerts")
    assert str(kept) in message and "ingest --yes" in message


def test_figures_under_a_weak_heading_must_be_near_the_stored_closes(run):
    store(run, "date,ticker,close\n2024-03-18,ABCD,715\n2024-03-18,EFGH,2040\n")
    paid = "date,ticker,price\n2024-03-19,ABCD,60\n2024-03-19,EFGH,110\n"
    assert "EFGH has 110 against 2,040" in store(run, paid).in_doubt[0].message
    assert store(run, "date,ticker,price\n2024-03-18,ABCD,60\n").in_doubt
    split = "date,ticker,price\n2024-03-19,ABCD,143\n2024-03-19,EFGH,2050\n"
    assert store(run, split).added == 2


def test_a_list_does_not_overwrite_most_listing_dates_or_names(run):
    store(run, "ticker,name,listed\nABCD,Abadi,2001-05-14\nEFGH,Elok Jaya,1995-03-20\n")
    issues = "ticker,listing date\nABCD,2024-10-24\nEFGH,2024-09-12\n"
    assert "the listing date of 2 stocks" in store(run, issues).in_doubt[0].message
    assert store(run, "ticker,name\nABCD,Holder One\nEFGH,Holder Two\n").in_doubt
    assert store(run, "ticker,name\nABCD,PT ABADI Tbk\nEFGH,Elok Jaya Tbk.\n").changed == 2


def test_a_file_that_seems_to_be_of_another_kind_is_stored_when_confirmed(run):
    trades = "date,ticker,side,price\n2024-03-18,ABCD,buy,715\n"
    assert "seems to hold trades" in store(run, trades).in_doubt[0].message
    assert store(run, trades, confirmed=True).added == 1
