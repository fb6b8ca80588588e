"""The evening's run."""

from dataclasses import replace
from datetime import date

from prefect import flow

from flows.evening import DailyResult, evening
from flows.run import flow_run, resting_on_holidays, run_name
from marketfiles.reading import ReadOptions
from riskreports.daily_report import keep_daily_report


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
        result = evening(run, paths, options)
    return replace(result, report=keep_daily_report(run.home))
