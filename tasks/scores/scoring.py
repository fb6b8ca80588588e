"""The step that brings the scores up to date with the forecasts."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from tasks import inputs
from tasks.planner import Input, Stage, observe, plan, plan_whole, record, record_whole
from tasks.run import Run
from tasks.step import step
from warehouse.connection import Warehouse, sql_file

STOCKS_AT_ONCE = 64
"""Bounds the memory: seven models over five years are about a million rows."""


FORECASTS = Input(
    "forecasts",
    # Outcomes change only where their own stage has been recorded anew.
    """SELECT ticker AS subject, DATE '1900-01-01' AS date, hash(
        model, first_as_of, last_as_of, days, fingerprint, model IN (FROM internal.disabled_models)
    ) AS digest FROM internal.forecast_series
    UNION ALL SELECT subject, DATE '1900-01-01', hash(version, done_until)
    FROM internal.stage_progress WHERE stage = 'outcomes'""",
)
BACKTESTS = Stage("backtests", 1, (FORECASTS,))
LATEST = Stage("latest risk", 1, (FORECASTS, inputs.RETURNS, inputs.PRICES, inputs.BOARDS))


@step("Score forecasts")
def score_forecasts(run: Run) -> None:
    """Score again the stocks whose forecasts or outcomes changed, and renew `latest_risk`."""
    warehouse, terms = run.warehouse, run.settings.exchange.model_dump_json()
    with warehouse.transaction():
        warehouse.execute(
            "DELETE FROM internal.disabled_models; "
            "INSERT INTO internal.disabled_models SELECT unnest($names::VARCHAR[])",
            names=list(run.settings.models.disabled),
        )
        observe(warehouse, FORECASTS)
        if plan_whole(warehouse, LATEST, terms)[1] is None:
            return
        known = warehouse.frame(
            "SELECT subject FROM internal.input_digests WHERE input = $name", name=FORECASTS.name
        )
        stale = plan(warehouse, BACKTESTS, BACKTESTS.of(known["subject"])).drop_nulls("stale_from")
        if stale.height:
            _store_backtests(warehouse, stale["subject"].to_list())
            record(warehouse, BACKTESTS, stale.with_columns(done_until=date.max))
        _store_latest(run)
        record_whole(warehouse, LATEST, date.max, terms)
    run.count("stocks_scored", stale.height)


def _store_backtests(warehouse: Warehouse, tickers: list[str]) -> None:
    from tasks.scores.backtests import score_frame, score_periods

    disabled = warehouse.frame("FROM internal.disabled_models")["model"].to_list()
    one_day, ten_day = (
        pl.concat(score(rows, disabled) for rows in _batches(warehouse, query, tickers))
        for score, query in ((score_frame, "one_day_outcomes"), (score_periods, "ten_day_outcomes"))
    )
    warehouse.execute(
        sql_file(__file__, "store_scores"), one_day=one_day, ten_day=ten_day, tickers=tickers
    )


def _store_latest(run: Run) -> None:
    from tasks.forecasts.limits import halt_limits

    halts = halt_limits(run.warehouse, run.settings.exchange)
    run.warehouse.execute(sql_file(__file__, "store_latest"), halts=halts)
    run.warehouse.execute(sql_file(__file__, "store_states"))


def _batches(warehouse: Warehouse, query: str, tickers: list[str]) -> Iterator[pl.DataFrame]:
    for start in range(0, len(tickers), STOCKS_AT_ONCE):
        batch = tickers[start : start + STOCKS_AT_ONCE]
        yield warehouse.frame(
            sql_file(__file__, query), first=batch[0], last=batch[-1], tickers=batch
        )
