import json
import random
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import duckdb
import polars as pl
import pytest

from schemas.home import Home
from tests.markets import assert_same_figures, drop_in_inbox, figures, small_market
from tests.releases.recipes import unpack_home
from warehouse.health import check_health
from warehouse.reader import query_snapshot

FEW_MODELS = """
[models]
disabled = ["arma_garch", "arma_gjr", "capm_armax", "apt_lagged", "historical"]
"""
RENAMES = ("Before the renames", "Between the renames", "After the renames")


@pytest.fixture(scope="module")
def forks(prefect_server):
    script = Path(__file__).with_name("killed_runs.py")
    with subprocess.Popen(
        [sys.executable, "-P", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as runs:
        yield runs


def attempt(forks, home, job, **death):
    """The exit status, and the CPU seconds of each phase. killed_runs.py says what is asked."""
    print(json.dumps({"home": str(home.root), "job": job, **death}), file=forks.stdin, flush=True)
    return json.loads(forks.stdout.readline())


def complete(forks, home, job):
    status, seconds = attempt(forks, home, job)
    assert status == 0
    return seconds


def prepare_evening(forks, home):
    """Publish all but the last days, and put those, and a corrected price, in the inbox."""
    home.settings_file.write_text(FEW_MODELS + '[portfolios.default]\nmodel = "ewma"')
    market = small_market(stocks=3)
    days = market["date"].unique().sort()
    mistyped = pl.when(pl.col("date") == days[-15]).then(pl.col("close") + 50).otherwise("close")
    drop_in_inbox(home, market.filter(pl.col("date") < days[-3]).with_columns(close=mistyped))
    complete(forks, home, "daily")
    drop_in_inbox(home, market)


def copy_of(home, name):
    folder = home.root.with_name(name)
    shutil.rmtree(folder, ignore_errors=True)
    return Home(shutil.copytree(home.root, folder))


def are_same(found, expected):
    try:
        assert_same_figures(found, expected)
    except AssertionError:
        return False
    return True


@pytest.mark.long
def test_a_kill_at_each_stage_leaves_the_snapshot_and_the_next_run_ends_the_work(
    migrated_home, forks
):
    """Each kill falls on the wreck of the last."""
    home = migrated_home
    prepare_evening(forks, home)
    before = figures(home)
    undisturbed = copy_of(home, "undisturbed")
    complete(forks, undisturbed, "daily")
    after = figures(undisturbed)
    last_run = "SELECT map_keys(step_seconds) FROM runs ORDER BY started_at DESC LIMIT 1"
    steps = query_snapshot(undisturbed, last_run).item().to_list()
    assert len(steps) >= 8

    for stage in (*steps, *RENAMES):
        job = "command" if stage == steps[-1] else "daily"
        assert attempt(forks, home, job, stage=stage)[0] == -signal.SIGKILL, stage
        assert_same_figures(figures(home), after if stage == RENAMES[-1] else before)
        assert check_health(home).state == "failed"
    complete(forks, home, "command")
    assert_same_figures(figures(home), after)
    assert check_health(home).state == "ok"

    from prefect import get_client

    killed = query_snapshot(home, "SELECT run_id FROM runs WHERE state = 'crashed'")["run_id"]
    with get_client(sync_client=True) as client:
        known = [run for run in client.read_flow_runs() if str(run.id) in killed]
    assert [run.state_name for run in known] == ["Crashed"]


@pytest.mark.long
@pytest.mark.parametrize(
    ("kind", "kills"),
    [
        ("evening", {"run": 40, "publishing": 10}),
        ("withdrawal", {"run": 25, "publishing": 5}),
        ("upgrade", {"run": 8, "migration": 12}),
    ],
)
def test_a_hundred_kills_at_seeded_moments_change_no_figure(home, forks, kind, kills):
    job = "withdraw" if kind == "withdrawal" else "daily"
    if kind == "upgrade":
        unpack_home(1, home.root)
    else:
        prepare_evening(forks, home)
    if kind == "withdrawal":
        complete(forks, home, "daily")
    before = figures(home)
    for _ in range(2):  # the first loads what the second needs, so its times are too long
        undisturbed = copy_of(home, "undisturbed")
        seconds = complete(forks, undisturbed, job)
    after = figures(undisturbed)
    assert not are_same(before, after)

    moments = random.Random(kind)
    for phase, wanted in kills.items():
        done = 0
        while done < wanted:
            victim, moment = copy_of(home, "victim"), moments.uniform(1e-4, seconds[phase])
            status, _ = attempt(forks, victim, job, phase=phase, seconds=moment)
            if status == 0:
                continue
            assert status == -signal.SIGPROF
            done += 1
            print(f"Killed {moment:.3f} s into the {phase}, of {seconds[phase]:.3f} s")

            found = figures(victim)
            assert are_same(found, before) or are_same(found, after)
            with duckdb.connect(victim.snapshot, read_only=True) as client:
                [(prices,)] = client.execute("SELECT count(*) FROM prices").fetchall()
            assert prices in (before["prices"].height, after["prices"].height)

            complete(forks, victim, "daily")
            if kind == "withdrawal" and query_snapshot(victim, "FROM withdrawals").is_empty():
                assert_same_figures(figures(victim), before)
                complete(forks, victim, "withdraw")
            assert_same_figures(figures(victim), after)
