"""Which column of a table of bonds holds what."""

from marketfiles.columns import list_headings
from marketfiles.headings import HEADINGS, meanings_by_name, plain
from marketfiles.reading import RefusalError
from marketfiles.table import Table

# These are written as in marketfiles/headings.py.
_ONLY_OF_BONDS = {
    "yield": "yield, today yield, ibpa yield, phei yield, ytm, yield to maturity, fair yield,"
    "imbal hasil, yield hari ini",
    "coupon": "coupon, coupon rate, kupon, tingkat kupon, imbalan, tingkat imbalan",
    "maturity": "maturity, maturity date, jatuh tempo, tanggal jatuh tempo, tgl jatuh tempo",
    "payments_a_year": "payments a year, payments per year, coupons a year, coupons per year,"
    "coupon frequency, payment frequency, frekuensi kupon, frekuensi pembayaran",
    "years_left": "ttm y, ttm, ttm year, ttm years, time to maturity, years to maturity",
    "tenor": "tenor, tenor y, tenor year, tenor years, tenor tahun",
}
_SHARED = {
    "date": HEADINGS["date"],
    "ticker": "series, seri, bond, bond code, bond id, kode obligasi, kode seri;"
    + HEADINGS["ticker"],
    "price": "clean price, today price, fair price, harga wajar, harga pasar wajar, harga bersih;"
    + HEADINGS["close"],
    "issuer": "issuer, issuer code, penerbit, kode penerbit; issuer name, nama penerbit",
    "currency": HEADINGS["currency"],
    "payments_a_year": "; frequency, frekuensi",
}
_TELLING = meanings_by_name(_ONLY_OF_BONDS)
_MEANINGS = meanings_by_name(_SHARED) | _TELLING


def is_bond_heading(cell: str) -> bool:
    """Tell whether a cell heads a column that only a table of bonds has."""
    return plain(cell) in _TELLING


def bond_columns(table: Table) -> dict[str, list[int]]:
    """Return the columns that have the surest name for each meaning."""
    ranked: dict[str, list[tuple[int, int]]] = {}
    for at, heading in enumerate(table.headings):
        if found := next(filter(None, (_MEANINGS.get(plain(c)) for c in reversed(heading))), None):
            ranked.setdefault(found[0], []).append((found[1], at))
    return {
        meaning: [at for rank, at in columns if rank == min(columns)[0]]
        for meaning, columns in ranked.items()
    }


def one_column_each(table: Table, columns: dict[str, list[int]]) -> dict[str, int]:
    """Return the column for each meaning, and refuse a table that has two for one."""
    for meaning, rivals in columns.items():
        if len(rivals) > 1:
            raise RefusalError(
                f"has several columns for the {meaning.replace('_', ' ')} "
                f"({list_headings(table, rivals)}); rename or remove all but one"
            )
    return {meaning: at for meaning, (at,) in columns.items()}
