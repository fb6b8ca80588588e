"""The words that head a column, by what they mean. To teach the reader one more, add it here."""

import re
from functools import lru_cache

# Spaces, punctuation and letter case do not count. A comma separates names; where a file has
# two columns of one meaning, the name before a semicolon outranks the one after it.
HEADINGS = {
    "date": "date, tanggal, tgl, trading date, trade date, tanggal perdagangan, tanggal transaksi,"
    "price date, dtyyyymmdd, observation date, date time, tanggal waktu; timestamp, as of,"
    "periode, period; dates, day, hari, bulan, month",
    "last_trading_date": "last trading date, tanggal perdagangan terakhir",
    "time": "time, waktu, jam",
    "interval": "per, interval",
    "ticker": "ticker, tickers, stock code, kode saham, kode emiten, kode efek, symbol, symbols,"
    "simbol, ticker symbol; code, kode; stock, saham, emiten, factor, series",
    "open": "open, open price, opening, opening price, pembukaan, harga pembukaan,"
    "harga buka, px open",
    "high": "high, high price, highest, tertinggi, harga tertinggi, px high",
    "low": "low, low price, lowest, terendah, harga terendah, px low",
    "close": "close, close price, closing, closing price, penutupan, harga penutupan, tutup,"
    "harga tutup, close last, close close price adjusted for splits; last, last price, terakhir,"
    "harga terakhir, px last, price, harga, harga saham, kurs, kurs tengah, mid rate,"
    "exchange rate, exchange rates, nilai tukar",
    "adj_close": "adj close, adjusted close, adjusted, close adj, adj close price,"
    "penutupan disesuaikan, penutupan yang disesuaikan",
    "previous": "previous, prev, previous close, prev close, previous price, sebelumnya,"
    "harga sebelumnya, penutupan sebelumnya",
    "volume": "volume, vol, px volume, volume shares, volume lembar, volume saham,"
    "volume perdagangan, volume transaksi",
    "lots": "volume lot, volume lots, vol lot",
    "value": "value, nilai, value idr, nilai transaksi, nilai perdagangan, turnover;"
    "rate, suku bunga",
    "dividend": "dividend, dividends, dividen",
    "split": "split, splits, stock split, stock splits",
    "trades": "trades, number of trades, frekuensi, frequency, freq",
    "bid": "bid, best bid, bid price, px bid",
    "offer": "offer, best offer, offer price, ask, ask price, px ask",
    "listed_shares": "listed shares, saham tercatat, jumlah saham tercatat; shares outstanding",
    "index_shares": "index shares, weight for index",
    "sell": "kurs jual, sell",
    "buy": "kurs beli, buy",
    "currency": "mata uang, currency, currencies",
    "name": "name, nama, company, company name, nama perusahaan, stock name, nama saham,"
    "nama emiten, perusahaan",
    "listed": "listed, listing date, tanggal pencatatan, ipo date, tanggal ipo",
    "board": "board, listing board, papan, papan pencatatan",
    "sector": "sector, sektor",
    "lq45": "lq45",
}

_HARMLESS_UNIT = re.compile(
    r"[(\[] *(rp\.?|idr|rupiah|%|wib|utc|[dmy/ .-]{6,}) *[)\]]|[ _](rp|idr)$"
)


@lru_cache(maxsize=20_000)
def plain(heading: str) -> str:
    """Letters and digits only: "Adj. Close (Rp)*" is "adjclose"."""
    return re.sub(r"[\W_]", "", _HARMLESS_UNIT.sub("", heading.lower().strip()))


_MEANINGS = {
    plain(name): (meaning, rank)
    for meaning, ranks in HEADINGS.items()
    for rank, names in enumerate(ranks.split(";"))
    for name in names.split(",")
}


def meaning_of(heading: str) -> tuple[str, int] | None:
    """What the column holds, and its rank among the names for that: 0 is the surest."""
    found = _MEANINGS.get(plain(heading))
    # "Close %" is a change, whereas "Nilai (%)" is a rate.
    return None if found and "%" in heading and found[0] != "value" else found
