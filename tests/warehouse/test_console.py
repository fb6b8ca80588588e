from datetime import date

import duckdb
import pytest

from schemas.errors import InputError
from warehouse import console_worker
from warehouse.console import Limits, run_query


@pytest.fixture(scope="module")
def snapshot(tmp_path_factory):
    path = tmp_path_factory.mktemp("it's here") / "warehouse.duckdb"
    with duckdb.connect(path) as connection:
        connection.execute(
            "CREATE TABLE prices AS SELECT 'AAAA' AS ticker, DATE '2024-01-02' AS date, 100 close;"
            "CREATE MACRO above(floor) AS TABLE FROM prices WHERE close > floor"
        )
    path.with_name("private.csv").write_text("word\nhidden\n")
    return path


@pytest.fixture
def guarded(snapshot):
    with console_worker.connect(str(snapshot), 500) as connection:
        yield connection


def test_a_select_keeps_plain_types_and_gives_the_rest_as_text(snapshot):
    sql = "SELECT *, close, INTERVAL 2 DAY AS wait, ['é', ';'] AS pair FROM above(50); -- end"
    answer = run_query(snapshot, sql)
    assert answer.rows.columns == ["ticker", "date", "close", "close_1", "wait", "pair"]
    assert answer.rows.rows() == [("AAAA", date(2024, 1, 2), 100, 100, "2 days", "[é, ;]")]
    assert not answer.truncated


def test_a_pivot_finds_its_own_columns(guarded):
    sql = "PIVOT above(50) ON ticker USING max(close) GROUP BY date;"
    console_worker.check(guarded, sql)
    assert console_worker.fetch(guarded, sql, 10).to_pylist() == [
        {"date": date(2024, 1, 2), "AAAA": 100}
    ]


@pytest.mark.parametrize("mistake", ["FROM prices WHERE AND", "FROM prices WHERE clse > 1"])
def test_a_mistake_is_shown_in_its_line(snapshot, mistake):
    with pytest.raises(InputError, match=r"LINE 2: FROM prices WHERE .*\n +\^"):
        run_query(snapshot, f"SELECT ticker\n{mistake}")


@pytest.mark.parametrize("sql", ["DESCRIBE prices", "SUMMARIZE prices", "SHOW TABLES"])
def test_the_schema_can_be_explored(guarded, sql):
    console_worker.check(guarded, sql)
    assert console_worker.fetch(guarded, sql, 10).num_rows > 0


@pytest.mark.parametrize(
    "sql",
    [
        "",
        "DELETE FROM prices",
        "CREATE TEMP TABLE kept AS SELECT 1",
        "SELECT 1; SELECT 2",
        "COPY prices TO '{folder}/out.csv'",
        "ATTACH '{folder}/other.duckdb'",
        "LOAD json",
        "SET memory_limit = '100GB'",
        "FROM read_text('{folder}/private.csv')",
        "SELECT (SELECT count(*) FROM GLOB('{folder}/*'))",
        "FROM query('SELECT 1')",
        "FROM enable_logging()",
        "PIVOT (FROM read_text('{folder}/private.csv')) ON content",
        "PIVOT prices ON ticker; SELECT 1",
        "WITH wide AS (PIVOT prices ON ticker) DELETE FROM prices",
        "CREATE TEMP TABLE kept AS PIVOT prices ON ticker",
    ],
)
def test_all_but_one_select_on_the_warehouse_is_refused(guarded, snapshot, sql):
    folder = str(snapshot.parent).replace("'", "''")
    with pytest.raises(console_worker.RefusalError, match="The console"):
        console_worker.check(guarded, sql.format(folder=folder))


@pytest.mark.parametrize(
    "sql",
    [
        "DELETE FROM prices",
        "FROM '{folder}/private.csv'",
        "COPY prices TO '{folder}/out.csv'",
        "LOAD '{folder}/made_up.duckdb_extension'",
        "SET enable_external_access = true",
    ],
)
def test_the_connection_itself_refuses_what_the_check_might_miss(guarded, snapshot, sql):
    folder = str(snapshot.parent).replace("'", "''")
    with pytest.raises(duckdb.Error, match=r"read-only|disabled|locked"):
        guarded.execute(sql.format(folder=folder))
    assert {path.name for path in snapshot.parent.iterdir()} == {"warehouse.duckdb", "private.csv"}


def test_rows_past_the_limit_are_cut_and_the_answer_says_so(snapshot):
    answer = run_query(snapshot, "FROM range(1_000_000_000_000)", Limits(rows=5))
    assert answer.rows["range"].to_list() == [0, 1, 2, 3, 4]
    assert answer.truncated


@pytest.mark.parametrize(
    ("sql", "limits", "message"),
    [
        ("SELECT max(hash(range)) FROM range(10_000_000_000_000)", Limits(seconds=1), "1 seconds"),
        ("SELECT len(repeat(ticker, 200_000_000)) FROM prices", Limits(memory_mb=300), "300 MB"),
        ("SELECT repeat('x', 2_000_000)", Limits(result_mb=1), "over 1 MB"),
        ("SELECT 'infinity'::DATE", Limits(), "cast it to VARCHAR"),
        ("SELECT closing FROM prices", Limits(), "closing"),
    ],
)
def test_a_query_that_is_wrong_or_past_a_limit_is_told_why(snapshot, sql, limits, message):
    with pytest.raises(InputError, match=message):
        run_query(snapshot, sql, limits)
