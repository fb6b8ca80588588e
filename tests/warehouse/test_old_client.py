"""A real DuckDB 1.5 client reads every table, view and macro. `make test` installs one."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from warehouse.connection import attach

CLIENT = Path(__file__).parents[2] / ".duckdb-1.5"
STORED = """
    SELECT table_schema || '.' || table_name, 'table', NULL FROM information_schema.tables
    WHERE table_catalog = current_database() AND table_schema = 'main'
    UNION ALL
    SELECT schema_name || '.' || function_name, function_type, parameters FROM duckdb_functions()
    WHERE database_name = current_database() AND schema_name = 'main'
"""


@pytest.fixture
def old_client():
    if not CLIENT.is_dir():
        why = f"there is no DuckDB 1.5 in {CLIENT}; `make test` installs it"
        pytest.fail(why) if os.environ.get("CI") else pytest.skip(why)

    def read(path, queries):
        done = subprocess.run(
            [sys.executable, Path(__file__).with_name("old_client.py"), path],
            input=json.dumps(list(queries)),
            env={**os.environ, "PYTHONPATH": str(CLIENT)},
            capture_output=True,
            text=True,
        )
        assert done.returncode == 0, done.stderr
        answer = json.loads(done.stdout)
        assert answer["version"].startswith("1.5.")
        return answer["outcomes"]

    return read


def rows_of_everything(path):
    """A query for each public name in the catalogue, and its rows as our own DuckDB counts them."""
    with attach(path, read_only=True) as warehouse:
        last_day = warehouse.scalar("SELECT coalesce(max(date), DATE '2025-01-02') FROM returns")
        day = f"DATE '{last_day}'"
        arguments = {"day": day, "first_day": f"{day} - 30", "last_day": day}
        queries = []
        for name, kind, parameters in warehouse.frame(STORED).iter_rows():
            if kind != "table":
                name += f"({', '.join(arguments.get(each, 'NULL') for each in parameters)})"
            queries.append(f"SELECT {name}" if kind == "macro" else f"FROM {name}")
        return {query: warehouse.scalar(f"SELECT count(*) FROM ({query})") for query in queries}


def test_an_old_client_reads_every_definition(empty_warehouse, old_client):
    expected = rows_of_everything(empty_warehouse)
    assert "FROM main.stock_facts" in expected
    assert any("backtests_between(" in query for query in expected)
    assert old_client(empty_warehouse, expected) == expected


def test_an_old_client_reads_every_row_of_the_demo(demo_home, old_client):
    expected = rows_of_everything(demo_home.snapshot)
    assert old_client(demo_home.snapshot, expected) == expected


def test_a_view_that_only_our_own_duckdb_reads_is_noticed(tmp_path, old_client):
    path = tmp_path / "newer.duckdb"
    with attach(path, read_only=False) as warehouse:
        warehouse.execute("CREATE VIEW signs AS SELECT if(range > 0, 1, 0) AS sign FROM range(2)")
    assert "does not exist" in old_client(path, ["FROM signs"])["FROM signs"]
