"""Daily loads against one load of everything, on histories full of faults."""

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from schemas.home import Home
from tasks.run import start_run
from tests.made_up_prices import DAYS, exchange, load, wander, yahoo

LENGTH = 50
TABLES = {
    "prices": "ticker, date, close, previous, split_factor",
    "returns": "*",
    "corporate_actions": "ticker, date, kind, share_ratio, dividend_idr",
    "disagreements": "ticker, date, other_close",
    "doubts": "ticker, date, kind, given, used",
    "quarantine": "id, ticker, date, rule",
}


def faulty(layout, ticker, seed):
    random = np.random.default_rng([seed, layout is yahoo])
    slips = random.choice([1, 100, 3, 0.2, 1.05], LENGTH, p=[0.84, 0.04, 0.04, 0.04, 0.04])
    splits = np.cumprod(random.choice([1, 0.5], LENGTH, p=[0.96, 0.04]))
    table = layout(
        wander(LENGTH, 40_000, seed) * slips * splits,
        ticker=ticker,
        volume=random.integers(1e6, 9e6, LENGTH) * (random.random(LENGTH) > 0.15),
        dividends=random.choice([0, 20], LENGTH, p=[0.95, 0.05]),
    )
    repeats = np.maximum.accumulate(np.arange(LENGTH) * (random.random(LENGTH) > 0.08))
    table = table[repeats].with_columns(date=pl.Series(DAYS[:LENGTH]))
    return table.filter(random.random(LENGTH) > 0.1)


def table(run, name):
    return run.warehouse.frame(f"SELECT {TABLES[name]} FROM {name} ORDER BY ALL")


@pytest.mark.long
def test_daily_loads_equal_one_load_and_later_prices_change_no_earlier_return(run, tmp_path):
    sources = [
        pl.concat(
            faulty(layout, f"AB{chr(65 + seed // 26)}{chr(65 + seed % 26)}", seed) for seed in seeds
        )
        for layout, seeds in [(exchange, range(40)), (yahoo, range(20, 60))]
    ]
    load(run, *sources)
    assert table(run, "quarantine")["rule"].n_unique() == 5

    with start_run(Home.locate(tmp_path / "daily"), "test") as daily:
        for days in [DAYS[:42], *([day] for day in DAYS[42:LENGTH])]:
            load(daily, *(rows.filter(pl.col("date").is_in(days)) for rows in sources))
            known = table(run, "returns").filter(pl.col("date") <= days[-1])
            assert_frame_equal(table(daily, "returns"), known)
        for name in TABLES:
            assert_frame_equal(table(daily, name), table(run, name))
