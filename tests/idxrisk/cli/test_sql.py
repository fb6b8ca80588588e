import json
import os
from datetime import date

import openpyxl
import polars as pl
import pytest

import idxrisk
from schemas.home import Home
from tasks.run import start_run

QUERY = "SELECT '=1+1' AS name, DATE '2025-02-21' AS day, 0.99 AS confidence, -0.25::DOUBLE AS r"


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    home = Home.locate(tmp_path_factory.mktemp("sql"))
    with start_run(home, "test"):
        pass
    return home


def test_results_come_as_a_table_csv_or_json(command, published):
    assert command(published, "sql", QUERY).stdout.split()[-4:] == [
        "=1+1",
        "2025-02-21",
        "0.99",
        "-0.25",
    ]
    as_csv = command(published, "sql", QUERY, "--format", "csv").stdout
    assert as_csv == "name,day,confidence,r\n'=1+1,2025-02-21,0.99,-0.25\n"
    as_json = json.loads(command(published, "sql", QUERY, "--format", "json").stdout)
    assert as_json == [{"name": "=1+1", "day": "2025-02-21", "confidence": 0.99, "r": -0.25}]


def test_a_file_takes_its_format_from_its_suffix(command, published, tmp_path):
    command(published, "sql", QUERY, "--output", tmp_path / "a.parquet")
    assert pl.read_parquet(tmp_path / "a.parquet")["day"].item() == date(2025, 2, 21)
    command(published, "sql", QUERY, "--output", tmp_path / "a.xlsx")
    name = openpyxl.load_workbook(tmp_path / "a.xlsx").active["A2"]
    assert (name.value, name.data_type) == ("=1+1", "s")


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        (["SELECT nothing FROM runs"], "nothing"),
        (["DELETE FROM runs"], "read-only"),
        ([" "], "empty"),
        (["SELECT 1", "--format", "xlsx"], "--output"),
    ],
)
def test_a_mistake_is_explained_without_a_traceback(command, published, arguments, named):
    result = command(published, "sql", *arguments)
    assert (result.returncode, result.stdout) == (2, "")
    assert named in result.stderr and "Traceback" not in result.stderr


def test_an_empty_home_says_what_to_do(command, home):
    result = command(home, "sql", "SELECT 1")
    assert result.returncode == 1 and "idxrisk run" in result.stderr


@pytest.mark.parametrize("arguments", [["--help"], ["sql", "FROM latest_risk"]])
def test_help_and_sql_import_neither_prefect_nor_numba(command, published, arguments):
    result = command(published, *arguments, env={**os.environ, "PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rsplit("|", 1)[-1].strip() for line in result.stderr.splitlines()}
    assert result.returncode == 0 and "typer" in imported
    assert not imported & {"prefect", "numba"}


def test_query_gives_a_polars_frame(published):
    assert idxrisk.query("SELECT flow, state FROM runs", published.root).rows() == [
        ("test", "completed")
    ]
