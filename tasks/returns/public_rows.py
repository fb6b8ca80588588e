"""From the stored inputs to the rows of the public tables. Pure: frames in, frames out."""

from dataclasses import dataclass

import polars as pl

from schemas.quotes import DETAILS, VALUES
from schemas.settings import Settings
from tasks.returns.action_terms import terms_of_actions, with_issues
from tasks.returns.dividends import known_dividends, with_dividends
from tasks.returns.doubts import find_doubts
from tasks.returns.linking import (
    DAY,
    IS_FIRM,
    as_series,
    best_rows,
    disagreements,
    first_on_or_after,
    link,
)
from tasks.returns.market_days import mend_days
from tasks.returns.moves import IS_TRADED
from tasks.returns.screening import IS_USABLE, screen_across_sources
from tasks.returns.share_changes import (
    ShareChanges,
    one_a_day,
    share_changes,
    with_stated_splits,
    without_repeats,
)
from tasks.returns.split_factors import with_split_factors

ORIGIN = ("source_id", "source_row")


@dataclass(frozen=True)
class StockTables:
    """Every frame has `ticker` and `date`."""

    prices: pl.DataFrame
    returns: pl.DataFrame
    actions: pl.DataFrame
    terms: pl.DataFrame
    disagreements: pl.DataFrame
    doubts: pl.DataFrame
    held: pl.DataFrame
    unlinked: pl.DataFrame
    """Traded days, after a stock's first, that have no return."""
    before_splits: pl.DataFrame
    """Listed dividends that a split follows, so that it matters whether they are `adjusted`."""


def stock_tables(
    quotes: pl.DataFrame, events: pl.DataFrame, market_days: pl.DataFrame, settings: Settings
) -> StockTables:
    stocks = pl.concat([quotes["ticker"], events["ticker"]]).unique().sort().to_frame()
    stocks = stocks.with_row_index("stock")
    events = events.join(stocks, "ticker")
    series = as_series(quotes.join(stocks, "ticker", maintain_order="left"), settings)
    mended = _with_spin_offs(mend_days(series, market_days, settings), events)
    listed = _listed_actions(mended, events, settings)
    screened, changes = _with_share_changes(mended, listed, settings)
    usable = screened.filter(IS_USABLE)
    days = link(usable, settings).with_columns(
        pl.when(IS_TRADED).then(pl.col("open", "high", "low")),
        value_idr=pl.coalesce("value_idr", pl.col("close") * pl.col("volume")),
    )
    actions = _on_first_new_price(changes.actions, days)
    adjustments = (
        actions.group_by("stock", "date")
        .agg(pl.col("share_ratio").product(), pl.max("source_id", "is_estimate"))
        .join(stocks, "stock")
    )
    dividends = known_dividends(screened, events.filter(kind="dividend"), changes.actions, days)
    dividends = dividends.join(stocks, "stock")
    paid = dividends.filter(~pl.col("is_held"))
    return StockTables(
        prices=days.select(
            *(*DAY, "open", "high", "low", "close", "volume", "value_idr", "split_factor"),
            *(*DETAILS, *ORIGIN),
            previous="start",
        ),
        returns=_returns(days, paid if settings.data.total_returns else paid.clear()),
        actions=_actions(adjustments, paid),
        terms=terms_of_actions(actions, listed).join(stocks, "stock"),
        disagreements=disagreements(days, usable),
        doubts=find_doubts(days, adjustments, changes.refuted.join(stocks, "stock")),
        held=pl.concat([_held(screened), _held_dividends(dividends)], how="diagonal"),
        unlinked=days.filter(
            IS_TRADED, pl.col("start").is_null(), pl.col("last_traded").is_not_null()
        ).select(DAY),
        before_splits=dividends.filter("precedes_split").select(*DAY, "adjusted"),
    )


def factor_tables(quotes: pl.DataFrame, settings: Settings) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The rows of `factors`, and the held rows. A rate can double, so only prices are screened."""
    definitions = settings.factors.series
    rates = [name for name, factor in definitions.items() if factor.kind == "rate"]
    quotes = quotes.with_columns(
        stock=pl.col("ticker").rank("dense"),
        released=pl.col("released") | pl.col("ticker").is_in(rates),
        volume=pl.lit(None, pl.Float64),
    )
    screened = screen_across_sources(as_series(quotes, settings), settings)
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
    factors = best_rows(screened.filter(IS_USABLE)).select(
        "date", *ORIGIN, name="ticker", value="close", known_on=known_on
    )
    return factors, _held(screened.with_columns(given_ticker="ticker", own_split="split"))


def _with_spin_offs(quotes: pl.DataFrame, events: pl.DataFrame) -> pl.DataFrame:
    """Marks each series' first trade after a spin-off, on which a fall of any size is plausible."""
    spin_offs = events.filter(kind="spin_off").select("stock", "date")
    if spin_offs.is_empty():
        return quotes.with_columns(spins_off=False)
    rows = (
        quotes.join(spin_offs, "stock", "semi").filter(IS_TRADED).select("stock", "series", "date")
    )
    wanted = spin_offs.join(rows.select("stock", "series").unique(), "stock")
    first = first_on_or_after(wanted, rows.drop("stock"), "series")
    marks = first.select("series", date="row_date", spins_off=True, released=True).unique()
    return quotes.with_columns(spins_off=False).update(marks, ("series", "date"))


