import os
from math import expm1

import openpyxl
import pytest

from warehouse.reader import query_snapshot

SERIES = "FROM var_history WHERE model = 'calibrated' AND confidence = 0.99"


def test_the_report_is_one_labelled_file_made_without_prefect(command, demo_home, tmp_path):
    traced = os.environ | {"PYTHONPROFILEIMPORTTIME": "1"}
    result = command(demo_home, "report", cwd=tmp_path, env=traced)
    newest = query_snapshot(demo_home, f"{SERIES} ORDER BY as_of DESC").row(0, named=True)
    assert result.stdout == f"risk-{newest['as_of']}.html\n"
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "jinja2" in imported
    assert not imported & {"prefect", "numba"}
    html = (tmp_path / result.stdout.strip()).read_text()
    assert "Simulated data" in html
    assert f"{-expm1(-newest['var']):.2%}" in html
    assert "http" not in html


@pytest.mark.long
def test_a_past_day_s_workbook_has_that_day_s_figures(command, demo_home, tmp_path):
    history = query_snapshot(demo_home, SERIES)
    day = history["as_of"].unique().sort()[-8]
    result = command(demo_home, "report", "--as-of", day, "--output", tmp_path / "day.xlsx")
    assert result.returncode == 0, result.stderr
    book = openpyxl.load_workbook(tmp_path / "day.xlsx")
    assert "SIMULATED" in dict(book["about"].values)["Data"]
    header, *rows = book["stocks"].values
    shown = {row[0]: row[header.index("var")] for row in rows}
    for ticker, var in history.filter(as_of=day).select("ticker", "var").rows():
        assert shown[ticker] == pytest.approx(var)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [(["--output", "day.pdf"], ".html or .xlsx"), (["--as-of", "2099-01-05"], "they end on")],
)
def test_a_mistake_writes_nothing(command, demo_home, tmp_path, arguments, cure):
    result = command(demo_home, "report", *arguments, cwd=tmp_path)
    assert result.returncode == 2
    assert cure in result.stderr
    assert not any(tmp_path.iterdir())
