"""A DuckDB connection that takes and gives Polars frames."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any

import duckdb
import polars as pl

CATALOG = "warehouse"


@cache
def sql_file(module_file: str, name: str) -> str:
    """The text of `name`.sql, which lies beside the module whose `__file__` is given."""
    return (Path(module_file).parent / f"{name}.sql").read_text(encoding="utf-8")


def sql_literal(text: str | Path) -> str:
    """Quote text for the few statements, such as ATTACH, that take no parameters."""
    return "'" + str(text).replace("'", "''") + "'"


def sql_name(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def to_frame(result: duckdb.DuckDBPyRelation) -> pl.DataFrame:
    """Polars has no type for an interval, which may hold months, so one comes as text."""
    if "INTERVAL" in map(str, result.types):
        result = result.project(
            ", ".join(
                f"#{position}{'::VARCHAR' if str(kind) == 'INTERVAL' else ''} AS {sql_name(name)}"
                for position, (name, kind) in enumerate(
                    zip(result.columns, result.types, strict=True), start=1
                )
            )
        )
    frame: pl.DataFrame = result.pl()
    return frame


class Warehouse:
    """Statements name values as `$name`. A frame given as a parameter is a table of that name."""

    def __init__(self, connection: duckdb.DuckDBPyConnection) -> None:
        self.connection = connection
        self._in_transaction = False

    @property
    def file(self) -> Path:
        where = "SELECT path FROM duckdb_databases() WHERE database_name = current_database()"
        return Path(self.scalar(where))

    def execute(self, sql: str, /, **parameters: object) -> None:
        """Run one or more statements. Each is given the parameters that it names."""
        with self._bound(parameters) as values:
            for statement in self.connection.extract_statements(sql):
                named = {name: values[name] for name in statement.named_parameters}
                self.connection.execute(statement, named)

    def frame(self, sql: str, /, **parameters: object) -> pl.DataFrame:
        with self._bound(parameters) as values:
            result = self.connection.sql(sql, params=values or None)
            return pl.DataFrame() if result is None else to_frame(result)

    def scalar(self, sql: str, /, **parameters: object) -> Any:
        """The first value of the first row, or None where there is no row."""
        with self._bound(parameters) as values:
            rows = self.connection.execute(sql, values).fetchall()
        return rows[0][0] if rows else None

    def reuse_freed_space(self) -> None:
        """Let later writes take the room of deleted rows, so that the file need not grow."""
        if not self._in_transaction:
            self.connection.execute("CHECKPOINT")

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Store all of the block or none of it. An inner block joins the outer one."""
        if self._in_transaction:
            yield
            return
        self.connection.begin()
        self._in_transaction = True
        try:
            yield
        except BaseException:
            self.connection.rollback()
            raise
        else:
            self.connection.commit()
        finally:
            self._in_transaction = False

    @contextmanager
    def _bound(self, parameters: dict[str, object]) -> Iterator[dict[str, object]]:
        tables = {
            name: value.to_arrow() if isinstance(value, pl.DataFrame) else value
            for name, value in parameters.items()
            if isinstance(value, pl.DataFrame) or hasattr(value, "to_batches")
        }
        for name, table in tables.items():
            self.connection.register(name, table)
        yield {name: value for name, value in parameters.items() if name not in tables}
        # Not reached after a failure: an aborted transaction refuses even this, hiding the cause.
        for name in tables:
            self.connection.unregister(name)


@contextmanager
def attach(path: Path, *, read_only: bool) -> Iterator[Warehouse]:
    """Open a database file.

    It is attached to a connection in memory, because `duckdb.connect(path)` would hand a
    long-lived process the file that it had open before a rename.
    """
    config: dict[str, Any] = {
        "autoinstall_known_extensions": False,
        "python_enable_replacements": False,
    }
    # The older storage version lets analysts' older clients open the snapshot.
    options = "READ_ONLY" if read_only else "STORAGE_VERSION 'v1.5.0'"
    with duckdb.connect(config=config) as connection:
        connection.execute("SET enable_progress_bar = false; SET TimeZone = 'Asia/Jakarta'")
        connection.execute(f"ATTACH {sql_literal(path)} AS {CATALOG} ({options}); USE {CATALOG}")
        yield Warehouse(connection)
