"""Does `idxrisk run` once for each line of input, each time in a new process.

A line is a home and the stage at which the process kills itself, if any. The answer is a line
with the process id, then one with its exit status. Forking spares each run its imports.
"""

import os
import signal
import sys
import traceback

import great_expectations  # noqa: F401

import flows.daily  # noqa: F401
import tasks.step
import warehouse.atomic_writes
from idxrisk.cli.main import main
from warehouse.connection import Warehouse


def die():
    os.kill(os.getpid(), signal.SIGKILL)


def die_at(stage):
    """In a step, just after its first write: part of the step's work is then not committed."""
    activity, execute, sync = tasks.step.activity, Warehouse.execute, warehouse.atomic_writes._sync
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

    tasks.step.activity, Warehouse.execute, warehouse.atomic_writes._sync = watched, write, synced


def run_command(folder, stage):
    os.dup2(2, 1)
    if stage:
        die_at(stage)
    sys.argv = ["idxrisk", "--home", folder, "run"]
    main()


for line in sys.stdin:
    if (child := os.fork()) == 0:
        try:
            run_command(*line.rstrip("\n").split("\t"))
        except SystemExit as end:
            os._exit(end.code)
        except BaseException:
            traceback.print_exc()
        os._exit(1)
    print(child, flush=True)
    sys.stdin.readline()  # its id stays its own until the test has done with it
    print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), flush=True)
