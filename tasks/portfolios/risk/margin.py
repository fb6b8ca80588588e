"""Accounts with a loan: their loan-to-value, the fall that brings a margin call, and the alert."""

import polars as pl

from riskreports.formats import percent, rupiah
from tasks.portfolios.store import DIGITS
from warehouse.alerts import Alert

MARGIN_CALL = "margin_call"


def with_margin(days: pl.DataFrame) -> pl.DataFrame:
    """From value_idr, loan_idr and call_level. The new columns are null without a loan."""
    loan = pl.when(pl.col("loan_idr") > 0).then("loan_idr")
    collateral = pl.col("value_idr") + loan
    ratio = pl.when(collateral > 0).then(loan / collateral)
    return days.with_columns(
        collateral_idr=collateral,
        loan_to_value=ratio.round(DIGITS),
        cushion_idr=(collateral - loan / pl.col("call_level")).round().cast(pl.Int64),
        fall_to_call=(1 - ratio / pl.col("call_level")).clip(0).fill_null(0).round(DIGITS),
        top_up_idr=(loan - pl.col("call_level") * collateral)
        .round(2)
        .ceil()
        .clip(0)
        .cast(pl.Int64),
    )


def margin_calls(margin: pl.DataFrame) -> list[Alert]:
    """For rows of `portfolio_margin`, the largest first."""
    called = margin.filter(pl.col("top_up_idr") > 0).sort("top_up_idr", descending=True)
    columns = "portfolio", "as_of", "loan_idr", "loan_to_value", "call_level", "top_up_idr"
    alerts = []
    for name, as_of, loan, ratio, level, top_up in called.select(columns).iter_rows():
        state = (
            "has no collateral" if ratio is None else f"is {percent(ratio, 1)} of its collateral"
        )
        message = (
            f"Portfolio {name} has a margin call: its loan of {rupiah(loan)} {state}, and the "
            f"limit is {percent(level, 1)}. Paying in {rupiah(top_up)} meets it."
        )
        alerts.append(Alert(as_of, name, MARGIN_CALL, message, "critical"))
    return alerts
