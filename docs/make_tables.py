"""Writes tables.md from the comments in the migrations. Run it with `make docs`."""

from pathlib import Path
from tempfile import TemporaryDirectory

from idxrisk.dashboard import console
from schemas.home import Home
from warehouse.connection import sql_file
from warehouse.writer import open_working

PAGE = Path(__file__).parent / "reference" / "tables.md"
INTRODUCTION = """\
# Tables

Every table and view of `warehouse.duckdb`. `make docs` writes this page from the warehouse's own
comments. [SQL](sql.md) has the conventions and examples.
"""


def describe_columns() -> list[tuple[str, str | None, str, str, str | None]]:
    with TemporaryDirectory() as folder, open_working(Home(Path(folder))) as warehouse:
        return warehouse.frame(sql_file(console.__file__, "schema")).rows()


def page() -> str:
    lines, current = [INTRODUCTION.rstrip()], None
    for table, about, column, kind, comment in describe_columns():
        if table != current:
            lines += ["", f"## {table}", "", str(about), "", "| Column | Type | |", "|---|---|---|"]
            current = table
        meaning = str(comment).replace("|", r"\|")
        lines.append(f"| `{column}` | {kind.upper()} | {meaning} |")
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
