"""Writes the smallest xls that Excel 97 to 2003 would open. No maintained library writes them."""

import io
import struct
import zipfile

SECTOR, END, FREE, OF_TABLE = 512, -2, -1, -3
BEGIN, SHEET, THEME, LABEL, NUMBER, FINISH = 0x809, 0x85, 0x896, 0x204, 0x203, 0xA


def xls(rows):
    """One sheet, and the zipped theme that newer versions of Excel put into such a file."""
    theme = io.BytesIO()
    with zipfile.ZipFile(theme, "w") as archive:
        archive.writestr("theme/theme1.xml", "<theme/>")

    def book(sheet_start):
        sheet = _record(SHEET, struct.pack("<IHBB", sheet_start, 0, 1, 0) + b"S")
        return _begin(0x5) + _record(THEME, theme.getvalue()) + sheet + _record(FINISH, b"")

    cells = (_cell(r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row))
    return _container(book(len(book(0))) + _begin(0x10) + b"".join(cells) + _record(FINISH, b""))


def _record(kind, body):
    return struct.pack("<HH", kind, len(body)) + body


def _begin(part):
    return _record(BEGIN, struct.pack("<HH12x", 0x600, part))


def _cell(row, column, value):
    place = struct.pack("<HHH", row, column, 0)
    if isinstance(value, str):
        return _record(LABEL, place + struct.pack("<HB", len(value), 0) + value.encode())
    return _record(NUMBER, place + struct.pack("<d", value))


def _container(stream):
    """A compound file: its header, the table of sectors, the directory, and eight sectors."""

    def entry(name, kind, child, start, size):
        text = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBBiii36xiQ", text, len(text), kind, 1, -1, -1, child, start, size)

    header = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x8i", 0x3E, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, END, 0, END, 0
    )
    table = struct.pack("<128i", OF_TABLE, END, *range(3, 10), END, *[FREE] * 118)
    directory = entry("Root Entry", 5, 1, END, 0) + entry("Workbook", 2, -1, 2, 8 * SECTOR)
    return (
        (header + bytes(4)).ljust(SECTOR, b"\xff")
        + table
        + directory.ljust(SECTOR, b"\0")
        + stream.ljust(8 * SECTOR, b"\0")
    )
