"""A book against all its limits, with the history of each breach."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl
import polars.selectors as cs

from riskbooks.book import NO_ROWS, UNIT_VALUE, Book, Measure
from riskbooks.instruments import SMALLEST_TRADE
from riskbooks.limits.limit import Cases, Limit
from riskbooks.limits.rules import RULES
from riskbooks.market import Market
from riskbooks.market.panel import NotLoadedError
from riskbooks.measures.exposures import DIGITS
from riskbooks.measures.risk import REVISION, RISK_INPUTS
from riskbooks.valuation import PAIR
from riskmath.arrays import Flags
from riskmath.liquidity import EXIT_DAYS
from riskmath.portfolios.limits import Positions, is_beyond
from schemas.settings.limits import WHOLE

SCHEMA = pl.Schema(
    {
        "portfolio": pl.String,
        "rule": pl.String,
        "subject": pl.String,
        "figure": pl.Float64,
        "bound": pl.Float64,
        "headroom": pl.Float64,
        "exceeded": pl.Boolean,
        "by_trade": pl.Boolean,
        "cure": pl.String,
        "cure_idr": pl.Int64,
        "note": pl.String,
    }
)


def limits_of(book: Book) -> Iterator[tuple[str, Limit | NotLoadedError]]:
    """Give each limit with its rule, or why it cannot be measured."""
    for rule, setting in book.terms.limits.model_dump(exclude_none=True).items():
        try:
            yield from [(rule, limit) for limit in RULES[rule](book, setting)]
        except NotLoadedError as lack:
            yield rule, lack


def check(book: Book, *, with_cures: bool = True) -> pl.DataFrame:
    """Return rows of `portfolio_limit_checks` without their history, for portfolios with the same
    settings. `by_trade` tells whether the trades broke the limit, or made a broken one worse."""
    frames = [pl.DataFrame(schema=SCHEMA)]
    for rule, limit in limits_of(book):
        if isinstance(limit, NotLoadedError):
            setting = getattr(book.terms.limits, rule)
            rows = book.portfolios.select(
                "portfolio",
                subject=pl.lit(WHOLE),
                bound=setting if isinstance(setting, float) else 0.0,
                exceeded=False,
                by_trade=False,
                note=pl.lit(str(limit)),
            )
        else:
            rows = _checked(limit, with_cures)
        frames.append(rows.with_columns(rule=pl.lit(rule)))
    return pl.concat(frames, how="diagonal_relaxed")


def _checked(limit: Limit, with_cures: bool) -> pl.DataFrame:
    cases = limit.cases()
    figure = np.round(limit.figure(cases), DIGITS)
    exceeded = is_beyond(figure, limit.bound)
    rows = pl.DataFrame(
        {
            "portfolio": limit.book.portfolios["portfolio"].gather(cases.owner),
            "subject": limit.subjects.gather(cases.subject),
            "figure": limit.stated(figure),
            "headroom": limit.bound - figure,
            "exceeded": exceeded,
            "by_trade": _by_trade(limit, cases, exceeded),
        },
        nan_to_null=True,
    ).with_columns(
        bound=float(limit.stated(np.array(limit.bound, dtype=float))),
        note=pl.when(pl.col("figure").is_null())
        .then(pl.lit("the figure is not known"))
        .otherwise(
            pl.col("subject").replace_strict(
                dict(limit.notes), default=None, return_dtype=pl.String
            )
        ),
    )
    if with_cures and len(broken := np.flatnonzero(exceeded)):
        cures = limit.cure(cases.of(broken))
        owners = limit.book.names.gather(cases.owner[broken][cures["case"].to_numpy()])
        cures = _in_words(limit.book, cures.with_columns(owners))
        cures = cures.with_columns(case=broken[cures["case"].to_numpy()])
        rows = rows.with_columns(case=np.arange(rows.height))
        rows = rows.join(cures, "case", "left", maintain_order="left").drop("case")
        slow = pl.format(
            "the cure takes about {} trading days",
            pl.col("days").ceil().cast(pl.Int64, strict=False),
        )
        notes = "note", pl.when(pl.col("days") > EXIT_DAYS).then(slow)
        rows = rows.with_columns(
            note=pl.concat_str(notes, separator="; ", ignore_nulls=True).replace("", None)
        ).drop("days")
    is_held = cases.held.totals(np.abs(cases.held.amount)) > 0
    rows = rows.filter(is_held | limit.is_on_whole)
    # Where nothing that the limit counts is held, one row shows that it was checked.
    clear = limit.book.portfolios.select("portfolio").join(rows, "portfolio", "anti")
    bound = float(limit.bound)
    clear = clear.with_columns(
        subject=pl.lit(WHOLE),
        figure=0.0,
        bound=bound,
        headroom=bound,
        exceeded=False,
        by_trade=False,
    )
    return pl.concat([rows, clear], how="diagonal_relaxed")


def _by_trade(limit: Limit, cases: Cases, exceeded: Flags) -> Flags:
    """Fees raise every weight a little. That can break a limit, but makes no broken one worse."""
    book, by_trade = limit.book, np.zeros(len(exceeded), dtype=bool)
    value_before = book.portfolios["before_idr"].to_numpy()[cases.owner].astype(float)
    moved = cases.held.totals(abs(_without_trades(book, cases.held).amount - cases.held.amount))
    suspects = np.flatnonzero(exceeded & ((moved > 0) | (value_before != cases.held.value)))
    if len(suspects):
        after = cases.of(suspects)
        untraded = _without_trades(book, after.held)
        before = limit.figure(after.holding(replace(untraded, value=value_before[suspects])))
        is_worse = is_beyond(limit.figure(after), limit.figure(after.holding(untraded)))
        # An endless figure cannot rise, but the position behind it can.
        has_grown = after.held.totals(abs(after.held.amount) - abs(untraded.amount)) > 0
        is_worse |= np.isinf(before) & has_grown
        by_trade[suspects] = is_worse | ~is_beyond(before, limit.bound)
    return by_trade


def _without_trades(book: Book, held: Positions) -> Positions:
    """Return the amounts as they were before the trades. The portfolios' values stay."""
    return replace(held, amount=book.positions["before_idr"].to_numpy()[held.asset].astype(float))


