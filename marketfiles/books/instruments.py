"""The words for what a row does and for what it holds. Case and punctuation do not count."""

from collections.abc import Collection, Mapping

import polars as pl

from marketfiles.headings import plain

CASH = "IDR"
"""The ticker of a row of cash. CASH itself is a listed company."""


def _words(**meanings: str) -> dict[str, str]:
    return {plain(word): name for name, words in meanings.items() for word in words.split(",")}


SIDES = _words(
    buy="buy, b, bought, purchase, cover, beli, pembelian, subscription",
    sell="sell, s, sold, sale, short sell, jual, j, penjualan, redemption",
    deposit="deposit, top up, cash in, setor, setoran, penyetoran",
    withdrawal="withdrawal, withdraw, cash out, tarik, penarikan",
    dividend="dividend, dividen",
    interest="interest, coupon, bunga, kupon",
    fee="fee, fees, tax, margin interest, biaya, pajak, bunga margin",
    long="long",
    short="short",
)
SIDES |= {
    word + of_what: side
    for word, side in SIDES.items()
    for of_what in ("order", "stock", "cash", "funds", "saham", "dana", "tunai")
}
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


def kind_by_code(quoted: Collection[str]) -> pl.Expr:
    """The kind that the exchange's own codes declare, as BRIS-W does. `quoted` have prices."""
    ticker = pl.col("ticker")
    return (
        pl.when(ticker.str.contains(r"^[A-Z]{4}-W\d?$"))
        .then(pl.lit("warrant"))
        .when(ticker.str.contains(r"^[A-Z]{4}-R\d?$"))
        .then(pl.lit("right"))
        .when(ticker.str.contains("^[A-Z]{4}$") | ticker.is_in(list(quoted)))
        .then(pl.lit("stock"))
    )
