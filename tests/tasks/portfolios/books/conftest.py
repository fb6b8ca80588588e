import polars as pl
import pytest

from riskbooks import evening
from tests.portfolio_desk import JANUARY, quotes


@pytest.fixture(autouse=True)
def without_risk(monkeypatch):
    """These tests are of the books. Risk has its own, and takes most of an update's time."""
    monkeypatch.setattr(evening, "MEASURES", ())


@pytest.fixture
def table():
    return quotes().filter(pl.col("date") >= JANUARY)


@pytest.fixture
def desk(empty_desk, table):
    empty_desk.home.settings_file.write_text("[portfolios]\n")
    return empty_desk.load(table)
