import numpy as np
import polars as pl
import pytest

from tests.commands import open_commands
from tests.tasks.bonds.made_up_bonds import DAYS, TERMS, curve_rows, price_rows


@pytest.fixture(scope="module")
def desk(tmp_path_factory, empty_warehouse):
    """Two stocks, a fund, a curve, and the bonds of `TERMS`, from September to November 2024."""
    random = np.random.default_rng(5)
    stocks = pl.concat(
        pl.DataFrame({"date": DAYS, "ticker": ticker, "close": closes.round(), "volume": 10**6})
        for ticker, sigma in (("ZAAA", 0.02), ("ZBBB", 0.02), ("DANAKU", 0.004))
        for closes in [2000 * np.exp(np.cumsum(random.normal(0, sigma, len(DAYS))))]
    )
    files = {
        "stocks.csv": stocks,
        "listings.csv": "ticker,name,sector\nZAAA,Bank Contoh Tbk.,Financials\n",
        "terms.csv": TERMS,
        "curve.csv": curve_rows(),
        "bond_prices.csv": price_rows(),
    }
    with open_commands(tmp_path_factory.mktemp("bonds"), empty_warehouse) as commands:
        commands.ingest(*(commands.write(name, content) for name, content in files.items()))
        yield commands
