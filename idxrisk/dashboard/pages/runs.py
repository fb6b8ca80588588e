"""`/runs`: what ran, how it ended, and what runs next."""

import polars as pl

from idxrisk.dashboard.pages.page import Choice, Page
from idxrisk.dashboard.site import Site
from riskreports import cells
from riskreports.tables import Column, Table
from riskreports.view import View

NEWEST_RUNS = 100
_RECENT = f"(FROM runs ORDER BY started_at DESC LIMIT {NEWEST_RUNS})"
_RUN = Column("run_id", "Run")
STATE = cells.badges(
    {
        "completed": ("good", "Completed"),
        "running": ("neutral", "Running"),
        "cancelled": ("warn", "Cancelled"),
        "failed": ("bad", "Failed"),
        "crashed": ("bad", "Crashed"),
    }
)

RUNS = Table(
    "runs",
    "Recent runs",
    "SELECT * REPLACE (array_to_string(notes, chr(10)) AS notes), "
    f"epoch(ended_at) - epoch(started_at) AS seconds FROM {_RECENT} ORDER BY started_at DESC",
    (
        _RUN,
        Column("flow", "Flow"),
        Column("state", "State", STATE),
        Column("started_at", "Started", cells.MOMENT),
        Column("seconds", "Took", cells.SECONDS),
        Column("error", "Error", cells.PROSE),
        Column("notes", "Notes", cells.PROSE, "One a line."),
        Column("version", "Version"),
        Column("flow_run_id", "Run in Prefect"),
    ),
    "Nothing has run yet. Start with `idxrisk run PATH`.",
)
STEPS = Table(
    "steps",
    "Step timings",
    "SELECT run_id, unnest(map_keys(step_seconds)) AS step, "
    f"unnest(map_values(step_seconds)) AS seconds FROM {_RECENT}",
    (_RUN, Column("step", "Step"), Column("seconds", "Took", cells.SECONDS)),
)
COUNTS = Table(
    "counts",
    "Counts",
    "SELECT run_id, unnest(map_keys(counts)) AS counted, unnest(map_values(counts)) AS number "
    f"FROM {_RECENT}",
    (_RUN, Column("counted", "Counted"), Column("number", "Number", cells.COUNT)),
)


def _by_run(rows: pl.DataFrame) -> dict[str, list[tuple[str, float]]]:
    return rows.rows_by_key("run_id")


def _context(view: View, site: Site) -> dict[str, object]:
    return {
        "steps": _by_run(view.rows(STEPS)),
        "counts": _by_run(view.rows(COUNTS)),
        "prefect_url": site.scheduler.ui_url.rstrip("/") if site.scheduler else None,
        "upcoming": site.scheduler.upcoming() if site.scheduler else (),
    }


PAGE = Page("runs", "/runs", "The last hundred flow runs", Choice, (RUNS, STEPS, COUNTS), _context)
