import os
import signal

import psutil
import pytest

from schemas.audit import CHECKS, passed_checks
from tasks.side_process import call_aside, side_process


def test_work_is_done_aside_until_that_process_dies_and_then_here():
    with side_process():
        other = call_aside(os.getpid)
        assert other != os.getpid()
        assert call_aside(print, "This must not spoil the reply.") is None
        os.kill(other, signal.SIGKILL)
        assert call_aside(os.getpid) == call_aside(os.getpid) == os.getpid()
    assert not psutil.pid_exists(other)


def test_an_error_is_raised_here_as_it_is():
    with side_process(), pytest.raises(ZeroDivisionError):
        call_aside(divmod, 1, 0)


def test_the_audit_runs_there_without_the_libraries_that_are_left_out():
    counts = {check.rule: [0, check.allowed] for check in CHECKS} | {"duplicates": [0, 1]}
    with side_process("tasks.audit_process"):
        passed = call_aside(passed_checks, counts)
        assert call_aside(os.getpid) != os.getpid()
    assert [rule for rule, is_passed in passed.items() if not is_passed] == ["duplicates"]
