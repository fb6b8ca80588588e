"""Splits, rights and bonus issues, from the three kinds of evidence.

Those are a list of events, a source's own split column, and the exchange's reference prices. Where
the exchange's rows cover a day, they decide whether anything happened on it.
"""

from dataclasses import dataclass
from datetime import timedelta

import polars as pl

from schemas.settings import Settings
from tasks.returns.linking import first_on_or_after
from tasks.returns.moves import log_size
from tasks.returns.reference_steps import exchange_days, reference_steps

NEARBY = timedelta(days=6)
"""Sources that date an event so close together mean the same event."""

SAME_RATIO = 1 / 3
"""A stated ratio explains a step if their logs differ by less than this share of its own."""

_ACTION = ("stock", "date", "share_ratio", "is_split", "is_estimate", "source_id")
_STATED = ("is_listed", "stated_date", "stated_ratio")
_OF_STEP = (
    *("last_close", "reference", "tick", "is_seen"),
    *("index_ratio", "listed_ratio", "last_index_shares"),
)


@dataclass(frozen=True)
class ShareChanges:
    actions: pl.DataFrame
    """`stock`, `date`, `share_ratio`, `is_split`, `is_estimate` and `source_id`, beside what
    was stated and what the exchange showed on the day, from which the terms follow."""
    refuted: pl.DataFrame
    """Listed splits of which the exchange's prices show no sign."""


def without_nearby(events: pl.DataFrame, better: pl.DataFrame, by: str) -> pl.DataFrame:
    """The events that `better` does not have too, on the same or a nearby day."""
    repeated = events.join(better.select(by, other_date="date"), by).filter(
        (pl.col("date") - pl.col("other_date")).abs() <= NEARBY
    )
    return events.join(repeated, (by, "date"), "anti")


def without_repeats(listed: pl.DataFrame) -> pl.DataFrame:
    """Of listed splits with one ratio on nearby days, the one that was ingested last."""
    return _one_of_each(listed, "stock", pl.col("source_id"))


def one_a_day(listed: pl.DataFrame) -> pl.DataFrame:
    """Joins the listed actions of each stock and day, since prices take one step for them all."""
    return listed.group_by("stock", "date", maintain_order=True).agg(
        pl.col("share_ratio").product(),
        pl.max("source_id"),
        pl.sum("slack"),
        has_rights=(pl.col("kind") == "rights").any(),
    )


