"""The ratios in a list of events: how many new shares come for how many old ones."""

import re

import polars as pl

from marketfiles.cells import tidy
from marketfiles.headings import plain
from marketfiles.lists.fields import Fields
from marketfiles.numbers import read_numbers
from marketfiles.reading import RefusalError

_NUMBER = r"\d+(?:[.,]\d{3})*(?:[.,]\d+)?"
_PAIR = rf"(?i)^(?<left>{_NUMBER})[ -]*(?<word>:|/|for|into|menjadi|jadi)[ -]*(?<right>{_NUMBER})$"
_REVERSE = r"(?i)reverse|penggabungan|consolidat"


def share_ratios(fields: Fields, is_split: pl.Series) -> pl.Series:
    """Returns the new shares for one old share in a split. A list writes 0 or 1 for no split."""
    if fields.has("old_shares") and fields.has("new_shares"):
        meaning = "new_shares"
        ratios = column_of_numbers(fields, meaning) / column_of_numbers(fields, "old_shares")
    elif fields.has("ratio"):
        meaning = "ratio"
        ratios = _of_pairs(fields, is_split).fill_null(column_of_numbers(fields, meaning))
    else:
        return pl.repeat(None, fields.table.height, dtype=pl.Float64, eager=True)
    ratios = ratios.set(~is_split, None)
    is_unread = is_split & ratios.is_null() & fields.text(meaning).is_not_null()
    fields.reject("unreadable_ratio", meaning, is_unread)
    fields.reject("not_positive", meaning, (ratios < 0) | ~ratios.is_finite())
    fields.reject("not_a_reverse_split", meaning, _is_called_reverse(fields) & (ratios > 1))
    return ratios.replace([0, 1], [None, None])


def old_and_new(fields: Fields, noted: pl.Series | None = None) -> pl.DataFrame:
    """Returns `old` and `new` for an action that is no split. `is_single` marks a lone number.

    Prospectuses put the old shares first, as in 4:1. The user is told so for the `noted` rows.
    """
    if not fields.has("ratio") or (fields.has("old_shares") and fields.has("new_shares")):
        old, new = (column_of_numbers(fields, name) for name in ("old_shares", "new_shares"))
        return pl.DataFrame({"old": old, "new": new, "is_single": False})
    left, words, right = _pairs(fields)
    if noted is not None and (noted & words.is_in([":", "/"])).any():
        fields.notes.append(
            'Except in a split, "4:1" is read as one new share for four old ones. If this list '
            "means the opposite, give the columns old and new."
        )
    single, is_new_first = column_of_numbers(fields, "ratio"), (words == "for").fill_null(False)
    return pl.DataFrame(
        {
            "old": right.zip_with(is_new_first, left).fill_null(single * 0 + 1),
            "new": left.zip_with(is_new_first, right).fill_null(single),
            "is_single": single.is_not_null(),
        }
    )


def column_of_numbers(fields: Fields, meaning: str) -> pl.Series:
    """Returns a column's numbers, or nulls where the list has no such column."""
    if not fields.has(meaning):
        return pl.repeat(None, fields.table.height, dtype=pl.Float64, eager=True)
    at = fields.used[meaning] = fields.places[meaning]
    return read_numbers(fields.table, {at: "money"}, fields.options.decimal).values[at]


def _is_called_reverse(fields: Fields) -> pl.Series:
    return fields.text("type").str.contains(_REVERSE).fill_null(False)


def _pairs(fields: Fields) -> tuple[pl.Series, pl.Series, pl.Series]:
    """Returns the two numbers of each ratio such as 1:5, and the word between them."""
    pairs = tidy(fields.cells("ratio")).str.extract_groups(_PAIR).struct.unnest()
    # Beside 100.000, the point in 23.013 marks thousands too.
    is_grouped = (
        pairs.select(
            pl.all_horizontal(pl.col("left", "right").str.contains(r"^[1-9]\d*([.,]\d{3})*$"))
            & pl.any_horizontal(pl.col("left", "right").str.contains(r"[.,]000|[.,].*[.,]"))
        )
        .to_series()
        .fill_null(False)
    )
    left, right = (
        pairs[side]
        .str.replace_all(r"([1-9]\d*)[.,](000)\b", "$1$2")
        .zip_with(~is_grouped, pairs[side].str.replace_all("[.,]", ""))
        .str.replace(",", ".")
        .cast(pl.Float64, strict=False)
        for side in ("left", "right")
    )
    return left, pairs["word"].str.to_lowercase(), right


def _of_pairs(fields: Fields, is_split: pl.Series) -> pl.Series:
    """The exchange writes a split into five as 1:5, and Yahoo writes it as 5:1."""
    left, words, right = _pairs(fields)
    ratios = right / left
    is_open = words.is_in([":", "/"]).fill_null(False) & is_split
    is_new_first = words == "for"
    if is_open.any():
        is_new_first |= is_open & _writes_new_first(
            fields, ratios.zip_with(is_open, ratios * 0 + 1)
        )
    return (left / right).zip_with(is_new_first.fill_null(False), ratios)


def _writes_new_first(fields: Fields, right_over_left: pl.Series) -> bool:
    """A split gives more shares unless it is called a reverse one, so most rows show the way."""
    if plain(fields.table.heading(fields.places["ratio"])) == "stocksplits":
        return True
    is_reverse = _is_called_reverse(fields) | bool(re.search(_REVERSE, " ".join(fields.names())))
    signs = right_over_left.log().sign().fill_nan(0) * (1 - 2 * is_reverse.cast(pl.Int64))
    if signs.abs().sum() and not signs.sum():
        raise RefusalError(
            'does not show whether "1:5" means more shares or fewer; write the new shares for '
            "one old share: 5 for a split, 0.2 for a reverse split"
        )
    is_new_first = signs.sum() < 0
    fields.notes.append(
        f'"{"5:1" if is_new_first else "1:5"}" is read as one old share becoming five. If this '
        "list means the opposite, write the new shares for one old share, such as 0.2."
    )
    return is_new_first
