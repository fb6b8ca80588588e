"""Each day's checks of every portfolio, with the history of each breach."""

from collections.abc import Iterator, Mapping

import numpy as np
import polars as pl
import polars.selectors as cs

from tasks.portfolios.mandates.breach_alerts import limit_alerts
from tasks.portfolios.mandates.checks import check
from tasks.portfolios.mandates.holdings import BETA, Holdings, with_drawdowns
from tasks.portfolios.panel import Panel
from tasks.portfolios.positions import Valuations
from tasks.portfolios.risk.engine import risk_engine
from tasks.portfolios.roster import Member, by_settings
from tasks.portfolios.store import DIGITS, store
from tasks.run import Run
from warehouse.alerts import Alert

TABLE = "portfolio_limit_checks"
_DAY, _CHECK = ["portfolio", "row"], ["portfolio", "rule", "subject"]


def store_limit_checks(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> list[Alert]:
    limited = {name: member for name, member in members.items() if member.settings.limits.are_set}
    checks = pl.DataFrame()
    if frames := list(_checks(run, panel, valuations, limited)):
        checks = pl.concat(frames).with_columns(cs.float().round(DIGITS))
        checks = _with_history(checks, _of_the_day_before(panel, TABLE, checks))
    store(run, valuations.spans, TABLE, checks)
    return limit_alerts(valuations.newsworthy(checks), members) if frames else []


def _checks(
    run: Run, panel: Panel, valuations: Valuations, members: Mapping[str, Member]
) -> Iterator[pl.DataFrame]:
    days = valuations.days.filter(pl.col("portfolio").is_in(list(members)))
    if days.is_empty():
        return
    engine, positions = risk_engine(panel, run.settings), _positions(panel, valuations, days)
    days = days.with_columns(before_idr=pl.col("value_idr") + pl.col("fees_idr"))
    for portfolio, names in by_settings(members):
        own = pl.col("portfolio").is_in(names)
        by_day = positions.filter(own).partition_by("row", as_dict=True)
        all_days = with_drawdowns(panel, portfolio, days.filter(own)).sort("row", "portfolio")
        for (day,), books in all_days.group_by("row", maintain_order=True):
            rows = by_day.get((day,), positions.clear())
            holdings = Holdings(engine, day, members, books, rows)
            yield check(holdings).with_columns(row=pl.lit(day, pl.Int64), as_of=panel.days[day])


def _positions(panel: Panel, valuations: Valuations, days: pl.DataFrame) -> pl.DataFrame:
    """What was held on those days, with what would have been held without the day's trades.

    A managed portfolio that holds only cash is judged by its orders, as its VaR is.
    """
    kept = [*_DAY, "ticker", "kind", "value_idr", "risk_ticker", "risk_idr"]
    held = valuations.positions.join(days, _DAY, "semi")
    before = pl.concat(
        [_of_the_day_before(panel, "portfolio_positions", days).select(kept), held.select(kept)],
        how="vertical_relaxed",
    ).with_columns(pl.col("row") + 1)
    gone = before.join(days, _DAY, "semi").join(held, [*_DAY, "ticker"], "anti")
    at = (
        gone["row"].to_numpy(),
        np.where(gone["kind"] == "stock", panel.columns_of(gone["ticker"]), -1),
    )
    growth = (
        panel.cells("price", *at)
        * panel.cells("share_ratio", *at)
        / panel.cells("price", at[0] - 1, at[1])
    )
    value = pl.col("value_idr")
    parts = [
        held.with_columns(
            beta=BETA, before_idr=value * (1 - pl.col("traded_shares") / pl.col("shares"))
        ),
        gone.with_columns(
            beta=BETA, before_idr=value * pl.Series(np.nan_to_num(growth, nan=1.0)), value_idr=0
        ),
        valuations.ordered.join(days, _DAY, "semi").with_columns(
            kind=pl.lit("stock"), risk_ticker="ticker", beta=1.0, before_idr=value
        ),
    ]
    columns = [*_DAY, "ticker", "kind", "value_idr", "before_idr", "risk_ticker", "beta"]
    return pl.concat([part.select(columns) for part in parts], how="vertical_relaxed").sort(
        *_DAY, "ticker"
    )


def _of_the_day_before(panel: Panel, table: str, days: pl.DataFrame) -> pl.DataFrame:
    """A table's rows of the day before each portfolio's first in `days`, with their `row`."""
    wanted = days.group_by("portfolio").agg(pl.min("row") - 1).filter(pl.col("row") >= 0)
    wanted = wanted.with_columns(as_of=pl.Series(panel.dates).gather(wanted["row"]))
    return panel.warehouse.frame(
        f"FROM {table} JOIN wanted USING (portfolio, as_of) WHERE as_of >= $first",
        wanted=wanted,
        first=wanted["as_of"].min() or panel.days[-1],
    )


def _with_history(checks: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """Adds `since` and `cause`. Once a trade has made a breach worse, its cause stays trading."""
    both = pl.concat([stored, checks], how="diagonal_relaxed")
    bounds = both.select("portfolio", "rule", "bound", pl.col("row") + 1, was_checked=True).unique()
    has_past = both.select("portfolio", pl.col("row") + 1, has_past=True).unique()
    starts = pl.struct(_CHECK).rle_id().diff().fill_null(1).cast(pl.Boolean) | (
        pl.col("row").diff() != 1
    )
    own_cause = (
        pl.when(pl.col("by_trade") & pl.col("has_past"))
        .then(pl.lit("trading"))
        .when("was_checked")
        .then(pl.lit("prices"))
        .otherwise(pl.lit("start"))
    )
    breaches = (
        both.filter("exceeded")
        .join(bounds, [*_DAY, "rule", "bound"], "left")
        .join(has_past, _DAY, "left")
        .sort(*_CHECK, "row")
        .with_columns(starts=starts, cause=pl.coalesce("cause", own_cause))
        .select(
            *_CHECK,
            "row",
            since=pl.when("starts").then(pl.coalesce("since", "as_of")).forward_fill(),
            cause=pl.when(pl.col("starts") | (pl.col("cause") == "trading"))
            .then("cause")
            .forward_fill(),
        )
    )
    return checks.join(breaches, [*_CHECK, "row"], "left", maintain_order="left")
