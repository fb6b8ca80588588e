"""Rows that cannot be read, each with the first reason why."""

from collections.abc import Sequence
from dataclasses import dataclass

import polars as pl

from marketfiles.reading import UNPARSED, RefusalError
from marketfiles.table import Table

_WORDING = {
    "unreadable_date": "is not a date",
    "unreadable_ticker": "is no stock's code, nor a factor in the settings",
    "unreadable_number": "is not a number",
    "unreadable_flag": "is neither true nor false",
    "unreadable_ratio": "is no ratio such as 5, 0.2 or 1:5",
    "missing_amount": "gives no amount; write it, or 0",
    "not_positive": "is not a positive number",
    "not_rupiah": "is not rupiah; give the amount in rupiah",
    "not_cash": "is no cash dividend",
    "not_a_split": "is no split, bonus issue, rights issue, merger or spin-off",
    "missing_terms": "does not say how many new shares come for how many old; fill in old and new",
    "not_old_and_new": "could count the old shares or not; write old and new, such as 10:1",
    "missing_price": "needs the price of one new share, in a column headed price",
    "missing_new_ticker": "needs the other stock's code, in a column headed new_ticker",
    "not_a_reverse_split": "gives more shares in a reverse split; write 0.1 for ten into one",
    "payment_before_ex_date": "is before the ex-date",
    "renamed_to_itself": "is the old code too",
    "ends_before_it_starts": "is before the first day",
    "future_date": "is a day that has not come yet",
    "year_in_doubt": "is read as a day before 2000; write the year in full",
    "not_a_bond": "is no bond's code; give the prices of stocks a file of their own",
    "not_a_bond_price": "is no bond's price; give it in percent of par, as 102.15",
    "not_a_rate": "is no rate for a year; give the whole column in percent, as 6.5",
    "not_years": "is no number of years",
    "not_a_frequency": "is none of 1, 2, 3, 4, 6 or 12 payments a year",
    "conflicting_bond": "has different rows for the same day; keep one",
    "not_a_proportion": "is not between 0% and 100%",
    "too_few_shares": "is too small for a number of shares; write all as shares, or in percent",
    "conflicting_fact": "differs from another row for this stock and day; keep one",
    "duplicate": "is in a row above with the same event",
    "conflicting_event": "has different rows for this stock; keep one, or add two dividends up",
}


@dataclass(frozen=True)
class Fault:
    rule: str
    column: int
    rows: pl.Series
    """True in the rows whose cell in that column breaks the rule."""


def find_causes(table: Table, faults: Sequence[Fault]) -> pl.DataFrame:
    """Each row's `rule` and `cause`, null for a sound row."""
    ragged = table.rows.is_in(list(table.ragged))
    rules = [pl.when(ragged).then(pl.lit("ragged_row"))]
    causes = [
        pl.when(ragged).then(
            pl.lit(f"the row does not have the header's {len(table.headings)} cells")
        )
    ]
    for fault in faults:
        cell = pl.lit(table.columns[fault.column]).cast(pl.String).fill_null("").str.head(60)
        sentence = pl.concat_str(
            pl.lit('"'),
            cell,
            pl.lit(f'" under {table.heading(fault.column)} {_WORDING[fault.rule]}'),
        )
        rules.append(pl.when(fault.rows).then(pl.lit(fault.rule)))
        causes.append(pl.when(fault.rows).then(sentence))
    return pl.select(rule=pl.coalesce(rules), cause=pl.coalesce(causes))


def unparsed_rows(table: Table, frame: pl.DataFrame, columns: Sequence[int]) -> pl.DataFrame:
    """From a frame with `position`, `rule` and `cause`, beside the ticker, date and row."""
    rejected = frame.filter(pl.col("rule").is_not_null())
    return rejected.with_columns(text=table.text(rejected["position"], columns)).select(*UNPARSED)


def refuse_if_mostly_unparsed(unparsed: pl.DataFrame, parsed: int) -> None:
    """Then the file is misunderstood, and the rows that did parse are not to be trusted."""
    if unparsed.height > parsed:
        first = unparsed.row(0, named=True)
        cure = (
            "a number with a comma needs quotes, or another separator"
            if first["rule"] == "ragged_row"
            else "check the header against the data"
        )
        raise RefusalError(
            f"{first['cause']}, and {unparsed.height:,} of {unparsed.height + parsed:,} rows "
            f"cannot be read; {cure}",
            first["row"],
        )
