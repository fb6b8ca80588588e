WITH relations AS (
    SELECT table_oid, table_name AS name, comment AS about FROM duckdb_tables()
    WHERE database_name = 'warehouse' AND schema_name = 'main'
    UNION ALL
    SELECT view_oid, view_name, comment FROM duckdb_views()
    WHERE database_name = 'warehouse' AND schema_name = 'main' AND NOT internal
)
SELECT name, about, column_name, lower(data_type) AS data_type, comment
FROM relations JOIN duckdb_columns() USING (table_oid)
ORDER BY name, column_index
