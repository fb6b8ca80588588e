"""A market of a few stocks at steady prices, and ledgers on it, all without a warehouse."""

from datetime import date

import numpy as np
import polars as pl

from riskbooks.ledger.balances import add_up
from riskbooks.ledger.journal import ENTRIES, post_entries
from riskbooks.ledger.opening import CLAIMS, DAYS, UNITS, Opening
from riskbooks.market import Market
from riskbooks.valuation import Valuer
from schemas.calendar import Calendar
from schemas.settings import Settings

DATES = Calendar().trading_days(date(2024, 7, 1), date(2024, 10, 31))
EX, LAST_DAY_OF_RIGHTS, DUE = 10, 18, 20
CLOSES = {
    "BONU": (1200, 1000),
    "CASM": (500, None),
    "DIVA": (2000, 1900),
    "DIVB": (1000, 960),
    "NEWW": (2000, 2000),
    "OLDD": (500, None),
    "RATI": (1000, 800),
    "RIGH": (1000, 750),
}
"""Each stock's close before the day EX, and from then on."""
TERMS = [
    ("BONU", "bonus", 5, 1, None, None, None),
    ("CASM", "merger", 1, 0, 520, None, None),
    ("OLDD", "merger", 4, 1, None, "NEWW", None),
    ("RIGH", "rights", 1, 1, 500, None, DATES[LAST_DAY_OF_RIGHTS]),
]
ACTIONS = [
    ("BONU", 1.2, 0),
    ("DIVA", 1, 100),
    ("DIVB", 1, 40),
    ("RATI", 1.25, 0),
    ("RIGH", 4 / 3, 0),
]


class SmallSource:
    days, tickers = DATES, list(CLOSES)

    def matrix(self, table, column):
        before, after = np.array(list(CLOSES.values()), dtype=float).T
        closes = np.where(np.arange(len(DATES))[:, None] < EX, before, after)
        known = {"close": closes, "low": 0.97 * closes, "volume": 0 * closes + 1e6}
        return known.get(column, np.nan * closes)

    def table(self, name):
        text, number, day = pl.String, pl.Float64, pl.Date
        origin = {"date": DATES[EX], "source": pl.lit("list.csv"), "source_row": 2}
        if name == "action_terms":
            schema = {"ticker": text, "kind": text, "old": number, "new": number}
            schema |= {"price_idr": number, "new_ticker": text, "last_date": day}
            rows = pl.DataFrame(TERMS, schema, orient="row")
            return rows.with_columns(**origin, is_estimate=False)
        if name == "corporate_actions":
            schema = {"ticker": text, "share_ratio": number, "dividend_idr": number}
            rows = pl.DataFrame(ACTIONS, schema, orient="row")
            return rows.with_columns(**origin, payment_date=DATES[DUE])
        texts = dict.fromkeys(("ticker", "fact", "value", "issuer", "name"), text)
        dates = dict.fromkeys(("date", "first_date", "last_date", "maturity"), day)
        return pl.DataFrame(schema=texts | dates | {"dated": pl.Boolean})


MARKET = Market(SmallSource(), Settings())


def ledger(*rows, stored=None, first=0):
    """Rows are a day's number, an action, a ticker, units and any price. With the `stored`
    ledgers of the same rows, it goes on from their close before the day `first`."""
    entries = pl.DataFrame(
        [
            {"row": day, "as_of": DATES[day], "action": action, "ticker": ticker, "units": units}
            | {"price_idr": price[0] if price else None, "source_row": number}
            | {"portfolio": "own", "fee_idr": 0, "source": "own.csv"}
            for number, (day, action, ticker, units, *price) in enumerate(rows, 2)
        ],
        ENTRIES,
    )
    as_of, action = pl.col("as_of"), pl.col("action")
    is_cash = (action == "deposit") | ((action == "hold") & (pl.col("ticker") == "IDR"))
    beginnings = entries.group_by("portfolio").agg(
        opened_on=as_of.min(),
        logged_on=as_of.filter(action != "hold").min(),
        funded_on=as_of.filter(is_cash).min(),
    )
    opening = Opening(0)
    if stored:
        claims = stored.claims.filter(pl.col("row") < first)
        claims = claims.unique(["ticker", "cause", "ex_date"], keep="last", maintain_order=True)
        opening = Opening(
            first,
            stored.days.filter(row=first - 1).select(DAYS.names()),
            stored.positions.filter(row=first - 1).select(UNITS.names()),
            claims.filter(pl.col("state") != "closed").select(CLAIMS.names()),
        )
    valuer = Valuer(MARKET)
    journal = post_entries(valuer, opening, entries.filter(pl.col("row") >= first), beginnings)
    assert not journal.failures
    shares = pl.DataFrame({"portfolio": "own", "volume_share": 0.2})
    return add_up(valuer, opening, journal, shares)
