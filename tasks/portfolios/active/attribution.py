"""Each day's return against the benchmark, from the weights of the close before."""

import polars as pl

from riskmath.exposures.attribution import allocation_and_selection
from tasks.portfolios.active.factor_model import factor_model
from tasks.portfolios.active.matrices import book_matrix
from tasks.portfolios.panel import Panel
from warehouse.connection import sql_file

_FIGURES = dict.fromkeys(("benchmark_return", "allocation", "selection"), pl.Float64)


def attribution(panel: Panel, days: pl.DataFrame) -> pl.DataFrame:
    """For those of `days` (portfolio, as_of, row, benchmark) that follow a day with some value."""
    results = [pl.DataFrame(schema={"portfolio": pl.String, "as_of": pl.Date, **_FIGURES})]
    days = days.filter(pl.col("row") > 0)
    days = days.with_columns(day_before=pl.Series(panel.dates[days["row"].to_numpy() - 1]))
    before = panel.warehouse.frame(
        sql_file(__file__, "held_before"), wanted=days, first=days["day_before"].min()
    )
    for (day, benchmark), held in before.group_by("row", "benchmark"):
        index = panel.index_weights(benchmark)[day - 1]
        if not index.any():
            continue
        books, returns = held.select("portfolio", "as_of").unique(), panel.total_return[day]
        allocation, selection = allocation_and_selection(
            book_matrix(books, held, panel.tickers, "ticker", "weight"),
            index,
            returns,
            factor_model(panel).sector_codes(day - 1, day)[0],
        )
        results.append(
            books.with_columns(
                benchmark_return=float(index @ returns), allocation=allocation, selection=selection
            )
        )
    return pl.concat(results)
