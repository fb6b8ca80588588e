"""Reconciles an account with what its custodian says was held. The ledger goes on from that.

Known events explain a difference first. What still differs is a break where the account has a log
that states its cash, and a flow where nothing but statements is known.
"""

from collections.abc import Sequence
from itertools import combinations

import polars as pl

from riskbooks.account import Account, Entry
from riskbooks.instruments.corporate_actions import DELIVERIES, price_of, rights_code
from riskbooks.instruments.right import ASSUMED_SALE, stock_of, subscription, value_of_one
from riskbooks.ledger.log import NEAR, exercise, undo
from riskbooks.postings import AWAITED, CASH, UNIT_DIGITS, rupiah_of

BREAKS = pl.Schema(
    {"portfolio": pl.String(), "row": pl.Int64(), "statement_date": pl.Date()}
    | {"ticker": pl.String(), "ledger_units": pl.Float64(), "stated_units": pl.Float64()}
    | {"suggestion": pl.String()}
)
NET_OF_TAX = 0.85
"""New cash is taken for awaited income only if it is at least this share of it."""
MOST_PAYMENTS = 8
"""Every combination of this many awaited payments is tried against the new cash."""
DEAREST_RIGHTS = 3
"""New cash is taken for a sale of rights only up to this many times their value."""


def reconcile(account: Account, rows: Sequence[Entry]) -> None:
    """Post whatever makes the account equal to the statement that has these rows."""
    _Reconciliation(account, rows).run()


class _Reconciliation:
    def __init__(self, account: Account, rows: Sequence[Entry]) -> None:
        self.account, self.first = account, rows[0]
        self.rows = {row.ticker: row for row in rows}
        self.stated: dict[str, float] = {}
        for row in rows:
            self.stated[row.ticker] = self.stated.get(row.ticker, 0) + (row.units or 0)
        self.cash = int(self.stated.pop(CASH, 0))
        day = self.first.as_of
        self.is_checked = account.opened_on < day and account.logged_on <= day
        self.is_checked &= account.funded_on < day

    def run(self) -> None:
        account = self.account
        if account.claims or any(code.endswith("-R") for code in account.units):
            self._explain_rights()
            self._explain_deliveries()
            self._explain_income()
        differences, cash = self._differences(), self._new_cash
        cause = "break" if self.is_checked else "statement"
        suggestion = _suggestion(differences, cash) if self.is_checked else None
        if cash:
            differences[CASH] = cash
        for ticker, units in differences.items():
            origin = self.rows.get(ticker, (self.first.source, None))
            held = account.cash if ticker == CASH else account.held(ticker)
            if ticker == CASH:
                account.post(CASH, cause, 0, cash, flow=cash, origin=origin)
            else:
                account.post(ticker, cause, units, flow=None, origin=origin)
            if self.is_checked:
                figures = ticker, held, round(held + units, UNIT_DIGITS), suggestion
                account.breaks.append((account.name, account.row, self.first.as_of, *figures))
        if not differences and self.first.as_of <= account.opened_on:
            account.post(CASH, cause, origin=self.first)  # Even an empty statement opens a ledger.

    @property
    def _new_cash(self) -> int:
        return self.cash - self.account.cash

    def _more(self, ticker: str) -> float:
        return round(self.stated.get(ticker, 0) - self.account.held(ticker), UNIT_DIGITS)

    def _differences(self) -> dict[str, float]:
        tickers = sorted({*self.stated, *self.account.units})
        return {ticker: more for ticker in tickers if (more := self._more(ticker))}

    def _explain_rights(self) -> None:
        """Rights that are gone were taken up, sold or have lapsed, or are merely not listed."""
        account = self.account
        for code in sorted({*account.units, *(key[0] for key in account.claims)}):
            stock = stock_of(code)
            if code != rights_code(stock) or not (terms := subscription(account, stock)):
                continue
            if assumed := account.claim_on(code, ASSUMED_SALE):
                is_denied = CASH in self.rows and self._new_cash != 0
                if not (is_denied or self._more(stock) > 0 or code in self.stated):
                    account.close(assumed)
                    continue
                undo(account, assumed, self.first)
            if (taken := min(-self._more(code), self._more(stock))) > 0:
                cost, paid = rupiah_of(taken * terms[0]), -self._new_cash
                is_told = terms[1] and abs(paid - cost) <= NEAR[True] * cost
                exercise(account, code, taken, paid if is_told else cost, self.first)
            if (gone := -self._more(code)) <= 0:
                continue
            value = (
                rupiah_of(gone * assumed.cash_idr / -assumed.units)
                if assumed
                else rupiah_of(gone * value_of_one(account, stock))
            )
            if 0 < self._new_cash <= DEAREST_RIGHTS * value:
                account.post(code, "sell", -gone, self._new_cash, origin=self.first)
            elif assumed and self._new_cash == 0:
                account.post(code, "write_off", -gone, origin=self.first)
            elif assumed:
                account.post(code, "sell", -gone, value, origin=self.first)
            elif code not in self.stated:
                self.stated[code] = account.held(code)

    def _explain_deliveries(self) -> None:
        """A custodian shows new shares only once they are delivered, weeks after the ex-date."""
        account = self.account
        for ticker in sorted({key[0] for key in account.claims}):
            claim = account.claim_on(ticker, *DELIVERIES)
            if claim is None or claim.state != "open":
                continue
            is_unpaid = self._new_cash == -claim.cash_idr or CASH not in self.rows
            if self._more(ticker) == -claim.units and (self.is_checked or is_unpaid):
                self.stated[ticker] = account.held(ticker)
                self.cash += claim.cash_idr * (CASH in self.rows)
            else:
                account.keep(claim._replace(state="shown"))

    def _explain_income(self) -> None:
        """New cash of the size of some awaited payments is those payments, made early."""
        account = self.account
        owed = (claim for claim in account.claims.values() if claim.state == "open")
        awaited = sorted(claim for claim in owed if claim.cause in AWAITED and claim.cash_idr > 0)
        new = self._new_cash
        if awaited and not self.is_checked:  # Trades at the close leave this sum as it was.
            moved = self._differences().items()
            new += sum(rupiah_of(units * price_of(account, ticker)) for ticker, units in moved)
        groups = [
            (sum(claim.cash_idr for claim in group), group)
            for size in range(1, min(len(awaited), MOST_PAYMENTS) + 1)
            for group in combinations(awaited[:MOST_PAYMENTS], size)
        ]
        groups.append((sum(claim.cash_idr for claim in awaited), tuple(awaited)))
        fitting = [each for each in groups if NET_OF_TAX * each[0] - 1 <= new <= each[0] + 1]
        gross, group = min(fitting, default=(0, ()))
        for claim in group:
            paid = rupiah_of(new * claim.cash_idr / gross)
            account.receive(claim, paid, self.rows.get(CASH, self.first))
            new, gross = new - paid, gross - claim.cash_idr


def _suggestion(differences: dict[str, float], cash: int) -> str | None:
    """Return the one missing entry that would explain a statement's breaks, if there is one."""
    if not differences:
        sides = "deposit, dividend or interest" if cash > 0 else "withdrawal or fee"
        return f"{sides} of Rp{abs(cash):,}"
    (ticker, units), *others = differences.items()
    what = f"{abs(units):,.{UNIT_DIGITS}f}".rstrip("0").rstrip(".") + f" {ticker}"
    if others or units * cash > 0:
        return None
    if cash:
        return f"{'buy' if units > 0 else 'sell'} {what} for a net amount of Rp{abs(cash):,}"
    return f"transfer in or bonus of {what}" if units > 0 else f"transfer out or write off {what}"
