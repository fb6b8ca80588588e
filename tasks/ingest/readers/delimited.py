"""CSV, TSV and other delimited text."""

import codecs
import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

import polars as pl

from tasks.ingest.readers import limits
from tasks.ingest.readers.table import (
    HEADER_SEARCH_ROWS,
    Header,
    IsHeading,
    NoTableError,
    Table,
    find_header,
    headings_of,
    only_data,
    titles_of,
)
from tasks.ingest.reading import RefusalError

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
        data = data.removeprefix(codecs.BOM_UTF8).decode(encoding, errors="replace").encode()
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\0\x1a")
    if b"\0" in data:
        raise RefusalError("is not text, a workbook or Parquet; save it as CSV or xlsx")
    if b"\r" in data:
        data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data, encoding or "UTF-8"


def read_delimited(data: bytes, encoding: str, is_heading: IsHeading) -> Table:
    limits.ROWS.check(line_count := data.count(b"\n"))
    *lines, _ = data[: 3 * _LONGEST_LINE].split(b"\n", HEADER_SEARCH_ROWS) + [b""] * (
        line_count < HEADER_SEARCH_ROWS
    )
    separator, head, ends, header = _find_separator(
        [line.decode(errors="replace") for line in lines], is_heading
    )
    headings = headings_of(head, header)
    limits.check_shape(line_count, len(headings))
    header_lines = ends[header.stop - 1]
    body = data[sum(len(line) + 1 for line in lines[:header_lines]) :].rstrip(b"\n")
    ragged: frozenset[int] = frozenset()
    if _is_regular(body, separator, len(headings)):
        cells = _regular_cells(body, separator, len(headings))
        rows = pl.int_range(header_lines + 1, header_lines + 1 + cells.height, eager=True)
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
        titles=titles_of(head, header),
        ragged=ragged,
    )
    return only_data(table, is_heading)


def _find_separator(
    lines: Sequence[str], is_heading: IsHeading
) -> tuple[str, list[list[str]], list[int], Header]:
    """The separator that brings out the best header; the first rows, and the line each ends on."""
    text = "\n".join(lines)
    found = []
    for separator in _SEPARATORS:
        last_resort = separator == " " and any(header.score > 1 for *_, header in found)
        if (separator != "," and separator not in text) or last_resort:
            continue
        limits.COLUMNS.check(max(line.count(separator) for line in lines))
        records = list(_records(lines, separator, width=None))
        head = [[cell.strip(_PADDING) for cell in cells] for _, _, cells in records]
        if header := find_header(head, is_heading):
            found.append((separator, head, [last for _, last, _ in records], header))
    if not found:
        raise NoTableError
    return max(found, key=lambda each: (each[3].score, len(each[1][each[3].start]) > 1))


def _is_regular(body: bytes, separator: str, width: int) -> bool:
    """Whether each line has just the header's cells and no quotes, so that Polars can split it."""
    if separator == " " or width == 1:
        return False
    structure = body.translate(None, _ALL_BUT_STRUCTURE[separator]) + b"\n"
    line = separator.encode() * (width - 1) + b"\n"
    return structure == line * (len(structure) // width)


def _regular_cells(body: bytes, separator: str, width: int) -> pl.DataFrame:
    # The made-up header keeps Polars from taking the first bytes for a compressed file's mark.
    header = separator.join(map(str, range(width))).encode() + b"\n"
    cells = pl.read_csv(header + body, separator=separator, infer_schema=False, quote_char=None)
    if b" " in body:
        return cells.select(pl.all().str.strip_chars(_PADDING).replace("", None))
    return cells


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
    tidied = pl.concat(chunks).select(pl.all().str.strip_chars(_PADDING).replace("", None))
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
