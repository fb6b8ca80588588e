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
from tasks.health import check_health
from tests.markets import assert_same_figures, drop_in_inbox, figures, small_market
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
def run_daily():
    script = Path(__file__).with_name("killed_runs.py")
    with subprocess.Popen(
        [sys.executable, "-P", script], stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
    ) as runs:

        def run(home, killed_at=""):
            print(home.root, killed_at, sep="\t", file=runs.stdin, flush=True)
            return int(runs.stdout.readline())

        yield run


@pytest.mark.parametrize("afresh", [False, pytest.param(True, marks=pytest.mark.long)])
def test_a_kill_at_each_stage_leaves_the_snapshot_and_the_next_run_ends_the_work(
    home, run_daily, afresh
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


@pytest.mark.long
def test_a_kill_of_the_command_at_twenty_random_moments_changes_no_figure(
    home, command, prefect_server
):
    def run_daily(home):
        return command(home, "run").returncode

    def start(home):
        """The command, once its run holds the lock: a kill during the imports proves nothing."""
        process = subprocess.Popen(
            [Path(sys.executable).with_name("idxrisk"), "--home", home.root, "run"],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
        while process.poll() is None and not home.working.with_suffix(".unfinished").exists():
            time.sleep(0.01)
        return process

    prepare(home, run_daily, small_market())
    before = figures(home)
    undisturbed = copy_of(home, "undisturbed")
    process, started = start(undisturbed), time.monotonic()
    while undisturbed.working.with_suffix(".unfinished").exists():
        time.sleep(0.01)
    seconds = time.monotonic() - started
    assert process.wait() == 0
    after = figures(undisturbed)

    moments = random.Random(7)
    for attempt in range(20):
        victim = copy_of(home, f"victim{attempt}")
        process = start(victim)
        time.sleep(moments.uniform(0, seconds))
        process.kill()
        process.wait()
        found = figures(victim)
        is_new = found["prices"].height > before["prices"].height
        assert_same_figures(found, after if is_new else before)
        assert run_daily(victim) == 0
        assert_same_figures(figures(victim), after)
