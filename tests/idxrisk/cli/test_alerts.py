from datetime import date
from getpass import getuser

import pytest
from typer.testing import CliRunner

from idxrisk.cli.main import build_app
from schemas.errors import IdxriskError, InputError
from tasks.run import start_run
from warehouse.alerts import Alert, store_alerts
from warehouse.health import check_health
from warehouse.reader import query_snapshot

DAY = date(2025, 2, 21)
KEPT = "SELECT subject, rule, acknowledged_by, note FROM alert_acknowledgements ORDER BY ALL"


@pytest.fixture
def home(migrated_home):
    with start_run(migrated_home, "daily") as run:
        raised = [("AAAA", "breach"), ("AAAA", "var_jump"), ("BBBB", "breach")]
        store_alerts(run.warehouse, run.id, [Alert(DAY, *alert, "It fell.") for alert in raised])
    return migrated_home


def alerts(home, *arguments):
    line = ["--home", str(home.root), "alerts", *arguments]
    return CliRunner().invoke(build_app(), line, catch_exceptions=False).stdout


def fail_a_run(home):
    with pytest.raises(IdxriskError), start_run(home, "daily") as run:
        run.warehouse.execute("CREATE OR REPLACE TABLE half AS SELECT 1")
        raise IdxriskError("The feed is down.")


def test_who_acknowledged_what_is_kept_and_the_alert_stays_open(home):
    alerts(home, "ack", "aaaa", "--rule", "breach")
    alerts(home, "ack", "--rule", "breach", "--by", "Desk 2", "--note", "Hedged")
    assert set(query_snapshot(home, KEPT).rows()) == {
        ("AAAA", "breach", getuser(), None),
        ("AAAA", "breach", "Desk 2", "Hedged"),
        ("BBBB", "breach", "Desk 2", "Hedged"),
    }
    listed = alerts(home)
    assert (listed.count("It fell."), listed.count("Acknowledged by Desk 2")) == (3, 2)
    assert listed.index("var_jump") < listed.index("breach")


def test_it_publishes_no_half_done_work_and_does_not_cover_a_second_failure(home):
    fail_a_run(home)
    alerts(home, "ack", "daily")
    assert "Acknowledged" in alerts(home, "list", "daily")
    assert "half" not in query_snapshot(home, "SHOW TABLES")["name"]
    assert check_health(home).state == "failed"

    with start_run(home, "daily"):
        pass
    fail_a_run(home)
    assert "Acknowledged" not in alerts(home, "list", "daily")
    assert query_snapshot(home, KEPT).height == 1


def test_naming_no_alert_is_an_error(home):
    for arguments, cure in [([], "say which"), (["CCCC"], "--date"), (["AAAA", "--by="], "name")]:
        with pytest.raises(InputError, match=cure):
            alerts(home, "ack", *arguments)
