"""What a heading of a book may mean: by its whole name, or else by its words."""

import re
from dataclasses import dataclass
from functools import lru_cache

from marketfiles.headings import plain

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
    "price": "price, harga; trade price, harga transaksi",
    "market_price": "close",
    "amount": "amount, nominal; value, market value, nilai; jumlah, total",
    "fee": "fee, fees, commission, brokerage, levy, tax, vat, stamp duty, biaya, komisi, pajak,"
    "ppn, pph, meterai",
    "currency": "currency, ccy, mata uang, valuta",
    "rate": "fx rate, fx, exchange rate, kurs",
    "kind": "kind; asset class, asset type, instrument type, jenis efek, jenis aset",
    "proxy": "proxy",
    "beta": "beta",
    "interest_rate": "interest rate, deposit rate, suku bunga, tingkat bunga; rate",
    "placed_on": "placed on, placement date, tanggal penempatan, tgl penempatan; start date",
    "maturity": "maturity, maturity date, jatuh tempo, tanggal jatuh tempo, tgl jatuh tempo",
    "issuer": "issuer, penerbit; bank",
}
BY_WORDS = 10
"""The best rank of a heading that is known only by its words. Its cells must confirm it."""

# Each English word, with its Indonesian translations and its short forms.
_SYNONYMS = {
    "account": "acct acc akun rekening rek client customer cust nasabah klien portfolio portofolio",
    "amount": "amt value val nilai nominal proceeds consideration",
    "average": "avg ave rata rerata",
    "balance": "bal saldo ending akhir held holding holdings position posisi owned kepemilikan",
    "buy": "beli pembelian bought purchase",
    "close": "closing last latest current market mkt penutupan terakhir pasar sekarang kini",
    "code": "kode kd ticker symbol simbol",
    "commission": "comm komisi brokerage levy vat ppn pph tax taxes pajak stamp duty meterai "
    "materai wht withholding clearing kliring kpei ksei",
    "cost": "costs perolehan modal acquisition book buku basis pokok",
    "currency": "ccy curr valuta uang",
    "date": "tanggal tgl dt day hari time waktu datetime timestamp",
    "done": "match matched filled fill executed execution exec deal terjadi",
    "fee": "fees biaya charge charges expense expenses beban ongkos",
    "gross": "bruto kotor",
    "id": "no number num nomor",
    "lot": "lots",
    "name": "nama",
    "nav": "nab",
    "net": "nett neto netto bersih",
    "opening": "beginning begin awal previous prev sebelumnya",
    "percent": "pct persen persentase percentage tarif bps",
    "price": "harga hrg px prc",
    "quantity": "qty kuantitas volume vol banyaknya",
    "report": "laporan statement valuation",
    "sell": "jual penjualan sold sale sales",
    "settlement": "settle settled setelmen penyelesaian",
    "share": "shares lembar lbr unit units",
    "stock": "saham efek emiten security securities sec instrument instrumen asset aset",
    "sum": "jumlah jml",
    "trade": "transaction transaksi trx trans txn trading perdagangan",
    "type": "jenis tipe class category kategori",
}
_ENGLISH = {word: english for english, words in _SYNONYMS.items() for word in words.split()}
_FILLERS = {"of", "in", "the", "at", "as", "per", "dalam", "di", "rp", "idr", "rupiah", "mata"}


@dataclass(frozen=True)
class _Rule:
    """A heading meets a rule if it has one word of each group that a comma separates in `needs`.

    Its other words must all be in `allows`. Without `allows`, any are accepted but `forbids`.
    """

    meaning: str
    needs: str
    allows: str | None = None
    forbids: str = ""

    def is_met(self, words: frozenset[str]) -> bool:
        groups = [set(group.split()) for group in self.needs.split(",")]
        if not all(words & group for group in groups):
            return False
        if self.allows is None:
            return words.isdisjoint(self.forbids.split())
        return words <= set(self.allows.split()).union(*groups)


