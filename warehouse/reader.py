"""Reads the published snapshot."""

import threading
import weakref
from collections.abc import Hashable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

import duckdb
import polars as pl

from schemas.errors import IdxriskError, InputError
from schemas.home import Home
from warehouse.connection import CATALOG, Warehouse, attach
from warehouse.migrate import FORMAT_VERSION, format_version, refuse_newer
from warehouse.snapshot_files import edition, published_file, upgraded_copy

_Answers = dict[tuple[object, ...], pl.DataFrame]


class NoSnapshotError(IdxriskError):
    """Nothing has been published in this home yet."""


@contextmanager
def open_snapshot(home: Home) -> Iterator[Warehouse]:
    """The published figures, always in this release's format. Nothing that is stored changes."""
    source = published_file(home)
    if source is None:
        raise NoSnapshotError(
            f"{home.root} has no warehouse yet; load prices with `idxrisk run PATH`, "
            "or name another folder with --home"
        )
    if source == home.published:
        with ExitStack() as opened:
            try:
                warehouse = opened.enter_context(attach(source, read_only=True))
            except duckdb.Error:  # damaged, or opened for writing by mistake
                source = home.snapshot if home.snapshot.exists() else source
            else:
                if format_version(warehouse) == FORMAT_VERSION:
                    yield warehouse
                    return
                refuse_newer(warehouse, home.snapshot)
    with attach(upgraded_copy(home, source), read_only=True) as warehouse:
        yield warehouse


def has_snapshot(home: Home) -> bool:
    return published_file(home) is not None


def snapshot_file(home: Home) -> Path:
    """The file that `open_snapshot` reads."""
    with open_snapshot(home) as warehouse:
        return warehouse.file


def query_snapshot(home: Home, sql: str) -> pl.DataFrame:
    """Run a user's own query. A mistake in it is an `InputError` with DuckDB's explanation."""
    with open_snapshot(home) as warehouse:
        try:
            if not warehouse.connection.extract_statements(sql):
                raise InputError('the query is empty; try "SELECT * FROM latest_risk"')
            return warehouse.frame(sql)
        except duckdb.Error as error:
            raise InputError(str(error)) from error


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

    def release_outdated(self) -> None:
        """Let go of an edition that has been replaced, so that its file can be used again."""
        with self._switching:
            if self._newest is not None and self._newest.stamp != edition(self._home):
                self._newest = None


class _Reader(Warehouse):
    """An edition never changes, so its readers share their small answers."""

    MOST_ANSWERS = 200
    LARGEST_ANSWER_BYTES = 500_000

    def __init__(self, cursor: duckdb.DuckDBPyConnection, answers: _Answers) -> None:
        super().__init__(cursor)
        self._answers = answers

    def frame(self, sql: str, /, **parameters: object) -> pl.DataFrame:
        if not all(isinstance(value, Hashable) for value in parameters.values()):
            return super().frame(sql, **parameters)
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
