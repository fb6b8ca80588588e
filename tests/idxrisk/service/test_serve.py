import os
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import duckdb
import httpx
import psutil
import pytest
from prefect.client.base import PrefectHttpxSyncClient
from prometheus_client.parser import text_string_to_metric_families

from idxrisk.access.users import add_user
from idxrisk.service.deployments import definitions_file
from idxrisk.service.supervisor import require_password
from schemas.calendar import Calendar, jakarta_now
from schemas.home import Home
from schemas.settings import load_settings
from tests.markets import drop_in_inbox, small_market
from tests.servers import eventually, free_port
from warehouse.reader import query_snapshot
from warehouse.writer import open_working

PROGRAMS = Path(sys.executable).parent
PASSWORD = "s\u00e9same-\u5bc6\u7801"
NEVER = "0 0 29 2 *"


def plain_environment(**values):
    return {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_")} | values


@dataclass
class Service:
    home: Home
    process: psutil.Popen
    web: httpx.Client
    api: httpx.Client

    def find(self, kind, **filters):
        return self.api.post(f"/api/{kind}/filter", json=filters).raise_for_status().json()

    def ended_runs(self, tag):
        ended = {"type": {"any_": ["COMPLETED", "FAILED", "CRASHED"]}}
        return self.find("flow_runs", flow_runs={"state": ended, "tags": {"all_": [tag]}})

    def part(self, module):
        found = []
        for child in self.process.children():
            with suppress(psutil.Error):
                found += [child] * (module in child.cmdline())
        return found[0] if found else None


@contextmanager
def serving(home, **environment):
    """`idxrisk serve`, started in a folder that has its own flows/ and tasks/."""
    for name in ("flows", "tasks"):
        (home.root.parent / name).mkdir(exist_ok=True)
        (home.root.parent / name / "__init__.py").write_text("raise ImportError('not ours')")
    process = psutil.Popen(
        [PROGRAMS / "idxrisk", "--home", home.root, "serve", "--port=0", "--prefect-port=0"],
        cwd=home.root.parent,
        env=plain_environment(**environment),
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        urls = [process.stderr.readline().split()[-1] for _ in range(2)]
        options = {"timeout": 300, "auth": ("idxrisk", PASSWORD), "trust_env": False}
        web = httpx.Client(base_url=urls[0], **options)
        # This one asks again when Prefect's server answers that SQLite is busy.
        api = PrefectHttpxSyncClient(base_url=urls[1], raise_on_all_errors=False, **options)
        with web, api:
            yield Service(home, process, web, api)
    finally:
        if process.poll() is None:
            process.terminate()
        process.communicate(timeout=120)


def write_settings(home, *, daily=NEVER, today="open"):
    home.settings_file.write_text(
        f'[service]\nschedules = {{daily = "{daily}", rebalance = "{NEVER}"}}\n'
        f"[exchange]\n{today} = [{jakarta_now().date()}]\n"
    )


def calendar_of(home):
    return Calendar.of(load_settings(home).exchange)


def assert_whole_run(service, flow_run):
    """It ingested the inbox, and Prefect has each of its steps and stocks, and its artifacts."""
    assert flow_run["state_name"] == "Completed", flow_run["state"]
    record = f"SELECT map_keys(step_seconds) FROM runs WHERE run_id = '{flow_run['id']}'"
    steps = query_snapshot(service.home, record).item().to_list()
    newest = query_snapshot(service.home, "SELECT DISTINCT ticker, as_of FROM latest_risk")
    assert newest.height == 4
    assert not any(service.home.inbox.iterdir())

    expected = {*steps, *(f"Forecast {ticker}, {day}" for ticker, day in newest.iter_rows())}
    its = {"id": {"any_": [flow_run["id"]]}}
    done = {"state": {"type": {"any_": ["COMPLETED"]}}}
    eventually(
        lambda: (
            expected
            <= {t["name"] for t in service.find("task_runs", flow_runs=its, task_runs=done)}
        )
    )
    artifacts = {one["key"]: one["data"] for one in service.find("artifacts", flow_runs=its)}
    assert artifacts.keys() == {"risk", "breaches", "data-quality", "orders"}
    assert "AAAA" in artifacts["breaches"]


def assert_all_end(processes):
    def is_gone(process):
        with suppress(psutil.NoSuchProcess):
            return process.status() == psutil.STATUS_ZOMBIE
        return True

    assert len(processes) >= 3
    eventually(lambda: all(map(is_gone, processes)), 120)


@pytest.mark.long
def test_serve_runs_on_schedule_reports_mends_itself_and_stops(home, webhook, mailbox, command):
    write_settings(home, daily="* * * * *")
    addresses = f"{webhook.url} {mailbox.url}"
    with serving(home, IDXRISK_ALERT_URLS=addresses, IDXRISK_PASSWORD=PASSWORD) as service:
        assert service.web.get("/healthz", auth=None).status_code == 503
        deployments = eventually(lambda: (found := service.find("deployments"))[1:] and found)
        assert sorted(one["name"] for one in deployments) == ["daily", "rebalance"]
        assert deployments[0]["schedules"][0]["schedule"]["timezone"] == "Asia/Jakarta"
        drop_in_inbox(home, small_market(calendar=calendar_of(home)))

        [flow_run] = eventually(lambda: service.ended_runs("auto-scheduled"))
        service.api.post(f"/api/deployments/{flow_run['deployment_id']}/pause_deployment")
        assert_whole_run(service, flow_run)
        assert (len(webhook.messages), len(mailbox.messages)) == (1, 1)
        assert "AAAA lost" in webhook.messages[0]["message"]

        assert service.web.get("/healthz", auth=None).json()["state"] == "ok"
        families = text_string_to_metric_families(service.web.get("/metrics").text)
        samples = [(s.name, s.labels, s.value) for family in families for s in family.samples]
        assert ("idxrisk_healthy", {}, 1) in samples
        assert ("idxrisk_days_behind", {}, 0) in samples
        assert f"/runs/flow-run/{flow_run['id']}" in service.web.get("/runs").text
        assert "<html" in service.api.get("/", follow_redirects=True).text
        assert service.web.get("/metrics", auth=None).status_code == 401
        assert service.api.post("/api/flows/filter", auth=None).status_code == 401
        with duckdb.connect(home.snapshot):  # for writing, as most clients do
            assert service.web.get("/").status_code == 200
            status = command(home, "status")
        assert status.returncode == 0
        assert "AAAA lost" in status.stdout

        second = command(home, "serve", "--port=0", "--prefect-port=0")
        assert second.returncode == 1
        assert f"as process {service.process.pid}" in second.stderr

        (dead := service.part("idxrisk.service.web")).kill()
        eventually(lambda: service.part("idxrisk.service.web") not in (None, dead))
        assert service.web.get("/healthz", headers={"Connection": "close"}).status_code == 200

        home.settings_file.write_text('[service]\nschedules = {daily = "30 18 LW * *"}')
        for _ in range(3):
            (dead := service.part("idxrisk.service.runner")).kill()
            eventually(lambda: service.part("idxrisk.service.runner") not in (None, dead))
        health = service.web.get("/healthz", auth=None)
        assert (health.status_code, health.json()["state"]) == (503, "failed")
        assert "The flow runner keeps dying" in service.web.get("/runs").text
        eventually(lambda: "The flow runner keeps dying" in webhook.messages[-1]["message"])

        family = service.process.children(recursive=True)
        service.process.send_signal(signal.SIGTERM)
        assert service.process.wait(120) == 0
        assert_all_end(family)
    for log in home.logs.iterdir():
        assert webhook.secret not in log.read_text()
        assert PASSWORD not in log.read_text()


@pytest.mark.long
def test_serve_catches_up_restarts_each_part_and_duplicates_nothing(home, command):
    write_settings(home)
    drop_in_inbox(home, small_market(calendar=calendar_of(home)))
    with serving(home) as service:
        [flow_run] = eventually(lambda: service.ended_runs("catch-up"))
        assert_whole_run(service, flow_run)
        for header in ({"Host": "other.example"}, {"Origin": "http://other.example"}):
            assert service.api.post("/api/flows/filter", headers=header).status_code == 403

        for module in ("idxrisk.prefect_server.process", "idxrisk.service.runner"):
            (dead := service.part(module)).kill()
            eventually(lambda: service.part(module) not in (None, dead))  # noqa: B023
        daily = f"/api/deployments/{flow_run['deployment_id']}"
        service.api.post(f"{daily}/create_flow_run", json={"tags": ["by hand"]})
        assert eventually(lambda: service.ended_runs("by hand"))[0]["state_name"] == "Completed"

        family = service.process.children(recursive=True)
        service.process.kill()
        assert_all_end(family)

    with serving(home) as service:
        ran = command(home, "run", env=plain_environment())
        assert ran.returncode == 0, ran.stderr
        assert [len(one["schedules"]) for one in service.find("deployments")] == [1, 1]
        assert len(service.ended_runs("catch-up")) == 1
        service.process.send_signal(signal.SIGINT)
        assert service.process.wait(120) == 0


@pytest.mark.long
def test_a_scheduled_run_on_a_holiday_does_nothing(home):
    write_settings(home, daily="* * * * *", today="closed")
    with serving(home) as service:
        assert (
            eventually(lambda: service.ended_runs("auto-scheduled"))[0]["state_name"] == "Holiday"
        )
    assert not home.snapshot.exists()


@pytest.mark.long
def test_prefect_deploy_and_a_worker_run_the_same_flow(home, tmp_path):
    write_settings(home)
    drop_in_inbox(home, small_market(calendar=calendar_of(home)))
    text = definitions_file().read_text().replace("0 18 * * 1-5", "* * * * *", 1)
    (tmp_path / "prefect.yaml").write_text(text)
    port = free_port()
    url = f"http://127.0.0.1:{port}"
    environment = plain_environment(
        PREFECT_API_URL=f"{url}/api",
        PREFECT_HOME=str(tmp_path / "prefect"),
        PREFECT_SERVER_ANALYTICS_ENABLED="false",
        DO_NOT_TRACK="1",
        IDXRISK_HOME=str(home.root),
    )

    @contextmanager
    def prefect(arguments):
        line = [PROGRAMS / "prefect", "--no-prompt", *arguments.split()]
        with psutil.Popen(line, cwd=tmp_path, env=environment) as process:
            try:
                yield process
            finally:
                if process.poll() is None:
                    process.send_signal(signal.SIGINT)

    def is_up():
        with suppress(httpx.TransportError):
            return httpx.get(f"{url}/api/health").is_success

    with prefect(f"server start --no-ui --port {port}"), httpx.Client(base_url=url) as api:
        eventually(is_up)
        for arguments in ("work-pool create idxrisk --type process", "deploy --all"):
            with prefect(arguments) as process:
                assert process.wait() == 0
        for name in ("flows", "tasks"):
            (tmp_path / name).mkdir()
            (tmp_path / name / "__init__.py").write_text("raise ImportError('not ours')")
        with prefect("worker start --pool idxrisk --limit 1") as worker:
            service = Service(home, worker, api, api)
            assert_whole_run(service, eventually(lambda: service.ended_runs("auto-scheduled"))[0])


@pytest.mark.parametrize("option", ["--port", "--prefect-port"])
def test_a_port_that_is_taken_is_named(home, command, option):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        done = command(home, "serve", "--port=0", "--prefect-port=0", f"{option}={port}")
    assert done.returncode == 1
    assert f"Port {port} is taken; choose another with {option}" in done.stderr


def test_an_address_that_others_can_reach_needs_a_password(monkeypatch):
    require_password("127.0.0.2")
    require_password("::1")
    with pytest.raises(ValueError, match="IDXRISK_PASSWORD"):
        require_password("0.0.0.0")
    monkeypatch.setenv("IDXRISK_PASSWORD", PASSWORD)
    require_password("0.0.0.0")


def test_status_of_an_empty_home_says_what_to_do_and_imports_no_prefect(home, command):
    done = command(home, "status", env=os.environ | {"PYTHONPROFILEIMPORTTIME": "1"})
    assert done.returncode == 1
    assert "idxrisk run PATH" in done.stdout
    assert " prefect\n" not in done.stderr
    assert " duckdb\n" in done.stderr


@pytest.mark.long
def test_a_user_added_to_a_running_service_edits_and_a_killed_change_is_absent(home):
    write_settings(home)
    editor = ("officer", "kata sandi")
    with serving(home) as service:
        assert service.api.get("/api/admin/version", auth=None).is_success
        add_user(home, editor[0], "editor", editor[1], "operator")
        assert service.api.get("/api/admin/version", auth=editor).status_code == 401
        web = service.web
        web.auth = editor

        def state(address):
            return web.get(address, headers={"Accept": "application/json"}).json()

        sent = web.post("/files", files={"files": ("prices.csv", small_market().write_csv())})
        upload = sent.headers["Location"].partition("?")[0]
        change = web.post(upload, data={"once": "1"}).headers["Location"]
        eventually(lambda: "Ingest files" in state(change)["steps_done"])
        dashboard = service.part("idxrisk.service.web")
        for process in (*dashboard.children(), dashboard):
            process.kill()
        web.headers["Connection"] = "close"
        eventually(lambda: service.part("idxrisk.service.web") not in (None, dashboard))
        assert state(change)["state"] == "interrupted"
        with open_working(home) as warehouse:
            assert warehouse.scalar("SELECT count(*) FROM sources") == 0

        assert web.post(upload, data={"once": "1"}).headers["Location"] == change
        run = web.post("/runs").headers["Location"]
        eventually(lambda: state(run)["state"] not in ("waiting", "running"), seconds=900)
        assert (state(change)["state"], state(run)["state"]) == ("done", "done")
        assert query_snapshot(home, "SELECT added FROM sources").rows() == [(1160,)]
        key = (home.prefect / "api.key").read_text()
        service.api.auth = ("idxrisk", key)
        assert eventually(lambda: service.find("task_runs"))
