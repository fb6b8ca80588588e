"""What is in doubt about the prices in use, in plain words."""

import polars as pl

from tasks.returns.linking import IS_FIRM
from tasks.returns.moves import SMALL_STEP, SPLIT_SIZED, log_size
from tasks.returns.reference_steps import LEAST_STEP

DOUBTS = pl.Schema(
    {
        "ticker": pl.String,
        "date": pl.Date,
        "kind": pl.String,
        "given": pl.Float64,
        "used": pl.Float64,
        "message": pl.String,
        "source_id": pl.Int32,
    }
)


def find_doubts(days: pl.DataFrame, actions: pl.DataFrame, refuted: pl.DataFrame) -> pl.DataFrame:
    days = days.filter(IS_FIRM)
    parts = [
        _worded(
            _unexplained_steps(days, actions),
            "step",
            "Prices step from {given:,.6g} to {used:,.6g}, and no return or corporate action "
            "explains it. Shares are unchanged. If the stock split, ingest a list of splits.",
        ),
        _worded(
            days.drop_nulls("given_close").with_columns(given="given_close", used="close"),
            "repaired",
            "The day's file was saved before the close. Its {given:,.6g} is replaced by the next "
            "day's reference price, {used:,.6g}.",
        ),
        _worded(
            refuted.filter(~pl.col("has_rights")),
            "split",
            "A list gives a split of 1 into {share_ratio:g}, but the exchange's prices show none. "
            "Shares are unchanged.",
        ),
        _worded(
            refuted.filter("has_rights"),
            "split",
            "A list gives a rights issue, but the exchange's prices show none. Holders get no "
            "rights. Check its ex-date.",
        ),
        _worded(
            actions.filter("is_estimate"),
            "split",
            "The exchange adjusted the price, but the close before it is missing or not final. "
            "The ratio of {share_ratio:.4g} is an estimate. Ingest that day's final file.",
        ),
        _worded(
            _applied_twice(days, actions),
            "split",
            "The source seems to have applied its split of 1 into {share_ratio:g} twice. Shares "
            "change once, and the earlier prices are read accordingly.",
        ),
    ]
    return pl.concat(parts).unique(("ticker", "date", "kind"), keep="first")


def _unexplained_steps(days: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    """Where a holding's value, as traded, would change by more than the day's return."""
    ratio, shares = pl.col("share_ratio"), pl.col("index_shares")
    size = log_size(pl.col("given") / pl.col("used") / ratio.fill_null(1))
    is_linked = (pl.col("gap") == 0) & pl.col("start").is_not_null()
    is_own_reference = pl.col("previous").is_not_null() & (pl.col("series").diff() == 0)
    may_hide_rights = (shares / shares.shift()).log().fill_nan(0) > size / 2
    least = (
        pl.when(ratio.is_not_null())
        .then(SPLIT_SIZED)
        .when(is_linked, is_own_reference)
        .then(LEAST_STEP)
        .when(is_linked | may_hide_rights)
        .then(SMALL_STEP)
        .otherwise(SPLIT_SIZED)
    )
    return (
        days.select(
            *("stock", "ticker", "date", "series", "gap", "start", "previous", "source_id"),
            *("index_shares", "spins_off"),
            given=(pl.col("close") * pl.col("split_factor")).shift(),
            used=pl.coalesce("start", "close") * pl.col("split_factor"),
        )
        .join(
            actions.select("stock", "date", "share_ratio"),
            ("stock", "date"),
            "left",
            maintain_order="left",
        )
        .filter(pl.col("stock").diff() == 0, size > least, ~pl.col("spins_off"))
    )


def _applied_twice(days: pl.DataFrame, actions: pl.DataFrame) -> pl.DataFrame:
    return (
        days.filter(pl.col("applied") != 0, pl.col("kind") != "exchange")
        .join(actions.select("stock", "date", "share_ratio"), ("stock", "date"))
        .filter((pl.col("applied") / pl.col("share_ratio").log()).round(1) == 2)
    )


def _worded(rows: pl.DataFrame, kind: str, message: str) -> pl.DataFrame:
    doubts = [
        row | {"kind": kind, "message": message.format(**row)} for row in rows.iter_rows(named=True)
    ]
    return pl.from_dicts(doubts, DOUBTS)