def with_stated_splits(quotes: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """Give each series each split once in `split`. `own_split` has those that it gave itself.

    Yahoo lists some splits on two days. The day with a step in prices is kept, else the first.
    """
    split = pl.col("split")
    shows_step = log_size(pl.col("close") / pl.col("close").shift()) > log_size(split) / 2
    own = quotes.select("series", "date", share_ratio=split, shows_step=shows_step.fill_null(False))
    own = _one_of_each(own.drop_nulls("share_ratio"), "series", pl.col("shows_step"))
    quotes = quotes.join(
        own.select("series", "date", own_split="share_ratio"),
        ("series", "date"),
        "left",
        maintain_order="left",
    ).with_columns(split="own_split")
    if listed.is_empty():
        return quotes
    rows = quotes.select("stock", "series", "date", "split")
    wanted = listed.filter(pl.col("share_ratio") != 1).join(
        rows.select("stock", "series").unique(), "stock"
    )
    lacking = without_nearby(wanted, rows.drop_nulls("split"), "series")
    splits = (
        first_on_or_after(lacking, rows.select("series", "date"), "series")
        .group_by("series", date="row_date")
        .agg(split=pl.col("share_ratio").product())
    )
    return quotes.update(splits, ("series", "date"))


def share_changes(screened: pl.DataFrame, listed: pl.DataFrame, settings: Settings) -> ShareChanges:
    """Returns the actions that the evidence bears out. A step at a spin-off is none of them."""
    days = exchange_days(screened, settings)
    steps = reference_steps(days, settings.exchange)
    stated = _stated_splits(screened, listed)
    pairs = _explained_steps(steps, stated)
    explained = pairs.select(
        "stock",
        "source_id",
        *_STATED,
        *_OF_STEP,
        date=pl.when(pl.col("stated_date").is_between("last_date", "date", "right"))
        .then("stated_date")
        .otherwise("date"),
        share_ratio=pl.when(pl.col("has_rights") & pl.col("is_seen"))
        .then("step")
        .when(pl.col("is_listed") | pl.col("is_estimate"))
        .then("stated_ratio")
        .otherwise(pl.coalesce("share_ratio", "stated_ratio")),
        is_split=~pl.col("has_rights")
        & (pl.col("is_listed") | pl.col("is_split") | pl.col("share_ratio").is_null()),
        is_estimate=False,
    )
    borne_out = steps.join(pairs, ("stock", "date"), "anti").drop_nulls("share_ratio")
    borne_out = borne_out.join(screened.filter("spins_off"), ("stock", "date"), "anti")
    decided = pl.concat(
        rows.select("stock", "date", "last_date") for rows in (days.filter(gap=0), borne_out)
    )
    unmatched = first_on_or_after(
        stated.join(pairs.select("stock", date="stated_date"), ("stock", "date"), "anti"),
        decided.unique(),
    ).with_columns(is_decided=(pl.col("last_date") < pl.col("date")).fill_null(False))
    # The exchange does not adjust its price for an issue that is worth too little.
    is_refuted = pl.col("is_decided") & (log_size(pl.col("share_ratio")) >= pl.col("slack"))
    accepted = unmatched.filter(~is_refuted).with_columns(
        stated_date="date",
        stated_ratio="share_ratio",
        share_ratio=pl.when("is_decided").then(1.0).otherwise("share_ratio"),
        is_split=~pl.col("has_rights"),
        is_estimate=False,
    )
    actions = pl.concat([explained, borne_out, accepted], how="diagonal")
    return ShareChanges(
        actions=actions.select(*_ACTION, *_STATED, *_OF_STEP),
        refuted=unmatched.filter(is_refuted, "is_listed"),
    )


def _one_of_each(splits: pl.DataFrame, by: str, merit: pl.Expr) -> pl.DataFrame:
    is_repeat = (pl.col(by).diff() == 0) & (pl.col("share_ratio").diff() == 0)
    is_repeat &= pl.col("date").diff() <= NEARBY
    return (
        splits.sort(by, "date")
        .with_columns(event=(~is_repeat.fill_null(False)).cum_sum())
        .filter(
            pl.int_range(pl.len()).over("event") == merit.cast(pl.Int64).arg_max().over("event")
        )
        .drop("event")
    )


def _stated_splits(screened: pl.DataFrame, listed: pl.DataFrame) -> pl.DataFrame:
    """Each split once: from a list, else from the best series whose split column has it."""
    columns = screened.filter(pl.col("own_split") != 1).select(
        "stock", "series", "date", "source_id", share_ratio="own_split"
    )
    stated = listed.select(
        "stock", "date", "source_id", "share_ratio", "slack", "has_rights", is_listed=True
    )
    ranked = columns.with_columns(pl.col("series").rank("dense").over("stock")).sort("series")
    for rows in ranked.partition_by("series", include_key=False):
        news = without_nearby(rows, stated, "stock")
        stated = stated.vstack(news.with_columns(slack=0.0, has_rights=False, is_listed=False))
    return stated


def _explained_steps(steps: pl.DataFrame, stated: pl.DataFrame) -> pl.DataFrame:
    """Each step with the stated split that explains it. That may lie anywhere in a halt."""
    day, ratio = pl.col("stated_date"), pl.col("stated_ratio")
    distance = log_size(pl.col("step") / ratio)
    since = pl.coalesce("last_traded", "last_date")
    return (
        steps.join(
            stated.select(
                "stock",
                "is_listed",
                "slack",
                "has_rights",
                stated_date="date",
                stated_ratio="share_ratio",
            ),
            "stock",
        )
        .filter(
            day.is_between(since - NEARBY, pl.col("date") + NEARBY),
            (distance < pl.max_horizontal(SAME_RATIO * log_size(ratio), "slack"))
            | (pl.col("has_rights") & (day == pl.col("date")) & (pl.col("step") > 1)),
        )
        .sort(distance, "date", day)
        .unique(("stock", "stated_date"), keep="first", maintain_order=True)
        .unique(("stock", "date"), keep="first")
    )
