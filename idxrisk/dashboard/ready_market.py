"""Keeps the day's `Market` in memory, so that a what-if is answered as fast as a page."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from datetime import date
from functools import lru_cache

from riskbooks.book import Book
from riskbooks.market import Market
from riskreports.view import NotFoundError
from riskreports.what_if_answer import Answer, answer
from riskreports.what_if_question import Question
from schemas.errors import IdxriskError
from schemas.home import Home
from schemas.settings import Settings, load_settings
from tasks.portfolios.books import newest_book
from tasks.portfolios.market import open_market
from warehouse.connection import Warehouse
from warehouse.reader import has_snapshot, open_snapshot
from warehouse.snapshot_files import edition

BOOKS_KEPT = 32


class ReadyMarket:
    """A market reads lazily from a connection of its own, so one question is answered at a time.

    It is made again when a snapshot is published or the settings change.
    """

    def __init__(self, home: Home) -> None:
        self._home = home
        self._turn = threading.Lock()
        self._opened = ExitStack()
        self._kept: tuple[str, Settings, Warehouse, Callable[[str], Book]] | None = None
        self._prepared_for = ""

    def answer(self, portfolio: str, question: Question) -> Answer:
        with self._current() as (_, book_of):
            return answer(book_of(portfolio), question)

    def prepare(self) -> None:
        """Read what the largest portfolio needs from a new snapshot, before anybody asks."""
        if not has_snapshot(self._home) or self._prepared_for == edition(self._home):
            return
        self._prepared_for = edition(self._home)
        with suppress(IdxriskError):  # Whoever asks is told the cause.
            with self._current() as (warehouse, _):
                largest = warehouse.scalar(
                    "SELECT arg_max(portfolio, (as_of, value_idr)) FROM portfolio_ledger"
                )
            if largest:
                self.answer(largest, Question({}))

    @contextmanager
    def _current(self) -> Iterator[tuple[Warehouse, Callable[[str], Book]]]:
        with self._turn:
            stamp, settings = edition(self._home), load_settings(self._home)
            if self._kept is None or self._kept[:2] != (stamp, settings):
                self._kept = None
                self._opened.close()
                warehouse = self._opened.enter_context(open_snapshot(self._home))
                self._kept = stamp, settings, warehouse, _books(warehouse, settings)
            yield self._kept[2:]


def _books(warehouse: Warehouse, settings: Settings) -> Callable[[str], Book]:
    """Give a function from a name to that portfolio's newest book, which keeps its figures."""
    last_day = "SELECT max(as_of) FROM portfolio_ledger WHERE portfolio = $name"

    @lru_cache(2)
    def market_on(day: date) -> Market:
        return open_market(warehouse, settings, day)

    @lru_cache(BOOKS_KEPT)
    def book_of(name: str) -> Book:
        if (day := warehouse.scalar(last_day, name=name)) is None:
            raise NotFoundError(f"There is no portfolio {name}.")
        return newest_book(warehouse, settings, name, market_on(day))

    return book_of
