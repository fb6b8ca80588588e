"""All portfolios together on one day: the total, where the money is, and what needs action."""

from dataclasses import dataclass, replace

import polars as pl

from riskreports import (
    cells,
    portfolio_history_tables,
    portfolio_ledger_tables,
)
from riskreports.portfolio_list import MARKS, PORTFOLIOS, of_every_portfolio
from riskreports.tables import Column, Table
from riskreports.view import DayView

LARGEST_SHOWN = 8
_CALLED = pl.col("marks").str.contains("margin_call|forced_sale|no_value").fill_null(False)
_OVER_LIMIT = pl.col("limits_exceeded").fill_null(0) > 0


@dataclass(frozen=True)
class Total:
    """The sums over all portfolios. VaRs are not added, since their confidence levels differ."""

    portfolios: int
    value_idr: float
    gain_idr: float
    called: int
    with_limits: int
    over_limit: int
    limits_exceeded: int


def total_of(view: DayView) -> Total:
    sums = view.rows(PORTFOLIOS).select(
        portfolios=pl.len(),
        value_idr=pl.sum("value_idr"),
        gain_idr=pl.col("day_gain_idr").filter(as_of=view.as_of).sum(),
        called=_CALLED.sum(),
        with_limits=pl.count("limits_exceeded"),
        over_limit=_OVER_LIMIT.sum(),
        limits_exceeded=pl.sum("limits_exceeded"),
    )
    return Total(**sums.row(0, named=True))


def _largest(view: DayView) -> pl.DataFrame:
    owned = pl.col("value_idr").clip(lower_bound=0)
    shares = view.rows(PORTFOLIOS).with_columns(share=(owned / owned.sum()).fill_nan(None))
    ranked = shares.sort("value_idr", "portfolio", descending=[True, False])
    is_named = has_own_settings(view)
    return ranked.filter(
        (pl.int_range(pl.len()) < LARGEST_SHOWN)
        | (is_named & (is_named.cum_sum() <= LARGEST_SHOWN))
    )


def has_own_settings(view: DayView) -> pl.Expr:
    """Tell the portfolios that have a section in the settings from the many clients' accounts."""
    return pl.col("portfolio").is_in(list(view.settings.portfolios))


def _listed(*names: str) -> tuple[Column, ...]:
    columns = {column.name: column for column in PORTFOLIOS.columns}
    return tuple(replace(columns[name], shown=True) for name in names)


LARGEST = Table(
    "largest",
    "Where the money is",
    _largest,
    (
        *_listed("portfolio", "value_idr"),
        Column("share", "Of the total", cells.PERCENT),
        *_listed("log_return", "confidence", "var_idr", "var"),
        MARKS,
        Column("as_of", "Valued on", cells.DAY, shown=False),
    ),
    PORTFOLIOS.when_empty,
)
IN_TROUBLE = Table(
    "in_trouble",
    "Portfolios that need action",
    lambda view: view.rows(PORTFOLIOS).filter(_CALLED | _OVER_LIMIT),
    _listed("portfolio", "value_idr", "var_idr", "loan_to_value", "limits_exceeded", "marks"),
    "No portfolio has a margin call or breaks a limit.",
)
BREAKS = of_every_portfolio(portfolio_ledger_tables.BREAKS)
PERFORMANCE = replace(
    portfolio_history_tables.PERFORMANCE,
    source="FROM internal.performance_until($as_of) ORDER BY portfolio, series DESC",
)
