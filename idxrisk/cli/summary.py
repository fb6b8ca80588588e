"""What `run`, `backfill` and `demo` print when they end."""

from datetime import date

import polars as pl

from idxrisk.cli.console import results, show
from idxrisk.cli.portfolio_summary import print_portfolio_risk
from riskreports import formats
from riskreports.market_tables import ES, FLAGS, MVAR, SIGMA, TEN_DAY_VAR, TICKER, VAR, VERDICT
from riskreports.model_tables import MODEL_SCORES
from riskreports.tables import Table
from schemas.home import Home
from schemas.settings import load_settings
from warehouse.connection import Warehouse
from warehouse.reader import open_snapshot

HEADLINE = "calibrated"
RISKIEST = 10
SIMULATED = "SIMULATED DATA: these stocks and figures are made up."

_RISK = Table(
    "risk", "Risk", "FROM latest_risk", (TICKER, VAR, MVAR, ES, TEN_DAY_VAR, SIGMA, VERDICT, FLAGS)
)
_SCORES = MODEL_SCORES.showing(
    "model", "confidence", "verdict", "pass_kupiec", "breach_rate", "qps", "qps_correct", "stocks"
)


def print_summary(home: Home, run_id: str, as_of: date | None) -> bool:
    """Gives whether there were any forecasts to show."""
    if load_settings(home).simulated:
        results.print(SIMULATED, style="bold yellow")
    with open_snapshot(home) as warehouse:
        _print_work(warehouse, run_id)
        risk = _risk(warehouse, as_of)
        if risk.is_empty():
            by = f" by {as_of}" if as_of else ""
            results.print(f"There are no forecasts, because no stock has a return{by}.")
            return False
        _print_riskiest(risk)
        _print_models(warehouse)
        print_portfolio_risk(warehouse, load_settings(home), as_of)
        alerts = warehouse.scalar("SELECT count(*) FROM alerts WHERE closed_on IS NULL")
    results.print(
        f"\n{formats.plural(alerts, 'open alert')}; `idxrisk status` lists them."
        if alerts
        else "\nNo open alerts."
    )
    return True


def _print_work(warehouse: Warehouse, run_id: str) -> None:
    run = warehouse.frame(
        "SELECT notes, epoch(ended_at - started_at) AS seconds, "
        "counts['forecasts'] AS forecasts, counts['fallbacks'] AS fallbacks "
        "FROM runs WHERE run_id = $run_id",
        run_id=run_id,
    ).row(0, named=True)
    for note in run["notes"]:
        results.print(note, soft_wrap=True)
    made = formats.plural(run["forecasts"] or 0, "new forecast")
    fallbacks = f", {run['fallbacks']:,} of them by a fallback," if run["fallbacks"] else ""
    results.print(f"Made {made}{fallbacks} in {formats.duration(run['seconds'])}.")


def _risk(warehouse: Warehouse, as_of: date | None) -> pl.DataFrame:
    """Of the headline model, or of another where that one has not been run."""
    model = warehouse.scalar(
        "SELECT model FROM latest_risk ORDER BY model <> $headline, model LIMIT 1",
        headline=HEADLINE,
    )
    if as_of is None:
        return warehouse.frame("FROM latest_risk WHERE model = $model", model=model)
    return warehouse.frame("FROM risk_on($day) WHERE model = $model", day=as_of, model=model)


def _print_riskiest(risk: pl.DataFrame) -> None:
    day, level = risk.select(pl.max("as_of", "confidence")).row(0)
    today = risk.filter(as_of=day, confidence=level).sort(
        "var", "ten_day_var", "ticker", descending=[True, True, False]
    )
    selection = f"the {RISKIEST} highest of " if today.height > RISKIEST else ""
    title = (
        f"Next day's {formats.level(level)} risk at the close of {formats.day(day)} "
        f"({risk['model'][0]}): {selection}{formats.plural(today.height, 'stock')}"
    )
    show(_RISK, today.head(RISKIEST), title)
    if idle := risk["ticker"].n_unique() - today.height:
        results.print(f"Did not trade that day: {formats.plural(idle, 'more stock')}.")


def _print_models(warehouse: Warehouse) -> None:
    scores = warehouse.frame(str(_SCORES.source)).filter(liquidity="all", measure="var")
    if scores.height:
        scores = scores.with_columns(pl.col("confidence").cast(pl.Float64))
        show(_SCORES, scores.sort(pl.col("model") != HEADLINE, "model", "confidence"))
    if scores["at_limit"].sum():
        results.print(
            f"A {HEADLINE} VaR at the exchange's limit cannot be breached. Such days are left out."
        )
