"""Every portfolio on one day, a row each, the worst first."""

from dataclasses import replace

from riskreports import cells, verdicts
from riskreports.portfolio_view import of_chosen
from riskreports.tables import Column, Table

_MARKS = {
    "no_value": ("bad", "No value left"),
    "margin_call": ("bad", "Margin call"),
    "call_likely": ("warn", "Call is near"),
    "over_limit": ("bad", "Breaks a limit"),
    "breach": ("bad", "Breach"),
    "not_valued": ("warn", "Not valued since"),
    "fallback": ("neutral", "Borrowed history"),
    "cash": ("neutral", "Nothing in the VaR"),
    "stale": ("warn", "Stale price"),
    "outside_var": ("warn", "Outside the VaR"),
    "proxy": ("neutral", "By proxy"),
}


def _mark(code: str) -> tuple[str, str]:
    return _MARKS.get(code, ("neutral", verdicts.in_words(code)))


MARKS = Column(
    "marks", "Note", cells.badge_list(_mark, _MARKS), "What needs care, comma-separated."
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
        Column("limit_used", "Limit used", verdicts.LIMIT_USED),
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
    ),
    "No portfolio was valued by this day. `idxrisk rebalance` starts the default one.",
).showing(
    *("portfolio", "value_idr", "confidence", "var_idr", "var", "outside_var", "limit_used"),
    *("loan_to_value", "marks"),
)


def of_every_portfolio(table: Table) -> Table:
    """One portfolio's table with a column of names, for a view of them all."""
    return replace(table, columns=(PORTFOLIO, *table.columns))
