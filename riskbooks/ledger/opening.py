"""Where stored ledgers go on from, and the accounts that take them up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial

import polars as pl

from riskbooks.account import Account, Claim, Event
from riskbooks.instruments import INSTRUMENTS, kind_of
from riskbooks.postings import AWAITED, checked
from riskbooks.valuation import PAIR, Valuer

_NAME = {"portfolio": pl.String()}
DAYS = pl.Schema(_NAME | dict.fromkeys(("cash_idr", "receivable_idr", "value_idr"), pl.Int64()))
UNITS = pl.Schema({**_NAME, "ticker": pl.String(), "units": pl.Float64()})
CLAIMS = pl.Schema(
    {**_NAME, "row": pl.Int64(), "ticker": pl.String(), "cause": pl.String()}
    | {"ex_date": pl.Date(), "due_on": pl.Date(), "units": pl.Float64(), "cash_idr": pl.Int64()}
    | {"state": pl.String()}
)


@dataclass(frozen=True)
class Opening:
    """The close before the row `first`, for those portfolios whose ledgers have that day."""

    first: int
    days: pl.DataFrame = field(default_factory=DAYS.to_frame)
    units: pl.DataFrame = field(default_factory=UNITS.to_frame)
    claims: pl.DataFrame = field(default_factory=CLAIMS.to_frame)

    def __post_init__(self) -> None:
        for frame, schema in ((self.days, DAYS), (self.units, UNITS), (self.claims, CLAIMS)):
            checked(frame, schema)


class Accounts:
    """Opens accounts, which share each kind of instrument's events."""

    def __init__(self, valuer: Valuer, opening: Opening) -> None:
        self._market, self._opening = valuer.market, opening
        self._declared = {(name, ticker): kind for name, ticker, kind in valuer.kinds.iter_rows()}
        self._terms = valuer.terms.rows_by_key(PAIR, named=True, include_key=True)
        self._kinds: dict[str, str] = {}
        self._events: dict[str, dict[str, list[Event]]] = {}

    def new(self, name: str) -> Account:
        return Account(name, self._market, partial(self._events_of, name), self._opening.first)

    def with_events(self) -> set[str]:
        """Return the portfolios to which something may happen even without an entry."""
        opening = self._opening
        pairs = [*((None, ticker) for ticker in opening.units["ticker"].unique()), *self._declared]
        eventful = [
            ticker
            for name, ticker in pairs
            if any(event.row >= opening.first for event in self._events_of(name, ticker))
        ]
        holders = opening.units.filter(pl.col("ticker").is_in(eventful))["portfolio"]
        return {*holders, *opening.claims.filter(pl.col("cause").is_in(AWAITED))["portfolio"]}

    def resume(self, accounts: Iterable[Account]) -> None:
        """Give the accounts their stored state. Their `receipts` must be in place already."""
        by_name, opening = {account.name: account for account in accounts}, self._opening
        is_wanted = pl.col("portfolio").is_in(list(by_name))
        for name, cash in opening.days.filter(is_wanted).select("portfolio", "cash_idr").rows():
            by_name[name].cash = cash
        for name, ticker, units in opening.units.filter(is_wanted).sort(PAIR).iter_rows():
            by_name[name].hold(ticker, units)
        rows = opening.claims.filter(is_wanted).sort("ex_date", *PAIR, "cause").iter_rows()
        claims = [(by_name[name], Claim(*fields)) for name, _, *fields in rows]
        for account, claim in claims:
            account.claims[claim[:3]] = claim
        for account, claim in claims:
            if claim.cause in AWAITED:
                account.await_payment(claim)

    def _events_of(self, name: str | None, ticker: str) -> Sequence[Event]:
        if ticker not in self._kinds:
            self._kinds[ticker] = kind_of(self._market, ticker)
        kind = self._declared.get((name, ticker)) or self._kinds[ticker]
        if kind not in self._events:
            self._events[kind] = INSTRUMENTS[kind].events(self._market, self._opening.first)
        stated = INSTRUMENTS[kind].stated_events(self._market, self._terms.get((name, ticker), ()))
        return stated or self._events[kind].get(ticker, ())
