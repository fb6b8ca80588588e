import threading
from datetime import date, datetime, timedelta

import pytest

from idxrisk.service.deployments import load_deployments, upcoming_runs
from idxrisk.service.watchdog import Watchdog, is_behind
from schemas.calendar import JAKARTA, Calendar
from schemas.errors import InputError
from tasks.run import start_run
from warehouse.lock import writer_lock
from warehouse.reader import query_snapshot
from warehouse.runs import mark_unfinished


def at(text):
    return datetime.fromisoformat(text).replace(tzinfo=JAKARTA)


@pytest.fixture
def home(migrated_home, webhook, monkeypatch):
    """Its last daily run was on the evening of Friday 24 January 2025, before three holidays."""
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)
    with start_run(migrated_home, "daily") as run:
        run.warehouse.execute(
            "UPDATE runs SET started_at = '2025-01-24 18:00+07'; "
            "INSERT INTO returns (ticker, date, log_return, close) VALUES ('A', $day, 0, 1); "
            "INSERT INTO var_history (ticker, model, as_of, confidence, mean, sigma, var, mvar, "
            "es, status, run_id) VALUES ('A', 'ewma', $day, 0.99, 0, 1, 1, 1, 1, 'ok', '')",
            day=date(2025, 1, 24),
        )
    return migrated_home


def test_a_missed_evening_is_told_once_and_closed_by_the_next_run(home, webhook):
    Watchdog(home).check(at("2025-01-30 20:00"))
    assert webhook.messages == []
    for _ in range(2):
        Watchdog(home).check(at("2025-01-30 20:30"))
    [message] = webhook.messages
    assert "No daily run has ended for 2025-01-30" in message["message"]

    still_open = "SELECT rule FROM alerts WHERE closed_on IS NULL"
    assert query_snapshot(home, still_open).rows() == [("missed_run",)]
    with start_run(home, "daily"):
        pass
    assert query_snapshot(home, still_open).is_empty()


def test_a_run_that_hangs_is_told_without_the_warehouse(home, webhook):
    watchdog, due, told = Watchdog(home), at("2025-01-30 20:30"), []

    def watch():
        for minutes in (0, 61, 62):
            watchdog.check(due + timedelta(minutes=minutes))
            told.append(len(webhook.messages))

    with writer_lock(home, "the daily run"):
        watcher = threading.Thread(target=watch)
        watcher.start()
        watcher.join()
    assert told == [0, 1, 1]
    assert "still locked by the daily run" in webhook.messages[0]["message"]


def test_a_run_killed_while_publishing_is_recorded_and_told(home, webhook):
    mark_unfinished(home, query_snapshot(home, "SELECT run_id FROM runs").item())
    for _ in range(2):
        Watchdog(home).check(at("2025-01-24 21:00"))
    assert query_snapshot(home, "SELECT state FROM runs").item() == "crashed"
    assert ["was killed" in message["message"] for message in webhook.messages] == [True]


def test_a_start_catches_up_only_after_a_missed_time_or_for_a_waiting_file(home):
    daily = load_deployments({})[0]
    assert not is_behind(home, daily, at("2025-01-30 17:59"))
    assert is_behind(home, daily, at("2025-01-30 18:01"))
    (home.inbox / "AAAA.csv").touch()
    assert is_behind(home, daily, at("2025-01-30 17:59"))


def test_a_start_finishes_a_run_that_was_cancelled(home):
    with pytest.raises(KeyboardInterrupt), start_run(home, "daily"):
        raise KeyboardInterrupt
    assert is_behind(home, load_deployments({})[0], at("2025-01-30 17:59"))


def test_the_next_runs_skip_weekends_and_holidays_in_jakarta_time():
    now = datetime.fromisoformat("2025-01-24 11:10+00:00")
    assert upcoming_runs(load_deployments({}), Calendar(), now, each=1) == [
        ("rebalance", at("2025-01-24 18:30")),
        ("daily", at("2025-01-30 18:00")),
    ]


def test_a_line_means_what_it_does_to_prefect():
    # Other parsers take only the days that are both odd and a weekday.
    daily = load_deployments({"daily": "30 18 */2 * 1-5"})[0]
    assert next(daily.times(Calendar(), at("2025-02-03 18:30"))) == at("2025-02-04 18:30")


@pytest.mark.parametrize(
    ("name", "line"),
    [
        ("nightly", "0 18 * * *"),
        ("daily", "18:00"),
        ("daily", "0 0 18 * * *"),
        ("daily", "30 18 LW * *"),
        ("daily", "30 18 * * 5L"),
        ("rebalance", "30 18 31 2 1-5"),
    ],
)
def test_a_schedule_that_prefect_cannot_follow_is_named(name, line):
    with pytest.raises(InputError, match=name):
        load_deployments({name: line})


def test_a_home_without_an_inbox_is_judged_by_its_runs(home):
    home.inbox.rmdir()
    daily = next(one for one in load_deployments({}) if one.name == "daily")
    assert not is_behind(home, daily, at("2025-01-24 20:00"))
    assert is_behind(home, daily, at("2025-01-30 20:00"))
