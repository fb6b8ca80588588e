"""A list of haircuts. Each of its dates names all the stocks that count as collateral."""

import re
from dataclasses import replace

import polars as pl

from marketfiles.headings import plain
from marketfiles.lists.fields import Fields
from marketfiles.lists.proportions import fractions_in
from marketfiles.reading import FACTS, Reading, RefusalError

_NAMED = re.compile(r"(?i)hair\W?cut")
_BARE_HEADINGS = ("", "persen", "persentase", "percent", "percentage", "pct", "rate", "value")


def is_of_haircuts(fields: Fields) -> bool:
    """Whether a column is headed as haircuts, or the list is named for them."""
    is_named = not fields.has("price") and any(map(_NAMED.search, fields.names()))
    return fields.has("ticker") and (fields.has("haircut") or is_named)


def read_haircuts(fields: Fields) -> Reading:
    """Only the haircuts are taken: a broker's names and groups are not the exchange's."""
    if not fields.has("haircut"):
        fields.places = {**fields.places, "haircut": _bare_column(fields)}
    first, last = fields.period(is_dated_by_name=True)
    if not first.count():
        raise RefusalError(
            "does not say from which day its haircuts apply; pass --date, or add a column date"
        )
    fields.reject("unreadable_date", fields.start(), first.is_null())
    # Where the rows have periods of their own, no date names all the stocks.
    are_periods = last.count() > 0 and pl.DataFrame({"first": first, "last": last}).n_unique() > 1
    if last.count() and not are_periods:
        fields.notes.append(f"It ends on {last[0]}, but stays in force until the next list.")
        last = last.clear(len(last))
    haircuts = fractions_in(fields, "haircut", may_be_tiny=False)
    fields.reject("missing_amount", "haircut", haircuts.is_null())
    frame = pl.DataFrame(
        {"ticker": fields.tickers(), "date": first, "last_date": last, "value": haircuts}
    )
    day = ("ticker", "date")
    differs, repeats = frame.select(
        differs=pl.col("value").drop_nulls().n_unique().over(day) > 1,
        repeats=~pl.struct(*day, "value").is_first_distinct(),
    )
    fields.reject("conflicting_fact", "haircut", differs)
    fields.reject("duplicate", "ticker", repeats)
    sound, unparsed = fields.sort_rows(frame)
    facts = sound.with_columns(fact=pl.lit("haircut"), first_date="date", complete=not are_periods)
    return replace(
        fields.reading("a list of haircuts", unparsed), facts=facts.select(*FACTS).cast(FACTS)
    )


def _bare_column(fields: Fields) -> int:
    """Any other heading may be of the collateral's value, which is 100% less the haircut."""
    table = fields.table
    found = [
        at
        for at, cells in enumerate(table.columns)
        if cells.count() and plain(table.heading(at)) in _BARE_HEADINGS
    ]
    if len(found) != 1:
        raise RefusalError(
            'is named for haircuts, but has no column of them; head it "haircut". A haircut is '
            "the part of a stock's value that does not count as collateral"
        )
    return found[0]
