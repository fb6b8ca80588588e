"""A program that reads everything in a warehouse with whichever DuckDB is on its path.

It prints that client's version, and the number of rows or the error that each query gave.
"""

import json
import sys

import duckdb


def outcome(connection, query):
    try:
        # Every column is turned into text, so that the client cannot skip any of them.
        rows = f"SELECT count(*), max(length(row::VARCHAR)) FROM ({query}) AS row"
        return connection.sql(rows).fetchone()[0]
    except duckdb.Error as error:
        return str(error)


if __name__ == "__main__":
    with duckdb.connect(sys.argv[1], read_only=True) as connection:
        outcomes = {query: outcome(connection, query) for query in json.load(sys.stdin)}
    json.dump({"version": duckdb.__version__, "outcomes": outcomes}, sys.stdout)
