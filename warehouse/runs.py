"""The record of runs, and the mark that a run leaves until its end is published."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path

from schemas.home import Home
from warehouse.authors import record_change
from warehouse.connection import Warehouse
from warehouse.lock import is_locked


def record_start(
    warehouse: Warehouse, run_id: str, flow: str, settings_json: str, flow_run_id: str | None = None
) -> None:
    # Prefect's Retry button starts a run again under the same id.
    with warehouse.transaction():
        warehouse.execute(
            "DELETE FROM runs WHERE run_id = $run_id; "
            "INSERT INTO runs (run_id, flow, started_at, state, settings, version, flow_run_id) "
            "VALUES ($run_id, $flow, now(), 'running', $settings, $version, $flow_run_id)",
            flow_run_id=flow_run_id,
            run_id=run_id,
            flow=flow,
            settings=settings_json,
            version=version("idxrisk"),
        )
        record_change(warehouse, run_id)


def record_work(
    warehouse: Warehouse,
    run_id: str,
    step_seconds: Mapping[str, float],
    counts: Mapping[str, int],
    notes: Sequence[str],
) -> None:
    warehouse.execute(
        "UPDATE runs SET notes = $notes, "
        "step_seconds = map($steps::VARCHAR[], $seconds::DOUBLE[]), "
        "counts = map($counted::VARCHAR[], $counts::BIGINT[]) WHERE run_id = $run_id",
        run_id=run_id,
        notes=list(notes),
        steps=list(step_seconds),
        seconds=list(step_seconds.values()),
        counted=list(counts),
        counts=list(counts.values()),
    )


def record_end(warehouse: Warehouse, run_id: str, state: str, error: str | None = None) -> None:
    warehouse.execute(
        "UPDATE runs SET ended_at = now(), state = $state, error = $error WHERE run_id = $run_id",
        run_id=run_id,
        state=state,
        error=error,
    )


def mark_unfinished(home: Home, run_id: str) -> None:
    _mark(home).write_text(run_id)


def mark_finished(home: Home) -> None:
    _mark(home).unlink(missing_ok=True)


def unfinished_run(home: Home) -> str | None:
    """The id of the run whose end is not published. It may be empty, on a full disk."""
    with suppress(OSError):
        return _mark(home).read_text()
    return None


def was_cut_short(home: Home) -> bool:
    """Whether a run is unfinished although nobody is writing."""
    # Looking twice keeps a run that ends just now from counting.
    return _mark(home).exists() and not is_locked(home) and _mark(home).exists()


def _mark(home: Home) -> Path:
    return home.working.with_suffix(".unfinished")
