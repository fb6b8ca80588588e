"""Excel and OpenDocument workbooks."""

import io
import re
import zipfile
import zlib
from dataclasses import replace

from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from marketfiles import size_limits
from marketfiles.reading import RefusalError
from marketfiles.table import IsHeading, NoTableError, Table, table_of_cells

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d+)"[^>/]*>')


def read_workbook(
    data: bytes, is_heading: IsHeading, sheet: str | None
) -> tuple[list[Table], list[str]]:
    """A table for the sheet asked for, or each visible one that has a header; and the others."""
    try:
        # By its first bytes, because an xls can have a zipped theme inside it.
        if data.startswith(b"PK"):
            _check_size(data)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        tables = []
        for name in _chosen_sheets(book, sheet):
            cells = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            try:
                table = table_of_cells(cells, is_heading, "workbook")
            except NoTableError:
                continue
            tables.append(replace(table, sheet=name))
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise RefusalError(
            f"is a damaged or password-protected workbook ({error}); save it again as xlsx"
        ) from None
    if not tables:
        raise NoTableError
    read = {table.sheet for table in tables}
    return tables, [] if sheet else [name for name in book.sheet_names if name not in read]


def _chosen_sheets(book: CalamineWorkbook, sheet: str | None) -> list[str]:
    if sheet is None:
        return [
            each.name
            for each in book.sheets_metadata
            if each.typ == SheetTypeEnum.WorkSheet and each.visible == SheetVisibleEnum.Visible
        ]
    named = [name for name in book.sheet_names if name.strip().lower() == sheet.strip().lower()]
    if not named:
        sheets = ", ".join(book.sheet_names)
        raise RefusalError(f'has no sheet "{sheet}"; --sheet can be one of: {sheets}')
    return named


def _check_size(data: bytes) -> None:
    """Before anything is unpacked, and before a far corner cell has its whole rectangle built."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        if not any(part.filename.startswith(("xl/", "content.xml")) for part in parts):
            raise RefusalError("is an archive, not a workbook; unpack it and give the folder")
        size_limits.UNPACKED_SIZE.check(
            sum(part.file_size for part in parts) / size_limits.MEGABYTE
        )
        for part in parts:
            if part.filename.startswith("xl/worksheets/"):
                rows, columns = _extent(archive.read(part))
                size_limits.COLUMNS.check(columns)
                size_limits.SHEET_CELLS.check(rows * columns)


def _extent(sheet_xml: bytes) -> tuple[int, int]:
    rows, letters = 0, {b"A"}
    for cell in _FILLED_CELL.finditer(sheet_xml):
        letters.add(cell[1])
        rows = max(rows, int(cell[2]))
    last = max(letters, key=lambda each: (len(each), each))
    return rows, sum((letter - 64) * 26**place for place, letter in enumerate(reversed(last)))
