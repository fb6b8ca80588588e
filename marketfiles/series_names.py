"""Which stock or factor a cell, heading, title or file name stands for."""

import re
from collections.abc import Collection
from functools import cache, lru_cache
from itertools import pairwise

from marketfiles.date_spellings import MONTHS
from schemas.indices import INDICES

_NOT_YEARLY = r"( bulanan| rate)? (m ?(to?|on?) ?m|y ?to? ?d)\b"

# Matched against lower-case words with single spaces between them.
FACTOR_NAMES = {
    "IHSG": r"ihsg|jkse|jci|(idx|jakarta( stock exchange)?) composite( index)?|^composite$"
    r"|indeks harga saham gabungan",
    "USDIDR": r"usd ?idr( x)?|^idr (x\b|curncy$)|(kurs )?jisdor"
    r"|(kurs( transaksi| tengah)?|rates? on) usd",
    "EURIDR": r"eur ?idr( x)?|(kurs( transaksi| tengah)?|rates? on) eur",
    "JPYIDR": r"jpy ?idr( x)?|(kurs( transaksi| tengah)?|rates? on) jpy",
    "INFLATION": rf"(data |tingkat )?inflasi(?! inti|{_NOT_YEARLY})( tahunan)?( yoy| y on y)?"
    rf"|(?<!core )inflation(?!{_NOT_YEARLY})( data| rate| yoy)?",
    "BI_RATE": r"bi ?rate|bi ?7 ?(days?|d) ?(rrr?|(reverse )?repo rate)|suku bunga (bi|acuan)",
}
RATES = frozenset({"INFLATION", "BI_RATE"})
BUILT_IN = frozenset({*FACTOR_NAMES, *INDICES})

# By their letters and digits alone, with Yahoo's symbols and the names in full.
_INDICES = {name.lower().replace("-", ""): name for name in INDICES} | {
    **dict.fromkeys(("jklq45", "idxlq45"), "LQ45"),
    **dict.fromkeys(("jkii", "jakartaislamic"), "JII"),
}


def _word_set(words: str) -> frozenset[str]:
    return frozenset(words.split())


# Words that may stand beside a ticker in a name without casting doubt on it.
_FILLERS = _word_set("""
    data price prices harga saham stock stocks share history historical historis riwayat daily
    harian weekly monthly hourly jk idx bei yahoo yfinance finance investing com stooq to sd copy
    of salinan final new raw clean export download ohlc ohlcv eod csv xlsx d y v tz close kode
    ticker symbol code emiten sheet informasi da
""") | frozenset(MONTHS)
# Four letters that are likelier a word than a code. Those that are codes too need capitals.
_WORDS = _word_set("""
    data test file book copy temp list main demo info dump full year week days date time last open
    high rate kurs bank asia fund gold coal emas baru lama hari coba form page work user mine mini
    tiny long wide good best next past prev back diff edit done save load read text json html ansi
    unix part rows cols line item name code kode note base case both real fake mock null none void
    junk misc feed tick bars plot view head tail left from with this that some more over only each
    blue chip cash cost loss gain risk beta mean buys sell jual beli naik laba rugi aset efek awal
    satu tiga lima enam toko uang suku port macd vwap flow peer bond spot swap call puts coin euro
    draf isin unit type size true what your ours fine nice okay huge half zero four five nine bulk
    auto sync live home docs desk meta snap sort flat pure orig init sept rank stat calc grid
""") | frozenset(word for word in _FILLERS if len(word) == 4)

_BESIDE_AN_INDEX = _FILLERS - {"idx"} | _word_set("index indeks jakarta exchange")

DOUBTFUL_NAMES = _word_set("DATA FILE BOOK COPY TEMP LIST OHLC RATE KURS GOLD EMAS COAL BOND FUND")
"""These leave doubt even as a file's whole name, in capitals."""

STOCK_CODE = re.compile(r"[A-Z]{4}[PM]?(-[RW]\d?)?")
"""A fifth letter marks preferred or multiple-voting shares, and a suffix a right or a warrant."""

_CODE = re.compile(r"[A-Z][A-Z0-9]{0,9}(-[A-Z0-9]{1,8})?")
_NO_STOCK = re.compile(r"[A-Z]{3}IDR|IDR[A-Z]{3}|IDX\w{2,}")
_DRESSED_CODE = re.compile(r"(?:IDX: ?|JK: ?)?(.*?)(?:\.JK|:IDX|[ :]IJ(?: EQUITY)?)?")
_BLOOMBERG_SUFFIX = re.compile(r"( (bgn|cmpn|cmpt|bfix|regn))? curncy$| index$")
_TRADINGVIEW = re.compile(
    r"(?:IDX|FX_IDC|FX|ICE|OANDA)(?:_DLY)?_([A-Z0-9]+), ?\d*[DWM]?(?![A-Za-z])"
)
_MARKED_CODE = re.compile(
    r"(?<![a-z])([a-z]{4})[._ -]jk(?![a-z])|\bidx: ?([a-z]{4})\b"
    r"|\b([a-z]{4}) ij\b|(?-i:\(([A-Z]{4})\))"
    r"|\b(?:ticker|symbol|kode(?: saham)?|stock code) ?[:=] ?([a-z]{4})\b",
    re.IGNORECASE,
)


