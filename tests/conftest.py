import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from schemas.home import Home
from tasks.run import start_run
from warehouse.writer import open_working

pytest_plugins = ["tests.servers"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

DATA = Path(__file__).parents[2] / "shared" / "data"


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """One worker gets all the tests of the demo, or of a file, so their set-up is done once.

    Groups with few tests start last, so the slow routes are one group and do not end the run alone.
    """
    for item in items:
        group = "demo" if "demo" in item.fixturenames else item.nodeid.partition("::")[0]
        group = "routes" if group.startswith("tests/routes/") else group
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def data():
    """The folder of real market data, which may not be kept in the project."""
    if not DATA.is_dir():
        why = f"the real market data is not at {DATA}"
        pytest.fail(why) if os.environ.get("CI") else pytest.skip(why)
    return DATA


@pytest.fixture
def home(tmp_path):
    return Home.locate(tmp_path / "home").create()


@pytest.fixture(scope="session")
def empty_warehouse(tmp_path_factory):
    """Migrated once, because copying the file is much quicker."""
    home = Home.locate(tmp_path_factory.mktemp("empty"))
    with open_working(home):
        pass
    return home.working


@pytest.fixture
def migrated_home(tmp_path, empty_warehouse):
    """The folder of `home`, with a working database that a first run need not make."""
    home = Home.locate(tmp_path / "home").create()
    home.working.parent.mkdir(exist_ok=True)
    shutil.copyfile(empty_warehouse, home.working)
    return home


@pytest.fixture
def run(home, migrated_home, monkeypatch):
    """An open run on a new warehouse. Steps called with it do not use Prefect."""
    monkeypatch.setattr("tasks.incidents.post_runs", lambda *_: None)
    with start_run(home, "test") as started:
        yield started


@pytest.fixture(scope="session")
def command():
    """Runs the installed command: `command(home, "sql", "SELECT 1")` gives a CompletedProcess."""

    def run_command(home, *arguments, **options):
        program = Path(sys.executable).with_name("idxrisk")
        return subprocess.run(
            [program, "--home", home.root, *map(str, arguments)],
            **{"capture_output": True, "text": True, "timeout": 600, **options},
        )

    return run_command


@pytest.fixture(scope="session")
def demo(command, prefect_server, tmp_path_factory):
    """One `idxrisk demo` for the whole session, as (its home, the finished command)."""
    home = Home.locate(tmp_path_factory.mktemp("demo"))
    result = command(home, "demo")
    assert result.returncode == 0, result.stderr
    return home, result


@pytest.fixture(scope="session")
def demo_home(demo):
    """Shared between tests: copy it before changing it."""
    return demo[0]
