"""From quotes to the rows of the public tables. Pure: frames in, frames out."""

from dataclasses import dataclass

import polars as pl

from schemas.calendar import ANNOUNCED_YEARS
from schemas.quotes import DETAILS, VALUES
from schemas.settings import Settings
from tasks.returns.linking import DAY, SPLIT_SIZED, as_series, best_rows, disagreements, link
from tasks.returns.screening import IS_TRADED, LONGEST_GAP, screen

ORIGIN = ("source_id", "source_row")


@dataclass(frozen=True)
class StockTables:
    prices: pl.DataFrame
    returns: pl.DataFrame
    actions: pl.DataFrame
    disagreements: pl.DataFrame
    held: pl.DataFrame
    unlinked: pl.DataFrame
    """Traded days, after a stock's first, that have no return."""


def stock_tables(quotes: pl.DataFrame, settings: Settings) -> StockTables:
    screened = screen(as_series(quotes, settings), settings)
    usable = screened.filter(pl.col("rule").is_null())
    days = link(usable, settings).with_columns(
        pl.when(IS_TRADED).then(pl.col("open", "high", "low")),
        value_idr=pl.coalesce("value_idr", pl.col("close") * pl.col("volume")),
    )
    traded = _with_dividends(days.filter(IS_TRADED, pl.col("start").is_not_null()), screened)
    paid = pl.col("paid") if settings.data.total_returns else pl.lit(0.0)

    def growth(price: str) -> pl.Expr:
        return ((pl.col(price) + paid) / pl.col("start")).log()

    return StockTables(
        prices=days.select(
            *DAY,
            "open",
            "high",
            "low",
            "close",
            "volume",
            "value_idr",
            *DETAILS,
            *ORIGIN,
            previous="start",
        ),
        returns=traded.select(
            *DAY,
            "close",
            "volume",
            "value_idr",
            log_return=growth("close"),
            log_high=growth("high"),
            log_low=growth("low"),
        ),
        actions=_actions(days, traded),
        disagreements=disagreements(days, usable),
        held=_held(screened),
        unlinked=days.filter(
            IS_TRADED, pl.col("start").is_null(), pl.col("last_traded").is_not_null()
        ).select(DAY),
    )


def factor_tables(quotes: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `factors`, and the held rows. A rate can double, so only prices are screened."""
    definitions = settings.factors.series
    rates = [name for name, factor in definitions.items() if factor.kind == "rate"]
    quotes = quotes.with_columns(
        released=pl.col("released") | pl.col("ticker").is_in(rates), volume=pl.lit(None, pl.Float64)
    )
    screened = screen(as_series(quotes, settings), settings)
    day = pl.col("date")
    published = pl.col("ticker").replace_strict(
        {name: factor.published for name, factor in definitions.items()}, return_dtype=pl.String
    )
    known_on = (
        pl.when(published == "next_day")
        .then(day.dt.offset_by("1d"))
        .when(published == "next_month")
        .then(day.dt.month_end().dt.offset_by("1d"))
        .otherwise(day)
    )
    factors = best_rows(screened.filter(pl.col("rule").is_null())).select(
        "date", *ORIGIN, name="ticker", value="close", known_on=known_on
    )
    return factors, _held(screened)


def _held(screened: pl.DataFrame) -> pl.DataFrame:
    """The held rows, but for those that a newer download of the same kind has replaced."""
    key = (*DAY, "kind")
    held = screened.filter(pl.col("rule").is_not_null())
    best = screened.join(held, key, "semi").group_by(key).agg(pl.min("series"))
    return held.join(best, (*key, "series"), "semi").select(*key, *VALUES, *ORIGIN, "rule", "cause")


def _with_dividends(traded: pl.DataFrame, screened: pl.DataFrame) -> pl.DataFrame:
    """Add `paid` a share and its `payer`. As a yield, a dividend holds on every split basis."""
    last_close = pl.when(IS_TRADED, pl.col("rule").is_null()).then("close").shift().forward_fill()
    before = pl.col("before")
    dividends = (
        screened.with_columns(before=pl.coalesce("reference", last_close.over("series")))
        .filter(pl.col("dividend") > 0, pl.col("dividend") < before)
        .unique(("stock", "date"), keep="first")
        .select("stock", ex_date="date", payer="source_id", rate=pl.col("dividend") / before)
        .sort("stock", "ex_date")
        .join_asof(
            traded.select("stock", "date"),
            left_on="ex_date",
            right_on="date",
            by="stock",
            strategy="forward",
            check_sortedness=False,
        )
        .group_by("stock", "date")
        .agg(pl.sum("rate"), pl.last("payer"))
    )
    return traded.join(dividends, ("stock", "date"), "left", maintain_order="left").with_columns(
        paid=pl.col("rate").fill_null(0) * pl.col("start")
    )


def _actions(days: pl.DataFrame, traded: pl.DataFrame) -> pl.DataFrame:
    is_seam = pl.col("series") != pl.col("last_series")
    unbridged = pl.when(is_seam & IS_TRADED & (pl.col("gap") <= LONGEST_GAP)).then("close")
    ratio = pl.col("last_close") / pl.coalesce("start", unbridged)
    # Before the calendar's first year, a short gap may be a holiday.
    holidays = pl.when(pl.col("date").dt.year() < ANNOUNCED_YEARS[0]).then(2).otherwise(0)
    # After missing days, a small step in the reference price is just those days' move.
    least = pl.when(pl.col("gap") > holidays).then(SPLIT_SIZED).otherwise(1e-6)
    adjustments = days.filter(ratio.log().abs() > least).select(
        *DAY,
        "source_id",
        kind=pl.when(pl.col("gap") > LONGEST_GAP)
        .then(pl.lit("gap"))
        .when(is_seam)
        .then(pl.lit("basis"))
        .otherwise(pl.lit("adjustment")),
        share_ratio=ratio,
        dividend_idr=0.0,
    )
    dividends = traded.filter(pl.col("paid") > 0).select(
        *DAY, source_id="payer", kind=pl.lit("dividend"), share_ratio=1.0, dividend_idr="paid"
    )
    return pl.concat([adjustments, dividends]).sort(*DAY, "kind")
