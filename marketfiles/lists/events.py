"""A list of dividends, corporate actions or renames. One list may mix them."""

import re
from dataclasses import replace

import polars as pl

from marketfiles.lists.actions import WITH_TERMS, action_kinds, action_terms, is_of_actions
from marketfiles.lists.fields import Fields, refuse_daily_rows
from marketfiles.lists.ratios import share_ratios
from marketfiles.numbers import read_numbers
from marketfiles.reading import EVENTS, Reading, RefusalError
from schemas.calendar import Calendar

_OF_EVENTS = ("dividend", "amount", "ratio", "new_shares", "new_ticker")
_PLURALS = {
    "dividend": "dividends",
    "split": "splits",
    "bonus": "bonus issues",
    "rights": "rights issues",
    "merger": "mergers",
    "spin_off": "spin-offs",
    "rename": "renames",
}
_SAME_NUMBER = 1e-6
"""Two amounts or ratios that differ by less than this share are one number, rounded."""


def is_of_events(fields: Fields) -> bool:
    if fields.has("new_ticker") or (
        fields.has("price", "subscription_price") and is_of_actions(fields)
    ):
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
    days, paid_on, last_days = _dates(fields)
    new_tickers = _new_tickers(fields)
    stated = action_kinds(fields, new_tickers)
    has_terms = stated.is_in(WITH_TERMS).fill_null(False)
    dividends = _dividends(fields, stated)
    terms = action_terms(fields, stated, new_tickers, days, last_days)
    ratios = share_ratios(fields, ~has_terms)
    frame = pl.DataFrame(
        {
            "ticker": fields.own_tickers(),
            "date": days,
            "dividend": dividends,
            "split": ratios,
            "rename": new_tickers.set(has_terms, None),
            "payment_date": paid_on,
        }
    ).with_columns(pl.when(stated == kind).then(terms).alias(kind) for kind in WITH_TERMS)
    fields.reject("not_a_split", "type", ratios.is_not_null() & (stated == "other"))
    fields.reject("payment_before_ex_date", "payment_date", paid_on < days)
    fields.reject("renamed_to_itself", "new_ticker", new_tickers == frame["ticker"])
    _reject_blanks(fields, has_terms)
    _reject_repeats(fields, frame)
    sound, unparsed = fields.sort_rows(frame)
    events = pl.concat(
        [
            _of_kind(sound, "dividend", dividend_idr="dividend", payment_date="payment_date"),
            _of_kind(sound, "split", share_ratio="split"),
            _of_kind(sound, "rename", new_ticker="rename"),
            *(_of_kind(sound, kind, terms=kind).unnest("terms") for kind in WITH_TERMS),
            _of_kind(sound, "merger").with_columns(kind=pl.lit("delisting")),
            EVENTS.to_frame(),
        ],
        how="diagonal",
    ).with_columns(adjusted=(pl.col("kind") == "dividend") & fields.options.split_adjusted)
    refuse_daily_rows(events.select("ticker", "kind", "date"))
    kinds = [plural for kind, plural in _PLURALS.items() if frame[kind].count()]
    if not kinds and unparsed.is_empty():
        raise RefusalError("has dates, but no dividend, corporate action or rename on any of them")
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


def _dates(fields: Fields) -> tuple[pl.Series, pl.Series, pl.Series]:
    """Returns the ex-dates, the payment dates and the last days on which rights can be used."""
    meaning = _date_column(fields)
    last = "last_date" if is_of_actions(fields) else ""
    days, paid_on, last_days = fields.dates(meaning, "payment_date", last)
    fields.reject("unreadable_date", meaning, days.is_null())
    if meaning == "cum_date":
        fields.notes.append("The ex-date is taken to be the trading day after the cum date.")
        days = days.map_elements(Calendar().next_trading_day, pl.Date)
    return days, paid_on, last_days


def _dividends(fields: Fields, kinds: pl.Series) -> pl.Series:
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
    fields.reject("not_cash", "type", is_paid & (kinds != "dividend"))
    return amounts


def _new_tickers(fields: Fields) -> pl.Series:
    if not fields.has("new_ticker"):
        return fields.text("new_ticker")
    is_mixed = _has_amounts(fields) or fields.has("ratio", "new_shares", "type")
    return fields.tickers("new_ticker", optional=is_mixed)


def _reject_blanks(fields: Fields, has_terms: pl.Series) -> None:
    """A 0 says that there was nothing, but an empty cell may hide a dividend."""
    given = [name for name in _OF_EVENTS if name in fields.used]
    if not given:
        fields.reject("not_a_split", "type", ~has_terms)
        return
    is_blank = pl.select(pl.all_horizontal(fields.text(name).is_null() for name in given))
    fields.reject("missing_amount", given[0], is_blank.to_series() & ~has_terms)


def _reject_repeats(fields: Fields, frame: pl.DataFrame) -> None:
    """Of equal rows the first is kept. Of different ones none is, since either could be wrong."""
    day = ("ticker", "date")
    for kind in (kind for kind in _PLURALS if frame[kind].count() > 1):
        value, given = pl.col(kind), pl.col(kind).is_not_null()
        if frame[kind].dtype.is_float():
            has_rivals = value.max() / value.min() > 1 + _SAME_NUMBER
        else:
            has_rivals = value.drop_nulls().n_unique() > 1
        differs, repeats = frame.select(
            differs=given & has_rivals.over(day), repeats=given & (given.cum_sum().over(day) > 1)
        )
        fields.reject("conflicting_event", _date_column(fields), differs)
        fields.reject("duplicate", _date_column(fields), repeats)
