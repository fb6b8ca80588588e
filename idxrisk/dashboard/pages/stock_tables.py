"""The tables of one stock on one day."""

from dataclasses import replace
from datetime import date, timedelta

import polars as pl

from idxrisk.dashboard.pages.stock_verdicts import answer_tests
from riskreports import cells, verdicts
from riskreports.market_tables import (
    ES,
    FLAGS,
    LIGHT,
    MODEL_AND_LEVEL,
    MVAR,
    SIGMA,
    TEN_DAY_VAR,
    TRAPPED,
    VAR,
    VERDICT,
    hidden,
    risk_source,
)
from riskreports.model_tables import AT_LIMIT, QPS_CORRECT
from riskreports.model_tables import QPS as QPS_SCORE
from riskreports.portfolio_history_tables import OUTCOME
from riskreports.tables import Column, Table
from riskreports.view import DayView
from warehouse.connection import sql_file

_STOCK = "ticker = $subject AND confidence = $confidence"
_PASSED = cells.badges({True: ("good", "Passed"), False: ("bad", "Failed")}, bool)
_MODEL = Column("model", "Model")
_DAY = Column("as_of", "Forecast of", cells.DAY, "The close at which the forecast was made.")
_STATUS = (
    Column("status", "Status", meaning="ok, fallback or short_history."),
    Column("reason", "Reason", cells.PROSE, "What was done otherwise than the model specifies."),
)


def _last_forecast_day(view: DayView) -> date:
    day: date = view.rows(RISK)["as_of"][0]
    return day


def _risk(view: DayView) -> pl.DataFrame:
    risk = view.rows(FORECASTS).filter(model=view.model)
    day = risk["as_of"][0] if risk.height else None
    return risk.join(view.query(sql_file(__file__, "sql/stock_profile"), day=day), how="cross")


def _history(view: DayView) -> pl.DataFrame:
    """Give every forecast. The last is the one in force, which grows while the stock is halted."""
    in_force = view.rows(FORECASTS).select("model", "as_of", "var", "mvar", "es", "reason")
    history = view.query(sql_file(__file__, "sql/stock_history"))
    return history.update(in_force, on=["model", "as_of"])


def _scores(view: DayView) -> pl.DataFrame:
    wanted = f"WHERE {_STOCK} ORDER BY model"
    if not view.is_past:
        return view.query(f"FROM backtests {wanted}")
    # The outcome of the stock's last forecast was not yet known.
    before = _last_forecast_day(view) - timedelta(1)
    return view.query(f"FROM backtests_between(DATE '1900-01-01', $before) {wanted}", before=before)


def _shared_pinball(view: DayView) -> pl.DataFrame:
    """Score the models on the days that all of them have, since their records differ in length."""
    scored = view.rows(HISTORY).drop_nulls("realized_return")
    scored = scored.filter(pl.col("status") != "short_history")
    shared = scored.filter(pl.len().over("as_of") == pl.n_unique("model"))
    loss = (1 - float(view.confidence) - pl.col("breach")) * pl.sum_horizontal(
        "realized_return", "var"
    )
    return shared.group_by("model").agg(shared_pinball=loss.mean())


def _models(view: DayView) -> pl.DataFrame:
    forecasts = view.rows(FORECASTS).filter(as_of=_last_forecast_day(view))
    scores = view.rows(_SCORES)
    of_mvar = scores.filter(measure="mvar").select(
        "model", mvar_verdict="verdict", mvar_breaches="breaches", mvar_qps="qps"
    )
    is_judged = pl.col("verdict") != "unknown"
    return (
        forecasts.join(scores.filter(measure="var").drop("verdict"), on="model", how="left")
        .join(of_mvar, on="model", how="left")
        .join(_shared_pinball(view), on="model", how="left")
        .with_columns(holds=pl.when(is_judged).then(pl.col("verdict") == "holds"))
        .sort(pl.col("model") != view.model, "model")
    )


def _verdicts(view: DayView) -> pl.DataFrame:
    return answer_tests(view.rows(BACKTESTS).filter(model=view.model))


def _fits(view: DayView) -> pl.DataFrame:
    return view.query(
        "SELECT model, specification, loglikelihood, unnest(map_keys(parameters)) AS parameter, "
        "unnest(map_values(parameters)) AS estimate "
        "FROM model_fits WHERE ticker = $subject AND as_of = $day",
        day=_last_forecast_day(view),
    )


