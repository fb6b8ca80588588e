"""Weighs whether a table that can be read as prices really holds closing prices.

Trades, holdings, dividends and weights also have a date, a code and a number under "Price".
"""

import re
from collections.abc import Collection, Mapping, Sequence
from itertools import permutations

import numpy as np
import polars as pl

from marketfiles.cells import tidy
from marketfiles.columns import list_headings
from marketfiles.headings import meaning_of, words_of
from marketfiles.numbers import read_numbers
from marketfiles.reading import DoubtError, RefusalError
from marketfiles.series_names import STOCK_CODE
from marketfiles.table import Table
from schemas.bond_codes import BOND_CODE
from schemas.exchange import tick_size

# What a table seems to hold if a column that was not used has one of these in its heading.
_OTHER_RECORDS = {
    "dividends": r"(total|net|gross|jumlah) (div|dev)iden\w*|(div|dev)iden\w* (total|net|gross"
    r"|received|diterima|bersih)|(ex|cum|pay|payment|record|recording) date|pembayaran",
    "trades": r"side|buy sell|b s|beli jual|fees?|commission|komisi|levy|broker|order|settle\w*"
    r"|(trade|transaction) (no|id|number|type)|jenis transaksi|buyer|seller|tax|pajak",
    "holdings": r"(avg|average) (price|cost|buy)|harga (rata|beli|perolehan)|cost|unreali[sz]ed"
    r"|balance|saldo|account|akun|rekening|client|nasabah|portfolio|portofolio|position|p l|pnl",
    "balances at a depository": r"sec num|(local|foreign) (is|cp|pf|ib|id|mf|sc|fd|ot)",
    "insiders' dealings": r"insider|shareholder|pemegang saham|ownership|kepemilikan",
    "analysts' targets": r"target|analyst|analis|recommendation|rekomendasi",
    "terms of an issue": r"exercise|pelaksanaan|strike|offering|underwriter|hmetd|warr?ant?",
    "bonds": r"coupon|kupon|maturity|jatuh tempo|ytm",
}
CORPORATE_ACTION = (
    r".*(rights?|hmetd|split|bonus|merger|spin.?off|tender|warr?ant?|placement|[em]sop|konversi).*"
)
_OTHER_CELLS = {
    "trades": r"buy|sell|beli|jual|b|s|bought|sold",
    "dividends": r"(cash )?(div|dev)idend?( tunai)?|interim|final",
    "corporate actions": CORPORATE_ACTION,
    "other securities than stocks": r".*(bond|obligasi|sukuk|notes?\b|mtn|sbn).*",
}
_OTHER_NAMES = re.compile(
    r"\b(volumes?|returns?|weights?|bobot|(div|dev)iden\w*|targets?|orders?|haircuts?|ipo)\b"
)
_OWN_QUANTITY = re.compile(
    r"qty|cash|kas|quantity|kuantitas|(jumlah |jml )?(lots?|lembar|units?)|jumlah|shares"
    r"|amount|total|(weight|bobot|allocation|alokasi)( pct)?"
)
_OF_QUOTES = re.compile(r"\b(change|chg|perubahan|selisih|freq\w*|frekuensi|m?cap|kapitalisasi)\b")
_REST_OF_A_PORTFOLIO = re.compile(r"cash|kas|sum|total|jumlah|others?|lainnya")
_OF_THE_MARKET = re.compile(r"\b(m?cap\w*|kapitalisasi|marketcap|turnover|foreign|asing)\b")
_NO_STOCKS = re.compile(r"[A-Z]{2}|USD|EUR|JPY|SGD|AUD|GBP|CNY|HKD|MYR|IDR|BTC|ETH|XAU")
_HIGHEST_PRICE = 2_000_000
_LOWEST_USUAL_PRICE = 50
_SAMPLE_ROWS = 200
_SAMPLE_COLUMNS = 12


def is_evident(table: Table, columns: Mapping[str, int]) -> bool:
    """Whether a series' headings leave no doubt: a "Close", or figures that only quotes have."""
    if columns.keys() & {"adj_close", "previous", "open", "high", "low", "sell"}:
        return True
    found = [meaning_of(cell) for cell in table.headings[columns.get("close", 0)]]
    return ("close", 0) in found


