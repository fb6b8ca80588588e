import pytest

from tests.made_up_prices import write

PRICES = "date,close\n2024-07-04,100\n2024-07-05,101\n2024-07-06,102\n"


@pytest.mark.long
def test_a_user_ingests_lists_and_releases(command, home, tmp_path, prefect_server):
    folder = tmp_path / "downloads"
    write(folder, PRICES, "ABCD.csv")
    write(folder, "a,b\n1,2\n", "EFGH.csv")

    ingested = command(home, "ingest", folder)
    assert ingested.returncode == 2
    assert "2 rows added, 0 changed, 0 unchanged, 1 quarantined" in ingested.stdout
    assert "EFGH.csv" in ingested.stderr
    assert "Traceback" not in ingested.stderr

    listed = command(home, "quarantine", "list", "--ticker", "abcd").stdout.splitlines()[-1]
    assert "weekend" in listed
    assert "ABCD.csv, row 4" in listed
    assert command(home, "quarantine", "release", listed.split()[0]).returncode == 0
    counted = command(home, "sql", "SELECT count(*) AS n FROM returns", "--format", "csv")
    assert counted.stdout.split() == ["n", "2"]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ([], "nothing to ingest"),
        (["absent.csv"], "absent.csv"),
        (["--yahoo", "B B"], "not a ticker"),
    ],
)
def test_a_mistake_is_explained_before_any_flow_starts(command, home, arguments, complaint):
    refused = command(home, "ingest", *arguments)
    assert refused.returncode == 2
    assert complaint in refused.stderr
    assert not home.working.exists()
