"""Renames or deletes portfolios, in every table that has a column `portfolio`."""

import re
import tomllib

import polars as pl

from riskreports.formats import listed
from schemas.calendar import jakarta_now
from schemas.errors import InputError
from schemas.settings.portfolios import check_name
from tasks.portfolios.alerting import store_findings
from tasks.portfolios.layers import remove_entries
from tasks.portfolios.stages import forget
from tasks.portfolios.store import Span
from tasks.run import Run
from tasks.step import step
from warehouse.atomic_writes import replacing
from warehouse.connection import Warehouse

RECORD = "superseded_portfolio_rows"


@step("Rename portfolio")
def rename_portfolio(run: Run, old: str, new: str) -> None:
    """Its history follows it, and so does its section of the settings."""
    warehouse = run.warehouse
    require_portfolio(warehouse, old)
    try:
        check_name(new)
    except ValueError as error:
        raise InputError(str(error)) from error
    if new in _stored_names(warehouse):
        raise InputError(f"there is already a portfolio {new}; choose another name, or delete it")
    settings = _settings_after_renaming(run, old, new)
    with warehouse.transaction():
        _close_alerts(run, [old])
        forget(warehouse, [old, new])
        for table in _tables(warehouse):
            rename = f"UPDATE {table} SET portfolio = $new WHERE portfolio = $old"
            warehouse.execute(rename, old=old, new=new)
    if settings is not None:
        path = run.home.settings_file
        with replacing(path, path.with_suffix(".draft")) as draft:
            draft.touch(path.stat().st_mode)
            draft.write_text(settings, encoding="utf-8")
    run.note(f"Renamed {old} to {new}" + (", in the settings too." if settings else "."))
    for title, mandate in run.settings.mandates.items():
        if mandate.covered([old]) and not mandate.covered([new]):
            run.note(f"[mandates.{title}] applied to {old}, and does not apply to {new}.")


@step("Delete portfolio")
def delete_portfolio(run: Run, name: str) -> None:
    require_portfolio(run.warehouse, name)
    with run.warehouse.transaction():
        remove_entries(run, "portfolio = $name", name=name)
        erase_figures(run, [name], is_withdrawn=False)
    run.note(f"Deleted {name}. Its holdings, trades, orders and ledger are in {RECORD}.")
    if name in run.settings.portfolios:
        run.note(
            f"{name} is still in the settings, so a run may start it again; to prevent that, "
            f"take it out of {run.home.settings_file}."
        )


def erase_figures(run: Run, names: list[str], is_withdrawn: bool = True) -> None:
    """Leave only the entries, and a record of what these portfolios ordered and were worth."""
    spans = pl.DataFrame({"portfolio": names})
    chosen = "portfolio IN (SELECT portfolio FROM spans)"
    with run.warehouse.transaction():
        _close_alerts(run, names, is_withdrawn)
        forget(run.warehouse, names)
        for table in ("internal.orders", "portfolio_ledger"):
            Span(run, spans["portfolio"]).store(table, pl.DataFrame())
        for table in _tables(run.warehouse):
            if table not in (f"main.{RECORD}", "internal.book_entries"):
                run.warehouse.execute(f"DELETE FROM {table} WHERE {chosen}", spans=spans)


def require_portfolio(warehouse: Warehouse, name: str) -> None:
    if name not in (names := _stored_names(warehouse)):
        raise InputError(f"there is no portfolio {name!r}; choose from {listed(names) or 'none'}")


def _stored_names(warehouse: Warehouse) -> set[str]:
    query = "SELECT portfolio FROM portfolios UNION SELECT portfolio FROM internal.book_entries"
    return set(warehouse.frame(query)["portfolio"])


def _tables(warehouse: Warehouse) -> list[str]:
    return warehouse.frame(
        "SELECT schema_name || '.' || table_name AS name "
        "FROM duckdb_columns() SEMI JOIN duckdb_tables() USING (table_oid) "
        "WHERE database_name = current_database() AND column_name = 'portfolio'"
    )["name"].to_list()


def _close_alerts(run: Run, names: list[str], is_withdrawn: bool = False) -> None:
    """A portfolio may be named like a stock, whose alerts stay open."""
    last = run.warehouse.scalar("SELECT max(as_of) FROM portfolio_ledger")
    run.warehouse.execute(
        "UPDATE alerts SET closed_on = greatest(as_of, $today) "
        "WHERE closed_on IS NULL AND subject IN (SELECT unnest($names)) "
        "AND (starts_with(rule, 'portfolio_') OR rule IN (SELECT rule FROM portfolio_alerts))",
        names=names,
        today=last or jakarta_now().date(),
    )
    if last:
        spans = pl.DataFrame({"portfolio": names, "since": last})
        store_findings(run, spans, [], last, ended=() if is_withdrawn else names)


def _settings_after_renaming(run: Run, old: str, new: str) -> str | None:
    """The file's text with the section's headings changed, or None where it has no such section."""
    if old not in run.settings.portfolios:
        return None
    path = run.home.settings_file
    text = path.read_text(encoding="utf-8-sig")
    wanted = tomllib.loads(text)
    if "portfolios" not in wanted:  # The portfolio that a home has by default.
        return f"{text}\n[portfolios.{new}]\n"
    if new in wanted["portfolios"]:
        raise InputError(f"{path} has a section for both {old} and {new}; take one out")
    wanted["portfolios"][new] = wanted["portfolios"].pop(old)
    heading = rf"""(?m)^(\s*\[+\s*portfolios\s*\.\s*)(["']?){re.escape(old)}\2(?=\s*[.\]])"""
    renamed = re.sub(heading, rf"\g<1>{new}", text)
    if tomllib.loads(renamed) != wanted:
        raise InputError(f"first rename {old} to {new} in {path}, then run this again")
    return renamed
