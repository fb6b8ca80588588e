"""Judges each day of the exchange's rows as a whole, by how its reference prices fit the closes.

A fault of a day's file shows in many stocks at once, and a corporate action in one.
"""

from datetime import date, timedelta
from enum import StrEnum

import polars as pl

from schemas.calendar import Calendar
from schemas.exchange import price_limits
from schemas.settings import Settings
from tasks.returns.moves import ROUNDING_STEP, SMALL_STEP, SPLIT_SIZED, log_size, missing_days
from warehouse.connection import Warehouse, sql_file

LOOK_BACK = timedelta(days=30)

MANY_STOCKS, MANY_SHARE = 3, 0.05
"""So many contradictions, and this share of the stocks, are a fault of the file. The whole
exchange has had at most four corporate actions on a day."""

WITNESSES = 4
"""So many stocks must agree with the day before to vouch for its file."""


class Verdict(StrEnum):
    SOUND = "sound"
    """Nearly all reference prices are the closes of `last_date`."""
    UNSURE = "unsure"
    """There are too few stocks to tell, or days are missing."""
    CONTRADICTS = "contradicts"
    """Many are not, so the file of `last_date` was saved before the close."""
    SHIFTED = "shifted"
    """Most of this day's rows are nonsense."""


def update_market_days(warehouse: Warehouse, settings: Settings, since: date) -> None:
    """Judge the days from `since` on, and store the verdicts."""
    read_from = max(since, date.min + LOOK_BACK) - LOOK_BACK
    rows = warehouse.frame(
        "SELECT ticker, date, previous, close, volume FROM internal.quotes "
        "WHERE kind = 'exchange' AND date >= $since ORDER BY ticker, date",
        since=read_from,
    )
    rejected = warehouse.frame(sql_file(__file__, "rejected_by_day"), since=since)
    verdicts = judge_days(rows, rejected, Calendar.of(settings.exchange))
    warehouse.execute(
        "DELETE FROM internal.market_days WHERE date >= $since; "
        "INSERT INTO internal.market_days BY NAME FROM verdicts ORDER BY date",
        verdicts=verdicts.filter(pl.col("date") >= since),
        since=since,
    )


def judge_days(rows: pl.DataFrame, rejected: pl.DataFrame, calendar: Calendar) -> pl.DataFrame:
    """The `last_date` and `verdict` of each `date`. `rejected` counts rows that broke a rule."""

    def earlier(name: str, days: int = 1) -> pl.Expr:
        is_recent = pl.col("date") - pl.col("date").shift(days) <= LOOK_BACK
        is_own = pl.col("ticker") == pl.col("ticker").shift(days)
        return pl.when(is_own & is_recent).then(pl.col(name).shift(days))

    def is_far(days: int) -> pl.Expr:
        return log_size(previous / earlier("close", days)) > SPLIT_SIZED

    previous, close, count = pl.col("previous"), pl.col("close"), pl.col("contradictions")
    step = log_size(previous / earlier("close"))
    is_split = (step.exp() / step.exp().round() - 1).abs() < 0.01
    # The day after a shifted one is far from that day too, but not from those before it.
    is_stray = is_far(1) & is_far(2) & is_far(3).fill_null(True) & ~is_split
    pairs = (
        rows.select(
            "date",
            last_date=earlier("date"),
            is_compared=(step <= SPLIT_SIZED) & ~_is_beside_copy(),
            differs=step > ROUNDING_STEP,
            is_nonsense=is_stray | (log_size(close / previous) > SPLIT_SIZED),
        )
        .group_by("date", "last_date")
        .agg(
            rows=pl.len(),
            nonsense=pl.sum("is_nonsense"),
            compared=pl.sum("is_compared"),
            contradictions=(pl.col("is_compared") & pl.col("differs")).sum(),
        )
    )
    days = (
        pairs.sort("compared", "last_date")
        .group_by("date")
        .agg(pl.sum("rows", "nonsense"), pl.last("last_date", "compared", "contradictions"))
        .join(rejected, "date", "full", coalesce=True)
        .with_columns(pl.col("rows", "nonsense").fill_null(0) + pl.col("rejected").fill_null(0))
    )
    is_next_day = pl.Series(missing_days(days["last_date"], days["date"], calendar) == 0)
    is_many = count >= MANY_SHARE * pl.col("compared")
    verdict = (
        pl.when(pl.col("nonsense") >= MANY_STOCKS, pl.col("nonsense") > pl.col("rows") / 2)
        .then(pl.lit(Verdict.SHIFTED.value))
        .when(count >= MANY_STOCKS, is_many, is_next_day)
        .then(pl.lit(Verdict.CONTRADICTS.value))
        .when(pl.col("compared") - count >= WITNESSES, (count <= 1) | ~is_many)
        .then(pl.lit(Verdict.SOUND.value))
        .otherwise(pl.lit(Verdict.UNSURE.value))
    )
    return days.select("date", "last_date", verdict=verdict)


