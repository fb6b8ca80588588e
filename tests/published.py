"""Everything that a warehouse publishes, in a form that two warehouses can be compared in."""

from contextlib import contextmanager, suppress

RECORDS = ("runs", "sources", "withdrawals", "audits")
ORIGINS = ("source_id", "run_id", "raised_at")


def published(run):
    """The rows of every public table and view, but for the records of what was done."""
    names = run.warehouse.frame(
        "SELECT table_name FROM information_schema.tables "
        "WHERE table_catalog = 'warehouse' AND table_schema = 'main'"
    )["table_name"]
    figures = f"SELECT COLUMNS(lambda c: c NOT IN {ORIGINS})"
    return {
        name: run.warehouse.connection.sql(f"{figures} FROM {name} ORDER BY ALL").fetchall()
        for name in names
        if name not in RECORDS and "superseded" not in name
    }


class _UndoError(Exception):
    pass


@contextmanager
def undone(run):
    """Whatever the block stores is rolled back."""
    with suppress(_UndoError), run.warehouse.transaction():
        yield
        raise _UndoError
