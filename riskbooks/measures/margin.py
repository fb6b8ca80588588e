"""Accounts with a loan: their loan-to-value, the fall that brings a call, and the chance of one."""

import numpy as np
import polars as pl

from riskbooks.book import NO_ROWS, Book, Measure
from riskbooks.market import Market
from riskbooks.measures.exposures import exposures, rows_of, share_of_value
from riskbooks.measures.risk import REVISION, RISK_INPUTS, confidences, own_risk, scenarios_for
from riskmath.scenarios.margin import CALL_DAYS, call_probability


def _margin(market: Market, book: Book) -> pl.DataFrame:
    cash, level = book.portfolios["cash_idr"].to_numpy(), book.terms.margin_call_level
    if not len(owing := np.flatnonzero(cash < 0)):
        return NO_ROWS
    held, loan = book.once(exposures), -cash[owing].astype(np.float64)
    collateral = book.value[owing] + loan
    ratio, cushion = share_of_value(loan, collateral), np.rint(collateral - loan / level)
    chances = (cushion < 0).astype(np.float64)
    if (is_exposed := held.is_exposed[owing]).any():
        exposed, scenarios = owing[is_exposed], book.once(scenarios_for, *held.tickers)
        var, highest = book.once(own_risk, CALL_DAYS).var[exposed, -1], confidences(book)[-1]
        chances[is_exposed] = call_probability(
            scenarios, held.matrix[exposed], cushion[is_exposed], var, highest
        )
    return rows_of(
        book,
        owing,
        loan_idr=loan,
        collateral_idr=collateral,
        loan_to_value=ratio,
        call_level=level,
        fall_to_call=np.nan_to_num(np.maximum(1 - ratio / level, 0)),
        call_probability=chances,
        top_up_idr=np.maximum(np.ceil(np.round(loan - level * collateral, 2)), 0),
    )


MARGIN = Measure(
    "margin",
    "portfolio_margin",
    REVISION,
    RISK_INPUTS,
    ("confidence", "margin_call_level"),
    _margin,
)
