"""Does one run for each line of input, each in a new process that may be killed on the way.

A line is a `Request` as JSON. The answer is the exit status, and the CPU seconds that the run
took from each of PHASES on. Forking spares each run its imports and the loading of compiled code.
"""

import gc
import json
import os
import pickle
import signal
import sys
import time
import traceback
from contextlib import nullcontext, suppress
from dataclasses import dataclass
from importlib import import_module
from inspect import unwrap

from numba.core.dispatcher import Dispatcher

import flows.daily
import schemas.audit_suite  # noqa: F401
import tasks.run
import tasks.side_process
import tasks.step
import warehouse.atomic_writes
import warehouse.writer
from flows.withdraw import withdraw
from idxrisk.cli.main import main
from schemas.home import Home
from tasks.ingest.withdrawal_plan import Selection
from warehouse.connection import Warehouse

PHASES = {
    "run": (sys.modules[__name__], "work"),
    "migration": (warehouse.writer, "migrate"),
    "publishing": (tasks.run, "publish"),
}


@dataclass
class Request:
    """`job` is "command" for `idxrisk run`, or else "daily" or "withdraw" without Prefect.

    The process dies at `stage`, or when it has worked for `seconds` from the start of `phase`.
    """

    home: str
    job: str
    stage: str = ""
    phase: str = ""
    seconds: float = 0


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
        moments = {"spare.duckdb": "Before the renames", "private": "After the renames"}
        if stage == moments.get(path.name, "Between the renames"):
            die()
        sync(path)

    tasks.step.activity, Warehouse.execute, warehouse.atomic_writes._sync = watched, write, synced


def time_phase(phase, request, spans):
    module, name = PHASES[phase]
    function = getattr(module, name)

    def timed(*arguments):
        if request.phase == phase and phase not in spans:
            # Nothing handles this timer's signal, so the kernel ends the process as SIGKILL
            # would. It counts CPU time, so a busy machine does not move the moment.
            signal.setitimer(signal.ITIMER_PROF, request.seconds)
        started = time.process_time()
        function(*arguments)
        spans.setdefault(phase, time.process_time() - started)

    setattr(module, name, timed)


def work(request):
    home = Home.locate(request.home)
    if request.job == "command":
        tasks.side_process.side_process = lambda *_: nullcontext()  # its imports are made already
        sys.argv = ["idxrisk", "--home", request.home, "run"]
        try:
            main()
        except SystemExit as end:
            assert not end.code
    elif request.job == "daily":
        flows.daily.flow_run = lambda _, as_of: tasks.run.start_run(home, "daily", as_of)
        flows.daily.keep_daily_report = lambda _: None  # it only reads the snapshot
        unwrap(flows.daily.daily.fn)()
    else:
        with tasks.run.start_run(home, "withdraw") as run:
            withdraw(run, Selection(source_ids=(2,)))


def loaded():
    """The modules that are imported, and the compiled functions with their types."""
    compiled = [
        (module_name, name, value.signatures)
        for module_name, module in list(sys.modules.items())
        if module_name.startswith("riskmath")
        for name, value in vars(module).items()
        if isinstance(value, Dispatcher) and value.signatures
    ]
    return list(sys.modules), compiled


def load(modules, compiled):
    """Do the same here. To run anything would start threads, which a fork does not keep."""
    for name in modules:
        if name not in sys.modules:
            with suppress(ImportError):  # some are made by other modules, when they run
                import_module(name)
    for module_name, name, signatures in compiled:
        for signature in signatures:
            getattr(sys.modules[module_name], name).compile(signature)
    gc.freeze()


def in_child(request, results):
    os.dup2(2, 1)
    spans = {}
    for phase in PHASES:
        time_phase(phase, request, spans)
    if request.stage:
        die_at(request.stage)
    work(request)
    signal.setitimer(signal.ITIMER_PROF, 0)
    os.write(results, pickle.dumps((spans, loaded())))


for line in sys.stdin:
    reading, writing = os.pipe()
    if (child := os.fork()) == 0:
        try:
            in_child(Request(**json.loads(line)), writing)
        except BaseException:
            traceback.print_exc()
            os._exit(1)
        os._exit(0)
    os.close(writing)
    with os.fdopen(reading, "rb") as pipe:
        result = pipe.read()
    status, spans = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]), {}
    if status == 0:
        spans, in_use = pickle.loads(result)
        load(*in_use)
    print(json.dumps([status, spans]), flush=True)
