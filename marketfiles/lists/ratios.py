"""A split's ratio, as the number of new shares for one old share."""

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


def share_ratios(fields: Fields) -> pl.Series:
    """Null for a row without a split, in which lists write nothing, 0 or 1."""
    if fields.has("old_shares") and fields.has("new_shares"):
        meaning = "new_shares"
        ratios = _numbers(fields, "new_shares") / _numbers(fields, "old_shares")
    elif fields.has("ratio"):
        meaning = "ratio"
        ratios = _of_pairs(fields).fill_null(_numbers(fields, meaning))
    else:
        return pl.repeat(None, fields.table.height, dtype=pl.Float64, eager=True)
    is_unread = ratios.is_null() & fields.text(meaning).is_not_null()
    fields.reject("unreadable_ratio", meaning, is_unread)
    fields.reject("not_positive", meaning, (ratios < 0) | ~ratios.is_finite())
    fields.reject("not_a_reverse_split", meaning, _is_called_reverse(fields) & (ratios > 1))
    return ratios.replace([0, 1], [None, None])


def _numbers(fields: Fields, meaning: str) -> pl.Series:
    at = fields.used[meaning] = fields.places[meaning]
    return read_numbers(fields.table, {at: "money"}, fields.options.decimal).values[at]


def _is_called_reverse(fields: Fields) -> pl.Series:
    return fields.text("type").str.contains(_REVERSE).fill_null(False)


def _of_pairs(fields: Fields) -> pl.Series:
    """The exchange writes a split into five as 1:5, and Yahoo writes it as 5:1."""
    pairs = tidy(fields.cells("ratio")).str.extract_groups(_PAIR).struct.unnest()
    left, right = (
        pairs[side]
        .str.replace_all(r"([1-9]\d*)[.,](000)\b", "$1$2")
        .str.replace(",", ".")
        .cast(pl.Float64, strict=False)
        for side in ("left", "right")
    )
    words, ratios = pairs["word"].str.to_lowercase(), right / left
    is_open = words.is_in([":", "/"]).fill_null(False)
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
