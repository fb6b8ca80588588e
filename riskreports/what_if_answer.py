"""The verdict and remarks of a what-if, which the command, the page and the API all give."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date

import polars as pl

from riskbooks.book import Book
from riskbooks.measures.margin import MARGIN
from riskbooks.measures.risk import RISK
from riskbooks.measures.stress import obstacles
from riskbooks.what_if import WhatIf, what_if
from riskreports.formats import plural, rupiah
from riskreports.what_if_question import Question
from riskreports.what_if_tables import TABLES, rows_for


@dataclass(frozen=True)
class Answer:
    """`rows` has those of each of `what_if_tables.TABLES`, by its name. It needs no warehouse.

    `largest_passing` has the lots of the largest part of a failing trade that would pass.
    """

    portfolio: str
    as_of: date
    passes: bool
    verdict: str
    remarks: list[str]
    rows: dict[str, pl.DataFrame]
    largest_passing: dict[str, int]


def answer(book: Book, question: Question) -> Answer:
    """Try the question on a book of one portfolio."""
    if question.settings:
        sections = (own.model_copy(update=question.settings) for own in book.sections)
        book = book.but(sections=tuple(sections))
    outcome = what_if(book, question.lots, question.redeemed, question.paid_in)
    rows = {table.name: rows_for(table, outcome) for table in TABLES}
    remarks = list(_remarks(outcome))
    if rows["moves"].is_empty() and (book.terms.reverse_loss or book.terms.reverse_loss_idr):
        remarks.insert(0, "No move of these holdings loses so much.")
    as_of = book.market.days[book.day]
    verdict = " ".join(_verdict(outcome))
    largest = {} if outcome.redemption else outcome.largest_passing
    return Answer(book.names[0], as_of, outcome.passes, verdict, remarks, rows, largest)


def _verdict(outcome: WhatIf) -> Iterator[str]:
    if redemption := outcome.redemption:
        verdict = "can be met" if redemption.is_met else "CANNOT be met"
        yield (
            f"A redemption of {rupiah(redemption.wanted_idr)} {verdict} in "
            f"{plural(redemption.days, 'trading day')}"
            + ("." if redemption.is_met else f": only {rupiah(redemption.paid_idr)} can be raised.")
        )
    yield from _of_margin(outcome)
    checks = outcome.checks
    if checks.is_empty():
        yield "No limits are set for this portfolio."
    elif breaches := int(checks["by_trade"].sum()):
        yield f"The trade would break or worsen {plural(breaches, 'limit')}."
    elif checks["figure"].has_nulls():
        yield "The trade breaks no limit that could be checked, and makes no broken one worse."
    else:
        yield "The trade breaks no limit, and makes no broken one worse."
    if not outcome.passes and not outcome.redemption:
        yield _of_the_largest(outcome.largest_passing)


def _of_margin(outcome: WhatIf) -> Iterator[str]:
    before, after = outcome.top_ups
    if after > before:
        effect = "worsen the" if before else "bring a"
        yield f"The trade would {effect} margin call: {rupiah(after)} would have to be paid in."
    elif after:
        yield f"The margin call would remain, with {rupiah(after)} to pay in."
    elif before:
        yield "The margin call would be met."


def _of_the_largest(lots: dict[str, int]) -> str:
    sides = {
        side: ",".join(
            f"{ticker}={abs(count)}" for ticker, count in lots.items() if sign * count > 0
        )
        for side, sign in (("sell", -1), ("buy", 1))
    }
    trade = " and ".join(f"{side} {text}" for side, text in sides.items() if text)
    return f"The largest size that would pass is: {trade}." if trade else "No smaller size passes."


def _remarks(outcome: WhatIf) -> Iterator[str]:
    if outcome.redemption:
        yield (
            f"The holders who stay are left with the figures under After, and bear "
            f"{rupiah(outcome.fees)} of fees, spread and market impact."
        )
    else:
        yield f"Fees: {rupiah(outcome.fees)}."
    if outcome.paid_in:
        yield f"{rupiah(outcome.paid_in)} is paid in."
    if outcome.new_money:
        yield f"The trade needs {rupiah(outcome.new_money)} more than the cash, taken as paid in."
    if outcome.borrowed:
        yield f"The trade needs {rupiah(outcome.borrowed)} more than the cash, which is owed."
    margin = outcome.after.figures(MARGIN)
    if margin.height and not margin["has_haircuts"][0]:
        yield "No haircut was applied, because no list of them is in force."
    if outcome.is_pro_forma:
        yield "Only cash is held so far: both sides take the pending orders as filled."
    if reason := outcome.after.figures(RISK)["reason"][0]:
        yield f"After the trade, {reason}."
    for reason in obstacles(outcome.after.market, outcome.after.terms):
        yield f"A stress test is left out: {reason}."
