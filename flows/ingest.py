"""Loads data without forecasting."""

from prefect import flow

from flows.run import flow_run
from marketfiles.reading import ReadOptions
from tasks.artifacts import publish_artifacts
from tasks.audit import audit_prices
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.inbox import ingest_inbox
from tasks.ingest.report import IngestReport
from tasks.ingest.yahoo import fetch_yahoo
from tasks.returns import update_returns


@flow(flow_run_name="Ingest")
def ingest(
    home: str | None = None,
    paths: list[str] | None = None,
    options: ReadOptions | None = None,
    yahoo: list[str] | None = None,
    confirmed: bool = False,
) -> tuple[IngestReport, list[str]]:
    """Without paths or tickers it takes the inbox. Gives the report and the run's notes."""
    with flow_run(home) as run:
        report = IngestReport()
        if paths:
            report += ingest_files(run, paths, options, confirmed)
        if yahoo:
            report += fetch_yahoo(run, yahoo)
        if not paths and not yahoo:
            report += ingest_inbox(run)
        update_returns(run)
        audit_prices(run)
        publish_artifacts(run)
    return report, run.notes