def refuse_other_securities(codes: Collection[str]) -> None:
    """A bond is quoted in percent of its face value, so as a stock it is valued 100 times over."""
    debts = sorted(code for code in codes if re.match(BOND_CODE, code))
    if debts:
        raise DoubtError(
            f"has codes of bonds or notes ({', '.join(debts[:3])}), which must not be stored as "
            "stocks; save the stocks' rows in a file of their own"
        )


def refuse_other_records(
    table: Table,
    prices: pl.DataFrame,
    close: int | None,
    unused: Sequence[int],
    names: Collection[str],
) -> None:
    """Refuse a table without evident prices if its columns, values or codes speak against it.

    `close` is the column of the prices, or None for a table with a column for each stock.
    """
    prices = prices.drop_nulls("close").sort("ticker", "date")
    if prices.is_empty():
        return
    others = [at for at in unused if table.columns[at].count()]
    cause = None
    if close is None:
        cause = _by_names(names) or _by_own_columns(table, others, _REST_OF_A_PORTFOLIO)
    elif not _is_daily_history(prices):
        cause = (
            _by_headings(table, others)
            or _by_cells(table, others)
            or _by_totals(table, close, others)
            or _by_own_columns(table, others, _OWN_QUANTITY)
            or (_by_names(names) if prices["ticker"].n_unique() > 1 else None)
        )
    has_more_columns = bool(others) and close is not None
    cause = (
        cause
        or _by_values(prices)
        or _by_days(prices, has_more_columns)
        or _by_codes(prices, has_more_columns)
    )
    if cause:
        raise DoubtError(f"has no column headed as a close, and seems to hold {cause}")


def _is_daily_history(prices: pl.DataFrame) -> bool:
    """Whether the stocks have one row on nearly every day for weeks, as no other record has."""
    gaps = _gaps(prices)
    is_long = len(gaps) >= 15 * prices["ticker"].n_unique()
    return is_long and gaps.is_between(1, 4).sum() > 0.9 * len(gaps) and gaps.median() == 1


def _gaps(prices: pl.DataFrame) -> pl.Series:
    """The days from each stock's row to its next."""
    return prices.select(pl.col("date").diff().over("ticker").dt.total_days())["date"].drop_nulls()


def _by_headings(table: Table, others: Sequence[int]) -> str | None:
    for kind, pattern in _OTHER_RECORDS.items():
        found = [at for at in others if re.search(rf"\b({pattern})\b", words_of(table.heading(at)))]
        if found:
            return f"{kind}, going by the heading {list_headings(table, found, 3)}"
    return None


def _by_own_columns(table: Table, others: Sequence[int], heading: re.Pattern[str]) -> str | None:
    """A quantity or cash is somebody's own, unless it stands among a market's figures."""
    if any(_OF_QUOTES.search(words_of(own[-1])) for own in table.headings):
        return None
    found = [at for at in others if heading.fullmatch(words_of(table.heading(at)))]
    cause = "a portfolio's weights, holdings or trades, going by the heading"
    return f"{cause} {list_headings(table, found, 3)}" if found else None


def _by_cells(table: Table, others: Sequence[int]) -> str | None:
    for at in others:
        cells = tidy(table.columns[at].head(_SAMPLE_ROWS)).drop_nulls()
        for kind, pattern in _OTHER_CELLS.items():
            if cells.str.contains(f"(?i)^({pattern})$").sum() > len(cells) / 2:
                return f'{kind}, going by "{cells[0]}" under {table.heading(at)}'
    return None


