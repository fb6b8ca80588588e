"""The portfolios' part of a daily run, which loads nothing where the planner finds no change."""

from contextlib import suppress
from datetime import date
from hashlib import sha256
from importlib.metadata import version

from schemas.home import Home
from schemas.settings import Settings
from tasks import inputs
from tasks.planner import Input, Stage, observe, plan_whole, record_whole
from tasks.run import Run
from warehouse.connection import Warehouse

COMMANDS = Input(
    "what commands have stored",
    """SELECT '' AS subject, DATE '1900-01-01' AS date, digest FROM (
    SELECT hash(source_id) AS digest FROM sources
    UNION ALL SELECT hash(*COLUMNS(*)) FROM withdrawals
    UNION ALL SELECT hash(*COLUMNS(*)) FROM internal.book_entries
    UNION ALL SELECT hash(*COLUMNS(*)) FROM internal.dated_limits
    UNION ALL SELECT hash(*COLUMNS(*)) FROM internal.stage_progress
    WHERE starts_with(stage, 'portfolio '))""",
)
STAGE = Stage("all portfolios", 1, (inputs.PRICES, inputs.RETURNS, inputs.FACTORS, COMMANDS))


def keep_up_portfolios(run: Run) -> None:
    """Update every portfolio, unless nothing has changed since that was last done."""
    observe(run.warehouse, COMMANDS)
    if are_portfolios_current(run.warehouse, run.home, run.settings, run.as_of):
        return
    from tasks.portfolios.update import update_portfolios

    terms = _terms(run.home, run.settings)
    update_portfolios(run)
    observe(run.warehouse, COMMANDS)
    record_whole(run.warehouse, STAGE, run.as_of or date.max, terms)


def are_portfolios_current(
    warehouse: Warehouse, home: Home, settings: Settings, as_of: date | None
) -> bool:
    """Return whether the portfolios were updated from the inputs as they were last observed."""
    return plan_whole(warehouse, STAGE, _terms(home, settings)) == (as_of or date.max, None)


def _terms(home: Home, settings: Settings) -> str:
    """Return the settings as text, with the contents of the files of holdings that they name."""
    files = {}
    for name, portfolio in settings.portfolios.items():
        if portfolio.holdings:
            with suppress(OSError):
                content = (home.root / portfolio.holdings.expanduser()).read_bytes()
                files[name] = sha256(content).hexdigest()
    # A key that is set to its default can still change what a section means.
    given = settings.model_dump_json(exclude_unset=True)
    return repr((version("idxrisk"), settings.model_dump_json(), given, files))
