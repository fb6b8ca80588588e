import re
from pathlib import Path

import pytest

import idxrisk
from docs.make_tables import PAGE, describe_columns, page
from idxrisk.cli.main import COMMANDS

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
QUERIES = [
    pytest.param(query, id=f"{path.name}-{number}")
    for path in PAGES
    for number, query in enumerate(re.findall(r"(?s)```sql\n(.*?)```", path.read_text()), 1)
]


def test_every_table_and_column_is_described():
    columns = describe_columns()
    assert len(columns) > 100
    assert [(table, name) for table, about, name, _, text in columns if not (about and text)] == []


def test_the_page_of_tables_is_up_to_date():
    assert PAGE.read_text() == page(), "run `make docs`"


@pytest.mark.parametrize("query", QUERIES)
def test_a_documented_query_runs(demo_home, query):
    assert idxrisk.query(query, demo_home.root).width


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_to_files(path):
    links = re.findall(r"\]\((?!https?:|#)([^)#]+)", path.read_text())
    assert [link for link in links if not (path.parent / link).exists()] == []


def test_every_command_and_page_is_listed():
    commands, readme = (ROOT / "docs/commands.md").read_text(), PAGES[0].read_text()
    assert [name for name in COMMANDS if f"`{name}" not in commands] == []
    assert [path.name for path in PAGES[1:] if f"docs/{path.name}" not in readme] == []
