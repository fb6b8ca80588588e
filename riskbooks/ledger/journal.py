"""Takes users' own accounts through their entries and the market's events."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import partial
from itertools import groupby

import polars as pl

from riskbooks.account import Account, Entry, Phase
from riskbooks.ledger.log import ACTIONS, enter
from riskbooks.ledger.opening import CLAIMS, Accounts, Opening
from riskbooks.ledger.statements import BREAKS, reconcile
from riskbooks.postings import AWAITED, CASH, POSTINGS, REPAYMENT, as_frame, checked
from riskbooks.valuation import Valuer
from schemas.errors import InputError

ENTRIES = pl.Schema(
    {"portfolio": pl.String(), "as_of": pl.Date(), "row": pl.Int64(), "action": pl.String()}
    | {"ticker": pl.String(), "units": pl.Float64(), "price_idr": pl.Float64()}
    | {"fee_idr": pl.Int64(), "source": pl.String(), "source_row": pl.Int64()}
    | {"net_idr": pl.Int64()}
)
BEGINNINGS = pl.Schema(
    {"portfolio": pl.String()} | dict.fromkeys(("opened_on", "logged_on", "funded_on"), pl.Date())
)
"""The dates of a portfolio's first entry, its first entry of a log, and its first word of cash."""
NEAR_ITS_VALUE = 0.15
"""A net amount that is further than this from the trade's value is of something else."""
NEED_A_PRICE = ("hold", "buy", "sell", "transfer_in")


class UnpricedError(InputError):
    """A holding can be valued neither from the market nor from its file."""

    def __init__(self, message: str, tickers: Iterable[str] = ()) -> None:
        super().__init__(message)
        self.tickers = sorted(set(tickers))


@dataclass(frozen=True)
class Journal:
    """What some accounts have recorded. Those in `failures` have no rows."""

    postings: pl.DataFrame
    claims: pl.DataFrame
    breaks: pl.DataFrame
    failures: dict[str, Exception]

    @classmethod
    def of(cls, accounts: Iterable[Account], failures: dict[str, Exception]) -> "Journal":
        sound = [account for account in accounts if account.name not in failures]
        return cls(
            as_frame([row for account in sound for row in account.postings], POSTINGS),
            as_frame([row for account in sound for row in account.claim_changes], CLAIMS),
            as_frame([row for account in sound for row in account.breaks], BREAKS),
            failures,
        )


def post_entries(
    valuer: Valuer, opening: Opening, entries: pl.DataFrame, beginnings: pl.DataFrame
) -> Journal:
    """Make the postings from the opening to the market's last day.

    An entry's `row` is the first trading day from its date on. One that is newer than the prices
    waits for them, but can already say that a payment comes late.
    """
    entries, failures = _with_amounts(valuer, checked(entries, ENTRIES))
    source = Accounts(valuer, opening)
    accounts = {name: source.new(name) for name in {*entries["portfolio"], *source.with_events()}}
    for name, *dates in checked(beginnings, BEGINNINGS).fill_null(date.max).iter_rows():
        if account := accounts.get(name):
            account.opened_on, account.logged_on, account.funded_on = dates
    for name, rows in groupby(entries.iter_rows(), key=lambda row: row[0]):
        _schedule(accounts[name], [Entry(*row[1:]) for row in rows])
    source.resume(accounts.values())
    for name, account in accounts.items():
        try:
            account.run_until(len(valuer.market.days) - 1)
        except InputError as error:
            failures.setdefault(name, error)
    return Journal.of((accounts[name] for name in sorted(accounts)), failures)


def _schedule(account: Account, entries: list[Entry]) -> None:
    account.receipts = [entry for entry in entries if entry.action in AWAITED]
    for (_, is_statement), group in groupby(entries, lambda e: (e.as_of, e.action == "hold")):
        rows = list(group)
        if is_statement:
            account.on_entry(rows[0], partial(reconcile, account, rows))
        for entry in () if is_statement else rows:
            if entry.action in AWAITED and entry.action != "dividend" and entry.ticker != CASH:
                # What falls due on a day off is booked on the next trading day, before this.
                account.at(entry.row, Phase.ENTRIES, partial(enter, account, entry))
            else:
                account.on_entry(entry, partial(enter, account, entry))


def _with_repayments(valuer: Valuer, entries: pl.DataFrame, valued: pl.DataFrame) -> pl.DataFrame:
    """A sale of something that has matured is its repayment, which the ledger awaits already."""
    if not valued["maturity"].count():
        return entries
    # A deposit that is renewed on the same day has a new maturity by that day's close.
    maturity = valuer.valued(valued.with_columns((pl.col("row") - 1).clip(0)))["maturity"]
    is_repaid = (pl.col("action") == "sell") & (pl.col("as_of") >= maturity)
    return entries.with_columns(
        action=pl.when(is_repaid).then(pl.lit(REPAYMENT)).otherwise("action"),
        units=pl.when(is_repaid).then(-valued["value_idr"]).otherwise("units"),
    )


def _with_amounts(
    valuer: Valuer, entries: pl.DataFrame
) -> tuple[pl.DataFrame, dict[str, Exception]]:
    """Return the entries in order, as `portfolio` and an `Entry`, and those that lack a price."""
    last = len(valuer.market.days) - 1
    entries = entries.sort(
        "portfolio", "as_of", pl.col("action").cast(pl.Enum(ACTIONS)), "source_row", "source"
    )
    rows = entries.select("portfolio", "ticker", "units", pl.col("row").clip(upper_bound=last))
    priced = valuer.priced(valuer.with_kinds(rows))
    prices = entries["price_idr"].fill_null(priced["price_idr"])
    days = pl.Series(valuer.market.dates).gather(rows["row"])
    settled_on = pl.min_horizontal(entries["as_of"], days)
    valued = valuer.valued(priced.with_columns(price_idr=prices, settled_on=settled_on))
    # A stated net amount tells the interest that was truly paid, as up to the day of settlement.
    stated, worth = (
        entries["net_idr"] * entries["units"].sign().cast(pl.Int64) - entries["fee_idr"],
        valued["value_idr"],
    )
    amounts = stated.zip_with(
        ((stated / worth - 1).abs() <= NEAR_ITS_VALUE).fill_null(False), worth
    ).alias("amount")
    entries = _with_repayments(valuer, entries, valued)
    unpriced = entries.filter(
        prices.is_null(),
        pl.col("action").is_in(NEED_A_PRICE) & (pl.col("row") <= last),
        (pl.col("ticker") != CASH) & (pl.col("units") != 0),
    )
    failures: dict[str, Exception] = {
        name: UnpricedError(
            f"{tickers[0]} has no price up to {dates[0]}; load its prices with `idxrisk ingest`, "
            "or give its price in the holdings",
            tickers,
        )
        for name, tickers, dates in unpriced.group_by("portfolio").agg("ticker", "as_of").rows()
    }
    fields = "as_of", "row", "action", "ticker", "units", "price_idr"
    return entries.select(
        "portfolio", *fields, amounts, "fee_idr", "source", "source_row"
    ), failures