def _by_totals(table: Table, close: int, others: Sequence[int]) -> str | None:
    """A sum of money that is the price times a quantity belongs to somebody's own record."""
    sample = table.keep(pl.int_range(table.height, eager=True) < _SAMPLE_ROWS)
    lots = [at for at, own in enumerate(table.headings) if "lot" in words_of(own[-1]).split()]
    places = [at for at in others if not _OF_THE_MARKET.search(words_of(table.heading(at)))]
    places = list(dict.fromkeys([*places[:_SAMPLE_COLUMNS], *lots]))
    try:
        numbers = read_numbers(sample, dict.fromkeys([close, *places], "money"), None, places)
    except RefusalError:
        return None
    price = numbers.values[close]
    for total, quantity in permutations(places, 2):
        ratios = (numbers.values[total] / numbers.values[quantity] / price).abs().drop_nulls()
        # Fees and tax move a total by up to a tenth, and a quantity may be in lots.
        fits = ratios.is_between(0.89, 1.02) | ratios.is_between(89, 102)
        if total in others and fits.sum() > max(0.8 * len(ratios), 1):
            return (
                f'trades, holdings or dividends, since "{table.heading(total)}" is '
                f'"{table.heading(quantity)}" times "{table.heading(close)}"'
            )
    return None


def _by_names(names: Collection[str]) -> str | None:
    for name in names:
        words = words_of(name)
        if (found := _OTHER_NAMES.search(words)) and not re.search("price|harga|clos", words):
            return f'other figures, going by "{found[0]}" in its name'
    return None


def _by_values(prices: pl.DataFrame) -> str | None:
    close = pl.col("close")
    stocks = prices.group_by("ticker").agg(
        usual=close.median(),
        first=close.first(),
        is_fractional=(close != close.round()).mean() > 0.5,
        leaps=((close / close.shift()).log().abs() > np.log(1.5)).sum(),
        days=pl.len(),
    )
    sums = prices.group_by("date").agg(close.sum())["close"]
    is_several = stocks.height > 1
    if (prices["close"] < 0).sum() > max(prices.height / 10, 1):
        return "returns or changes, since many values are negative"
    if (stocks["usual"] > _HIGHEST_PRICE).sum() > stocks.height / 2:
        return f"volumes or sums of money, since its values are above Rp{_HIGHEST_PRICE:,}"
    is_small = stocks["is_fractional"] & (stocks["usual"] <= 100)
    is_whole = (sums.is_between(0.9, 1.005) | sums.is_between(90, 100.5)).all()
    is_shared_out = sums.n_unique() == 1 and prices["close"].n_unique() > stocks.height
    if is_several and is_whole and (is_small.all() or is_shared_out):
        return "weights, since each day's values add up to about 100%"
    is_tiny = is_small & (stocks["usual"] < _LOWEST_USUAL_PRICE)
    if is_several and is_tiny.sum() > stocks.height / 2:
        return "weights or ratios, since its values are small and not on the exchange's ticks"
    if is_several and stocks["first"].eq(100).all() and stocks["is_fractional"].all():
        return "indices of growth, since every column starts at 100"
    if stocks["leaps"].sum() > max((prices.height - stocks.height) / 4, 2):
        return "volumes or amounts, since its values leap further than a price may in a day"
    return None


def _by_days(prices: pl.DataFrame, has_more_columns: bool) -> str | None:
    """Prices come for every stock on every day, whereas events come when they happen."""
    days, stocks = prices["date"].n_unique(), prices["ticker"].n_unique()
    gaps = _gaps(prices)
    is_scattered = min(days, stocks) >= 3 and prices.height < 1.5 * max(days, stocks)
    is_sparse = len(gaps) >= 2 and (gaps > 14).sum() > len(gaps) / 2
    closes = prices["close"].to_numpy()
    is_off_ticks = np.mean(closes % tick_size(closes, prices["date"].to_numpy()) > 0) > 0.25
    if (is_scattered and (has_more_columns or is_off_ticks)) or is_sparse:
        return "trades, dividends or other events, since each stock has only a few scattered days"
    return None


def _by_codes(prices: pl.DataFrame, has_more_columns: bool) -> str | None:
    codes = prices["ticker"].unique().sort()
    odd = [
        code
        for code in codes
        if _NO_STOCKS.fullmatch(code) or (has_more_columns and not STOCK_CODE.fullmatch(code))
    ]
    if len(codes) > 1 and len(odd) > len(codes) / 2:
        return f"prices of other things than stocks, going by the codes {', '.join(odd[:3])}"
    return None
