"""The step that brings the scores up to date with the forecasts."""

from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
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
HEADLINE_OUTCOMES = Input(
    "calibrated outcomes",
    """SELECT '' AS subject, realized_date AS date,
    hash(ticker, confidence, var, es, realized_return) AS digest
    FROM var_history WHERE model = 'calibrated' AND realized_date IS NOT NULL""",
)
STATES = Stage("states", 1, (HEADLINE_OUTCOMES, inputs.RETURNS, inputs.PRICES, inputs.BOARDS))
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
            _store_backtests(warehouse, known["subject"], stale["subject"])
            record(warehouse, BACKTESTS, stale.with_columns(done_until=date.max))
        _store_latest(run)
        _store_states(warehouse, terms)
        record_whole(warehouse, LATEST, date.max, terms)
    run.count("stocks_scored", stale.height)


def _store_backtests(warehouse: Warehouse, known: pl.Series, stale: pl.Series) -> None:
    from tasks.scores.backtests import score_frame, score_periods

    disabled = warehouse.frame("FROM internal.disabled_models")["model"].to_list()
    names = warehouse.frame(
        "SELECT hash(ticker, model) AS series, ticker, model FROM internal.forecast_series"
    )
    batches = list(_batches(known, stale))
    scores = {}
    # One batch is scored while the next is read.
    with ThreadPoolExecutor(1) as scorer:
        for horizon, score in (("one_day", score_frame), ("ten_day", score_periods)):
            query = sql_file(__file__, f"{horizon}_outcomes")
            scored: list[Future[pl.DataFrame]] = []
            for batch in batches:
                rows = warehouse.frame(query, first=batch[0], last=batch[-1])
                wait(scored)
                scored.append(scorer.submit(score, rows, disabled, names))
            scores[horizon] = pl.concat(each.result() for each in scored)
    warehouse.execute(
        sql_file(__file__, "store_scores"), scored=pl.concat(batches).to_frame(), **scores
    )


def _batches(known: pl.Series, stale: pl.Series) -> Iterator[pl.Series]:
    """Give the stale stocks in unbroken runs of the alphabet, which DuckDB reads quickest."""
    for (stocks,) in (
        part.get_columns() for part in known.sort().to_frame().iter_slices(STOCKS_AT_ONCE)
    ):
        if len(places := stocks.is_in(stale.implode()).arg_true()):
            yield stocks[places[0] : places[-1] + 1]


def _store_latest(run: Run) -> None:
    from tasks.forecasts.limits import halt_limits

    halts = halt_limits(run.warehouse, run.settings.exchange)
    run.warehouse.execute(sql_file(__file__, "store_latest"), halts=halts)


def _store_states(warehouse: Warehouse, terms: str) -> None:
    """Add the outcomes of new or changed days to the sums behind `state_backtests`."""
    observe(warehouse, HEADLINE_OUTCOMES)
    if since := plan_whole(warehouse, STATES, terms)[1]:
        warehouse.execute(sql_file(__file__, "store_states"), since=since)
        record_whole(warehouse, STATES, date.max, terms)
