"""The steps of the daily flow. They are apart from it, so that they can run without Prefect."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from marketfiles.reading import ReadOptions
from schemas.home import Home
from schemas.settings import load_settings
from tasks.alerts import raise_alerts, send_alerts
from tasks.artifacts import publish_artifacts
from tasks.audit import audit_prices
from tasks.forecasts.evening import are_forecasts_current, update_forecasts
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.inbox import ingest_inbox
from tasks.ingest.report import IngestReport
from tasks.ingest.yahoo import fetch_yahoo
from tasks.portfolios.evening import are_portfolios_current, keep_up_portfolios
from tasks.returns import update_returns
from tasks.run import Run
from tasks.scores import score_forecasts
from warehouse.reader import has_snapshot, open_snapshot
from warehouse.runs import unfinished_run


@dataclass(frozen=True)
class DailyResult:
    run_id: str
    ingested: IngestReport
    blocked_from: date | None
    report: Path | None = None


def evening(
    run: Run, paths: list[str] | None = None, options: ReadOptions | None = None
) -> DailyResult:
    """Load new prices, and fill in every forecast, score and portfolio day that is missing."""
    ingested = ingest_files(run, paths, options) if paths else IngestReport()
    ingested += ingest_inbox(run) + fetch_yahoo(run)
    update_returns(run)
    blocked_from = audit_prices(run)
    run.stop_before(blocked_from)

    update_forecasts(run)
    score_forecasts(run)
    keep_up_portfolios(run)

    raise_alerts(run)
    send_alerts(run)
    publish_artifacts(run)
    return DailyResult(run.id, ingested, blocked_from)


def has_nothing_to_compute(home: Home, as_of: date | None) -> bool:
    """Return whether the published forecasts and portfolios are up to date with what is stored."""
    if not has_snapshot(home) or unfinished_run(home) is not None:
        return False
    settings = load_settings(home)
    with open_snapshot(home) as warehouse:
        return (
            # A run that failed may have left work that is not published.
            warehouse.scalar("SELECT arg_max(state, started_at) FROM runs") == "completed"
            and are_forecasts_current(warehouse, settings, as_of)
            and are_portfolios_current(warehouse, home, settings, as_of)
        )
