"""Reads a table of bonds. One row may give a bond's terms, its price for a day, or both."""

import re
from dataclasses import replace
from pathlib import Path

import polars as pl

from marketfiles.bonds.bond_columns import bond_columns, one_column_each
from marketfiles.bonds.bond_terms import ISSUER, USUAL_PAYMENTS, estimated_maturities
from marketfiles.cells import tidy
from marketfiles.columns import Columns
from marketfiles.identity import check_ticker_option, row_dates
from marketfiles.lists.fields import Fields
from marketfiles.numbers import Unit, mark_of_small_numbers, read_numbers
from marketfiles.reading import BONDS, Reading, ReadOptions, RefusalError
from marketfiles.table import Table
from riskmath.bonds.pricing import PAYMENTS_A_YEAR
from schemas.bond_codes import BOND_CODE, CURVE
from schemas.calendar import jakarta_now

LOWEST_PRICE, HIGHEST_PRICE = 5, 250
LOWEST_RATE, HIGHEST_RATE = 0.005, 0.5
LONGEST_YEARS = 100

_STOCK_CODE = r"^[A-Z]{4}(-[WR]\d?|\.JK)?$"
_PERIODS = {
    "annual|year|tahun": 1,
    "semi|half|semester": 2,
    "quarter|triwulan|kuartal": 4,
    "^(monthly|bulanan)$": 12,
}


def read_bonds(path: Path, table: Table, options: ReadOptions) -> Reading | None:
    """Return the reading of a table of bonds or of the curve, and None for any other table."""
    columns = bond_columns(table)
    if "ticker" in columns:
        codes = tidy(table.columns[columns["ticker"][0]]).str.to_uppercase()
        if not _are_bonds(codes, set(columns)):
            return None
    elif code := _code_in_name(path, options):
        codes = pl.repeat(code, table.height, eager=True)
    elif "yield" in columns and columns.keys() & {"tenor", "years_left"}:
        return _read_curve(Fields(path, table, one_column_each(table, columns), options))
    elif columns.keys() & {"coupon", "maturity"}:
        raise RefusalError('does not say which bond it holds; add a column headed "series"')
    else:
        return None
    fields = Fields(path, table, one_column_each(table, columns), options)
    return _read_series(fields, codes)


def _are_bonds(codes: pl.Series, meanings: set[str]) -> bool:
    """A list of stocks may have a column of yields, and a list of warrants one of maturities."""
    distinct = codes.drop_nulls().unique()
    if distinct.str.contains(_STOCK_CODE).sum() >= len(distinct) / 2:
        return False
    return bool(meanings & {"coupon", "yield"}) or distinct.str.contains(BOND_CODE).all()


def _code_in_name(path: Path, options: ReadOptions) -> str | None:
    words = [options.ticker] if options.ticker else re.split(r"[\W_]+", path.stem)
    # In a name, DATA2024 has the form of a company's bond too.
    codes = {
        word.upper()
        for word in words
        if re.search(BOND_CODE, word.upper()) and (options.ticker or not word[:4].isalpha())
    }
    return codes.pop() if len(codes) == 1 else None


def _read_curve(fields: Fields) -> Reading:
    meaning = "tenor" if fields.has("tenor") else "years_left"
    figures = _figures(fields, meaning, "yield")
    tenors, yields = figures[meaning], _as_fractions(fields, "yield", figures["yield"])
    days = _days(fields, tenors.cast(pl.String))
    fields.reject("not_years", meaning, ~tenors.is_between(0, LONGEST_YEARS).fill_null(False))
    fields.reject("not_a_rate", "yield", ~yields.is_between(LOWEST_RATE, HIGHEST_RATE))
    rows = pl.DataFrame({"date": days, "tenor": tenors, "yield": yields})
    rows = rows.with_columns(ticker=pl.lit(CURVE), is_empty=pl.col("yield").is_null())
    return _reading(fields, "a yield curve", rows, meaning)


def _read_series(fields: Fields, codes: pl.Series) -> Reading:
    is_priced = fields.has("price", "yield")
    if not is_priced and not (fields.has("coupon") and fields.has("maturity")):
        raise RefusalError(
            'lists bonds, but has neither a column headed "price" or "yield", '
            'nor both of "coupon" and "maturity"'
        )
    check_ticker_option(fields.options, set(codes))
    fields.cells("ticker")
    is_code = codes.str.contains(r"^[A-Z][A-Z0-9-]{2,19}$") & ~codes.str.contains(_STOCK_CODE)
    fields.reject("not_a_bond", "ticker", ~is_code.fill_null(False))
    is_rupiah = fields.text("currency").str.contains(r"(?i)^(idr|rp\.?|rupiah)$")
    fields.reject("not_rupiah", "currency", ~is_rupiah)
    figures = _figures(fields, "price", "yield", "coupon", "years_left")
    rows = figures.with_columns(
        *(_as_fractions(fields, name, figures[name]) for name in ("yield", "coupon")),
        ticker=codes,
        date=_days(fields, codes) if is_priced else pl.lit(None, pl.Date),
        maturity=fields.dates("maturity")[0],
        issuer=fields.text("issuer"),
        payments_a_year=_payments(fields),
    )
    _reject_implausible(fields, rows, is_priced)
    rows = _with_terms(fields, rows)
    is_empty = pl.all_horizontal(pl.col("price", "yield", "maturity").is_null())
    layout = "bonds' prices" if is_priced else "bonds' terms"
    return _reading(fields, layout, rows.with_columns(is_empty=is_empty), "ticker")


