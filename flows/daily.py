"""The evening's run."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

from prefect import flow

from flows.run import flow_run, resting_on_holidays, run_name
from marketfiles.reading import ReadOptions
from riskreports.daily_report import keep_daily_report
from tasks.alerts import raise_alerts, send_alerts
from tasks.artifacts import publish_artifacts
from tasks.audit import audit_prices
from tasks.forecasts.evening import update_forecasts
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.inbox import ingest_inbox
from tasks.ingest.report import IngestReport
from tasks.ingest.yahoo import fetch_yahoo
from tasks.portfolios.update import update_portfolios
from tasks.returns import update_returns
from tasks.scores import score_forecasts


@dataclass(frozen=True)
class DailyResult:
    run_id: str
    ingested: IngestReport
    blocked_from: date | None
    report: Path | None


@flow(flow_run_name=run_name)
@resting_on_holidays
def daily(
    home: str | None = None,
    paths: list[str] | None = None,
    as_of: date | None = None,
    options: ReadOptions | None = None,
) -> DailyResult:
    """Load new prices, and fill in every forecast, score and portfolio day that is missing."""
    with flow_run(home, as_of) as run:
        ingested = ingest_files(run, paths, options) if paths else IngestReport()
        ingested += ingest_inbox(run) + fetch_yahoo(run)
        update_returns(run)
        blocked_from = audit_prices(run)
        run.stop_before(blocked_from)

        update_forecasts(run)
        score_forecasts(run)
        update_portfolios(run)

        raise_alerts(run)
        send_alerts(run)
        publish_artifacts(run)
    return DailyResult(run.id, ingested, blocked_from, keep_daily_report(run.home))
