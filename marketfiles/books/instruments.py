"""The words for what a row does and for what it holds. Case and punctuation do not count."""

from collections.abc import Mapping

import polars as pl

from marketfiles.headings import plain

CASH = "IDR"
"""The ticker of a row of cash. CASH itself is a listed company."""
LISTED_CODE = r"^[A-Z]{4}(-[RW]\d?)?$"
"""The pattern of the code of a stock, or of its rights or warrants."""
MONEY_ACTIONS = ("deposit", "withdrawal", "dividend", "coupon", "interest", "repayment", "fee")
"""The actions whose `shares` are rupiah. Those of the other actions are units of an instrument."""


def _words(**meanings: str) -> dict[str, str]:
    return {plain(word): name for name, words in meanings.items() for word in words.split(",")}


SIDES = _words(
    buy="buy, b, bought, purchase, cover, beli, pembelian, subscription",
    sell="sell, s, sold, sale, short sell, jual, j, penjualan, redemption",
    deposit="deposit, top up, cash in, setor, setoran, penyetoran",
    withdrawal="withdrawal, withdraw, cash out, tarik, penarikan",
    dividend="dividend, dividen",
    interest="interest, bunga, jasa giro, bunga deposito, bagi hasil",
    coupon="coupon, kupon, bond coupon, kupon obligasi, bunga obligasi, imbalan",
    repayment="repayment, maturity, matured, principal, pelunasan, pelunasan pokok, jatuh tempo",
    fee="fee, fees, tax, margin interest, commission, custody fee, management fee, stamp duty,"
    "biaya, pajak, bunga margin, komisi, biaya admin, biaya kustodian, meterai, bea meterai",
    refund="refund, fee refund, tax refund, rebate, pengembalian biaya, restitusi",
    exercise="exercise, exercised, exercise right, exercise rights, exercise warrant, tebus,"
    "tebus hmetd, tebus right, tebus rights, tebus waran, exercise hmetd, pelaksanaan hmetd",
    transfer_in="transfer in, receive, received free, transfer masuk, mutasi masuk",
    transfer_out="transfer out, deliver, delivered free, transfer keluar, mutasi keluar",
    write_off="write off, written off, lapse, lapsed, hapus buku, penghapusan, hangus",
    bonus="bonus, bonus share, bonus shares, bonus issue, saham bonus, spin off",
    long="long",
    short="short",
)
SIDES |= {
    word + of_what: side
    for word, side in SIDES.items()
    for of_what in ("order", "stock", "cash", "funds", "saham", "dana", "tunai")
}
SIDES |= _words(
    dividend="cash dividend",
    stock_dividend="stock dividend, share dividend, dividend stock, dividen saham",
    transfer_in="deposit stock, setor saham, setoran saham, penyetoran saham",
    transfer_out="withdraw stock, withdrawal stock, tarik saham, penarikan saham",
)
KINDS = _words(
    stock="stock, stocks, share, equity, common stock, saham",
    bond="bond, bonds, fixed income, government bond, corporate bond, obligasi, sukuk, sbn, sun",
    deposit="deposit, time deposit, deposito",
    fund="fund, mutual fund, equity fund, money market fund, reksa dana",
    warrant="warrant, waran",
    right="right, rights, hmetd",
    cash="cash, kas, tunai",
)


def meanings(cells: pl.Series, words: Mapping[str, str]) -> pl.Series:
    """Null for a cell that is none of the words."""
    distinct = cells.unique().drop_nulls()
    meant = pl.Series([words.get(plain(cell)) for cell in distinct], dtype=pl.String)
    return cells.replace_strict(distinct, meant, default=None).cast(pl.String)
