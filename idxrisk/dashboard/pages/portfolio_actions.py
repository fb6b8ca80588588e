"""The tiles with which a portfolio's page begins: what its reader must act on today."""

from typing import Any

import polars as pl

from idxrisk.dashboard.pages.card import Action
from riskreports import portfolio_history_tables as history
from riskreports import portfolio_ledger_tables as ledger
from riskreports import portfolio_risk_tables as risk
from riskreports.formats import day, level, log_return, percent, plural, short_rupiah
from riskreports.margin_tables import STATES
from riskreports.portfolio_list import PORTFOLIOS
from riskreports.view import DayView


def today(view: DayView) -> dict[str, Any]:
    return view.rows(PORTFOLIOS).row(0, named=True)


def loss(view: DayView) -> Action:
    """Set the day's result against the VaR that was forecast for it on the day before."""
    row = today(view)
    gain, forecast = row["day_gain_idr"], row["previous_var_idr"]
    label = "The day's loss" if gain < 0 else "The day's gain"
    change = "" if row["log_return"] is None else f"{log_return(row['log_return'])}. "
    if row["value_idr"] <= 0 and row["loan_idr"]:
        change = "No net value is left. "
    if forecast is None:
        return Action(label, short_rupiah(abs(gain)), "neutral", "No VaR for this day", change)
    note = f"{change}Its {level(view.confidence)} VaR was {short_rupiah(forecast)}"
    within = "good" if gain >= 0 else "neutral"
    verdict = ("bad", "Beyond its VaR") if row["breach"] else (within, "Within its VaR")
    return Action(label, short_rupiah(abs(gain)), *verdict, note)


def limits(view: DayView) -> Action:
    checks = view.rows(risk.LIMITS)
    broken = checks.filter(verdict="exceeded")
    tone, verdict = ("good", "All within") if checks.height else ("neutral", "None is set")
    if broken.height:
        tone, verdict = "bad", "Over limit"
    elif "unknown" in checks["verdict"]:
        tone, verdict = "warn", "Not all checked"
    elif "near" in checks["verdict"]:
        tone, verdict = "warn", "Near a limit"
    names = ", ".join(broken["limit"].unique(maintain_order=True))
    return Action("Limits broken", f"{broken.height:,}", tone, verdict, names)


def margin(view: DayView) -> Action | None:
    for loan in view.rows(risk.MARGIN).iter_rows(named=True):
        marks = today(view)["marks"] or ""
        note = f"Loan-to-value {percent(loan['loan_to_value'], 1)}"
        if loan["short_cover"] is not None and not loan["loan_idr"]:
            note = f"Cover of shorts {percent(loan['short_cover'], 1)}"
        tone, verdict = ("warn", "Call is near") if "call_likely" in marks else ("good", "No call")
        if loan["top_up_idr"]:
            tone, verdict = STATES[loan["state"]]
        return Action("To pay in", short_rupiah(loan["top_up_idr"]), tone, verdict, note)
    return None


def breaks(view: DayView) -> Action:
    found = view.rows(ledger.BREAKS)
    largest, since = found.select(pl.col("value_idr").abs().max(), pl.min("statement_date")).row(0)
    note = f"The largest is {short_rupiah(largest)}"
    return Action("Open breaks", f"{found.height:,}", "bad", f"Since {day(since)}", note)


def orders(view: DayView) -> Action | None:
    waiting = view.rows(history.ORDERS).filter(
        (pl.col("open_lots") > 0) | (pl.col("status") == "proposed")
    )
    if waiting.is_empty():
        return None
    sales = waiting.filter(side="sell").height
    note = f"{plural(waiting.height - sales, 'purchase')} and {plural(sales, 'sale')}"
    state = "Open" if "partial" in waiting["status"] else waiting["status"][0].capitalize()
    verdict = f"{state} since {day(waiting['as_of'][0])}"
    return Action("Orders to trade", f"{waiting.height:,}", "warn", verdict, note)
