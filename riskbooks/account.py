"""One portfolio's running state while its postings are made, in the order of time."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from enum import IntEnum
from functools import partial
from heapq import heappop, heappush
from itertools import count
from typing import Any, NamedTuple

from riskbooks.market import Market
from riskbooks.postings import CASH, REPAYMENT, UNIT_DIGITS, Posting

CONFIRMED_WITHIN = timedelta(days=45)
"""An entry repeats what the warehouse booked only if it comes this soon after it was due."""
LEAST_NET_SHARE = 0.7
"""An amount is taken for an awaited payment if it is at least this share of it."""
INTEREST_TAX_RATES = (0.0, 0.05, 0.1, 0.15, 0.2)
"""Interest without a ticker may be the bank's. It is a coupon only if one of these explains it."""
CONFIRMS = "This confirms what the warehouse had booked."


class Phase(IntEnum):
    """The order of things within a trading day."""

    DAYS_OFF = 0
    """The entries of the days without trading that came before it."""
    SHARES = 1
    INCOME = 2
    PAYMENT = 3
    ENTRIES = 4
    CLOSE = 5


class Event(NamedTuple):
    """Something that happens to the holders of an instrument, such as a split or a coupon."""

    row: int
    phase: Phase
    ex_date: date
    book: Callable[[Account], None]


class Entry(NamedTuple):
    """A row of a user's log or statement. `units` are rupiah where the row is about cash.

    `price` is the stated one, and `amount` is what the units cost at that price or at the day's.
    """

    as_of: date
    row: int
    action: str
    ticker: str
    units: float | None
    price: float | None
    amount: int
    fee: int
    source: str
    source_row: int | None


class Claim(NamedTuple):
    """Something that the warehouse booked by itself, and that a log or a statement may confirm.

    Its state is open, shown (a statement has shown it, but no log has), or closed.
    """

    ticker: str
    cause: str
    ex_date: date
    due_on: date
    units: float = 0.0
    cash_idr: int = 0
    state: str = "open"


