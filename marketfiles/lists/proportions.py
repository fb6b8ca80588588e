"""A column of haircuts or free floats, written in percent or as fractions."""

import polars as pl

from marketfiles.lists.fields import Fields
from marketfiles.numbers import Unit, read_numbers
from marketfiles.reading import RefusalError


def numbers_in(fields: Fields, meaning: str, unit: Unit) -> pl.Series:
    """The numbers of a column. A row whose cell holds something else is rejected."""
    at = fields.used[meaning] = fields.places[meaning]
    numbers = read_numbers(fields.table, {at: unit}, fields.options.decimal)
    if at in numbers.unread:
        fields.reject("unreadable_number", meaning, numbers.unread[at])
    return numbers.values[at]


def fractions_in(fields: Fields, meaning: str, may_be_tiny: bool) -> pl.Series:
    """A column as fractions. Numbers without "%" are percent if any of them is above 1.

    Unless a figure `may_be_tiny`, 0.2 beside 20 is refused: it could be 0.2% or 20%.
    """
    numbers, cells = numbers_in(fields, meaning, "percent"), fields.text(meaning)
    is_marked = cells.str.contains("%", literal=True).fill_null(False)
    is_large, is_small = ~is_marked & (numbers > 1), ~is_marked & (numbers > 0) & (numbers < 1)
    if is_large.any() and is_small.any() and (not may_be_tiny or is_small.sum() > is_large.sum()):
        odd, usual = sorted((is_small, is_large), key=lambda rows: rows.sum())
        at, other = odd.arg_true()[0], usual.arg_true()[0]
        raise RefusalError(
            f"{numbers[at]:g} here and {numbers[other]:g} in row {fields.table.rows[other]} mix "
            'percent with fractions; write all alike, or with "%"',
            fields.table.rows[at],
        )
    is_percent = is_marked | is_large.any()
    fractions = (numbers / 100).zip_with(is_percent, numbers).round(10)
    fields.reject("not_a_proportion", meaning, ~fractions.is_between(0, 1))
    fields.recognised["Figures"] = "percent" if is_percent.any() else "fractions"
    return fractions
