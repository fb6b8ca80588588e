import csv
import os

import pytest
from typer.testing import CliRunner

from idxrisk.cli.main import build_app
from schemas.errors import InputError

PRICES = """Tanggal;Penutupan
12/01/2024;9.000,00
13/01/2024;9.000,00
15/01/2024;libur
16/01/2024;9.025,00
"""


@pytest.fixture
def preview(tmp_path):
    def run_preview(*arguments):
        arguments = ["--home", tmp_path / "unused", "preview", *arguments]
        return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)

    return run_preview


@pytest.fixture
def prices(tmp_path):
    (tmp_path / "BBCA.csv").write_text(PRICES)
    return tmp_path / "BBCA.csv"


def test_every_sample_of_a_real_format_is_read_or_refused_as_listed(preview, data):
    samples = list(csv.DictReader((data / "formats.csv").read_text().splitlines()))
    assert len(samples) == 23
    for sample in samples:
        path = data / "formats" / sample["file"]
        if sample["note"].startswith("refuse: "):
            cause = sample["note"].removeprefix("refuse: ").rpartition(" ")[0]
            with pytest.raises(InputError, match=rf": (holds|has) {cause}"):
                preview(path, "--format", "csv")
            continue
        rows = csv.DictReader(preview(path, "--format", "csv").stdout.splitlines())
        found = [
            (float(row["close"]), row["status"])
            for row in rows
            if (row["ticker"], row["date"]) == (sample["ticker"], sample["date"])
        ]
        assert found == [(pytest.approx(float(sample["close"]), rel=1e-12), "accepted")], path


def test_the_csv_has_every_row_with_what_would_become_of_it(preview, prices):
    rows = csv.DictReader(preview(prices, "--format", "csv").stdout.splitlines())
    assert [(row["date"], row["close"], row["status"], row["rule"]) for row in rows] == [
        ("2024-01-12", "9000", "accepted", ""),
        ("2024-01-13", "9000", "rejected", "weekend"),
        ("2024-01-15", "", "rejected", "unreadable_number"),
        ("2024-01-16", "9025", "accepted", ""),
    ]


def test_the_table_says_what_was_recognised_and_nothing_is_stored(preview, prices, tmp_path):
    shown = preview(prices).stdout
    for fact in ("day first", "decimal comma", 'close = "Penutupan"', "2 accepted, 2 rejected"):
        assert fact in shown
    assert '"libur" under Penutupan is not a number' in shown
    assert not (tmp_path / "unused").exists()


def test_a_list_is_shown_with_its_own_columns(preview, tmp_path):
    (tmp_path / "ABCD.csv").write_text("Tanggal Ex;Dividen\n18/03/2024;27,5\n19/09/2024;-1\n")
    shown = preview(tmp_path / "ABCD.csv", "--split-adjusted").stdout
    for fact in (
        "a list of dividends",
        "adjusted for later splits",
        "1 accepted, 1 rejected",
        "27.5",
    ):
        assert fact in shown


def test_a_users_own_factor_is_known_from_the_settings(command, home, tmp_path):
    home.settings_file.write_text("[factors.custom.BRENT_OIL]\n")
    (tmp_path / "brent oil.csv").write_text("date,value\n2024-01-13,78.29\n")
    profiled = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    done = command(home, "preview", tmp_path / "brent oil.csv", "--format", "csv", env=profiled)
    assert done.stdout.splitlines()[1].startswith("BRENT_OIL,2024-01-13,,,,78.29")
    assert " polars" in done.stderr
    assert " prefect" not in done.stderr


def test_a_refusal_exits_with_2_and_no_traceback(command, home, tmp_path):
    (tmp_path / "prices.csv").write_text(PRICES)
    done = command(home, "preview", tmp_path / "prices.csv")
    assert (done.returncode, done.stdout) == (2, "")
    assert "pass --ticker" in done.stderr
    assert "Traceback" not in done.stderr
