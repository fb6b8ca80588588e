"""Finds each traded close's reference price, and holds back the closes that are implausible.

Whether a row is held depends only on the rows before it, so a later price never changes an
earlier verdict. The next day decides no more than the name: a spike, or an unapplied split.
"""

from math import log

import polars as pl

from schemas.calendar import Calendar
from schemas.settings import Settings
from tasks.returns.moves import IS_TRADED, LONGEST_GAP, SPLIT_SIZED, log_size, missing_days
from tasks.returns.trusted_closes import TradedCloses

BUSY_VOLUME = 1_000_000
"""Thin stocks do repeat a whole day's prices and volume; busy ones do not."""

MODEST_VOLUME = 50_000
"""From this volume, a second repeat shows that a feed is frozen."""

VISIBLE_SPLIT = log(1.2)
"""A smaller split is lost in the day's move. Yahoo is taken to have applied it."""

IS_USABLE = pl.col("rule").is_null()


def screen(quotes: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Add `reference`, its date `since`, `applied`, and the `rule` and `cause` of each held row.

    The quotes are sorted by `series`, a number for each history from one source, and `date`. Rows
    that have a `rule` already are passed over. `applied` is the log of the ratio by which the
    source has divided all earlier prices, for a split on that row.
    """
    quotes = _with_missing(quotes, rule=pl.String, cause=pl.String, other_close=pl.Float64)
    quotes = quotes.with_row_index("index").with_columns(
        splits=pl.col("split").log().fill_null(0).cum_sum().over("series"),
        stretch=_starts_stretch(quotes, settings).cum_sum(),
    )
    traded = _with_last_trade(quotes.filter(IS_TRADED, IS_USABLE), settings)
    closes = TradedCloses.of(traded, settings.exchange)
    closes.judge()
    origin = pl.Series(closes.origin)
    verdicts = traded.select(
        "index",
        "applied",
        # A close from another source judges a row, but only linking may make a return of it.
        reference=pl.when(pl.col("previous").is_not_null() | (origin >= 0)).then(
            pl.Series(closes.reference, nan_to_null=True)
        ),
        since=pl.when(origin >= 0).then(pl.col("date").gather(origin.clip(0))),
    )
    held = pl.DataFrame(
        [(traded["index"][row], *closes.explain(row)) for row in closes.held],
        schema={"index": quotes["index"].dtype, "rule": pl.String, "cause": pl.String},
        orient="row",
    )
    return (
        quotes.join(verdicts, "index", "left", maintain_order="left")
        .update(pl.concat([held, _moves_without_trades(quotes)]), "index")
        .with_columns(
            pl.col("applied").fill_null(0), reference=pl.coalesce("reference", "previous")
        )
        .drop("index", "splits", "stretch", "other_close")
    )


def screen_across_sources(quotes: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """As `screen`. A row that carries on where another source ends is judged by that one too."""
    screened = screen(quotes, settings)
    others = _closes_of_other_sources(screened, settings)
    if others.is_empty():
        return screened
    again = quotes.join(others, ("series", "date"), "left", maintain_order="left")
    return screen(again, settings)


def held_rows(accepted: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The validated rows that would be held if each `file` were all that is known."""
    rates = [name for name, it in settings.factors.series.items() if it.kind == "rate"]
    quotes = accepted.sort("file", "ticker", "date").with_columns(
        series=pl.struct("file", "ticker").rle_id(),
        source_id="file",
        kind=pl.lit("yahoo"),
        released=pl.col("ticker").is_in(rates),
    )
    return screen(quotes, settings).filter(~IS_USABLE).select(*accepted.columns, "rule", "cause")


def _with_missing(rows: pl.DataFrame, **columns: type[pl.DataType]) -> pl.DataFrame:
    return rows.with_columns(
        pl.lit(None, kind).alias(name) for name, kind in columns.items() if name not in rows
    )


def _is_as_before(*names: str) -> pl.Expr:
    return pl.all_horizontal(pl.col(name).eq_missing(pl.col(name).shift()) for name in names)


def _starts_stretch(quotes: pl.DataFrame, settings: Settings) -> pl.Expr:
    """A series breaks where one file ends long before the next begins. A halt is no break."""
    gaps = missing_days(quotes["date"].shift(), quotes["date"], Calendar.of(settings.exchange))
    return ~_is_as_before("series") | (~_is_as_before("source_id") & pl.Series(gaps > LONGEST_GAP))


def _with_last_trade(traded: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Compare with the row above, which is the last trade where `follows` is true."""
    gaps = missing_days(traded["date"].shift(), traded["date"], Calendar.of(settings.exchange))
    in_series = _is_as_before("series")
    split = pl.when(in_series).then(pl.col("splits").diff()).otherwise(0.0)
    times = _times_applied(split)
    ratio = (split * (1 - times)).exp()
    # Some files give the last close as the reference price, even after a split.
    is_unadjusted = (pl.col("previous") == pl.col("close").shift()) & (split.abs() > SPLIT_SIZED)
    return traded.with_columns(
        is_factor=pl.col("ticker").is_in(list(settings.factors.series)),
        follows=_is_as_before("stretch"),
        skips_days=in_series & pl.Series(gaps > 0),
        ratio=ratio,
        applied=split * times,
        previous=pl.when(is_unadjusted).then(pl.col("previous") / ratio).otherwise("previous"),
        is_frozen=_is_frozen(),
    )


def _times_applied(split: pl.Expr) -> pl.Expr:
    """How often the source has applied a split to its earlier prices: 0, 1 or, by mistake, 2."""
    times = (1 + pl.col("close").log().diff() / split).round()
    is_hidden = split.abs() < VISIBLE_SPLIT
    return (
        pl.when((split.abs() < 1e-9) | (is_hidden & (pl.col("kind") == "yahoo")))
        .then(1)
        # Prices as traded are whole rupiah, and adjusted ones seldom are.
        .when(is_hidden, pl.col("close").shift() % 1 == 0, pl.col("close").shift(2) % 1 == 0)
        .then(0)
        .otherwise(times.clip(0, pl.when(split.abs() > SPLIT_SIZED).then(2).otherwise(1)))
    )


def _is_frozen() -> pl.Expr:
    """The row repeats the day before, and chance does not explain that."""
    repeats = _is_as_before("series", "high", "low", "close", "volume")
    has_range = pl.col("high") > pl.col("low")
    is_unlikely = pl.any_horizontal(
        pl.col("previous") != pl.col("close"),
        (pl.col("volume") >= BUSY_VOLUME) & (has_range | pl.col("previous").is_null()),
        (pl.col("volume") >= MODEST_VOLUME) & has_range & repeats.shift(),
    )
    # A file that gives every day the same volume tells nothing by repeating it.
    had_new_volume = pl.when(~repeats).then(_is_as_before("series") & ~_is_as_before("volume"))
    return (repeats & is_unlikely & had_new_volume.forward_fill()).fill_null(False)


def _moves_without_trades(quotes: pl.DataFrame) -> pl.DataFrame:
    """Without trades, the exchange's close is its reference price."""
    has_moved = log_size(pl.col("close") / pl.col("previous")) > SPLIT_SIZED
    return quotes.filter(~IS_TRADED, IS_USABLE, ~pl.col("released"), has_moved).select(
        "index",
        rule=pl.lit("jump"),
        cause=pl.lit("the close is far from the reference price, on a day without trades"),
    )


def _closes_of_other_sources(screened: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """The `other_close` for each `series` and `date` that directly follows another series' day.

    Where sources overlap, `disagreements` compares them, and they may differ in split basis.
    """
    rows = screened.filter(pl.min("series").over("stock") < pl.max("series").over("stock"))
    trades = rows.filter(IS_TRADED).with_columns(
        own_date=pl.col("date").shift().over("series"),
        is_alone=pl.len().over("stock", "date") == 1,
    )
    known = (
        rows.filter(IS_USABLE, IS_TRADED | pl.col("previous").is_not_null())
        .sort("date", "series")
        .unique(("stock", "date"), keep="first", maintain_order=True)
        .select("stock", other_date="date", other_close="close", other_series="series")
    )
    following = (
        trades.filter("is_alone", pl.col("previous").is_null(), pl.col("split").is_null())
        .sort("date")
        .join_asof(
            known,
            left_on="date",
            right_on="other_date",
            by="stock",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .filter(
            pl.col("other_series") != pl.col("series"),
            (pl.col("other_date") > pl.col("own_date")).fill_null(True),
        )
    )
    gaps = missing_days(following["other_date"], following["date"], Calendar.of(settings.exchange))
    return following.filter(gaps <= LONGEST_GAP).select("series", "date", "other_close")
