import io
import subprocess
import sys
from datetime import date

import pytest

from idxrisk.changes.change import Order
from idxrisk.changes.kinds import Acknowledge
from idxrisk.changes.uploads import store_upload, uploaded_files
from idxrisk.changes.worker import carry_out
from riskreports.view import NotFoundError
from schemas.errors import InputError
from tasks.alerts.acknowledging import Selection, find_alerts
from tasks.draft_runs import trial_run, whole_run
from tasks.run import start_run
from warehouse.alerts import Alert, store_alerts
from warehouse.authors import Authorship, attributed
from warehouse.health import check_health
from warehouse.reader import query_snapshot

DAY = date(2025, 2, 21)
KILLED_HALF_WAY = """
import os, signal, sys
from schemas.home import Home
from tasks.draft_runs import whole_run
with whole_run(Home.locate(sys.argv[1]), "holdings") as run:
    run.warehouse.execute("CREATE TABLE killed AS SELECT 1; CHECKPOINT")
    os.kill(os.getpid(), signal.SIGKILL)
"""


def test_a_change_that_fails_or_is_killed_leaves_nothing_for_the_next(migrated_home):
    home = migrated_home
    with pytest.raises(InputError), whole_run(home, "holdings") as run:
        run.warehouse.execute("CREATE TABLE failed AS SELECT 1")
        raise InputError("The second file is wrong.")
    assert subprocess.run([sys.executable, "-c", KILLED_HALF_WAY, home.root]).returncode == -9
    with (
        attributed(Authorship("officer", "dashboard", "Load it")),
        whole_run(home, "ingest") as run,
    ):
        run.warehouse.execute("CREATE TABLE whole AS SELECT 1")
    with trial_run(home) as run:
        run.warehouse.execute("CREATE TABLE tried AS FROM whole")

    tables = set(query_snapshot(home, "SHOW TABLES")["name"])
    assert tables & {"failed", "killed", "tried", "whole"} == {"whole"}
    record = "SELECT made_by, description, flow, state FROM runs FULL JOIN changes USING (run_id)"
    assert query_snapshot(home, record).rows() == [("officer", "Load it", "ingest", "completed")]
    assert check_health(home).failure is None


def test_one_account_of_a_group_is_acknowledged_once_however_often_it_is_sent(migrated_home):
    home = migrated_home
    with start_run(home, "daily") as run:
        store_alerts(run.warehouse, run.id, [Alert(DAY, "portfolios", "margin_call", "7 calls.")])
        run.warehouse.execute(
            "INSERT INTO portfolio_alerts BY NAME SELECT 'A' || n AS portfolio, $day AS as_of, "
            "'margin_call' AS rule, 'critical' AS severity, 'Pay.' AS message FROM range(7) t(n)",
            day=DAY,
        )
    order = Order("0" * 32, Acknowledge(Selection("a3"), "Called the client"), "officer")
    assert [carry_out(home, order).state for _ in range(2)] == ["done", "done"]

    def notes(subject):
        return find_alerts(home, Selection(subject)).select("acknowledged_by", "note").rows()

    assert query_snapshot(home, "FROM alert_acknowledgements").height == 1
    assert notes("A3") == [("officer", "Called the client")]
    assert notes("A4") == notes(None) == [(None, None)]
    carry_out(home, Order("1" * 32, Acknowledge(Selection("portfolios"), "All sent"), "desk"))
    assert notes("A3") + notes("A4") == [("officer", "Called the client"), ("desk", "All sent")]

    refused = carry_out(home, Order("2" * 32, Acknowledge(Selection("A9"), ""), "desk"))
    assert (refused.state, "no such alert" in refused.outcome.faults[0]) == ("failed", True)
    assert sorted(query_snapshot(home, "FROM changes")["made_by"]) == ["desk", "officer"]


@pytest.mark.parametrize(
    ("sent", "kept"),
    [
        ("^JKSE (1).csv", "^JKSE (1).csv"),
        ("../../idxrisk.toml", "idxrisk.toml"),
        ("C:\\Users\\desk\\BBCA.csv", "BBCA.csv"),
        ("..", "file"),
        (".loaded", "loaded"),
        ("a\0\n*b.csv", "a___b.csv"),
        ("é" * 300 + ".csv", "é" * 98 + ".csv"),
    ],
)
def test_an_upload_s_name_never_chooses_its_folder(home, sent, kept):
    ids = [store_upload(home, [(sent, io.BytesIO(content))]) for content in (b"a", b"a", b"b")]
    assert ids[0] == ids[1] != ids[2]
    stored = {path for path in home.root.parent.rglob("*") if path.is_file()}
    assert stored == {home.root / "uploads" / each / kept for each in ids}
    with pytest.raises(NotFoundError):
        uploaded_files(home, "..")
