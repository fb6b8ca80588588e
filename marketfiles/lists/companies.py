"""A list of companies, with or without dates: their boards, sectors, groups and indices."""

import re
from dataclasses import replace

import polars as pl

from marketfiles.lists.fields import Fields, refuse_daily_rows
from marketfiles.lists.free_floats import free_floats
from marketfiles.lists.look_alikes import refuse_other_lists
from marketfiles.lists.named_lists import named_fact
from marketfiles.reading import EVENTS, FACTS, LISTINGS, Reading, RefusalError
from marketfiles.series_names import index_of_cell

_FACTS = ("board", "sector", "business_group", "sharia")
_LISTED = ("name", "listed", "board", "sector", "lq45")
_NAMED_LAYOUTS = {
    "index": "members of an index",
    "sharia": "a list of sharia stocks",
    "board": "the stocks of the {} board",
}


def is_of_companies(fields: Fields) -> bool:
    if not fields.has("ticker"):
        return False
    if fields.has("price"):
        return fields.has("listed")
    has_only_names = fields.has("name") and len(fields.table.columns) == 2
    return (
        has_only_names
        or fields.has(*_FACTS, "listed", "lq45", "delisted", "index", "first_date", "free_float")
        or named_fact(fields) is not None
    )


def read_companies(fields: Fields) -> Reading:
    named = named_fact(fields)
    has_only_floats = fields.has("free_float") and not fields.has(*_FACTS, "listed", "index")
    is_dated_by_name = named[0] != "index" if named else has_only_floats
    first, last, listed, delisted = fields.period(
        "listed", "delisted", is_dated_by_name=is_dated_by_name
    )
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
            "free_float": free_floats(fields),
        }
        | {name: fields.text(name) for name in ("name", "board", "sector", "business_group")}
    )
    sound, unparsed = fields.sort_rows(frame)
    if fields.start() == "date" and len(fields.used) < len(fields.table.columns):
        refuse_daily_rows(sound.select("ticker", "date"))
    if not fields.options.confirmed:
        refuse_other_lists(fields, sound, is_named=named is not None)
    if fields.has("dividend", "ratio") and fields.has("ex_date", "cum_date"):
        fields.notes.append(
            "This is read as a listing. To load its dividends or splits, save them without "
            "the board and sector."
        )
    if named:
        fields.recognised["By name"] = f"{named[0]} = {named[1]}"
    facts = _facts(sound, named, are_periods=fields.has("first_date", "last_date"))
    events = pl.concat([EVENTS.to_frame(), _delistings(sound)], how="diagonal")
    listings = LISTINGS.to_frame()
    if fields.has(*_LISTED):
        listings = _newest(sound).select(*LISTINGS).cast(LISTINGS)
    kept = pl.concat([each["row"] for each in (facts, events, listings)]).n_unique()
    if not kept and unparsed.is_empty():
        raise RefusalError(
            "has tickers, but no fact about them; add a column such as index, board or sector, "
            "or name the file for its list, such as lq45.csv or syariah.csv"
        )
    return replace(
        fields.reading(_layout(fields, frame, named), unparsed),
        listings=listings,
        facts=facts,
        events=events,
        placeholders=sound.height - kept,
    )


def _newest(rows: pl.DataFrame) -> pl.DataFrame:
    """`listings` has no history, so of a stock's dated rows it takes the last."""
    day = pl.col("date")
    return rows.filter(day.eq_missing(day.max().over("ticker")))


def _layout(fields: Fields, frame: pl.DataFrame, named: tuple[str, str] | None) -> str:
    if named:
        return _NAMED_LAYOUTS[named[0]].format(named[1].replace("_", " "))
    if frame["index"].count():
        return "members of an index"
    if not fields.has(*_FACTS, "listed", "lq45") and fields.has("free_float"):
        return "a list of free floats"
    if not fields.has(*_FACTS, "listed", "lq45") and fields.has("delisted"):
        return "a list of delistings"
    return "dated listings" if frame["date"].count() else "listings"


def _indices(fields: Fields) -> pl.Series:
    """Each row's list of indices: a screener writes "LQ45, IDX30" in one cell."""
    cells = fields.text("index").str.to_uppercase()
    names = [
        cell and [index_of_cell(name) or name for name in re.split(" ?[,;|] ?", cell) if name]
        for cell in cells
    ]
    return pl.Series(names, dtype=pl.List(pl.String))


def _facts(rows: pl.DataFrame, named: tuple[str, str] | None, are_periods: bool) -> pl.DataFrame:
    """A list of members that gives no periods names all the members on each of its dates."""
    keys = ["ticker", "date", "last_date", "row"]
    flagged = rows.filter(pl.col("lq45") & pl.col("date").is_not_null())
    fact, value = (pl.lit(each, pl.String) for each in named or (None, None))
    is_of_members = (pl.col("fact") == "index") | pl.col("fact").eq_missing(fact)
    own = [name for name in (*_FACTS, "free_float") if not named or name != named[0]]
    return (
        pl.concat(
            [
                rows.unpivot(own, index=keys, variable_name="fact"),
                rows.select(*keys, fact=pl.lit("index"), value="index").explode("value"),
                rows.select(*keys, fact=fact, value=value),
                flagged.select(*keys, fact=pl.lit("index"), value=pl.lit("LQ45")),
            ]
        )
        .drop_nulls("value")
        .with_columns(first_date="date", complete=is_of_members & (not are_periods))
        .sort("row", maintain_order=True)
        .select(*FACTS)
    )


def _delistings(rows: pl.DataFrame) -> pl.DataFrame:
    return rows.drop_nulls("delisted").select(
        "ticker", "row", date="delisted", kind=pl.lit("delisting"), adjusted=False
    )