_FORECAST = (
    _DAY,
    Column("stale_days", "Days old", cells.COUNT, "Trading days since the stock last traded."),
    VAR,
    MVAR,
    ES,
    SIGMA,
    TEN_DAY_VAR,
    Column("ten_day_es", "Ten-day ES", cells.LOG_LOSS),
    VERDICT,
    LIGHT,
    FLAGS,
    *TRAPPED,
    *_STATUS,
)
FORECASTS = Table(
    "forecasts",
    "Each model's forecast in force",
    lambda view: view.query(f"FROM {risk_source(view)} WHERE {_STOCK}"),
    (_MODEL, *_FORECAST),
)
RISK = Table(
    "risk",
    "The day's risk",
    _risk,
    (
        Column("name", "Company"),
        Column("sector", "Sector"),
        Column("board", "Board"),
        Column("close_idr", "Close", cells.RUPIAH),
        Column("log_return", "Day's return", cells.LOG_RETURN),
        Column("largest_loss", "Daily limit", cells.LOG_LOSS, "The largest fall allowed next day."),
        *_FORECAST,
    ),
    chosen_by=MODEL_AND_LEVEL,
)
HISTORY = Table(
    "history",
    "Forecasts and outcomes",
    _history,
    (_MODEL, _DAY, SIGMA, VAR, MVAR, ES, *_STATUS, *OUTCOME),
    chosen_by=("confidence",),
)
_TALLY = (
    Column("observations", "Days scored", cells.COUNT),
    Column("breaches", "Breaches", cells.COUNT),
    Column("expected_breaches", "Expected", cells.TENTHS),
)
_PINBALL = Column("pinball", "Pinball loss", cells.BASIS_POINTS, "Lower is better.")
_SCORES = Table(
    "scores",
    "Backtests of VaR and MVaR",
    _scores,
    (
        Column("measure", "Measure"),
        _MODEL,
        VERDICT,
        *_TALLY,
        AT_LIMIT,
        QPS_SCORE,
        QPS_CORRECT,
        _PINBALL,
        Column("kupiec_p", "Kupiec's p-value", cells.P_VALUE),
        Column("independence_p", "The independence test's p-value", cells.P_VALUE),
        Column("conditional_coverage_p", "The conditional coverage test's p-value", cells.P_VALUE),
        Column("dynamic_quantile_p", "The dynamic quantile test's p-value", cells.P_VALUE),
        Column("duration_p", "The duration test's p-value", cells.P_VALUE),
        Column("es_ratio", "Mean loss / ES on breaches", cells.NUMBER),
        Column("es_p", "The ES test's p-value", cells.P_VALUE),
    ),
)
BACKTESTS = Table(
    "backtests",
    "Backtests of VaR",
    lambda view: view.rows(_SCORES).filter(measure="var"),
    _SCORES.columns[1:],
    chosen_by=("confidence",),
)
MODELS = Table(
    "models",
    "The models side by side",
    _models,
    (
        _MODEL,
        VERDICT,
        VAR,
        ES,
        TEN_DAY_VAR,
        *_TALLY,
        QPS_SCORE,
        replace(_PINBALL, name="shared_pinball", meaning="Over the days that all models have."),
        MVAR,
        replace(VERDICT, name="mvar_verdict", label="MVaR's backtest"),
        Column("mvar_qps", "MVaR's QPS", cells.QPS),
        replace(_STATUS[0], kind=verdicts.STATUS),
        *hidden(
            SIGMA,
            _PINBALL,
            AT_LIMIT,
            QPS_CORRECT,
            Column("mvar_breaches", "MVaR's breaches", cells.COUNT),
            Column("holds", "Holds", _PASSED, "Whether the verdict is holds. Null if unknown."),
            _STATUS[1],
        ),
    ),
    chosen_by=("confidence",),
)
VERDICTS = Table(
    "verdicts",
    "Has this VaR held?",
    _verdicts,
    (
        Column("question", "Question", cells.LABEL),
        Column("passed", "Verdict", _PASSED, "Null where there is too little to test."),
        Column("answer", "Why", cells.PROSE),
        Column("test", "Test", cells.NAME),
        Column("p_value", "p-value", cells.P_VALUE, "Below 0.05 fails."),
    ),
    "No outcome has been scored yet. Scoring starts once the stock has 250 returns.",
    chosen_by=MODEL_AND_LEVEL,
)
QPS = Table(
    "qps",
    "QPS over time",
    f"FROM qps_history WHERE {_STOCK} AND model = $model AND as_of <= $as_of "
    "ORDER BY measure DESC, as_of",
    (
        Column("measure", "Measure", meaning="var or mvar."),
        Column("as_of", "Day", cells.DAY),
        *_TALLY[:2],
        Column("qps", "QPS", cells.ESTIMATE, "Over the last 250 outcomes."),
        Column("qps_correct", "QPS of a correct model", cells.ESTIMATE),
    ),
    chosen_by=MODEL_AND_LEVEL,
)
FITS = Table(
    "fits",
    "The fitted equations",
    _fits,
    (
        _MODEL,
        Column("specification", "Specification"),
        Column("loglikelihood", "Log-likelihood", cells.NUMBER),
        Column("parameter", "Parameter"),
        Column("estimate", "Estimate", cells.ESTIMATE),
    ),
)
WARNINGS = Table(
    "warnings",
    "Data warnings",
    sql_file(__file__, "sql/stock_warnings"),
    (
        Column("date", "Day", cells.DAY),
        Column("kind", "What"),
        Column("message", "Detail", cells.PROSE),
    ),
    "No row of this stock is quarantined, adjusted or disputed.",
)
TABLES = (RISK, HISTORY, MODELS, BACKTESTS, VERDICTS, QPS, FITS, WARNINGS)
