"""JSON and Parquet, whose columns come named and typed."""

import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from marketfiles import size_limits
from marketfiles.cells import typed_column
from marketfiles.reading import RefusalError
from marketfiles.table import IsHeading, Table

Columns = Mapping[str, Sequence[object]]


def read_parquet(data: bytes) -> Table:
    try:
        scan = pl.scan_parquet(io.BytesIO(data))
        size_limits.check_shape(scan.select(pl.len()).collect().item(), len(scan.collect_schema()))
        frame = scan.collect()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
        raise RefusalError(f"is a damaged Parquet file ({error}); write it again") from None
    return _table({column.name: _plain(column) for column in frame}, "Parquet")


def read_json(data: bytes, is_heading: IsHeading) -> Table:
    size_limits.JSON_SIZE.check(len(data) / size_limits.MEGABYTE)
    try:
        document = _parse(data)
        found = _find_tables(document, is_heading)
    except RecursionError:
        raise RefusalError("is JSON nested too deeply to be a table") from None
    if len(found) != 1:
        count = "several tables" if found else "no list of records with known columns"
        raise RefusalError(f'holds {count}; give one, such as [{{"date": ..., "close": ...}}]')
    table = _table({name: typed_column(cells) for name, cells in found[0].items()}, "JSON")
    # As in {"symbol": "BBCA", "data": [...]}.
    beside = document.items() if isinstance(document, dict) else ()
    titles = (f"{name}: {value}" for name, value in beside if isinstance(value, str))
    return replace(table, titles=tuple(titles))


def _table(columns: Mapping[str, pl.Series], container: str) -> Table:
    height = max(map(len, columns.values()), default=0)
    size_limits.check_shape(height, len(columns))
    return Table(
        headings=tuple((name.strip(),) for name in columns),
        columns=tuple(columns.values()),
        rows=pl.int_range(1, height + 1, eager=True),
        container=container,
    )


def _plain(column: pl.Series) -> pl.Series:
    """As numbers, dates or text. A time is written as the clock of its own zone shows it."""
    if column.dtype == pl.Date:
        return column
    if column.dtype.is_numeric():
        return column.cast(pl.Float64).fill_nan(None)
    if column.dtype == pl.Datetime:
        return column.dt.to_string("iso")
    if column.dtype.is_nested() or column.dtype in (pl.Binary, pl.Duration):
        return pl.repeat("(not a plain value)", len(column), eager=True)
    return column.cast(pl.String)


def _parse(data: bytes) -> Any:
    try:
        return json.loads(data)
    except json.JSONDecodeError as error:
        try:
            return [json.loads(line) for line in data.splitlines() if line.strip()]
        except json.JSONDecodeError:
            raise RefusalError(
                f"is not valid JSON ({error.msg}); save it again", error.lineno
            ) from None


def _find_tables(node: Any, is_heading: IsHeading) -> list[Columns]:
    """Every table with a known column, however deep a web service has wrapped it."""
    columns = _as_columns(node)
    if columns and any(map(is_heading, columns)):
        return [columns]
    children = node.values() if isinstance(node, dict) else node if isinstance(node, list) else ()
    return [table for child in children for table in _find_tables(child, is_heading)]


def _as_columns(node: Any) -> Columns | None:
    """The shapes that services and pandas' `to_json` write. A nameless column is the index."""
    match node:
        case {"timestamp": list(days), "indicators": {"quote": [dict(quote)]}}:
            # Yahoo's chart service.
            adjusted = node["indicators"].get("adjclose", [{}])[0]
            symbol = [node.get("meta", {}).get("symbol")] * len(days)
            return _as_columns({"symbol": symbol, "timestamp": days, **quote, **adjusted})
        case {"chart": {"result": [dict(result)]}}:
            return _as_columns(result)
        case {"schema": _, "data": list(records)}:
            return _as_columns(records)
        case {"columns": list(names), "data": list(rows)} if _all(rows, list):
            columns = _of_rows([names, *rows])
            index = node.get("index", ())
            return {"": index, **columns} if columns and len(index) == len(rows) else columns
        case [dict(), *_] if _all(node, dict):
            names = list(dict.fromkeys(name for record in node for name in record))
            size_limits.check_shape(len(node), len(names))
            return {name: [record.get(name) for record in node] for name in names}
        case [list(), *_] if _all(node, list):
            return _of_rows(node)
        case dict() if node and _all(node.values(), list):
            same_length = len({len(cells) for cells in node.values()}) == 1
            return node if same_length else None
        case dict() if node and _all(node.values(), dict):
            if all(key[:1].isdigit() for key in node):
                return {"": list(node), **(_as_columns(list(node.values())) or {})}
            keys = dict.fromkeys(key for cells in node.values() for key in cells)
            size_limits.check_shape(len(keys), len(node))
            if all(key[:1].isdigit() for key in keys):
                return {"": list(keys), **{n: [c.get(k) for k in keys] for n, c in node.items()}}
    return None


def _of_rows(rows: Sequence[Sequence[object]]) -> Columns | None:
    names, *body = rows
    if len(set(map(str, names))) != len(names) or any(len(row) != len(names) for row in body):
        return None
    return {str(name): [row[at] for row in body] for at, name in enumerate(names)}


def _all(items: Any, kind: type) -> bool:
    return all(isinstance(item, kind) for item in items)
