"""What dividends, splits, bonus shares, rights issues, mergers and spin-offs do to a holder."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date
from fractions import Fraction
from functools import partial
from math import copysign, floor, isnan

import polars as pl

from riskbooks.account import Account, Claim, Event, Phase
from riskbooks.market import Market
from riskbooks.postings import rupiah_of

ESTIMATED = "The terms are estimated from the exchange's index shares."
STAND_IN = "The terms are not known, so the ratio that keeps the holding's value stands in."
DELIVERIES = ("split", "bonus", "rights", "merger", "spin_off", "adjustment")
"""The causes under which the warehouse changes a holder's units."""
LOOK_BACK_ROWS = 250
"""A dividend that is still owed went ex at most this many trading days ago."""


def rights_code(stock: str) -> str:
    return f"{stock}-R"


def corporate_actions(market: Market, first: int) -> dict[str, list[Event]]:
    """Return each stock's events in order. An adjustment without terms has only its ratio."""
    events: dict[str, list[Event]] = defaultdict(list)
    is_recent = pl.col("row") >= first - LOOK_BACK_ROWS
    actions, terms = market.actions.filter(is_recent), market.terms.filter(is_recent)
    terms = terms.sort(pl.col("kind") == "rights", maintain_order=True).with_columns(
        with_rights=(pl.col("kind") == "rights").any().over("ticker", "row")
    )
    for row in terms.select(*Terms.__dataclass_fields__).iter_rows():
        known = Terms(*row)
        events[known.ticker].append(Event(known.row, Phase.SHARES, known.date, known.book))
    explained = terms.filter(pl.col("kind").is_in(["split", "bonus", "rights", "spin_off"]))
    ratios = actions.filter(pl.col("share_ratio") != 1).join(explained, ["ticker", "row"], "anti")
    for action in ratios.unique(["ticker", "row"], keep="first", maintain_order=True).to_dicts():
        book = partial(_adjust, action["ticker"], (action["source"], None), STAND_IN)
        events[action["ticker"]].append(Event(action["row"], Phase.SHARES, action["date"], book))
    for action in actions.filter(pl.col("dividend_idr") > 0).to_dicts():
        ticker, ex_date = action["ticker"], action["date"]
        claim = Claim(ticker, "dividend", ex_date, action["payment_date"] or ex_date)
        book = partial(_earn, claim, action["dividend_idr"], action["source"])
        events[ticker].append(Event(action["row"], Phase.INCOME, ex_date, book))
    return {ticker: sorted(own, key=lambda event: event[:3]) for ticker, own in events.items()}


@dataclass(frozen=True)
class Terms:
    """A holder gets `new` for each `old` shares, rounded down, as `kind` says."""

    ticker: str
    date: date
    row: int
    kind: str
    old: float
    new: float
    price_idr: float | None
    new_ticker: str | None
    is_estimate: bool
    source: str | None
    source_row: int | None
    with_rights: bool
    """Whether the stock goes ex rights on the same day."""

    def book(self, account: Account) -> None:
        if not (held := account.held(self.ticker)):
            return
        ratio = Fraction(str(self.new)) / Fraction(str(self.old))
        units = copysign(floor(Fraction(str(abs(held))) * ratio + Fraction(1, 10**6)), held)
        if self.kind in ("merger", "spin_off"):
            self._exchange(account, held, units)
        elif account.lot:
            # A managed portfolio sells just enough of its rights to take up the rest.
            exact = None if self.kind == "rights" else float(ratio + (self.kind == "bonus"))
            if self.kind == "rights" or not self.with_rights:  # That day's ratio covers both.
                _adjust(self.ticker, self._origin, self._note, account, self.kind, exact)
        elif self.kind == "rights":
            close = price_of(account, self.ticker)
            value = rupiah_of(units * max(close - (self.price_idr or 0), 0))
            self._deliver(account, self.ticker, 0, -value)
            self._deliver(account, rights_code(self.ticker), units, value)
        else:
            self._deliver(account, self.ticker, units - held * (self.kind == "split"))

    def _exchange(self, account: Account, held: float, units: float) -> None:
        """The value of the new shares moves from the old stock to the new one."""
        value = rupiah_of(units * price_of(account, self.new_ticker or ""))
        is_merger = self.kind == "merger"
        cash = rupiah_of(held * (self.price_idr or 0)) * is_merger
        self._deliver(account, self.ticker, -held * is_merger, -value, cash)
        if self.new_ticker:
            self._deliver(account, self.new_ticker, units, value)

    def _deliver(
        self, account: Account, ticker: str, units: float, flow: int = 0, cash: int = 0
    ) -> None:
        if units or flow:
            details = {"flow": flow, "origin": self._origin, "note": self._note}
            account.post(ticker, self.kind, units, cash, **details)  # type: ignore[arg-type]
        if units:
            account.keep(Claim(ticker, self.kind, self.date, self.date, units, cash))

    @property
    def _origin(self) -> tuple[str | None, int | None]:
        return self.source, self.source_row

    @property
    def _note(self) -> str | None:
        return ESTIMATED if self.is_estimate else None


def price_of(account: Account, ticker: str, days_ago: int = 0) -> float:
    """Return a stock's price at today's close or an earlier one, or 0 where it has none."""
    column = account.market.column_of(ticker)
    price = account.market.price[account.row - days_ago, column]
    return 0.0 if column < 0 or isnan(price) else float(price)


def _adjust(
    ticker: str,
    origin: tuple[str | None, int | None],
    note: str | None,
    account: Account,
    cause: str = "adjustment",
    ratio: float | None = None,
) -> None:
    """Multiply the shares by a ratio. What is left of a share, or of a lot, is paid in cash."""
    if not (held := account.held(ticker)):
        return
    market, unit = account.market, account.lot or 1
    ratio = ratio or float(market.share_ratio[account.row, market.column_of(ticker)])
    kept = copysign(floor(abs(held) * ratio / unit + 1e-9) * unit, held)
    account.post(ticker, cause, kept - held, origin=origin, note=note)
    if in_lieu := rupiah_of((held - kept / ratio) * price_of(account, ticker, days_ago=1)):
        account.post(ticker, "in_lieu", 0, in_lieu, origin=origin)
    if not account.lot:
        account.keep(Claim(ticker, cause, account.today, account.today, kept - held, in_lieu))


def _earn(claim: Claim, per_share: float, source: str | None, account: Account) -> None:
    if amount := rupiah_of(account.held(claim.ticker) * per_share):
        account.earn(claim._replace(cash_idr=amount), (source, None))
