"""What a portfolio's bonds and deposits are, and what a rise in yields would cost it."""

import polars as pl

from riskreports import cells
from riskreports.formats import number, rupiah
from riskreports.language import tr
from riskreports.portfolio_view import on_chosen_day
from riskreports.tables import Column, Table
from riskreports.view import DayView

_PORTFOLIO = Column("portfolio", "Portfolio", shown=False)
_VALUE = Column("value_idr", "Value", cells.SHORT_RUPIAH, "With accrued interest.")
_DEBTS = "(FROM portfolio_positions WHERE maturity IS NOT NULL)"

RATES = Table(
    "rates",
    "If yields rise",
    on_chosen_day("portfolio_rates", "from_years"),
    (
        _PORTFOLIO,
        Column("from_years", "Years left, from", cells.COUNT),
        Column("to_years", "Up to", cells.COUNT),
        _VALUE,
        Column("duration", "Part of the duration", cells.NUMBER, "The parts sum to the whole."),
        Column("basis_point_idr", "Loss for one basis point", cells.RUPIAH),
    ),
)
DEBTS = Table(
    "bonds_and_deposits",
    "Bonds and deposits",
    on_chosen_day(_DEBTS, "maturity", "ticker"),
    (
        _PORTFOLIO,
        Column("ticker", "Name", page="/stocks/"),
        Column("issuer", "Issuer", cells.NAME),
        Column("maturity", "Maturity", cells.DAY),
        _VALUE,
        Column("accrued_idr", "Accrued interest", cells.SHORT_RUPIAH),
        Column("duration", "Duration", cells.NUMBER, "The modified duration, in years."),
    ),
)


def rates_note(view: DayView) -> str:
    """Return the portfolio's duration and its loss for one basis point, if it holds bonds."""
    rows = view.rows(RATES).drop_nulls("duration")
    if rows.is_empty():
        return ""
    years, loss = rows.select(pl.sum("duration", "basis_point_idr")).row(0)
    return tr(
        "The duration is {years} years. A rise of one basis point in all yields costs {loss}",
        years=number(years),
        loss=rupiah(loss),
    )
