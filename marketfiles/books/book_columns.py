"""What each column of a book holds, and whether one that is passed over would change the rest."""

import re
from dataclasses import dataclass

import polars as pl

from marketfiles.books.instruments import KINDS, SIDES, meanings
from marketfiles.cells import tidy
from marketfiles.headings import plain
from marketfiles.reading import RefusalError
from marketfiles.table import Table

# A comma separates names. Where a file has two columns of one meaning, the name before a semicolon
# outranks the one after it. Every column of fees counts.
HEADINGS = {
    "portfolio": "portfolio, portofolio; account, akun, rekening; account id, account no,"
    "account number, account code, no rekening, nomor rekening;"
    "client id, client code, kode nasabah",
    "ticker": "ticker, code, stock, symbol, kode, kode saham, saham; stock code, kode efek;"
    "instrument, security, efek",
    "date": "date, as of, tanggal; trade date, transaction date, tanggal transaksi, tgl",
    "side": "side, action, aksi, buy/sell, b/s, beli/jual, jual/beli, b/j, long/short;"
    "transaction, transaction type, trade type, transaksi, jenis transaksi, tipe transaksi",
    "lots": "lots, lot, jumlah lot; qty lot, quantity lots, volume lot",
    "shares": "shares, share, lembar, jumlah lembar, jumlah saham; units, unit; par, face value",
    "price": "price, close, harga; trade price, harga transaksi",
    "amount": "amount, nominal; value, market value, nilai; jumlah, total",
    "fee": "fee, fees, commission, brokerage, levy, tax, vat, stamp duty, biaya, komisi, pajak,"
    "ppn, pph, meterai",
    "currency": "currency, ccy, mata uang, valuta",
    "rate": "fx rate, fx, exchange rate, kurs",
    "kind": "kind; asset class, asset type, instrument type, jenis efek, jenis aset",
    "proxy": "proxy",
    "beta": "beta",
    "type": "type, jenis, tipe",
}
_MEANINGS = {
    plain(name): (meaning, rank)
    for meaning, ranks in HEADINGS.items()
    for rank, names in enumerate(ranks.split(";"))
    for name in names.split(",")
}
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


@dataclass(frozen=True)
class BookColumns:
    """Positions in the table: one for each meaning that it has, and any number for fees."""

    places: dict[str, int]
    fees: list[int]
    ignored: list[int]


def is_heading(cell: str) -> bool:
    return plain(cell) in _MEANINGS


def find_columns(table: Table) -> BookColumns:
    ranked: dict[str, list[tuple[int, int]]] = {}
    for at, heading in enumerate(table.headings):
        known = [_MEANINGS[plain(cell)] for cell in heading if is_heading(cell)]
        if known:
            meaning, rank = known[-1]
            if meaning == "type":
                meaning, rank = _side_or_kind(table.columns[at]), 9
            ranked.setdefault(meaning, []).append((rank, at))
    fees = [at for _, at in ranked.pop("fee", ())]
    places = {meaning: _best(table, meaning, found) for meaning, found in ranked.items() if meaning}
    if "side" not in places:
        fees = []
    ignored = [at for at in range(len(table.columns)) if at not in (*places.values(), *fees)]
    for at in ignored:
        _refuse_if_telling(table, at, places)
    if "ticker" not in places or not {"lots", "shares"} & places.keys():
        raise RefusalError("needs a column headed ticker, and one headed lots or shares")
    if "side" not in places:
        for at in (*ignored, *places.values()):
            if _OF_TRADES.search(plain(table.heading(at))):
                raise RefusalError(
                    f'has the column "{table.heading(at)}", as a log of trades does; add a column '
                    "headed side with buy or sell, or rename it if these are holdings"
                )
    return BookColumns(places, fees, ignored)


def _best(table: Table, meaning: str, found: list[tuple[int, int]]) -> int:
    (rank, at), *others = sorted(found)
    if others and others[0][0] == rank:
        both = f'"{table.heading(at)}", "{table.heading(others[0][1])}"'
        raise RefusalError(f"has two columns for {meaning} ({both}); rename or remove one")
    return at


def _side_or_kind(cells: pl.Series) -> str:
    """A column headed type is known by its cells. Empty where it is neither."""
    distinct = _distinct(cells)
    if meanings(distinct, _NOT_KINDS).count():
        return "side"
    return "kind" if len(distinct) and not meanings(distinct, KINDS).has_nulls() else ""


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
