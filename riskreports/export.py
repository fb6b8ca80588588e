"""Tables as CSV, JSON, Parquet or a workbook, in which text stays text."""

import io
import json
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Literal

import polars as pl
import polars.selectors as cs

from schemas.errors import InputError

FileFormat = Literal["csv", "json", "parquet", "xlsx"]
WORKBOOK_ROWS = 1_048_575


def encode(table: pl.DataFrame, file_format: FileFormat) -> bytes:
    if file_format == "csv":
        return to_csv(table)
    if file_format == "json":
        return to_json(table)
    if file_format == "xlsx":
        return to_workbook({"Query": table})
    buffer = io.BytesIO()
    table.write_parquet(buffer)
    return buffer.getvalue()


def save(content: bytes, path: Path) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}") from error


def to_csv(table: pl.DataFrame) -> bytes:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    formula = r"^([=+\-@\t\r])"
    safe = flatten(table).with_columns(cs.string().str.replace(formula, "'$1"))
    return safe.rename(lambda name: re.sub(formula, r"'\1", name)).write_csv().encode()


def to_json(table: pl.DataFrame) -> bytes:
    """A list of objects. Decimals are numbers; NaN and infinity are null, as JSON has neither."""
    finite = table.with_columns(cs.decimal().cast(pl.Float64)).with_columns(
        pl.when(cs.float().is_finite()).then(cs.float())
    )
    return json.dumps(finite.to_dicts(), default=str, ensure_ascii=False).encode() + b"\n"


def to_workbook(sheets: Mapping[str, pl.DataFrame]) -> bytes:
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    options = {"strings_to_formulas": False, "strings_to_urls": False, "nan_inf_to_errors": True}
    with Workbook(buffer, options) as workbook:
        for name, table in sheets.items():
            if table.height > WORKBOOK_ROWS:
                raise InputError(
                    f"{table.height:,} rows do not fit a worksheet; use csv or parquet instead"
                )
            # Excel knows no time zones: times are written as Jakarta's clocks showed them.
            cells = flatten(table).with_columns(
                cs.datetime(time_zone="*").dt.replace_time_zone(None),
                cs.decimal().cast(pl.Float64),
            )
            cells.write_excel(
                workbook,
                name,
                dtype_formats={pl.Float64: "General"},
                autofit=True,
                freeze_panes=(1, 0),
            )
    return buffer.getvalue()


def flatten(table: pl.DataFrame) -> pl.DataFrame:
    """Lists, maps, intervals and the like as text, for formats that have only plain cells."""
    plain = cs.numeric() | cs.string() | cs.boolean() | cs.date() | cs.datetime() | cs.time()
    return table.with_columns(
        pl.Series(column.name, [_text(value) for value in column.to_list()], pl.String)
        for column in table.select(~plain)
    )


def _text(value: object) -> str | None:
    if isinstance(value, list | dict):
        return json.dumps(value, default=str, ensure_ascii=False)
    return None if value is None else str(value)
