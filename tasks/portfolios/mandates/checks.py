"""Holdings against all their limits."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import polars as pl

from riskmath.arrays import Flags
from riskmath.portfolios.limits import is_beyond
from riskreports.limit_words import WHOLE
from tasks.portfolios.mandates.holdings import Holdings
from tasks.portfolios.mandates.limit import Cases, Limit
from tasks.portfolios.mandates.rules import RULES
from tasks.portfolios.mandates.stock_lists import NotLoadedError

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


def limits_of(holdings: Holdings) -> Iterator[tuple[str, Limit | NotLoadedError]]:
    """Each limit with its rule, or why it cannot be measured."""
    for rule, setting in holdings.settings.limits.model_dump(exclude_none=True).items():
        try:
            yield from [(rule, limit) for limit in RULES[rule](holdings, setting)]
        except NotLoadedError as lack:
            yield rule, lack


def check(holdings: Holdings, *, with_cures: bool = True) -> pl.DataFrame:
    """Rows of `portfolio_limit_checks` without their history, and `by_trade`: whether the trades
    broke the limit, or made a broken one worse."""
    frames = [pl.DataFrame(schema=SCHEMA)]
    for rule, limit in limits_of(holdings):
        if isinstance(limit, NotLoadedError):
            setting = getattr(holdings.settings.limits, rule)
            rows = holdings.books.select(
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
    figure = np.round(limit.figure(cases), 12)
    exceeded = is_beyond(figure, limit.bound)
    rows = pl.DataFrame(
        {
            "portfolio": limit.holdings.books["portfolio"].gather(cases.owner),
            "subject": limit.subjects.gather(cases.subject),
            "figure": limit.stated(figure),
            "headroom": limit.bound - figure,
            "exceeded": exceeded,
            "by_trade": _by_trade(limit, cases, exceeded),
        },
        nan_to_null=True,
    ).with_columns(
        bound=float(limit.stated(np.array(limit.bound, dtype=float))),
        note=pl.when(pl.col("figure").is_null()).then(pl.lit("the figure is not known")),
    )
    if with_cures and len(broken := np.flatnonzero(exceeded)):
        cures = _in_words(limit.holdings, limit.cure(cases.of(broken)))
        cures = cures.with_columns(case=broken[cures["case"].to_numpy()])
        rows = rows.with_columns(case=np.arange(rows.height))
        rows = rows.join(cures, "case", "left", maintain_order="left").drop("case")
    is_held = cases.held.totals(np.abs(cases.held.amount)) > 0
    rows = rows.filter(is_held | limit.is_on_whole)
    # Where nothing that the limit counts is held, one row shows that it was checked.
    clear = limit.holdings.books.select("portfolio").join(rows, "portfolio", "anti")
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
    holdings, by_trade = limit.holdings, np.zeros(len(exceeded), dtype=bool)
    value_before = holdings.books["before_idr"].to_numpy()[cases.owner].astype(float)
    moved = cases.held.totals(abs(holdings.without_trades(cases.held).amount - cases.held.amount))
    suspects = np.flatnonzero(exceeded & ((moved > 0) | (value_before != cases.held.value)))
    if len(suspects):
        after = cases.of(suspects)
        untraded = holdings.without_trades(after.held)
        before = limit.figure(after.holding(replace(untraded, value=value_before[suspects])))
        is_worse = is_beyond(limit.figure(after), limit.figure(after.holding(untraded)))
        # An endless figure cannot rise, but the position behind it can.
        has_grown = after.held.totals(abs(after.held.amount) - abs(untraded.amount)) > 0
        is_worse |= np.isinf(before) & has_grown
        by_trade[suspects] = is_worse | ~is_beyond(before, limit.bound)
    return by_trade


def _in_words(holdings: Holdings, trades: pl.DataFrame) -> pl.DataFrame:
    """Each case's trades as `what-if` takes them, and their value."""
    panel, trades = holdings.panel, trades.filter(pl.col("lots") != 0)
    price = panel.cells("price", holdings.day, panel.columns_of(trades["ticker"]))
    size = pl.col("lots").abs().cast(pl.Int64)
    return (
        trades.with_columns(
            side=pl.when(pl.col("lots") < 0).then(pl.lit("sell")).otherwise(pl.lit("buy")),
            text=pl.format("{}={}", "ticker", size),
            value=size * pl.Series(price * panel.rules.lot),
        )
        .sort("side", "value", "ticker", descending=[True, True, False])
        .group_by("case", "side", maintain_order=True)
        .agg(pl.col("text").str.join(","), pl.col("value").sum())
        .group_by("case", maintain_order=True)
        .agg(
            cure=pl.format("{} {}", "side", "text").str.join(" and "),
            cure_idr=pl.col("value").sum().round().cast(pl.Int64),
        )
    )
