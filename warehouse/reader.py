"""Reads the published snapshot."""

import threading
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import duckdb
import polars as pl

from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from warehouse.connection import CATALOG, Warehouse, attach
from warehouse.migrate import refuse_newer

_Answers = dict[tuple[object, ...], pl.DataFrame]


class NoSnapshotError(IdxriskError):
    """Nothing has been published in this home yet."""


@contextmanager
def open_snapshot(home: Home) -> Iterator[Warehouse]:
    if not home.snapshot.exists():
        raise NoSnapshotError(
            f"{home.root} has no warehouse yet; load prices with `idxrisk run PATH`, "
            "or name another folder with --home"
        )
    with attach(home.snapshot, read_only=True) as warehouse:
        refuse_newer(warehouse, home.snapshot)
        yield warehouse


def query_snapshot(home: Home, sql: str) -> pl.DataFrame:
    """Run a user's own query. A mistake in it is an `InputError` with DuckDB's explanation."""
    with open_snapshot(home) as warehouse:
        try:
            if not warehouse.connection.extract_statements(sql):
                raise InputError('the query is empty; try "SELECT * FROM latest_risk"')
            return warehouse.frame(sql)
        except duckdb.Error as error:
            raise InputError(str(error)) from error


def edition(home: Home) -> str:
    """A stamp that changes whenever a snapshot is published. It is empty before the first."""
    try:
        status = home.snapshot.stat()
    except FileNotFoundError:
        return ""
    return f"{status.st_ino}-{status.st_mtime_ns}"


class LiveSnapshot:
    """The newest snapshot, kept open for the threads of a long-lived process.

    A reader stays on the edition that it began with, which is closed when its last reader leaves.
    """

    MEMORY_LIMIT = "2GB"
    READERS = 4

    def __init__(self, home: Home) -> None:
        self._home = home
        self._newest: _Edition | None = None
        self._switching = threading.Lock()
        self._turns = threading.BoundedSemaphore(self.READERS)

    @contextmanager
    def open(self) -> Iterator[Warehouse]:
        with self._turns:
            with self._switching:
                if self._newest is None or self._newest.stamp != edition(self._home):
                    self._newest = _Edition(self._home)
                held = self._newest
                cursor = held.warehouse.connection.cursor()
            with cursor:
                cursor.execute(f"USE {CATALOG}; SET TimeZone = 'Asia/Jakarta'")
                yield _Reader(cursor, held.answers)


class _Reader(Warehouse):
    """An edition never changes, so its readers share their small answers."""

    MOST_ANSWERS = 200
    LARGEST_ANSWER_BYTES = 250_000

    def __init__(self, cursor: duckdb.DuckDBPyConnection, answers: _Answers) -> None:
        super().__init__(cursor)
        self._answers = answers

    def frame(self, sql: str, /, **parameters: object) -> pl.DataFrame:
        question = (sql, *sorted(parameters.items()))
        if (answer := self._answers.get(question)) is None:
            answer = super().frame(sql, **parameters)
            if len(self._answers) >= self.MOST_ANSWERS:
                self._answers.clear()
            if answer.estimated_size() <= self.LARGEST_ANSWER_BYTES:
                self._answers[question] = answer
        return answer.clone()


class _Edition:
    def __init__(self, home: Home) -> None:
        # Stamped first: if a run publishes in between, the next reader merely opens it again.
        self.stamp = edition(home)
        self.answers: _Answers = {}
        opened = ExitStack()
        weakref.finalize(self, opened.close)
        self.warehouse = opened.enter_context(open_snapshot(home))
        self.warehouse.execute(
            f"SET memory_limit = '{LiveSnapshot.MEMORY_LIMIT}'; SET temp_directory = ''"
        )
