"""One mistake in an account's log, and the break that its next statement must show."""

from dataclasses import dataclass, replace
from datetime import date

from tests.back_office.account import CASH, Entry, rupiah
from tests.back_office.market import MONTH_ENDS, PAYERS


@dataclass(frozen=True)
class Mistake:
    right: Entry
    written: Entry | None
    """What the log has in place of the right entry, if it has anything."""
    statement: date
    differences: dict
    """The statement's figure less the log's, for each ticker and for cash."""


def make_mistake(market, account, random):
    """Leave out or mistype one entry whose effect no dividend changes before the next statement."""
    right = random.choice([entry for entry in account.log[1:] if _stands_alone(market, entry)])
    written = None
    if random.random() < 0.5:
        if right.ticker is None:
            written = replace(right, amount=10 * right.amount, cash=10 * right.cash)
        elif right.fee is not None:
            units = 2 * right.units
            cash = -rupiah(units * right.price) - right.fee
            written = replace(right, shares=abs(units), units=units, cash=cash)
    differences = {
        right.ticker: right.units - (written.units if written else 0),
        CASH: right.cash - (written.cash if written else 0),
    }
    sizes = {ticker: size for ticker, size in differences.items() if size}
    return Mistake(right, written, _next_statement(right), sizes)


def _next_statement(entry):
    return next(day for day in MONTH_ENDS if day >= entry.date)


def _stands_alone(market, entry):
    if entry.ticker is None:
        return True
    ex_dates = [each.ex_date for each in market.dividends if each.ticker == entry.ticker]
    is_quiet = not any(entry.date < day <= _next_statement(entry) for day in ex_dates)
    return entry.ticker in PAYERS and entry.units != 0 and is_quiet