_NO_COUNT = "price amount cost fee nav size opening change percent listed outstanding target id"
_NO_FEE = "net gross price percent rate id code lot after before incl including excl excluding "
_NO_FEE += "setelah sebelum termasuk cumulative accumulated ytd rebate discount diskon refund"
_OF_A_TRADE = "trade done order buy sell"

# Of two columns with one meaning, the one that meets the earlier rule is taken.
_RULES = (
    _Rule("lots", "lot, balance total done", forbids=_NO_COUNT),
    _Rule("lots", "lot", forbids=_NO_COUNT),
    _Rule("shares", "share, balance total done", forbids=_NO_COUNT),
    _Rule("shares", "share", forbids=_NO_COUNT + " code name"),
    _Rule("shares", "par face", "amount"),
    _Rule("market_price", "close nav", "price share stock"),
    _Rule("price", "price", "trade done share stock clean gross"),
    _Rule("dealt_price", "price, done", "average share"),
    _Rule("dealt_price", "price, buy sell", "share trade"),
    _Rule("dealt_price", "average", "price share " + _OF_A_TRADE),
    _Rule("net", "net settlement, amount total sum", "cash " + _OF_A_TRADE),
    _Rule("net", "net", "cash"),
    _Rule("fee", "fee commission", forbids=_NO_FEE),
    _Rule("fee", "cost", "total other trade lain lainnya"),
    _Rule("amount", "amount gross total", "close stock cash dana sum " + _OF_A_TRADE),
    _Rule("quantity", "quantity sum, balance total done", "stock"),
    _Rule("quantity", "quantity sum", "stock net available tersedia " + _OF_A_TRADE),
    _Rule("quantity", "balance", "stock"),
    _Rule("date", "date", "trade done balance report"),
    _Rule("entry_date", "date", "order entry posting booking effective efektif buy sell"),
    _Rule("entry_date", "date, settlement amount payment pembayaran", ""),
    _Rule("portfolio", "account", "id code sub"),
    _Rule("portfolio", "account, name", ""),
    _Rule("ticker", "code", forbids="account broker sector sektor currency proxy index board"),
    _Rule("ticker", "stock share", "name id"),
    _Rule("side", "type side action direction arah activity aktivitas", forbids="close next"),
    _Rule("side", "trade order description keterangan uraian mutasi", ""),
    _Rule("side", "buy, sell", ""),
    _Rule("kind", "type", "stock product produk investment investasi"),
    _Rule("currency", "currency", "code trade price"),
)
_NAMES = {
    plain(name): (meaning, rank)
    for meaning, ranks in HEADINGS.items()
    for rank, names in enumerate(ranks.split(";"))
    for name in names.split(",")
}


@lru_cache(maxsize=20_000)
def words_of(heading: str) -> frozenset[str]:
    """Returns a heading's words in English: both `TglTransaksi` and `Trade date` give the same."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading.replace("PPh", "pph"))
    words = re.findall(r"[^\W_]+", spaced.lower().replace("%", " percent "))
    return frozenset(_ENGLISH.get(word, word) for word in words) - _FILLERS


def is_heading(cell: str) -> bool:
    """Tells whether a cell may head a column of a book."""
    return bool(possible_meanings((cell,)))


@lru_cache(maxsize=20_000)
def possible_meanings(heading: tuple[str, ...]) -> tuple[tuple[str, int], ...]:
    """Returns each meaning that a column's header cells allow, with its rank, the surest first."""
    words = words_of(" ".join(heading))
    named = [_NAMES[plain(cell)] for cell in heading if plain(cell) in _NAMES]
    if named:
        meaning = named[-1][0]
        # The whole heading counts: "Average" above "Price" is a cost, and "Fee (%)" is a rate.
        is_cost = meaning in ("price", "amount") and words & {"average", "cost", "buy", "net"}
        if not is_cost and not (meaning == "fee" and "percent" in words):
            return (named[-1],)
    return tuple(
        (rule.meaning, BY_WORDS + rank) for rank, rule in enumerate(_RULES) if rule.is_met(words)
    )
