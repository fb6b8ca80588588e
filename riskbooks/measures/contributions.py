"""Each position's share of the risk, and its part in the likeliest move that loses a given sum."""

import numpy as np
import polars as pl

from riskbooks.book import NO_ROWS, Book, Measure
from riskbooks.market import Market
from riskbooks.measures.exposures import exposures, rows_of, share_of_value, smaller_of
from riskbooks.measures.risk import REVISION, RISK_INPUTS, own_risk
from riskmath.arrays import Floats, Integers
from riskmath.scenarios.stress import likeliest_moves


def _covered(book: Book) -> tuple[Integers, Integers, Floats]:
    """Return the positions that the VaR covers, their entries and their rupiah at risk."""
    entry = book.once(exposures).entry
    covered = np.flatnonzero(entry >= 0)
    at_risk = np.rint(book.amount[covered] * book.positions["beta"].to_numpy()[covered])
    return covered, entry[covered], at_risk


def _shares(market: Market, book: Book) -> pl.DataFrame:
    covered, entry, amount = book.once(_covered)
    owner, marginal = book.owner[covered], book.once(own_risk, 1).marginal.data[entry]
    # A perfect hedge has no risk to share out, and its shares are those of the amounts.
    is_hedged = np.bincount(owner, marginal != 0)[owner] == 0
    by_amount = abs(amount) / np.maximum(np.bincount(owner, abs(amount))[owner], 1)
    rows = rows_of(
        book,
        owner,
        weight=share_of_value(amount, book.value[owner]),
        share=np.where(is_hedged, by_amount, amount * marginal),
    )
    return rows.with_columns(book.positions["ticker"].gather(covered))


def _likeliest(market: Market, book: Book) -> pl.DataFrame:
    share = book.setting(lambda own: own.reverse_loss)
    losses = np.rint(smaller_of(share, book.setting(lambda own: own.reverse_loss_idr), book.value))
    if np.isnan(losses).all():
        return NO_ROWS
    covered, entry, amount = book.once(_covered)
    marginal = book.once(own_risk, 1).marginal.data
    move = likeliest_moves(book.once(exposures).matrix, marginal, losses)[entry]
    rows = rows_of(book, book.owner[covered], move=move, loss_idr=-amount * move)
    return rows.with_columns(book.positions["ticker"].gather(covered)).drop_nulls("move")


SHARES = Measure("shares", "internal.risk_shares", REVISION, RISK_INPUTS, ("confidence",), _shares)
REVERSE_STRESS = Measure(
    "reverse_stress",
    "portfolio_reverse_stress",
    REVISION,
    RISK_INPUTS,
    ("confidence", "reverse_loss", "reverse_loss_idr"),
    _likeliest,
)
