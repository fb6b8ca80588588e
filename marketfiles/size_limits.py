"""How large a file may be. The whole exchange for six years is a million rows."""

from dataclasses import dataclass

from marketfiles.reading import RefusalError


@dataclass(frozen=True)
class Limit:
    most: int
    unit: str

    def check(self, found: float) -> None:
        if found > self.most:
            raise RefusalError(
                f"is over the limit of {self.most:,} {self.unit}; split it into smaller files"
            )


MEGABYTE = 1_000_000

FILE_SIZE = Limit(1_000, "MB a file")
JSON_SIZE = Limit(200, "MB a JSON file")
UNPACKED_SIZE = Limit(500, "MB unpacked a workbook")
ROWS = Limit(20_000_000, "rows")
COLUMNS = Limit(10_000, "columns")
CELLS = Limit(200_000_000, "cells")
SHEET_CELLS = Limit(30_000_000, "cells a sheet")


def check_shape(rows: int, columns: int) -> None:
    ROWS.check(rows)
    COLUMNS.check(columns)
    CELLS.check(rows * columns)
