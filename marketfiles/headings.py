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
    "exchange rate, exchange rates, nilai tukar; nav per unit, nav unit, nav per share,"
    "nab per unit, nab unit, nab per up, nab up, unit price, harga unit; nav, nab,"
    "net asset value, nilai aktiva bersih",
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
}

# In a list these come first, and then the words above. A name after a semicolon is too common a
# word to show where the header is.
LIST_HEADINGS = {
    "date": "effective date, tanggal efektif, tgl efektif",
    "ex_date": "ex date, ex dividend date, ex dividend, ex div date, ex div, ex dividen,"
    "tanggal ex, tgl ex, tanggal ex date, tanggal ex dividen, tgl ex dividen, ex date dividen,"
    "ex eff date, ex date pasar reguler, ex dividen pasar reguler, tanggal ex pasar reguler,"
    "ex dividen di pasar reguler dan negosiasi, split date, tanggal split; ex",
    "cum_date": "cum date, cum dividend, cum dividend date, cum dividen, tanggal cum, tgl cum,"
    "tanggal cum date, tanggal cum dividen, tgl cum dividen, cum date pasar reguler,"
    "cum dividen pasar reguler, cum dividen di pasar reguler dan negosiasi; cum",
    "payment_date": "payment date, pay date, payable date, paid on, date paid, tanggal pembayaran,"
    "tgl pembayaran, tanggal bayar, tgl bayar, tanggal pembayaran dividen, pembayaran dividen,"
    "tanggal distribusi; payment, pembayaran",
    "dividend": "dividend per share, dividends per share, dps, dividen per saham,"
    "dividen per lembar, dividen per lembar saham, dividen lembar, dividen tunai per saham,"
    "amount per share, jumlah per saham, nilai per saham; dividend, dividends, dividen, deviden,"
    "cash dividend, dividen tunai, dividend amount, cash amount, nilai dividen, jumlah dividen,"
    "besaran dividen",
    "amount": "; amount, jumlah, nominal, besaran; value, nilai",
    "ratio": "share ratio, split ratio, split factor, rasio split, rasio stock split,"
    "rasio pemecahan; split, splits, stock split, stock splits; ratio, rasio",
    "old_shares": "old shares, saham lama, denominator",
    "new_shares": "new shares, saham baru, numerator",
    "subscription_price": "subscription price, exercise price, rights price, harga pelaksanaan,"
    "harga tebus, harga exercise, cash per share",
    "type": "; type, kind, jenis, tipe, action, aksi korporasi, corporate action, dividend type,"
    "jenis dividen, tipe dividen",
    "old_ticker": "old ticker, old code, old symbol, former ticker, previous ticker, kode lama,"
    "kode saham lama, ticker lama",
    "new_ticker": "new ticker, new code, new symbol, renamed to, kode baru, kode saham baru,"
    "ticker baru",
    "old": "; old, lama",
    "new": "; new, baru",
    "from": "; from, dari",
    "to": "; to, menjadi, sampai, hingga",
    "first_date": "first day, first date, start date, valid from, from date, effective from,"
    "tanggal mulai, tanggal masuk, berlaku mulai, mulai berlaku; start, since, added, mulai, sejak",
    "last_date": "last day, last date, end date, valid to, valid until, to date, effective to,"
    "tanggal akhir, tanggal berakhir, tanggal selesai, berlaku sampai; end, until, akhir, selesai",
    "delisted": "; delisted, delisted on, delisting, delisting date, tanggal delisting,"
    "tanggal penghapusan, tanggal penghapusan pencatatan",
    "index": "index, indeks, index name, index code, nama indeks, kode indeks",
    "business_group": "business group, kelompok usaha, grup usaha, konglomerasi; group, grup,"
    "conglomerate",
    "sharia": "sharia, shariah, syariah, is sharia, sharia status, status syariah, saham syariah",
    "lq45": "; lq45",
}