def mend_days(quotes: pl.DataFrame, days: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Hold back shifted days, and repair the closes of days that were saved early.

    Adds `given_close` to repaired rows, and each day's `verdict` and the day `compared_with`.
    """
    days = days.select("date", "verdict", compared_with="last_date", kind=pl.lit("exchange"))
    is_held = (pl.col("verdict") == Verdict.SHIFTED.value) & ~pl.col("released")
    cause = "most rows of this day are nonsense, as when a file's columns are shifted"
    quotes = quotes.join(days, ("kind", "date"), "left", maintain_order="left").with_columns(
        rule=pl.when(is_held).then(pl.lit("shifted_day")),
        cause=pl.when(is_held).then(pl.lit(cause)),
    )
    final = pl.col("final")
    return (
        quotes.with_columns(final=_final_closes(quotes, settings))
        .with_columns(
            given_close=pl.when(final.is_not_null()).then("close"),
            close=pl.coalesce(final, "close"),
            high=pl.when(final > pl.col("high")).then(final).otherwise("high"),
            low=pl.when(final < pl.col("low")).then(final).otherwise("low"),
        )
        .drop("final")
    )


def _is_beside_copy() -> pl.Expr:
    """This row or the last is a copy of the one before it. That is no day saved early."""
    previous, close = pl.col("previous"), pl.col("close")
    repeats = (it.eq_missing(it.shift()) for it in (previous, close, pl.col("volume")))
    is_copy = pl.all_horizontal(*repeats, close != previous)
    return (is_copy | is_copy.shift()).fill_null(False)


def _final_closes(quotes: pl.DataFrame, settings: Settings) -> pl.Series:
    """The next day's reference price, where that is the close which an early file lacks."""
    close, final, shares = pl.col("close"), pl.col("final"), pl.col("index_shares")
    fall = (close / final).log()
    is_contradicted = (
        (pl.col("verdict") == Verdict.CONTRADICTS.value)
        & (pl.col("series").diff() == 0)
        & (pl.col("compared_with") == pl.col("date").shift())
    )
    early = (
        quotes.with_row_index("index")
        .with_columns(
            final=pl.when(is_contradicted.shift(-1)).then(pl.col("previous").shift(-1)),
            is_copy=_is_beside_copy().shift(-1),
            new_shares=(shares.shift(-1) / shares).log().fill_nan(None),
        )
        .filter(
            fall.abs() > ROUNDING_STEP,
            ~pl.col("is_copy"),
            # A rights issue on the next day lowers the reference price too.
            ((fall < SMALL_STEP) | (pl.col("new_shares") < fall / 2)).fill_null(True),
        )
    )
    limits = price_limits(early["previous"], early["date"].to_numpy(), settings.exchange, None)
    is_possible = final.is_between(pl.Series(limits.lowest), pl.Series(limits.highest))
    early = early.filter(is_possible | (fall.abs() < SMALL_STEP))
    closes = pl.repeat(None, quotes.height, dtype=pl.Float64, eager=True)
    return closes.scatter(early["index"], early["final"])
