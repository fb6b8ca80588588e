"""A state machine that gives commands in any order, and keeps its own account of the inputs.

At a route's end, a fresh home is given only the inputs that are then in force, each once. Both
homes must show the same. Limits stay as they are, because their past is an input of its own.
"""

import shutil
from contextlib import ExitStack
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from tempfile import mkdtemp

import polars as pl
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, precondition, rule

from schemas.settings import load_settings
from tests.commands import open_commands
from tests.public_tables import differences, public_tables
from tests.routes import small_market as market
from tests.routes.small_market import DAYS, QUOTES, RECENT, TICKERS

START = 4
"""Every route starts with a run up to this day of `RECENT`."""
PORTFOLIOS = """
[portfolios.managed]
universe = ["ZAAA", "ZBBB", "ZCCC"]
schedule = "quarterly"
capital_idr = 10_000_000
[mandates.all]
portfolios = ["fund", "client"]
limits = {weight = 0.45, var = 0.018, sector_weight = 0.7, drawdown = 0.03}
"""
CHOICES = {
    "disabled": [(), ("ewma",), ("historical",)],
    "forecasts": ["", "confidences = [0.95, 0.975]", "window = 250"],
    "mandate": [
        "",
        "shocks = {ZAAA = -0.2}",
        "volume_share_to_sell = 0.0001",
        "reverse_loss = 0.1",
    ],
    "data": ["", "[data]\ntotal_returns = false"],
}
_DIVIDENDS = "ticker,ex_date,dividend,payment_date\nZAAA,"
_ACTIONS = "date,ticker,kind,old,new,price,new_ticker,last_date\n"
LISTS = {  # Of each kind, a later list replaces an earlier one.
    "renames": [market.RENAMES],
    "dividends": [
        f"{_DIVIDENDS}{RECENT[3]},50,{RECENT[8]}\n",
        f"{_DIVIDENDS}{RECENT[5]},80,{RECENT[12]}\n",
    ],
    "listings": [
        "ticker,sector\nZAAA,Banks\nZBBB,Banks\nZCCC,Mining\n",
        "ticker,sector\nZAAA,Banks\nZBBB,Mining\nZCCC,Banks\n",
    ],
    "actions": [f"{_ACTIONS}{market.RIGHTS_DAY},ZBBB,rights,1,1,2000,,{RECENT[12]}\n"],
    "USDIDR": [market.RUPIAH_RATE.write_csv()],
}
SNAPSHOT, LOG = "account,date,ticker,shares,price,kind", "account,date,side,ticker,shares,amount"
BOOK_ROWS = {
    SNAPSHOT: [
        ["ZAAA,10000,,", "ZBBB,8000,,", "IDR,20000000,,"],
        ["ZAAA,20000,,", "ZDDD,3000,,", "IDR,-30000000,,"],
        ["ZCCC,9000,,", "ZDDD,-2000,,", "IDR,50000000,,"],
        ["ZAAA,10000,4000,fund", "ZCCC,5000,,"],
    ],
    LOG: [
        ["sell,ZAAA,3000,"],
        ["buy,ZBBB,2000,", "buy,ZDDD,1000,"],
        ["buy,ZCCC,4000,"],
        ["deposit,,,15000000"],
        ["fee,,,25000"],
    ],
}
DECISIONS = ("portfolio_rebalances", "portfolio_inputs", "portfolio_frontiers", "portfolio_weights")
DECIDED = "SELECT as_of, ticker, ordered_lots, ordered_price_idr FROM portfolio_orders ORDER BY ALL"


@dataclass(frozen=True, eq=False)
class MarketFile:
    name: str
    kind: str
    content: pl.DataFrame | str


@dataclass(frozen=True)
class BookFile:
    name: str
    header: str
    account: str
    day: date
    rows: tuple
    is_added: bool = False

    @property
    def lines(self):
        return [f"{self.account},{self.day},{row}" for row in self.rows]


FIRST_FILES = (
    MarketFile("prices.csv", "prices", QUOTES.filter(pl.col("date") <= RECENT[START])),
    MarketFile("IHSG.csv", "IHSG", market.IHSG),
)
FIRST_BOOKS = (
    BookFile("fund.csv", SNAPSHOT, "fund", RECENT[0], tuple(BOOK_ROWS[SNAPSHOT][0])),
    BookFile("client.csv", LOG, "client", RECENT[1], ("deposit,,,90000000", "buy,ZAAA,10000,")),
)
FIRST_CHOICES = {name: choices[0] for name, choices in CHOICES.items()}


