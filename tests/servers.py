"""Real servers on loopback, for tests."""

import pytest

from flows.server import prefect_session
from schemas.home import Home


@pytest.fixture(scope="session")
def prefect_server(tmp_path_factory):
    """The API address of one Prefect server for the whole session.

    Flows called in a test, and commands that a test starts, find it in the environment.
    """
    with prefect_session(Home(tmp_path_factory.mktemp("prefect")).create()) as url:
        yield url
