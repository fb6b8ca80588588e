import pytest
from typer.testing import CliRunner

from idxrisk.cli.main import build_app
from idxrisk.queries import query
from marketfiles.reading import ReadOptions
from schemas.errors import InputError
from tasks.portfolios.update import add_holdings
from tasks.run import start_run
from tests.made_up_prices import exchange, load, wander, write


@pytest.mark.long
def test_a_user_sees_what_would_go_and_then_withdraws_prices_and_holdings(migrated_home):
    home = migrated_home
    with start_run(home, "ingest") as run:
        load(run, exchange(wander(30)), name="right.parquet")
        load(run, exchange(wander(30, seed=1), ticker="ABDC"), name="wrong.parquet")
        held = write(home.root / "files", "date,ticker,lots\n2024-08-01,ABCD,10\n", "held.csv")
        add_holdings(run, "own", held, ReadOptions())

    def withdraw(*arguments):
        arguments = ["--home", home.root, "withdraw", *arguments]
        return CliRunner().invoke(build_app(), list(map(str, arguments)), catch_exceptions=False)

    def stored(sql):
        return sorted(query(sql, home.root).to_series())

    files = ("--file", home.root / "files" / "wrong.parquet", "--file", held)
    shown = withdraw(*files).stdout
    assert all(word in shown for word in ("ABDC", "own", "Nothing has changed"))
    assert stored("SELECT DISTINCT ticker FROM prices") == ["ABCD", "ABDC"]

    withdraw(*files, "--yes")
    assert stored("SELECT DISTINCT ticker FROM prices") == ["ABCD"]
    assert stored("SELECT portfolio FROM portfolios WHERE kind <> 'managed'") == []
    assert stored("SELECT removed FROM withdrawals") == [1, 30]
    for arguments, complaint in (((), "say what"), (("--source", 9), "no ingest has the id 9")):
        with pytest.raises(InputError, match=complaint):
            withdraw(*arguments)
