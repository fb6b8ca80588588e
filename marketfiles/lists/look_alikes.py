"""Refuses lists that have a listing's headings, and mean something else by them."""

import re

import polars as pl

from marketfiles.cells import tidy
from marketfiles.columns import list_headings
from marketfiles.evidence import CORPORATE_ACTION
from marketfiles.headings import words_of
from marketfiles.lists.fields import Fields
from marketfiles.reading import DoubtError
from schemas.bond_codes import BOND_CODE

# What a list seems to be of, if a column that was not used has one of these in its heading.
_OTHER_LISTS = {
    "share issues or other corporate actions": r"tindakan|aksi|action|hmetd|rights?|exercise"
    r"|pelaksanaan|(shares?|saham) (after|before|setelah|sebelum|tambahan|baru)|additional",
    "people or shareholders": r"jabatan|position|director|direksi|komisaris|commissioner",
    "bonds": r"coupon|kupon|maturity|jatuh tempo",
}
_NOT_ON_IT = (
    r"(?i)^(no|tidak|false|keluar|out|exit|removed|konvensional|(non|bukan)\W?s[yh]ariah?)$"
)
_BOARD = (
    r"(?i)pemantauan|monitor|watch|akselerasi|accelerat|ekonomi|economy|pengembangan|develop"
    r"|utama|main"
)


def refuse_other_lists(fields: Fields, rows: pl.DataFrame, is_named: bool) -> None:
    """Raise DoubtError where storing the rows would overwrite facts of another meaning."""
    if cause := _by_headings(fields) or _by_rows(fields, rows):
        raise DoubtError(f"seems to be a list of {cause}, and not a listing of companies")
    if is_named and (at := _column_of_exceptions(fields)) is not None:
        raise DoubtError(
            f"is named for one list, but {fields.table.heading(at)} seems to say that some of its "
            "stocks are not on it; remove those rows"
        )
    of_events = [fields.places.get(name) for name in ("ex_date", "cum_date", "payment_date")]
    dates = [at for at in fields.unused_dates() if at not in of_events]
    may_end = is_named or fields.has("index", "first_date")
    if dates and may_end and not (fields.has("last_date") and fields.has(fields.start())):
        raise DoubtError(
            f"has dates under {list_headings(fields.table, dates)} that are not understood; if "
            'they start or end a period, head them "first_day" or "last_day"'
        )


def _column_of_exceptions(fields: Fields) -> int | None:
    """A column that was not used, with cells such as "Keluar" or "No"."""
    columns = enumerate(fields.table.columns)
    unused = ((at, cells) for at, cells in columns if at not in fields.used.values())
    return next((at for at, cells in unused if tidy(cells).str.contains(_NOT_ON_IT).any()), None)


def _by_headings(fields: Fields) -> str | None:
    if not fields.has("listed", "name"):
        return None
    table = fields.table
    for at in sorted(set(range(len(table.columns))) - set(fields.used.values())):
        cells = tidy(table.columns[at]).drop_nulls()
        actions = cells.filter(cells.str.contains(f"(?i){CORPORATE_ACTION}"))
        if fields.has("listed") and len(actions) > len(cells) / 2:
            return f'corporate actions, going by "{actions[0]}" under {table.heading(at)}'
        for kind, pattern in _OTHER_LISTS.items():
            if re.search(rf"\b({pattern})\b", words_of(table.heading(at))):
                return f"{kind}, going by the heading {table.heading(at)}"
    return None


def _by_rows(fields: Fields, rows: pl.DataFrame) -> str | None:
    """A company has one name and one listing date at a time, and its board is one of five."""
    stocks = rows["ticker"].unique().sort()
    if stocks.str.contains(BOND_CODE).sum() > len(stocks) / 2:
        return "bonds, going by its codes"
    if (stocks.str.len_chars() == 2).sum() > len(stocks) / 2:
        return "brokers, going by its codes"
    for meaning in ("listed", "name"):
        counts = rows.group_by("ticker", "date").agg(pl.col(meaning).drop_nulls().n_unique())
        repeated = counts.filter(pl.col(meaning) > 1)["ticker"].sort()
        if len(repeated) > counts.height / 10:
            heading = fields.table.heading(fields.places[meaning])
            return (
                f"events or people, since {repeated[0]} has several rows that differ in {heading}"
            )
    boards = rows["board"].drop_nulls()
    if len(boards) and not boards.str.contains(_BOARD).any():
        return f'something else, since "{boards[0]}" is no board of the exchange'
    return None
