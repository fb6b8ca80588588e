import pytest

from tests.portfolio_desk import Desk, quotes


@pytest.fixture
def empty_desk(run):
    return Desk(run.home, run.warehouse)


@pytest.fixture
def desk(empty_desk):
    return empty_desk.load(quotes())
