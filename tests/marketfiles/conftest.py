import pytest
from openpyxl import Workbook

from marketfiles import read_file
from marketfiles.reading import ReadOptions


@pytest.fixture
def read(tmp_path):
    """Saves text, bytes or {sheet: rows} under a name, and reads it with the given options."""

    def save_and_read(content, name="BBCA.csv", **options):
        path = tmp_path / name
        if isinstance(content, dict):
            book = Workbook()
            book.remove(book.active)
            for title, rows in content.items():
                sheet = book.create_sheet(title)
                for row in rows:
                    sheet.append(row)
            book.save(path)
        else:
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, ReadOptions(**options))

    return save_and_read


@pytest.fixture
def closes(read):
    """As `read`, giving {"TICKER date": close} for stocks and factors alike."""

    def read_closes(*arguments, **options):
        reading = read(*arguments, **options)
        rows = reading.prices.select("ticker", "date", "close").rows()
        rows += reading.factors.select("name", "date", "value").rows()
        return {f"{name} {day}": close for name, day, close in rows}

    return read_closes
