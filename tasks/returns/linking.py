"""Chooses one source for each stock and day, and links each day to the one before.

A return is always a ratio of two prices from one series. Where the source changes, it is taken
from a series that has both days, so sources on different split bases never make one up.
"""

import polars as pl

from schemas.calendar import Calendar
from schemas.exchange import price_limits
from schemas.settings import Settings
from tasks.returns.moves import IS_TRADED, LONGEST_GAP, SPLIT_SIZED, missing_days

DAY = ("ticker", "date")
TOLERANCE = 0.005
"""Sources whose log returns differ by more than this disagree."""

IS_FIRM = IS_TRADED | pl.col("previous").is_not_null()
"""Without trades, only the exchange's own row says anything: a feed just repeats a close."""


def as_series(quotes: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Number each ticker's histories in `series`, best first, and sort by that and the date.

    Of two bases from one kind of source, the one that reaches further is the newer download.
    """
    key = ("ticker", "kind", "basis")
    ranks = {kind: rank for rank, kind in enumerate(settings.data.precedence)}
    numbers = (
        quotes.group_by(key)
        .agg(pl.max("date"))
        .with_columns(rank=pl.col("kind").replace_strict(ranks, return_dtype=pl.Int8))
        .sort("ticker", "rank", "date", "basis", descending=[False, False, True, True])
        .select(*key, series=pl.int_range(pl.len()))
    )
    return _sorted(quotes.join(numbers, key, maintain_order="left"), "series", "date")


def best_rows(usable: pl.DataFrame) -> pl.DataFrame:
    """The row in use for each ticker and day, in that order."""
    is_first = (pl.col("date") != pl.col("date").shift()) | (pl.col("stock").diff() != 0)
    return _sorted(usable, "stock", "date", ~IS_FIRM, "series").filter(is_first.fill_null(True))


def link(usable: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The best rows, with `start`, the price that the return starts from, and the `last_` row."""

    def last(name: str, among: pl.Expr) -> pl.Expr:
        return pl.when(among).then(name).shift().forward_fill().over("stock")

    days = best_rows(usable).with_columns(
        last_traded=last("date", IS_TRADED),
        **{f"last_{name}": last(name, IS_FIRM) for name in ("date", "close", "series")},
    )
    move = (pl.col("close") / pl.col("last_close")).log().abs()
    is_stray = (pl.col("series") != pl.col("last_series")) | (move > SPLIT_SIZED)
    days = days.filter(IS_FIRM | ~is_stray.fill_null(False))
    gaps = missing_days(days["last_date"], days["date"], Calendar.of(settings.exchange))
    days = days.with_columns(gap=gaps, start=pl.when(_spans_one_step()).then("reference"))
    seams = days.filter(IS_TRADED, pl.col("start").is_null(), pl.col("last_date").is_not_null())
    return days.update(_bridge(seams, usable, settings), ("stock", "date"))


def disagreements(days: pl.DataFrame, usable: pl.DataFrame) -> pl.DataFrame:
    """Outranked rows of another kind whose return, or else whose close, differs."""
    chosen = days.filter(IS_TRADED).select(
        "stock", "date", "last_traded", used_kind="kind", used_close="close",
        used_return=(pl.col("close") / pl.col("start")).log(), used_source="source_id",
    )  # fmt: skip
    rivals = usable.filter(
        IS_TRADED, pl.min("series").over("stock") < pl.max("series").over("stock")
    )
    other_return = (pl.col("close") / pl.col("reference")).log()
    level = (pl.col("close") / pl.col("used_close")).log().abs()
    differs = (
        pl.when(_spans_one_step())
        .then((other_return - pl.col("used_return")).abs() > TOLERANCE)
        .otherwise(level.is_between(TOLERANCE, SPLIT_SIZED) & _is_whole("close"))
    )
    return (
        rivals.join(chosen, ("stock", "date"))
        .filter(pl.col("kind") != pl.col("used_kind"), differs)
        .select(
            *DAY,
            close="used_close",
            log_return="used_return",
            source_id="used_source",
            other_close="close",
            other_log_return=pl.when(_spans_one_step()).then(other_return),
            other_source_id="source_id",
        )
    )


def first_on_or_after(events: pl.DataFrame, rows: pl.DataFrame, by: str = "stock") -> pl.DataFrame:
    """Each event with the first row of its date or a later one, whose date is `row_date`."""
    return events.sort("date").join_asof(
        rows.rename({"date": "row_date"}).sort("row_date"),
        left_on="date",
        right_on="row_date",
        by=by,
        strategy="forward",
        check_sortedness=False,
    )


def _sorted(rows: pl.DataFrame, *by: str | pl.Expr) -> pl.DataFrame:
    """Rows mostly come in order, and moving wide ones costs more than finding that out."""
    order = rows.select(pl.arg_sort_by(by)).to_series()
    return rows if order.is_sorted() else rows[order]


def _spans_one_step() -> pl.Expr:
    """The row's reference price is no older than the last trade in use."""
    is_recent = pl.col("since") >= pl.col("last_traded")
    return (pl.col("previous").is_not_null() | is_recent).fill_null(False)


def _is_whole(name: str) -> pl.Expr:
    """Prices as traded are whole rupiah, and adjusted ones seldom are."""
    return (pl.col(name) - pl.col(name).round()).abs() < 1e-6


def _bridge(seams: pl.DataFrame, usable: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """A `start` for days whose own series lacks the day before; null where there is none.

    Where no series has both days, the two closes are compared only if both look as traded and
    lie within one day's limit of each other.
    """
    key = ("stock", "date")
    borrowed = (
        usable.join(seams.select(*key, "last_traded"), key)
        .filter(IS_TRADED, _spans_one_step())
        .group_by(key)
        .agg(growth=(pl.col("close") / pl.col("reference")).sort_by("series").first())
    )
    highest = price_limits(seams["last_close"], seams["date"].to_numpy(), settings.exchange).highest
    is_comparable = (
        _is_whole("close")
        & _is_whole("last_close")
        & (pl.col("gap") <= LONGEST_GAP)
        & ((pl.col("close") - pl.col("last_close")).abs() <= pl.col("rise"))
    )
    start = pl.coalesce(
        pl.col("close") / pl.col("growth"), pl.when(is_comparable).then("last_close")
    )
    rise = highest - seams["last_close"].to_numpy()
    return seams.with_columns(rise=rise).join(borrowed, key, "left").select(*key, start=start)
