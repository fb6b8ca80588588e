"""Columns of numbers, with the decimal mark decided from all of them together."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import polars as pl

from marketfiles.cells import tidy
from marketfiles.reading import DecimalMark, RefusalError
from marketfiles.table import Table

Unit = Literal["money", "quantity", "percent", "fraction"]
"""A quantity may be 12,5M. "5%" is 5 as a percent, 0.05 as a fraction, and no sum of money."""

_DIGITS = {
    "point": r"^([0-9]+|[1-9][0-9]{0,2}((,[0-9]{3})+|( [0-9]{3})+))(\.[0-9]*)?$|^\.[0-9]+$",
    "comma": r"^([0-9]+|[1-9][0-9]{0,2}((\.[0-9]{3})+|( [0-9]{3})+))(,[0-9]*)?$|^,[0-9]+$",
}
_PARTS = (
    r"^(?<before>[-+(]?) ?(?:rp\.?|idr)? ?(?<sign>[-+(]?) ?(?<digits>[0-9.,](?:[0-9., ]*[0-9])?)"
    r"(?:[.,]-+|\.)?(?:e(?<exponent>[-+]?[0-9]{1,3}))? ?(?<suffix>%|[a-z]*) ?(?<after>\)?)$"
)
_EITHER_WAY = r"^[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}$"
_CLOCK_TIME = r"^[0-9]{1,2}\.[0-5][0-9]$"
_CURRENCY = {"": 0, "idr": 0, "rp": 0}
_INDONESIAN = {"rb": 3, "ribu": 3, "jt": 6, "juta": 6, "miliar": 9, "milyar": 9, "triliun": 12}
_POWERS: dict[Unit, dict[str, int]] = {
    "money": _CURRENCY,
    "quantity": _CURRENCY | _INDONESIAN | {"k": 3, "m": 6, "b": 9, "t": 12},
    "percent": {"": 0, "%": 0},
    "fraction": {"": 0, "%": -2},
}
_STRAY_SHARE = 0.02


@dataclass(frozen=True)
class Numbers:
    values: Mapping[int, pl.Series]
    """By column: null where a cell is empty or no number."""
    unread: Mapping[int, pl.Series]
    """For the columns that have any: which cells hold something that is no number."""
    decimal: DecimalMark | None
    """None where no mark had to be decided."""
    doubtful: Collection[int] = ()
    """The optional columns that have cells which could not be read."""


def read_numbers(
    table: Table,
    units: Mapping[int, Unit],
    decimal: DecimalMark | None,
    optional: Collection[int] = (),
) -> Numbers:
    """An `optional` column never costs a row or the file: where it is unreadable, it is null."""
    if (plain := _as_programs_write(table, units, decimal)) is not None:
        return Numbers(plain, {}, decimal)
    numbers = _read(table, {at: units[at] for at in units if at not in optional}, decimal)
    try:
        more = _read(table, {at: units[at] for at in optional}, numbers.decimal)
    except RefusalError:
        nothing = pl.repeat(None, table.height, dtype=pl.Float64, eager=True)
        more = Numbers(dict.fromkeys(optional, nothing), dict.fromkeys(optional, nothing), None)
    return replace(numbers, values={**numbers.values, **more.values}, doubtful=more.unread.keys())


def mark_of_small_numbers(table: Table, columns: Iterable[int]) -> DecimalMark:
    """Return the decimal mark of numbers that are below a thousand, such as a coupon of 6.625."""
    cells = _stacked(table, columns)[0]
    commas, points = (cells.str.contains(mark, literal=True).sum() for mark in ",.")
    return "comma" if commas > points else "point"


def _stacked(table: Table, columns: Iterable[int]) -> tuple[pl.Series, dict[int, int]]:
    """The columns of text end to end, and where each starts.

    One long column costs a few calls into Polars, however wide the file is.
    """
    stacked = pl.Series(dtype=pl.String)
    starts: dict[int, int] = {}
    for at in columns:
        if (kind := (cells := table.columns[at]).dtype) != pl.Float64:
            starts[at] = len(starts) * table.height
            stacked.append(cells if kind == pl.String else cells.cast(pl.String))
    return stacked, starts


def _as_programs_write(
    table: Table, columns: Collection[int], decimal: DecimalMark | None
) -> dict[int, pl.Series] | None:
    """The quick way. None if any cell needs a closer look."""
    values = {at: table.columns[at] for at in columns}
    stacked, starts = _stacked(table, columns)
    if not starts:
        return values
    if decimal == "comma" or (plain := _plain_numbers(stacked)) is None:
        return None
    return values | {at: plain.slice(start, table.height) for at, start in starts.items()}


def _read(table: Table, units: Mapping[int, Unit], decimal: DecimalMark | None) -> Numbers:
    """The table's other columns are asked about the mark only if these leave it open."""
    if (plain := _as_programs_write(table, units, decimal)) is not None:
        return Numbers(plain, {}, decimal)
    values = {at: table.columns[at] for at in units}
    stacked, starts = _stacked(table, units)
    parts = _take_apart(stacked)
    witnesses = [cells for at, cells in enumerate(table.columns) if at not in units]
    decimal = _decide_mark(parts, table.rows, decimal, witnesses)
    # Beside "jt", M is the Indonesian miliar and not the English million.
    miliar = {"m": 9} if parts["suffix"].is_in(list(_INDONESIAN)).any() else {}
    unread = {}
    for at, start in starts.items():
        own = parts.slice(start, table.height)
        powers = _POWERS[units[at]] | (miliar if units[at] == "quantity" else {})
        values[at] = _assemble(own, decimal or "point", powers)
        if (failed := values[at].is_null() & own["cell"].is_not_null()).any():
            unread[at] = failed
    return Numbers(values, unread, decimal)