def settings_text(disabled, forecasts, mandate, data):
    more = f"{PORTFOLIOS}{mandate}\n{data}"
    return market.settings(disabled=disabled, forecasts=forecasts, more=more)


def load_afresh(commands, files, books, choices):
    """Work out what is in force, load it at once, and run."""
    commands.configure(settings_text(**choices))
    newest = {file.kind: file.content for file in files}
    prices = pl.concat(file.content for file in files if file.kind == "prices")
    newest["prices"] = prices.unique(["ticker", "date"], keep="last").sort("ticker", "date")
    paths = [commands.write(f"{kind}.csv", content) for kind, content in newest.items()]
    assert not commands.ingest(*paths).unreadable
    commands.update_portfolios(start=RECENT[0])
    for header in BOOK_ROWS:
        dates = {}
        for book in (book for book in books if book.header == header):
            kept = dates.get((book.account, book.day), []) if book.is_added else []
            dates[book.account, book.day] = kept + book.lines
        if lines := [line for lines in dates.values() for line in lines]:
            path = commands.write(f"books of {header[-4:]}.csv", "\n".join([header, *lines]))
            assert not commands.holdings(path, force=True).refusals
    commands.run()


def shown_by(commands):
    """Return every public table and the open alerts. A disabled model's rows are a record."""
    tables = public_tables(commands.warehouse)
    tables["alerts"] = tables["alerts"].select("subject", "rule", "severity", "message")
    tables["quarantine"] = tables["quarantine"].drop("id")
    is_enabled = ~pl.col("model").is_in(load_settings(commands.home).models.disabled)
    return {
        name: table.filter(is_enabled) if "model" in table and name != "latest_risk" else table
        for name, table in tables.items()
        if name not in DECISIONS
    }


def assert_same_homes(travelled, fresh):
    """The managed portfolio is left out where a correction would have led to other orders."""
    found, expected = shown_by(travelled), shown_by(fresh)
    if travelled.rows(DECIDED) != fresh.rows(DECIDED):
        for tables in (found, expected):
            for name, table in tables.items():
                for column in {"portfolio", "subject"} & set(table.columns):
                    tables[name] = tables[name].filter(pl.col(column).ne_missing("managed"))
    assert expected["portfolio_history"].height and expected["var_history"].height
    texts = {name: differences(found[name], table) for name, table in expected.items()}
    faults = "\n".join(f"{name}: {text}" for name, text in texts.items() if text)
    assert not faults, faults