# These headings of a list are known by their words, since every broker spells them its own way.
# The first pattern that is found gives the meaning and the rank.
_LIST_WORDS = (
    (r"^(?=.*\b(hair ?cuts?|hc)\b).*\b(after|setelah|change|perubahan|date|tanggal|rp)\b", None),
    (r"^(?=.*\b(hair ?cuts?|hc)\b).*\b(old|lama|prev\w*|sebelum\w*)\b", None),
    (r"^(?=.*\b(hair ?cuts?|hc)\b).*\b(new|baru)\b|^hair ?cuts?( pct| percent)?$", ("haircut", 0)),
    (r"\b(hair ?cuts?|hc)\b", ("haircut", 1)),
    (r"^(?=.*float).*\b(m?cap\w*|kapitalisasi|value|nilai|rp|idr|holders|pemegang|date)\b", None),
    (
        r"^(?=.*\b(free ?|public )?float\b).*\b(pct|percent\w*|persen\w*|ra[st]io)\b",
        ("free_float", 0),
    ),
    (r"\b(free ?|public )?float\b|\b(saham|kepemilikan) publik\b", ("free_float", 1)),
)
# Above a column of dates whose heading is not known, these words tell which end of a period it is.
_ENDS = re.compile(
    r"\b(until|till|to|thru|through|end\w*|stop|exit\w*|remov\w*|left|out|expir\w*|sampai"
    r"|hingga|s d|sd|(ber)?akhir|selesai|(di)?keluar(kan)?|dicabut|pencabutan)\b"
)
_STARTS = re.compile(
    r"\b(from|since|start\w*|begin\w*|entry|entered|added|joined|in|effective|efektif|berlaku|mulai"
    r"|sejak|awal|masuk)\b"
)

_HARMLESS_UNIT = re.compile(
    r"[(\[] *((rp\.?|idr|rupiah)( ?(/|per) ?(saham|lembar|share))?"
    r"|%|wib|utc|[dmy/ .-]{6,}) *[)\]]|[ _](rp|idr)$"
)


@lru_cache(maxsize=20_000)
def plain(heading: str) -> str:
    """Letters and digits only: "Adj. Close (Rp)*" is "adjclose"."""
    return re.sub(r"[\W_]", "", _HARMLESS_UNIT.sub("", heading.lower().strip()))


def words_of(heading: str) -> str:
    """A heading's words in lower case: "FreeFloat (%)" is "free float pct"."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading).replace("%", " pct ")
    return " ".join(re.findall(r"[a-z0-9]+", spaced.lower()))


def end_of_period(heading: str) -> str | None:
    """Whether a column of dates holds the `first_date` or the `last_date`, by its words."""
    words = words_of(heading)
    return "last_date" if _ENDS.search(words) else "first_date" if _STARTS.search(words) else None


def meanings_by_name(headings: dict[str, str]) -> dict[str, tuple[str, int]]:
    """Return the meaning and the rank of each plain name in a table such as `HEADINGS`."""
    return {
        plain(name): (meaning, rank)
        for meaning, ranks in headings.items()
        for rank, names in enumerate(ranks.split(";"))
        for name in names.split(",")
        if name
    }


_MEANINGS = meanings_by_name(HEADINGS)
_LIST_MEANINGS = meanings_by_name(LIST_HEADINGS)


def meaning_of(heading: str) -> tuple[str, int] | None:
    """What the column holds, and its rank among the names for that: 0 is the surest."""
    found = _MEANINGS.get(plain(heading))
    # "Close %" is a change, whereas "Nilai (%)" is a rate.
    return None if found and "%" in heading and found[0] != "value" else found


@lru_cache(maxsize=20_000)
def list_meaning_of(heading: str) -> tuple[str, int] | None:
    """As `meaning_of`, in a list. "Dividend (%)" is a yield, and so has no meaning."""
    words = words_of(heading)
    for pattern, meaning in _LIST_WORDS if len(words.split()) <= 5 else ():
        if re.search(pattern, words):
            return meaning
    return None if "%" in heading else _LIST_MEANINGS.get(plain(heading)) or meaning_of(heading)
