"""What each entry of a user's log posts. An entry that repeats the warehouse confirms it."""

from collections.abc import Callable
from functools import partial
from math import copysign, inf

from riskbooks.account import CONFIRMED_WITHIN, CONFIRMS, Account, Claim, Entry, Phase
from riskbooks.instruments.corporate_actions import DELIVERIES, price_of, rights_code
from riskbooks.instruments.repayments import book_early_coupon
from riskbooks.instruments.right import (
    ASSUMED_SALE,
    assume_sale,
    stock_of,
    subscription,
    value_of_one,
)
from riskbooks.postings import CASH, INCOME, rupiah_of
from schemas.errors import InputError

NEAR = {False: 0.02, True: 0.1}
"""A purchase this near to a listed, or an estimated, subscription price is an exercise."""
WHOLE_REPAYMENT = 0.95
"""A repayment of at least this share of the par value ends the holding."""
IMPLIED = "The books state no cash, so this is taken as paid in or out."


def enter(account: Account, entry: Entry) -> None:
    """Post one entry of a log, with its fee."""
    cash = account.cash
    _BOOKERS[entry.action](account, entry)
    if entry.action in INCOME:
        cash = account.cash
    if entry.fee:
        account.post(entry.ticker, "fee", 0, -entry.fee, origin=entry)
    if entry.as_of < account.funded_on and account.cash != cash:
        account.post_flow(cash - account.cash, entry, IMPLIED)


def undo(account: Account, claim: Claim, origin: Entry) -> None:
    """Take back what the warehouse had assumed, now that the books tell what happened."""
    note = "The books now tell what happened, so this is taken back."
    account.post(claim.ticker, claim.cause, -claim.units, -claim.cash_idr, origin=origin, note=note)
    account.close(claim)


def exercise(account: Account, code: str, units: float, cash: int, origin: Entry) -> None:
    """Turn rights or warrants into shares for `cash`. Shares beyond the rights held are extra."""
    stock, given = stock_of(code), min(units, max(account.held(code), 0))
    value = rupiah_of(given * value_of_one(account, stock)) if code == rights_code(stock) else 0
    if given:
        account.post(code, "exercise", -given, flow=-value, origin=origin)
    account.post(stock, "exercise", units, -cash, flow=value, origin=origin)


def _restore_rights(account: Account, code: str, entry: Entry) -> None:
    """An entry about rights overrules their assumed sale, or a ratio that stood in for them."""
    if account.claims and code == rights_code(stock := stock_of(code)):
        if assumed := account.claim_on(code, ASSUMED_SALE):
            undo(account, assumed, entry)
            account.at(account.row, Phase.CLOSE, partial(assume_sale, stock, account))
        elif not account.held(code) and (ratio := account.claim_on(stock, "adjustment")):
            undo(account, ratio, entry)
            if entry.action == "sell":
                account.post(code, "rights", -(entry.units or 0), origin=entry)


def _buy(account: Account, entry: Entry) -> None:
    _restore_rights(account, entry.ticker, entry)
    if _is_exercise(account, entry):
        _exercise(account, entry._replace(ticker=rights_code(entry.ticker)))
    else:
        account.post(entry.ticker, "buy", entry.units or 0, -entry.amount, origin=entry)


def _is_exercise(account: Account, entry: Entry) -> bool:
    """A purchase near the subscription price is an exercise while rights are held.

    Where that price is an estimate, or the rights were lately taken as sold, it must also be below
    any price at which the stock could be bought that day.
    """
    stock, price, code = entry.ticker, entry.price, rights_code(entry.ticker)
    is_held = account.held(code) > 0
    assumed = account.claim_on(code, ASSUMED_SALE) if account.claims else None
    is_recent = assumed and assumed.units < 0 and entry.as_of <= assumed.ex_date + CONFIRMED_WITHIN
    if not (price and (is_held or is_recent) and (terms := subscription(account, stock))):
        return False
    gap, close = abs(price / terms[0] - 1) if terms[0] else inf, price_of(account, stock)
    low = account.market.quoted("low")[account.row, account.market.column_of(stock)]
    is_below_market = price < (low if low > 0 else close * (1 - NEAR[False]))
    is_at_the_price = is_held and gap <= NEAR[False] and abs(price - terms[0]) <= abs(price - close)
    return bool(is_at_the_price or (is_below_market and gap <= NEAR[terms[1]]))


