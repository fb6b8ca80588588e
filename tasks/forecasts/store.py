"""Writes a chunk of stocks in one transaction, so that an interrupted run resumes after it."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

import pyarrow as pa
import pyarrow.compute as pc

from tasks.forecasts.arrow_rows import (
    RISK_FIGURES,
    Finished,
    forecast_table,
    limit_table,
    outcome_table,
    series_table,
)
from tasks.run import Run
from warehouse.connection import sql_file


def store_forecasts(run: Run, stocks: Sequence[Sequence[Finished]]) -> None:
    changed = [
        series
        for stock in stocks
        for series in stock
        if series.plan.jobs or series.plan.outdated_from is not None
    ]
    as_of = run.as_of or date.max
    series, outcomes = series_table(changed), outcome_table(stocks, as_of)
    with run.warehouse.transaction():
        if series["outdated_from"].null_count < len(series):
            _supersede(run, series)
        if len(outcomes):
            earliest = pc.min(outcomes["as_of"]).as_py()
            run.warehouse.execute(
                sql_file(__file__, "fill_outcomes"),
                outcomes=outcomes,
                earliest=earliest,
                as_of=as_of,
            )
        if any(each.plan.jobs for each in changed):
            _insert(run, changed, outcomes)
        run.warehouse.execute(sql_file(__file__, "record_series"), series=series)


def _supersede(run: Run, series: pa.Table) -> None:
    outdated = series.filter(series["outdated_from"].is_valid())
    run.warehouse.execute(sql_file(__file__, "supersede"), outdated=outdated, run_id=run.id)
    run.count("series_recomputed", len(outdated))


def _insert(run: Run, changed: Sequence[Finished], outcomes: pa.Table) -> None:
    confidences = run.settings.forecasts.confidences
    days = forecast_table(changed, len(confidences))
    # Rows of one model lie together, which lets a query for one model skip the others.
    days = days.take(pc.sort_indices(days["model"]))
    run.warehouse.execute(sql_file(__file__, "insert_fits"), days=days, run_id=run.id)
    shared = [name for name in days.column_names if name != "parameters"]
    for level, confidence in enumerate(confidences):
        figures = days.select(shared).rename_columns({f"{f}_{level}": f for f in RISK_FIGURES})
        run.warehouse.execute(
            sql_file(__file__, "insert_figures"),
            figures=figures,
            outcomes=outcomes,
            confidence=Decimal(str(confidence)),
            run_id=run.id,
        )
    if limits := limit_table(changed):
        run.warehouse.execute("INSERT INTO limit_history BY NAME FROM limits", limits=limits)
    run.count("forecasts", len(days))
    run.count("fallbacks", pc.sum(pc.equal(days["status"], "fallback")).as_py())
