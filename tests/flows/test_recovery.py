import os
import random
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import polars as pl
import pytest

from schemas.home import Home
from tests.markets import assert_same_figures, drop_in_inbox, figures, small_market
from warehouse.health import check_health
from warehouse.reader import query_snapshot


def prepare(home, run_daily, market):
    """Publish all but the last days, and put those, and a corrected price, in the inbox."""
    days = market["date"].unique().sort()
    mistyped = pl.when(pl.col("date") == days[-15]).then(pl.col("close") + 50).otherwise("close")
    drop_in_inbox(home, market.filter(pl.col("date") < days[-3]).with_columns(close=mistyped))
    assert run_daily(home) == 0
    drop_in_inbox(home, market)


def copy_of(home, name):
    return Home(shutil.copytree(home.root, home.root.with_name(name)))


@pytest.fixture
def run_daily(prefect_server):
    script = Path(__file__).with_name("killed_runs.py")
    with subprocess.Popen(
        [sys.executable, "-P", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as runs:

        def run(home, killed_at="", killed_after=None):
            print(home.root, killed_at, sep="\t", file=runs.stdin, flush=True)
            pid = int(runs.stdout.readline())
            if killed_after is not None:
                time.sleep(killed_after)
                os.kill(pid, signal.SIGKILL)
            print(file=runs.stdin, flush=True)
            return int(runs.stdout.readline())

        yield run


@pytest.mark.parametrize("afresh", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_kill_at_each_stage_leaves_the_snapshot_and_the_next_run_ends_the_work(
    home, run_daily, prefect_server, afresh
):
    """Either each kill falls on the wreck of the last, or each is followed by a whole run."""
    prepare(home, run_daily, small_market(stocks=3))
    before = figures(home)
    undisturbed = copy_of(home, "undisturbed")
    assert run_daily(undisturbed) == 0
    after = figures(undisturbed)
    last_run = "SELECT map_keys(step_seconds) FROM runs ORDER BY started_at DESC LIMIT 1"
    steps = query_snapshot(undisturbed, last_run).item().to_list()
    assert len(steps) >= 8

    for stage in (*steps, "Before the rename", "After the rename"):
        victim = copy_of(home, stage) if afresh else home
        assert run_daily(victim, stage) == -signal.SIGKILL, stage
        assert_same_figures(figures(victim), after if stage == "After the rename" else before)
        assert check_health(victim).state == "failed"
        if afresh or stage == "After the rename":
            assert run_daily(victim) == 0
            assert_same_figures(figures(victim), after)
            assert check_health(victim).state == "ok"

    from prefect import get_client

    killed = query_snapshot(victim, "SELECT run_id FROM runs WHERE state = 'crashed'")["run_id"]
    with get_client(sync_client=True) as client:
        assert {client.read_flow_run(run_id).state_name for run_id in killed} == {"Crashed"}


@pytest.mark.long
def test_a_kill_at_twenty_random_moments_changes_no_figure(home, run_daily):
    prepare(home, run_daily, small_market())
    before = figures(home)
    undisturbed, started = copy_of(home, "undisturbed"), time.monotonic()
    assert run_daily(undisturbed) == 0
    seconds = time.monotonic() - started
    after = figures(undisturbed)

    moments, kills = random.Random(7), 0
    while kills < 20:
        victim = copy_of(home, "victim")
        kills += run_daily(victim, killed_after=moments.uniform(0, seconds)) == -signal.SIGKILL
        found = figures(victim)
        is_new = found["prices"].height > before["prices"].height
        assert_same_figures(found, after if is_new else before)
        assert run_daily(victim) == 0
        assert_same_figures(figures(victim), after)
        shutil.rmtree(victim.root)
