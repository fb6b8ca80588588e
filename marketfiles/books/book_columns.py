"""What each column of a book holds, and whether one that is passed over would change the rest."""

import re
from dataclasses import dataclass

import polars as pl

from marketfiles.books.book_headings import BY_WORDS, possible_meanings, words_of
from marketfiles.books.instruments import KINDS, MONEY_ACTIONS, SIDES, meanings
from marketfiles.cells import as_text, tidy
from marketfiles.dates import holds_dates
from marketfiles.headings import plain
from marketfiles.reading import RefusalError
from marketfiles.table import Table
from schemas.settings.portfolios import NAME

_Candidates = dict[str, list[tuple[int, int]]]
"""For each meaning, the rank and the position of every column that may have it."""

_SAMPLE = 200
_OF_TRADES = re.compile("commission|komisi|^fees?$|^biaya$|trade(date|price)|transaksi|transaction")
_FOREIGN = "USD|SGD|EUR|JPY|AUD|GBP|HKD|CNY|MYR|CHF"
_TELLING_CELLS = {
    rf"(?i)^({_FOREIGN}|US\$|\$)$": "names currencies; head it currency",
    r"(?i)^(cancell?ed|rejected|withdrawn|expired|void|batal|dibatalkan|ditolak)$": "marks orders "
    "that were not done; remove those rows",
    r"(?i)^(debit|debet|credit|kredit|db|dr|cr)$": "marks debits and credits; give buy or sell in "
    "a column headed side",
}
_NOT_KINDS = {word: side for word, side in SIDES.items() if word not in KINDS}
_NUMBER = r"(?i)^[-+(]? ?(rp\.?|idr)? ?[-+(]?[\d.,' ]*\d[.,-]*(e[-+]?\d+)? ?[a-z]{0,7}\)?$"
_CELLS = {
    "portfolio": f"^{NAME}$",
    "ticker": r"(?i)^(idx:)?([a-z]{4}(-[rw]\d?)?(\.jk| ij( equity)?)?|idr|[a-z]{2,6}\d{2,}\w*)$",
    "currency": r"(?i)^([a-z]{3}|rp|rupiah)$",
}
_COUNTS = ("lots", "shares", "quantity")


@dataclass(frozen=True)
class BookColumns:
    """The positions of a table's columns: one for each meaning that it has, and any for fees."""

    places: dict[str, int]
    fees: list[int]
    guessed: frozenset[int]
    """The columns that are known only by the words of their headings."""


def find_columns(table: Table) -> BookColumns:
    """Decides what each column holds, and refuses a table whose meaning stays open."""
    found = _candidates(table)
    places = {"side": _best(table, "side", found.pop("side"))} if "side" in found else {}
    sides = set(meanings(_distinct(table.columns[places["side"]]), SIDES)) if places else set()
    is_log = bool(sides - {"long", "short"})
    needs_units = not is_log or not sides <= {*MONEY_ACTIONS, "refund", None}
    _choose_for_the_book(found, is_log)
    _choose_counts(table, found, needs_units)
    guessed = frozenset(at for each in found.values() for rank, at in each if rank >= BY_WORDS)
    fees = [at for _, at in found.pop("fee", ()) if places]
    places |= {meaning: _best(table, meaning, each) for meaning, each in found.items() if each}
    ignored = [at for at in range(len(table.columns)) if at not in (*places.values(), *fees)]
    for at in ignored:
        _refuse_if_telling(table, at, places)
    if needs_units:
        _refuse_if_incomplete(table, places)
    if "side" not in places:
        _refuse_if_of_trades(table, ignored, places)
    return BookColumns(places, fees, guessed)


def _candidates(table: Table) -> _Candidates:
    found: _Candidates = {}
    for at, heading in enumerate(table.headings):
        for meaning, rank in possible_meanings(heading):
            if rank < BY_WORDS or _confirms(table.columns[at], meaning):
                found.setdefault(meaning, []).append((rank, at))
                break
    return found


def _confirms(cells: pl.Series, meaning: str) -> bool:
    """Tells whether a column's cells are of the sort that its heading's words suggest."""
    sample = cells.drop_nulls().unique(maintain_order=True).head(_SAMPLE)
    texts = tidy(pl.Series([as_text(cell) for cell in sample], dtype=pl.String)).drop_nulls()
    if texts.is_empty():
        return False
    if meaning in ("date", "entry_date"):
        return holds_dates(texts, may_be_counts=True) or holds_dates(sample)
    if meaning == "side":
        return meanings(texts, _NOT_KINDS).count() >= len(texts) / 3
    if meaning == "kind":
        return not meanings(texts, KINDS).has_nulls()
    return texts.str.contains(_CELLS.get(meaning, _NUMBER)).sum() >= len(texts) / 2


