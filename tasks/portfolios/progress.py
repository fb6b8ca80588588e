"""Which days each portfolio needs: those that it lacks, and those whose data has changed."""

from collections.abc import Mapping
from datetime import date

import numpy as np
import polars as pl

from riskmath.fingerprints import text_fingerprint
from riskmath.models.calibrated import Calibrated
from riskmath.models.revisions import identity
from schemas.settings import Settings
from schemas.settings.portfolios import Portfolio
from schemas.settings.rebalancing import Rebalancing
from tasks.portfolios import risk
from tasks.portfolios.panel import Panel
from tasks.portfolios.roster import Member, by_settings
from warehouse.connection import Warehouse, sql_file

REVISION = 1
"""Raise it with any change to how books are valued, so that stored days are valued again."""

BATCH_DAYS = 200_000
"""The most days, of all portfolios together, that are worked on at once."""

_NOT_IN_HISTORY = {*Rebalancing.model_fields, "holdings", "limits"}


def mark_market_changes(warehouse: Warehouse) -> None:
    """Any stock can bear on any portfolio's risk, so a changed day is marked for them all."""
    digests = warehouse.frame(sql_file(__file__, "market_digests"))
    changed = warehouse.scalar(
        "SELECT min(date) FROM digests FULL JOIN internal.market_digests AS seen USING (date) "
        "WHERE digests.digest IS DISTINCT FROM seen.digest",
        digests=digests,
    )
    if changed:
        with warehouse.transaction():
            warehouse.execute(
                "UPDATE internal.portfolio_progress SET changed_from = least(changed_from, $day); "
                "DELETE FROM internal.market_digests WHERE date >= $day; "
                "INSERT INTO internal.market_digests FROM digests WHERE date >= $day",
                digests=digests,
                day=changed,
            )


def mark_changes(warehouse: Warehouse, changes: pl.DataFrame) -> None:
    """Each `portfolio` of `changes` is to be valued again from its `as_of`."""
    warehouse.execute(
        "UPDATE internal.portfolio_progress AS progress "
        "SET changed_from = least(changed_from, as_of) "
        "FROM (SELECT portfolio, min(as_of) AS as_of FROM changes GROUP BY ALL) AS earliest "
        "WHERE progress.portfolio = earliest.portfolio",
        changes=changes,
    )


def plan_work(panel: Panel, settings: Settings, members: Mapping[str, Member]) -> pl.DataFrame:
    """A row for each portfolio. `first` is the first of the panel's rows to work on: at most the
    last, and 0 where nothing stored holds.

    `started_on` and `done_until` are the ends of the stored ledger, and null for a portfolio that
    is new or has changed its kind. `is_changed` tells whether its settings, or the data of a stored
    day, have changed. An upgrade is no such change.
    """
    groups = by_settings(members)
    wanted = pl.DataFrame(
        [(names, *_digests(settings, portfolio)) for portfolio, names in groups],
        schema={"portfolio": pl.List(pl.String), "history": pl.UInt64, "settings": pl.UInt64},
        orient="row",
    ).explode("portfolio")
    kinds = {"portfolio": list(members), "kind": [member.kind for member in members.values()]}
    plan = panel.warehouse.frame(
        sql_file(__file__, "plan_work"),
        wanted=wanted.join(pl.DataFrame(kinds, dict.fromkeys(kinds, pl.String)), "portfolio"),
    )
    missing = np.searchsorted(panel.dates, plan["done_until"].fill_null(date.min), side="right")
    changed = np.searchsorted(panel.dates, plan["redo_from"].fill_null(date.max), side="right") - 1
    return plan.with_columns(first=np.clip(np.minimum(missing, changed), 0, len(panel.days) - 1))


def batches(panel: Panel, plan: pl.DataFrame) -> list[pl.DataFrame]:
    """The plan in parts that fit in memory, however many accounts need their whole history."""
    entered = panel.warehouse.frame(
        "SELECT portfolio, min(as_of) AS as_of FROM internal.book_entries "
        "SEMI JOIN anew USING (portfolio) GROUP BY ALL",
        anew=plan.filter(first=0).select("portfolio"),
    )
    opens = plan.join(entered, "portfolio", how="left", maintain_order="left")["as_of"]
    first = np.maximum(plan["first"].to_numpy(), panel.rows_of(opens.fill_null(date.min)))
    batch = np.cumsum(len(panel.days) - first) // BATCH_DAYS
    return plan.with_columns(batch=batch).partition_by("batch", include_key=False)


def spans_of(panel: Panel, plan: pl.DataFrame) -> pl.DataFrame:
    """The plan with `since` and `news`, as in `Valuations.spans`."""
    day_after = pl.concat([pl.Series([date.min]), pl.Series(panel.dates + 1)])
    return plan.with_columns(
        since=day_after.gather(plan["first"]),
        news=pl.min_horizontal(pl.col("done_until") + pl.duration(days=1), pl.lit(panel.days[-1])),
    )


def record_progress(warehouse: Warehouse, spans: pl.DataFrame, days: pl.DataFrame) -> None:
    """`days` are the ledger's new rows."""
    ends = days.group_by("portfolio").agg(opening=pl.min("as_of"), closing=pl.max("as_of"))
    warehouse.execute(sql_file(__file__, "record_progress"), done=spans.join(ends, "portfolio"))


def _digests(settings: Settings, portfolio: Portfolio) -> tuple[int, int]:
    history = (
        REVISION,
        risk.REVISION,
        identity(Calibrated()),
        portfolio.model_dump_json(exclude=_NOT_IN_HISTORY),
        settings.forecasts.model_dump_json(include={"confidences", "window", "returns"}),
        settings.exchange.model_dump_json(),
    )
    return int(text_fingerprint(repr(history))), int(text_fingerprint(portfolio.model_dump_json()))
