"""The terms of bonus issues, rights issues, mergers and spin-offs in a list of events."""

import re

import polars as pl

from marketfiles.headings import plain
from marketfiles.lists.fields import Fields
from marketfiles.lists.ratios import column_of_numbers, old_and_new

_KINDS = {
    "other": r"(tanpa|non|without).?(hmetd|right|pre.?empt)|pmthmetd|warr?an|placement|tender"
    r"|buy.?back|\b(ipo|esop|msop)\b",
    "rights": r"right|hmetd",
    "bonus": r"^(stock|saham|share)s?$|(stock|share).?div|dividen.?saham|bonus|scrip",
    "spin_off": r"spin|demerg|pemisahan",
    "merger": r"merge|acqui|akuisisi|take.?over|penggabungan.?usaha|peleburan",
    "split": r"split|pemecahan|penggabungan|consolidat",
    "dividend": r"d[ie]viden",
    "rename": r"rename|ganti.?kode|perubahan.?kode",
}
WITH_TERMS = ("bonus", "rights", "merger", "spin_off")


def is_of_actions(fields: Fields) -> bool:
    """Tells a list of corporate actions from a file of prices, since both may have a `price`."""
    if fields.has("subscription_price"):
        return _has_ratios(fields)
    if not _has_ratios(fields) and not (fields.has("type") and _price_column(fields)):
        return False
    if not fields.has("type"):
        return _kind_in_names(fields) is not None and _price_column(fields) is not None
    kinds = _kinds_of(fields.table.columns[fields.places["type"]].cast(pl.String))
    return kinds.count() > len(kinds) / 2 and (_has_ratios(fields) or kinds.is_in(WITH_TERMS).any())


def action_kinds(fields: Fields, new_tickers: pl.Series) -> pl.Series:
    """Returns the kind of each row, from its own cells or else from the names around the list.

    A row that has a new code and a ratio is a merger, unless it says otherwise.
    """
    kinds = _kinds_of(fields.text("type"))
    if not fields.has("type") and _has_ratios(fields):
        named = "rights" if fields.has("subscription_price") else _kind_in_names(fields)
        # A list of bonus shares with one number gives the ratio of a split, such as 1.1.
        is_plain = old_and_new(fields)["is_single"] & (named == "bonus")
        kinds = pl.select(pl.when(~is_plain).then(pl.lit(named, pl.String))).to_series()
    if not new_tickers.count() or not _has_ratios(fields):
        return kinds
    shares = old_and_new(fields)
    ratios = shares["new"] / shares["old"]
    # Lists of several kinds of event write a ratio of 1 where there is none.
    has_ratio = (ratios > 0) & ((ratios != 1) | (not fields.has("type", "dividend")))
    is_merger = (new_tickers.is_not_null() & has_ratio).fill_null(False)
    return kinds.set(is_merger & (kinds.fill_null("rename") == "rename"), "merger")


def action_terms(
    fields: Fields, kinds: pl.Series, new_tickers: pl.Series, days: pl.Series, last_days: pl.Series
) -> pl.Series:
    """Returns each row's terms as a struct, which is null for a row of another kind."""
    kind, old, new, price = (pl.col(name) for name in ("kind", "old", "new", "price_idr"))
    has_terms = kinds.is_in(WITH_TERMS).fill_null(False)
    shares = old_and_new(fields, has_terms)
    priced = _price_column(fields) if has_terms.any() else None
    prices = column_of_numbers(fields, priced or "subscription_price").replace(0, None)
    rows = shares.with_columns(
        kind=kinds, price_idr=prices, new_ticker=new_tickers, last_date=last_days
    )
    is_for_cash = (kind == "merger") & price.is_not_null()
    is_for_cash &= pl.col("new_ticker").is_null() | (new.fill_null(0) == 0)
    in_shares, is_rights = ~is_for_cash.fill_null(False), kind == "rights"
    ratio = "new_shares" if fields.has("new_shares") else "ratio"
    faults = {
        ("unreadable_number", priced): price.is_null() & fields.text(priced or "").is_not_null(),
        ("not_positive", priced): price < 0,
        ("missing_terms", ratio): in_shares & (old * new).is_null(),
        ("not_positive", ratio): in_shares & ~((old > 0) & (new > 0) & (old * new).is_finite()),
        ("not_old_and_new", ratio): pl.col("is_single") & kind.is_in(["bonus", "rights"]),
        ("missing_price", priced): is_rights & price.is_null(),
        ("missing_new_ticker", "new_ticker"): kind.is_in(["merger", "spin_off"])
        & in_shares
        & pl.col("new_ticker").is_null(),
        ("ends_before_it_starts", "last_date"): is_rights & (pl.col("last_date") < days),
    }
    for (rule, meaning), fault in faults.items() if has_terms.any() else ():
        shown = next(name for name in (meaning, "type", ratio) if name and fields.has(name))
        fields.reject(rule, shown, rows.select(fault & has_terms).to_series())
    terms = pl.struct(
        old=pl.when(in_shares).then(old).otherwise(1.0),
        new=pl.when(in_shares).then(new).otherwise(0.0),
        price_idr=pl.when(kind != "bonus").then(price),
        new_ticker=pl.when(in_shares, kind.is_in(["merger", "spin_off"])).then("new_ticker"),
        last_date=pl.when(is_rights).then("last_date"),
    )
    return rows.select(pl.when(has_terms).then(terms)).to_series()


def _has_ratios(fields: Fields) -> bool:
    return fields.has("ratio") or (fields.has("old_shares") and fields.has("new_shares"))


def _price_column(fields: Fields) -> str | None:
    """Returns the meaning of the column of what is paid for a share. A close is no such price."""
    if fields.has("subscription_price"):
        return "subscription_price"
    heading = plain(fields.table.heading(fields.places["price"])) if fields.has("price") else ""
    return "price" if heading in ("price", "harga") else None


def _kinds_of(cells: pl.Series) -> pl.Series:
    text = pl.lit(cells).str.to_lowercase().str.strip_chars()
    kinds = (pl.when(text.str.contains(words)).then(pl.lit(k)) for k, words in _KINDS.items())
    return pl.select(pl.coalesce(kinds)).to_series()


def _kind_in_names(fields: Fields) -> str | None:
    names = re.sub(r"(?i)copyright|rights reserved", "", " ".join(fields.names())).lower()
    named = [kind for kind in (*WITH_TERMS, "split") if re.search(_KINDS[kind], names)]
    return named[0] if len(named) == 1 and named[0] in WITH_TERMS else None
