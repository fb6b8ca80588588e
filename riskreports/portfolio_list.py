"""Every portfolio on one day, a row each, the worst first."""

from dataclasses import replace

import polars as pl

from riskreports import cells, verdicts
from riskreports.portfolio_view import of_chosen
from riskreports.tables import Column, Filter, Table

_MARKS = {
    "no_value": ("bad", "No value left"),
    "margin_call": ("bad", "Margin call"),
    "forced_sale": ("bad", "Forced sale"),
    "call_likely": ("warn", "Call is near"),
    "over_limit": ("bad", "Breaks a limit"),
    "breach": ("bad", "Breach"),
    "open_break": ("bad", "Differs from a statement"),
    "not_valued": ("warn", "Not valued since"),
    "fallback": ("neutral", "Borrowed history"),
    "cash": ("neutral", "Nothing in the VaR"),
    "stale": ("warn", "Stale price"),
    "suspended": ("bad", "Suspended"),
    "locked": ("bad", "Locked at the limit"),
    "floor": ("bad", "Stuck at the lowest price"),
    "outside_var": ("warn", "Outside the VaR"),
    "by_curve": ("neutral", "Moved with the curve"),
    "proxy": ("neutral", "By proxy"),
}


def _mark(code: str) -> tuple[str, str]:
    return _MARKS.get(code, ("neutral", verdicts.in_words(code)))


MARKS = Column(
    "marks", "Note", cells.badge_list(_mark, _MARKS), "What needs care, comma-separated."
)
_IN_CALL = pl.col("marks").str.contains("margin_call|no_value")
_OVER_LIMIT = pl.col("limits_exceeded") > 0
_HAS_BREAK = pl.col("marks").str.contains("open_break")
_IS_NEAR = pl.col("marks").str.contains("call_likely") | pl.col("limit_used").is_between(
    verdicts.NEAR_LIMIT, 1
)
_FILTERS = (
    Filter("action", "Need action", _IN_CALL | _OVER_LIMIT | pl.col("breach") | _HAS_BREAK),
    Filter("calls", "Margin calls", _IN_CALL),
    Filter("over_limit", "Over a limit", _OVER_LIMIT),
    Filter("breach", "Lost more than their VaR", pl.col("breach")),
    Filter("breaks", "Differ from a statement", _HAS_BREAK),
    Filter("near", "Near a limit or call", _IS_NEAR),
)
PORTFOLIO = Column("portfolio", "Portfolio", page="/portfolios/")
PORTFOLIOS = Table(
    "portfolios",
    "Portfolios",
    of_chosen("portfolios"),
    (
        PORTFOLIO,
        Column("as_of", "Valued on", cells.DAY),
        Column("value_idr", "Value", cells.SHORT_RUPIAH, "The net value."),
        Column("log_return", "Day's return", cells.LOG_RETURN),
        Column("confidence", "Level", cells.LEVEL, "The confidence level of its limits."),
        Column("var_idr", "VaR", cells.SHORT_RUPIAH),
        Column("var", "Of value", cells.LOG_LOSS),
        Column("outside_var", "Outside the VaR", cells.ROUND_PERCENT, "Of the net value."),
        Column("var_limit_idr", "Limit", cells.SHORT_RUPIAH),
        Column("limit_used", "VaR limit used", verdicts.LIMIT_USED),
        Column("loan_to_value", "Loan-to-value", cells.ROUND_PERCENT),
        MARKS,
        Column("es_idr", "ES", cells.SHORT_RUPIAH),
        Column("cash_idr", "Cash", cells.RUPIAH),
        Column("loan_idr", "Loan", cells.RUPIAH),
        Column("receivable_idr", "Dividends not yet paid", cells.RUPIAH),
        Column("outside_var_idr", "Value outside the VaR", cells.RUPIAH),
        Column("leverage", "Leverage", cells.NUMBER, "Long plus short, over the net value."),
        Column("net_exposure", "Net exposure", cells.PERCENT, "Long less short, over the same."),
        Column("call_probability", "Chance of a margin call in five days", cells.CHANCE),
        Column("limits_exceeded", "Limits exceeded", cells.COUNT, "Null without any limit."),
        Column("breach", "Breach", verdicts.BREACH, "Whether the day's loss exceeded its VaR."),
        Column("status", "Status", meaning="As in portfolio_history."),
        Column("reason", "Reason", cells.PROSE),
        Column("returns_note", "Dividends", cells.PROSE, "Whose dividends the return lacks."),
        Column("day_gain_idr", "Day's gain", cells.SHORT_RUPIAH, "After fees, with dividends."),
        Column("previous_var", "Previous VaR", cells.LOG_LOSS, "The VaR forecast for the day."),
        Column("previous_var_idr", "Previous VaR", cells.SHORT_RUPIAH),
    ),
    "No portfolio was valued by this day. `idxrisk rebalance` starts the default one.",
    _FILTERS,
    leading=("portfolio", "marks"),
).showing(
    *("portfolio", "value_idr", "confidence", "var_idr", "var", "outside_var", "limit_used"),
    *("loan_to_value", "marks"),
)


def attention_counts(portfolios: pl.DataFrame) -> dict[str, int]:
    """Count the rows of PORTFOLIOS: all of them, and those that each of its filters keeps."""
    counts = portfolios.select(
        pl.len().alias("all"), *(one.keeps.sum().alias(one.name) for one in _FILTERS)
    )
    return counts.row(0, named=True)


def of_every_portfolio(table: Table) -> Table:
    """One portfolio's table with a column of names, for a view of them all."""
    others = (column for column in table.columns if column.name != PORTFOLIO.name)
    return replace(table, columns=(PORTFOLIO, *others), leading=("portfolio", *table.leading))