def _in_words(book: Book, trades: pl.DataFrame) -> pl.DataFrame:
    """Return each case's trades as `what-if` takes them, their value and their `days`."""
    market, trades = book.market, trades.filter(pl.col("lots") != 0)
    stocks = market.columns_of(trades["ticker"])
    price, volume = (market.cells(name, book.day, stocks) for name in ("price", "average_volume"))
    daily_lots = pl.Series(
        volume * book.terms.volume_share_to_sell / market.rules.lot, nan_to_null=True
    )
    # What is traded off the exchange is written in its units, and not in lots.
    off_exchange = book.positions.select(*PAIR, step=SMALLEST_TRADE, unit_value=UNIT_VALUE)
    trades = trades.join(off_exchange.drop_nulls("step"), PAIR, "left", maintain_order="left")
    size = (pl.col("lots").abs() * pl.col("step").fill_null(1)).cast(pl.Int64)
    return (
        trades.with_columns(
            side=pl.when(pl.col("lots") < 0).then(pl.lit("sell")).otherwise(pl.lit("buy")),
            text=pl.format("{}={}", "ticker", size),
            value=size * pl.col("unit_value").fill_null(pl.Series(price * market.rules.lot)),
            days=size / daily_lots,
        )
        .sort("side", "value", "ticker", descending=[True, True, False])
        .group_by("case", "side", maintain_order=True)
        .agg(pl.col("text").str.join(","), pl.col("value").sum(), pl.max("days"))
        .group_by("case", maintain_order=True)
        .agg(
            cure=pl.format("{} {}", "side", "text").str.join(" and "),
            cure_idr=pl.col("value").sum().round().cast(pl.Int64),
            days=pl.max("days"),
        )
    )


def _with_history(market: Market, book: Book) -> pl.DataFrame:
    """Add `since` and `cause`. Once a trade has made a breach worse, its cause stays trading."""
    if not book.terms.limits.are_set:
        return NO_ROWS
    checks = check(book).with_columns(cs.float().round(DIGITS))
    past = book.previous.figures(LIMIT_CHECKS) if book.previous else NO_ROWS
    if past.is_empty():
        past = checks.clear().with_columns(since=pl.lit(None, pl.Date), cause=pl.lit(""))
    subject, bound = ["portfolio", "rule", "subject"], ["portfolio", "rule", "bound"]
    has_past = pl.col("portfolio").is_in(past["portfolio"].unique().implode())
    cause = (
        pl.when(pl.col("by_trade") & has_past)
        .then(pl.lit("trading"))
        .otherwise(pl.coalesce("cause", "if_new", pl.lit("start")))
    )
    standing = past.filter("exceeded").select(*subject, "since", "cause")
    same_bound = past.select(bound).unique().with_columns(if_new=pl.lit("prices"))
    return (
        checks.join(standing, subject, "left", maintain_order="left")
        .join(same_bound, bound, "left", maintain_order="left")
        .with_columns(
            since=pl.when("exceeded").then(pl.col("since").fill_null(market.days[book.day])),
            cause=pl.when("exceeded").then(cause),
        )
        .drop("if_new")
    )


LIMIT_CHECKS = Measure(
    "limit_checks",
    "portfolio_limit_checks",
    REVISION,
    RISK_INPUTS,
    (
        *("limits", "confidence", "benchmark", "volume_share_to_sell"),
        *("buy_fee", "sell_fee", "stamp_duty_idr"),
    ),
    _with_history,
)
