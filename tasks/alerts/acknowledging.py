"""Finds the alerts that a user names, and records that the user has seen them."""

from dataclasses import dataclass
from datetime import date
from uuid import uuid4

import polars as pl

from schemas.errors import InputError
from schemas.home import Home
from tasks.incidents import between_runs, settings_or_defaults
from tasks.prefect_records import post_runs
from warehouse.connection import Warehouse, sql_file
from warehouse.reader import open_snapshot
from warehouse.runs import record_end, record_start, record_work

FLOW = "acknowledge"


@dataclass(frozen=True)
class Selection:
    """None means any. Without a day it takes the open alerts, and with one the closed too."""

    subject: str | None = None
    rule: str | None = None
    day: date | None = None


def find_alerts(home: Home, selection: Selection) -> pl.DataFrame:
    with open_snapshot(home) as warehouse:
        return selected_alerts(warehouse, selection)


def selected_alerts(warehouse: Warehouse, selection: Selection) -> pl.DataFrame:
    """Those that nobody has acknowledged come first, and the gravest first among them."""
    return warehouse.frame(sql_file(__file__, "selected_alerts"), **vars(selection))


def acknowledge(home: Home, selection: Selection, name: str, note: str | None) -> pl.DataFrame:
    """Gives the alerts. They are those published now: a run that we wait for may raise more."""
    if selection == Selection():
        raise InputError("say which alerts: name a stock, portfolio or flow, a --rule or a --date")
    if not name.strip():
        raise InputError("--by is empty; give your name")
    seen = find_alerts(home, selection)
    if seen.is_empty():
        cure = "" if selection.day else " A closed one is found by its --date."
        raise InputError(f"there is no such alert; `idxrisk alerts` lists the open ones.{cure}")
    with between_runs(home, "`idxrisk alerts ack`", wait=True) as warehouse:
        run_id = str(uuid4())
        with warehouse.transaction():
            record_start(warehouse, run_id, FLOW, settings_or_defaults(home).model_dump_json())
            warehouse.execute(
                "INSERT INTO alert_acknowledgements "
                "SELECT as_of, subject, rule, $name, now(), $note FROM seen",
                seen=seen.select("as_of", "subject", "rule"),
                name=name.strip(),
                note=(note or "").strip() or None,
            )
            record_work(warehouse, run_id, {}, {"alerts_acknowledged": seen.height}, [])
            record_end(warehouse, run_id, "completed")
        post_runs(home, warehouse)
    return seen