def _listed_actions(quotes: pl.DataFrame, events: pl.DataFrame, settings: Settings) -> pl.DataFrame:
    """Returns the listed actions. What rights are worth depends on the last close as traded."""
    splits = without_repeats(events.filter(kind="split")).with_columns(slack=0.0)
    issues = events.filter(pl.col("kind").is_in(["bonus", "rights"]))
    if issues.is_empty():
        return splits
    bonuses = issues.filter(kind="bonus").with_columns(
        share_ratio=1 + pl.col("new") / pl.col("old"), slack=0.0
    )
    free = pl.concat([splits, bonuses.join(splits, ("stock", "date"), "anti")])
    own = quotes.join(issues, "stock", "semi", maintain_order="left")
    screened, _ = _with_share_changes(own, free.join(issues, "stock", "semi"), settings)
    return with_issues(splits, issues, best_rows(screened.filter(IS_USABLE)), settings)


def _with_share_changes(
    quotes: pl.DataFrame, listed: pl.DataFrame, settings: Settings
) -> tuple[pl.DataFrame, ShareChanges]:
    """Returns the screened quotes with their split factors, and the actions that they show."""
    stated = one_a_day(listed)
    screened = screen_across_sources(with_stated_splits(quotes, stated), settings)
    changes = share_changes(screened, stated, settings)
    return with_split_factors(screened, changes.actions), changes


def _returns(days: pl.DataFrame, dividends: pl.DataFrame) -> pl.DataFrame:
    def growth(price: str) -> pl.Expr:
        return ((pl.col(price) + pl.col("dividend_idr")) / pl.col("start")).log()

    return with_dividends(days, dividends).select(
        *(*DAY, "close", "volume", "value_idr", "dividend_idr"),
        log_return=growth("close"),
        log_high=growth("high"),
        log_low=growth("low"),
    )


def _on_first_new_price(actions: pl.DataFrame, days: pl.DataFrame) -> pl.DataFrame:
    """New shares at an old price would be a false gain, so an action waits for the next price."""
    priced = days.join(actions, "stock", "semi").filter(IS_FIRM)
    has_old_price = pl.col("last_date").is_not_null() | pl.col("row_date").is_null()
    return (
        first_on_or_after(actions, priced.select("stock", "date", "last_date"))
        .with_columns(pl.when(has_old_price).then("row_date").otherwise("date").alias("date"))
        .drop_nulls("date")
    )


def _actions(adjustments: pl.DataFrame, dividends: pl.DataFrame) -> pl.DataFrame:
    paid = dividends.group_by(DAY).agg(
        pl.max("source_id", "payment_date"), dividend_idr=pl.sum("paid")
    )
    return pl.concat(
        [
            adjustments.drop("stock", "is_estimate").with_columns(
                kind=pl.lit("adjustment"), dividend_idr=0.0
            ),
            paid.with_columns(kind=pl.lit("dividend"), share_ratio=1.0),
        ],
        how="diagonal",
    )


def _held(screened: pl.DataFrame) -> pl.DataFrame:
    """The held rows as they were given, but for those that a newer download has replaced."""
    key = (*DAY, "kind")
    held = screened.filter(~IS_USABLE).with_columns(split="own_split")
    if "given_close" in held:
        held = held.with_columns(close=pl.coalesce("given_close", "close"))
    best = screened.join(held, key, "semi").group_by(key).agg(pl.min("series"))
    return held.join(best, (*key, "series"), "semi").select(
        *key, "given_ticker", *VALUES, *ORIGIN, "rule", "cause"
    )


def _held_dividends(dividends: pl.DataFrame) -> pl.DataFrame:
    share = (100 * pl.col("rate")).round().cast(pl.Int64)
    return dividends.filter("is_held").select(
        *(*DAY, "kind", "given_ticker", "close", "dividend", *ORIGIN),
        rule=pl.lit("implausible_dividend"),
        cause=pl.format("a dividend of {} a share is {}% of the price", pl.col("paid"), share),
    )
