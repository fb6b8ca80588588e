"""What the holder of a bond or a deposit is paid: its interest, and at maturity its principal."""

from datetime import date, timedelta
from functools import partial

from riskbooks.account import Account, Claim, Entry, Event, Phase
from riskbooks.market import Market
from riskbooks.postings import REPAYMENT, rupiah_of

EARLY = timedelta(days=7)
"""A log may date a coupon up to this long before it is due."""


def payment(
    market: Market, ticker: str, cause: str, day: date, interest: float, principal: float = 0.0
) -> Event:
    """Return the event that pays so much for each unit. One with a `principal` ends the holding."""
    claim = Claim(ticker, cause, day, day)
    return Event(
        market.on_or_after(day), Phase.INCOME, day, partial(_pay, claim, interest, principal)
    )


def book_early_coupon(account: Account, entry: Entry) -> bool:
    """Book a coupon that is about to fall due as an advance, and tell whether it was one."""
    if entry.action != "coupon":
        return False
    for event in account.events_of(entry.ticker):
        if entry.as_of < event.ex_date <= entry.as_of + EARLY and event.row > account.row:
            paid, day = int(entry.units or 0), event.ex_date
            account.post(entry.ticker, "coupon", 0, paid, receivable=-paid, origin=entry)
            account.keep(claim := Claim(entry.ticker, "coupon", day, day, 0, paid, "shown"))
            account.await_payment(claim)
            return True
    return False


def _pay(claim: Claim, interest: float, principal: float, account: Account) -> None:
    """Both parts are owed until they are paid, which is today unless a log tells another day."""
    units = account.held(claim.ticker)
    repaid = claim._replace(cause=REPAYMENT, cash_idr=rupiah_of(units * principal))
    if repaid.cash_idr:
        account.post(claim.ticker, REPAYMENT, -units, receivable=repaid.cash_idr)
        account.keep(repaid)
    if advance := account.claims.get(claim[:3]):  # Its value has been in the accrued interest.
        account.post(claim.ticker, claim.cause, receivable=advance.cash_idr)
    elif earned := rupiah_of(units * interest):
        account.earn(claim._replace(cash_idr=earned))
    if repaid.cash_idr:
        account.await_payment(repaid)
