import pytest

from schemas.errors import IdxriskError, InputError
from tasks.run import start_run
from tasks.step import step
from warehouse.health import check_health
from warehouse.reader import query_snapshot

pytestmark = pytest.mark.usefixtures("migrated_home")


@pytest.fixture(autouse=True)
def _alerts_go_to_the_webhook(webhook, monkeypatch):
    monkeypatch.setenv("IDXRISK_ALERT_URLS", webhook.url)


@step("Half a job")
def half_a_job(run, error):
    run.warehouse.execute("CREATE OR REPLACE TABLE half AS SELECT 1")
    run.count("rows", 1)
    raise error


def fail(home, flow, error):
    with pytest.raises(type(error)), start_run(home, flow) as run:
        half_a_job(run, error)


def complete(home, flow):
    with start_run(home, flow):
        pass


def test_a_failed_run_is_published_and_sent_but_its_half_done_work_is_not(home, webhook):
    complete(home, "daily")
    fail(home, "daily", IdxriskError("The feed is down."))

    record = query_snapshot(
        home,
        "SELECT error, map_keys(step_seconds), counts['rows'] FROM runs WHERE state = 'failed'",
    )
    assert record.rows() == [("The feed is down.", ["Half a job"], 1)]
    assert "half" not in query_snapshot(home, "SHOW TABLES")["name"]
    assert check_health(home).failure == "The daily run failed. The feed is down."
    assert ["The feed is down." in message["message"] for message in webhook.messages] == [True]


@pytest.mark.long
def test_a_failure_is_sent_once_stays_open_until_mended_and_can_open_again(home, webhook):
    for _ in range(2):
        fail(home, "daily", KeyError("x"))
    complete(home, "ingest")
    assert (check_health(home).state, len(webhook.messages)) == ("failed", 1)
    complete(home, "daily")
    assert check_health(home).failure is None
    fail(home, "daily", KeyError("x"))
    assert (check_health(home).state, len(webhook.messages)) == ("failed", 2)


def test_ctrl_c_and_a_mistyped_command_are_recorded_but_wake_nobody(home, webhook):
    fail(home, "daily", KeyboardInterrupt())
    fail(home, "rebalance", InputError("no such portfolio"))
    states = query_snapshot(home, "SELECT state FROM runs ORDER BY started_at")
    assert states["state"].to_list() == ["cancelled", "failed"]
    assert (check_health(home).failure, webhook.messages) == (None, [])


def test_wrong_settings_fail_the_evening_run_aloud(home, webhook):
    home.settings_file.write_text("[forecasts]\nwindw = 500")
    with pytest.raises(InputError):
        complete(home, "daily")
    assert "forecasts.windw" in webhook.messages[0]["message"]
