"""A list of dividends, splits or renames. One list may mix them."""

import re
from dataclasses import replace

import polars as pl

from marketfiles.lists.fields import Fields, refuse_daily_rows
from marketfiles.lists.ratios import share_ratios
from marketfiles.numbers import read_numbers
from marketfiles.reading import EVENTS, Reading, RefusalError
from schemas.calendar import Calendar

_IN_SHARES = r"(?i)^(stock|saham|share)s?$|(stock|share)[ _]div|dividen[ _]saham|bonus|scrip"
_RIGHTS = r"(?i)right|hmetd|warr?an"
_OF_EVENTS = ("dividend", "amount", "ratio", "new_shares", "new_ticker")
_PLURALS = {"dividend": "dividends", "split": "splits", "rename": "renames"}


def is_of_events(fields: Fields) -> bool:
    if fields.has("new_ticker"):
        return True
    has_ratios = fields.has("ratio") or (fields.has("old_shares") and fields.has("new_shares"))
    if not _has_amounts(fields) and not has_ratios:
        return False
    if fields.has("payment_date"):
        return True
    is_dated = fields.has("ex_date", "cum_date", "date")
    if fields.has("ticker") and fields.has("board", "sector", "lq45"):
        # A listing may show each company's last dividend, which is no history of them.
        return is_dated and not fields.table.columns[fields.places["ticker"]].is_unique().all()
    # Beside an ex-date, "Tanggal Pencatatan" is the record date and not the listing date.
    return is_dated or not fields.has("price", "listed")


def _has_amounts(fields: Fields) -> bool:
    """A column headed "amount" or "value" needs another sign that it holds dividends."""
    is_named = any(re.search("(?i)d[ie]viden(?!d?.?yield)", name) for name in fields.names())
    is_dated = fields.has("ex_date", "cum_date", "payment_date")
    return fields.has("dividend") or (fields.has("amount") and (is_named or is_dated))


def read_events(fields: Fields) -> Reading:
    days, paid_on = _dates(fields)
    frame = pl.DataFrame(
        {
            "ticker": fields.own_tickers(),
            "date": days,
            "dividend": _dividends(fields),
            "split": _splits(fields),
            "rename": _new_tickers(fields),
            "payment_date": paid_on,
        }
    )
    fields.reject("payment_before_ex_date", "payment_date", paid_on < days)
    fields.reject("renamed_to_itself", "new_ticker", frame["rename"] == frame["ticker"])
    _reject_blanks(fields)
    _reject_repeats(fields, frame)
    sound, unparsed = fields.sort_rows(frame)
    events = pl.concat(
        [
            _of_kind(sound, "dividend", dividend_idr="dividend", payment_date="payment_date"),
            _of_kind(sound, "split", share_ratio="split"),
            _of_kind(sound, "rename", new_ticker="rename"),
            EVENTS.to_frame(),
        ],
        how="diagonal",
    ).with_columns(adjusted=(pl.col("kind") == "dividend") & fields.options.split_adjusted)
    refuse_daily_rows(events.select("ticker", "kind", "date"))
    kinds = [plural for kind, plural in _PLURALS.items() if frame[kind].count()]
    if not kinds and unparsed.is_empty():
        raise RefusalError("has dates, but no dividend, split or rename on any of them")
    if "dividends" in kinds:
        basis = "adjusted for later splits" if fields.options.split_adjusted else "as paid"
        fields.recognised["Amounts"] = f"rupiah a share, {basis}"
    return replace(
        fields.reading(f"a list of {' and '.join(kinds) or 'events'}", unparsed),
        events=events.select(*EVENTS).sort("row", maintain_order=True),
        placeholders=sound.height - events["row"].n_unique(),
    )


def _of_kind(rows: pl.DataFrame, kind: str, **columns: str) -> pl.DataFrame:
    return rows.drop_nulls(kind).select("ticker", "date", "row", kind=pl.lit(kind), **columns)


def _date_column(fields: Fields) -> str:
    for meaning in ("ex_date", "cum_date", "date", "first_date"):
        if fields.has(meaning):
            return meaning
    wanted = "date" if fields.has("new_ticker") else "ex_date"
    raise RefusalError(f'does not say when each row takes effect; head that column "{wanted}"')


def _dates(fields: Fields) -> tuple[pl.Series, pl.Series]:
    """The ex-dates and the payment dates."""
    meaning = _date_column(fields)
    days, paid_on = fields.dates(meaning, "payment_date")
    fields.reject("unreadable_date", meaning, days.is_null())
    if meaning == "cum_date":
        fields.notes.append("The ex-date is taken to be the trading day after the cum date.")
        days = days.map_elements(Calendar().next_trading_day, pl.Date)
    return days, paid_on


def _dividends(fields: Fields) -> pl.Series:
    """Null for 0, which lists of mixed events write in the rows of other kinds."""
    if not _has_amounts(fields):
        return pl.repeat(None, fields.table.height, dtype=pl.Float64, eager=True)
    meaning = "dividend" if fields.has("dividend") else "amount"
    at = fields.used[meaning] = fields.places[meaning]
    numbers = read_numbers(fields.table, {at: "money"}, fields.options.decimal)
    amounts = numbers.values[at].replace(0, None)
    if at in numbers.unread:
        fields.reject("unreadable_number", meaning, numbers.unread[at])
    is_paid = amounts.is_not_null()
    is_rupiah = fields.text("currency").str.contains(r"(?i)^(idr|rp\.?|rupiah)$")
    fields.reject("not_positive", meaning, (amounts < 0) | ~amounts.is_finite())
    fields.reject("not_rupiah", "currency", is_paid & ~is_rupiah)
    is_in_kind = fields.text("type").str.contains(f"{_IN_SHARES}|{_RIGHTS}|split")
    fields.reject("not_cash", "type", is_paid & is_in_kind)
    return amounts


def _splits(fields: Fields) -> pl.Series:
    """A right has a price, and "10:1" of bonus shares means 1.1, so neither is read as a split."""
    ratios = share_ratios(fields)
    is_other = fields.text("type").str.contains(f"{_IN_SHARES}|{_RIGHTS}")
    fields.reject("not_a_split", "type", ratios.is_not_null() & is_other)
    return ratios


def _new_tickers(fields: Fields) -> pl.Series:
    if not fields.has("new_ticker"):
        return fields.text("new_ticker")
    is_mixed = _has_amounts(fields) or fields.has("ratio")
    return fields.tickers("new_ticker", optional=is_mixed)


def _reject_blanks(fields: Fields) -> None:
    """A 0 says that there was nothing, but an empty cell may hide a dividend."""
    given = [name for name in _OF_EVENTS if name in fields.used]
    is_blank = pl.select(pl.all_horizontal(fields.text(name).is_null() for name in given))
    fields.reject("missing_amount", given[0], is_blank.to_series())


def _reject_repeats(fields: Fields, frame: pl.DataFrame) -> None:
    """Of equal rows the first is kept. Of different ones none is, since either could be wrong."""
    day = ("ticker", "date")
    for kind in _PLURALS:
        given = pl.col(kind).is_not_null()
        differs, repeats = frame.select(
            differs=given & (pl.col(kind).drop_nulls().n_unique().over(day) > 1),
            repeats=given & ~pl.struct(*day, kind).is_first_distinct(),
        )
        fields.reject("conflicting_event", _date_column(fields), differs)
        fields.reject("duplicate", _date_column(fields), repeats)