class Account:
    """Things are scheduled with `at`, and `run_until` books them in their order.

    `events_of` gives an instrument's events in order, and they are scheduled once it is held.
    Until the date `funded_on`, the books say nothing of cash, so purchases count as paid in and
    sales as paid out. A managed portfolio has a `lot`, and holds only whole lots.
    """

    def __init__(
        self, name: str, market: Market, events_of: Callable[[str], Sequence[Event]], first: int
    ) -> None:
        self.name, self.market, self.events_of = name, market, events_of
        self.row, self._phase = first - 1, Phase.CLOSE
        self.lot: int | None = None
        self.funded_on, self.logged_on, self.opened_on = date.max, date.max, date.max
        self.cash, self.units = 0, dict[str, float]()
        self.claims: dict[tuple[str, str, date], Claim] = {}
        self.receipts: list[Entry] = []
        """The log's entries of income that no claim has taken yet."""
        self.postings: list[Posting] = []
        self.claim_changes: list[tuple[Any, ...]] = []
        self.breaks: list[tuple[Any, ...]] = []
        self._agenda: list[tuple[int, Phase, int, int, Callable[[], None]]] = []
        self._turns, self._watched = count(), set[str]()

    @property
    def today(self) -> date:
        return self.market.days[self.row]

    def at(self, row: int, phase: Phase, action: Callable[[], None], rank: int = 0) -> None:
        heappush(self._agenda, (row, phase, rank, next(self._turns), action))

    def on_entry(self, entry: Entry, action: Callable[[], None]) -> None:
        """Schedule something for when an entry counts. A statement ends the entries of its date."""
        days = self.market.days
        is_earlier = 0 < entry.row < len(days) and entry.as_of < days[entry.row]
        rank = 2 * entry.as_of.toordinal() + (entry.action == "hold")
        self.at(entry.row, Phase.DAYS_OFF if is_earlier else Phase.ENTRIES, action, rank)

    def run_until(self, row: int, phase: Phase = Phase.CLOSE) -> None:
        agenda = self._agenda
        while agenda and agenda[0][:2] <= (row, phase):
            self.row, self._phase, _, _, action = heappop(agenda)
            action()
        self.row, self._phase = row, phase

    def held(self, ticker: str) -> float:
        return self.units.get(ticker, 0.0)

    def hold(self, ticker: str, units: float) -> None:
        """Set a position without a posting, as when a stored ledger is taken up."""
        self.units[ticker] = round(units, UNIT_DIGITS)
        if ticker not in self._watched:
            self._watched.add(ticker)
            if events := self.events_of(ticker):
                start = bisect_right(events, (self.row, self._phase), key=lambda event: event[:2])
                for event in events[start:]:
                    self.at(event.row, event.phase, partial(event.book, self))

    def post(
        self,
        ticker: str,
        cause: str,
        units: float = 0.0,
        cash: int = 0,
        *,
        receivable: int = 0,
        flow: int | None = 0,
        origin: Entry | tuple[str | None, int | None] = (None, None),
        note: str | None = None,
    ) -> None:
        """Book a change today. `origin` is the entry, or the file and row, that it came from."""
        amounts = units, cash, receivable, flow
        self.postings.append(
            Posting(self.name, self.row, ticker, cause, *amounts, *origin[-2:], note)
        )
        self.cash += cash
        if units:
            self.hold(ticker, self.held(ticker) + units)

    def post_flow(self, cash: int, origin: Entry, note: str | None = None) -> None:
        cause = "deposit" if cash >= 0 else "withdrawal"
        self.post(CASH, cause, 0.0, cash, flow=cash, origin=origin, note=note)

    # Claims

    def keep(self, claim: Claim) -> None:
        """Record a claim, or its new state."""
        self.claims[claim[:3]] = claim
        self.claim_changes.append((self.name, self.row, *claim))
        if claim.state == "closed":
            del self.claims[claim[:3]]

    def close(self, claim: Claim) -> None:
        self.keep(claim._replace(state="closed"))

    def claim_on(self, ticker: str, *causes: str) -> Claim | None:
        """Return the newest claim to units of a ticker that an entry of today could confirm."""
        found = [
            claim
            for claim in self.claims.values()
            if claim.ticker == ticker and claim.units and claim.cause in causes
            if self.today - CONFIRMED_WITHIN <= claim.due_on
        ]
        return max(found, key=lambda claim: claim.ex_date, default=None)

    # Income

    def earn(self, claim: Claim, origin: tuple[str | None, int | None] = (None, None)) -> None:
        """Book income on its ex-date. It is a receivable until it is paid."""
        self.post(claim.ticker, claim.cause, receivable=claim.cash_idr, origin=origin)
        self.keep(claim)
        self.await_payment(claim)

    def await_payment(self, claim: Claim) -> None:
        """The payment comes on the day of the log's entry for it, or else when it is due."""
        self._part_repayment(claim)
        if receipt := self._receipt_for(claim):
            self.receipts.remove(receipt)
            self.on_entry(receipt, partial(self.receive, claim, int(receipt.units or 0), receipt))
        else:
            due = max(
                self.market.on_or_after(claim.due_on), self.row + (self._phase == Phase.CLOSE)
            )
            self.at(due, Phase.PAYMENT, partial(self.receive, claim, claim.cash_idr))

    def receive(self, claim: Claim, paid: int, origin: Entry | None = None) -> None:
        """Book the payment of awaited income. What is missing from it is tax.

        Once a statement has shown the payment, the log's entry only confirms it.
        """
        claim, where = self.claims[claim[:3]], origin or (None, None)
        ticker, owed = claim.ticker, claim.cash_idr
        if claim.state == "shown":
            if origin:
                self.post(ticker, claim.cause, 0, paid - owed, origin=origin, note=CONFIRMS)
        else:
            tax = owed - paid if 0 <= paid < owed else 0
            self.post(ticker, claim.cause, 0, paid, receivable=tax - owed, origin=where)
            if tax:
                self.post(ticker, "tax", receivable=-tax, origin=where)
        is_shown = origin is not None and origin.action == "hold"
        self.keep(claim._replace(cash_idr=paid, state="shown" if is_shown else "closed"))

    def _part_repayment(self, claim: Claim) -> None:
        """An entry that repays more than the principal has the last interest in it too."""
        if principal := self.claims.get((claim.ticker, REPAYMENT, claim.ex_date)):
            whole = self._receipt_for(principal)
            if whole and 0 < principal.cash_idr < (whole.units or 0):
                interest = (whole.units or 0) - principal.cash_idr
                self.receipts.remove(whole)
                self.receipts.append(whole._replace(units=principal.cash_idr))
                self.receipts.append(whole._replace(action="interest", units=interest))

    def _receipt_for(self, claim: Claim) -> Entry | None:
        """Prefer an entry of the expected size. Any other must name the ticker, and is taken only
        if it cannot be that of a later payment."""

        def fits(entry: Entry) -> bool:
            if entry.action == "interest" and entry.ticker == CASH:
                nets = (claim.cash_idr * (1 - rate) for rate in INTEREST_TAX_RATES)
                return any(abs((entry.units or 0) - net) <= 1 for net in nets)
            low, high = sorted((LEAST_NET_SHARE * claim.cash_idr, claim.cash_idr))
            return low - 1 <= (entry.units or 0) <= high + 1

        def is_for_no_other(entry: Entry) -> bool:
            return entry.ticker == claim.ticker and not any(
                event.phase == Phase.INCOME and claim.ex_date < event.ex_date <= entry.as_of
                for event in self.events_of(claim.ticker)
            )

        found = [
            entry
            for entry in self.receipts
            if claim.ex_date <= entry.as_of <= claim.due_on + CONFIRMED_WITHIN
            if (entry.action == REPAYMENT) == (claim.cause == REPAYMENT)
            if entry.ticker == claim.ticker
            or (
                entry.ticker == CASH and (entry.action == "dividend") == (claim.cause == "dividend")
            )
            if fits(entry) or is_for_no_other(entry)
        ]
        return min(found, key=lambda each: (each.ticker == CASH, not fits(each)), default=None)
