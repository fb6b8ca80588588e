import os
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import idxrisk
from docs.make_tables import PAGE, describe_columns, page
from idxrisk.cli.main import COMMANDS
from schemas.settings import Settings

ROOT = Path(__file__).parents[2]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.rglob("*.md"))]


def blocks(path, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", path.read_text())


def every_block(language):
    return [
        pytest.param(block, id=f"{path.name}-{number}")
        for path in PAGES
        for number, block in enumerate(blocks(path, language), 1)
    ]


def follow(folder, *pages):
    """Runs the pages' commands in one shell, as from a clone in which `make demo` has run."""
    script = "".join(block for name in pages for block in blocks(DOCS / name, "sh"))
    script = script.replace("make demo\n. .venv/bin/activate\n", "")
    settings = {
        "PATH": f"{Path(sys.executable).parent}:{os.environ['PATH']}",
        "IDXRISK_HOME": str(folder / ".demo"),
    }
    done = subprocess.run(
        ["bash", "-ec", script],
        cwd=folder,
        env=os.environ | settings,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@pytest.fixture
def clone(demo_home, tmp_path):
    shutil.copytree(demo_home.root, tmp_path / ".demo")
    return tmp_path


def test_every_table_and_column_is_described():
    columns = describe_columns()
    assert len(columns) > 100
    assert [(table, name) for table, about, name, _, text in columns if not (about and text)] == []


def test_the_page_of_tables_is_up_to_date():
    assert PAGE.read_text() == page(), "run `make docs`"


@pytest.mark.parametrize("query", every_block("sql"))
def test_a_documented_query_finds_rows_in_the_demo(demo_home, query):
    assert idxrisk.query(query, demo_home.root).height


@pytest.mark.parametrize("text", every_block("toml"))
def test_documented_settings_are_accepted(text):
    assert Settings.model_validate(tomllib.loads(text)).model_fields_set


@pytest.mark.long
def test_the_tutorial_leads_from_the_demo_to_a_fund_in_a_new_home(clone):
    (clone / "prices").mkdir()
    for name in ("XAAA", "XJTB", "XPDQ", "IHSG"):
        shutil.copy(clone / ".demo" / "simulated_market" / f"{name}.csv", clone / "prices")
    (clone / "my_fund.csv").write_text(blocks(DOCS / "tutorial.md", "csv")[0])
    printed = follow(clone, "tutorial.md")
    assert printed.count("The trade breaks no limit") == printed.count("Do not trade") == 1
    held = "SELECT ticker, shares FROM portfolio_positions WHERE portfolio = 'my_fund' "
    held += "QUALIFY as_of = max(as_of) OVER () ORDER BY 1"
    written = [("XAAA", 200_000), ("XJTB", 50_000), ("XPDQ", 40_000)]
    assert idxrisk.query(held, clone / "my_home").rows() == written
    assert "my_fund" in (clone / "risk.html").read_text()


@pytest.mark.long
def test_the_desk_s_guides_run_on_the_demo(clone):
    guides = ("morning-check", "checking-a-trade", "a-fund-with-bonds", "the-monthly-report")
    printed = follow(clone, *(f"guides/{name}.md" for name in guides))
    assert "rates +1%" in printed
    assert "Laporan untuk komite" in (clone / "komite.html").read_text()
    assert "can be met in 7 trading days" in printed
    notes = idxrisk.query("SELECT note FROM alert_acknowledgements", clone / ".demo")
    assert notes.rows() == [("Selling today",)]


@pytest.mark.long
def test_the_guide_to_margin_calls_runs_on_the_demo(clone):
    printed = follow(clone, "guides/margin-calls.md")
    assert printed.count("The margin call would be met") == 2
    assert "The largest size that would pass" in printed and "Refuse the order" in printed


@pytest.mark.long
def test_the_guides_to_the_books_close_the_break_and_take_up_the_rights(clone):
    value = (
        "SELECT arg_max(value_idr, as_of) FROM portfolio_ledger WHERE portfolio = 'pension_fund'"
    )
    before = idxrisk.query(value, clone / ".demo").item()
    follow(clone, "guides/agreeing-with-the-custodian.md", "guides/booking-a-rights-issue.md")
    assert idxrisk.query(value, clone / ".demo").item() == before
    left = "SELECT rule FROM alerts WHERE rule = 'unreconciled' AND closed_on IS NULL"
    assert idxrisk.query(left, clone / ".demo").is_empty()
    held = "SELECT units FROM portfolio_positions WHERE portfolio = 'pension_fund' "
    held += "QUALIFY as_of = max(as_of) OVER () ORDER BY units"
    assert idxrisk.query(held, clone / ".demo")["units"].to_list() == [150_000, 170_000, 300_000]


@pytest.mark.parametrize("path", PAGES, ids=lambda path: path.name)
def test_links_lead_to_files_and_their_headings(path):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", path.read_text()):
        target = path.parent / name if name else path
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]


def test_the_developers_page_names_files_that_exist():
    named = re.findall(r"`(\w+/[\w./]*)`", (DOCS / "development.md").read_text())
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_every_command_and_page_is_listed():
    commands, readme = (DOCS / "reference" / "commands.md").read_text(), PAGES[0].read_text()
    assert [name for name in COMMANDS if f"`{name}" not in commands] == []
    assert [path.name for path in PAGES[1:] if str(path.relative_to(ROOT)) not in readme] == []