def _choose_for_the_book(found: _Candidates, is_log: bool) -> None:
    """Keeps the prices and dates that suit the book.

    A log needs the price at which each trade was done. A snapshot needs the market's price, and
    there an average price or a date of purchase tells only what a holding once cost.
    """
    plain_price, market, dealt, entered = (
        found.pop(name, []) for name in ("price", "market_price", "dealt_price", "entry_date")
    )
    if is_log:
        found["price"] = plain_price or dealt or [each for each in market if each[0] < BY_WORDS]
        found["date"] = found.get("date") or entered
    else:
        found["price"] = market or plain_price
        found.pop("net", None)


def _choose_counts(table: Table, found: _Candidates, needs_units: bool) -> None:
    """Keeps the surest columns of lots or shares. `Jumlah` is a quantity if there is no other."""
    counts = {name: found.pop(name) for name in _COUNTS if name in found}
    named = {name: each for name, each in counts.items() if min(each)[0] < BY_WORDS}
    with_unit = {name: each for name, each in counts.items() if name != "quantity"}
    # Shares are exact, whereas lots may leave out an odd lot.
    guessed = {"shares": counts["shares"]} if "shares" in counts else with_unit
    found |= named or guessed or (counts if needs_units else {})
    if needs_units and not counts:
        amounts = found.get("amount", [])
        found["quantity"] = [each for each in amounts if plain(table.heading(each[1])) == "jumlah"]
        found["amount"] = [each for each in amounts if each not in found["quantity"]]


def _best(table: Table, meaning: str, found: list[tuple[int, int]]) -> int:
    (rank, at), *others = sorted(found)
    for other_rank, other in others:
        if other_rank == rank and not table.columns[at].equals(table.columns[other]):
            both = f'"{table.heading(at)}", "{table.heading(other)}"'
            cure = "rename or remove one" if rank < BY_WORDS else f"head the right one {meaning}"
            raise RefusalError(f"has two columns for {meaning} ({both}); {cure}")
    return at


def _refuse_if_incomplete(table: Table, places: dict[str, int]) -> None:
    headings = ", ".join(f'"{table.heading(at)}"' for at in range(min(len(table.headings), 12)))
    if "ticker" not in places:
        raise RefusalError(f"has no column of stocks' codes among {headings}; head one ticker")
    if places.keys().isdisjoint(_COUNTS):
        raise RefusalError(f"has no column of quantities among {headings}; head one lots or shares")


def _refuse_if_of_trades(table: Table, ignored: list[int], places: dict[str, int]) -> None:
    """Refuses a log without sides, which would otherwise be taken for all that is held."""
    telling = [places[name] for name in (*_COUNTS, "date") if name in places]
    for at in (*ignored, *places.values()):
        heading = table.heading(at)
        is_dealt = at in telling and words_of(heading) & {"buy", "sell", "done", "order", "trade"}
        if is_dealt or _OF_TRADES.search(plain(heading)):
            raise RefusalError(
                f'has the column "{heading}", as a log of trades does; add a column '
                "headed side with buy or sell, or rename it if these are holdings"
            )


def _refuse_if_telling(table: Table, at: int, places: dict[str, int]) -> None:
    heading, cells = table.heading(at), _distinct(table.columns[at])
    causes = [cause for cell, cause in _TELLING_CELLS.items() if cells.str.contains(cell).any()]
    if "currency" in places:
        causes = [cause for cause in causes if "currency" not in cause]
    sides = meanings(cells.head(100), _NOT_KINDS).is_in(["buy", "sell", "short"])
    if "side" not in places and sides.sum() > len(sides) / 3:
        causes.append("tells purchases from sales; head it side")
    if "price" not in places and re.search(rf"(?i)(price|harga)\W*({_FOREIGN}|\$)", heading):
        causes.append("is not in rupiah; head it price, and add the columns currency and fx rate")
    if causes:
        raise RefusalError(f'has the column "{heading}", which {causes[0]}, or remove the column')


def _distinct(cells: pl.Series) -> pl.Series:
    if cells.dtype != pl.String:
        return pl.Series(dtype=pl.String)
    return tidy(cells.unique(maintain_order=True)).drop_nulls()
