import os
import sqlite3
import subprocess
import sys
from contextlib import closing

import psutil
import pytest

from idxrisk.prefect_server.session import prefect_session
from schemas.errors import IdxriskError
from tests.servers import eventually, free_port

COMMAND = """
import sys
import psutil
from idxrisk.prefect_server.session import prefect_session
from schemas.home import Home

with prefect_session(Home.locate(sys.argv[1])):
    assert "prefect" not in sys.modules
    print(psutil.Process().children()[0].pid, flush=True)
    sys.stdin.read()
    from prefect import flow, task
    flow(lambda: task(lambda n: -n).map(range(50)).result())()
"""


def start_command(home, folder):
    """A command without a server to use, and the server that it starts."""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")}
    command = subprocess.Popen(
        [sys.executable, "-P", "-c", COMMAND, home.root],
        cwd=folder,
        env=environment,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    )
    return command, psutil.Process(int(command.stdout.readline()))


def has_ended(process):
    return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE


@pytest.mark.long
def test_commands_started_together_keep_every_task_record_and_leave_no_server(home, tmp_path):
    for name in ("flows", "tasks"):
        (tmp_path / name).mkdir()
        (tmp_path / name / "__init__.py").write_text("raise ImportError('not ours')")
    started = [start_command(home, tmp_path) for _ in range(2)]
    killed, orphan = start_command(home, tmp_path)
    killed.kill()
    killed.communicate()

    for command, server in started:
        assert command.communicate(timeout=300) == ("", "")
        assert command.returncode == 0
        assert has_ended(server)
    eventually(lambda: has_ended(orphan))
    with closing(sqlite3.connect(home.prefect / "prefect.db")) as records:
        states = records.execute("SELECT state_type, count(*) FROM task_run GROUP BY 1").fetchall()
    assert states == [("COMPLETED", 100)]
    assert "Finished in state Completed" in (home.logs / "idxrisk.log").read_text()


def test_a_named_server_that_is_down_is_an_error_that_names_the_cure(home, monkeypatch):
    monkeypatch.setenv("PREFECT_API_URL", f"http://127.0.0.1:{free_port()}/api")
    before = dict(os.environ)
    with pytest.raises(IdxriskError, match="unset the variable"), prefect_session(home):
        pass
    assert dict(os.environ) == before
