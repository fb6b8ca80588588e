from warehouse.connection import attach
from warehouse.writer import open_working

CATALOG = """
SELECT schema_name, table_name, column_name, data_type, is_nullable, column_default, comment
FROM duckdb_columns() WHERE database_name = current_database() AND NOT internal
UNION ALL BY NAME
SELECT schema_name, table_name, comment FROM duckdb_tables()
UNION ALL BY NAME
SELECT schema_name, view_name AS table_name, comment FROM duckdb_views() WHERE NOT internal
UNION ALL BY NAME
SELECT schema_name, function_name AS table_name, comment,
    len(macro_definition)::VARCHAR AS data_type -- DuckDB writes the terms of REPLACE in any order
FROM duckdb_functions() WHERE NOT internal
ORDER BY ALL
"""


def test_the_room_of_deleted_rows_is_given_back_and_all_else_stays(migrated_home):
    with open_working(migrated_home) as warehouse:
        warehouse.execute("CREATE TABLE gone AS SELECT hash(i) FROM range(2000000) AS r(i)")
        warehouse.execute(
            "CHECKPOINT; CREATE TABLE kept AS SELECT hash(i) AS h FROM range(99999) AS r(i)"
        )
        warehouse.execute("CHECKPOINT; DROP TABLE gone")
        large, total = (
            migrated_home.working.stat().st_size,
            warehouse.scalar("SELECT sum(h) FROM kept"),
        )
        catalog = warehouse.frame(CATALOG)
    assert migrated_home.working.stat().st_size < large - 10e6
    with attach(migrated_home.working, read_only=True) as warehouse:
        assert warehouse.scalar("SELECT sum(h) FROM kept") == total
        assert warehouse.frame(CATALOG).rows() == catalog.rows()