def reads_either_way(cells: pl.Series) -> bool:
    """Whether the column, taken alone, leaves its decimal mark open."""
    if cells.dtype != pl.String:
        return False
    parts = _take_apart(cells)
    return bool(parts["open"].any() and not (parts["point"] | parts["comma"]).any())


def _plain_numbers(cells: pl.Series) -> pl.Series | None:
    numbers = cells.cast(pl.Float64, strict=False)
    if numbers.null_count() > cells.null_count():
        return None
    values = numbers.to_numpy()
    if np.count_nonzero(np.isfinite(values)) < numbers.count():
        return None
    # Only a number from 1 to 1000 can be a whole one with a thousands mark, like 4.790.
    sizes = np.abs(values)
    suspects = cells.filter(pl.Series((sizes >= 1) & (sizes < 1000)))
    return None if len(suspects) and suspects.str.contains(_EITHER_WAY).any() else numbers


def _take_apart(cells: pl.Series) -> pl.DataFrame:
    """Each cell's sign, digits and suffix, and which decimal marks its digits allow."""
    text = (
        pl.col("cell")
        .str.to_lowercase()
        .str.replace_all(r"[\s'\u2019]+", " ")
        .str.replace(r"^[\u2212\u2013]", "-")
    )
    digits = pl.col("digits")
    point, comma = (digits.str.contains(_DIGITS[mark]) for mark in ("point", "comma"))
    marked = digits.str.contains("[.,]") & pl.col("exponent").is_null()
    return (
        tidy(cells)
        .to_frame("cell")
        .with_columns(parts=text.str.extract_groups(_PARTS))
        .unnest("parts")
        .with_columns(as_point=point, as_comma=comma, marked=marked)
        .with_columns(
            point=pl.col("marked") & pl.col("as_point") & ~pl.col("as_comma"),
            comma=pl.col("marked") & pl.col("as_comma") & ~pl.col("as_point"),
            open=pl.col("marked") & pl.col("as_point") & pl.col("as_comma"),
        )
    )


def _decide_mark(
    parts: pl.DataFrame, rows: pl.Series, given: DecimalMark | None, witnesses: Sequence[pl.Series]
) -> DecimalMark | None:
    def example(kind: str) -> tuple[str, int]:
        at = parts[kind].arg_true()[0]
        return parts["cell"][at], rows[at % len(rows)]

    votes = _votes(parts)
    if given is not None:
        other: DecimalMark = "comma" if given == "point" else "point"
        if votes[other] > votes[given]:
            cell, row = example(other)
            raise RefusalError(f'"{cell}" has no decimal {given}, as --decimal says', row)
        return given
    major, minor = sorted(votes, key=votes.__getitem__, reverse=True)
    if votes[minor] > max(_STRAY_SHARE * votes[major], 1 if votes[major] > 5 else 0):
        (cell, row), (usual, usual_row) = example(minor), example(major)
        raise RefusalError(
            f'"{cell}" has a decimal {minor}, but "{usual}" in row {usual_row} has a decimal '
            f"{major}; mend one, or pass --decimal",
            row,
        )
    if votes[major]:
        return major
    if not parts["open"].any():
        return None
    if texts := [cells for cells in witnesses if cells.dtype == pl.String]:
        others = _take_apart(pl.concat(texts)).filter(~pl.col("cell").str.contains(_CLOCK_TIME))
        marks = [mark for mark, count in _votes(others).items() if count]
        if len(marks) == 1:
            return marks[0]
    raise ambiguous_number(*example("open"))


def ambiguous_number(cell: str, row: int) -> RefusalError:
    whole = cell.replace(".", "").replace(",", "")
    whole_if, fraction_if = ("comma", "point") if "." in cell else ("point", "comma")
    return RefusalError(
        f'"{cell}" could be {whole} or have three decimals; '
        f"pass --decimal {whole_if} for {whole}, else --decimal {fraction_if}",
        row,
    )


def _votes(parts: pl.DataFrame) -> dict[DecimalMark, int]:
    return {"point": int(parts["point"].sum()), "comma": int(parts["comma"].sum())}


def _assemble(parts: pl.DataFrame, decimal: DecimalMark, powers: dict[str, int]) -> pl.Series:
    """Through the text "12.5e6", which rounds once where a product would round twice."""
    digits, exponent = pl.col("digits"), pl.col("exponent")
    ungrouped = digits.str.replace_all("[, ]" if decimal == "point" else "[. ]", "")
    mantissa = pl.when(exponent.is_not_null()).then(digits).when(f"as_{decimal}").then(ungrouped)
    power = pl.col("suffix").replace_strict(powers, default=None, return_dtype=pl.Int64)
    signs = pl.concat_str("before", "sign", "after")
    sign = signs.replace_strict({"": "", "+": "", "-": "-", "()": "-"}, default=None)
    number = pl.concat_str(
        sign,
        mantissa.str.replace(",", ".", literal=True),
        pl.lit("e"),
        power + exponent.cast(pl.Int64).fill_null(0),
    )
    return parts.select(number.cast(pl.Float64, strict=False)).to_series()
