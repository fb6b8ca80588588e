"""The process that runs one console query: a line of JSON in, an Arrow stream out.

It is started as a script and imports nothing of idxrisk, so that it starts quickly.
"""

import faulthandler
import json
import re
import sys
from collections.abc import Iterator
from typing import Any

import duckdb
import pyarrow as pa

# Other table functions read files, change settings or run SQL that has not been checked.
_TABLE_FUNCTIONS = {
    "duckdb_columns",
    "duckdb_tables",
    "duckdb_views",
    "generate_series",
    "json_each",
    "json_tree",
    "range",
    "unnest",
}
_QUERY_STARTS = ("pivot", "pivot_wider", "select", "from", "with", "(")
_WRITING_WORDS = {"copy", "create", "delete", "insert", "merge", "truncate", "update"}
_SIGNED = {"tinyint", "smallint", "integer", "bigint"}
_PLAIN_TYPES = {"boolean", "decimal", "double", "float", *_SIGNED, *(f"u{t}" for t in _SIGNED)}
_CALENDAR_TYPES = {"date", "timestamp", "timestamp with time zone"}


class RefusalError(Exception):
    pass


def connect(snapshot: str, memory_mb: int) -> duckdb.DuckDBPyConnection:
    connection = duckdb.connect(
        config={
            "autoinstall_known_extensions": False,
            "autoload_known_extensions": False,
            "python_enable_replacements": False,
            "temp_directory": "",
            "memory_limit": f"{memory_mb * 3 // 4}MB",
            "threads": 2,
        }
    )
    path = snapshot.replace("'", "''")
    connection.execute(
        f"ATTACH '{path}' AS warehouse (READ_ONLY); USE warehouse;"
        "SET TimeZone = 'Asia/Jakarta'; SET enable_progress_bar = false;"
        "SET enable_external_access = false; SET lock_configuration = true"
    )
    return connection


def check(connection: duckdb.DuckDBPyConnection, sql: str) -> None:
    """Refuse all but one SELECT over tables, the warehouse's macros and harmless functions."""
    [(text,)] = connection.execute("SELECT json_serialize_sql($1::VARCHAR)", [sql]).fetchall()
    tree = json.loads(text)
    if tree.get("error_type") == "parser":
        connection.extract_statements(sql)  # raises the same error, with its line and place
        raise RefusalError(tree["error_message"])
    if not tree["error"] and len(tree["statements"]) == 1:
        called = set(_table_functions(tree))
    elif _is_pivot(connection, sql):
        called = _table_functions_named(connection, sql)
    else:
        raise RefusalError("The console runs one SELECT at a time, and changes nothing.")
    if called := called - _TABLE_FUNCTIONS:
        macros = connection.execute(
            "SELECT function_name FROM duckdb_functions() WHERE database_name = 'warehouse'"
        ).fetchall()
        if forbidden := called - {name for (name,) in macros}:
            raise RefusalError(
                f"The console reads only the warehouse, so {min(forbidden)}() is not allowed."
            )


def _is_pivot(connection: duckdb.DuckDBPyConnection, sql: str) -> bool:
    """Say whether this is one query that DuckDB runs in steps, first finding a PIVOT's columns."""
    tokens = _tokens(sql)
    if not tokens or tokens[0] not in _QUERY_STARTS or ";" in tokens[:-1]:
        return False
    if 'u&"' in sql.lower():  # an escaped name would hide from the search by words
        return False
    kinds = [statement.type for statement in connection.extract_statements(sql)]
    return kinds == [duckdb.StatementType.MULTI] and not _WRITING_WORDS.intersection(tokens)


def _table_functions_named(connection: duckdb.DuckDBPyConnection, sql: str) -> set[str]:
    """Give each table function whose name is a word of the query. A PIVOT has no tree to search."""
    known = connection.execute(
        "SELECT lower(function_name) FROM duckdb_functions() WHERE function_type LIKE 'table%'"
    ).fetchall()
    return {name for (name,) in known} & set(re.findall(r"\w+", sql.lower()))


def _tokens(sql: str) -> list[str]:
    """Give the first word or sign of each token."""
    text = sql.encode()
    starts = (re.match(rb"\w+|.", text[offset:], re.DOTALL) for offset, _ in duckdb.tokenize(sql))
    return [start[0].decode(errors="replace").lower() for start in starts if start]


def _table_functions(node: Any) -> Iterator[str]:
    if isinstance(node, dict):
        if node.get("type") == "TABLE_FUNCTION":
            yield node["function"]["function_name"].lower()
        node = list(node.values())
    if isinstance(node, list):
        for child in node:
            yield from _table_functions(child)


def fetch(connection: duckdb.DuckDBPyConnection, sql: str, rows: int) -> pa.Table:
    """The first rows, in types that a page, JSON and a workbook can all hold."""
    try:
        result = connection.sql(_without_semicolons(sql)).limit(rows)
    except (duckdb.BinderException, duckdb.CatalogException):
        connection.execute(sql)  # fails too, with the line and the place
        raise
    cells = [_cell(f"#{place}", kind.id) for place, kind in enumerate(result.types, 1)]
    return result.project(", ".join(cells)).to_arrow_table().rename_columns(result.columns)


def _without_semicolons(sql: str) -> str:
    """The statement becomes a subquery, in which its closing semicolon would be an error."""
    text = bytearray(sql.encode())
    for offset, _ in duckdb.tokenize(sql):
        if text[offset : offset + 1] == b";":
            text[offset] = ord(" ")
    return text.decode()


def _cell(column: str, kind: str) -> str:
    if kind in _CALENDAR_TYPES:
        return (
            f"CASE WHEN {column} NOT BETWEEN DATE '0001-01-02' AND DATE '9999-12-31' "
            f"THEN error('A date is outside the years 1 to 9999; cast it to VARCHAR.') "
            f"ELSE {column} END"
        )
    if kind == "hugeint":  # the type of a sum of integers
        return f"{column}::DECIMAL(38, 0)"
    return column if kind in _PLAIN_TYPES else f"{column}::VARCHAR"


def main() -> int:
    request = json.loads(sys.stdin.readline())
    # Ends a query whose parent has died, and so no longer watches the clock.
    faulthandler.dump_traceback_later(2 * request["seconds"] + 1, exit=True)
    try:
        connection = connect(request["snapshot"], request["memory_mb"])
        check(connection, request["sql"])
        table = fetch(connection, request["sql"], request["rows"] + 1)
        if table.nbytes > request["result_mb"] * 1e6:
            raise RefusalError(f"The result is over {request['result_mb']} MB; select less.")
    except duckdb.OutOfMemoryException:
        print(f"The query needs more than {request['memory_mb']} MB of memory.", file=sys.stderr)
        return 2
    except (RefusalError, duckdb.Error) as error:
        print(str(error)[:2000], file=sys.stderr)
        return 2
    with pa.ipc.new_stream(sys.stdout.buffer, table.schema) as stream:
        stream.write_table(table)
    return 0


if __name__ == "__main__":
    sys.exit(main())
