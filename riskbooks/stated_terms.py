"""The terms that a user's books state for an instrument: a deposit's rate, maturity and bank."""

import re
from collections.abc import Iterator
from datetime import timedelta
from itertools import groupby
from typing import Any

import polars as pl

from riskbooks.market import Market

TERMS = pl.Schema(
    dict.fromkeys(("portfolio", "ticker", "issuer"), pl.String())
    | dict.fromkeys(("as_of", "since", "maturity"), pl.Date())
    | {"row": pl.Int64(), "rate": pl.Float64(), "price_idr": pl.Float64()}
)
"""Each row holds from its `row` on. Interest accrues from `since` to `maturity`."""

RENEWED_WITHIN = timedelta(days=35)
_LEGAL_FORM = re.compile(r"\b(pt|tbk|persero)\b|[\W_]")


def terms_in_force(entries: pl.DataFrame) -> pl.DataFrame:
    """Return the terms after each entry of the instruments for which any entry states some."""
    ordered = entries.sort("portfolio", "ticker", "as_of", pl.col("action") == "hold", "source_row")
    pairs = groupby(ordered.to_dicts(), lambda entry: (entry["portfolio"], entry["ticker"]))
    rows = [terms for _, own in pairs for terms in _follow(own)]
    return pl.DataFrame(rows, TERMS).sort("row", maintain_order=True)


def _follow(entries: Iterator[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """What an entry leaves out stays as it was. A new maturity starts a new deposit."""
    terms: dict[str, Any] = dict.fromkeys(TERMS)
    for entry in entries:
        day, since, maturity = entry["as_of"], terms["since"], terms["maturity"]
        if entry["action"] == "interest":
            since = day if maturity and day < maturity else since
        elif entry["maturity"] and (maturity is None or maturity <= day < entry["maturity"]):
            # A statement shows a renewal only after the old maturity, from which it has run.
            is_renewed = maturity and entry["action"] == "hold" and day - maturity <= RENEWED_WITHIN
            since = entry["placed_on"] or (maturity if is_renewed else day)
        elif entry["placed_on"] and entry["placed_on"] != terms.get("placed_on"):
            since = entry["placed_on"]
        given = {name: value for name, value in entry.items() if value is not None}
        terms = terms | given | {"since": since}
        yield {name: terms[name] for name in TERMS}


def issuer_codes(market: Market, names: pl.Series) -> pl.Series:
    """Replace each name that is a listed company's, in any case, by that company's code."""

    def plain(name: str) -> str:
        return _LEGAL_FORM.sub("", name.lower())

    codes = {plain(name): code for code, name in market.company_names.items()}
    codes |= {code.lower(): code for code in market.tickers}
    found = {name: codes.get(plain(name), name) for name in names.unique().drop_nulls()}
    return names.replace(found)