def series_of_cell(cell: str, factors: Collection[str] = ()) -> str | None:
    """The series that a cell of a ticker column, or --ticker, names."""
    text = cell.strip().upper()
    if factor := _whole_factor(text, factors):
        return factor
    dressed = _DRESSED_CODE.fullmatch(text)
    is_stock = dressed and _CODE.fullmatch(dressed[1]) and not _NO_STOCK.fullmatch(dressed[1])
    return dressed[1] if dressed and is_stock else None


def series_of_heading(heading: str, factors: Collection[str] = ()) -> str | None:
    """The series that heads a column. Stricter than a cell, which can be nothing but a ticker."""
    text = heading.strip().upper()
    if factor := _whole_factor(re.sub(r" ?\(%\)$", "", text), factors):
        return factor
    code = series_of_cell(text)
    if code is None or code != text:
        return code
    is_code = re.fullmatch("[A-Z]{4}", code) and code.lower() not in _WORDS
    return code if is_code else None


@lru_cache(maxsize=20_000)
def is_series_heading(heading: str) -> bool:
    """Unmistakably so: four bare letters must be capitals."""
    is_word = len(heading) == 4 and not heading.isupper()
    return len(heading) < 40 and not is_word and series_of_heading(heading) is not None


def series_in_name(name: str, factors: Collection[str], *, is_title: bool = False) -> set[str]:
    """The series that a file name, sheet name or title mentions beyond reasonable doubt.

    Four letters are a ticker when marked as one (BBCA.JK), when the other words are all
    fillers (harga bbca 2024), or when a file name has them alone in capitals (Bukit Asam PTBA).
    """
    if (symbol := _TRADINGVIEW.match(name)) and (series := series_of_cell(symbol[1], factors)):
        return {series}
    found = {"".join(match).upper() for match in _MARKED_CODE.findall(name)} - {"IHSG", "JKSE"}
    found -= {code for code in found if code.lower() in _WORDS and f"({code})" in name}
    rest, mentioned = _words(name), set()
    for factor, pattern in _factor_patterns(frozenset(factors)).items():
        rest, count = pattern.subn(" ", rest)
        if count:
            mentioned.add(factor)
    others = [word for word in re.findall("[a-z]+", rest) if word not in _FILLERS]
    codes = {word.upper() for word in others if len(word) == 4 and word not in _WORDS}
    if not others or not is_title:
        found |= mentioned
    # "BBCA LQ45" is about the stock, so an index counts only where it stands alone.
    beside = (word for word in _words(name).split() if word not in _BESIDE_AN_INDEX)
    if index := index_of_cell(re.sub(r"( \d{4,8}( \d\d){0,2}| \d)+$", "", " ".join(beside))):
        return {index}
    if len(others) == 1:
        found |= codes
    elif not is_title and not name.isupper():
        found |= codes & set(re.findall("(?<![A-Za-z])[A-Z]{4}(?![A-Za-z])", name))
    return found


def index_of_cell(cell: str) -> str | None:
    """The exchange's code for an index other than IHSG, however it is spaced or prefixed."""
    letters = re.sub(r"^(idx:|indeks )| index$|\.jk$|[^a-z0-9]", "", cell.lower())
    return _INDICES.get(letters)


def index_in_name(name: str) -> set[str]:
    """The indices that a file name or title mentions."""
    words = _words(name).split()
    numbered = [word + after for word, after in pairwise(words) if after.isdigit()]
    found = {_INDICES[word] for word in (*words, *numbered) if word in _INDICES}
    return found - {"JII"} if "JII70" in found else found


def _whole_factor(text: str, factors: Collection[str]) -> str | None:
    spellings = (words := _words(text)), _BLOOMBERG_SUFFIX.sub("", words)
    patterns = _factor_patterns(frozenset(factors)).items()
    names = (name for name, pattern in patterns if any(map(pattern.fullmatch, spellings)))
    return next(names, None) or index_of_cell(text)


@cache
def _factor_patterns(factors: frozenset[str]) -> dict[str, re.Pattern[str]]:
    """The user's own first, so that CORE_INFLATION is not taken for INFLATION."""
    own = sorted(factors - FACTOR_NAMES.keys(), key=len, reverse=True)
    patterns = {name: " ?".join(name.lower().replace("_", "")) for name in own} | FACTOR_NAMES
    return {name: re.compile(rf"(?<![a-z])({each})(?![a-z])") for name, each in patterns.items()}


def _words(text: str) -> str:
    return " ".join(re.findall(r"[a-z0-9]+", text.lower()))