def _reject_implausible(fields: Fields, rows: pl.DataFrame, is_priced: bool) -> None:
    price, coupon = rows["price"], rows["coupon"]
    fields.reject("not_a_bond_price", "price", ~price.is_between(LOWEST_PRICE, HIGHEST_PRICE))
    # Beside a price, the yield is only a check, and near maturity it can be anything.
    is_odd = ~rows["yield"].is_between(LOWEST_RATE, HIGHEST_RATE)
    fields.reject("not_a_rate", "yield", is_odd & price.is_null())
    is_odd = (coupon != 0) & ~coupon.is_between(LOWEST_RATE, HIGHEST_RATE)
    fields.reject("not_a_rate", "coupon", is_odd)
    fields.reject("not_years", "years_left", ~rows["years_left"].is_between(0, LONGEST_YEARS))
    fields.reject("year_in_doubt", "maturity", rows["maturity"].dt.year() < 2000)
    if not is_priced:
        fields.reject("missing_amount", "coupon", coupon.is_null())
        fields.reject("unreadable_date", "maturity", rows["maturity"].is_null())


def _with_terms(fields: Fields, rows: pl.DataFrame) -> pl.DataFrame:
    """Complete the terms of the rows that have a coupon and a maturity, and blank the others'."""
    is_assumed = rows["payments_a_year"].is_null() & rows["maturity"].is_not_null()
    rows = rows.with_columns(pl.col("payments_a_year").fill_null(USUAL_PAYMENTS), issuer=ISSUER)
    if is_assumed.any():
        fields.notes.append(
            "Where payments_a_year is not given, it is taken as 2 for the government's bonds, "
            "12 for its retail series and 4 for a company's."
        )
    estimated = pl.lit(False)
    if fields.has("years_left") and not fields.has("maturity"):
        rows, estimated = rows.with_columns(maturity=estimated_maturities(rows)), pl.lit(True)
        fields.recognised["Terms"] = "worked out from the years left, unless a list states them"
    has_terms = pl.col("coupon").is_not_null() & pl.col("maturity").is_not_null()
    return rows.with_columns(
        pl.when(has_terms).then(pl.col("coupon", "maturity", "payments_a_year")),
        estimated=pl.when(has_terms).then(estimated),
    )


def _figures(fields: Fields, *meanings: str) -> pl.DataFrame:
    """Read these columns as numbers. One that the table lacks is all null."""
    places = {name: fields.places[name] for name in meanings if fields.has(name)}
    units: dict[int, Unit] = dict.fromkeys(places.values(), "percent")
    mark = fields.options.decimal or mark_of_small_numbers(fields.table, units)
    numbers = read_numbers(fields.table, units, mark)
    fields.used |= places
    for name, at in places.items():
        if at in numbers.unread:
            fields.reject("unreadable_number", name, numbers.unread[at])
    nothing = pl.repeat(None, fields.table.height, dtype=pl.Float64, eager=True)
    return pl.DataFrame(
        {name: numbers.values[places[name]] if name in places else nothing for name in meanings}
    )


def _as_fractions(fields: Fields, meaning: str, rates: pl.Series) -> pl.Series:
    """No rate in rupiah is as low as half a percent, so a column that low is in fractions."""
    stated = rates.filter(rates > 0)
    are_fractions = (stated < 100 * LOWEST_RATE).sum() > len(stated) / 2
    if len(stated):
        fields.recognised[f"{meaning.title()}s"] = "fractions" if are_fractions else "percent"
    return (rates if are_fractions else rates / 100).round(10)


def _days(fields: Fields, keys: pl.Series) -> pl.Series:
    """Return each row's date, which a table of one day may have only in its name."""
    if fields.has("date"):
        fields.cells("date")
        known = {"date": fields.places["date"]}
    else:
        known = {}
    dates = row_dates(fields.path, fields.table, Columns(known, {}), keys, fields.options)
    if dates.months_only:
        raise RefusalError("gives months where days are needed; write each date in full")
    is_future = dates.days > jakarta_now().date()
    if not known and is_future.any():
        raise RefusalError(f"is dated {dates.days[0]}, which has not come yet; pass --date")
    fields.recognised["Days"] = dates.style
    fields.reject("unreadable_date", "date", dates.days.is_null())
    fields.reject("future_date", "date", is_future)
    return dates.days


def _payments(fields: Fields) -> pl.Series:
    cells = fields.text("payments_a_year").str.to_lowercase()
    counts = cells.cast(pl.Float64, strict=False)
    for words, count in _PERIODS.items():
        counts = counts.set(cells.str.contains(words).fill_null(False), count)
    is_known = counts.is_in([float(count) for count in PAYMENTS_A_YEAR]).fill_null(False)
    # A bond without coupons may be said to pay 0 times a year.
    fields.reject(
        "not_a_frequency", "payments_a_year", cells.is_not_null() & ~is_known & counts.ne_missing(0)
    )
    return counts.set(~is_known, None).cast(pl.Int32)


def _reading(fields: Fields, layout: str, rows: pl.DataFrame, key_column: str) -> Reading:
    rows = pl.concat([BONDS.to_frame().drop("row"), rows], how="diagonal_relaxed")
    versions = pl.struct(name for name in BONDS if name != "row").n_unique()
    is_in_doubt = rows.select(versions.over("ticker", "date", "tenor") > 1).to_series()
    fields.reject("conflicting_bond", key_column, is_in_doubt)
    sound, unparsed = fields.sort_rows(rows)
    bonds = sound.filter(~pl.col("is_empty")).select(*BONDS).cast(BONDS)
    return replace(
        fields.reading(layout, unparsed), bonds=bonds, placeholders=sound.height - bonds.height
    )
