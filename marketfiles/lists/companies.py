"""A list of companies, with or without dates: their boards, sectors, groups and indices."""

import re
from dataclasses import replace

import polars as pl

from marketfiles.identity import ticker_option
from marketfiles.lists.fields import Fields, refuse_daily_rows
from marketfiles.reading import EVENTS, FACTS, LISTINGS, Reading, RefusalError
from marketfiles.series_names import index_in_name, index_of_cell
from schemas.indices import INDICES

_FACTS = ("board", "sector", "business_group", "sharia")
_LISTED = ("name", "listed", "board", "sector", "lq45")


def is_of_companies(fields: Fields) -> bool:
    if not fields.has("ticker"):
        return False
    if fields.has("price"):
        return fields.has("listed")
    has_only_names = fields.has("name") and len(fields.table.columns) == 2
    return (
        has_only_names
        or fields.has(*_FACTS, "listed", "lq45", "delisted", "index", "first_date")
        or _named_index(fields) is not None
    )


def read_companies(fields: Fields) -> Reading:
    start = "first_date" if fields.has("first_date") else "date"
    first, last, listed, delisted = fields.dates(start, "last_date", "listed", "delisted")
    if start == "date":
        fields.reject("unreadable_date", "date", first.is_null())
    if fields.options.date and not fields.has(start):
        first = first.fill_null(fields.options.date)
    fields.reject("ends_before_it_starts", "last_date", last < first)
    frame = pl.DataFrame(
        {
            "ticker": fields.tickers(),
            "date": first,
            "last_date": last,
            "listed": listed,
            "delisted": delisted,
            "index": _indices(fields),
            "lq45": fields.flags("lq45"),
            "sharia": fields.flags("sharia").cast(pl.String),
        }
        | {name: fields.text(name) for name in ("name", "board", "sector", "business_group")}
    )
    sound, unparsed = fields.sort_rows(frame)
    if start == "date" and len(fields.used) < len(fields.table.columns):
        refuse_daily_rows(sound.select("ticker", "date"))
    if fields.has("dividend", "ratio") and fields.has("ex_date", "cum_date"):
        fields.notes.append(
            "This is read as a listing. To load its dividends or splits, save them without "
            "the board and sector."
        )
    facts = _facts(sound, are_periods=fields.has("first_date", "last_date"))
    events = pl.concat([EVENTS.to_frame(), _delistings(sound)], how="diagonal")
    listings = LISTINGS.to_frame()
    if fields.has(*_LISTED):
        listings = _newest(sound).select(*LISTINGS).cast(LISTINGS)
    kept = pl.concat([each["row"] for each in (facts, events, listings)]).n_unique()
    if not kept and unparsed.is_empty():
        raise RefusalError(
            "has tickers, but no fact about them; add a column such as index, board or sector"
        )
    return replace(
        fields.reading(_layout(fields, frame), unparsed),
        listings=listings,
        facts=facts,
        events=events,
        placeholders=sound.height - kept,
    )


def _newest(rows: pl.DataFrame) -> pl.DataFrame:
    """`listings` has no history, so of a stock's dated rows it takes the last."""
    day = pl.col("date")
    return rows.filter(day.eq_missing(day.max().over("ticker")))


def _layout(fields: Fields, frame: pl.DataFrame) -> str:
    if frame["index"].count():
        return "members of an index"
    if not fields.has(*_FACTS, "listed", "lq45") and fields.has("delisted"):
        return "a list of delistings"
    return "dated listings" if frame["date"].count() else "listings"


def _named_index(fields: Fields) -> str | None:
    """The index of a list that has nothing else to tell, from --ticker or from its names."""
    if fields.has(*_FACTS, "index", "lq45", "delisted", "amount"):
        return None
    if (wanted := ticker_option(fields.options)) in INDICES:
        return wanted
    found = set().union(*map(index_in_name, fields.names()))
    return found.pop() if len(found) == 1 else None


def _indices(fields: Fields) -> pl.Series:
    """Each row's list of indices: a screener writes "LQ45, IDX30" in one cell."""
    cells = fields.text("index").str.to_uppercase()
    if index := _named_index(fields):
        fields.recognised["Index"] = index
        cells = cells.fill_null(index)
    names = [
        cell and [index_of_cell(name) or name for name in re.split(" ?[,;|] ?", cell) if name]
        for cell in cells
    ]
    return pl.Series(names, dtype=pl.List(pl.String))


def _facts(rows: pl.DataFrame, are_periods: bool) -> pl.DataFrame:
    """A list of members that gives no periods names all the members on each of its dates."""
    keys = ["ticker", "date", "last_date", "row"]
    flagged = rows.filter(pl.col("lq45") & pl.col("date").is_not_null())
    return (
        pl.concat(
            [
                rows.unpivot(_FACTS, index=keys, variable_name="fact"),
                rows.select(*keys, fact=pl.lit("index"), value="index").explode("value"),
                flagged.select(*keys, fact=pl.lit("index"), value=pl.lit("LQ45")),
            ]
        )
        .drop_nulls("value")
        .with_columns(first_date="date", complete=(pl.col("fact") == "index") & (not are_periods))
        .sort("row", maintain_order=True)
        .select(*FACTS)
    )


def _delistings(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop_nulls("delisted").select(
        "ticker", "row", date="delisted", kind=pl.lit("delisting"), adjusted=False
    )
