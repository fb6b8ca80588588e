"""Runs the daily flow's steps once for each line of input, each time in a new process.

A line is a home and the stage at which the process kills itself, if any. The answer is the exit
status. Forking spares each run ten seconds of imports.
"""

import os
import signal
import sys
import traceback
from pathlib import Path

import great_expectations  # noqa: F401

import flows.daily
import tasks.run
import tasks.step
import warehouse.files
from schemas.home import Home
from warehouse.connection import Warehouse


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_at(stage):
    """In a step, just after its first write: part of the step's work is then not committed."""
    activity, execute, sync = tasks.step.activity, Warehouse.execute, warehouse.files._sync
    entered = []

    def watched(name):
        if stage in entered:
            die()  # the step wrote nothing
        entered.append(name)
        return activity(name)

    def write(self, sql, /, **parameters):
        execute(self, sql, **parameters)
        if stage in entered:
            die()

    def synced(path):
        if stage == ("After the rename" if path.is_dir() else "Before the rename"):
            die()
        sync(path)

    tasks.step.activity, Warehouse.execute, warehouse.files._sync = watched, write, synced


def run_daily(folder, stage):
    flows.daily.flow_run = lambda home, as_of: tasks.run.start_run(Home(Path(home)), "daily", as_of)
    if stage:
        die_at(stage)
    flows.daily.daily.fn(folder)


for line in sys.stdin:
    if (child := os.fork()) == 0:
        try:
            run_daily(*line.rstrip("\n").split("\t"))
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
