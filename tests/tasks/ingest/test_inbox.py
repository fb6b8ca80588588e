import sys
from pathlib import Path

import pytest

from tasks.ingest import inbox
from tasks.ingest.inbox import ingest_inbox
from tasks.ingest.report import IngestReport
from tests.made_up_prices import rows, write

TEXT = "date,close\n2024-07-01,100\n2024-07-02,101\n"


@pytest.fixture(autouse=True)
def _no_waiting(monkeypatch):
    monkeypatch.setattr(inbox, "QUIET_SECONDS", 0)


def test_a_file_is_ingested_once_and_kept_where_its_source_says(run):
    dropped = write(run.home.inbox / "july", TEXT, "ABCD.csv")
    assert ingest_inbox(run).added == 2
    [(source,)] = rows(run, "SELECT source FROM sources")
    assert Path(source).read_text() == TEXT
    assert not dropped.exists()
    assert ingest_inbox(run) == IngestReport()


def test_an_unreadable_file_is_set_aside_with_an_alert(run):
    write(run.home.inbox, TEXT, "ABCD.csv")
    write(run.home.inbox, "a,b\n1,2\n", "EFGH.csv")
    report = ingest_inbox(run)
    [kept] = (run.home.root / "unreadable").rglob("*.csv")
    assert report.added == 2
    assert report.unreadable[0].startswith(str(kept))
    assert rows(run, "SELECT subject, rule FROM alerts") == [("EFGH.csv", "unreadable_file")]
    assert list(run.home.inbox.iterdir()) == []


@pytest.mark.parametrize(
    "name", ["ABCD.csv.crdownload", "ABCD.csv.part", ".ABCD.csv", "~$ABCD.xlsx"]
)
def test_a_download_in_progress_is_left_alone(run, name):
    path = write(run.home.inbox, TEXT, name)
    assert ingest_inbox(run) == IngestReport()
    assert path.exists()


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux tells who is writing")
def test_a_file_that_is_still_open_waits_for_the_next_run(run):
    with (run.home.inbox / "ABCD.csv").open("w") as file:
        file.write(TEXT[:-2])
        file.flush()
        assert ingest_inbox(run).added == 0
        file.write(TEXT[-2:])
    assert "still being written" in run.notes[0]
    assert ingest_inbox(run).added == 2


def test_a_file_stays_in_the_inbox_if_storing_fails(run, monkeypatch):
    monkeypatch.setattr("tasks.ingest.from_paths.store_readings", lambda *_: 1 / 0)
    path = write(run.home.inbox, TEXT, "ABCD.csv")
    with pytest.raises(ZeroDivisionError):
        ingest_inbox(run)
    assert path.read_text() == TEXT