class Routes(RuleBasedStateMachine):
    """`started` is a working database after the first files, and `empty` is a new one."""

    def __init__(self, scratch, started, empty):
        super().__init__()
        self.folder, self.empty, self.exits = Path(mkdtemp(dir=scratch)), empty, ExitStack()
        self.commands = self.exits.enter_context(open_commands(self.folder / "home", started))
        self.files, self.books = list(FIRST_FILES), list(FIRST_BOOKS)
        self.choices, self.newest, self.written = dict(FIRST_CHOICES), START, 0
        self.commands.configure(settings_text(**self.choices))

    def teardown(self):
        with self.exits:
            if self.commands.last_run is None and self.choices == FIRST_CHOICES:
                return  # Hypothesis starts with the simplest route, which does nothing.
            self.commands.run()
            with open_commands(self.folder / "fresh", self.empty) as fresh:
                load_afresh(fresh, self.files, self.books, self.choices)
                assert_same_homes(self.commands, fresh)
        shutil.rmtree(self.folder)

    def _new_name(self, kind):
        self.written += 1
        (self.commands.home.root / str(self.written)).mkdir()
        return f"{self.written}/{kind}.csv"

    def _load(self, kind, content, is_run):
        file = MarketFile(self._new_name(kind), kind, content)
        assert not self.commands.ingest(self.commands.write(file.name, content)).unreadable
        self.files.append(file)
        if is_run:
            self.commands.run()

    def _loaded_quotes(self):
        return pl.concat(file.content for file in self.files if file.kind == "prices")

    def _missing_quotes(self):
        due = QUOTES.filter(pl.col("date") <= RECENT[self.newest])
        return due.join(self._loaded_quotes(), ["ticker", "date"], "anti")

    def _removable(self, *gone):
        """A portfolio with no entries left keeps its last figures, which no fresh home has."""
        return {book.account for book in self.books if book not in gone} == {"fund", "client"}

    @initialize(days=st.integers(0, 10), gap=st.sampled_from(["day", "stock", None]))
    def first_days_arrive(self, days, gap):
        if days:
            self.days_arrive(days, gap, is_run=True)

    @precondition(lambda self: self.newest < len(RECENT) - 1)
    @rule(days=st.integers(1, 5), gap=st.sampled_from([None, "day", "stock"]), is_run=st.booleans())
    def days_arrive(self, days, gap, is_run):
        """The first of several days may be missing, or lack one stock."""
        new = RECENT[self.newest + 1 : self.newest + 1 + days]
        self.newest += len(new)
        rows = QUOTES.filter(pl.col("date").is_in(new))
        if gap and len(new) > 1:
            rows = rows.remove(
                pl.col("date") == new[0], pl.col("ticker").eq("ZAAA") | (gap == "day")
            )
        self._load("prices", rows, is_run)

    @precondition(lambda self: self._missing_quotes().height)
    @rule(is_run=st.booleans())
    def late_days_arrive(self, is_run):
        self._load("prices", self._missing_quotes(), is_run)

    @rule(
        ticker=st.sampled_from(TICKERS[:3]),
        days_ago=st.sampled_from([0, 1, 2, 4, 8, 200]),
        change=st.sampled_from([("close", 0.9), ("close", 1.01), ("volume", 2), ("close", 1)]),
        is_run=st.booleans(),
    )
    def correct(self, ticker, days_ago, change, is_run):
        row = QUOTES.filter(ticker=ticker, date=DAYS[DAYS.index(RECENT[self.newest]) - days_ago])
        column, factor = change
        changed = ((pl.col(column) * factor / 10).round() * 10).cast(QUOTES.schema[column])
        self._load("prices", row.with_columns(changed), is_run)

    @rule(kind=st.sampled_from(list(LISTS)), version=st.integers(0, 1), is_run=st.booleans())
    def load_list(self, kind, version, is_run):
        self._load(kind, LISTS[kind][version % len(LISTS[kind])], is_run)

    @rule(place=st.integers(0, 5))
    def withdraw_file(self, place):
        books = [book for book in self.books if book not in FIRST_BOOKS and self._removable(book)]
        files = self.files[len(FIRST_FILES) :] + books
        file = files[-1 - place % len(files)] if files else None
        if file:
            (self.books if file in books else self.files).remove(file)
            self.commands.withdraw(self.commands.home.root / file.name)

    @rule(
        account=st.sampled_from(["fund", "client"]),
        days_ago=st.integers(0, 8),
        header=st.sampled_from([LOG, SNAPSHOT]),
        version=st.integers(0, 4),
        add=st.booleans(),
    )
    def load_holdings(self, account, days_ago, header, version, add):
        day = RECENT[max(0, self.newest - days_ago)]
        rows = tuple(BOOK_ROWS[header][version % len(BOOK_ROWS[header])])
        is_repeat = any((b.account, b.day, b.rows) == (account, day, rows) for b in self.books)
        add = add and header == LOG and not is_repeat
        book = BookFile(self._new_name("book"), header, account, day, rows, add)
        path = self.commands.write(book.name, "\n".join([header, *book.lines]))
        self.commands.holdings(path, force=True, **({"add": True} if add else {}))
        self.books.append(book)

    @rule(place=st.integers(0, 5))
    def remove_holdings(self, place):
        chosen = self.books[place % len(self.books)]
        gone = [b for b in self.books if (b.account, b.day) == (chosen.account, chosen.day)]
        if self._removable(*gone):
            self.books = [book for book in self.books if book not in gone]
            self.commands.remove_holdings(chosen.account, chosen.day)

    @rule(name=st.sampled_from(list(CHOICES)), step=st.integers(0, 3), is_run=st.booleans())
    def change_setting(self, name, step, is_run):
        choices = CHOICES[name]
        self.choices[name] = choices[(choices.index(self.choices[name]) + step) % len(choices)]
        self.commands.configure(settings_text(**self.choices))
        if is_run:
            self.commands.run()

    @rule(days_ago=st.sampled_from([None, 1, 3]))
    def run(self, days_ago):
        self.commands.run(as_of=days_ago and RECENT[self.newest - days_ago])

    @rule(tickers=st.sampled_from([None, ["ZAAA"]]))
    def run_backfill(self, tickers):
        self.commands.backfill(tickers=tickers)
