"""From a path to tables, going by what the file holds rather than by its name."""

import re
from pathlib import Path

from marketfiles import size_limits
from marketfiles.delimited import read_delimited, to_utf8
from marketfiles.reading import RefusalError
from marketfiles.records import read_json, read_parquet
from marketfiles.table import IsHeading, Table
from marketfiles.workbook import read_workbook

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_FOREIGN_MARKS = {
    b"\x1f\x8b": "is compressed; unpack it first",
    b"Rar!": "is an archive; unpack it and give the folder",
    b"7z\xbc\xaf": "is an archive; unpack it and give the folder",
    b"%PDF": "is a PDF; download the figures as CSV or xlsx",
}
_JSON = re.compile(rb'\s*(\{\s*["}]|\[\s*[\[\]{])')
_MARKUP = re.compile(rb"\s*<(!doctype|html|head|body|table|div|meta|\?xml)\b", re.IGNORECASE)


def open_tables(
    path: Path, is_heading: IsHeading, sheet: str | None
) -> tuple[list[Table], list[str]]:
    """The file's tables, and the names of sheets that were passed over."""
    data = _contents(path)
    if data.startswith(_WORKBOOK_MARKS):
        return read_workbook(data, is_heading, sheet)
    if data.startswith(b"PAR1"):
        return [read_parquet(data)], []
    for mark, cause in _FOREIGN_MARKS.items():
        if data.startswith(mark):
            raise RefusalError(cause)
    data, encoding = to_utf8(data)
    if not data or data.isspace():
        raise RefusalError("is empty")
    if _JSON.match(data):
        return [read_json(data, is_heading)], []
    if _MARKUP.match(data):
        raise RefusalError("is a web page or XML; download it again, or save it from Excel as xlsx")
    return [read_delimited(data, encoding, is_heading)], []


def _contents(path: Path) -> bytes:
    try:
        size_limits.FILE_SIZE.check(path.stat().st_size / size_limits.MEGABYTE)
        if not path.is_file():
            raise RefusalError("is a folder" if path.is_dir() else "is not a regular file")
        return path.read_bytes()
    except FileNotFoundError:
        raise RefusalError("does not exist") from None
    except OSError as error:
        raise RefusalError(f"cannot be opened: {error.strerror}") from None
