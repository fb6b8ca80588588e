"""The commands that write, as methods on a warehouse that stays open.

Each runs the command's own flow or step, without Prefect and without publishing, which is about
ten times quicker than the installed command.
"""

import inspect
import shutil
from contextlib import contextmanager, nullcontext
from importlib import import_module
from unittest.mock import patch
from uuid import uuid4

from flows.withdraw import withdraw
from marketfiles.reading import ReadOptions
from schemas.home import Home
from schemas.settings import load_settings
from tasks.ingest.from_paths import ingest_files
from tasks.ingest.withdrawal_plan import Selection
from tasks.portfolios.update import add_holdings, remove_holdings, update_portfolios
from tasks.returns import update_returns
from tasks.run import Run
from warehouse.writer import open_working


@contextmanager
def open_commands(folder, working=None):
    """Give the commands of a new home, which starts from a copy of `working` if that is given."""
    home = Home.locate(folder).create()
    if working:
        home.working.parent.mkdir(exist_ok=True)
        shutil.copyfile(working, home.working)
    with open_working(home) as warehouse:
        yield Commands(home, warehouse)


class Commands:
    def __init__(self, home, warehouse):
        self.home, self.warehouse = home, warehouse
        self.last_run = None

    def configure(self, settings):
        self.home.settings_file.write_text(settings)

    def write(self, name, content):
        """Save text or a frame as a file in the home, and return its path."""
        path = self.home.root / name
        path.write_text(content if isinstance(content, str) else content.write_csv())
        return path

    def start(self, as_of=None):
        settings = load_settings(self.home)
        self.last_run = Run(self.home, settings, self.warehouse, as_of, str(uuid4()), False)
        return self.last_run

    def ingest(self, *paths):
        """Load files and update the returns, without the audit, whose library is slow to import."""
        run = self.start()
        report = ingest_files(run, list(map(str, paths)), confirmed=True)
        update_returns(run)
        return report

    def update_portfolios(self, as_of=None, **options):
        update_portfolios(self.start(as_of), **options)

    def holdings(self, path, portfolio=None, day=None, **options):
        return add_holdings(self.start(), portfolio, path, ReadOptions(date=day), **options)

    def remove_holdings(self, portfolio, day=None):
        remove_holdings(self.start(), portfolio, day)

    def withdraw(self, *paths):
        return withdraw(self.start(), Selection(tuple(map(str, paths))))

    def run(self, *paths, as_of=None):
        return self._flow("daily", as_of, paths=list(map(str, paths)))

    def backfill(self, **options):
        return self._flow("backfill", None, **options)

    def rows(self, sql, **parameters):
        return self.warehouse.frame(sql, **parameters).rows()

    def value(self, sql, **parameters):
        return self.warehouse.scalar(sql, **parameters)

    def _flow(self, name, as_of, **arguments):
        module, run = import_module(f"flows.{name}"), self.start(as_of)
        unpublished = {"flow_run": lambda *_: nullcontext(run), "keep_daily_report": lambda _: None}
        with patch.multiple(module, create=True, **unpublished):
            return inspect.unwrap(getattr(module, name).fn)(**arguments)
