"""Writes a chunk of stocks in one transaction, so that an interrupted run resumes after it."""

from collections.abc import Collection, Sequence
from datetime import date
from decimal import Decimal

import polars as pl
import pyarrow as pa
import pyarrow.compute as pc

from riskreports.formats import listed
from tasks.forecasts.arrow_rows import (
    RISK_FIGURES,
    Finished,
    forecast_table,
    limit_table,
    outcome_table,
    series_table,
)
from tasks.forecasts.plan import Planner
from tasks.forecasts.stages import OUTCOMES
from tasks.planner import plan, record
from tasks.run import Run
from warehouse.connection import sql_file


def store_forecasts(run: Run, planner: Planner, stocks: Sequence[Sequence[Finished]]) -> None:
    """Store the new forecasts and outcomes of these stocks, in place of the outdated ones."""
    changed = [
        series
        for stock in stocks
        for series in stock
        if series.plan.jobs or series.plan.outdated_from is not None
    ]
    warehouse, as_of = run.warehouse, run.as_of or date.max
    tickers = [stock[0].plan.ticker for stock in stocks]
    pending = (
        plan(warehouse, OUTCOMES, OUTCOMES.of(tickers))
        .with_columns(
            since=pl.min_horizontal(
                "stale_from", pl.when(pl.col("done_until") < as_of).then("done_until")
            )
        )
        .drop_nulls("since")
    )
    series = series_table(changed)
    outcomes = outcome_table(stocks, dict(pending.select("subject", "since").rows()), as_of)
    with warehouse.transaction():
        if series["outdated_from"].null_count < len(series):
            _supersede(run, series)
        if outcomes:
            earliest = pc.min(outcomes["as_of"]).as_py()
            warehouse.execute(
                sql_file(__file__, "fill_outcomes"),
                outcomes=outcomes,
                earliest=earliest,
                as_of=as_of,
            )
            if any(each.plan.jobs for each in changed):
                _insert(run, changed, outcomes)
        warehouse.execute(sql_file(__file__, "record_series"), series=series)
        record(warehouse, OUTCOMES, pending.with_columns(done_until=as_of))
        planner.record(warehouse, tickers)


def supersede_models(run: Run, except_for: Collection[str]) -> None:
    """Take out the forecasts of all other models, which nothing can check or make again."""
    gone = run.warehouse.frame(
        "SELECT ticker, model, first_as_of AS outdated_from, 0 AS days "
        "FROM internal.forecast_series WHERE NOT list_contains($able::VARCHAR[], model)",
        able=list(except_for),
    )
    if gone.height:
        with run.warehouse.transaction():
            run.warehouse.execute(sql_file(__file__, "supersede"), outdated=gone, run_id=run.id)
            run.warehouse.execute(sql_file(__file__, "record_series"), series=gone)
        run.note(
            f"The forecasts of {listed(sorted(set(gone['model'])))} moved to superseded_forecasts, "
            "because the model is no longer defined or lacks its factors."
        )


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