def _sell(account: Account, entry: Entry) -> None:
    _restore_rights(account, entry.ticker, entry)
    if not _confirms_merger(account, entry, -entry.amount if entry.price else None):
        account.post(entry.ticker, "sell", entry.units or 0, -entry.amount, origin=entry)


def _exercise(account: Account, entry: Entry) -> None:
    code, stock = entry.ticker, stock_of(entry.ticker)
    if code == stock:
        held = [each for each, units in account.units.items() if units > 0 and each != stock]
        code = min((each for each in held if stock_of(each) == stock), default=rights_code(stock))
    _restore_rights(account, code, entry)
    terms = subscription(account, stock) if code == rights_code(stock) else None
    if (price := entry.price or (terms and terms[0])) is None:
        raise InputError(
            f"{entry.source}, row {entry.source_row}: the price at which {code} is exercised is "
            "not known; give it in a column headed price"
        )
    units = entry.units or 0
    exercise(account, code, units, rupiah_of(units * price), entry)


def _bonus(account: Account, entry: Entry) -> None:
    """Only the difference from the shares that the warehouse had booked is new."""
    units = entry.units or 0
    claim = account.claim_on(entry.ticker, *DELIVERIES)
    if claim is None or claim.units < 0:
        account.post(entry.ticker, "bonus", units, origin=entry)
        return
    more = units - claim.units
    account.post(entry.ticker, claim.cause, more, -claim.cash_idr, origin=entry, note=CONFIRMS)
    account.close(claim)


def _transfer(account: Account, entry: Entry) -> None:
    claim = account.claim_on(entry.ticker, *DELIVERIES)
    if claim and claim.units == entry.units and claim.units > 0:
        _bonus(account, entry)
    elif not _confirms_merger(account, entry):
        account.post(entry.ticker, "transfer", entry.units or 0, flow=None, origin=entry)


def _write_off(account: Account, entry: Entry) -> None:
    _restore_rights(account, entry.ticker, entry)
    if not _confirms_merger(account, entry):
        held = account.held(entry.ticker)
        units = abs(held if entry.units is None else entry.units)
        account.post(entry.ticker, "write_off", -copysign(units, held or 1), origin=entry)


def _confirms_merger(account: Account, entry: Entry, cash: int | None = None) -> bool:
    """Shares that a merger has taken away cannot leave again. `cash` is what they truly fetched."""
    claim = account.claim_on(entry.ticker, "merger") if account.claims else None
    if claim is None or claim.units > 0 or account.held(entry.ticker):
        return False
    more = 0 if cash is None else cash - claim.cash_idr
    account.post(entry.ticker, "merger", 0, more, origin=entry, note=CONFIRMS)
    account.close(claim)
    return True


def _flow(account: Account, entry: Entry) -> None:
    account.post_flow(int(entry.units or 0), entry)


def _fee(account: Account, entry: Entry) -> None:
    account.post(CASH, "fee", 0, int(entry.units or 0), origin=entry)


def _income(account: Account, entry: Entry) -> None:
    """Income that a claim has taken is booked as that claim's payment."""
    if entry in account.receipts:
        account.receipts.remove(entry)
        if not book_early_coupon(account, entry):
            account.post(entry.ticker, entry.action, 0, int(entry.units or 0), origin=entry)


def _repayment(account: Account, entry: Entry) -> None:
    """A repayment that no claim has taken is an early one. A small one repays only so much."""
    if entry in account.receipts:
        account.receipts.remove(entry)
        held, paid = account.held(entry.ticker), int(entry.units or 0)
        units = paid if 0 < paid < WHOLE_REPAYMENT * held else held
        account.post(entry.ticker, "repayment", -units, paid, origin=entry)


_BOOKERS: dict[str, Callable[[Account, Entry], None]] = {
    "bonus": _bonus,
    "transfer_in": _transfer,
    "deposit": _flow,
    "buy": _buy,
    "exercise": _exercise,
    **dict.fromkeys(INCOME, _income),
    "fee": _fee,
    "sell": _sell,
    "repayment": _repayment,
    "transfer_out": _transfer,
    "write_off": _write_off,
    "withdrawal": _flow,
}
ACTIONS = (*_BOOKERS, "hold")
"""A date's entries are booked in this order, so the order of the files does not matter."""
