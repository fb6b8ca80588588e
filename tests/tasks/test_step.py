import errno

import pytest

import tasks.step
from schemas.errors import InputError


@pytest.mark.parametrize(
    ("fault", "attempts", "is_mended"),
    [
        (ConnectionResetError(), 2, True),
        (OSError(errno.ESTALE, "Stale file handle"), 2, True),
        (InputError("row 14"), 1, False),
    ],
)
def test_only_passing_faults_are_retried(
    prefect_server, run, monkeypatch, fault, attempts, is_mended
):
    from prefect import flow

    monkeypatch.setattr(tasks.step, "RETRY_SECONDS", (0.01, 0.01))
    run.in_flow = True
    calls = []

    @tasks.step.step("Fail once")
    def fail_once(run):
        calls.append(run)
        run.count("rows", 10)
        if len(calls) == 1:
            raise fault

    state = flow(lambda: fail_once(run))(return_state=True)
    assert (len(calls), state.is_completed(), run.counts["rows"]) == (attempts, is_mended, 10)
