import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import pytest

from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from schemas.settings import Settings
from tasks import workers
from tests.markets import assert_same_figures, drop_in_inbox, figures, small_market
from tests.servers import eventually, free_port

pytest.importorskip("prefect_dask")


def dask_settings(**values):
    return Settings.model_validate({"workers": {"kind": "dask", **values}})


def run_daily(folder, settings=""):
    from flows.daily import daily

    home = Home.locate(folder).create()
    home.settings_file.write_text(settings)
    drop_in_inbox(home, small_market(stocks=6))
    daily(str(home.root))
    return figures(home)


@pytest.fixture(scope="module")
def on_threads(prefect_server, tmp_path_factory):
    return run_daily(tmp_path_factory.mktemp("threads"))


# Runs in each worker. The first worker to start a second task dies in the middle of it.
SABOTAGE = """
import os, pathlib, sys
import tasks.forecasts.jobs as jobs

def forbid_the_home(event, arguments):
    if event in ("open", "os.mkdir", "os.listdir") and os.environ["FORBIDDEN"] in str(arguments[0]):
        pathlib.Path("trespassed").write_text(str(arguments[0]).replace("/", " "))

def forecast_jobs(batch, done=[], fit=jobs.forecast_jobs):
    if done:
        try:
            pathlib.Path("killed").touch(exist_ok=False)
        except FileExistsError:
            pass
        else:
            os.kill(os.getpid(), 9)
    done.append(True)
    return fit(batch)

sys.addaudithook(forbid_the_home)
jobs.forecast_jobs = forecast_jobs
"""


@pytest.mark.long
def test_a_cluster_that_loses_a_worker_gives_the_figures_of_threads(on_threads, tmp_path):
    from distributed import LocalCluster

    (tmp_path / "sabotage.py").write_text(SABOTAGE)
    with ExitStack() as stack:
        cluster = stack.enter_context(
            LocalCluster(n_workers=0, host="127.0.0.1", dashboard_address="127.0.0.1:0")
        )
        program = [Path(sys.executable).with_name("dask"), "worker", cluster.scheduler_address]
        options = "--no-nanny --no-dashboard --nthreads 1 --host 127.0.0.1 --preload sabotage.py"
        environment = {k: v for k, v in os.environ.items() if not k.startswith("PREFECT_API")}
        environment["FORBIDDEN"] = str(tmp_path / "home")
        pair = [
            stack.enter_context(
                subprocess.Popen([*program, *options.split()], cwd=tmp_path, env=environment)
            )
            for _ in range(2)
        ]
        for worker in pair:
            stack.callback(worker.kill)
        eventually(lambda: len(cluster.scheduler.workers) == 2)

        settings = f'[workers]\nkind = "dask"\naddress = "{cluster.scheduler_address}"'
        assert_same_figures(run_daily(tmp_path / "home", settings), on_threads)
        assert sorted(worker.poll() or 0 for worker in pair) == [-9, 0]
    assert not (tmp_path / "trespassed").exists()


@pytest.mark.long
def test_a_local_cluster_gives_the_figures_of_threads(on_threads, home, command):
    home.settings_file.write_text('[workers]\nkind = "dask"\ncount = 2')
    drop_in_inbox(home, small_market(stocks=6))
    done = command(home, "run")
    assert done.returncode == 0, done.stderr
    assert "distributed" not in done.stderr
    assert_same_figures(figures(home), on_threads)


def test_a_cluster_that_is_down_is_named(monkeypatch):
    monkeypatch.setattr(workers, "CONNECT_SECONDS", 0.2)
    address = f"tcp://127.0.0.1:{free_port()}"
    with pytest.raises(IdxriskError, match=address):
        workers.task_runner(dask_settings(address=address)).__enter__()


def test_dask_without_the_extra_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "prefect_dask.task_runners", None)
    with pytest.raises(InputError, match=r"idxrisk\[dask\]"):
        workers.task_runner(dask_settings()).__enter__()
