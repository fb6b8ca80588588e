"""The tables of a broker's margin desk: the call list, and what the firm has lent against."""

from html import escape
from urllib.parse import urlencode

import polars as pl

from riskreports import cells
from riskreports.formats import with_local_separators
from riskreports.language import tr
from riskreports.market_tables import hidden
from riskreports.portfolio_list import PORTFOLIO
from riskreports.tables import Column, Filter, Table
from warehouse.connection import sql_file

_SCENARIOS = {"worst_day": "Worst day again", "worst_ten_days": "Worst ten days again"}


def _scenario(code: str) -> str:
    """Write a scenario's name. That of a shock ends in its size, as in rates +1%."""
    if not code.endswith("%"):
        return escape(tr(_SCENARIOS.get(code, code)))
    shocked, _, size = code.rpartition(" ")
    return escape(f"{tr(shocked)} {with_local_separators(size)}")


SCENARIO = Column("scenario", "Scenario", cells.Kind(_scenario, str, words=(*_SCENARIOS.values(),)))
STATES = {
    "ok": ("good", "No call"),
    "call": ("bad", "Margin call"),
    "forced_sale": ("bad", "Forced sale"),
}
STATE = Column("state", "State", cells.badges(STATES))
LOAN = Column("loan_idr", "Loan", cells.SHORT_RUPIAH)
COLLATERAL = Column(
    "collateral_idr", "Collateral", cells.SHORT_RUPIAH, "After haircuts, and less short positions."
)
LOAN_TO_VALUE = Column("loan_to_value", "Loan-to-value", cells.PERCENT)
SHORT_COVER = Column(
    "short_cover", "Cover of shorts", cells.PERCENT, "Cash and collateral over the short positions."
)
TOP_UP = Column("top_up_idr", "To pay in", cells.RUPIAH, "The cash that meets the call.")
DUE_ON = Column("due_on", "Due by", cells.DAY, "The close by which the call must be met.")
_LOTS = cells.Kind(lambda lots: cells.TEXT.html(lots.replace(",", ", ")), str, "prose")
TO_SELL = Column("to_sell", "Or lots to sell", _LOTS, "They meet the call after fees.")
TO_BUY = Column("to_buy", "And to buy back", _LOTS, "Lots of short positions.")
_OWED = cells.Kind(
    lambda amount: cells.SHORT_RUPIAH.html(amount or None), float, "num", cells.RUPIAH.unit
)
LEFT_OWING = Column(
    "left_owing_idr", "Left owing", _OWED, "What must still be paid where no sale is enough."
)
DEFICIT = Column(
    "deficit_idr", "Beyond its holdings", _OWED, "What it owes beyond all that it holds."
)
HAS_HAIRCUTS = Column("has_haircuts", "After haircuts", cells.YES_NO)
OF_A_CALL = (STATE, TOP_UP, DUE_ON, TO_SELL, TO_BUY, LEFT_OWING)
_ACKNOWLEDGED = cells.Kind(
    lambda is_done: cells.badge("good", "Acknowledged") if is_done else "Acknowledge", bool
)

CALLS = Table(
    "calls",
    "Call list",
    sql_file(__file__, "sql/margin_calls"),
    (
        PORTFOLIO,
        *OF_A_CALL,
        DEFICIT,
        LOAN_TO_VALUE,
        SHORT_COVER,
        Column("days_in_call", "Days", cells.COUNT, "The closes in a row with a call."),
        Column(
            "acknowledged",
            "Alert",
            _ACKNOWLEDGED,
            link=lambda row: (
                "/alerts?" + urlencode({"subject": row["portfolio"], "date": row["as_of"]})
            ),
        ),
        Column("as_of", "Close of", cells.DAY, shown=False),
        *hidden(LOAN, COLLATERAL, HAS_HAIRCUTS),
        Column("short_idr", "Short positions", cells.RUPIAH, shown=False),
    ),
    "No account has a margin call at this close.",
    filters=(
        Filter("forced", "Forced sales", pl.col("state") == "forced_sale"),
        Filter("calls", "Calls not yet due", pl.col("state") == "call"),
        Filter("owing", "No sale is enough", pl.col("left_owing_idr") > 0),
        Filter("open", "Not acknowledged", ~pl.col("acknowledged")),
    ),
)
TOTALS = Table(
    "totals",
    "All margin accounts",
    sql_file(__file__, "sql/margin_totals"),
    (
        Column("accounts", "Accounts", cells.COUNT, "Those with a loan or a short position."),
        LOAN,
        COLLATERAL,
        Column("short_idr", "Short positions", cells.SHORT_RUPIAH),
        Column("calls", "In call", cells.COUNT, "Forced sales are among them."),
        Column("forced_sales", "Forced sales", cells.COUNT),
        TOP_UP,
        DEFICIT,
        HAS_HAIRCUTS,
    ),
)
BORROWERS = Table(
    "borrowers",
    "Largest borrowers",
    "SELECT *, loan_idr / sum(loan_idr) OVER () AS share FROM portfolio_margin "
    "WHERE as_of = $as_of AND loan_idr > 0 ORDER BY loan_idr DESC, portfolio",
    (
        PORTFOLIO,
        LOAN,
        Column("share", "Of all loans", cells.SHARE),
        COLLATERAL,
        LOAN_TO_VALUE,
        Column("call_probability", "Chance of a call in five days", cells.CHANCE),
        STATE,
    ),
    "No account has a loan at this close.",
)
PLEDGED = Table(
    "pledged",
    "Pledged stocks",
    sql_file(__file__, "sql/pledged_stocks"),
    (
        Column("ticker", "Stock", page="/margin/stocks/"),
        Column("value_idr", "Pledged", cells.SHORT_RUPIAH, "Held by accounts on margin."),
        Column("shares", "Shares", cells.COUNT, shown=False),
        Column("accounts", "Accounts", cells.COUNT),
        Column("haircut", "Haircut", cells.ROUND_PERCENT),
        Column("float_share", "Of its float", cells.PERCENT, "Empty where the float is unknown."),
        Column(
            "float_from",
            "Float from",
            cells.named({"list": "Your list", "index_shares": "Index shares"}),
            "The shares that IHSG counts stand in where no list gives the free float.",
        ),
        Column(
            "days_of_volume",
            "Days of volume",
            cells.DAYS,
            "Over the average traded value of the last 20 days. Empty if nothing was traded.",
        ),
    ),
    "No stock is pledged at this close.",
)
AFTER_A_FALL = (
    Column("calls", "Accounts in call", cells.COUNT, "With those that are in call already."),
    Column("new_calls", "Newly called", cells.COUNT),
    Column("top_up_idr", "To pay in", cells.SHORT_RUPIAH),
    Column("deficits", "Owing more than they hold", cells.COUNT),
    Column(
        "deficit_idr",
        "The firm's loss",
        cells.SHORT_RUPIAH,
        "What clients would owe beyond their equity. One's gain offsets no other's loss.",
    ),
)
FIRM_STRESS = Table(
    "stress",
    "Stress tests",
    sql_file(__file__, "sql/margin_stress"),
    (
        SCENARIO,
        Column("accounts", "Accounts tested", cells.COUNT, "Those whose settings have this test."),
        *AFTER_A_FALL,
    ),
    "No account on margin holds anything that the stress tests cover.",
)
