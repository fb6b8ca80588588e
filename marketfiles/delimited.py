"""CSV, TSV and other delimited text."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import polars as pl

from marketfiles import size_limits
from marketfiles.reading import RefusalError
from marketfiles.table import (
    HEADER_SEARCH_ROWS,
    Header,
    IsHeading,
    NoTableError,
    Table,
    find_header,
    headings_of,
    only_data,
    titles_of,
    without_blank_rows,
)

_SEPARATORS = {",": "commas", ";": "semicolons", "\t": "tabs", "|": "bars", " ": "spaces"}
_MARKS = (
    (codecs.BOM_UTF32_LE, "UTF-32"),
    (codecs.BOM_UTF32_BE, "UTF-32"),
    (codecs.BOM_UTF16_LE, "UTF-16"),
    (codecs.BOM_UTF16_BE, "UTF-16"),
)
_ALL_BUT_STRUCTURE = {
    separator: bytes(set(range(256)) - set(f'{separator}"\n'.encode())) for separator in _SEPARATORS
}
_WINDOWS_1252 = {0xDC00 + n: bytes([n]).decode("cp1252", errors="replace") for n in range(128, 256)}
_PADDING = " \t\xa0\ufeff"
_LONGEST_LINE = 1_000_000
_LINES_A_CELL = 10
_ROWS_A_CHUNK = 50_000


def to_utf8(data: bytes) -> tuple[bytes, str]:
    """The text in UTF-8 with plain line feeds, and the name of the encoding it came in."""
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), None)
    if encoding is None and b"\0" in data[:4]:
        encoding = "UTF-16-BE" if data[0] == 0 else "UTF-16-LE"
    try:
        if encoding is not None:
            data = data.decode(encoding).encode()
        elif not data.isascii():
            data.decode()
    except UnicodeDecodeError:
        if encoding is not None:
            raise RefusalError(f"is not text, or is {encoding} cut short; save it again") from None
        encoding = "Windows-1252"
        # Byte by byte, since a file that was added to may be in both.
        data = data.decode(errors="surrogateescape").translate(_WINDOWS_1252).encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if b"\0" in data:
        raise RefusalError("is not text, a workbook or Parquet; save it as CSV or xlsx")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, encoding or "UTF-8"


def read_delimited(data: bytes, encoding: str, is_heading: IsHeading) -> Table:
    opening = _read_opening(data, is_heading)
    separator, header_lines = opening.separator, opening.lines
    headings = headings_of(opening.head, opening.header)
    body = data[sum(map(len, islice(io.BytesIO(data), header_lines))) :].rstrip(b"\n")
    # What is left of plain numbers and ISO dates is their separators.
    residue = body.translate(None, b"0123456789.-+:T")
    size_limits.check_shape(residue.count(b"\n"), len(headings))
    structure = residue.translate(None, _ALL_BUT_STRUCTURE[separator])
    ragged: frozenset[int] = frozenset()
    if _is_regular(structure, separator, len(headings)):
        cells = _regular_cells(body, separator, len(headings), padded=b" " in residue)
        rows = pl.Series(np.arange(cells.height) + header_lines + 1)
    else:
        cells, rows, sizes = _irregular_cells(body.decode(), separator, len(headings))
        rows += header_lines
        fewest = _fewest_cells(sizes, headings, is_heading) if separator != " " else len(headings)
        ragged = frozenset(rows.filter(~sizes.is_between(fewest, len(headings))))
    table = Table(
        headings=headings,
        columns=tuple(cells.get_columns()),
        rows=rows,
        container=f"{encoding} text, {_SEPARATORS[separator]}",
        titles=titles_of(opening.head, opening.header),
        ragged=ragged,
    )
    return only_data(table, is_heading) if residue != structure else without_blank_rows(table)


@dataclass(frozen=True)
class _Opening:
    """The first rows as one separator splits them, their header, and the line that it ends on."""

    separator: str
    head: list[list[str]]
    header: Header
    lines: int

    def is_plain(self) -> bool:
        """One row of several known names, with figures right under it."""
        has_figures = any(cell[:1].isdigit() for row in self.head[1:2] for cell in row)
        return self.header.stop == 1 and self.header.score >= 4 and has_figures

    def is_table(self) -> bool:
        """Whether it has several known names, or most rows have as many cells as the header."""
        width, below = len(self.head[self.header.start]), self.head[self.header.stop :]
        is_regular = sum(len(row) == width for row in below) > len(below) / 2
        is_unsplit = width == 1 and any(" " in cell for row in below[:3] for cell in row)
        return self.header.score > 1 or (is_regular and not is_unsplit)


def _read_opening(data: bytes, is_heading: IsHeading) -> _Opening:
    """Most files plainly start with their header, and need not be searched further."""
    opening = _best_opening(data, 3, is_heading)
    if not (opening and opening.is_plain()):
        opening = _best_opening(data, HEADER_SEARCH_ROWS, is_heading)
    if opening is None:
        raise NoTableError
    return opening


def _best_opening(data: bytes, line_count: int, is_heading: IsHeading) -> _Opening | None:
    """By the separator that brings out the best header."""
    read_line = io.BytesIO(data).readline
    text = b"".join(read_line(_LONGEST_LINE) for _ in range(line_count)).decode(errors="replace")
    lines = text.removesuffix("\n").split("\n")
    found: list[_Opening] = []
    for separator in _SEPARATORS:
        is_needless = separator == " " and any(each.is_table() for each in found)
        if (separator != "," and separator not in text) or is_needless:
            continue
        if separator != " ":
            size_limits.COLUMNS.check(lines[0].count(separator))
        records = list(_records(lines, separator, width=None))
        head = [[cell.strip(_PADDING) for cell in cells] for _, _, cells in records]
        if header := find_header(head, is_heading):
            found.append(_Opening(separator, head, header, records[header.stop - 1][1]))
    return max(
        found,
        key=lambda each: (each.header.score, len(each.head[each.header.start]) > 1),
        default=None,
    )


def _is_regular(structure: bytes, separator: str, width: int) -> bool:
    """Whether each line has just the header's cells and no quotes, so that Polars can split it."""
    line = separator.encode() * (width - 1) + b"\n"
    return (
        separator != " " and width > 1 and structure + b"\n" == line * (len(structure) // width + 1)
    )


def _regular_cells(body: bytes, separator: str, width: int, padded: bool) -> pl.DataFrame:
    # The made-up header keeps Polars from taking the first bytes for a compressed file's mark.
    header = separator.join(map(str, range(width))).encode() + b"\n"
    cells = pl.read_csv(header + body, separator=separator, infer_schema=False, quote_char=None)
    return _without_padding(cells) if padded else cells


def _without_padding(cells: pl.DataFrame) -> pl.DataFrame:
    return cells.select(pl.all().str.strip_chars(_PADDING).replace("", None))


def _irregular_cells(
    body: str, separator: str, width: int
) -> tuple[pl.DataFrame, pl.Series, pl.Series]:
    """The cells, each row's line number, and how many cells it had."""
    schema = dict.fromkeys(map(str, range(width)), pl.String)
    chunks = [pl.DataFrame(schema=schema)]
    numbers, sizes = [], []
    records = _records(body.split("\n"), separator, width)
    while chunk := list(islice(records, _ROWS_A_CHUNK)):
        for first, _, cells in chunk:
            while len(cells) > width and not cells[-1].strip():
                cells.pop()
            numbers.append(first)
            sizes.append(len(cells))
            cells[width - 1 :] = [separator.join(cells[width - 1 :])]
            cells += [""] * (width - len(cells))
        chunks.append(pl.DataFrame([cells for *_, cells in chunk], schema=schema, orient="row"))
    tidied = _without_padding(pl.concat(chunks))
    return tidied, pl.Series(numbers, dtype=pl.Int64), pl.Series(sizes, dtype=pl.Int64)


def _fewest_cells(
    sizes: pl.Series, headings: Sequence[Sequence[str]], is_heading: IsHeading
) -> int:
    """Rows may stop short of the header where most do, and only columns of no use are left off."""
    usual = Counter(size for size in sizes if size > 1).most_common(1)
    needed = max(
        (at + 1 for at, heading in enumerate(headings) if any(map(is_heading, heading))), default=0
    )
    return min(max(usual[0][0] if usual else 0, needed), len(headings))


def _records(
    lines: Sequence[str], separator: str, width: int | None
) -> Iterator[tuple[int, int, list[str]]]:
    """Each record's first and last line, from 1, and its cells.

    Lines are split one by one, so that a stray quote cannot swallow the rows after it.
    """
    at = 0
    while at < len(lines):
        first, line = at + 1, lines[at]
        if line.count('"') % 2 and (length := _quoted_lines(lines, at, separator)):
            line = "\n".join(lines[at : at + length])
            at += length - 1
        at += 1
        yield first, at, _split(line, separator, width)


def _quoted_lines(lines: Sequence[str], at: int, separator: str) -> int:
    """How many lines the record takes if its open quote is a cell with line breaks, else 0."""
    for last in range(at + 1, min(at + _LINES_A_CELL, len(lines))):
        if 0 < lines[last].count(separator) == lines[at].count(separator) and re.match(
            r'"?\d', lines[last]
        ):
            return 0
        if lines[last].count('"') % 2:
            try:
                records = list(csv.reader(lines[at : last + 1], delimiter=separator, strict=True))
            except csv.Error:
                return 0
            return last + 1 - at if len(records) == 1 else 0
    return 0


def _split(line: str, separator: str, width: int | None) -> list[str]:
    if separator == " ":
        return re.split(r" {2,}" if "  " in line.strip() else " ", line.strip())
    if '"' not in line:
        return line.split(separator)
    cells = _split_quoted(line, separator)
    if cells[0].count(separator) and line[0] == '"' and not any(c.strip(";") for c in cells[1:]):
        # Excel, expecting another separator, saves each line as one quoted cell.
        cells = _split_quoted(cells[0].rstrip(";"), separator)
    if line.count('"') % 2 and len(cells) != width:
        return line.replace('"', "").split(separator)
    return cells


def _split_quoted(line: str, separator: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True), [""])
    except csv.Error:
        return [line]
